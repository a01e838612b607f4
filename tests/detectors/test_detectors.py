import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

from helpers import draw_graphs, mislabelled, planted
from sbmts_detectors import _eigen, _stack, likelihood
from sbmts_plugin import InputError, fit_sbm, sbm_communities, sbm_two_sample_test
from sbmts_plugin.generators import graphon_graph, sbm_graph
from sbmts_plugin.testing import check_detector


def test_built_in_detectors_keep_the_contract(detector):
    check_detector(detector)


@pytest.mark.parametrize("n", [120, 300])  # dense and sparse eigensolvers
@pytest.mark.parametrize(
    "B",
    [0.05 + 0.45 * np.eye(3), 0.5 - 0.45 * np.eye(3), [[0.05, 0.4], [0.4, 0.05]]],
    ids=["assortative", "disassortative", "bipartite-like"],
)
@pytest.mark.slow
def test_easy_models_are_recovered(detector, B, n):
    graphs = draw_graphs(3, n, B)
    assert np.mean([mislabelled(G, len(B), detector=detector, seed=0) for G in graphs]) < 0.02


@pytest.mark.parametrize("detector", ["likelihood", "graph-tool"], indirect=True)
def test_core_and_periphery_are_recovered(detector):
    # B has rank one, so the spectrum holds nothing but the degrees.
    graphs = draw_graphs(3, 200, np.outer([0.8, 0.3], [0.8, 0.3]), pi=[0.3, 0.7])
    assert np.mean([mislabelled(G, 2, detector=detector, seed=0) for G in graphs]) < 0.02


def test_likelihood_beats_spectral_on_a_sparse_model():
    graphs = draw_graphs(10, 900, 0.004 + 0.022 * np.eye(3))
    errors = {
        name: np.mean([mislabelled(G, 3, detector=name, seed=0) for G in graphs])
        for name in ("spectral", "likelihood")
    }
    assert errors["likelihood"] < errors["spectral"]


def test_likelihood_cuts_a_graphon_by_position():
    G = graphon_graph(400, lambda x, y: (x**2 + y**2 + x**0.5 + y**0.5) / 4, seed=0)
    blocks = sbm_communities(G, 2, detector="likelihood", seed=0)
    low, high = sorted(np.mean([G.nodes[v]["position"] for v in block]) for block in blocks)
    assert (low, high) == pytest.approx((0.25, 0.75), abs=0.08)


def test_sweeps_never_lower_the_objective():
    rng = np.random.default_rng(0)
    graphs = [A.astype(np.float32) for A in draw_graphs(20, 32, sparse=True)]
    stack, start = _stack.Stack(graphs, 32), rng.integers(3, size=(20, 32))
    runs = [likelihood.climb(stack, start, 3, sweeps) for sweeps in range(12)]
    scores = np.array([score for _, score in runs])
    assert (np.diff(scores, axis=0) >= 0).all()
    assert (scores[-1] > scores[0]).all()

    A, labels = graphs[0].toarray(), runs[-1][0][0]
    i, j = np.triu_indices(32, 1)
    cell = np.minimum(labels[i], labels[j]) * 3 + np.maximum(labels[i], labels[j])
    p = np.array([A[i, j][cell == c].mean(dtype=float) for c in cell])
    assert scores[-1, 0] == pytest.approx(np.log(np.where(A[i, j] == 1, p, 1 - p)).sum())


@pytest.mark.parametrize(
    "part",
    [nx.complete_graph(10), nx.complete_graph(200), nx.gnp_random_graph(400, 0.2, seed=0)],
    ids=["dense solver", "cliques", "sparse solver"],
)
@pytest.mark.parametrize("copies", [2, 4])
def test_equal_components_are_found_reproducibly(part, copies):
    matrix = sp.block_diag([nx.to_scipy_sparse_array(part)] * copies, format="csr")
    found = sbm_communities(matrix, copies, seed=0)
    n = len(part)
    assert sorted(map(sorted, found)) == [list(range(i * n, i * n + n)) for i in range(copies)]
    assert sbm_communities(matrix, copies, seed=0) == found


def test_eigensolvers_agree_with_lapack():
    A = sbm_graph(300, [[0.3, 0.02, 0.3], [0.02, 0.4, 0.1], [0.3, 0.1, 0.02]], seed=0, sparse=True)
    matrix = A.toarray() / A.sum(axis=1).max()
    values, vectors = np.linalg.eigh(matrix)
    ends = [0, 1, 2, -3, -2, -1]
    found, rows = _eigen.dense_ends(matrix, 3)
    np.testing.assert_allclose(found, values[ends], atol=1e-12)
    np.testing.assert_allclose(np.abs(rows @ vectors[:, ends]), np.eye(6), atol=1e-8)
    found, rows = _eigen.lanczos_ends(lambda x: (matrix @ x).astype(np.float32), 300, 3, 1, seed=0)
    outliers = [0, -2, -1]
    np.testing.assert_allclose(found[outliers], values[outliers], rtol=1e-3)
    assert np.abs(np.diag(rows[outliers] @ vectors[:, outliers])).min() > 0.999


@pytest.mark.parametrize("detector", ["spectral", "likelihood"])
def test_a_fit_does_not_depend_on_its_batch(detector):
    rng = np.random.default_rng(0)
    graphs = [sbm_graph(n, planted(3), seed=rng) for n in [*rng.integers(5, 70, 60), 230, 235]]
    graphs += [nx.cycle_graph(30), nx.grid_2d_graph(5, 6), nx.balanced_tree(2, 4)]
    result = sbm_two_sample_test(graphs, graphs[::-1], 3, detector=detector, seed=7, n_resamples=1)
    assert result.fits1 == result.fits2[::-1]
    assert result.fits1 == tuple(fit_sbm(G, 3, detector=detector, seed=7) for G in graphs)


@pytest.mark.parametrize("options", [{"tau": 1}, {"n_init": 0}, {"regularization": "high"}])
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match=f"'spectral'.*option '{next(iter(options))}'"):
        fit_sbm(nx.karate_club_graph(), 2, detector_options=options)


@pytest.mark.parametrize(
    "model",
    [
        {"B": np.ones((3, 3)), "weights": 2 + 3 * np.eye(3), "distribution": "lognormal"},
        {"B": np.ones((3, 3)), "weights": np.eye(3) - 1 / 3, "distribution": "normal"},
        {"B": 0.2 + 0.15 * np.array([[0, 1, -1], [-1, 0, 1], [1, -1, 0]]), "directed": True},
    ],
    ids=["long tails", "both signs", "directions"],
)
def test_blocks_that_show_only_in_weights_or_directions(detector, model):
    for G in draw_graphs(2, 120, **model):
        assert mislabelled(G, 3, detector=detector, weight="weights" in model, seed=0) <= 0.05
