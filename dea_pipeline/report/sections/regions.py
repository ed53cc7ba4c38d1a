"""Regional GDP, balances of payments and dealings with the government."""

from collections.abc import Iterator

import pandas as pd

from dea_pipeline.ledger.catalogue import BALANCE_ITEMS
from dea_pipeline.report.blocks import Block, Chart, Finding, Heading, Section, Text
from dea_pipeline.report.figures import binned
from dea_pipeline.report.maps import region_map
from dea_pipeline.report.results import Results
from dea_pipeline.report.wording import BALANCE_NAMES, BY_POPULATION, NO_POPULATION, trend

_ECONOMIES, _GRADIENTS = "results/regional_economies", "results/regional_gradients"
_UNIT = "% of regional GDP"
_NAMES = BALANCE_NAMES | {
    "government_purchases": "Purchases",
    "benefits": "Benefits",
    "consumer_taxes": "From consumers",
    "producer_taxes": "From producers",
    "net_government": "Both, less revenue",
}
_GOVERNMENT_CHARTS = {
    "government_outlays_by_population": (
        "Outlays, by size of region",
        ("government_purchases", "benefits", "net_government"),
    ),
    "taxes_by_population": ("Revenue, by size of region", ("consumer_taxes", "producer_taxes")),
}
_BANDS = "Regions weighted by GDP, in up to 20 bins. Bands: 95%, robust."


def build(results: Results) -> Iterator[Block]:
    regions = results[_ECONOMIES].set_index("region")
    gdp = regions["gdp"].where(regions["gdp"] > 0)
    yield Text(
        "A region's five balances add to zero. It trades with other countries and with the rest of its own, "
        "its residents earn elsewhere, it receives benefits and pays taxes, and it borrows the remainder. "
        "A positive figure is a net inflow."
    )
    yield _gdp_map(results, regions)
    for item in BALANCE_ITEMS:
        drawn = region_map(results, 100 * regions[item] / gdp, _UNIT, centred=True, height=310)
        yield Chart(f"{item}_map", _NAMES[item], drawn, caveat=_caveat(results), width="third")
    if results[_GRADIENTS].empty:
        yield Text(NO_POPULATION, warning=True)
    else:
        yield Heading("Balances and the size of regions")
        yield from _balances_by_size(results)

    yield Heading("The government")
    drawn = region_map(results, 100 * regions["net_government"] / gdp, _UNIT, centred=True, height=330)
    caption = "Purchases and benefits, less taxes, contributions and the surplus paid to government."
    caveat = results.caveat("domestic_government_spending", "They are placed by weights, not by records.")
    yield Chart("net_government_map", "Net flow from government", drawn, caption, caveat, "third")
    if not results[_GRADIENTS].empty:
        for name, (title, items) in _GOVERNMENT_CHARTS.items():
            drawn = binned(_series(results, *items), BY_POPULATION, _UNIT)
            yield Chart(name, title, drawn, _BANDS, caveat, "third")


def _caveat(results: Results) -> str:
    placed = results.caveat("producer_exports", "A region's trade and GDP reflect its mix of industries.")
    return f"{placed} {results.model_caveat()}".strip()


def _gdp_map(results: Results, regions: pd.DataFrame) -> Chart:
    per_head = regions["population"].notna().any()
    amounts = regions["gdp"] / regions["population"] if per_head else regions["gdp"]
    scale, unit = results.unit(amounts.median())
    drawn = region_map(results, amounts / scale, unit, height=310)
    return Chart(
        "gdp_map", "GDP per resident" if per_head else "GDP", drawn, caveat=_caveat(results), width="third"
    )


def _series(results: Results, *items: str) -> dict[str, pd.DataFrame]:
    bins = results[_GRADIENTS]
    return {_NAMES[item]: bins[bins["item"] == item] for item in items}


def _moves(results: Results, item: str) -> str:
    bins = _series(results, item)[_NAMES[item]]
    return trend(bins, "{} points of GDP higher", "{} points of GDP lower", "not clearly different")


def _balances_by_size(results: Results) -> Iterator[Block]:
    yield Finding(
        f"In a region ten times as large, the trade surplus with other countries is "
        f"{_moves(results, 'external_trade')}, that with the rest of the country is "
        f"{_moves(results, 'internal_trade')}, and the net flow from government is "
        f"{_moves(results, 'net_government')}.",
        results.assumed("domestic_intermediates", "domestic_consumer_spending"),
    )
    trade = binned(_series(results, *BALANCE_ITEMS[:2]), BY_POPULATION, _UNIT)
    caption = f"Internal trade includes sales to government and for investment. {_BANDS}"
    yield Chart("trade_by_population", "Trade surpluses, by size of region", trade, caption, _caveat(results))
    others = binned(_series(results, *BALANCE_ITEMS[2:]), BY_POPULATION, _UNIT)
    yield Chart(
        "other_balances_by_population",
        "The other three balances, by size of region",
        others,
        _BANDS,
        _caveat(results),
    )


SECTION = Section("regions", "Regional balances", 40, build, needs=(_ECONOMIES, _GRADIENTS))
