"""Flow matrices to and from rows of `flow, payer, payee, value`."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from scipy import sparse

from dea_pipeline.errors import InputError, suggest
from dea_pipeline.files import files_under
from dea_pipeline.ledger.catalogue import FLOWS, KINDS, Flow, Kind, flow_named
from dea_pipeline.ledger.schemas import FLOW_ROWS
from dea_pipeline.numerics.arrays import Array
from dea_pipeline.tables.reader import read_table
from dea_pipeline.tables.schema import ReadOptions

_LABELS = ["flow", "payer", "payee"]
_LABEL_TYPE = pa.dictionary(pa.int32(), pa.string())
_ROWS_PER_GROUP = 4_000_000


class BrokenLedgerError(InputError):
    """A readable ledger whose rows break the schema. `dea check` reports it as a failed check."""


def write_flow(
    folder: Path, name: str, matrix: sparse.csr_array, cells: pd.DataFrame, synthetic: bool
) -> None:
    """One flow as a Parquet file in `folder`."""
    flow = FLOWS[name]
    payers, payees = (pa.array(_names(cells, kind), pa.string()) for kind in (flow.payer, flow.payee))
    rows = np.repeat(np.arange(len(payers), dtype=np.int32), np.diff(matrix.indptr))
    schema = pa.schema(
        [*((label, _LABEL_TYPE) for label in _LABELS), ("value", pa.float64())],
    )
    # Without Arrow's own schema, other tools see the labels as plain text.
    with pq.ParquetWriter(
        folder / f"{flow.number:02}_{name}.parquet",
        schema,
        use_dictionary=_LABELS,
        compression={**dict.fromkeys(_LABELS, "zstd"), "value": "none"},
        write_statistics=["flow"],
        store_schema=False,
    ) as writer:
        for start in range(0, matrix.nnz, _ROWS_PER_GROUP):
            span = slice(start, min(start + _ROWS_PER_GROUP, matrix.nnz))
            columns = [
                pa.DictionaryArray.from_arrays(np.zeros(span.stop - start, np.int32), [name], safe=False),
                pa.DictionaryArray.from_arrays(rows[span], payers, safe=False),
                pa.DictionaryArray.from_arrays(matrix.indices[span].astype(np.int32), payees, safe=False),
                matrix.data[span],
            ]
            writer.write_table(pa.table(columns, schema=schema), row_group_size=_ROWS_PER_GROUP)
        writer.add_key_value_metadata({"synthetic": str(synthetic).lower()})


def read_flows(
    path: Path, cells: pd.DataFrame, options: ReadOptions | None = None
) -> dict[str, sparse.csr_array]:
    """Matrices from a file or folder of flow rows, joined to `cells` by name."""
    names = {kind: pd.Index(_names(cells, kind)) for kind in KINDS}
    matrices: dict[str, sparse.csr_array] = {}
    for file in files_under(path):
        if file.name.startswith("_"):
            continue
        for name, matrix in _matrices(_rows(file, options), file, names).items():
            if name in matrices and matrices[name].multiply(matrix).nnz:
                raise BrokenLedgerError(f"{file}: repeats rows of '{name}' that another file in {path} has.")
            matrices[name] = matrices[name] + matrix if name in matrices else matrix
    return {name: matrices[name] for name in FLOWS if name in matrices}


def _names(cells: pd.DataFrame, kind: Kind) -> pd.Series:
    return cells["cell"][cells["kind"] == kind]


def _rows(file: Path, options: ReadOptions | None) -> pd.DataFrame:
    """Flow rows with categorical labels."""
    if _is_plain_parquet(file):
        table = pq.read_table(file, columns=[*_LABELS, "value"], read_dictionary=_LABELS, partitioning=None)
        return table.to_pandas(split_blocks=True, self_destruct=True)
    return read_table(file, FLOW_ROWS, options).astype(dict.fromkeys(_LABELS, "category"))


def _is_plain_parquet(file: Path) -> bool:
    """Whether the file needs no cleaning, so that millions of rows can skip the general reader."""
    try:
        types = {field.name: field.physical_type for field in pq.read_metadata(file).schema}
    except (OSError, pa.ArrowException):
        return False
    return types.get("value") == "DOUBLE" and all(types.get(label) == "BYTE_ARRAY" for label in _LABELS)


def _matrices(rows: pd.DataFrame, file: Path, names: Mapping[Kind, pd.Index]) -> dict[str, sparse.csr_array]:
    def place(part: pd.DataFrame, faulty: Array) -> str:
        label = part.index[int(np.argmax(faulty))]
        return label if isinstance(label, str) else f"{file}, row {label + 1}"

    def positions(part: pd.DataFrame, side: str, flow: Flow, kind: Kind) -> Array:
        labels = part[side].array
        found = names[kind].get_indexer(labels.categories).astype(np.int32)[labels.codes]
        if (found < 0).any():
            cell = labels[int(np.argmax(found < 0))]
            actual = next((other for other in KINDS if cell in names[other]), None)
            cause = f"is a {actual} cell" if actual else f"is not in cells. {suggest(cell, names[kind], 4)}"
            raise BrokenLedgerError(
                f"{place(part, found < 0)}: the {side} of {flow.name} must be a {kind} cell, "
                f"and '{cell}' {cause}"
            )
        return found

    for label in _LABELS:
        if (blank := rows[label].array.codes < 0).any():
            raise BrokenLedgerError(f"{place(rows, blank)}: '{label}' is empty.")
    if (unusable := ~np.isfinite(rows["value"].to_numpy())).any():
        raise BrokenLedgerError(f"{place(rows, unusable)}: 'value' is empty, NaN or infinite.")

    matrices = {}
    present = rows["flow"].array.categories
    for code, name in enumerate(present):
        part = rows if len(present) == 1 else rows[rows["flow"].array.codes == code]
        if part.empty:
            continue
        try:
            flow = flow_named(name, place(part, np.ones(1)))
        except InputError as error:
            raise BrokenLedgerError(str(error)) from None
        payers, payees = (
            positions(part, "payer", flow, flow.payer),
            positions(part, "payee", flow, flow.payee),
        )
        shape = len(names[flow.payer]), len(names[flow.payee])
        matrix = sparse.csr_array((part["value"].to_numpy(), (payers, payees)), shape=shape)
        if matrix.nnz < len(part):
            again = part.duplicated(["payer", "payee"]).to_numpy()
            raise BrokenLedgerError(
                f"{place(part, again)}: repeats the payer and payee of an earlier row of {name}. "
                "Add them up or remove one."
            )
        matrix.eliminate_zeros()
        matrices[name] = matrix
    return matrices
