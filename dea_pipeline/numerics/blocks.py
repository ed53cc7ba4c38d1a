"""Large matrices of payers by payees, stored for quick products with vectors."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from dea_pipeline.numerics.arrays import Array, ratio

# Above this share of filled entries, a dense product beats a sparse one.
_DENSE_FROM = 0.25


@dataclass(frozen=True, eq=False)
class Block:
    """The entries between some payers and some payees. `values` is (payers, payees), dense or sparse."""

    payers: Array
    payees: Array
    values: Array | sparse.csr_array

    @cached_property
    def paid(self) -> Array:
        return self.values @ np.ones(len(self.payees))

    @cached_property
    def _transposed(self) -> Array | sparse.csc_array:
        return self.values.T

    def spread(self, amounts: Array) -> Array:
        """(payers,) to (payees,)."""
        return self._transposed @ amounts

    def dense(self) -> Array:
        return self.values if isinstance(self.values, np.ndarray) else self.values.toarray()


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
        """A copy with each payer's row multiplied by its factor."""
        copies = [Block(block.payers, block.payees, block.values.copy()) for block in self.blocks]
        return BlockMatrix(self.shape, tuple(copies)).divide(ratio(1.0, factors))

    def divide(self, totals: Array) -> "BlockMatrix":
        """Each payer's row over its total. The storage is reused, so `self` is spent."""
        for block in self.blocks:
            factors = ratio(1.0, totals[block.payers])
            if isinstance(block.values, np.ndarray):
                np.multiply(block.values, factors[:, None], out=block.values)
            else:
                block.values.data *= np.repeat(factors, np.diff(block.values.indptr))
        return BlockMatrix(self.shape, tuple(Block(b.payers, b.payees, b.values) for b in self.blocks))

    def entries(self) -> Iterator[tuple[Array, Array, Array]]:
        """Payers, payees and values of the entries that are not zero, a block at a time."""
        for block in self.blocks:
            payers, payees = block.payers.astype(np.int32), block.payees.astype(np.int32)
            if isinstance(block.values, np.ndarray):
                filled = block.values != 0
                columns = np.broadcast_to(payees, filled.shape)[filled]
                yield np.repeat(payers, filled.sum(axis=1)), columns, block.values[filled]
            else:
                part = block.values.tocoo()
                yield payers[part.row], payees[part.col], part.data


def members(groups: Array) -> list[Array]:
    """The positions that belong to each group."""
    return [np.flatnonzero(groups == group) for group in np.unique(groups)]


def positive_blocks(matrix: sparse.csr_array, groups: Array) -> BlockMatrix:
    """A copy of the entries above zero, with one block for each group of payees."""
    by_payee = matrix.tocsc()
    if (by_payee.data <= 0).any():
        np.maximum(by_payee.data, 0, out=by_payee.data)
        by_payee.eliminate_zeros()
    filled = np.diff(by_payee.indptr) > 0
    blocks = []
    for group in members(groups):
        payees = group[filled[group]]
        if len(payees):
            blocks.append(_block(by_payee[:, payees].astype(float, copy=False), payees))
    return BlockMatrix(matrix.shape, tuple(blocks))


def _block(part: sparse.csc_array, payees: Array) -> Block:
    payers = np.flatnonzero(part @ np.ones(len(payees)) != 0)
    if part.nnz < _DENSE_FROM * len(payers) * len(payees):
        return Block(payers, payees, part.tocsr()[payers])
    # Stored payee by payee: long rows suit BLAS in both directions.
    return Block(payers, payees, part.T.toarray().take(payers, axis=1).T)
