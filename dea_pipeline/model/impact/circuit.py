"""How output calls for more output: through inputs, and through pay that is spent."""

from copy import copy
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy import sparse

from dea_pipeline.ledger.ledger import Ledger
from dea_pipeline.model.impact.convergence import require_convergence
from dea_pipeline.numerics.arrays import Array, ratio
from dea_pipeline.numerics.linear import solve_linear

# Above this share of filled entries, a dense copy repays its making over the products of one solve.
_DENSE_FROM = 0.25
# BLAS multiplies a block of this many entries by a few vectors without repacking it.
_BLOCK_ENTRIES = 150_000


class Shares:
    """A flow over each payer's revenue, negative entries and all. Products take a vector or a stack of them."""

    def __init__(self, flow: sparse.csr_array, revenue: Array, for_stacks: bool) -> None:
        self.flow, self.per_unit = flow, ratio(1.0, revenue)
        filled = flow.nnz > _DENSE_FROM * flow.shape[0] * flow.shape[1]
        self._dense = flow.toarray() if for_stacks and filled else None

    def spread(self, amounts: Array) -> Array:
        """What each payee receives when the payers' revenue changes by `amounts`."""
        return (amounts * self.per_unit) @ self.flow

    def gather(self, values: Array) -> Array:
        """Each payer's weighted sum of its payees' `values`."""
        return self._times(values) * self.per_unit

    def gather_absolute(self, values: Array) -> Array:
        """The same for one vector, with every share taken as positive."""
        gathered = self._times(values)
        payers, payees, amounts = self._negatives
        np.add.at(gathered, payers, -2 * amounts * values[payees])
        return gathered * np.abs(self.per_unit)

    def _times(self, values: Array) -> Array:
        if (dense := self._dense) is None:
            return (self.flow @ values.T).T
        if values.size == values.shape[-1]:
            return (dense @ values.ravel()).reshape(*values.shape[:-1], -1)
        rows = max(_BLOCK_ENTRIES // dense.shape[1], 1)
        return np.hstack([values @ dense[first : first + rows].T for first in range(0, len(dense), rows)])

    @cached_property
    def _negatives(self) -> tuple[Array, Array, Array]:
        places = np.flatnonzero(self.flow.data < 0)
        payers = np.searchsorted(self.flow.indptr, places, side="right") - 1
        return payers, self.flow.indices[places], self.flow.data[places]


class Circuit:
    """`inputs` is Z, `pay` W and `spending` C. Only inputs are bought (Type I) until it is `closed`.

    Making one checks that its rounds die out. `for_stacks` spends memory to speed up `embodied`.
    """

    def __init__(self, ledger: Ledger, for_stacks: bool = False) -> None:
        self.ledger, self.induced, self._for_stacks = ledger, False, for_stacks
        self.output = ledger.inflow("producer")
        self.inputs = Shares(ledger.matrix("domestic_intermediates"), self.output, for_stacks)
        self.pay = Shares(ledger.matrix("labor_compensation"), self.output, False)
        require_convergence(self)

    def closed(self) -> Self:
        """The circuit in which pay is spent too (Type II)."""
        closed = copy(self)
        closed.induced = True
        require_convergence(closed)
        return closed

    @cached_property
    def spending(self) -> Shares:
        flow = self.ledger.matrix("domestic_consumer_spending")
        return Shares(flow, self.ledger.inflow("consumer"), self._for_stacks)

    @property
    def cells(self) -> pd.DataFrame:
        return self.ledger.of_kind("producer")[["cell", "region", "industry"]]

    def shopping(self, output: Array) -> Array:
        """Sales to the consumers who are paid for making `output`."""
        return self.spending.spread(self.pay.spread(output))

    def onward(self, output: Array) -> Array:
        """The next round's output."""
        return self.inputs.spread(output) + (self.shopping(output) if self.induced else 0)

    def backward(self, values: Array) -> Array:
        """What a unit of each cell's output brings of `values` in the next round."""
        return self.inputs.gather(values) + (
            self.pay.gather(self.spending.gather(values)) if self.induced else 0
        )

    def backward_absolute(self, values: Array) -> Array:
        through_pay = self.pay.gather_absolute(self.spending.gather_absolute(values)) if self.induced else 0
        return self.inputs.gather_absolute(values) + through_pay

    def output_for(self, demand: Array) -> Array:
        """`demand` and all its later rounds."""
        return solve_linear(self.onward, demand, "Fixed-price impacts")

    def embodied(self, per_unit: Array) -> Array:
        """How much of each row of `per_unit`, (quantities, cells), a unit of each cell's output brings in all."""
        size = np.abs(per_unit).max(axis=-1, keepdims=True, initial=0)
        return size * solve_linear(self.backward, ratio(per_unit, size), "Fixed-price multipliers")
