"""From a scenario to its fixed-price impacts."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dea_pipeline.errors import listing
from dea_pipeline.ledger.checks import imbalance
from dea_pipeline.ledger.ledger import Ledger
from dea_pipeline.model.impact import effects as tables
from dea_pipeline.model.impact.circuit import Circuit
from dea_pipeline.model.impact.demand import final_demand
from dea_pipeline.model.impact.measures import JOBS_NOTES, jobs_basis, jobs_warnings, with_labels
from dea_pipeline.model.results import Result, about, warn_of
from dea_pipeline.model.scenario import Scenario, ScenarioLike, load_scenario
from dea_pipeline.numerics.arrays import Array


@dataclass(frozen=True, eq=False, repr=False)
class ImpactResult(Result):
    """Changes in currency units and in jobs. Jobs are null if the ledger has none."""

    industries: pd.DataFrame
    totals: pd.DataFrame
    rounds: pd.DataFrame


def impact(ledger: Ledger, scenario: ScenarioLike) -> ImpactResult:
    """Direct, indirect and induced effects of `final_demand` shocks at fixed prices.

    `scenario` is a TOML file's path, or a dict of the same keys.
    """
    result = solve_impact(ledger, load_scenario(scenario, "impact"))
    warn_of(result.summary["warnings"])
    return result


def solve_impact(ledger: Ledger, scenario: Scenario) -> ImpactResult:
    demand, cautions = final_demand(ledger, scenario)
    type1 = Circuit(ledger)
    type2 = type1.closed()
    effects = tables.output_effects(type1, type2, demand)
    regions = tables.region_table(type2, effects)
    totals = tables.total_table(regions)
    national = totals.drop_duplicates("measure").set_index("measure")["total"]
    basis = jobs_basis(ledger)
    summary = {
        **about_fixed_prices(ledger, f"{scenario.title}: {_headline(national, demand.sum(), ledger)}"),
        "name": scenario.title,
        "final_demand_change": float(demand.sum()),
        **{f"{name}_change": None if np.isnan(value) else float(value) for name, value in national.items()},
        "taxes_change": float(national["producer_taxes"] + national["consumer_taxes"]),
        "jobs_basis": basis,
        "jobs_note": JOBS_NOTES.get(basis or ""),
        "warnings": [
            *imbalance(ledger),
            *cautions,
            *jobs_warnings(ledger),
            *_overdrawn(type2, effects.sum(axis=0)),
        ],
    }
    return ImpactResult(
        producers=with_labels(ledger, tables.producer_table(type2, effects)),
        consumers=ledger.labelled(tables.consumer_table(type2, effects)),
        regions=with_labels(ledger, regions),
        summary=summary,
        industries=with_labels(ledger, tables.industry_table(type2, effects)),
        totals=with_labels(ledger, totals),
        rounds=with_labels(ledger, tables.round_table(type1, type2, effects)),
    )


def about_fixed_prices(ledger: Ledger, headline: str) -> dict[str, Any]:
    return {**about(ledger), "model": "fixed prices", "headline": headline}


def _headline(national: pd.Series, demand: float, ledger: Ledger) -> str:
    currency = f" {ledger.manifest.currency or ''}".rstrip()
    jobs = "" if np.isnan(national["jobs"]) else f", and jobs by {national['jobs']:+,.1f}"
    return f"final demand of {demand:+,.0f}{currency} changes output by {national['output']:+,.0f}{currency}{jobs}."


def _overdrawn(circuit: Circuit, change: Array) -> list[str]:
    below = (circuit.output > 0) & (change < -circuit.output * (1 + 1e-9))
    if not below.any():
        return []
    excess = -(change + circuit.output)[below].sum()
    return [
        f"Output falls below zero in {listing(circuit.cells['cell'][below], 4)}, by {excess:,.0f} in all, so the "
        "loss is overstated. The shock comes on top of the orders that these cells lose in later rounds."
    ]
