from dataclasses import replace

import numpy as np
import pandas as pd
import pyfixest
import pytest

from dea_pipeline import InputError
from dea_pipeline.analysis.gravity.cargo import trade_elasticity
from dea_pipeline_tests.analysis.economies import random_ledger

pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")


@pytest.fixture(scope="module")
def case():
    """24 regions in 8 zones, with cargo drawn from equation A.2."""
    ledger, random = random_ledger(regions=24), np.random.default_rng(5)
    ledger = replace(ledger, cells=ledger.cells.assign(jobs=random.lognormal(6, 1, len(ledger.cells))))
    zones = ledger.regions[["region"]].assign(zone=[f"z{place % 8}" for place in range(24)])
    zone = zones["zone"].to_numpy()
    jobs = ledger.of_kind("producer").merge(zones).groupby("zone")["jobs"].sum()
    km = pd.DataFrame(ledger.distances()).groupby(zone).mean().T.groupby(zone).mean().stack()
    cargo = km.rename_axis(["origin", "destination"]).rename("km").reset_index()
    cargo.loc[cargo["origin"] == cargo["destination"], "km"] = 1
    cargo = cargo.assign(here=cargo["origin"].map(jobs), there=cargo["destination"].map(jobs))
    cargo["tonnes"] = random.poisson(1e-6 * cargo["here"] * cargo["there"] * cargo["km"] ** -0.6)
    return ledger, cargo, zones


@pytest.mark.parametrize("sample", ["all_pairs", "between_zones"])
def test_the_estimate_agrees_with_pyfixest(case, sample):
    ledger, cargo, zones = case
    assert (cargo["tonnes"] == 0).any()
    found = trade_elasticity(ledger, cargo, zones).query("sample == @sample")
    rows = cargo if sample == "all_pairs" else cargo.query("origin != destination")
    rows = rows.assign(**np.log(rows[["here", "there", "km"]]))
    reference = pyfixest.fepois("tonnes ~ here + there + km", rows, vcov="hetero", iwls_tol=1e-13)
    np.testing.assert_allclose(found["coefficient"], reference.coef()[1:], rtol=0, atol=1e-6)
    np.testing.assert_allclose(found["standard_error"], reference.se()[1:], rtol=1e-4)


def test_unlisted_pairs_are_pointed_out(case):
    ledger, cargo, zones = case
    with pytest.warns(UserWarning, match="2 pairs are not listed"):
        trade_elasticity(ledger, cargo.drop([1, 2]), zones)


def test_zones_without_their_table_get_a_hint(case):
    with pytest.raises(InputError, match="(?s)unknown region 'z0'.*cargo_zones"):
        trade_elasticity(*case[:2])


def test_bad_tables_are_refused(case):
    ledger, cargo, zones = case
    for table, message in (
        (cargo.replace({"z3": "z33"}), "unknown cargo zone 'z33'"),
        (pd.concat([cargo, cargo[:1]]), "repeats an earlier origin"),
        (cargo[:3], "cannot be estimated from 3 pairs"),
        (cargo.assign(tonnes=0), "cannot be estimated"),
    ):
        with pytest.raises(InputError, match=message):
            trade_elasticity(ledger, table, zones, warn=print)
