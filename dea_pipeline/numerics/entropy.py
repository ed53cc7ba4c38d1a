"""The table nearest a prior in entropy that meets given totals, by Newton's method on the dual.

RAS, its generalization to negative entries (GRAS) and the cross-entropy program are all cases of it.
"""

from dataclasses import dataclass

import numpy as np

from dea_pipeline.numerics.arrays import Array, ratio

_MOST_STEPS = 400
_LEAST_DAMPING, _MOST_DAMPING = 1e-14, 1e12
_ROUNDING = 1e-14


@dataclass(frozen=True)
class Fit:
    """`table` is the prior times `exp(sign * (row_logs[:, None] * weights + column_logs))`, entry by entry.

    `gap` is the largest miss of a row total, relative to the row's size.
    """

    table: Array
    row_logs: Array
    column_logs: Array
    gap: float


def fit_table(
    prior: Array,
    rows: Array,
    columns: Array,
    weights: Array | None = None,
    start: Array | None = None,
    tolerance: float = 1e-10,
) -> Fit:
    """Minimize the sum of `|x| (log(x / prior) - 1)`, so that `x @ weights = rows` and x's column sums are `columns`.

    Entries keep their signs. The caller reads `gap`, since only it can name the rows at fault.
    """
    weights = np.ones(len(columns)) if weights is None else weights
    dual = _Dual(_without_forced_zeros(prior, rows, columns, weights), rows, columns, weights)
    with np.errstate(all="ignore"):
        best, value, noise = dual.at(np.zeros(len(rows)) if start is None else start)
        damping = min(best.gap, 1.0) / 10
        for _ in range(_MOST_STEPS):
            if best.gap <= tolerance or not np.isfinite(value) or damping > _MOST_DAMPING:
                break
            trial, trial_value, trial_noise = dual.at(best.row_logs + dual.step(best.table, damping))
            # Near the solution the dual is flat to rounding error, and only the gap shows progress.
            if trial_value < value - noise or (trial_value <= value + noise and trial.gap < best.gap):
                best, value, noise = trial, trial_value, trial_noise
                damping = max(damping / 8, _LEAST_DAMPING)
            else:
                damping *= 5
    return best


def divergence(table: Array, prior: Array) -> float:
    """Kullback and Leibler's where both are shares, and its GRAS form where some are negative."""
    filled = table != 0
    logs = np.log(table[filled] / prior[filled])
    return float(np.abs(table[filled]) @ (logs - 1) + np.abs(prior).sum())


def _without_forced_zeros(prior: Array, rows: Array, columns: Array, weights: Array) -> Array:
    """A line of one sign with a total of zero is all zero, which no finite factor would give."""
    while True:
        forced = np.zeros(prior.shape, dtype=bool)
        for values, totals, axis in ((prior * weights, rows, 1), (prior, columns, 0)):
            mixed = (values > 0).any(axis=axis) & (values < 0).any(axis=axis)
            forced |= np.expand_dims((totals == 0) & ~mixed, axis) & (values != 0)
        if not forced.any():
            return prior
        prior = np.where(forced, 0.0, prior)


class _Dual:
    """A convex function of the row logs alone: given those, each column's factor has a closed form."""

    def __init__(self, prior: Array, rows: Array, columns: Array, weights: Array) -> None:
        self.rows, self.columns, self.weights = rows, columns, weights
        with np.errstate(divide="ignore"):
            self.positive = np.log(np.maximum(prior, 0))
            self.negative = np.log(np.maximum(-prior, 0)) if (prior < 0).any() else None
        self.usual_weight = ratio(np.abs(prior) @ np.abs(weights), np.abs(prior).sum(axis=1))

    def at(self, row_logs: Array) -> tuple[Fit, float, float]:
        """The table, the dual's value, and the rounding error of that value."""
        tilt = np.outer(row_logs, self.weights)
        ups, log_up = _column_shares(self.positive + tilt)
        downs, log_down = (0.0, -np.inf) if self.negative is None else _column_shares(self.negative - tilt)
        # The positive and negative sums differ by the column's total, and the factor leaves their product alone.
        half, mean = np.abs(self.columns) / 2, np.exp((log_up + log_down) / 2)
        larger = half + np.hypot(half, mean)
        smaller, rising = mean * ratio(mean, larger), self.columns >= 0
        table = ups * np.where(rising, larger, smaller) - downs * np.where(rising, smaller, larger)
        column_logs = np.where(rising, np.log(larger) - log_up, log_down - np.log(larger))
        column_logs[larger == 0] = 0
        terms = np.concatenate([larger + smaller, -column_logs * self.columns, -row_logs * self.rows])
        gap = ratio(np.abs(table @ self.weights - self.rows), self._sizes(table)).max(initial=0)
        fit = Fit(table, row_logs, column_logs, float(gap) if np.isfinite(terms).all() else np.inf)
        return fit, terms.sum() if np.isfinite(terms).all() else np.inf, _ROUNDING * np.abs(terms).sum()

    def step(self, table: Array, damping: float) -> Array:
        """The Hessian is a graph's Laplacian. Building its diagonal from the links avoids cancellation."""
        spread = np.abs(table) * np.abs(self.weights) * np.sqrt(ratio(1.0, np.abs(table).sum(axis=0)))
        hessian = -spread @ spread.T
        np.fill_diagonal(hessian, 0)
        diagonal = damping * self._sizes(table) * self.usual_weight - hessian.sum(axis=1)
        scale = np.sqrt(ratio(1.0, diagonal))
        hessian *= np.outer(scale, scale)
        np.fill_diagonal(hessian, 1 + _ROUNDING)
        return scale * np.linalg.solve(hessian, scale * (self.rows - table @ self.weights))

    def _sizes(self, table: Array) -> Array:
        return np.maximum(np.abs(self.rows), np.abs(table) @ np.abs(self.weights))


def _column_shares(logs: Array) -> tuple[Array, Array]:
    """The shares of `exp(logs)` in each column, and the log of each column's sum."""
    top = logs.max(axis=0, initial=-1e300)
    values = np.exp(logs - top)
    sums = values.sum(axis=0)
    return values * ratio(1.0, sums), top + np.log(sums)
