"""Changes in output, traced to where people work, live and shop."""

import numpy as np
import pandas as pd

from dea_pipeline.model.aggregation import in_regions
from dea_pipeline.model.impact.circuit import Circuit
from dea_pipeline.model.impact.measures import CONSUMER_TAXES, homes, per_unit_of_output
from dea_pipeline.numerics.arrays import Array, ratio

EFFECTS = ("direct", "indirect", "induced")
FIGURES = [*EFFECTS, "total"]
_ROUNDS_SHOWN = 10


def output_effects(type1: Circuit, type2: Circuit, demand: Array) -> Array:
    """(effects, producers). Each is solved for itself, so a small one is not a difference of large ones."""
    indirect = type1.output_for(type1.onward(demand))
    return np.array([demand, indirect, type2.output_for(type2.shopping(demand + indirect))])


def producer_table(circuit: Circuit, effects: Array) -> pd.DataFrame:
    """The effects on output, and the total effect on each other measure."""
    total, per_unit = effects.sum(axis=0), per_unit_of_output(circuit.ledger)
    others = {name: total * values for name, values in per_unit.items() if name != "output"}
    percent = 100 * total / np.where(circuit.output != 0, circuit.output, np.nan)
    return circuit.cells.assign(**_figures(effects), output_percent=percent, **others)


def consumer_table(circuit: Circuit, effects: Array) -> pd.DataFrame:
    """The effects on labor income, and what is spent and paid in tax out of their total."""
    ledger, pay = circuit.ledger, circuit.pay.spread(effects)
    income, total = ledger.inflow("consumer"), pay.sum(axis=0)
    return ledger.of_kind("consumer")[["cell", "region", "industry"]].assign(
        **_figures(pay),
        income_percent=100 * total / np.where(income != 0, income, np.nan),
        **{name: total * rate for name, rate in _per_unit_of_income(circuit).items()},
    )


def region_table(circuit: Circuit, effects: Array) -> pd.DataFrame:
    """A row for each place, measure and region."""
    ledger, per_unit = circuit.ledger, per_unit_of_output(circuit.ledger)
    workplaces, residences = in_regions(ledger, "producer"), in_regions(ledger, "consumer")
    pay = circuit.pay.spread(effects)
    found = {("production", name): (effects * values) @ workplaces for name, values in per_unit.items()}
    found["residence", "labor_income"] = pay @ residences
    found["residence", "jobs"] = (effects * per_unit["jobs"]) @ homes(ledger)
    for name, rate in _per_unit_of_income(circuit).items():
        found["residence", name] = (pay * rate) @ residences
    found["purchase", "consumer_spending"] = circuit.spending.spread(pay) @ workplaces
    regions = ledger.regions[["region", "name"]].assign(shocked=_shocked(circuit, effects))
    parts = [
        regions.assign(place=place, measure=measure, **_figures(values))
        for (place, measure), values in found.items()
    ]
    return pd.concat(parts, ignore_index=True)


def industry_table(circuit: Circuit, effects: Array) -> pd.DataFrame:
    """A row for each measure and industry, by place of production."""
    ledger = circuit.ledger
    cells = pd.concat(
        circuit.cells.assign(measure=name, **_figures(effects * values))
        for name, values in per_unit_of_output(ledger).items()
    )
    table = cells.groupby(["measure", "industry"], sort=False)[FIGURES].sum(min_count=1).reset_index()
    return ledger.industries[["industry", "name"]].merge(table, how="right")


def total_table(regions: pd.DataFrame) -> pd.DataFrame:
    """A row for each place and measure: the country's effects, and where their total falls."""
    split = regions.assign(
        in_shocked_regions=regions["total"] * regions["shocked"],
        in_other_regions=regions["total"] * ~regions["shocked"],
    )
    columns = [*FIGURES, "in_shocked_regions", "in_other_regions"]
    return split.groupby(["place", "measure"], sort=False)[columns].sum(min_count=1).reset_index()


def round_table(type1: Circuit, type2: Circuit, effects: Array) -> pd.DataFrame:
    """A row for each measure and round, by place of production. The last holds all later rounds too."""
    rounds = np.zeros((_ROUNDS_SHOWN + 1, *effects.shape))
    rounds[0, 0] = inputs_only = everything = effects[0]
    for later in rounds[1:-1]:
        inputs_only, everything = type1.onward(inputs_only), type2.onward(everything)
        later[1:] = inputs_only, everything - inputs_only
    rounds[-1] = effects - rounds.sum(axis=0)
    local = _shocked(type2, effects)[type2.ledger.positions("producer", "region")]
    parts = [
        pd.DataFrame({"measure": name, "round": range(len(rounds))}).assign(
            and_later=np.arange(len(rounds)) == _ROUNDS_SHOWN,
            **_figures((rounds @ values).T),
            in_shocked_regions=rounds.sum(axis=1) @ (values * local),
            in_other_regions=rounds.sum(axis=1) @ (values * ~local),
        )
        for name, values in per_unit_of_output(type2.ledger).items()
    ]
    return pd.concat(parts, ignore_index=True)


def _figures(effects: Array) -> dict[str, Array]:
    return dict(zip(FIGURES, [*effects, effects.sum(axis=0)], strict=True))


def _shocked(circuit: Circuit, effects: Array) -> Array:
    return np.abs(effects[0]) @ in_regions(circuit.ledger, "producer") > 0


def _per_unit_of_income(circuit: Circuit) -> dict[str, Array]:
    ledger, income = circuit.ledger, circuit.ledger.inflow("consumer")
    return {
        "consumer_spending": ratio(ledger.paid("domestic_consumer_spending"), income),
        "consumer_taxes": ratio(ledger.paid(*CONSUMER_TAXES), income),
    }
