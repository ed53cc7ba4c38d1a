"""Denton benchmarking in first differences, without Denton's starting condition (Cholette's form).

The adjustment that moves least from quarter to quarter is a discrete spline: its slopes within a year
follow from the slopes at the year's two ends. Those solve a tridiagonal system with one unknown a year,
and all series share one call to LAPACK.
"""

import numpy as np
from scipy.linalg import solveh_banded

from dea_pipeline.numerics.arrays import Array, ratio


def denton(indicator: Array, annual: Array, proportional: bool, coverage: Array | None = None) -> Array:
    """The series nearest in movement to `indicator` (years * 4, series) that meet `annual` (years, series).

    Both are NaN outside a series' span, and neither has gaps. Outside the years with a total, the nearest
    difference or ratio is kept. `coverage`, broadcast to (years, 4, series), is each quarter's weight in
    its annual figure: ones for a flow. Under the proportional method an indicator keeps one sign.
    """
    by_year = indicator.reshape(len(annual), 4, -1)
    coverage = np.broadcast_to(1.0 if coverage is None else coverage, by_year.shape)
    covered = np.where(np.isnan(by_year), 0.0, by_year * coverage)
    if proportional:
        return indicator * smoothest_path(covered, annual)
    return indicator + smoothest_path(coverage, annual - covered.sum(axis=1))


def smoothest_path(weights: Array, targets: Array) -> Array:
    """The path (years * 4, series) with the least squared steps, given its weighted sum in each year.

    `weights` is (years, 4, series) and `targets` (years, series), NaN where a year is free.
    """
    years, count = targets.shape
    bound = ~np.isnan(targets)
    per_weight = ratio(bound, weights.sum(axis=1))
    means = np.where(bound, targets, 0.0) * per_weight
    behind = np.cumsum(weights[:, :3], axis=1) * per_weight[:, None]
    ahead = 1 - behind

    leaving = _slopes_between_years(behind, ahead, means, bound)
    entering = np.roll(leaving, 1, axis=0)
    steps = np.empty((years, 4, count))
    steps[:, 0] = entering
    steps[:, 1:] = entering[:, None] * ahead + leaving[:, None] * behind

    first, each = bound.argmax(axis=0), np.arange(count)
    steps[0, 0] = means[first, each] - (ahead[first, :, each] * steps[first, 1:, each]).sum(axis=1)
    return np.cumsum(steps.reshape(-1, count), axis=0)


def _slopes_between_years(behind: Array, ahead: Array, means: Array, bound: Array) -> Array:
    """(years, series): the step from each fourth quarter to the next first. Zero unless both are bound."""
    if len(means) == 1:
        return np.zeros(means.shape)
    linked = np.zeros(bound.shape, dtype=bool)
    linked[:-1] = bound[:-1] & bound[1:]
    diagonal = 1 + (behind**2).sum(axis=1) + np.roll((ahead**2).sum(axis=1), -1, axis=0)
    above = (behind * ahead).sum(axis=1) * (linked & np.roll(linked, 1, axis=0))
    rise = (np.roll(means, -1, axis=0) - means) * linked
    bands = np.stack([above.T.ravel(), diagonal.T.ravel()])
    return solveh_banded(bands, rise.T.ravel(), check_finite=False).reshape(means.shape[::-1]).T
