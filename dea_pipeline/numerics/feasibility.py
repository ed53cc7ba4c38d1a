"""Why a table's zeros keep it from meeting its totals."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from dea_pipeline.errors import SolveError
from dea_pipeline.numerics.arrays import Array

# The linear solver's tolerances are absolute, so the totals are scaled to this size.
_SCALE = 1e7
_NEGLIGIBLE = 1e-11


@dataclass(frozen=True)
class Bottleneck:
    """Rows whose totals exceed, by `excess`, those of all the columns that can supply them."""

    rows: Array
    columns: Array
    excess: float


def bottlenecks(prior: Array, rows: Array, columns: Array) -> list[Bottleneck]:
    """If there are none, some table with the prior's signs and zeros meets the totals (Gale's theorem).

    A positive entry ties a row to a column, and a negative one a column to a row. The set that is closed
    under these ties and has the largest excess solves a linear program whose vertices are whole numbers.
    """
    from scipy.optimize import linprog

    count, gains = len(rows), np.concatenate([rows, -columns])
    ends = _ends(prior)
    tails, heads = np.where(prior[prior != 0] > 0, ends, ends[::-1])
    nodes = sparse.eye_array(len(gains), format="csr")
    costs = -gains * _SCALE / (np.abs(gains).sum() or 1.0)
    best = linprog(costs, nodes[tails] - nodes[heads], np.zeros(len(tails)), bounds=(0, 1), method="highs-ds")
    if not best.success:
        raise SolveError(f"The search for totals that cannot be met failed: {best.message}")
    inside = best.x > 0.5
    part = linked_parts(prior * np.outer(inside[:count], inside[count:]))
    groups = (inside & (part == label) for label in np.unique(part[inside]))
    return [
        Bottleneck(np.flatnonzero(group[:count]), np.flatnonzero(group[count:]), float(gains[group].sum()))
        for group in groups
        if gains[group].sum() > _NEGLIGIBLE * np.abs(gains[group]).sum()
    ]


def free_entries(prior: Array) -> int:
    """How many of the entries that are not zero can vary while all the totals stay the same."""
    return int(np.count_nonzero(prior) - sum(prior.shape) + linked_parts(prior).max() + 1)


def linked_parts(prior: Array) -> Array:
    """For the rows and then the columns, a label that those linked by a chain of entries share."""
    ends, size = _ends(prior), sum(prior.shape)
    links = sparse.coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(size, size))
    return connected_components(links, directed=False)[1]


def _ends(prior: Array) -> Array:
    rows, columns = np.nonzero(prior)
    return np.array([rows, columns + len(prior)])
