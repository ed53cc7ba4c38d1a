"""Identities that sum over many cells: GDP three ways, and each region's balance of payments."""

import numpy as np
import pandas as pd

from dea_pipeline.ledger.catalogue import BALANCE_ITEMS, MONEY_FLOWS, NATIONAL_KINDS, paid_by
from dea_pipeline.ledger.ledger import Ledger

_INPUTS = ("domestic_intermediates", "producer_imports")
_FINAL_SPENDING = (
    "domestic_consumer_spending",
    "foreign_consumer_spending",
    "consumer_product_taxes",
    "domestic_government_spending",
    "government_imports",
    "domestic_capital_spending",
    "capital_imports",
    "trade_balance",
)


def gdp_three_ways(ledger: Ledger) -> dict[str, float]:
    incomes = [flow for flow in paid_by("producer") if flow not in _INPUTS]
    return {
        "production": ledger.gdp(),
        "income": ledger.total(*incomes, "consumer_product_taxes"),
        "expenditure": ledger.total(*_FINAL_SPENDING),
    }


def regional_balances(ledger: Ledger) -> pd.DataFrame:
    """`region`, its net inflow under each of `BALANCE_ITEMS`, and the `gross` flows behind them."""
    count = len(ledger.regions)
    columns = {name: np.zeros(count) for name in (*BALANCE_ITEMS, "gross")}
    for flow in MONEY_FLOWS:
        sides = ((flow.payee, ledger.received(flow.name)), (flow.payer, -ledger.paid(flow.name)))
        for kind, amounts in sides:
            if flow.balance_item and kind not in NATIONAL_KINDS:
                regions = ledger.positions(kind, "region")
                columns[flow.balance_item] += np.bincount(regions, amounts, count)
                columns["gross"] += np.bincount(regions, np.abs(amounts), count)
    return pd.DataFrame({"region": ledger.regions["region"], **columns})
