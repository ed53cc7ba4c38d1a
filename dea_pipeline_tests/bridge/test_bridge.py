"""Bridge matrices, against a general-purpose optimizer, closed forms and the real workbooks."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.stats import chi2

from dea_pipeline import InputError, entropy_ratio_test, estimate_bridge, wape
from dea_pipeline.bridge.inference import monte_carlo
from dea_pipeline.bridge.tables import as_table
from dea_pipeline.profiles.profile import SHIPPED
from dea_pipeline.sources.io_layouts import read_layouts
from dea_pipeline.sources.io_table import read_io_table
from dea_pipeline_tests.support import SHARED_DATA, needs_real_data

METHODS = ["ras", "cross-entropy"]
pytestmark = pytest.mark.filterwarnings("ignore:.*negative entries")


def tables(prior, rows, columns):
    industries, categories = [f"i{n}" for n in range(len(rows))], [f"c{n}" for n in range(len(columns))]
    return (
        as_table(pd.DataFrame(np.array(prior, float), industries, categories)),
        pd.DataFrame({"industry": industries, "value": rows}),
        pd.DataFrame({"category": categories, "value": columns}),
    )


def matrix(table):
    return table.pivot(index="industry", columns="category", values="share").fillna(0).to_numpy()


def trial(seed, negative=False):
    random = np.random.default_rng(seed)
    prior, true = random.uniform(0.2, 1, (2, 4, 3)) * np.array([[1, 1, 0], [1, 1, 1], [0, 1, 1], [1, 1, 1]])
    if negative:
        prior[1, 1], true[1, 1] = -0.3, -0.1
    spending = np.array([10.0, 1, 3])
    return prior / prior.sum(axis=0), true / true.sum(axis=0) @ spending, spending


def optimum(prior, rows, spending, weights, fixed=None):
    """The weighted divergence and the shares at its minimum, by SLSQP on the primal program."""
    filled = prior != 0

    def shares(ratios):
        full = np.zeros(prior.shape)
        full[filled] = ratios * prior[filled]
        return full

    def gaps(ratios):
        found = shares(ratios)
        restricted = [found[place] - share for place, share in (fixed or {}).items()]
        return np.concatenate([(found @ spending - rows)[1:], found.sum(axis=0) - 1, restricted])

    sizes = (np.abs(prior) * weights)[filled]
    best = minimize(
        lambda ratios: sizes @ (ratios * np.log(ratios) - ratios + 1),
        np.ones(filled.sum()),
        jac=lambda ratios: sizes * np.log(ratios),
        method="SLSQP",
        bounds=[(1e-9, None)] * filled.sum(),
        constraints={"type": "eq", "fun": gaps},
        options={"ftol": 1e-13, "maxiter": 500},
    )
    assert best.success
    return best.fun, shares(best.x)


@pytest.mark.parametrize("negative", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_each_method_finds_the_optimum_of_its_own_program(seed, negative):
    prior, rows, spending = trial(seed, negative)
    found = {
        name: matrix(estimate_bridge(*tables(prior, rows, spending), name)) for name in (*METHODS, "gras")
    }
    assert_allclose(found["cross-entropy"], optimum(prior, rows, spending, 1.0)[1], atol=2e-6)
    assert_allclose(found["ras"], optimum(prior, rows, spending, spending)[1], atol=2e-6)
    assert_allclose(found["gras"], found["ras"])
    assert np.abs(found["ras"] - found["cross-entropy"]).max() > 0.005
    for shares in found.values():
        assert_allclose(shares @ spending, rows, rtol=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_order_units_and_empty_lines_change_nothing(method):
    prior, rows, spending = trial(0)
    expected = matrix(estimate_bridge(*tables(prior, rows, spending), method))
    shuffled = [table[::-1] for table in tables(100 * prior, 1e9 * rows, 1e9 * spending)]
    assert_allclose(matrix(estimate_bridge(*shuffled, method)), expected, atol=1e-9)
    unspent = matrix(estimate_bridge(*tables([[1, 1], [1, 3]], [5, 0], [5, 0]), method))
    assert_allclose(unspent, [[1, 0.25], [0, 0.75]])


@pytest.mark.parametrize("method", METHODS)
def test_totals_that_disagree_or_cannot_be_reached(method):
    unequal = tables(np.ones((2, 2)), [40, 60], [50, 51])
    with pytest.raises(InputError, match="add up to 100, and the category totals to 101.*--rescale"):
        estimate_bridge(*unequal, method)
    with pytest.warns(UserWarning, match="categories were multiplied by 0.990099"):
        assert_allclose(matrix(estimate_bridge(*unequal, method, rescale="categories"))[0] @ [50, 51], 40.4)

    blocked = tables(np.eye(2), [1, 2], [2, 1])
    with pytest.raises(
        InputError, match=r"(?s)infeasible.*industry i1 \(2\).*only category c1 \(1\).*--relax-zeros"
    ):
        estimate_bridge(*blocked, method)
    with pytest.warns(UserWarning, match="33.3% of all spending"):
        assert_allclose(
            matrix(estimate_bridge(*blocked, method, relax_zeros=True)), [[0.5, 0], [0.5, 1]], atol=1e-9
        )
    with pytest.raises(InputError, match=r"category c1 \(1\): the prior allows no industry"):
        estimate_bridge(*tables([[1, 0], [1, 0]], [1, 2], [2, 1]), method)
    with pytest.raises(InputError, match="(?s)i0 .-1. has a negative total.*does not help"):
        estimate_bridge(*tables(np.ones((2, 2)), [-1, 4], [2, 1]), method, relax_zeros=True)


def test_the_command_takes_a_concordance_and_codes_as_spreadsheets_spell_them(dea, tmp_path):
    files = {
        "prior": "industry,category\n1000,11\n2000,11\n1000,12\n2000,12\n",
        "industries": "industry;value\n01000;7,5\n02000;22,5\n",
        "categories": "category,value\n011,10\n012,20\n",
        "compare": "industry,category,share\n01000,011,0.5\n02000,011,0.5\n02000,012,1\n",
    }
    arguments = ["bridge", "--out", tmp_path / "bridge.csv"]
    for name, text in files.items():
        (tmp_path / f"{name}.csv").write_text(text)
        arguments += [f"--{name}", tmp_path / f"{name}.csv"]
    done = dea(*arguments)
    assert done.status == 0 and "100%" in done.out and "33.3%" in done.out
    found = pd.read_csv(tmp_path / "bridge.csv", dtype={"industry": str, "category": str})
    assert_allclose(found.query("industry == '01000'")["share"], [0.25, 0.25])
    (tmp_path / "test.csv").write_text("industry,category,share\n01000,011,0.1\n")
    assert (
        "degrees of freedom 1"
        in dea(*arguments, "--method", "cross-entropy", "--test", tmp_path / "test.csv").out
    )
    (tmp_path / "prior.csv").write_text("industry,category\n3000,11\n")
    done = dea(*arguments)
    assert done.status == 2 and "prior.csv, row 2: unknown industry '3000'" in done.err


def test_the_entropy_ratio_is_twice_the_optimizers_loss_of_fit():
    prior, rows, spending = trial(1)
    given = tables(prior, rows, spending)

    def outcome(fixed, **options):
        stated = [(f"i{row}", f"c{column}", share) for (row, column), share in fixed.items()]
        return entropy_ratio_test(
            *given, pd.DataFrame(stated, columns=["industry", "category", "share"]), **options
        )

    fixed = {(1, 1): 0.6, (3, 2): 0.1}
    loss = 2 * (optimum(prior, rows, spending, 1.0, fixed)[0] - optimum(prior, rows, spending, 1.0)[0])
    found = outcome(fixed, observations=10)
    assert found["statistic"] == pytest.approx(10 * loss, rel=1e-6)
    assert found["p_value"] == pytest.approx(chi2.sf(10 * loss, 2), rel=1e-5)
    # The third share of a category follows from the other two.
    best = matrix(estimate_bridge(*given, "cross-entropy"))
    found = outcome({(row, 0): best[row, 0] for row in (0, 1, 3)})
    assert found["degrees_of_freedom"] == 2 and found["statistic"] == pytest.approx(0, abs=1e-8)
    with pytest.raises(InputError, match="prior is zero.* i0 in c2"):
        outcome({(0, 2): 0.1})
    with pytest.raises(InputError, match="cannot hold together"):
        outcome({(0, 0): 0.99})


def test_monte_carlo_variance_has_its_closed_form():
    consumption = pd.DataFrame([[30.0], [70], [0]], ["a", "b", "idle"])
    found = monte_carlo(np.zeros((3, 3)), np.ones(3), consumption, [0.01], 20_000, 0)
    # To first order, a's share moves by 0.7 of the difference between the two relative errors.
    assert_allclose(found["variance"], [2 * 0.7**2, 2 * 0.3**2, np.nan], rtol=0.03)
    assert found.equals(monte_carlo(np.zeros((3, 3)), np.ones(3), consumption, [0.01], 20_000, 0))


@needs_real_data
def test_the_figures_in_the_manual_for_2015():
    layouts, shown = read_layouts(SHIPPED / "denmark"), ["01000", "47000", "36000"]
    old, io = (
        read_io_table(SHARED_DATA / "io_tables" / f"InputOutput_{year}.xlsx", layouts)
        for year in (2010, 2015)
    )
    before, flows = (pd.DataFrame(t.households, t.industries.index, t.categories.index) for t in (old, io))
    errors = monte_carlo(io.intermediates, io.uses, flows, [0.05], 1000, 0).set_index("industry")
    assert_allclose(errors.loc[shown, "variance"], [3.5, 1.1, 20], rtol=0.1)

    true = as_table(flows / flows.sum())
    industries = flows.sum(axis=1).rename_axis("industry").reset_index(name="value")
    categories = flows.sum().rename_axis("category").reset_index(name="value")
    priors = {"2010": as_table(before / before.sum()), "zeros": true[["industry", "category"]]}
    medians = {
        ("2010", "ras"): 9.8,
        ("2010", "cross-entropy"): 8.7,
        ("zeros", "ras"): 77.1,
        ("zeros", "cross-entropy"): 95.2,
    }
    for (prior, method), median in medians.items():
        estimate = estimate_bridge(priors[prior], industries, categories, method)
        assert wape(true, estimate)["wape"].median() == pytest.approx(median, abs=0.05)
        spent = estimate["share"] * estimate["category"].map(flows.sum())
        by_industry = spent.groupby(estimate["industry"]).sum()
        assert_allclose(by_industry, flows.sum(axis=1)[by_industry.index], rtol=1e-9)
