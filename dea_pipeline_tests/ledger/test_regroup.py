from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from dea_pipeline import InputError, load_ledger, regroup
from dea_pipeline.ledger.checks import check_accounts
from dea_pipeline.ledger.manifest import Manifest
from dea_pipeline_tests.support import FIXTURES

NORTH = {"r0": "Nørre", "r1": "Nørre", "r2": "South"}


@pytest.fixture(scope="module")
def full(awkward):
    """With every optional table."""
    codes = ["r0", "r1", "r2"]
    consumers = awkward.of_kind("consumer")["cell"]
    km = [1.0, 10, 100, 10, 1, 60, 100, 60, 1]
    tables = {
        "regions": pd.DataFrame(
            {
                "region": codes,
                "name": ["Ash", "Birch", "Cedar"],
                "lon": [10.0, 14, 9],
                "lat": [50.0, 54, 40],
                "population": [300.0, 100, 50],
                "aliases": ["Ask", None, "Ceder"],
            }
        ),
        "industries": pd.DataFrame({"industry": ["s0", "s1", "s2"], "role": ["work", "work", "student"]}),
        "distances": pd.DataFrame({"origin": np.repeat(codes, 3), "destination": codes * 3, "km": km}),
        "national_totals": awkward.totals()[["flow", "value"]],
        "provenance": pd.DataFrame(
            {"flow": ["dividends"], "method": "modelled", "sources": "residents", "scale_factor": 1.0}
        ),
        "margins": pd.DataFrame(
            {
                "flow": "domestic_consumer_spending",
                "side": "payer",
                "cell": consumers,
                "value": awkward.paid("domestic_consumer_spending"),
            }
        ),
    }
    cells = awkward.cells.assign(persons=np.where(awkward.cells["kind"] == "consumer", 10.0, np.nan))
    return replace(awkward, cells=cells, tables=tables, manifest=Manifest(vintage="abc", synthetic=True))


def blocking_failures(ledger):
    return [result.name for result in check_accounts(ledger) if result.blocks and not result.passed]


def test_flows_equal_a_group_by_on_the_raw_rows(awkward):
    industries = {"s0": "goods", "s2": "goods"}
    grouped = regroup(awkward, regions=NORTH, industries=industries)

    cells = pd.read_csv(FIXTURES / "awkward/cells.csv", index_col="cell")
    label = (
        cells["kind"].str[0] + "_" + cells["region"].map(NORTH) + "_" + cells["industry"].replace(industries)
    )
    label = label.fillna(cells.index.to_series())
    rows = pd.read_csv(FIXTURES / "awkward/flows.csv")
    wanted = rows.groupby(["flow", rows["payer"].map(label), rows["payee"].map(label)])["value"].sum()
    found = grouped.flows().set_index(["flow", "payer", "payee"])["value"]
    assert found.to_dict() == pytest.approx(wanted[wanted != 0].to_dict())


@pytest.mark.parametrize("seed", range(4))
def test_any_grouping_keeps_totals_and_identities(full, seed, tmp_path):
    random = np.random.default_rng(seed)
    regions = {code: f"g{random.integers(2)}" for code in full.regions["region"]}
    industries = {code: f"g{random.integers(3)}" for code in full.industries["industry"]}
    regroup(full, regions=regions, industries=industries).save(tmp_path / "new")
    grouped = load_ledger(tmp_path / "new")

    pd.testing.assert_frame_equal(grouped.totals(), full.totals())
    assert len(check_accounts(grouped)) == len(check_accounts(full))
    assert blocking_failures(grouped) == []
    assert grouped.cells["persons"].sum() == full.cells["persons"].sum()


def test_regions_get_weighted_centres_and_distances(full):
    grouped = regroup(full, regions={"Nørre": ["Ash", "r1"]})
    assert grouped.regions.fillna("").to_numpy().tolist() == [
        ["Nørre", "Nørre", 11.0, 51.0, 400.0, ""],
        ["r2", "Cedar", 9.0, 40.0, 50.0, "Ceder"],
    ]
    within = (9 * 1 + 2 * 3 * 10 + 1 * 1) / 16
    np.testing.assert_allclose(grouped.distances(), [[within, 90], [90, 1]])
    assert grouped.synthetic and grouped.provenance.equals(full.provenance)
    assert grouped.manifest.vintage not in (None, "abc")
    assert "3 regions into 2" in grouped.manifest.notes[-1]


def test_a_role_survives_only_where_members_share_it(full):
    def roles(*members):
        return regroup(full, industries={"g": members}).industries["role"].fillna("").tolist()

    assert roles("s0", "s1") == ["work", "student", ""]
    assert roles("s1", "s2") == ["work", "", ""]


def test_a_margin_that_covers_part_of_a_group_is_dropped(full):
    partial = replace(full, tables={**full.tables, "margins": full.tables["margins"].iloc[1:]})
    assert blocking_failures(regroup(partial, regions=NORTH)) == []


def test_no_grouping_changes_nothing(full):
    pd.testing.assert_frame_equal(regroup(full).flows(), full.flows())


def test_cells_whose_new_names_collide_stay_apart(plain):
    grouped = regroup(plain, regions={"r0": "a_b", "r1": "a"}, industries={"s0": "c", "s1": "b_c"})
    assert grouped.cells["cell"].nunique() == len(plain.cells)


@pytest.mark.parametrize(
    ("regions", "message"),
    [
        ({"Birhc": "A"}, "Did you mean 'Birch'"),
        ({"A": ["r0"], "B": ["Ash"]}, "already in another group"),
        ({"r0": "r1"}, "has the code of a region that is not listed"),
        ({"r0": None}, "'group' is empty"),
        (pd.DataFrame({"region": ["r0", "r1"], "group": "A", "group_name": ["x", "y"]}), "another name"),
        (pd.DataFrame({"region": ["r0"]}), "no column 'group'"),
        (["r0"], "must be a dict"),
    ],
)
def test_a_faulty_concordance_is_refused(full, regions, message):
    with pytest.raises(InputError, match=message):
        regroup(full, regions=regions)


def test_the_command_keeps_the_groups_names(dea, tmp_path):
    (tmp_path / "groups.csv").write_bytes("Region;Group;Group name\nR0;01;Øst\nr1;01;Øst\n".encode("cp1252"))
    run = dea("regroup", FIXTURES / "plain", "--regions", tmp_path / "groups.csv", "--out", tmp_path / "new")
    assert run.status == 0 and "left as they were: r2" in run.out
    assert load_ledger(tmp_path / "new").regions.to_numpy().tolist() == [["01", "Øst"], ["r2", "r2"]]

    onto_itself = dea(
        "regroup", tmp_path / "new", "--regions", tmp_path / "groups.csv", "--out", tmp_path / "new"
    )
    assert onto_itself.status == 2 and "would be lost" in onto_itself.err
    assert dea("regroup", FIXTURES / "plain", "--out", tmp_path / "other").status == 2
