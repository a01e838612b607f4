"""Any library's community method is a detector, with no wrapper."""

import itertools
from functools import partial, wraps

import igraph
import leidenalg
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from scipy.special import xlogy
from sklearn.cluster import AgglomerativeClustering, KMeans, SpectralClustering

from helpers import with_arbitrary_labels
from sbmts_plugin import (
    InputError,
    InputWarning,
    fit_sbm,
    hookimpl,
    register_detector,
    sbm_communities,
    sbm_two_sample_test,
    testing,
)
from sbmts_plugin.graphs.merging import merged
from sbmts_plugin.plugins import registry

COMMUNITY = nx.community


def circles(count=3, size=12, seed=0):
    """The nodes have names, and are listed out of order."""
    drawn = nx.planted_partition_graph(count, size, 0.8, 0.03, seed=seed)
    graph = nx.Graph()
    graph.add_nodes_from(f"n{i}" for i in np.random.default_rng(seed).permutation(len(drawn)))
    graph.add_edges_from((f"n{u}", f"n{v}") for u, v in drawn.edges)
    return graph, {frozenset(f"n{i}" for i in part) for part in drawn.graph["partition"]}


def found(graph, k, detector, **options):
    return set(map(frozenset, sbm_communities(graph, k, detector=detector, seed=0, **options)))


def leiden(build):
    return lambda G: leidenalg.find_partition(build(G), leidenalg.ModularityVertexPartition, seed=0)


METHODS = {
    "louvain": COMMUNITY.louvain_communities,
    "levels of louvain": COMMUNITY.louvain_partitions,
    "greedy": COMMUNITY.greedy_modularity_communities,
    "girvan_newman": COMMUNITY.girvan_newman,
    "fluid": COMMUNITY.asyn_fluidc,
    "propagation": COMMUNITY.asyn_lpa_communities,
    "partial": partial(COMMUNITY.louvain_communities, resolution=1.1),
    "leidenalg": leiden(igraph.Graph.from_networkx),
    "leidenalg, in another order": leiden(lambda G: igraph.Graph.TupleList(G.edges)),
    "igraph": igraph.Graph.community_multilevel,
    "igraph's dendrogram": igraph.Graph.community_fastgreedy,
    "k-means": KMeans(n_init=4),
    "affinity": SpectralClustering(affinity="precomputed"),
    "the plugin louvain": "louvain",
    "the plugin greedy": "greedy-modularity",
}


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_a_method_finds_clear_blocks(method):
    graph, blocks = circles()
    assert found(graph, 3, method) == blocks


@pytest.mark.filterwarnings("ignore")
def test_cdlib():
    from cdlib import algorithms

    graph, blocks = circles()
    assert found(graph, 3, algorithms.greedy_modularity) == blocks


@pytest.mark.parametrize("method", ["louvain", "greedy", "igraph", "the plugin louvain"])
def test_blocks_that_lie_in_the_weights_are_found(method):
    graph = nx.complete_graph(20)
    for u, v in graph.edges:
        graph[u][v]["w"] = 9 if u % 2 == v % 2 else 1
    halves = {frozenset(range(i, 20, 2)) for i in (0, 1)}
    assert found(graph, 2, METHODS[method], weight="w") == halves


@with_arbitrary_labels
def test_arguments_go_by_their_names():
    seen = []

    def by_name(G, weight=None, *, n_clusters=8, random_state=None):
        seen.append((weight, n_clusters, random_state > 0))
        return [set(G)]

    def released(G, blocks=7, seed=5):
        seen.append((blocks, seed))
        return [set(G)]

    for method in (by_name, released):
        sbm_communities(nx.karate_club_graph(), 3, detector=method, weight=True)
    assert seen == [("weight", 3, True), (3, 5)]


def test_the_result_says_what_was_merged_and_what_was_ignored():
    samples = [[circles(4, seed=i + j)[0] for i in range(5)] for j in (0, 5)]
    for graph in itertools.chain(*samples):
        nx.set_edge_attributes(graph, {x: 1 + i % 3 for i, x in enumerate(graph.edges)}, "weight")
    method = COMMUNITY.label_propagation_communities
    result = sbm_two_sample_test(*samples, 2, detector=method, weight=True, seed=0)
    assert "more communities than k, up to 4" in " ".join(result.notes)
    assert "no argument for weights" in " ".join(result.notes)
    assert "Karrer and Newman" in result.to_html()


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_each_merge_is_the_best_by_brute_force(seed, directed):
    rng = np.random.default_rng(seed)
    matrix = rng.random((40, 40)) * (rng.random((40, 40)) < 0.15) * (1 - np.eye(40))
    matrix, labels = matrix if directed else matrix + matrix.T, np.arange(40) % 9

    def likelihood(own):
        members = 1.0 * (own[:, None] == np.unique(own))
        m = members.T @ matrix @ members
        return xlogy(m, m / np.outer(m.sum(axis=1), m.sum(axis=0))).sum()

    expected = labels
    while (left := np.unique(expected)).size > 3:
        merges = [np.where(expected == s, r, expected) for r, s in itertools.combinations(left, 2)]
        expected = max(merges, key=likelihood)
    got = merged(sp.csr_array(matrix), labels, 3)
    assert np.array_equal(got == got[:, None], expected == expected[:, None])


def test_hundreds_of_isolated_nodes_leave_the_blocks_apart():
    graph, blocks = circles()
    graph.add_nodes_from(range(400))
    assert {x - set(range(400)) for x in found(graph, 3, "louvain")} == blocks


def test_a_hook_may_ask_for_the_graph_and_return_sets(monkeypatch):
    class ByClub:
        @hookimpl
        def sbmts_detect_communities(self, graph):
            clubs = nx.get_node_attributes(graph, "club")
            return [{x for x in graph if clubs[x] == name} for name in ("Mr. Hi", "Officer")]

    monkeypatch.setattr(registry, "_registered", {})
    register_detector("louvain", ByClub())  # a name that earlier releases left free
    graph = nx.relabel_nodes(nx.karate_club_graph(), lambda x: 100 - x)
    assert fit_sbm(graph, 2, detector="louvain").edge_counts.tolist() == [[35, 11], [11, 32]]


@pytest.mark.parametrize("name", ["louvain", "greedy-modularity"])
def test_the_built_in_plugins_keep_the_contract(name):
    testing.check_detector(name)


def test_an_estimator_of_distances_is_refused():
    with pytest.raises(InputError, match="needs distances"):
        found(circles()[0], 3, AgglomerativeClustering(metric="precomputed", linkage="average"))


@with_arbitrary_labels
def test_functions_of_a_graph_and_k_are_called_as_they_were():
    @wraps(COMMUNITY.greedy_modularity_communities)
    def wrapper(G, k):
        return [i % k for i in range(len(G))]

    for method in (
        wrapper,
        lambda G, blocks="auto": wrapper(G, blocks),
        lambda G, B=2, clusters=None: wrapper(G, clusters or B),
        lambda G, k, weights=None: weights or wrapper(G, k),
        lambda G, k: pd.Series(wrapper(G, k)),
    ):
        graph = nx.relabel_nodes(nx.karate_club_graph(), lambda x: 33 - x)
        assert found(graph, 3, method, weight=True) == {
            frozenset(range(33 - i, -1, -3)) for i in range(3)
        }


@with_arbitrary_labels
def test_k_does_not_go_to_another_argument_in_silence():
    graph = nx.karate_club_graph()
    assert len(found(graph, 3, lambda G, max_iter=2: [i % max_iter for i in G])) == 2
    with pytest.warns(InputWarning, match="'depth', was given k"):
        found(graph, 3, lambda G, depth=2: [i % depth for i in G])
