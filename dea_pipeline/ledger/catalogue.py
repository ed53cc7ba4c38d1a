"""The 33 flows. Assets, checks, identities, exports and the manual all follow this table."""

from dataclasses import dataclass
from typing import Literal, get_args

from dea_pipeline.errors import InputError, suggest

Kind = Literal["consumer", "producer", "government", "rest_of_world", "capital"]
KINDS: tuple[Kind, ...] = get_args(Kind)
NATIONAL_KINDS: tuple[Kind, ...] = ("government", "rest_of_world", "capital")

Balance = Literal["external_trade", "internal_trade", "factor_payments", "transfers", "borrowing"]
BALANCE_ITEMS: tuple[Balance, ...] = get_args(Balance)


@dataclass(frozen=True)
class Flow:
    number: int
    name: str
    payer: Kind
    payee: Kind
    sna: str
    dataset: str
    """The asset that holds it."""
    balance_item: Balance | None
    """Its place in a region's balance of payments; None if it touches no region's money."""
    label: str
    residual: bool = False
    """Whatever balances its payer's account."""
    in_kind: bool = False
    """No money moves, so it stays out of every identity."""


_C: Kind = "consumer"
_P: Kind = "producer"
_G: Kind = "government"
_W: Kind = "rest_of_world"
_K: Kind = "capital"

# fmt: off
_FLOWS = (
    Flow(1, "domestic_consumer_spending", _C, _P, "P.3", "spending_matrix", "internal_trade",
         "Domestic consumer spending"),
    Flow(2, "foreign_consumer_spending", _C, _W, "P.3", "foreign_spending", "external_trade",
         "Consumer spending abroad"),
    Flow(3, "consumer_product_taxes", _C, _G, "D.21", "consumer_product_taxes", "transfers",
         "Consumers' product taxes"),
    Flow(4, "consumer_non_product_taxes", _C, _G, "D.5", "consumer_taxes", "transfers",
         "Income and wealth taxes"),
    Flow(5, "consumer_social_contributions", _C, _G, "D.61", "consumer_taxes", "transfers",
         "Social contributions"),
    Flow(6, "consumer_interest_paid", _C, _K, "D.41", "consumer_interest_and_transfers", "borrowing",
         "Interest paid by consumers"),
    Flow(7, "consumer_resource_rents_paid", _C, _K, "D.45", "consumer_interest_and_transfers",
         "factor_payments", "Resource rents paid by consumers"),
    Flow(8, "consumer_other_transfers_paid", _C, _K, "D.7", "consumer_interest_and_transfers", "borrowing",
         "Other transfers paid by consumers"),
    Flow(9, "consumer_saving", _C, _K, "B.8g", "consumer_saving", "borrowing",
         "Consumer saving", residual=True),
    Flow(10, "labor_compensation", _P, _C, "D.1", "labor_compensation", "factor_payments",
         "Labor compensation"),
    Flow(11, "mixed_income", _P, _C, "B.3g", "profit_income", "factor_payments",
         "Mixed income"),
    Flow(12, "dividends", _P, _C, "D.42", "profit_income", "factor_payments",
         "Dividends"),
    Flow(13, "housing_surplus", _P, _C, "B.2g", "profit_income", "factor_payments",
         "Surplus of owner-occupied housing"),
    Flow(14, "social_benefits", _G, _C, "D.62", "benefits", "transfers",
         "Social benefits"),
    Flow(15, "pension_adjustment", _G, _C, "D.8", "benefits", "transfers",
         "Adjustment for pension entitlements"),
    Flow(16, "consumer_interest_received", _K, _C, "D.41", "consumer_interest_and_transfers", "borrowing",
         "Interest received by consumers"),
    Flow(17, "pension_investment_income", _K, _C, "D.44", "consumer_interest_and_transfers", "borrowing",
         "Pension investment income"),
    Flow(18, "consumer_resource_rents_received", _K, _C, "D.45", "consumer_interest_and_transfers",
         "factor_payments", "Resource rents received by consumers"),
    Flow(19, "consumer_other_transfers_received", _K, _C, "D.7", "consumer_interest_and_transfers",
         "borrowing", "Other transfers received by consumers"),
    Flow(20, "domestic_intermediates", _P, _P, "P.2", "intermediates", "internal_trade",
         "Domestic intermediates"),
    Flow(21, "government_dividends_and_surplus", _P, _G, "D.42", "government_surplus", "factor_payments",
         "Dividends and surplus paid to government"),
    Flow(22, "producer_product_taxes", _P, _G, "D.21", "producer_taxes", "transfers",
         "Producers' product taxes"),
    Flow(23, "producer_net_other_taxes", _P, _G, "D.29+D.5+D.62+D.8-D.39-D.61", "producer_taxes", "transfers",
         "Producers' other taxes, net"),
    Flow(24, "producer_net_saving", _P, _K, "B.8g+net(D.4,D.7)", "producer_saving", "borrowing",
         "Producers' net interest, transfers and saving", residual=True),
    Flow(25, "producer_imports", _P, _W, "P.7", "producer_imports", "external_trade",
         "Producers' imports"),
    Flow(26, "domestic_government_spending", _G, _P, "P.3", "government_spending", "internal_trade",
         "Government purchases"),
    Flow(27, "domestic_capital_spending", _K, _P, "P.5", "capital_spending", "internal_trade",
         "Investment purchases"),
    Flow(28, "producer_exports", _W, _P, "P.6", "exports", "external_trade",
         "Exports"),
    Flow(29, "government_imports", _G, _W, "P.7", "government_imports", None,
         "Government imports"),
    Flow(30, "government_net_saving", _G, _K, "B.8g+net(D.4,D.7)", "government_saving", None,
         "Government's net interest, transfers and saving", residual=True),
    Flow(31, "capital_imports", _K, _W, "P.7", "capital_imports_and_trade_balance", None,
         "Investment imports"),
    Flow(32, "trade_balance", _K, _W, "P.6-P.7", "capital_imports_and_trade_balance", None,
         "Trade balance", residual=True),
    Flow(33, "government_output_consumed", _G, _C, "P.3", "government_output_consumed", None,
         "Government output consumed, in kind", in_kind=True),
)
# fmt: on

FLOWS: dict[str, Flow] = {flow.name: flow for flow in _FLOWS}
MONEY_FLOWS = tuple(flow for flow in _FLOWS if not flow.in_kind)
PROFIT_INCOME = ("mixed_income", "dividends", "housing_surplus")


def flow_named(name: str, where: str = "") -> Flow:
    if name not in FLOWS:
        raise InputError(f"{where}{': ' if where else ''}unknown flow '{name}'. {suggest(name, FLOWS)}")
    return FLOWS[name]


def paid_by(kind: Kind) -> list[str]:
    return [flow.name for flow in MONEY_FLOWS if flow.payer == kind]


def closing(flow: Flow) -> tuple[list[str], list[str]]:
    """The flows that a residual closes: it equals the first list's sum less the second's.

    The trade balance closes the rest of the world's account. Capital's then closes by itself, which leaves
    the checks something to find.
    """
    kind = flow.payee if flow.payer == "capital" else flow.payer
    inflows, outflows = (
        [name for name in side(kind) if name != flow.name] for side in (received_by, paid_by)
    )
    return (inflows, outflows) if kind == flow.payer else (outflows, inflows)


def received_by(kind: Kind) -> list[str]:
    return [flow.name for flow in MONEY_FLOWS if flow.payee == kind]
