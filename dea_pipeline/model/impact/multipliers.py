"""Type I and Type II multipliers of every producer cell."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dea_pipeline.errors import InputError, suggest
from dea_pipeline.ledger.checks import imbalance
from dea_pipeline.ledger.ledger import Ledger
from dea_pipeline.model.aggregation import weighted_mean
from dea_pipeline.model.impact.circuit import Circuit
from dea_pipeline.model.impact.measures import jobs_warnings, per_unit_of_output, with_labels
from dea_pipeline.model.results import warn_of

_MILLION = 1e6


def impact_multipliers(
    ledger: Ledger, measures: str | Sequence[str] | None = None, *, induced: bool = True
) -> pd.DataFrame:
    """The national effect of one more unit of final demand for each cell's output, at fixed prices.

    Each measure has a column `_direct`, `_type1` (with indirect effects) and, if `induced`, `_type2`. Jobs
    are per million currency units. A cell without output has nulls. These are not export multipliers.
    """
    table = fixed_price_multipliers(ledger, [measures] if isinstance(measures, str) else measures, induced)
    if "jobs_basis" in table:
        warn_of(jobs_warnings(ledger))
    warn_of(imbalance(ledger))
    return table


def fixed_price_multipliers(
    ledger: Ledger, measures: Sequence[str] | None = None, induced: bool = True
) -> pd.DataFrame:
    """The same, for callers that pass on `jobs_warnings` themselves."""
    per_unit = per_unit_of_output(ledger)
    names = list(measures or per_unit)
    for name in set(names) - set(per_unit):
        raise InputError(f"measures: unknown measure '{name}'. {suggest(name, per_unit)}")
    direct = np.array([per_unit[name] for name in names])
    circuits = {"type1": Circuit(ledger, for_stacks=True)}
    if induced:
        circuits["type2"] = circuits["type1"].closed()
    found = {"direct": direct} | {kind: one.embodied(np.nan_to_num(direct)) for kind, one in circuits.items()}
    output = circuits["type1"].output
    columns = {}
    for row, name in enumerate(names):
        label, unit = ("jobs_per_million", _MILLION) if name == "jobs" else (name, 1.0)
        defined = (output != 0) & ~np.isnan(direct[row])
        for kind, values in found.items():
            columns[f"{label}_{kind}"] = np.where(defined, unit * values[row], np.nan)
    columns.pop("output_direct", None)
    table = circuits["type1"].cells.assign(output=output, **columns)
    return with_labels(ledger, table) if "jobs" in names else ledger.labelled(table)


def mean_multipliers(table: pd.DataFrame, by: str | None = None) -> pd.DataFrame:
    """Means weighted by output, for each region or industry, or in one row for the country."""
    cells = table.assign(weight=table["output"].clip(lower=0), country=0)
    figures = table.filter(regex="_(direct|type1|type2)$")
    return pd.DataFrame({name: weighted_mean(cells, name, "weight", by or "country") for name in figures})


def multiplier_headline(table: pd.DataFrame) -> str:
    mean = mean_multipliers(table).iloc[0]
    return (
        f"At fixed prices, a unit of final demand raises output by {mean['output_type1']:.2f} (Type I) or "
        f"{mean['output_type2']:.2f} (Type II), on average over output."
    )
