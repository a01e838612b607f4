"""A NetworkX view gives the fit of its own copy; and weights are never dropped without a word."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers import draw_graphs
from sbmts_plugin import InputError, WeightWarning, fit_sbm, sbm_two_sample_test

VIEWS = [
    lambda G: G.subgraph(node for node in G if node % 4),
    lambda G: G.edge_subgraph(list(G.edges)[::2]),
    lambda G: nx.restricted_view(G, [0], list(G.edges)[::3]),
    lambda G: nx.subgraph_view(G, filter_edge=lambda u, v, *key: (u + v + sum(key)) % 3 > 0),
    lambda G: G.to_undirected(as_view=True),
    lambda G: G.to_directed(as_view=True),
    lambda G: G.reverse(copy=False) if G.is_directed() else G.copy(as_view=True),
]
OPTIONS = [{}, {"threshold": 2}, {"weight": True}, {"weight": True, "directed": False}]


@settings(max_examples=200)
@given(
    st.sampled_from([nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]),
    st.lists(st.sampled_from(VIEWS), min_size=1, max_size=2),
    st.sampled_from(OPTIONS),
    st.integers(0, 99),
)
def test_a_view_gives_the_fit_of_its_copy(kind, views, options, seed):
    graph = kind()
    graph.add_weighted_edges_from(np.random.default_rng(seed).integers(9, size=(60, 3)).tolist())
    for view in views:
        graph = view(graph)
    assert fit_sbm(graph, 2, seed=0, **options) == fit_sbm(graph.copy(), 2, seed=0, **options)


@pytest.mark.parametrize(
    "form", [lambda G: G, nx.MultiGraph, nx.to_numpy_array, nx.to_scipy_sparse_array]
)
def test_ignored_weights_are_reported(form):
    def result(density, **options):
        graphs = draw_graphs(10, 30, [[density]], weights=[[9]])
        return sbm_two_sample_test(map(form, graphs[:5]), map(form, graphs[5:]), 1, **options)

    assert "Weights were ignored" in str(result(0.3))
    assert "ignored" not in str(result(0.3, weight=True)) + str(result(0.3, threshold=5))
    with pytest.warns(WeightWarning, match="nearly complete"):
        result(0.85)
    with pytest.raises(InputError, match="weight=True"):
        result(1)


def test_equal_weights_need_no_word():
    graphs = [3 * nx.to_numpy_array(G) for G in draw_graphs(10)]
    assert sbm_two_sample_test(graphs[:5], graphs[5:], 1).notes == ()
