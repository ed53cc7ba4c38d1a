"""Ratios, shares and sums by group, on plain arrays."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

Array = NDArray[Any]


def ratio(top: ArrayLike, bottom: ArrayLike) -> Array:
    """`top / bottom`, and zero where `bottom` is zero."""
    top, bottom = np.asarray(top, dtype=float), np.asarray(bottom, dtype=float)
    out = np.zeros(np.broadcast_shapes(top.shape, bottom.shape))
    return np.divide(top, bottom, out=out, where=bottom != 0)


def shares(weights: Array, axis: int | None = None) -> Array:
    """`weights` over their sum along `axis`; zeros where that sum is zero."""
    return weights * ratio(1.0, weights.sum(axis=axis, keepdims=True))


def membership(groups: Array, count: int) -> sparse.csr_array:
    """(count, len(groups)) matrix of ones: multiplying by it sums rows within each group."""
    # With 64-bit indices here, SciPy would copy those of a large matrix to match before each product.
    places = np.asarray(groups, np.int32), np.arange(len(groups), dtype=np.int32)
    return sparse.csr_array((np.ones(len(groups)), places), shape=(count, len(groups)))


def to_sparse(dense: Array) -> sparse.csr_array:
    """A nearly full matrix as CSR, without the 64-bit coordinate lists that SciPy would build first."""
    filled = dense != 0
    index = np.int32 if dense.size < 2**31 else np.int64
    starts = np.concatenate([[0], np.cumsum(filled.sum(axis=1))]).astype(index)
    columns = np.broadcast_to(np.arange(dense.shape[1], dtype=index), dense.shape)[filled]
    return sparse.csr_array((dense[filled].astype(float, copy=False), columns, starts), shape=dense.shape)
