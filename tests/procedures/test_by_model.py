"""The statistic and its p-values, against SciPy and brute force."""

import itertools

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from helpers import FRIENDLY, PAPER, draw_fits, draw_graphs, planted
from sbmts_plugin import BlockFit, sbm_two_sample_test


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
