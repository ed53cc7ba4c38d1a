import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, minimize
from statsmodels.tsa.interp.denton import dentonm

from dea_pipeline import InputError, benchmark
from dea_pipeline_tests.quarterly.series_tables import annual, quarterly
from dea_pipeline_tests.support import SHARED_DATA, needs_real_data

METHODS = ("additive", "proportional")
KINDS = {"flow": [1, 1, 1, 1], "stock": [0, 0, 0, 1], "average": [0.25] * 4}
WALK = 100 + np.random.default_rng(0).normal(0, 4, 18).cumsum()


def dense_denton(indicator, constraints, targets, method):
    """The Lagrange system of the least-squares problem, written out."""
    size = len(indicator)
    steps = np.diff(np.eye(size), axis=0) / (indicator if method == "proportional" else 1)
    system = np.block([[steps.T @ steps, constraints.T], [constraints, np.zeros((len(targets),) * 2)]])
    return np.linalg.solve(system, np.r_[steps.T @ steps @ indicator, targets])[:size]


@needs_real_data
@pytest.mark.parametrize("method", METHODS)
def test_command_matches_tempdisagg(dea, tmp_path, method):
    swiss = pd.read_csv(SHARED_DATA / "benchmarking" / "swisspharma.csv")
    pd.DataFrame({"period": swiss["quarter"], "value": swiss["exports_q"]}).to_csv(
        tmp_path / "q.csv", index=False
    )
    sales = swiss.groupby(swiss["quarter"].str[:4].rename("period"))["sales_annual"].first()
    sales.rename("value").to_csv(tmp_path / "a.csv")
    files = "--indicator", tmp_path / "q.csv", "--annual", tmp_path / "a.csv", "--out", tmp_path / "out.csv"
    assert dea("benchmark", *files, "--method", method).status == 0
    found = pd.read_csv(tmp_path / "out.csv")
    assert list(found) == ["period", "value"] and list(found["period"]) == list(swiss["quarter"])
    np.testing.assert_allclose(found["value"], swiss[f"dencho_ind_{method[0]}_1"], rtol=0, atol=1e-8)


def test_matches_statsmodels():
    totals = [420.0, 390, 410, 460]
    found = benchmark(quarterly(WALK), annual(totals), "proportional")["value"]
    np.testing.assert_allclose(found, dentonm(WALK, totals, freq="aq"), rtol=1e-9)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("method", METHODS)
def test_series_of_different_spans_in_any_order(method, kind):
    random, indicators, totals, expected = np.random.default_rng(1), [], [], []
    for number in range(12):
        before, years, after, first = *random.integers([0, 1, 0], [7, 6, 7]), int(random.integers(1995, 2005))
        values = random.uniform(80, 120, before + 4 * years + after) * 10.0 ** random.integers(-2, 3)
        rows = np.pad(np.kron(np.eye(years), KINDS[kind]), ((0, 0), (before, after)))
        targets = rows @ values * random.uniform(0.9, 1.2, years)
        indicators.append(quarterly(values, pd.Period(f"{first}Q1") - int(before), series=f"s{number:02}"))
        totals.append(annual(targets, first, series=f"s{number:02}"))
        expected.append(dense_denton(values, rows, targets, method))
    shuffled = (pd.concat(tables).sample(frac=1, random_state=0) for tables in (indicators, totals))
    found = benchmark(*shuffled, method, kind=kind)
    assert list(found["period"]) == list(pd.concat(indicators)["period"])
    np.testing.assert_allclose(found["value"], np.concatenate(expected), rtol=1e-8)


def test_the_indicators_unit_does_not_matter_under_the_proportional_method():
    small, large = (
        benchmark(quarterly(WALK * unit), annual([4, 5, 6]), "proportional") for unit in (1, -1e13)
    )
    np.testing.assert_allclose(small["value"], large["value"], rtol=1e-12)


def test_one_indicator_serves_several_series():
    found = benchmark(
        quarterly([1, 2, 3, 4]),
        pd.concat([annual([20], series="a"), annual([30], series="b")]),
        "proportional",
    )
    np.testing.assert_allclose(found["value"], [2, 4, 6, 8, 3, 6, 9, 12])


@pytest.mark.parametrize("method", METHODS)
def test_final_years_stay_and_the_next_joins_them_smoothly(method):
    totals = [WALK[:4].sum(), WALK[4:8].sum(), 470, 400]
    found = benchmark(quarterly(WALK), annual(totals), method, final_year=2011)["value"].to_numpy()
    assert (found[:8] == WALK[:8]).all()
    rows = np.vstack([np.eye(18)[:8], np.pad(np.kron(np.eye(2), np.ones(4)), ((0, 0), (8, 2)))])
    np.testing.assert_allclose(found, dense_denton(WALK, rows, np.r_[WALK[:8], totals[2:]], method))
    without_final_totals = benchmark(quarterly(WALK), annual(totals[2:], 2012), method, final_year=2011)
    np.testing.assert_allclose(without_final_totals["value"], found)


def test_final_years_that_miss_their_total_are_named():
    with pytest.warns(UserWarning, match="do not agree with the annual figure for 2010"):
        benchmark(quarterly(WALK), annual([500, 400, 400]), "additive", final_year=2010)
    with pytest.raises(InputError, match="there is none for 2011"):
        benchmark(quarterly(WALK), annual([400], 2012), "additive", final_year=2010)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "differences, held", [((5, 9, 30), True), ((5, 9, -30), True), ((-20, 60, 12), None)]
)
def test_newest_quarters_move_by_at_most_a_third(method, differences, held):
    totals = WALK[4:16].reshape(3, 4).sum(axis=1) + differences
    found = benchmark(quarterly(WALK), annual(totals, 2011), method, final_year=2010, limit_newest=True)[
        "value"
    ]
    moved, limit = found[16:].sum() - WALK[16:].sum(), abs(differences[-1]) / 3
    assert abs(moved) <= limit + 1e-9
    assert not held or moved == pytest.approx(differences[-1] / 3)

    steps = np.diff(np.eye(18), axis=0) / (WALK / 100 if method == "proportional" else 1)
    rows = np.vstack([np.eye(18)[:4], np.pad(np.kron(np.eye(3), np.ones(4)), ((0, 0), (4, 2)))])
    fixed = np.r_[np.zeros(4), differences]
    conditions = [
        LinearConstraint(rows, fixed, fixed),
        LinearConstraint(np.r_[np.zeros(16), 1, 1], -limit, limit),
    ]
    best = minimize(lambda move: ((steps @ move) ** 2).sum(), np.zeros(18), constraints=conditions, tol=1e-13)
    np.testing.assert_allclose(found - WALK, best.x, atol=1e-4)


def test_the_limit_leaves_a_small_move_alone():
    tables = quarterly(WALK), annual(WALK[:16].reshape(4, 4).sum(axis=1) + np.array([0, 20, 40, 12]))
    free = benchmark(*tables, "additive")
    assert abs(free["value"][16:].sum() - WALK[16:].sum()) < 4
    pd.testing.assert_frame_equal(benchmark(*tables, "additive", limit_newest=True), free)


def test_additive_benchmarking_keeps_an_identity_and_proportional_does_not():
    parts = {"a": (WALK, [420, 390, 450]), "b": (WALK[::-1] ** 2 / 100, [300, 500, 410])}
    parts["sum"] = tuple(np.add(*pair) for pair in zip(*parts.values(), strict=True))
    indicator = pd.concat(quarterly(values, series=name) for name, (values, _) in parts.items())
    totals = pd.concat(annual(values, series=name) for name, (_, values) in parts.items())
    gaps = {}
    for method in METHODS:
        wide = benchmark(indicator, totals, method).pivot(index="period", columns="series", values="value")
        gaps[method] = (wide["a"] + wide["b"] - wide["sum"]).abs().max()
    assert gaps["additive"] < 1e-10 and gaps["proportional"] > 0.01


@pytest.mark.parametrize("method", METHODS)
def test_negative_quarters_from_positive_series_warn(method):
    with pytest.warns(UserWarning, match=r"negative for series 'x' in 201\dQ\d"):
        benchmark(quarterly([1] * 16, series="x"), annual([0.199, 0.079, 0.0011, 0.0009], series="x"), method)


@pytest.mark.parametrize(
    "indicator, totals, message",
    [
        ([1] * 5, [4, 4], "too short .* series 'x' in 2011Q2, 2011Q3, 2011Q4"),
        ([1, 1, np.nan, 1], [4], "gap: no value for series 'x' in 2010Q3"),
        ([1] * 12, [4, np.nan, 4], "annual: there is a gap: no value for series 'x' in 2011"),
        ([1, 0, 1, 1], [4], "zero for series 'x' in 2010Q2"),
        ([1, 1, 1, 1, -1], [4], "sign changes for series 'x' in 2011Q1"),
        ([1] * 8, [4, -4], "annual: the sign changes for series 'x' in 2011"),
        ([1, 1, np.inf, 1], [4], "infinite for series 'x' in 2010Q3"),
        ([1] * 4, [np.nan], "no value at all for series 'x'"),
    ],
)
def test_faults_name_the_series_and_period(indicator, totals, message):
    with pytest.raises(InputError, match=message):
        benchmark(quarterly(indicator, series="x"), annual(totals, series="x"), "proportional")


def test_tables_that_do_not_fit_together():
    x, year = quarterly([1] * 4, series="x"), annual([4], series="x")
    for indicator, totals, message in (
        (x, annual([4], series="y"), "annual: lacks the series x"),
        (pd.concat([x, x[:1]]), year, "two rows for series 'x' in 2010Q1"),
        (year, year, "'2010' is not a quarter"),
        (x, x, "'2010Q1' is not a year"),
        (pd.concat([x, x.assign(series="y")]), annual([4]), "needs a `series` column"),
    ):
        with pytest.raises(InputError, match=message):
            benchmark(indicator, totals, "additive")


def test_command_names_the_file_and_writes_nothing(dea, tmp_path):
    quarterly([1] * 5).to_csv(short := tmp_path / "short.csv", index=False)
    annual([4, 4]).to_csv(tmp_path / "annual.csv", index=False)
    given = "benchmark", "--indicator", short, "--annual", tmp_path / "annual.csv", "--method", "additive"
    done = dea(*given, "--out", tmp_path / "out.csv")
    assert done.status == 2 and "short.csv" in done.err and "2011Q2, 2011Q3, 2011Q4" in done.err
    assert not (tmp_path / "out.csv").exists()
    assert "would be lost" in dea(*given, "--out", short).err
