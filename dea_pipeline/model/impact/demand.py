"""A scenario's shocks as one change in final demand for each producer cell."""

import numpy as np

from dea_pipeline.errors import InputError, listing
from dea_pipeline.ledger.ledger import Ledger
from dea_pipeline.model.impact.measures import cell_jobs
from dea_pipeline.model.scenario import Scenario, Shock
from dea_pipeline.model.shock_tables import table_percents
from dea_pipeline.numerics.arrays import Array


def final_demand(ledger: Ledger, scenario: Scenario) -> tuple[Array, list[str]]:
    """The change in currency units, and warnings. Percentages of output compound; the rest is added."""
    output = ledger.inflow("producer")
    growth, added, warnings = np.zeros(len(output)), np.zeros(len(output)), []
    for where, shock in scenario.placed_shocks():
        sizes = _sizes(ledger, scenario, shock, where)
        if not sizes.any():
            continue
        warnings += _require_output(ledger, shock, sizes != 0, where)
        if shock.percent is not None or shock.table is not None:
            growth += sizes / 100 * (1 + growth)
        elif shock.jobs is not None:
            added += shock.jobs * output_per_job(ledger, sizes != 0, where)
        else:
            added += sizes * output / _chosen_output(ledger, sizes != 0, where)
    if unused := sorted(scenario.model_fields_set & {"fiscal_rule", "elasticities"}):
        warnings.append(f"{scenario.where}: fixed-price impacts make no use of {' and '.join(unused)}.")
    return growth * output + added, warnings


def output_per_job(ledger: Ledger, chosen: Array, where: str) -> Array:
    """The output of one job, spread over the chosen cells in proportion to their jobs."""
    if (jobs := cell_jobs(ledger)) is None:
        raise InputError(
            f"{where}: is given in jobs, but the ledger's cells have no `jobs`. Add them, or give an amount."
        )
    output = ledger.inflow("producer")
    if not (staffed := chosen & (jobs > 0) & (output > 0)).any():
        raise InputError(f"{where}: no jobs make any output in {_named(ledger, chosen)}. Choose other cells.")
    return staffed * output / jobs[staffed].sum()


def _sizes(ledger: Ledger, scenario: Scenario, shock: Shock, where: str) -> Array:
    """The shock's size, in percent, jobs or money, on each producer cell that it falls on."""
    if shock.table is not None:
        return table_percents(ledger, scenario, shock, where)[ledger.cells["kind"] == "producer"]
    size = shock.money(ledger.gdp()) or shock.percent or shock.jobs or 0.0
    return size * shock.chosen_producers(ledger, where)


def _require_output(ledger: Ledger, shock: Shock, chosen: Array, where: str) -> list[str]:
    """A whole region or industry may have empty cells. A cell that was singled out may not."""
    empty = chosen & (ledger.inflow("producer") == 0)
    if not empty.any():
        return []
    if shock.cell is not None or (empty == chosen).all():
        raise InputError(
            f"{where}: there is no output in {_named(ledger, empty)}, so the ledger does not say what would "
            "be bought or who would be paid there. Choose cells that have output."
        )
    singled_out = shock.table is not None or (shock.region and shock.industry)
    return [f"{where} passes over cells that have no output: {_named(ledger, empty)}."] if singled_out else []


def _chosen_output(ledger: Ledger, chosen: Array, where: str) -> float:
    if (total := float(ledger.inflow("producer") @ chosen)) <= 0:
        raise InputError(
            f"{where}: the output of {_named(ledger, chosen)} adds up to {total:,.0f}, so an amount cannot be "
            "spread in proportion to it. Choose other cells."
        )
    return total


def _named(ledger: Ledger, chosen: Array) -> str:
    return listing(ledger.of_kind("producer")["cell"][chosen])
