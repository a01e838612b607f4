"""The statistic and its p-values, against SciPy and brute force."""

import dataclasses
import itertools

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from helpers import FRIENDLY, PAPER, draw_fits, draw_graphs, planted, random_B
from sbmts_plugin import BlockFit, fit_sbm, match_blocks, sbm_two_sample_test
from sbmts_plugin.engine.alignment import orders
from sbmts_plugin.engine.alignment.totals import Totals
from sbmts_plugin.engine.models import template
from sbmts_plugin.engine.models.counts import CountModel

SPREAD = CountModel(spread=True, scaled=False)


def pearson(first, second, k):
    """Sum SciPy's 2 x 2 statistics, counting node pairs one by one."""
    tables = np.zeros((k, k, 2, 2))
    for sample, graphs in enumerate((first, second)):
        for G in graphs:
            for u, v in itertools.combinations(G, 2):
                a, b = sorted((G.nodes[u]["block"], G.nodes[v]["block"]))
                tables[a, b, sample, int(G.has_edge(u, v))] += 1
    tables = tables[np.triu_indices(k)]
    return sum(stats.chi2_contingency(table, correction=False)[0] for table in tables)


@pytest.mark.filterwarnings("ignore::sbmts_plugin.ModelFitWarning")
@pytest.mark.parametrize("matching", ["spectral", "alternating", "eigenvector", "search", "shared"])
def test_statistic_is_the_sum_of_pearson_statistics(matching):
    first, second = draw_graphs(2, 150), draw_graphs(3, 180, seed=1)
    result = sbm_two_sample_test(first, second, partition="block", matching=matching, method="chi2")
    expected = pearson(first, second, 3)
    assert result.statistic == pytest.approx(expected)
    assert (result.df, result.pvalue) == (6, pytest.approx(stats.chi2.sf(expected, 6)))


def test_pooled_statistic_is_the_papers_when_orders_are_certain():
    rng = np.random.default_rng(0)
    pair = draw_fits(2, 2000, FRIENDLY, rng)
    pooled = sbm_two_sample_test(*pair, n_resamples=9, seed=0)
    assert pooled.statistic == pytest.approx(sbm_two_sample_test(*pair, **PAPER).statistic)


@pytest.mark.parametrize("options", [PAPER, {"seed": 0}])
@pytest.mark.filterwarnings("ignore:All graphs use the labels")
def test_renaming_nodes_and_blocks_changes_nothing(options):
    rng = np.random.default_rng(0)

    def renamed(G):
        H, names = nx.Graph(), rng.permutation(["x", "y", "z"])
        for node in rng.permutation(len(G)):
            H.add_node(f"n{node}", block=str(names[G.nodes[node]["block"]]))
        H.add_edges_from((f"n{u}", f"n{v}") for u, v in G.edges)
        return H

    samples = draw_graphs(5, 90), draw_graphs(5, 120, seed=1)
    before = sbm_two_sample_test(*samples, partition="block", **options)
    after = sbm_two_sample_test(*(map(renamed, s) for s in samples), partition="block", **options)
    assert tuple(before) == tuple(after)


def test_uninformative_cells_add_no_term_and_no_degree_of_freedom():
    # Block 0 is complete, blocks 0 and 1 are never linked, and block 2 is absent from one sample.
    first = BlockFit([4, 10, 0], [[6, 0, 0], [0, 20, 0], [0, 0, 0]])
    second = BlockFit([5, 10, 3], [[10, 0, 2], [0, 10, 4], [2, 4, 1]])
    result = sbm_two_sample_test(first, second, matching="shared", method="chi2")
    expected = stats.chi2_contingency([[20, 25], [10, 35]], correction=False)
    assert (result.df, *result) == pytest.approx((1, expected[0], expected[1]))
    assert np.isnan(result.connectivity1[2]).all()


@pytest.mark.parametrize("matching", ["pooled", "spectral", "search"])
def test_enumeration_matches_running_the_whole_test_on_every_split(matching):
    fits = draw_fits(5, 40, planted(3), np.random.default_rng(1))
    options = {"matching": matching, "method": "permutation", "seed": 0}
    result = sbm_two_sample_test(fits[:2], fits[2:], **options)
    # Algorithm 2 depends on which graph heads each list, so it needs every arrangement.
    every = np.array(
        [
            sbm_two_sample_test(order[:2], order[2:], n_resamples=1, **options).statistic
            for order in itertools.permutations(fits)
        ]
    )
    assert result.exact
    assert result.pvalue == pytest.approx(np.mean(every >= result.statistic * (1 - 1e-9)))
    assert result.null_distribution.mean() == pytest.approx(every.mean())


def test_random_permutations_agree_with_enumeration():
    fits = draw_fits(16, 40, FRIENDLY, np.random.default_rng(2))
    exact, random = (
        sbm_two_sample_test(fits[:7], fits[7:], n_resamples=n, seed=0) for n in (20_000, 9_999)
    )
    assert (exact.exact, random.exact) == (True, False)
    assert random.pvalue == pytest.approx(exact.pvalue, abs=0.02)
    assert random.pvalue == (1 + np.sum(random.null_distribution >= random.statistic - 1e-9)) / 1e4


def test_several_k_follow_fishers_rule_on_the_same_splits():
    samples = draw_graphs(4), draw_graphs(5, seed=1)
    together = sbm_two_sample_test(*samples, range(1, 4), seed=0)
    alone = [sbm_two_sample_test(*samples, k, seed=0).pvalue for k in (1, 2, 3)]
    assert together.k == (1, 2, 3)
    assert list(together.pvalue_by_k.values()) == pytest.approx(alone)
    assert together.statistic == pytest.approx(stats.combine_pvalues(alone)[0])
    assert together.pvalue == np.mean(together.null_distribution >= together.statistic - 1e-9)


def test_several_k_under_the_bootstrap_follow_bonferroni():
    changed = draw_graphs(2, B=FRIENDLY + 0.1, seed=1)
    result = sbm_two_sample_test(draw_graphs(2), changed, [1, 2], n_resamples=199, seed=0)
    assert result.method == "bootstrap"
    assert result.pvalue == 2 * min(result.pvalue_by_k.values())


def test_the_bootstrap_undercuts_permutation_only_for_the_most_extreme_split():
    # The splits that swap the two middle graphs are all but tied, and both are rare in the model.
    counts = (2000, 2000, 2499, 2501, 3000, 3000)
    low, low_middle, high_middle, high = np.split(
        [BlockFit([200], [[n]]) for n in counts], [2, 3, 4]
    )
    runner_up = sbm_two_sample_test([*low, *high_middle], [*low_middle, *high], seed=0)
    best = sbm_two_sample_test([*low, *low_middle], [*high_middle, *high], seed=0)
    assert best.pvalue < 0.1
    assert runner_up.pvalue == 0.1


def test_the_bootstrap_of_a_few_graphs_has_the_mean_of_their_splits():
    rng = np.random.default_rng(0)
    fits = [draw_fits(1, 100, FRIENDLY * scale, rng)[0] for scale in rng.uniform(0.5, 1.5, 6)]
    drawn, split = (
        sbm_two_sample_test(fits[:3], fits[3:], method=method, n_resamples=99, seed=0)
        for method in ("bootstrap", "permutation")
    )
    assert drawn.null_distribution.mean() == pytest.approx(split.null_distribution.mean(), rel=0.02)


def test_one_against_two_explains_a_miss():
    def report(*counts):
        lone, *others = (BlockFit([100], [[edges]]) for edges in counts)
        return str(sbm_two_sample_test([lone], others, seed=0))

    assert "Three graphs can hardly" in report(500, 1000, 1300)
    assert "Three graphs can hardly" not in report(500, 1000, 1001)


def test_a_gap_far_below_binomial_noise_is_no_evidence():
    first, second = ([BlockFit([100], [[edges]])] * 3 for edges in (1000, 1001))
    assert sbm_two_sample_test(first, second, seed=0).pvalue > 0.5


def test_sampled_orders_converge_to_the_exact_average():
    rng = np.random.default_rng(3)
    fits = draw_fits(3, 28, random_B(7, rng), rng)
    totals = Totals.from_fits(fits)
    data, edges = totals.data[:, None], totals.sums
    fitted = template.fit_aligned(data, SPREAD)
    exact = orders.AllOrders(totals.block_pairs, data, SPREAD).moments(fitted).sums
    chains = orders.SampledOrders(totals.block_pairs, data.repeat(300, axis=1), SPREAD, rng)
    sampled = np.mean([chains.moments(fitted).sums for _ in range(120)][40:], axis=(0, 1))
    assert np.abs(exact - edges).max() > 1  # the orders are uncertain
    np.testing.assert_allclose(sampled, exact[0], atol=0.25)


@pytest.mark.parametrize(
    "rho", [[0] * 6, [0.3, 0.01, 0.1, 0.9, 1e-6, 0.05], [0, 0.2, 0, 0, 0.1, 0]]
)
def test_order_weights_are_the_beta_binomial_likelihood(rho):
    rng, rho = np.random.default_rng(4), np.array(rho, dtype=float)
    fits = draw_fits(4, 15, FRIENDLY, rng)
    upper = np.triu_indices(3)
    totals, model = Totals.from_fits(fits), CountModel(spread=False, scaled=False)
    fitted = template.fit_aligned(totals.data[:, None], model)
    averager = orders.AllOrders(totals.block_pairs, totals.data[:, None], model)
    found = averager.moments(dataclasses.replace(fitted, rho=rho[None, None]))
    mean, total = fitted.mean[0], 1 / np.where(rho > 0, rho, 0.5) - 1
    for i, fit in enumerate(fits):
        grids = [np.ix_(order, order) for order in itertools.permutations(range(3))]
        S = np.array([fit.edge_counts[grid][upper] for grid in grids])
        m = np.array([fit.pair_counts[grid][upper] for grid in grids])
        spread = stats.betabinom.pmf(S, m, mean * total, (1 - mean) * total)
        weights = np.where(rho > 0, spread, stats.binom.pmf(S, m, mean)).prod(axis=1)
        weights /= weights.sum()
        np.testing.assert_allclose(found.sums[0, i], weights @ S, rtol=1e-6)
        effective = weights @ (m / (1 + (m - 1) * rho))
        np.testing.assert_allclose(found.effective_pairs[0, i], effective, rtol=1e-6)


def test_rho_of_equal_graphs_is_the_classical_moment_estimate():
    edges, m = np.array([31.0, 52, 40, 77, 45]), 200
    fitted = template.fit_aligned(np.array([np.full(5, m), edges])[:, None, :, None], SPREAD)
    pearson = stats.chi2_contingency([edges, m - edges])[0]
    assert fitted.rho.item() == pytest.approx((pearson / 4 - 1) / (m - 1))


def test_rho_is_recovered_from_beta_binomial_counts():
    rng = np.random.default_rng(5)
    rho, pairs = np.array([0.002, 0.02, 0.2]), rng.integers(100, 3000, (4000, 3))
    edges = stats.betabinom.rvs(pairs, 0.3 * (1 / rho - 1), 0.7 * (1 / rho - 1), random_state=rng)
    fitted = template.fit_aligned(np.array([pairs, edges])[:, None] * 1.0, SPREAD)
    np.testing.assert_allclose(fitted.rho.ravel(), rho, rtol=0.1)


@pytest.mark.parametrize("k", [3, 8, 20])
@pytest.mark.parametrize("options", [{}, {"matching": "search"}])
def test_block_orders_reproduce_the_aligned_matrices(k, options):
    rng = np.random.default_rng(k)
    B = random_B(k, rng)
    samples = draw_fits(5, 150 * k, B, rng), draw_fits(5, 150 * k, B, rng)
    result = sbm_two_sample_test(*samples, n_resamples=19, seed=0, **options)
    p = match_blocks(B, result.connectivity1)
    for fit, order in zip(result.fits2, result.block_orders2, strict=True):
        np.testing.assert_allclose(
            fit.connectivity[np.ix_(order, order)], B[np.ix_(p, p)], atol=0.04
        )
    np.testing.assert_allclose(result.connectivity2, B[np.ix_(p, p)], atol=0.02)


def test_fit_counts_each_edge_once():
    (G,) = draw_graphs(1, 30)
    expected = np.zeros((3, 3), dtype=int)
    for u, v in G.edges:
        a, b = G.nodes[u]["block"], G.nodes[v]["block"]
        expected[a, b] += 1
        expected[b, a] += a != b
    np.testing.assert_array_equal(fit_sbm(G, partition="block").edge_counts, expected)
