"""Blocks that differ in their number, their sizes or their spread."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from helpers import draw_graphs, mirror, planted
from sbmts_plugin import BlockFit, SBMTestWarning, SizeWarning, estimate_k, sbm_anova
from sbmts_plugin import sbm_two_sample_test as two_samples
from sbmts_plugin.generators import sbm_graph

TWO, FOUR = (draw_graphs(8, 80, 0.03 + 0.5 * np.eye(k), seed=k) for k in (2, 4))
OWN = [dict(G.nodes(data="block")) for G in TWO + FOUR]


@pytest.mark.parametrize(
    "options", [{"detector": "louvain"}, {"partition": OWN}, {"partition": "block"}]
)
def test_two_blocks_differ_from_four_and_are_shown_as_two(options):
    result = two_samples(TWO, FOUR, 4, seed=0, **options)
    assert result.pvalue < 0.01
    assert str(result).startswith("The samples differ in their number of blocks")
    assert result.proportions1[2:].tolist() == [0, 0]
    assert result.proportions2 == pytest.approx(0.25, abs=0.05)
    assert np.isnan(result.connectivity1[2:]).all()
    assert result.connectivity1[:2, :2] == pytest.approx(0.03 + 0.5 * np.eye(2), abs=0.03)


def test_a_formula_tests_the_number_of_blocks_too():
    study = sbm_anova(TWO + FOUR, "x", {"x": ["a"] * 8 + ["b"] * 8}, 4, detector="louvain", seed=0)
    assert study["x"].pvalue == study.pairwise("x")["pvalue"][0] < 0.01


def test_partitions_of_different_numbers_are_merged_down():
    result = two_samples(TWO, FOUR, partition=OWN, seed=0)
    assert (result.k, result.pvalue < 0.01) == (2, True)
    assert two_samples(FOUR[:4], FOUR[4:], partition=OWN[8:], seed=0).k == 4


@pytest.mark.filterwarnings("ignore::sbmts_plugin.SBMTestWarning")
@pytest.mark.parametrize("kind", [{}, {"directed": True}, {"weights": 1 + 3 * np.eye(4)}])
def test_fits_are_merged_as_their_graphs_are(kind):
    graphs = draw_graphs(10, 60, 0.05 + np.diag([0.3, 0.4, 0.5, 0.6]), **kind)
    own, weight = [dict(G.nodes(data="block")) for G in graphs], "weights" in kind or None
    result = two_samples(graphs[:5], graphs[5:], 4, partition=own, weight=weight, seed=0)
    expected = two_samples(graphs[:5], graphs[5:], 2, partition=own, weight=weight, seed=0)
    merged = two_samples(result.fits1, result.fits2, 2, seed=0)
    for found, fit in zip(merged.fits1, expected.fits1, strict=True):
        assert replace(found, dispersion=fit.dispersion) == fit


@pytest.mark.parametrize("nodes", [90, 600])
def test_no_evidence_does_not_hide_other_numbers_of_blocks(nodes):
    B = (0.05 + 0.35 * np.eye(3)) * 90 / nodes
    communities = draw_graphs(6, nodes, B)
    none = [nx.gnm_random_graph(nodes, G.size(), seed=i) for i, G in enumerate(communities)]
    assert estimate_k(communities + none) == 3
    with pytest.warns(SBMTestWarning, match="1.0 against 3.0"):
        result = two_samples(communities, none, 1, seed=0)
    assert "But the groups' graphs show different numbers of blocks" in str(result)


def test_no_evidence_says_how_little_was_compared():
    def fits(k):
        sizes = np.array([10] * k + [0] * (4 - k))
        return [BlockFit(sizes, np.diag(2 * sizes + i * (sizes > 0))) for i in range(5)]

    result = two_samples(fits(1), fits(4), seed=0)
    assert "But most pairs of blocks could not be compared" in str(result)


def test_a_difference_at_one_block_is_called_one_in_density():
    even, uneven = (draw_graphs(14, 100, planted(2), pi=[x, 1 - x], seed=1) for x in (0.5, 0.7))
    with pytest.warns(SizeWarning, match="all that k = 1 compares"):
        result = two_samples(even, uneven, seed=0)
    assert str(result).startswith("The samples differ in their overall density")
    assert two_samples(even, uneven, 2, seed=0).warnings == ()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sbmts_plugin.SBMTestWarning")
@pytest.mark.parametrize("case", ["spread", "sizes"])
def test_one_mean_matrix_seldom_differs_unwarned(case):
    rng, unwarned, unsupported = np.random.default_rng(0), 0, 0

    def graph(in_second):
        if case == "sizes":
            shares = [0.85, 0.15] if in_second else None
            return sbm_graph(100, 0.1 + 0.2 * np.eye(2), shares, seed=rng, sparse=True)
        B = planted(2) + mirror(rng.normal(0, 0.05 if in_second else 0.01, (2, 2)))
        return sbm_graph(100, B.clip(0.001), seed=rng, sparse=True)

    for _ in range(100):
        samples = ([graph(in_second) for _ in range(16)] for in_second in (False, True))
        result = two_samples(*samples, 2, n_resamples=199, seed=rng)
        is_marked = result.block_pvalues.min() <= 0.05
        unwarned += (result.pvalue <= 0.05 or is_marked) and not result.warnings
        unsupported += is_marked and result.pvalue > 0.05
    assert unwarned <= 7.5
    if case == "spread":  # unequal sizes really change what the detector finds in single pairs
        assert unsupported <= 7.5


def ladders(shuffle):
    rng, graphs = np.random.default_rng(0), []
    for rungs in range(8, 38):
        ladder = nx.ladder_graph(rungs)
        order = rng.permutation(2 * rungs) if shuffle else list(nx.bfs_tree(ladder, 0))
        graphs.append(nx.to_numpy_array(ladder, list(order)))
    return graphs


@pytest.mark.parametrize(
    "detector", ["greedy-modularity", nx.community.greedy_modularity_communities]
)
def test_the_order_of_the_nodes_does_not_decide_a_librarys_blocks(detector):
    assert two_samples(ladders(False), ladders(True), 3, detector=detector, seed=0).pvalue > 0.05


def test_a_users_function_keeps_the_order_and_gets_a_warning():
    def by_position(G, k):
        return np.arange(len(G)) * k // len(G)

    with pytest.warns(SBMTestWarning) as caught:
        result = two_samples(ladders(False), ladders(True), 3, detector=by_position, seed=0)
    assert any("list or number their nodes" in str(each.message) for each in caught)
    own = [by_position(G, 3).tolist() for G in ladders(False) * 2]
    with pytest.warns(SBMTestWarning) as caught:
        two_samples(ladders(False), ladders(True), partition=own, seed=0)
    assert any("list or number their nodes" in str(each.message) for each in caught)
    assert result.connectivity1.trace() > 2 * result.connectivity2.trace()


def test_a_method_that_splits_the_larger_block_is_not_taken_for_more_blocks():
    rng = np.random.default_rng(0)
    even, uneven = (
        [sbm_graph(60, planted(2), [x, 1 - x], seed=rng) for _ in range(20)] for x in (0.5, 0.7)
    )
    with pytest.warns(SizeWarning, match="blocks' sizes differ"):
        two_samples(even, uneven, 3, detector="louvain", n_resamples=499, seed=0)


@pytest.mark.filterwarnings("ignore::sbmts_plugin.SBMTestWarning")
def test_the_advice_on_unseen_blocks_can_be_followed():
    six = [nx.planted_partition_graph(6, 20, 0.7, 0.02, seed=seed) for seed in range(8)]
    eight = [nx.planted_partition_graph(8, 15, 0.95, 0.02, seed=seed) for seed in range(8)]
    warnings = two_samples(six, eight, 1, seed=0).warnings
    assert "pass k=8 and aspects=['blocks', 'proportions']" in " ".join(warnings)
    assert two_samples(six, eight, 8, aspects=["blocks", "proportions"], seed=0).pvalue < 0.01


@pytest.mark.filterwarnings("ignore::sbmts_plugin.SBMTestWarning")
def test_equal_densities_are_not_said_to_differ():
    communities = draw_graphs(10, 90, 0.05 + 0.45 * np.eye(3))
    none = [nx.gnm_random_graph(90, G.size(), seed=i) for i, G in enumerate(communities)]
    result = two_samples(communities, none, seed=0)
    assert result.pvalue < 0.01
    assert "overall density" not in " ".join(result.warnings)
