"""Graphs that bring their own partitions, and graphs that are given no k."""

import networkx as nx
import numpy as np
import pytest

from sbmts_plugin import (
    InputError,
    estimate_k,
    fit_sbm,
    sbm_anova,
    sbm_communities,
    sbm_two_sample_test,
)


def draw(within, seed):
    B = [[within, 0.03, 0.03], [0.03, 0.5, 0.03], [0.03, 0.03, 0.8]]
    return nx.stochastic_block_model([30, 25, 20 + seed % 3], B, seed=seed)


GRAPHS = [draw(0.25 if i < 6 else 0.35, i) for i in range(12)]
FORMS = {
    "sets": lambda parts: parts,
    "a dict": lambda parts: {x: 7 * i for i, part in enumerate(parts) for x in part},
    "labels": lambda parts: [i for _, i in sorted((x, i) for i, y in enumerate(parts) for x in y)],
}


def shuffled_blocks(i):
    return [GRAPHS[i].graph["partition"][x] for x in np.random.default_rng(i).permutation(3)]


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_own_partitions_are_matched_by_connectivity(form):
    parts = [form(shuffled_blocks(i)) for i in range(12)]
    expected = sbm_two_sample_test(GRAPHS[:6], GRAPHS[6:], partition="block", seed=0)
    fits = [fit_sbm(graph, partition=each) for graph, each in zip(GRAPHS, parts, strict=True)]
    for result in (
        sbm_two_sample_test(GRAPHS[:6], iter(GRAPHS[6:]), partition=parts, seed=0),
        sbm_two_sample_test(GRAPHS[:6], GRAPHS[6:], partition=(parts[:6], parts[6:]), seed=0),
        sbm_two_sample_test(fits[:6], fits[6:], seed=0),
    ):
        assert (result.k, result.matching) == (3, "pooled")
        assert result.connectivity1 == pytest.approx(expected.connectivity1)
        assert result.pvalue == expected.pvalue


def test_own_partitions_in_a_formula_are_merged_down_to_k():
    parts = [nx.community.louvain_communities(graph, seed=0) for graph in GRAPHS]
    study = sbm_anova(GRAPHS, "g", {"g": list("aaaaaabbbbbb")}, 2, partition=parts, seed=0)
    assert study.k == 2
    assert "were merged" in " ".join(study.notes)


def test_partitions_must_fit_their_graphs():
    parts = [each.graph["partition"] for each in GRAPHS]
    with pytest.raises(InputError, match="11 partitions, for 12 graphs"):
        sbm_two_sample_test(GRAPHS[:6], GRAPHS[6:], partition=parts[1:])
    with pytest.raises(InputError, match=r"G_list1\[0\].*nodes that are not in the graph"):
        sbm_two_sample_test(GRAPHS[:6], GRAPHS[6:], partition=parts[::-1])


def test_an_edge_of_a_multigraph_without_a_weight_counts_one():
    graph = nx.MultiGraph([(0, 1), (0, 1), (1, 2)])
    assert fit_sbm(graph, 1, weight=True).weight_sums.item() == 3
    graph.add_edge(1, 2, weight=2.5)
    assert fit_sbm(graph, 1, weight=True).weight_sums.item() == graph.size("weight")


def test_without_k():
    result = sbm_two_sample_test(GRAPHS[:6], GRAPHS[6:], seed=0)
    assert result.k == (1, 2, 3, 4)
    assert result.pvalue == sbm_two_sample_test(GRAPHS[:6], GRAPHS[6:], range(1, 5), seed=0).pvalue
    assert len(sbm_communities(GRAPHS[0], seed=0)) == fit_sbm(GRAPHS[0]).k == 3
    assert estimate_k(nx.karate_club_graph()) == 2


def test_blocks_that_merely_sort_by_degree_are_named_as_such():
    rng = np.random.default_rng(0)
    blocks = np.arange(150) % 2
    graphs = []
    for _ in range(10):
        activity = 1 + rng.pareto(2, 150)
        chances = np.where(blocks == blocks[:, None], 1, 0.25) * np.outer(activity, activity)
        upper = np.triu(rng.random((150, 150)) < chances * 1800 / chances.sum(), 1)
        graphs.append(1.0 * (upper | upper.T))
    for deg_corr in (False, True):
        options = {"detector": "likelihood", "detector_options": {"deg_corr": deg_corr}}
        result = sbm_two_sample_test(graphs[:5], graphs[5:], 2, seed=0, **options)
        assert ("merely sort" in " ".join(result.notes)) is not deg_corr
        sides = [{x % 2 for x in part} for part in sbm_communities(graphs[0], 2, **options)]
        assert deg_corr or sides == [{0, 1}] * 2


def test_one_atlas_in_any_order_is_still_one_atlas():
    graph, orders = GRAPHS[0], [np.random.default_rng(i).permutation(75).tolist() for i in range(4)]
    fits = [fit_sbm(graph, partition={x: x // 30 for x in order}) for order in orders]
    with pytest.warns(Warning, match="identical"):
        assert sbm_two_sample_test(fits[:2], fits[2:], n_resamples=9).matching == "shared"


def test_partitions_go_by_the_keys_of_their_graphs():
    graphs = dict(enumerate(GRAPHS))
    parts = {i: GRAPHS[i].graph["partition"] for i in reversed(graphs)}
    samples = ({i: graphs[i] for i in each} for each in (range(6), range(6, 12)))
    assert sbm_two_sample_test(*samples, partition=parts, seed=0).k == 3
