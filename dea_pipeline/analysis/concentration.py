"""How local and how concentrated the flows between cells are (section V.A of the paper)."""

from functools import reduce
from operator import add

import numpy as np
import pandas as pd

from dea_pipeline.analysis.gravity.pair_grid import BILATERAL
from dea_pipeline.ledger.catalogue import FLOWS
from dea_pipeline.ledger.ledger import Ledger
from dea_pipeline.model.aggregation import members


def region_flows(ledger: Ledger) -> pd.DataFrame:
    """`flow, payer_region, payee_region, value` for the four kinds of flow between cells."""
    codes, tables = ledger.regions["region"], []
    for number, bilateral in enumerate(BILATERAL.values()):
        about = FLOWS[bilateral.flows[0]]
        payers, payees = members(ledger, about.payer), members(ledger, about.payee)
        between = sum((payers @ ledger.matrix(name)).toarray() for name in bilateral.flows) @ payees.T
        rows, columns = np.nonzero(between)
        table = {
            "flow": pd.Categorical.from_codes(np.full(len(rows), number), list(BILATERAL)),
            "payer_region": pd.Categorical.from_codes(rows, codes),
            "payee_region": pd.Categorical.from_codes(columns, codes),
            "value": between[rows, columns],
        }
        tables.append(pd.DataFrame(table))
    return ledger.labelled(pd.concat(tables, ignore_index=True))


def concentration(ledger: Ledger, between: pd.DataFrame | None = None) -> pd.DataFrame:
    """For each kind of flow, its `total`, the cell `pairs` it could join and its `pairs_with_flow`.

    The shares are those that stay within a region, and that the largest 1% and 10% of all pairs carry. The
    last two count only positive entries. `between` is `region_flows(ledger)`, if already at hand.
    """
    between = region_flows(ledger) if between is None else between
    local = between[between["payer_region"] == between["payee_region"]]
    rows = []
    for flow, bilateral in BILATERAL.items():
        matrix = reduce(add, sorted(map(ledger.matrix, bilateral.flows), key=lambda part: part.nnz))
        total, pairs = ledger.total(*bilateral.flows), matrix.shape[0] * matrix.shape[1]
        row = {"flow": flow, "total": total, "pairs": pairs, "pairs_with_flow": np.count_nonzero(matrix.data)}
        row["within_region_share"] = local["value"][local["flow"] == flow].sum() / total if total else np.nan
        largest = np.maximum(matrix.data, 0, out=matrix.data if len(bilateral.flows) > 1 else None)
        positive = largest.sum()
        for percent in (10, 1):
            if (rest := len(largest) - max(1, pairs * percent // 100)) > 0:
                largest.partition(rest)
                largest = largest[rest:]
            row[f"top_{percent}_percent_share"] = largest.sum() / positive if positive else np.nan
        rows.append(row)
    return ledger.labelled(pd.DataFrame(rows))
