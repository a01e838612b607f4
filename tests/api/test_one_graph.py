"""The fit and the communities of one graph."""

import networkx as nx
import numpy as np
import pytest

from helpers import draw_graphs
from sbmts_plugin import InputError, fit_sbm, sbm_communities


def test_fit_counts_each_edge_once():
    (G,) = draw_graphs(1, 30)
    expected = np.zeros((3, 3), dtype=int)
    for u, v in G.edges:
        a, b = G.nodes[u]["block"], G.nodes[v]["block"]
        expected[a, b] += 1
        expected[b, a] += a != b
    np.testing.assert_array_equal(fit_sbm(G, partition="block").edge_counts, expected)


CLIQUES = nx.disjoint_union(nx.complete_graph(12), nx.complete_graph(20))


def test_communities_are_the_fits_blocks_in_its_order():
    graph = nx.relabel_nodes(CLIQUES, "n{}".format)
    blocks = sbm_communities(graph, 2, seed=0)
    assert sorted(blocks, key=len) == sorted(nx.connected_components(graph), key=len)
    assert list(map(len, blocks)) == fit_sbm(graph, 2, seed=0).sizes.tolist()


def test_k_is_estimated_unless_it_is_given():
    assert sorted(fit_sbm(CLIQUES, seed=0).sizes) == [12, 20]
    assert len(sbm_communities(CLIQUES, seed=0)) == 2
    assert sbm_communities(CLIQUES, 1, seed=0) == [set(CLIQUES)]


@pytest.mark.parametrize("function", [fit_sbm, sbm_communities])
def test_one_graph_takes_one_k(function):
    with pytest.raises(InputError, match="k must be an integer"):
        function(CLIQUES, [2, 3])


def test_a_fit_has_no_communities():
    with pytest.raises(InputError, match="lost its nodes"):
        sbm_communities(fit_sbm(CLIQUES, 2, seed=0), 2)
