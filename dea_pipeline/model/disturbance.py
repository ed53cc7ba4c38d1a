"""A scenario's shocks as one log change for each cell."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from dea_pipeline.errors import InputError
from dea_pipeline.ledger.ledger import Ledger
from dea_pipeline.model.parameters import Calibration
from dea_pipeline.model.scenario import Scenario, Shock
from dea_pipeline.model.shock_tables import table_percents
from dea_pipeline.numerics.arrays import Array

_IMPORTERS = ("producer", "consumer", "government")
_ACTS_ON = {"export_demand": "exports", "productivity": "sales", "import_price": "imports"}


@dataclass(frozen=True)
class Disturbance:
    """Log changes. Import prices are those that each buyer pays."""

    export_demand: Array
    productivity: Array
    producer_import_price: Array
    consumer_import_price: Array
    government_import_price: Array

    def times(self, fraction: float) -> Self:
        return type(self)(*(fraction * getattr(self, field.name) for field in fields(self)))


def disturbance(ledger: Ledger, model: Calibration, scenario: Scenario) -> tuple[Disturbance, list[str]]:
    """The shocks combined, and warnings about those that touch nothing.

    Percentages compound. Amounts are added on top, so that each adds just what it says.
    """
    kinds = ledger.cells["kind"].to_numpy()
    producer = kinds == "producer"
    logs = {kind: np.zeros(len(kinds)) for kind in _ACTS_ON}
    added, warnings = np.zeros(producer.sum()), []
    for where, shock in scenario.placed_shocks():
        if shock.amount is not None or shock.percent_of_gdp is not None:
            added += _share_of_exports(ledger, model, shock, where)
            continue
        percents = _percents(ledger, scenario, shock, where)
        logs[shock.kind] += np.log1p(percents / 100)
        if percents.any() and not percents[_exposure(shock, model, kinds)].any():
            warnings.append(
                f"{where} has no effect: its cells have no {_ACTS_ON[shock.kind]} in the baseline."
            )
    exports = np.expm1(logs["export_demand"][producer]) + added
    if (gone := exports <= -1).any():
        raise InputError(
            f"{scenario.where}: together the shocks change the export demand of "
            f"{model.producers['cell'][gone].iloc[0]} by {100 * exports[gone][0]:.4g}%. Allowed: above -100%."
        )
    import_prices = (logs["import_price"][kinds == kind] for kind in _IMPORTERS)
    return Disturbance(np.log1p(exports), logs["productivity"][producer], *import_prices), warnings


def _percents(ledger: Ledger, scenario: Scenario, shock: Shock, where: str) -> Array:
    """For each row of `ledger.cells`."""
    if shock.percent is None:
        return table_percents(ledger, scenario, shock, where)
    if shock.kind == "import_price" and shock.industry is None:
        chosen = shock.chosen(ledger, where) & ledger.cells["kind"].isin(_IMPORTERS).to_numpy()
        if not chosen.any():
            raise InputError(
                f"{where}: matches no cell that imports. Allowed: {', '.join(_IMPORTERS)} cells."
            )
        return shock.percent * chosen
    percents = np.zeros(len(ledger.cells))
    percents[ledger.cells["kind"] == "producer"] = shock.percent * shock.chosen_producers(ledger, where)
    return percents


def _share_of_exports(ledger: Ledger, model: Calibration, shock: Shock, where: str) -> Array:
    """An amount spread in proportion to baseline exports is the same share of each chosen cell's."""
    chosen = shock.chosen_producers(ledger, where)
    amount = shock.amount if shock.amount is not None else (shock.percent_of_gdp or 0) * model.gdp / 100
    exports = model.baseline.exports @ chosen
    if amount == 0:
        return 0.0 * chosen
    if exports == 0:
        raise InputError(f"{where}: the chosen cells export nothing, so there is nothing to spread it over.")
    if amount <= -exports:
        raise InputError(
            f"{where}: {amount:,.0f} is {100 * amount / exports:.4g}% of the chosen cells' baseline exports "
            f"of {exports:,.0f}. Allowed: above -100%."
        )
    return amount / exports * chosen


def _exposure(shock: Shock, model: Calibration, kinds: Array) -> Array:
    """Whether each row of `ledger.cells` has, in the baseline, what the shock acts on."""
    base = model.baseline
    on_producers = {
        "export_demand": base.exports,
        "productivity": base.sales,
        "import_price": model.import_share * base.sales,
    }
    exposed = kinds != "producer"
    exposed[kinds == "producer"] = on_producers[shock.kind] > 0
    return exposed
