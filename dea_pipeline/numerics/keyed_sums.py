"""Summing millions of rows by an integer key.

The rows are dealt into ranges of keys, and each range is summed while it fits in the processor's cache. Arrays as
long as the whole table would cost more in fresh memory than the sums themselves.
"""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np
from scipy import sparse

from dea_pipeline.numerics.arrays import Array

Rows = dict[str, Array]
"""`key`, `amount` and `count`, of one length."""

_RANGES, _ROWS_AT_ONCE, _LOW_BITS = 256, 2**16, 11


def sum_by_key(batches: Iterable[Rows], keys: int, most_rows: int = 6_000_000) -> Rows:
    """One row for each key, in order. Keys are below `keys`. Beside the sums, about `most_rows` are held."""
    shift = (keys // _RANGES).bit_length()
    nothing: Rows = {"key": np.zeros(0, np.int64), "amount": np.zeros(0), "count": np.zeros(0, np.int32)}
    dealt, held = [_dealt(nothing, shift)], 0
    for rows in batches:
        dealt.append(_dealt(rows, shift))
        if (held := held + len(rows["key"])) >= most_rows:
            dealt, held = [_dealt(_merged(dealt), shift)], 0
    return _merged(dealt)


def _dealt(rows: Rows, shift: int) -> tuple[Rows, Array]:
    """The rows in order of range, and where each range starts."""
    ranges = (rows["key"] >> shift).astype(np.uint8)
    order = np.argsort(ranges, kind="stable")
    starts = np.r_[0, np.bincount(ranges, minlength=_RANGES).cumsum()]
    return {name: own.take(order) for name, own in rows.items()}, starts


def _merged(dealt: list[tuple[Rows, Array]]) -> Rows:
    before = np.sum([starts for _, starts in dealt], axis=0)
    edges = np.unique(np.r_[0, np.flatnonzero(np.diff(before // _ROWS_AT_ONCE)), _RANGES])
    names, parts = dealt[0][0], []
    for first, last in pairwise(edges):
        spans = [(rows, slice(starts[first], starts[last])) for rows, starts in dealt]
        parts.append(
            _summed({name: np.concatenate([rows[name][own] for rows, own in spans]) for name in names})
        )
    return {name: np.concatenate([part[name] for part in parts]) for name in names}


def _summed(rows: Rows) -> Rows:
    if not (count := len(rows["key"])):
        return rows
    # Two counting sorts, by the key's low bits and then by its high ones, beat a hash table or a full sort.
    keys = rows["key"] - (least := rows["key"].min())
    high, low = (keys >> _LOW_BITS).astype(np.int32), (keys & (2**_LOW_BITS - 1)).astype(np.int32)
    both = np.empty(count, dtype=complex)
    both.real, both.imag = rows["amount"], rows["count"]
    entries = sparse.coo_array((both, (high, low)), shape=(int(high.max()) + 1, 2**_LOW_BITS))
    entries.has_canonical_format = True  # Puts off adding repeats until they lie side by side.
    table = entries.tocsc().tocsr()
    table.has_canonical_format = False
    table.sum_duplicates()
    keys = np.repeat(np.arange(table.shape[0]), np.diff(table.indptr)) << _LOW_BITS | table.indices
    return {"key": keys + least, "amount": table.data.real.copy(), "count": table.data.imag.astype(np.int32)}
