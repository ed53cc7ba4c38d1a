"""The tables behind the paper's figures of multipliers and gains."""

import numpy as np
import pandas as pd

from dea_pipeline.analysis.sizes import log_population, persons, population_or_nan, scatter_table
from dea_pipeline.ledger.ledger import Ledger
from dea_pipeline.model.aggregation import Level, groups, spread, weighted_mean
from dea_pipeline.numerics.arrays import Array


def multipliers_by(ledger: Ledger, multipliers: pd.DataFrame, level: Level) -> pd.DataFrame:
    """Means and the 5th and 95th percentile, weighted by exports, for each group that exports."""
    cells = multipliers[multipliers["exports"] > 0]
    grouped = cells.groupby(level)
    spreads = {code: spread(part, "multiplier", "exports") for code, part in grouped}
    table = pd.DataFrame.from_dict(spreads, orient="index", columns=["low", "multiplier", "high"])
    table = table[["multiplier", "low", "high"]].assign(
        upstreamness=weighted_mean(cells, "upstreamness", "exports", level), exports=grouped["exports"].sum()
    )
    names = groups(ledger, level)
    if level == "region":
        usual = cells["industry"].map(weighted_mean(cells, "multiplier", "exports", "industry"))
        within = cells.assign(gap=cells["multiplier"] - usual)
        overall = np.average(cells["multiplier"], weights=cells["exports"])
        table["multiplier_within_industry"] = overall + weighted_mean(within, "gap", "exports", "region")
        names = names.assign(population=population_or_nan(ledger))
    return ledger.labelled(names.merge(table, left_on=level, right_index=True).reset_index(drop=True))


def multiplier_bins(ledger: Ledger, multipliers: pd.DataFrame) -> pd.DataFrame:
    """Each variant's multipliers against log population and upstreamness, weighted by exports."""
    parts = []
    for (variant, label), cells in multipliers.groupby(["variant", "label"], sort=False):
        y, weights = cells["multiplier"].to_numpy(), cells["exports"].to_numpy()
        regions, industries = (pd.factorize(cells[level])[0] for level in ("region", "industry"))
        axes = {
            "log_population": _log_population(ledger, cells),
            "upstreamness": cells["upstreamness"].to_numpy(),
        }
        for against, x in axes.items():
            for controls in (None, industries):
                bins = scatter_table(x, y, weights, controls=controls, clusters=regions)
                about = {"variant": variant, "label": label, "against": against}
                parts.append(_led_by(bins, **about, industry_effects=controls is not None))
    return ledger.labelled(pd.concat(parts, ignore_index=True))


def gain_bins(ledger: Ledger, gains: pd.DataFrame, by: str) -> pd.DataFrame:
    """Gains against log population, for each variant or scenario, weighted by adults or else by spending.

    Each has a row for every consumer cell of the ledger, in its order.
    """
    parts, adults = [], persons(ledger)
    for (name, label), cells in gains.groupby([by, "label"], sort=False):
        weights = cells["spending"].to_numpy() if adults is None else adults
        x, regions = _log_population(ledger, cells), pd.factorize(cells["region"])[0]
        for measure in cells.columns.intersection(["consumption_percent", "direct_percent"]):
            bins = scatter_table(x, cells[measure].to_numpy(), weights, clusters=regions)
            parts.append(_led_by(bins, **{by: name}, label=label, measure=measure))
    return ledger.labelled(pd.concat(parts, ignore_index=True))


def _log_population(ledger: Ledger, cells: pd.DataFrame) -> Array:
    return log_population(ledger)[pd.Index(ledger.regions["region"]).get_indexer(cells["region"])]


def _led_by(table: pd.DataFrame, **labels: object) -> pd.DataFrame:
    return table.assign(**labels)[[*labels, *table.columns]]
