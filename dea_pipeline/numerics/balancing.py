"""Biproportional balancing (RAS) of many tables that share one kernel."""

from dataclasses import dataclass

import numpy as np

from dea_pipeline.numerics.arrays import Array, ratio
from dea_pipeline.numerics.entropy import fit_table

# The working arrays of a batch with this many totals fit in the processor's cache.
_BATCH_TOTALS, _SMALLEST_BATCH = 64_000, 128
_CHECK_EVERY = 4
# Newton's method on one table costs about as much as this many rounds.
_ROUNDS_BEFORE_NEWTON = 1200
_MOST_MOMENTUM = 0.98
# Added to divisors, which is far quicker than testing them for zero.
_TINY = 1e-290


@dataclass(frozen=True)
class Scaling:
    """Table p is `rows[p, :, None] * kernel * columns[p]`.

    `rows` is (tables, m) and `columns` (tables, n). Column totals are met exactly. `gap` (tables,) is
    the largest miss of a row total, relative to that total.
    """

    rows: Array
    columns: Array
    gap: Array
    iterations: int
    converged: bool

    def table(self, kernel: Array, which: int = 0) -> Array:
        return self.rows[which, :, None] * kernel * self.columns[which]


def balance(
    kernel: Array, row_totals: Array, column_totals: Array, tolerance: float = 1e-10, limit: int = 20_000
) -> Scaling:
    """Scale a non-negative (m, n) kernel to each pair of totals, (tables, m) and (tables, n).

    Tables advance in batches, by two matrix products a round. Any that crawl, as under a steep kernel, are
    finished by Newton's method. The caller reads `converged`, since only it can name the rows at fault.
    """
    row_totals, column_totals = np.atleast_2d(row_totals), np.atleast_2d(column_totals)
    rows, columns = np.zeros(row_totals.shape), np.zeros(column_totals.shape)
    gap, iterations, solvable = np.zeros(len(rows)), 0, limit > _ROUNDS_BEFORE_NEWTON
    size = max(_BATCH_TOTALS // sum(kernel.shape), _SMALLEST_BATCH)
    # Totals that cannot be met drive the factors out of range; that shows as a gap.
    with np.errstate(all="ignore"):
        for first in range(0, len(rows), size):
            span = slice(first, first + size)
            totals = row_totals[span], column_totals[span]
            rows[span], rounds = _over_relaxed(kernel, *totals, tolerance, min(limit, _ROUNDS_BEFORE_NEWTON))
            columns[span], gap[span] = _finish(kernel, rows[span], *totals)
            iterations = max(iterations, rounds)
            for slow in first + np.flatnonzero(gap[span] > tolerance):
                if solvable:
                    totals = row_totals[slow], column_totals[slow]
                    rows[slow] = _by_newton(kernel, rows[slow], *totals, tolerance)
                    columns[slow], gap[slow] = _finish(kernel, rows[slow], *totals)
                    solvable = gap[slow] <= tolerance
    return Scaling(rows, columns, gap, iterations, bool((gap <= tolerance).all()))


def _finish(kernel: Array, rows: Array, row_totals: Array, column_totals: Array) -> tuple[Array, Array]:
    """The column factors that meet the column totals, and the gap that this leaves."""
    columns = ratio(column_totals, rows @ kernel)
    miss = np.abs(ratio(rows * (columns @ kernel.T) - row_totals, row_totals)).max(axis=-1, initial=0.0)
    return columns, np.where(np.isnan(miss), np.inf, miss)


def _over_relaxed(
    kernel: Array, row_totals: Array, column_totals: Array, tolerance: float, limit: int
) -> tuple[Array, int]:
    """Row factors, and the rounds taken. Tables run along the last axis here, and leave once they are done."""
    found, active = np.zeros(row_totals.shape), np.arange(len(row_totals))
    size = row_totals.sum(axis=1)
    want_rows, want_columns = (
        np.multiply(t.T, ratio(1.0, size), order="C") for t in (row_totals, column_totals)
    )
    rows, columns = want_rows.copy(), want_columns.copy()
    momentum, last_miss = np.zeros(len(active)), np.full(len(active), np.inf)
    # Fresh arrays in each round would cost as much as the arithmetic.
    spare = np.empty(max(kernel.shape) * len(active))
    for rounds in range(1, limit + 1):
        checking = rounds % _CHECK_EVERY == 0 or rounds in (2, limit)
        push = momentum if rounds > _CHECK_EVERY else None
        row_miss = _sweep(kernel, columns, want_rows, rows, push, spare, checking)
        column_miss = _sweep(kernel.T, rows, want_columns, columns, push, spare, checking)
        if not checking:
            continue
        miss = momentum * row_miss + column_miss
        done = ~(miss > tolerance * 0.9) | (rounds == limit)
        rate = (miss / last_miss) ** (1 / (2 if push is None else _CHECK_EVERY))
        momentum, last_miss = _next_momentum(momentum, rate), miss
        if done.any():
            found[active[done]] = rows.T[done]
            if done.all():
                break
            state = (active, momentum, last_miss, want_rows, want_columns, rows, columns)
            active, momentum, last_miss, want_rows, want_columns, rows, columns = (
                part.compress(~done, axis=-1) for part in state
            )
    return found, rounds


def _sweep(
    kernel: Array,
    others: Array,
    totals: Array,
    factors: Array,
    push: Array | None,
    spare: Array,
    measure: bool,
) -> Array | float:
    """Move `factors`, in place, to those that meet `totals`, and on by `push` times the way there.

    Gives each table's relative miss before the move, if asked to `measure` it.
    """
    plain = np.matmul(kernel, others, out=spare[: factors.size].reshape(factors.shape))
    plain += _TINY
    np.divide(totals, plain, out=plain)
    if measure or push is not None:
        np.subtract(plain, factors, out=factors)
    miss = np.fmax.reduce(np.abs(factors / plain), axis=0, initial=0.0) if measure else 0.0
    if push is None:
        factors[:] = plain
    else:
        factors *= push
        factors += plain
        # Far from the solution a factor can overshoot zero.
        np.abs(factors, out=factors)
    return miss


def _next_momentum(momentum: Array, rate: Array) -> Array:
    """Young's formula for the best relaxation, from the rate at which the miss now shrinks."""
    plain_rate = np.minimum((rate + momentum) ** 2 / (rate * (1 + momentum) ** 2), 1.0)
    best = 2 / (1 + np.sqrt(1 - plain_rate)) - 1
    # Far from the solution the miss can stall, which says little about the rate to come.
    cautious = np.minimum(best, np.minimum(momentum + (1 - momentum) / 3, _MOST_MOMENTUM))
    return np.where((rate > momentum**0.6) & (rate < 1), np.maximum(cautious, momentum), momentum)


def _by_newton(
    kernel: Array, rows: Array, row_totals: Array, column_totals: Array, tolerance: float
) -> Array:
    """Row factors, solving for the shorter side and starting from `rows` unless those are out of range."""
    turned = kernel.shape[0] > kernel.shape[1]
    factors, totals = (ratio(column_totals, rows @ kernel), column_totals) if turned else (rows, row_totals)
    start = np.where(totals > 0, np.log(factors), 0.0)
    problem = (kernel.T, column_totals, row_totals) if turned else (kernel, row_totals, column_totals)
    fit = fit_table(*problem, start=start if np.abs(start).max() < 300 else None, tolerance=tolerance / 2)
    if not fit.gap <= tolerance:
        return rows
    return np.exp(fit.column_logs if turned else fit.row_logs) * (row_totals > 0)
