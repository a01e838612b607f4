import networkx as nx
import numpy as np
import pytest
from scipy import stats

from helpers import FRIENDLY
from sbmts_plugin import InputError, fit_sbm
from sbmts_plugin.generators import graphon_graph, rdpg_graph, sbm_graph


@pytest.mark.parametrize("n", [60, 200])  # by visiting pairs, and by skipping
def test_sbm_counts_are_binomial(n):
    rng, upper, scores, sizes = np.random.default_rng(0), np.triu_indices(3), [], 0
    for _ in range(80):
        fit = fit_sbm(sbm_graph(n, FRIENDLY, [0.3, 0.3, 0.4], seed=rng), partition="block")
        mean = fit.pair_counts * FRIENDLY
        scores.append(((fit.edge_counts - mean) / np.sqrt(mean * (1 - FRIENDLY)))[upper])
        sizes += fit.sizes
    assert np.abs(np.mean(scores, axis=0)).max() < 3.5 / np.sqrt(80)
    assert np.var(scores) == pytest.approx(1, abs=0.2)
    assert stats.chisquare(sizes, np.array([0.3, 0.3, 0.4]) * 80 * n).pvalue > 0.001


@pytest.mark.parametrize("n", [0, 1, 30, 300])
def test_probabilities_are_clipped(n):
    A, blocks = sbm_graph(n, [[1.5, -1], [-1, 1]], seed=0, sparse=True, return_blocks=True)
    np.testing.assert_array_equal(A.toarray(), (blocks[:, None] == blocks) - np.eye(n))


def test_sbm_time_follows_edges_not_pairs():
    assert sbm_graph(10**6, [[1e-8]], seed=0, sparse=True).nnz == pytest.approx(10**4, rel=0.1)


POSITIONS = np.random.default_rng(0).normal(size=(500, 2))
MAKERS = {
    "sbm": lambda **options: sbm_graph(500, FRIENDLY, **options),
    "rdpg": lambda **options: rdpg_graph(POSITIONS, rho=0.4, **options),
    "graphon": lambda **options: graphon_graph(500, lambda x, y: 3 * x * y, rho=0.5, **options),
}


@pytest.mark.parametrize("name", MAKERS)
def test_a_seed_gives_one_graph_in_either_form(name):
    A = MAKERS[name](seed=1, sparse=True).toarray()
    np.testing.assert_array_equal(nx.to_numpy_array(MAKERS[name](seed=1)), A)
    assert (MAKERS[name](seed=2, sparse=True).toarray() != A).any()


@pytest.mark.parametrize(("name", "factor"), [("rdpg", 0.4), ("graphon", 1.5)])
def test_latent_position_models_follow_their_probabilities(name, factor):
    G, upper = MAKERS[name](seed=0), np.triu_indices(500, 1)
    x = np.array([position for _, position in G.nodes(data="position")]).reshape(500, -1)
    p, linked = np.clip(factor * x @ x.T, 0, 1)[upper], nx.to_numpy_array(G)[upper]
    bins = np.ceil(p * 5) + (p == 1)
    for each in (bins == value for value in np.unique(bins)):
        assert abs((linked - p)[each].sum()) <= 4 * np.sqrt((p * (1 - p))[each].sum())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sbm_graph(9, FRIENDLY, [0.5, 0.5, 0.5]), "pi must"),
        (lambda: sbm_graph(9, np.triu(FRIENDLY)), "symmetric"),
        (lambda: sbm_graph(-1, FRIENDLY), "n must"),
        (lambda: rdpg_graph([1, 2]), "positions must"),
        (lambda: graphon_graph(9, lambda x, y: x), "symmetric"),
        (lambda: graphon_graph(9, max), "np.vectorize"),
    ],
)
def test_bad_models_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
