"""Every check sees a fault that is planted for it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from dea_pipeline import check
from dea_pipeline.ledger.balances import gdp_three_ways, regional_balances
from dea_pipeline.ledger.checks import CHECKS
from dea_pipeline_tests.support import FIXTURES, writable_copy


def changed(ledger, **additions):
    """The ledger with amounts added at `flow={(payer, payee): amount}`."""
    matrices = dict(ledger.matrices)
    for flow, amounts in additions.items():
        matrix = matrices[flow].tolil()
        for place, amount in amounts.items():
            matrix[place] += amount
        matrices[flow] = matrix.tocsr()
    return replace(ledger, matrices=matrices)


def with_table(ledger, name, column, change):
    table = ledger.tables[name]
    return replace(ledger, tables={**ledger.tables, name: table.assign(**{column: change(table)})})


def failed(ledger):
    return check(ledger).query("not passed").set_index("check")["detail"]


FAULTS = {
    "schema": (lambda x: changed(x, dividends={(3, 2): np.nan}), "p_101_s04"),
    "io_table_balances": (
        lambda x: with_table(x, "io_balance", "uses", lambda t: t["uses"] + 1e6 * (t.index == 1)),
        "s02",
    ),
    "flows_add_up": (
        lambda x: changed(
            x,
            social_benefits={(0, 0): 1e4},
            consumer_saving={(0, 0): 1e4},
            government_net_saving={(0, 0): -1e4},
        ),
        "social_benefits",
    ),
    "cells_balance": (lambda x: changed(x, social_benefits={(0, 0): 1e3, (0, 1): -1e3}), "c_101_s01"),
    "margins_met": (
        lambda x: changed(x, domestic_intermediates={(0, 0): 1e6, (1, 1): -1e6}),
        "domestic_intermediates, payee p_101_s02",
    ),
    "gdp_agrees": (lambda x: changed(x, trade_balance={(0, 0): 1e7}), "expenditure"),
    "regions_balance": (lambda x: changed(x, consumer_saving={(0, 0): 1e6, (28, 0): -1e6}), "region 185"),
    "residuals_near_references": (
        lambda x: with_table(
            x, "national_totals", "value", lambda t: t["value"] + 6e9 * (t["flow"] == "trade_balance")
        ),
        "trade_balance",
    ),
    "scale_factors_near_one": (
        lambda x: with_table(x, "provenance", "scale_factor", lambda t: 1.0 + (t.index == 9)),
        "labor",
    ),
    "producers_cover_costs": (lambda x: changed(x, producer_imports={(2, 0): 1e11}), "p_101_s03"),
    "saving_rates_plausible": (lambda x: changed(x, consumer_saving={(4, 0): 1e12}), "c_101_s05"),
}


def test_a_sound_ledger_passes_every_check(small):
    results = check(small)
    assert results["passed"].all()
    assert set(results["check"]) >= {known.name for known in CHECKS}


@pytest.mark.parametrize("name", [known.name for known in CHECKS])
def test_a_planted_fault_fails_its_check_and_is_named(small, name):
    plant, culprit = FAULTS[name]
    assert culprit in failed(plant(small))[name]


@pytest.mark.parametrize("name", ["flows_add_up", "cells_balance", "margins_met"])
def test_faults_that_no_other_check_would_see(small, name):
    assert list(failed(FAULTS[name][0](small)).index) == [name]


@pytest.mark.parametrize("flow", ["government_net_saving", "capital_imports"])
def test_the_national_cells_are_checked_too(plain, flow):
    assert "capital: inflow" in failed(changed(plain, **{flow: {(0, 0): 5.0}}))["cells_balance"]


def test_flows_in_kind_stay_out_of_the_identities(small):
    moved = changed(small, government_output_consumed={(0, 0): 1e9, (0, 40): -1e9})
    assert failed(moved).empty


def test_regional_balances_match_a_sum_over_the_rows(awkward):
    rows = pd.read_csv(FIXTURES / "awkward" / "flows.csv")
    inside = rows[["payer", "payee"]].apply(lambda cells: cells.str.contains("_r1_"))
    net = (rows["value"] * inside["payee"] - rows["value"] * inside["payer"]).groupby(rows["flow"]).sum()
    found = regional_balances(awkward).set_index("region").loc["r1"]
    assert (
        found["external_trade"]
        == net[["producer_exports", "producer_imports", "foreign_consumer_spending"]].sum()
    )
    assert len(set(gdp_three_ways(awkward).values())) == 1


@pytest.mark.parametrize("name", ["plain", "awkward"])
def test_dea_check_passes_the_reference_ledgers(dea, name):
    done = dea("check", FIXTURES / name)
    assert done.status == 0
    assert "Not run" in done.out and "flows_add_up" in done.out


def test_a_rounded_ledger_needs_a_tolerance(dea, small, tmp_path):
    replace(
        small, matrices={name: (matrix / 100).rint() * 100 for name, matrix in small.matrices.items()}
    ).save(tmp_path / "x")
    strict = dea("check", tmp_path / "x")
    assert strict.status == 1 and "FAIL  cells_balance" in strict.out
    assert dea("check", tmp_path / "x", "--tolerance", "1e-3").status == 0
    assert dea("check", tmp_path / "x", "--tolerance", "5").status == 2


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("dividends,p_r0_s9,c_r0_s0,1", "p_r0_s9"),
        ("dividends,c_r0_s0,c_r0_s1,1", "must be a producer"),
        ("government_output_consumed,government,c_r0_s0,inf", "inf"),
    ],
)
def test_dea_check_fails_a_row_that_breaks_the_schema(dea, tmp_path, row, cause):
    folder = writable_copy(FIXTURES / "plain", tmp_path / "ledger")
    with (folder / "flows.csv").open("a") as file:
        file.write(row + "\n")
    done = dea("check", folder)
    assert done.status == 1
    assert "flows.csv, row" in done.err and cause in done.err


@pytest.mark.parametrize(
    ("command", "scenario"), [("multipliers", None), ("shock", "uniform"), ("impact", "impact")]
)
def test_results_from_an_unbalanced_ledger_come_with_a_warning(dea, plain, tmp_path, command, scenario):
    changed(plain, labor_compensation={(0, 0): 5000}).save(tmp_path / "broken")
    rest = (
        [FIXTURES / "scenarios" / f"{scenario}.toml", "--out", tmp_path / "x"]
        if scenario
        else ["--out", tmp_path / "x.csv"]
    )
    assert "does not balance" in dea(command, tmp_path / "broken", *rest).out
    assert "does not balance" not in dea(command, FIXTURES / "plain", *rest).out


def test_a_command_never_writes_over_the_ledger_that_it_reads(dea, tmp_path):
    folder = writable_copy(FIXTURES / "plain", tmp_path / "ledger")
    assert dea("multipliers", folder, "--out", folder / "cells.csv").status == 2
    assert (folder / "cells.csv").read_bytes() == (FIXTURES / "plain" / "cells.csv").read_bytes()
