"""Disaggregated economic accounts. The names in `__all__` are the public API; the rest may change."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Resolved on first use, so that `dea --help` does not pay for pandas.
_HOMES = {
    "InputError": "errors",
    "CheckError": "errors",
    "SolveError": "errors",
    "Ledger": "ledger.ledger",
    "load_ledger": "ledger.storage",
    "charts": "report.document",
    "benchmark": "quarterly.benchmarking",
    "extrapolate": "quarterly.extrapolation",
    "balance_supply_and_use": "quarterly.balancing",
    "chain_link": "quarterly.volumes",
    "seasonally_adjust": "quarterly.seasonal",
    "revision_analysis": "quarterly.revisions",
    "quarter_ledger": "quarterly.published",
    "backtest": "quarterly.backtesting",
    "gravity": "analysis.gravity.regressions",
    "export_ledger": "export.formats",
    "build_ledger": "pipeline.notebook",
    "small_economy": "pipeline.notebook",
    "check": "pipeline.checking",
    "diff": "analysis.revisions",
    "regroup": "ledger.regroup",
    "multipliers": "model.multipliers",
    "export_gains": "model.multipliers",
    "shock": "model.shock",
    "impact": "model.impact.scenarios",
    "impact_multipliers": "model.impact.multipliers",
    "cost_push": "model.impact.prices",
    "region_types": "model.impact.typology",
    "estimate_bridge": "bridge.estimation",
    "entropy_ratio_test": "bridge.inference",
    "wape": "bridge.inference",
    "coarser_accounts": "analysis.experiments.coarser_accounts",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
