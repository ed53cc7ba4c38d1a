"""A few related flows, stored in the ledger's own format."""

from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path

import pandas as pd
from scipy import sparse

from dea_pipeline.ledger.catalogue import FLOWS
from dea_pipeline.ledger.flow_files import read_flows, write_flow

Matrices = Mapping[str, sparse.csr_array]


class Dataset:
    """Matrices are read when first used: assembling a ledger only links their files."""

    def __init__(
        self,
        cells: pd.DataFrame,
        provenance: pd.DataFrame,
        margins: pd.DataFrame,
        matrices: Callable[[], Matrices],
    ) -> None:
        self.cells, self.provenance, self.margins, self._matrices = cells, provenance, margins, matrices

    @cached_property
    def matrices(self) -> Matrices:
        return self._matrices()

    def store(self, folder: Path, synthetic: bool) -> None:
        (folder / "flows").mkdir(parents=True)
        for name in ("cells", "provenance", "margins"):
            getattr(self, name).to_parquet(folder / f"{name}.parquet")
        for name, matrix in self.matrices.items():
            write_flow(folder / "flows", name, matrix, self.cells, synthetic)

    @classmethod
    def restore(cls, folder: Path) -> "Dataset":
        cells, provenance, margins = (
            pd.read_parquet(folder / f"{n}.parquet") for n in ("cells", "provenance", "margins")
        )

        def matrices() -> Matrices:
            count = cells["kind"].value_counts()
            empty = {
                name: sparse.csr_array((count[FLOWS[name].payer], count[FLOWS[name].payee]))
                for name in provenance["flow"]
            }
            return empty | read_flows(folder / "flows", cells)

        return cls(cells, provenance, margins, matrices)
