"""Results in a sentence."""

import numpy as np
import pandas as pd


def spread(table: pd.DataFrame, value: str, weight: str) -> tuple[float, float, float]:
    """The weighted 5th percentile, mean and 95th percentile; NaN if nothing has weight."""
    kept = table[(table[weight] > 0) & table[value].notna()]
    if kept.empty:
        return np.nan, np.nan, np.nan
    values, weights = kept[value].to_numpy(), kept[weight].to_numpy()
    low, high = np.quantile(values, [0.05, 0.95], weights=weights, method="inverted_cdf")
    return float(low), float(np.average(values, weights=weights)), float(high)


def multiplier_headline(multipliers: pd.DataFrame) -> str:
    low, mean, high = spread(multipliers, "multiplier", "exports")
    return (
        f"Export multipliers average {mean:.2f}, and run from {low:.2f} to {high:.2f} "
        "(5th to 95th percentile, weighted by exports)."
    )


def gain_headline(gains: pd.DataFrame) -> str:
    low, mean, high = spread(gains, "consumption_percent", "spending")
    return (
        f"real consumption changes by {mean:+.3g}%, and by {low:+.3g}% to {high:+.3g}% across cells "
        "(5th to 95th percentile, weighted by spending)."
    )
