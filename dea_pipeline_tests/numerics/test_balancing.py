"""The balancing kernel and its diagnosis, against other implementations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog

from dea_pipeline.numerics import balancing
from dea_pipeline.numerics.balancing import balance
from dea_pipeline.numerics.entropy import fit_table
from dea_pipeline.numerics.feasibility import bottlenecks, free_entries


def gravity(seed, regions, tables, elasticity):
    random = np.random.default_rng(seed)
    places = random.uniform(0, 300, (regions, 2))
    km = np.linalg.norm(places[:, None] - places, axis=2) + np.eye(regions)
    totals = random.lognormal(0, 1.5, (2, tables, regions)) * (random.random((2, tables, regions)) > 0.1)
    return km**elasticity, *(totals / totals.sum(axis=2, keepdims=True))


def test_it_agrees_with_ipfn():
    ipfn = pytest.importorskip("ipfn.ipfn")
    kernel, rows, columns = gravity(0, 12, 1, -0.6)
    rows, columns = rows[0] + 0.01, columns[0] + 0.01
    fitter = ipfn.ipfn(kernel.copy(), [rows, columns], [[0], [1]], convergence_rate=1e-12, rate_tolerance=0)
    assert_allclose(balance(kernel, rows, columns).table(kernel), fitter.iteration(), rtol=1e-8)


@pytest.mark.parametrize("elasticity", [-0.6, -2.5, -4, -10])
@pytest.mark.parametrize("rounds", [8, 1200])
def test_every_table_of_several_batches_meets_its_totals(elasticity, rounds, monkeypatch):
    monkeypatch.setattr(balancing, "_ROUNDS_BEFORE_NEWTON", rounds)
    monkeypatch.setattr(balancing, "_BATCH_TOTALS", 0)
    monkeypatch.setattr(balancing, "_SMALLEST_BATCH", 4)
    kernel, rows, columns = gravity(1, 30, 9, elasticity)
    rows[3] = columns[3] = 0
    rows[5], columns[5] = 1e12 * rows[5], 1e12 * columns[5]
    scaling = balance(kernel, rows, columns)
    tables = np.array([scaling.table(kernel, which) for which in range(9)])
    assert scaling.converged
    assert_allclose(tables.sum(axis=2), rows, rtol=1.1e-10)
    assert_allclose(tables.sum(axis=1), columns, rtol=1e-13)


def test_totals_that_need_an_entry_to_vanish_are_met():
    kernel = np.array([[1.0, 1], [0, 1], [0, 1]])
    scaling = balance(kernel, np.array([1.0, 1, 1]), np.array([1.0, 2]))
    assert scaling.converged
    assert_allclose(scaling.table(kernel), [[1, 0], [0, 1], [0, 1]], atol=1e-9)


@pytest.mark.parametrize("kernel", [np.eye(2), np.array([[1.0, 1], [0, 0]]), np.array([[1.0, 0], [1, 0]])])
def test_unreachable_totals_show_as_a_gap(kernel):
    scaling = balance(kernel, np.array([1.0, 2]), np.array([2.0, 1]))
    assert not scaling.converged and scaling.gap[0] > 0.1


@pytest.mark.parametrize("negatives", [0.0, 0.15])
def test_newton_succeeds_and_no_bottleneck_is_found_just_where_a_linear_program_is_feasible(negatives):
    random, outcomes = np.random.default_rng(2), []
    for _ in range(25):
        signs = random.choice([1, 0, -1], (5, 4), p=[0.55 - negatives, 0.45, negatives])
        prior, true = signs * random.lognormal(0, 2, (2, 5, 4))
        true[random.integers(5), random.integers(4)] += 30 * (random.random() < 0.7)
        rows, columns = true.sum(axis=1), true.sum(axis=0)
        sums = np.vstack([np.kron(np.eye(5), np.ones(4)), np.kron(np.ones(5), np.eye(4))]) * signs.ravel()
        outcomes.append(linprog(np.zeros(20), A_eq=sums, b_eq=np.concatenate([rows, columns])).success)
        assert (fit_table(prior, rows, columns).gap <= 1e-10) == outcomes[-1]
        assert (not bottlenecks(prior, rows, columns)) == outcomes[-1]
        assert free_entries(prior) == np.count_nonzero(signs) - np.linalg.matrix_rank(sums)
    assert set(outcomes) == {True, False}
