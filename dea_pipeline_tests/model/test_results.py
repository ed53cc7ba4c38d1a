"""What the results of the three models share."""

import json
from dataclasses import replace

import numpy as np
import pytest

from dea_pipeline import cost_push, impact, impact_multipliers, shock
from dea_pipeline.quarterly.carrying import carry_forward
from dea_pipeline.quarterly.indicators import ESTIMATED

DEMAND = {"shocks": [{"kind": "final_demand", "amount": 100}]}


@pytest.fixture(scope="module")
def quarter(plain):
    staffed = replace(plain, cells=plain.cells.assign(jobs=10.0))
    return carry_forward(staffed, {name: plain.total(name) / 4 for name in ESTIMATED}, "2019Q2")


def test_a_result_leaves_nothing_of_the_one_that_it_replaces(plain, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    impact(plain, DEMAND).save(tmp_path)
    cost_push(plain, wages=1).save(tmp_path)
    left = {file.stem for file in tmp_path.iterdir()}
    assert left == {"producers", "consumers", "regions", "summary", "notes"}


def test_a_table_in_a_folder_without_results_is_kept(plain, tmp_path):
    (tmp_path / "totals.parquet").write_text("mine")
    shock(plain, "uniform").save(tmp_path)
    assert (tmp_path / "totals.parquet").read_text() == "mine"


@pytest.mark.filterwarnings("ignore:This ledger covers")
def test_every_summary_says_if_the_ledger_is_extrapolated(quarter, tmp_path):
    for result in (shock(quarter, "uniform"), impact(quarter, DEMAND), cost_push(quarter, wages=1)):
        result.save(tmp_path)
        assert json.loads((tmp_path / "summary.json").read_text())["extrapolated"] is True
        assert repr(result).startswith("<EXTRAPOLATED")


def test_jobs_on_a_quarters_ledger_are_said_not_to_be_job_years(plain, quarter):
    annual = impact(replace(plain, cells=quarter.cells), DEMAND).summary
    with pytest.warns(UserWarning, match="covers only 2019Q2.*not job-years"):
        found = impact(quarter, DEMAND).summary
    assert found["jobs_change"] == pytest.approx(4 * annual["jobs_change"]) and not annual["warnings"]


def test_job_multipliers_warn_of_cells_without_a_count(plain):
    jobs = np.where(plain.cells["cell"] == "p_r0_s1", np.nan, 10.0)
    with pytest.warns(UserWarning, match="understated: p_r0_s1"):
        impact_multipliers(replace(plain, cells=plain.cells.assign(jobs=jobs)), "jobs")
