"""How far a ledger that was carried forward lies from the one built later."""

import numpy as np
import pandas as pd

from dea_pipeline.errors import InputError
from dea_pipeline.ledger.catalogue import FLOWS
from dea_pipeline.ledger.ledger import Ledger
from dea_pipeline.model.aggregation import summed
from dea_pipeline.numerics.arrays import Array
from dea_pipeline.quarterly.carrying import carry_forward, regional_accounts
from dea_pipeline.quarterly.indicators import ESTIMATED

_LABELS = ["cell", "kind", "region", "industry"]


def backtest(earlier: Ledger, later: Ledger) -> pd.DataFrame:
    """The errors of `earlier`, carried forward with the national totals of `later`.

    A row for each `measure` and `level`. `error_percent` is the sum of absolute errors over the sum of
    absolute values, and `worst_percent` the largest error of a region or industry. Two rivals are measured
    alike: `unchanged_percent` keeps `earlier` as it is, and `uniform_percent` scales all of it by GDP.
    """
    if not earlier.cells[_LABELS].equals(later.cells[_LABELS]):
        raise InputError(
            "A backtest needs two ledgers with the same cells in the same order. Build them alike."
        )
    totals = {name: later.total(name) for name in ESTIMATED}
    carried = carry_forward(earlier, totals, str(later.manifest.year or "0000"))
    growth = later.gdp() / earlier.gdp()
    old, guess, truth = map(_measures, (earlier, carried, later))
    matrices = {
        (name, "payer and payee"): tuple(ledger.matrix(name) for ledger in (earlier, carried, later))
        for name in FLOWS
    }
    rows = []
    for (measure, level), (before, estimate, actual) in (
        {key: (old[key], guess[key], truth[key]) for key in truth} | matrices
    ).items():
        if size := abs(actual).sum():
            errors = [100 * abs(rival - actual).sum() / size for rival in (estimate, before * growth, before)]
            worst = np.nan
            if level in ("region", "industry"):
                worst = 100 * np.abs(estimate[actual != 0] / actual[actual != 0] - 1).max()
            rows.append((measure, level, errors[0], worst, *errors[1:]))
    columns = ["measure", "level", "error_percent", "worst_percent", "uniform_percent", "unchanged_percent"]
    return earlier.labelled(later.labelled(pd.DataFrame(rows, columns=columns)))


def _measures(ledger: Ledger) -> dict[tuple[str, str], Array]:
    regions = regional_accounts(ledger, pd.DataFrame({name: [ledger.total(name)] for name in ESTIMATED}))
    return {
        **{
            (name, "region"): regions[name].to_numpy()
            for name in ("gdp", "labor_income", "disposable_income")
        },
        ("gdp", "industry"): summed(ledger, "producer", ledger.value_added(), "industry"),
        ("gdp", "cell"): ledger.value_added(),
        ("income", "cell"): ledger.inflow("consumer"),
    }
