"""Sums, means and percentiles over cells."""

from typing import Literal

import numpy as np
import pandas as pd
from scipy import sparse

from dea_pipeline.ledger.catalogue import Kind
from dea_pipeline.ledger.ledger import Ledger
from dea_pipeline.numerics.arrays import Array, membership

Level = Literal["region", "industry"]


def groups(ledger: Ledger, level: Level) -> pd.DataFrame:
    """The codes and names of the regions or the industries."""
    return (ledger.regions if level == "region" else ledger.industries)[[level, "name"]]


def members(ledger: Ledger, kind: Kind, level: Level = "region") -> sparse.csr_array:
    """(groups, cells): multiplying by it sums the cells of each region or industry."""
    return membership(ledger.positions(kind, level), len(groups(ledger, level)))


def in_regions(ledger: Ledger, kind: Kind) -> sparse.csr_array:
    """(cells, regions): the same, for multiplying from the right."""
    return members(ledger, kind).T.tocsr()


def summed(ledger: Ledger, kind: Kind, values: Array, level: Level = "region") -> Array:
    """`values`, one for each cell of a kind, summed in the order of `groups`."""
    return np.bincount(ledger.positions(kind, level), values, len(groups(ledger, level)))


def weighted_mean(table: pd.DataFrame, value: str, weight: str, by: str) -> pd.Series:
    """For each group, over the rows that have a value; null for a group without weight."""
    weights = table[weight].where(table[value].notna(), 0.0)
    totals = weights.groupby(table[by]).sum()
    return (table[value] * weights).groupby(table[by]).sum() / totals.where(totals != 0)


def spread(table: pd.DataFrame, value: str, weight: str) -> tuple[float, float, float]:
    """The weighted 5th percentile, mean and 95th percentile; NaN if nothing has weight."""
    kept = table[(table[weight] > 0) & table[value].notna()]
    if kept.empty:
        return np.nan, np.nan, np.nan
    values, weights = kept[value].to_numpy(), kept[weight].to_numpy()
    low, high = np.quantile(values, [0.05, 0.95], weights=weights, method="inverted_cdf")
    return float(low), float(np.average(values, weights=weights)), float(high)
