"""Each statistic of engine/inference against a short, slow version of its formula."""

from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from sbmts_plugin.engine.arrays import orthonormal
from sbmts_plugin.engine.inference import edge_sums, residuals
from sbmts_plugin.engine.inference import edge_test as edges
from sbmts_plugin.engine.inference.design import Design
from sbmts_plugin.engine.inference.effects import effects
from sbmts_plugin.engine.inference.local import LocalTest, benjamini_hochberg
from sbmts_plugin.engine.inference.permutation import by_permutation
from sbmts_plugin.engine.inference.pvalues import Evidence as Outcome
from sbmts_plugin.engine.inference.pvalues import over_subsamples
from sbmts_plugin.engine.inference.regression import Regression
from sbmts_plugin.engine.inference.schemes import resamples
from sbmts_plugin.engine.inference.studentizing import orthonormalized, studentization
from sbmts_plugin.engine.inference.tables import TableTest
from sbmts_plugin.engine.table import Table

N = 18


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def design_of(rng, columns=1):
    return Design(rng.normal(size=(N, columns)), np.column_stack([np.ones(N), rng.normal(size=N)]))


def projection(columns):
    return columns @ np.linalg.pinv(columns)


@pytest.mark.parametrize("columns", [1, 2])
def test_a_term_is_the_drop_in_the_weighted_sum_of_squares(rng, columns):
    design, values, weights = design_of(rng, columns), rng.normal(size=(N, 4)), rng.random((N, 4))
    scores = Regression(Table(values, weights), design.basis).scores(design.tested.T[:, None])
    for term, y, w in zip((scores**2).sum(axis=0)[0], values.T, np.sqrt(weights.T), strict=True):
        models = design.nuisance, np.hstack([design.nuisance, design.tested])
        less, more = (np.linalg.lstsq(x * w[:, None], y * w, rcond=None)[1][0] for x in models)
        assert term == pytest.approx(less - more)


def exact_test(values, n1, combine):
    design, table = (
        Design.of_two_samples(n1, len(values) - n1),
        Table(values, np.ones(values.shape)),
    )
    aspects = {"x": lambda *given: TableTest("x", [table], combine, *given)}
    return by_permutation(aspects, design, 10**5, np.random.default_rng(0))["x"]


@pytest.mark.parametrize("combine", ["sum", "max", "whitened"])
def test_a_tables_pvalue_is_scipys_exact_one(rng, combine):
    values = rng.normal(size=(10, 4)) + rng.normal(size=(10, 1)) + (np.arange(10) < 5)[:, None]
    standard, correlations = stats.zscore(values), np.corrcoef(values.T)

    def statistic(first, second):
        z = standard[first].mean(axis=0) - standard[second].mean(axis=0)
        whitened = z @ np.linalg.solve(correlations + np.eye(4), z)
        return {"sum": z @ z, "max": (z**2).max(), "whitened": whitened}[combine]

    expected = stats.permutation_test(
        np.split(np.arange(10), 2), statistic, vectorized=False, alternative="greater"
    )
    assert exact_test(values, 5, combine).pvalue == pytest.approx(expected.pvalue)


@pytest.mark.parametrize("spread", [0.3, 3], ids=["never raised", "lowered"])
def test_resamples_are_studentized_by_each_graphs_own_variance(rng, spread):
    values = rng.normal(size=(N, 1)) * np.where(np.arange(N) < 3, spread, 1)[:, None]
    centred = (values - values.mean())[:, 0]
    terms, factors = [], []
    for members in combinations(range(N), 3):
        x = np.isin(range(N), members) - 3 / N
        terms.append((x @ centred) ** 2 / (x @ x))
        factors.append(x**2 @ centred**2 / (x @ x) / np.mean(centred**2))
    assert (factors[0] < 1) == (spread < 1)
    expected = np.mean(np.divide(terms, factors) >= terms[0] / max(factors[0], 1) - 1e-12)
    assert exact_test(values, 3, "sum").pvalue == pytest.approx(expected)


def test_a_flip_is_studentized_by_its_subjects_own_scores(rng):
    subjects = np.arange(N) // 2
    design = Design(1.0 * (subjects < 3)[:, None], np.ones((N, 1)), subjects)
    noise = stats.zscore(rng.normal(size=(N, 5)) * (1 + 2 * design.tested))
    factors = studentization(design, np.ones((N, 5)), np.full(N, 1 / N), noise, noise**2)
    flips = next(resamples(design, 20, rng).batches(1))

    def variance(x):
        x = x - x.mean()
        return ((x[:, None] * noise).reshape(-1, 2, 5).sum(axis=1) ** 2).sum() / (x @ x)

    expected = [variance(x) / variance(design.contrasts[:, 0]) for x in flips[0]]
    assert factors(flips)[:, 0] == pytest.approx(expected)


def test_the_step_down_is_westfall_and_youngs(rng):
    terms = rng.chisquare(1, (6, 200)) * np.arange(1, 7)[:, None]
    terms[:3, 0] *= 8
    test = LocalTest(terms[:, 0], exact=True)
    test.add(terms)
    scaled = terms / terms.mean(axis=1, keepdims=True)
    order = np.argsort(-scaled[:, 0])
    steps = [np.mean(scaled[order[i:]].max(axis=0) >= scaled[x, 0]) for i, x in enumerate(order)]
    assert test.result().adjusted[order] == pytest.approx(np.maximum.accumulate(steps))


def test_qvalues_are_benjamini_and_hochbergs(rng):
    raw = rng.random(20) ** 3
    expected = [min(x * 20 / (raw <= x).sum() for x in raw[raw >= p]) for p in raw]
    assert benjamini_hochberg(raw, np.ones(20, bool)) == pytest.approx(expected)


def hc2(y, columns):
    """Return the last column's slope, and its variance."""
    influence, leverage = np.linalg.pinv(columns)[-1], projection(columns).diagonal()
    errors = y - projection(columns) @ y
    return influence @ y, influence**2 @ (errors**2 / (1 - leverage))


def test_intervals_have_the_hc2_variance(rng):
    design, y = design_of(rng), rng.normal(size=N)
    (found,) = effects(Table(y[:, None], np.ones((N, 1))), design).coefficients
    expected = hc2(y, np.hstack([design.nuisance, design.tested]))
    assert (found.value[0], found.variance[0]) == pytest.approx(expected)


def test_an_edges_term_is_the_smaller_of_the_pooled_and_the_hc2_one(rng):
    design, values, df = design_of(rng), rng.normal(size=(40, N)), N - 3
    columns, expected = np.hstack([design.nuisance, design.tested]), []
    for y in values:
        slope, robust = hc2(y, columns)
        pooled = (
            ((y - projection(columns) @ y) ** 2).sum()
            / df
            * (np.linalg.pinv(columns)[-1] ** 2).sum()
        )
        shares = [slope**2 / (slope**2 + df * variance) for variance in (robust, pooled)]
        expected.append(min(shares) / shares[1])
    assert 0.2 < np.mean(np.less(expected, 1)) < 0.8
    found = residuals.welch_factors(values, np.arange(N), design, np.ones(N))
    assert found == pytest.approx(expected)


@pytest.mark.parametrize("columns", [1, 2])
def test_the_u_statistic_follows_its_formula(rng, columns):
    design = design_of(rng, columns)
    M = np.eye(N) - projection(design.nuisance)
    rows = rng.normal(size=(50, N)) * rng.uniform(1, 2, N) @ M

    def hollow(K):
        return K - M @ np.diag(np.linalg.solve(M * M, K.diagonal())) @ M

    values, vectors = np.linalg.eigh(hollow(rows.T @ rows))
    mean = np.linalg.eigvalsh(rows.T @ rows)[2:].mean()
    H = hollow(vectors @ np.diag(values / (1 + np.abs(values) / mean)) @ vectors.T)
    P = projection(design.contrasts)
    (found,) = edge_sums.UStatistic(rows, design.basis)(design.contrasts.T[:, None])
    assert found == pytest.approx((P * H).sum() / np.linalg.norm(P * H))


def test_among_many_graphs_the_whitened_sum_is_studentized(rng):
    design = design_of(rng)
    rows = rng.normal(size=(5, N)) @ (np.eye(N) - projection(design.nuisance))
    C, x = rows @ rows.T / (N - 2), design.contrasts[:, 0]
    K = rows.T @ np.linalg.solve(C + C.trace() / 5 * np.eye(5), rows)
    (found,) = edge_sums.WhitenedSum(rows, x[None], design)(x[None, None])
    assert found == pytest.approx(x @ K @ x / (x**2 @ K.diagonal() / K.diagonal().mean()))


def test_graph_weights_are_inverse_variances_up_to_a_cap(rng):
    variances = np.append(np.linspace(0.5, 2, 59), 1e-4)
    values, design = rng.normal(size=(4000, 60)) * np.sqrt(variances), Design.of_two_samples(30, 30)
    weights = residuals.graph_weights(values, np.arange(60), design)
    assert np.std(np.log(weights * variances)[:-1]) < 0.05
    assert weights[-1] == 25


def test_an_edge_with_gaps_has_the_same_mean_term_as_others(rng):
    design, values = Design.of_two_samples(10, 30), rng.normal(size=(2000, 40))
    values[:1000, :8] = np.nan
    x = orthonormalized(design.tested.T[:, None], np.ones(40), design.basis)
    rows, _ = edges._residuals(values, np.arange(40), design, np.ones(40), x[:, 0])
    terms = edges._terms(rows, x, has_gaps=True)
    assert 0.6 < terms[:1000].mean() < 1.1 * terms[1000:].mean()


def test_an_edge_that_one_graph_has_is_not_tested_alone():
    design, values = Design.of_two_samples(2, 18), np.eye(2, 20) + np.eye(2, 20, 1) * [[0], [1]]
    _, testable = edges._residuals(values, np.arange(20), design, np.ones(20), design.contrasts.T)
    assert testable.tolist() == [False, True]


def test_subjects_are_averaged_only_for_a_term_between_them():
    who, visit = np.arange(12) // 2, np.arange(12) % 2
    group = 1.0 * (who < 2)
    between = Design(group[:, None], np.column_stack([np.ones(12), visit]), who).by_subject()
    assert between.smaller_group.tolist() == [True] * 2 + [False] * 4
    nuisance = orthonormal(np.column_stack([np.ones(12), group, visit]))
    assert Design((group * visit)[:, None], nuisance, who).by_subject() is None


def test_subsamples_gain_less_the_more_the_uncut_graphs_decide(rng):
    nulls = rng.chisquare(1, (12, 4999))
    results = [Outcome(2.0, stats.chi2.sf(2, 1), x, False, [1.0], 0, {}) for x in nulls]
    free, half, bound = (over_subsamples(results, shared).pvalue for shared in (0, 0.5, 1))
    assert free == pytest.approx(stats.combine_pvalues([results[0].pvalue] * 12)[1], abs=0.005)
    assert 5 * free < half < bound == pytest.approx(results[0].pvalue)
    cut = np.repeat([0, 0.9], [5, 20])
    assert Design.of_two_samples(5, 20).excess_influence(cut) == pytest.approx(0.75)
    assert Design.of_two_samples(5, 20).excess_influence(0.9 - cut) == 0
