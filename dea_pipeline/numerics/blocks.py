"""Large matrices of payers by payees, stored for quick products with vectors."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from dea_pipeline.numerics.arrays import Array, ratio, shares

# Above this share of filled entries, a dense product beats a sparse one.
_DENSE_FROM = 0.25
# This many rows or columns of a large matrix fit in the processor's cache.
LINES_AT_A_TIME = 128


@dataclass(frozen=True, eq=False)
class Outer:
    """A matrix of rank one, kept as its two factors, and perhaps a sparse one on top of it."""

    left: Array
    right: Array
    plus: sparse.sparray | None = None

    @property
    def T(self) -> "Outer":
        return Outer(self.right, self.left, None if self.plus is None else self.plus.T)

    def __matmul__(self, values: Array) -> Array:
        product = self.left * (self.right @ values)
        return product if self.plus is None else product + self.plus @ values

    def __getitem__(self, rows: slice) -> Array:
        dense = np.outer(self.left[rows], self.right)
        return dense if self.plus is None else dense + self.plus[rows].toarray()


@dataclass(frozen=True, eq=False)
class Block:
    """The entries between some payers and some payees. `values` is (payers, payees)."""

    payers: Array
    payees: Array
    values: Array | sparse.csr_array | Outer

    @cached_property
    def paid(self) -> Array:
        return self.values @ np.ones(len(self.payees))

    @cached_property
    def _transposed(self) -> Array | sparse.csc_array | Outer:
        return self.values.T

    def spread(self, amounts: Array) -> Array:
        """(payers,) to (payees,)."""
        return self._transposed @ amounts

    def scaled(self, factors: Array) -> "Block":
        """A copy with each row times its factor, and without the rows that this empties."""
        kept, values = np.flatnonzero(factors), self.values
        if isinstance(values, Outer):
            plus = None if values.plus is None else (sparse.diags_array(factors) @ values.plus).tocsr()[kept]
            values = Outer((values.left * factors)[kept], values.right, plus)
        elif isinstance(values, np.ndarray):
            values = (values.T.take(kept, axis=1) * factors[kept]).T
        else:
            values = (sparse.diags_array(factors) @ values).tocsr()[kept]
        return Block(self.payers[kept], self.payees, values)

    def entries(self) -> Iterator[tuple[Array, Array, Array]]:
        """Payers, payees and values of the entries that are not zero, in batches."""
        payers, payees, values = self.payers.astype(np.int32), self.payees.astype(np.int32), self.values
        if isinstance(values, sparse.csr_array):
            yield np.repeat(payers, np.diff(values.indptr)), payees[values.indices], values.data
            return
        for first in range(0, len(payees), LINES_AT_A_TIME):
            span = slice(first, first + LINES_AT_A_TIME)
            by_payee = self._transposed[span]
            filled = by_payee != 0
            rows = np.broadcast_to(payers, filled.shape)[filled]
            yield rows, np.repeat(payees[span], filled.sum(axis=1)), by_payee[filled]


@dataclass(frozen=True, eq=False)
class BlockMatrix:
    """Blocks that do not overlap, each without empty rows or columns. The rest of the matrix is zero.

    Products take one vector or a stack of them, (..., cells). A block is small enough to stay in the
    processor's cache while it meets each vector of a stack.
    """

    shape: tuple[int, int]
    blocks: tuple[Block, ...]

    @cached_property
    def paid(self) -> Array:
        """Row sums."""
        total = np.zeros(self.shape[0])
        for block in self.blocks:
            total[block.payers] += block.paid
        return total

    def spread(self, amounts: Array) -> Array:
        """What each payee receives when the payers pay out `amounts`."""
        out = np.zeros((*amounts.shape[:-1], self.shape[1]))
        pairs = list(zip(np.atleast_2d(amounts), np.atleast_2d(out), strict=True))
        for block in self.blocks:
            for given, result in pairs:
                result[block.payees] += block.spread(given[block.payers])
        return out

    def gather(self, values: Array) -> Array:
        """Each payer's weighted sum of its payees' `values`."""
        out = np.zeros((*values.shape[:-1], self.shape[0]))
        pairs = list(zip(np.atleast_2d(values), np.atleast_2d(out), strict=True))
        for block in self.blocks:
            for given, result in pairs:
                result[block.payers] += block.values @ given[block.payees]
        return out

    def scaled(self, factors: Array) -> "BlockMatrix":
        """A copy with each payer's row times its factor."""
        return BlockMatrix(self.shape, tuple(block.scaled(factors[block.payers]) for block in self.blocks))


def positive_part(matrix: sparse.csr_array) -> sparse.csr_array:
    """The matrix itself, unless it has negative entries to drop."""
    return matrix.maximum(0) if matrix.data.min(initial=0) < 0 else matrix


def share_blocks(matrix: sparse.csr_array, totals: Array, groups: Array) -> BlockMatrix:
    """Each row of a matrix without negative entries over its total, in a block for each group of payees."""
    by_payee, factors = matrix.tocsc(), ratio(1.0, totals)
    filled = np.diff(by_payee.indptr) > 0
    members = (np.flatnonzero(filled & (groups == group)) for group in np.unique(groups[filled]))
    return BlockMatrix(
        matrix.shape, tuple(_block(by_payee[:, payees], factors, payees) for payees in members)
    )


def rank_one_factors(matrix: sparse.csr_array) -> tuple[Array, Array] | None:
    """Row sums and column shares, if their outer product is this matrix, which has no negative entries."""
    left, right = matrix @ np.ones(matrix.shape[1]), shares(np.ones(matrix.shape[0]) @ matrix)
    rows, columns = left[left > 0], right[right > 0]
    if matrix.nnz != len(rows) * len(columns) or not matrix.has_canonical_format:
        return None
    filled = matrix.data.reshape(len(rows), len(columns))
    for first in range(0, len(rows), LINES_AT_A_TIME):
        span = slice(first, first + LINES_AT_A_TIME)
        if not np.abs(filled[span] / np.outer(rows[span], columns) - 1).max() < 1e-12:
            return None
    return left, right


def _block(part: sparse.csc_array, factors: Array, payees: Array) -> Block:
    paying = (part @ np.ones(len(payees))) * factors != 0
    payers = np.flatnonzero(paying)
    if part.nnz < _DENSE_FROM * len(payers) * len(payees):
        return Block(np.arange(len(factors)), payees, part.tocsr()).scaled(factors * paying)
    # Stored payee by payee: long rows suit BLAS in both directions.
    by_payee = part.T.toarray()
    by_payee *= factors
    return Block(payers, payees, (by_payee if paying.all() else by_payee.compress(paying, axis=1)).T)
