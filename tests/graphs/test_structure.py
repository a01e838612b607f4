"""Every part of the structure, against NetworkX or brute force."""

import itertools
import tracemalloc
from collections import Counter

import networkx as nx
import numpy as np
import pytest

from sbmts_plugin import fit_sbm
from sbmts_plugin.graphs.adjacency import Edges, canonical
from sbmts_plugin.graphs.measures import degree_bins
from sbmts_plugin.graphs.structure import dense, summary
from sbmts_plugin.graphs.structure.census import TRIADS

#: The motifs in their order, each by its sorted degrees.
SHAPES = ["112", "222", "1122", "1113", "2222", "1223", "2233", "3333"]
SMALL = [
    nx.gnp_random_graph(14, 0.45, seed=0),
    nx.gnp_random_graph(14, 0.15, seed=1),
    nx.barabasi_albert_graph(20, 3, seed=2),
    nx.disjoint_union(nx.complete_graph(6), nx.path_graph(5)),
    nx.star_graph(7),
    nx.cycle_graph(4),
]


def structure(G, **options):
    return fit_sbm(G, 1, aspects="structure", seed=0, **options).measures["aspect structure"]


def in_one_batch(graphs):
    matrices = (canonical(nx.to_scipy_sparse_array(G, weight=None)) for G in graphs)
    return summary.structures([Edges(matrix) for matrix in matrices], seed=0)


def assert_close(found, expected, atol=1e-8, rtol=0):
    width = max(len(found), len(expected))
    found, expected = (np.pad(np.array(x, float), (0, width - len(x))) for x in (found, expected))
    np.testing.assert_allclose(found, expected, atol=atol, rtol=rtol)


def by_counts(values):
    return np.histogram(list(values), degree_bins(60))[0] / len(values)


def by_tenths(values, inner):
    """0 and 1 stand alone, and the other bins hold their upper ends."""
    bins = [0 if x == 0 else 1 + sum(x > end + 1e-9 for end in inner) + (x == 1) for x in values]
    return np.bincount(bins) / len(bins)


def motifs(G):
    shapes = Counter(
        "".join(sorted(str(degree) for _, degree in part.degree))
        for size in (3, 4)
        for part in map(G.subgraph, itertools.combinations(G, size))
        if nx.is_connected(part)
    )
    return [shapes[shape] for shape in SHAPES]


def distributions(G):
    """Return each distribution's values, and its shares."""
    others = [(set(G[u]) - {v}, set(G[v]) - {u}) for u, v in G.edges]
    lengths = nx.all_pairs_shortest_path_length(G)
    counts = {
        "shared_partners": [len(a & b) for a, b in others],
        "four_cycles": [sum(len(set(G[w]) & b) for w in a) for a, b in others],
        "cores": list(nx.core_number(G).values()),
        "distances": [x for _, reached in lengths for x in reached.values() if x],
    }
    found = {name: (values, by_counts(values)) for name, values in counts.items()}
    found["distances"] = counts["distances"], found["distances"][1][1:]
    overlaps = [len(a & b) / max(len(a | b), 1) for a, b in others]
    found["overlap"] = overlaps, by_tenths(overlaps, [0.05, 0.1, 0.2, 0.3, 0.4, 0.6, 0.8])
    clustering = list(nx.clustering(G).values())
    found["clustering"] = clustering, by_tenths(clustering, np.arange(1, 10) / 10)
    return found


def spectrum(G):
    adjacency = nx.to_numpy_array(G, weight=None)
    roots = np.sqrt(adjacency.sum(axis=1).clip(min=1))
    values = np.linalg.eigvalsh(adjacency / roots / roots[:, None]).clip(-1, 1)
    return np.cos(np.arange(2, 13)[:, None] * np.arccos(values)).mean(axis=1), values[[-2, 0]]


@pytest.mark.parametrize("G", [*SMALL, nx.powerlaw_cluster_graph(150, 2, 0.6, seed=0)])
def test_the_parts_of_a_small_graph_are_exact(G):
    found = structure(G)
    for name, (values, shares) in distributions(G).items():
        assert_close(found[name], shares)
        assert found["numbers"][name] == pytest.approx(np.mean(values)), name
    moments, ends = spectrum(G)
    assert_close(found["spectrum"], moments, 1e-6)
    assert_close(found["spectrum_ends"], ends)
    sizes = list(map(len, nx.connected_components(G)))
    assert_close(found["components"], [len(sizes), max(sizes) / len(G)])
    if len(G) <= 20:
        assert_close(found["motifs"], motifs(G))


def test_a_batch_changes_nothing():
    graphs = [*SMALL, nx.empty_graph(3), nx.empty_graph(1), nx.path_graph(130), nx.empty_graph(600)]
    graphs += [nx.gnm_random_graph(600, 1500, seed=0), nx.gnm_random_graph(600, 900, seed=1)]
    np.testing.assert_equal(in_one_batch(graphs), [in_one_batch([G])[0] for G in graphs])
    assert summary.structures([Edges(np.zeros((0, 0)))], 0) == [{"numbers": {}}]


@pytest.mark.parametrize("largest_exact", [500, 10])
def test_the_triads_are_those_of_networkx(largest_exact, monkeypatch):
    monkeypatch.setattr(summary, "LARGEST_EXACT", largest_exact)
    G = nx.gnp_random_graph(30, 0.3, seed=0, directed=True)
    found, census = structure(G), nx.triadic_census(G)
    assert_close(found["triads"], [census[name] for name in TRIADS])
    paths = [(a, c) for a, b in G.edges for c in G[b] if c != a]
    assert found["numbers"]["triads"] == pytest.approx(np.mean([G.has_edge(*x) for x in paths]))
    assert_close(found["motifs"], structure(G.to_undirected())["motifs"])


def test_each_side_has_its_own_motifs():
    G = nx.bipartite.random_graph(5, 9, 0.5, seed=0)
    found, plain = structure(G, bipartite=True), motifs(G)
    by_side = [
        sum(len(list(itertools.combinations(G[node], leaves))) for node in side)
        for leaves in (2, 3)
        for side in (range(5), range(5, 14))
    ]
    assert_close(found["motifs"], [*by_side, plain[2], plain[4]])
    assert "clustering" not in found


@pytest.mark.parametrize("G", SMALL)
def test_sampling_is_exact_where_it_can_look_at_everything(G, monkeypatch):
    exact = structure(G)
    monkeypatch.setattr(summary, "LARGEST_EXACT", 2)
    sampled = structure(G)
    for name in exact.keys() - {"numbers", "spectrum", "spectrum_ends"}:
        assert_close(sampled[name], exact[name])
    assert_close(sampled["spectrum_ends"], exact["spectrum_ends"], 1e-3)


@pytest.mark.parametrize(
    "G",
    [
        nx.powerlaw_cluster_graph(900, 8, 0.5, seed=0),
        nx.gnp_random_graph(700, 0.15, seed=0),
        nx.relaxed_caveman_graph(20, 40, 0.1, seed=0),
    ],
)
def test_a_large_graph_is_estimated_closely_in_any_order_of_its_nodes(G, monkeypatch):
    G = G.copy()
    G.remove_edges_from(list(nx.selfloop_edges(G)))
    adjacency = nx.to_scipy_sparse_array(G)
    order = np.random.default_rng(0).permutation(len(G))
    sampled = structure(adjacency)
    assert structure(adjacency[order][:, order]) == sampled
    monkeypatch.setattr(summary, "LARGEST_EXACT", 1000)
    monkeypatch.setattr(dense, "_MOST_PRODUCTS", 2**40)
    exact = structure(adjacency)
    assert_close(sampled["motifs"], exact["motifs"], rtol=0.2)
    assert sampled["numbers"] == pytest.approx(exact["numbers"], rel=0.08, abs=0.005)
    assert_close(sampled["spectrum"], exact["spectrum"], 0.02)


def test_sampled_cliques_of_a_dense_graph_ignore_the_order_of_the_nodes(monkeypatch):
    adjacency = nx.to_numpy_array(nx.gnp_random_graph(150, 0.5, seed=0))
    order = np.random.default_rng(0).permutation(150)
    sampled = structure(adjacency)["motifs"]
    assert_close(structure(adjacency[order][:, order])["motifs"], sampled, rtol=1e-3)
    monkeypatch.setattr(dense, "_MOST_PRODUCTS", 2**40)
    exact = structure(adjacency)["motifs"]
    assert sampled != exact
    assert_close(sampled, exact, rtol=0.02)


def test_a_hub_takes_no_memory_by_the_square_of_its_degree():
    wheel = nx.to_scipy_sparse_array(nx.wheel_graph(20_001))
    tracemalloc.start()
    found = structure(wheel)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6  # its pairs of neighbours would take 1,600 MB
    assert found["motifs"][1] == pytest.approx(20_000, rel=0.01)
    assert found["numbers"]["cores"] == 3
