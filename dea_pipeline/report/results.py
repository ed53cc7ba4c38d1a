"""What the report is drawn from."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from dea_pipeline.errors import InputError
from dea_pipeline.ledger.catalogue import FLOWS
from dea_pipeline.ledger.ledger import Ledger
from dea_pipeline.ledger.storage import read_manifest
from dea_pipeline.report.geography import Geography
from dea_pipeline.report.wording import distinct_names, money, money_unit

OUTLINES = "results/region_outlines"
CHECKS = "results/checks"


@dataclass(frozen=True)
class Results:
    """A year's result tables, and its ledger without the flows."""

    ledger: Ledger
    tables: Mapping[str, pd.DataFrame]
    region: str | None = None
    """The region shown first where the reader can choose one."""

    def __getitem__(self, table: str) -> pd.DataFrame:
        return self.tables[table]

    @cached_property
    def region_names(self) -> pd.Series:
        return distinct_names(self.ledger.regions["name"], self.ledger.regions["region"])

    @cached_property
    def industry_names(self) -> pd.Series:
        return distinct_names(self.ledger.industries["name"], self.ledger.industries["industry"])

    @cached_property
    def geography(self) -> Geography:
        return Geography(self.ledger.regions, self.tables.get(OUTLINES))

    @cached_property
    def _methods(self) -> dict[str, str]:
        return dict(self.ledger.provenance[["flow", "method"]].to_numpy())

    @property
    def currency(self) -> str:
        return self.ledger.manifest.currency or "currency units"

    def unit(self, size: float) -> tuple[float, str]:
        return money_unit(size, self.ledger.manifest.currency)

    def money(self, amount: float) -> str:
        return money(amount, self.ledger.manifest.currency)

    def method(self, flow: str) -> str | None:
        """How a flow was obtained; None if the ledger does not say."""
        return self._methods.get(flow)

    def assumed(self, *flows: str) -> bool:
        """Whether the pattern of any of these flows comes from a model."""
        return any(self.method(flow) == "modelled" for flow in flows)

    def caveat(self, flow: str, consequence: str = "") -> str:
        """A warning for a chart of one flow, unless that flow was measured."""
        method = self.method(flow)
        if method is None:
            return f"The ledger does not say how {FLOWS[flow].label.lower()} was obtained."
        return (
            ""
            if method == "measured"
            else f"{FLOWS[flow].label}: {method}, not measured. {consequence}".strip()
        )

    def model_caveat(self) -> str:
        """For results of the model, which inherit whatever was assumed in the accounts."""
        modelled = [flow.label.lower() for flow in FLOWS.values() if self.assumed(flow.name)]
        if not modelled:
            return ""
        return f"Differences between places rest partly on modelled flows: {', '.join(modelled)}."


def read_results(folder: Path, tables: Iterable[str]) -> Results:
    """From a year's output folder, with whichever of `tables` it has."""
    if not (folder / "ledger" / "cells.parquet").is_file():
        years = sorted(path.parents[1] for path in folder.glob("*/ledger/cells.parquet"))
        hint = f"Did you mean {years[-1]}?" if years else "Give a folder that `dea build` made: OUT/<year>."
        raise InputError(f"{folder}: not a year's output folder, since it has no built ledger. {hint}")
    ledger = without_flows(folder / "ledger")
    paths = {name: folder / f"{name}.parquet" for name in tables}
    return Results(ledger, {name: pd.read_parquet(path) for name, path in paths.items() if path.is_file()})


def without_flows(folder: Path) -> Ledger:
    """A built ledger's description, which is quick to read however large its flows are."""
    described = {
        name: pd.read_parquet(path).drop(columns="synthetic", errors="ignore")
        for name in ("cells", "regions", "industries", "provenance")
        if (path := folder / f"{name}.parquet").is_file()
    }
    return Ledger(described.pop("cells"), {}, described, read_manifest(folder))
