"""The built-in measures, against NetworkX."""

import networkx as nx
import numpy as np
import pytest

from sbmts_plugin import (
    fit_sbm,
)

GRAPHS = {
    "karate": nx.karate_club_graph(),
    "apart": nx.disjoint_union_all(
        [nx.path_graph(90), nx.star_graph(5), nx.complete_graph(4), nx.empty_graph(2)]
    ),
    "hubs": nx.powerlaw_cluster_graph(900, 6, 0.5, seed=0),
    "lattice": nx.watts_strogatz_graph(600, 4, 0.01, seed=0),
    "mostly linked": nx.gnp_random_graph(210, 0.6, seed=0),
    "directed": nx.gnp_random_graph(40, 0.1, seed=0, directed=True),
    "large, directed": nx.gnp_random_graph(300, 0.02, seed=0, directed=True),
}


@pytest.mark.parametrize("name", GRAPHS)
def test_measures_are_those_of_networkx(name):
    found, G = fit_sbm(GRAPHS[name], aspects="measures", seed=0).measures, nx.Graph(GRAPHS[name])
    degrees = np.array([degree for _, degree in G.degree])
    lengths = [x for _, row in nx.all_pairs_shortest_path_length(G) for x in row.values() if x]
    is_exact = len(G) <= 200 or nx.density(G) > 0.5
    assert (found["nodes"], found["mean_degree"]) == (len(G), pytest.approx(degrees.mean()))
    assert found["degree_spread"] == pytest.approx(degrees.std() / degrees.mean())
    assert found["assortativity"] == pytest.approx(nx.degree_assortativity_coefficient(G))
    assert found["transitivity"] == pytest.approx(
        nx.transitivity(G), abs=1e-6 if is_exact else 0.02
    )
    assert found["path_length"] == pytest.approx(np.mean(lengths), rel=1e-6 if is_exact else 0.05)
    counts = np.histogram(degrees, [0, 1, 2, 3, 4, 5, 6, 9, 12, 17, 24, 10**4])[0][:10]
    np.testing.assert_allclose([*found["degree_distribution"], *[0] * 10][:10], counts / len(G))
    if GRAPHS[name].is_directed():
        assert found["reciprocity"] == pytest.approx(nx.reciprocity(GRAPHS[name]))


def test_strengths_and_undefined_measures():
    G = nx.karate_club_graph()
    found, strengths = (
        fit_sbm(G, aspects="measures", weight=True).measures,
        np.array([x for _, x in G.degree(weight="weight")]),
    )
    assert found["mean_strength"] == pytest.approx(strengths.mean())
    assert found["strength_spread"] == pytest.approx(strengths.std() / strengths.mean())
    assert fit_sbm(nx.cycle_graph(5), aspects="measures").measures["assortativity"] is None
    assert fit_sbm(nx.empty_graph(5), aspects="measures").measures["path_length"] is None


@pytest.mark.parametrize(
    "G",
    [
        nx.barabasi_albert_graph(300, 2, seed=0),
        nx.gnp_random_graph(300, 0.2, seed=0),
        nx.grid_2d_graph(20, 15),
        nx.random_regular_graph(3, 300, seed=0),
    ],
    ids=["hubs", "many triples", "grid", "regular"],
)
def test_sampled_measures_do_not_depend_on_the_order_of_the_nodes(G):
    A, order = nx.to_numpy_array(G), np.random.default_rng(0).permutation(300)
    first, second = (fit_sbm(x, 1, aspects="measures", seed=0) for x in (A, A[order][:, order]))
    assert first.measures == second.measures
    assert first.measures["path_length"] == pytest.approx(nx.average_shortest_path_length(G), 0.03)
