"""The accounts of the nation and of its regions (sections V.D and V.E of the paper)."""

import pandas as pd

from dea_pipeline.analysis.sizes import log_population, population_or_nan, scatter_table
from dea_pipeline.ledger.balances import regional_balances
from dea_pipeline.ledger.catalogue import BALANCE_ITEMS, KINDS, MONEY_FLOWS, Kind, paid_by, received_by
from dea_pipeline.ledger.ledger import Ledger
from dea_pipeline.model.aggregation import summed
from dea_pipeline.numerics.arrays import ratio

GOVERNMENT_ITEMS = ("government_purchases", "benefits", "consumer_taxes", "producer_taxes", "net_government")
_REGIONAL_KINDS: tuple[Kind, ...] = ("consumer", "producer")


def aggregate_accounts(ledger: Ledger) -> pd.DataFrame:
    """`account, side, flow, value`: the inflows and outflows of the five kinds of cell."""
    rows = [
        (kind, side, flow, ledger.total(flow))
        for kind in KINDS
        for side, flows in (("inflow", received_by(kind)), ("outflow", paid_by(kind)))
        for flow in flows
    ]
    return ledger.labelled(pd.DataFrame(rows, columns=["account", "side", "flow", "value"]))


def region_accounts(ledger: Ledger) -> pd.DataFrame:
    """`region, account, side, flow, value`: the same for each region's consumers and producers."""
    sides = (("inflow", received_by, ledger.received), ("outflow", paid_by, ledger.paid))
    tables = [
        ledger.regions[["region"]].assign(
            account=kind, side=side, flow=flow, value=summed(ledger, kind, amounts(flow))
        )
        for kind in _REGIONAL_KINDS
        for side, flows, amounts in sides
        for flow in flows(kind)
    ]
    return ledger.labelled(pd.concat(tables, ignore_index=True))


def regional_economies(ledger: Ledger) -> pd.DataFrame:
    """Each region's `population`, `gdp`, five balance-of-payments items and dealings with the government.

    `gdp` is output less intermediates, so the regions add up to national GDP less consumers' product taxes.
    `producer_taxes` includes the surplus paid to government. `net_government` is purchases and benefits
    less both kinds of taxes.
    """

    def to_government(kind: Kind) -> list[str]:
        return [flow.name for flow in MONEY_FLOWS if (flow.payer, flow.payee) == (kind, "government")]

    def from_government(kind: Kind) -> list[str]:
        return [flow.name for flow in MONEY_FLOWS if (flow.payer, flow.payee) == ("government", kind)]

    benefits, purchases = (summed(ledger, k, ledger.received(*from_government(k))) for k in _REGIONAL_KINDS)
    on_consumers, on_producers = (summed(ledger, k, ledger.paid(*to_government(k))) for k in _REGIONAL_KINDS)
    government = purchases, benefits, on_consumers, on_producers
    net = purchases + benefits - on_consumers - on_producers
    balances = regional_balances(ledger)
    table = ledger.regions[["region", "name"]].assign(
        population=population_or_nan(ledger),
        gdp=summed(ledger, "producer", ledger.value_added()),
        **{item: balances[item] for item in BALANCE_ITEMS},
        **dict(zip(GOVERNMENT_ITEMS, (*government, net), strict=True)),
    )
    return ledger.labelled(table)


def regional_gradients(ledger: Ledger) -> pd.DataFrame:
    """Binned scatters of each `item` in percent of regional GDP on log population, weighted by GDP."""
    regions = regional_economies(ledger)
    gdp, sizes = regions["gdp"].to_numpy(), log_population(ledger)
    tables = [
        scatter_table(sizes, 100 * ratio(regions[item], gdp), gdp).assign(item=item)
        for item in (*BALANCE_ITEMS, *GOVERNMENT_ITEMS)
    ]
    return ledger.labelled(pd.concat(tables, ignore_index=True))
