"""The facts, against sums over the ledger's long table of flows."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from dea_pipeline.analysis.concentration import concentration, region_flows
from dea_pipeline.analysis.gravity.pair_grid import BILATERAL
from dea_pipeline.analysis.network import cell_network, network_links
from dea_pipeline.analysis.outlines import region_outlines
from dea_pipeline.analysis.regional import (
    aggregate_accounts,
    region_accounts,
    regional_economies,
    regional_gradients,
)
from dea_pipeline.analysis.spending import spending_abroad, spending_toward_cities
from dea_pipeline.ledger.catalogue import BALANCE_ITEMS
from dea_pipeline_tests.analysis.economies import random_ledger

SPENDING = "domestic_consumer_spending"


def rows_of(ledger, flows):
    """Flows summed by pair of cells, with the region and industry of each end."""
    rows = ledger.flows(flows).astype({"payer": str, "payee": str})
    rows = rows.groupby(["payer", "payee"], as_index=False)["value"].sum()
    cells = ledger.cells.set_index("cell")[["region", "industry"]]
    return rows.join(cells.add_prefix("payer_"), on="payer").join(cells.add_prefix("payee_"), on="payee")


@pytest.fixture
def peopled(awkward):
    cells = awkward.cells.assign(persons=np.arange(1.0, len(awkward.cells) + 1) ** 2)
    return replace(awkward, cells=cells)


@pytest.mark.parametrize("flow", BILATERAL)
def test_concentration_and_flows_between_regions(flow):
    ledger = random_ledger()
    before = {name: matrix.copy() for name, matrix in ledger.matrices.items()}
    found, rows = concentration(ledger).set_index("flow").loc[flow], rows_of(ledger, BILATERAL[flow].flows)
    total, local = rows["value"].sum(), rows.query("payer_region == payee_region")["value"].sum()
    assert found["pairs_with_flow"] == len(rows)
    assert found["within_region_share"] == pytest.approx(local / total)
    for percent in (1, 10):
        largest = rows["value"].nlargest(int(found["pairs"]) * percent // 100).sum()
        assert found[f"top_{percent}_percent_share"] == pytest.approx(largest / total)
    between = region_flows(ledger).query("flow == @flow").set_index(["payer_region", "payee_region"])
    wanted = rows.groupby(["payer_region", "payee_region"])["value"].sum()
    assert between["value"].to_dict() == pytest.approx(wanted.to_dict())
    assert all((ledger.matrices[name] != matrix).nnz == 0 for name, matrix in before.items())


@pytest.mark.parametrize("industry", [None, "s2"])
def test_spending_toward_cities_is_the_regression_on_payments(industry):
    ledger = random_ledger()
    rows, bins = rows_of(ledger, SPENDING), spending_toward_cities(ledger)
    rows = rows[rows["payee_industry"] == industry] if industry else rows
    bins = bins[bins["industry"] == industry] if industry else bins[bins["industry"].isna()]
    size = np.log(ledger.regions.set_index("region")["population"])
    home, shop = rows["payer_region"].map(size), rows["payee_region"].map(size)
    assert bins["slope"].iloc[0] == pytest.approx(np.polyfit(home, shop, 1, w=np.sqrt(rows["value"]))[0])
    assert bins["weight"] @ bins["y"] == pytest.approx(np.average(shop, weights=rows["value"]))


def test_spending_abroad_by_spending_per_head(peopled):
    paid = peopled.flows().astype({"payer": str}).groupby(["payer", "flow"])["value"].sum().unstack()
    adults = peopled.of_kind("consumer").set_index("cell")["persons"]
    total = paid.loc[adults.index, [SPENDING, "foreign_consumer_spending", "consumer_product_taxes"]].sum(
        axis=1
    )
    share = 100 * paid.loc[adults.index, "foreign_consumer_spending"] / total
    reference = sm.WLS(share, sm.add_constant(np.log(total / adults).to_numpy()), adults).fit()
    bins = spending_abroad(peopled).query("against == 'log_spending_per_head'")
    assert bins["slope"].iloc[0] == pytest.approx(reference.params.iloc[1])


def test_every_account_balances(awkward):
    for table, keys in ((aggregate_accounts, ["account"]), (region_accounts, ["region", "account"])):
        sides = table(awkward).pivot_table("value", keys, "side", aggfunc="sum")
        assert (sides["inflow"] > 0).all()
        np.testing.assert_allclose(sides["inflow"], sides["outflow"], rtol=1e-8)


def test_regions_add_up_to_the_nation(peopled):
    regions = regional_economies(peopled)
    assert regions["gdp"].sum() == pytest.approx(peopled.gdp() - peopled.total("consumer_product_taxes"))
    np.testing.assert_allclose(regions[list(BALANCE_ITEMS)].sum(axis=1) / regions["gdp"], 0, atol=1e-8)
    # What the government does not return to the regions, it saves or spends abroad.
    kept = peopled.total("government_net_saving", "government_imports")
    assert regions["net_government"].sum() == pytest.approx(-kept)
    bins = regional_gradients(peopled).query("item == 'benefits'")
    assert bins["weight"] @ bins["y"] == pytest.approx(100 * regions["benefits"].sum() / regions["gdp"].sum())


def test_without_people_the_gradients_are_empty(plain):
    bare = replace(plain, cells=plain.cells[["cell", "kind", "region", "industry"]])
    assert all(table(bare).empty for table in (spending_toward_cities, spending_abroad, regional_gradients))
    assert regional_economies(bare)["population"].isna().all()


def test_links_are_the_five_largest_outflows_and_the_largest_inflow():
    ledger = random_ledger()
    rows = (
        rows_of(ledger, list(ledger.matrices)).query("payer != payee").sort_values("value", ascending=False)
    )
    wanted = pd.concat([rows.groupby("payer").head(5), rows.groupby("payee").head(1)])
    found = network_links(ledger).set_index(["payer", "payee"])["value"]
    assert found.to_dict() == pytest.approx(wanted.set_index(["payer", "payee"])["value"].to_dict())


def test_the_layout_draws_a_region_together_and_repeats():
    pytest.importorskip("fa2")
    ledger = random_ledger()
    cells, _ = cell_network(ledger)
    places = cells[["x", "y"]]
    assert (places - places.groupby(cells["region"]).transform("mean")).var().sum() < places.var().sum() / 4
    pd.testing.assert_frame_equal(cells, cell_network(ledger)[0])


def test_outlines_are_thinned_and_wound_for_plotly():
    turn = np.linspace(0, 2 * np.pi, 20_000)
    rings = [
        ("big", False, 10, 1),
        ("big", True, 10, 0.3),
        ("big", False, 12, 1e-5),
        ("tiny", False, 13, 1e-3),
    ]
    vertices = pd.concat(
        pd.DataFrame({"lon": lon + radius * np.cos(turn), "lat": 50 + radius * np.sin(turn)}).assign(
            region=region, ring=number, hole=hole
        )
        for number, (region, hole, lon, radius) in enumerate(rings)
    )
    shapes = {
        row.region: json.loads(row.geometry)["coordinates"] for row in region_outlines(vertices).itertuples()
    }
    ((outer, hole),), ((tiny,),) = shapes["big"], shapes["tiny"]
    areas = [np.trapezoid(*np.array(ring).T) for ring in (outer, hole, tiny)]
    assert areas == pytest.approx([-np.pi, np.pi * 0.09, -np.pi * 1e-6], rel=0.05)
    assert len(outer) < 2000
