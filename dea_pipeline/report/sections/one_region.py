"""A region of the reader's choice: where its residents spend and earn, and its account."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from dea_pipeline.ledger.catalogue import BALANCE_ITEMS, FLOWS
from dea_pipeline.numerics.arrays import Array, shares
from dea_pipeline.report.blocks import Block, Chart, Section, Widget
from dea_pipeline.report.maps import colour_ticks, region_map
from dea_pipeline.report.results import Results
from dea_pipeline.report.wording import ACCOUNT_NAMES, BALANCE_NAMES, SIDE_NAMES, number

_FLOWS, _ACCOUNTS, _ECONOMIES = (
    "results/region_flows",
    "results/region_accounts",
    "results/regional_economies",
)
_DARKEST_PERCENT = 5
_MOST_SHARES = 150_000
"""For each map. Beyond it a region keeps only its largest shares, so that the page stays small."""
_MAPS = {
    "spending": ("Where residents spend", "% of their domestic spending", "domestic_consumer_spending"),
    "labor": ("Where residents earn", "% of their labor compensation", "labor_compensation"),
}


def build(results: Results) -> Iterator[Block]:
    economies = results[_ECONOMIES].set_index("region").reindex(results.region_names.index)
    sizes = economies["population"] if economies["population"].notna().any() else economies["gdp"]
    first = economies.index.get_loc(results.region or sizes.idxmax())
    percents = {flow: _percents(results, flow) for flow in _MAPS}
    scale, unit = results.unit(economies["gdp"].quantile(0.1) / 100)
    names = results.region_names.tolist()
    data = {
        "names": names,
        "first": first,
        "facts": [_facts(results, row) for row in economies.itertuples()],
        "shares": {flow: _largest(table) for flow, table in percents.items()},
        "accounts": _accounts(results, economies, scale),
        "unit": unit,
        "order": sorted(range(len(names)), key=lambda place: names[place].casefold()),
    }
    yield Widget("picker.html.j2", data)
    darkest = min(100, max(_DARKEST_PERCENT, round(500 / len(names))))
    for flow, (title, measure, source) in _MAPS.items():
        if results.geography.mappable:
            drawn = region_map(
                results, pd.Series(percents[flow][first], economies.index), measure, height=420
            )
            # Most shares are tiny, so most of the colours go to the low end.
            colours = drawn["layout"]["coloraxis"]
            steps = [(place**2, colour) for place, colour in colours["colorscale"]]
            colours |= {"cmin": 0, "cmax": darkest, "colorscale": steps}
            colours["colorbar"] |= colour_ticks(pd.Series([100.0]), 0, darkest)
            caption = "Click a region to choose it."
            caveat = results.caveat(source)
            yield Chart(f"region_{flow}_map", f"{title}: {names[first]}", drawn, caption, caveat)
    titles = {flow: (title, measure) for flow, (title, measure, _) in _MAPS.items()}
    yield Widget("region_tables.html.j2", {"lists": titles, "accounts": data["accounts"], "unit": unit})


def _percents(results: Results, flow: str) -> Array:
    """(home region, other region) shares."""
    rows, codes = results[_FLOWS][results[_FLOWS]["flow"] == flow], results.region_names.index
    table = np.zeros((len(codes), len(codes)))
    table[codes.get_indexer(rows["payer_region"]), codes.get_indexer(rows["payee_region"])] = rows["value"]
    return 100 * shares(table if flow == "spending" else table.T, axis=1)


def _largest(percents: Array) -> list[tuple[list[int], list[float]]]:
    """For each region, the others by falling share, and the shares."""
    rounded = percents.round(2)
    ranks = np.argsort(-percents, axis=1, kind="stable")[:, : _MOST_SHARES // len(percents)]
    kept = [places[row[places] != 0] for row, places in zip(rounded, ranks, strict=True)]
    return [(places.tolist(), row[places].tolist()) for row, places in zip(rounded, kept, strict=True)]


def _facts(results: Results, region: Any) -> str:
    people = f"Population {number(region.population)} · " if region.population > 0 else ""
    return f"{people}GDP {results.money(region.gdp)}"


def _accounts(results: Results, economies: pd.DataFrame, scale: float) -> list[dict[str, Any]]:
    """Three tables, whose every line has a label, whether it is a total, and a figure for each region."""

    def line(name: str, amounts: pd.Series, total: bool = False) -> dict[str, Any]:
        return {"label": name, "total": total, "figures": [number(x / scale) for x in amounts.tolist()]}

    wide = results[_ACCOUNTS].pivot(index="region", columns=["account", "side", "flow"], values="value")
    tables = []
    for kind in ("consumer", "producer"):
        lines = []
        for side, heading in SIDE_NAMES.items():
            flows = wide[kind][side].reindex(economies.index)
            lines.append(line(heading, flows.sum(axis=1), total=True))
            lines += [line(FLOWS[flow].label, flows[flow]) for flow in flows]
        tables.append({"title": f"Its {ACCOUNT_NAMES[kind].lower()}", "lines": lines})
    balance = [line(BALANCE_NAMES[item], economies[item]) for item in BALANCE_ITEMS]
    balance.append(line("Sum", economies[list(BALANCE_ITEMS)].sum(axis=1), True))
    return [*tables, {"title": "Its balance of payments", "lines": balance}]


SECTION = Section("one-region", "One region at a time", 45, build, needs=(_FLOWS, _ACCOUNTS, _ECONOMIES))
