"""Biproportional balancing (RAS) of many tables that share one kernel."""

from dataclasses import dataclass

import numpy as np

from dea_pipeline.numerics.arrays import Array, ratio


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

    All tables advance together in two matrix products a round, and each leaves once it is done.
    The caller reads `converged`, since only it can name the rows at fault.
    """
    row_totals, column_totals = np.atleast_2d(row_totals), np.atleast_2d(column_totals)
    rows, columns = np.zeros(row_totals.shape), np.zeros(column_totals.shape)
    gap = np.zeros(len(rows))
    active = np.arange(len(rows))
    want_rows, want_columns = row_totals, column_totals
    per_unit = ratio(1.0, want_rows)
    reach = want_columns @ kernel.T
    iteration = 0
    # Totals that cannot be met drive the factors out of range; that shows as a gap.
    with np.errstate(over="ignore", invalid="ignore"):
        while len(active):
            iteration += 1
            row_factor = ratio(want_rows, reach)
            column_factor = ratio(want_columns, row_factor @ kernel)
            reach = column_factor @ kernel.T
            if iteration % 4 and iteration < limit:
                continue
            miss = np.abs((row_factor * reach - want_rows) * per_unit).max(axis=1, initial=0.0)
            done = ~(miss > tolerance) | (iteration >= limit)
            finished = active[done]
            rows[finished], columns[finished] = row_factor[done], column_factor[done]
            gap[finished] = np.nan_to_num(miss[done], nan=np.inf)
            if done.any():
                active, reach, per_unit = active[~done], reach[~done], per_unit[~done]
                want_rows, want_columns = want_rows[~done], want_columns[~done]
    return Scaling(rows, columns, gap, iteration, bool((gap <= tolerance).all()))
