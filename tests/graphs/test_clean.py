"""Graphs as they come."""

import pickle

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

from helpers import draw_graphs
from sbmts_plugin import (
    InputError,
    fit_sbm,
    sbm_communities,
    sbm_two_sample_test,
)

FIRST, SECOND = draw_graphs(5, 30), draw_graphs(5, 30, seed=1)
(G,) = draw_graphs(1, 30)
G.add_node(30, block=0)  # an isolated last node
A = nx.to_numpy_array(G)


def wide(matrix):
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int64), matrix.indptr.astype(np.int64)
    return matrix


def stored_zeros():
    matrix = sp.csr_array(np.ones_like(A))
    matrix.data[:] = A.ravel()
    return matrix


def unsorted():
    matrix = sp.csr_array(A)
    for start, stop in zip(matrix.indptr[:-1], matrix.indptr[1:], strict=True):
        matrix.indices[start:stop] = matrix.indices[start:stop][::-1]
    matrix.has_sorted_indices = False
    return matrix


def scrambled():
    names = [v if v % 3 == 0 else str(v) if v % 3 == 1 else (v, None) for v in G]
    H = nx.empty_graph(names)
    H.add_edges_from((names[u], names[v]) for u, v in reversed(list(G.edges)))
    return H


FORMS = {
    "dense": A,
    "lists": A.tolist(),
    "boolean": A > 0,
    "weighted": A * np.add.outer(np.arange(31), np.arange(31)),
    "NaN diagonal": A + np.diag(np.full(31, np.nan)),
    "64-bit": wide(sp.csr_array(A)),
    "stored zeros": stored_zeros(),
    "unsorted": unsorted(),
    "int8 matrix": sp.csr_matrix(A.astype(np.int8)),
    **{kind: sp.csr_array(A).asformat(kind) for kind in ("csc", "coo", "lil", "dok", "bsr")},
    "mixed names": scrambled(),
    "view": nx.subgraph_view(
        nx.compose(G, nx.star_graph([-1, 0, 1])), filter_node=lambda v: v >= 0
    ),
    "undirected view": nx.DiGraph(G).to_undirected(as_view=True),
    "multigraph": nx.MultiGraph(G),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_graph_gives_one_fit(form):
    assert fit_sbm(FORMS[form], 3, seed=0) == fit_sbm(G, 3, seed=0)
    assert sum(map(len, sbm_communities(FORMS[form], 3))) == 31


@pytest.mark.parametrize("matrix", [A.copy(), stored_zeros(), unsorted(), sp.csr_array(A)])
def test_matrices_are_never_modified(matrix):
    before = pickle.dumps(matrix)
    fit_sbm(matrix, 3, threshold=0.5)
    fit_sbm(matrix, 3)
    assert pickle.dumps(matrix) == before
    assert getattr(matrix, "indices", matrix).flags.writeable


@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6), st.integers(1, 4))), st.booleans())
def test_loops_and_repeats_are_dropped_and_counted(edges, cut):
    H = nx.empty_graph(7, nx.MultiGraph)
    H.add_weighted_edges_from(edges)
    kept = [(u, v) for u, v, weight in edges if weight > 2 * cut]
    links = [frozenset(edge) for edge in kept if len(set(edge)) == 2]
    fit = fit_sbm(H, 1, threshold=2 * cut)
    assert fit.edge_counts[0, 0] == len(set(links))
    assert (fit.self_loops, fit.parallel_edges) == (
        len(kept) - len(links),
        len(links) - len(set(links)),
    )


def test_the_result_counts_loops_and_repeats():
    repeated = sp.coo_array(([1] * 5, ([0, 0, 1, 1, 2], [1, 1, 0, 0, 2])), shape=(3, 3))
    result = sbm_two_sample_test([repeated, G], [nx.Graph([(0, 0), (0, 1)]), G], 1, seed=0)
    assert (result.self_loops, result.parallel_edges) == (2, 1)
    assert "Self-loops dropped: 2" in str(result)


@pytest.mark.filterwarnings("ignore::sbmts_plugin.SizeWarning")
def test_degenerate_graphs_inside_a_sample(detector):
    odd = [nx.Graph(), nx.empty_graph(1), nx.path_graph(2), nx.empty_graph(9), nx.complete_graph(9)]
    result = sbm_two_sample_test(
        [*odd, nx.caveman_graph(4, 3)], FIRST, 3, detector=detector, seed=0
    )
    assert [fit.sizes.sum() for fit in result.fits1] == [0, 1, 2, 9, 9, 12]
    assert 0 < result.pvalue <= 1


@pytest.mark.parametrize(
    ("member", "message"),
    [
        (nx.DiGraph(G), "to_undirected"),
        (np.triu(A), "Symmetrize"),
        (sp.csr_array(np.triu(A)), "Symmetrize"),
        (A * np.arange(1, 32), "Symmetrize"),
    ],
)
def test_directed_input_is_refused(member, message):
    with pytest.raises(nx.NetworkXNotImplemented, match=rf"G_list2\['b'\]: .*{message}"):
        sbm_two_sample_test(FIRST, {"a": G, "b": member}, 2)


def test_weights_count_only_through_a_threshold():
    rng = np.random.default_rng(0)
    scans = [np.corrcoef(rng.normal(size=(20, 30))) for _ in range(10)]
    graphs = list(map(nx.from_numpy_array, scans))
    for sample in (scans, graphs):
        with pytest.raises(InputError, match=r"G_list1\[0\]: .*complete graphs.*threshold"):
            sbm_two_sample_test(sample[:5], sample[5:], 2)
    expected = fit_sbm(scans[0] > 0.1, 2, seed=0).edge_counts
    for member in (scans[0], sp.csr_array(scans[0]), graphs[0]):
        fit = fit_sbm(member, 2, weight="weight", threshold=0.1, seed=0)
        np.testing.assert_array_equal(fit.edge_counts, expected)
    assert fit_sbm(nx.karate_club_graph(), 1, threshold=6).edge_counts[0, 0] == 1  # "above"


@pytest.mark.parametrize("n", [30, 300])
def test_ignored_weights_are_noticed_in_graphs_of_any_size(n):
    graph = nx.gnp_random_graph(n, 0.3, seed=0)
    nx.set_edge_attributes(graph, 1.0, "weight")
    assert fit_sbm(graph, 1).ignored_weights is None
    lighter = list(graph.edges)[::50]
    nx.set_edge_attributes(graph, dict.fromkeys(lighter, 0.0), "weight")
    fit = fit_sbm(graph, 1)
    assert (fit.ignored_weights, fit.zero_edges) == ("weight", len(lighter))


@pytest.mark.parametrize("density", [0.3, 1])
def test_weights_that_vary_in_one_block_alone_are_noticed(density):
    graph = nx.gnp_random_graph(300, density, seed=0)
    for u, v, data in graph.edges(data=True):
        data["weight"] = 2 if 100 <= u < 130 and 100 <= v < 130 else 1
    if density < 1:
        assert fit_sbm(graph, 1).ignored_weights == "weight"
    else:
        with pytest.raises(InputError, match="nearly every pair"):
            fit_sbm(graph, 1)
