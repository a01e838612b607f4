"""The competing tests, against exact dense computations."""

import itertools

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.spatial.distance import cdist

from helpers import FRIENDLY, assert_level, draw_graphs
from sbmts_plugin import InputError, SBMTestWarning, fit_sbm
from sbmts_plugin.baselines import _ase_mmd, _nclm, ase_mmd_test, nclm_test

TESTS = [nclm_test, lambda first, second, **options: ase_mmd_test(first, second, 2, **options)]


def dense_log_moments(A):
    A, power, walks = A.toarray(), A.toarray(), []
    for _ in range(19):
        power = power @ A
        walks.append(np.trace(power))
    return np.log(np.maximum(walks, 1)) - np.arange(2, 21) * np.log(len(A))


def matrix(graph):
    return sp.csr_array(nx.to_numpy_array(graph))


def test_nclm_is_the_mean_distance_with_an_exact_pvalue():
    graphs = [*draw_graphs(6, 25, sparse=True), matrix(nx.path_graph(9)), matrix(nx.empty_graph(4))]
    features = np.array(list(map(dense_log_moments, graphs)))
    means = [
        cdist(features[list(chosen)], np.delete(features, chosen, axis=0)).mean()
        for chosen in itertools.combinations(range(8), 4)
    ]
    statistic, pvalue = nclm_test(graphs[:4], graphs[4:])
    assert statistic == pytest.approx(means[0])
    assert pvalue == np.mean(np.array(means) >= means[0] - 1e-9)


@pytest.mark.parametrize(
    ("graph", "tolerance"),
    [
        (lambda: draw_graphs(1, 600, FRIENDLY, sparse=True)[0], 0.01),
        (lambda: draw_graphs(1, 600, 0.03 * FRIENDLY, sparse=True)[0], 0.05),
        (lambda: draw_graphs(1, 600, [[0, 0.5], [0.5, 0]], sparse=True)[0], 0.01),
        (lambda: matrix(nx.cycle_graph(601)), 1e-9),
    ],
    ids=["dense", "sparse", "bipartite", "odd cycle"],
)
def test_log_moments_of_large_graphs_are_close_to_exact(graph, tolerance, monkeypatch):
    monkeypatch.setattr(_nclm, "_LARGEST_DENSE", 0)
    monkeypatch.setattr(_nclm, "_SPARSE_BUDGET", 10**5)
    A = graph()
    np.testing.assert_allclose(_nclm.log_moments(A, 20, 0), dense_log_moments(A), atol=tolerance)


@pytest.mark.parametrize("n", [60, 400])  # dense and sparse eigensolvers
def test_ase_mmd_is_close_to_the_exact_kernel_sum(n):
    def embedding(A):
        values, vectors = np.linalg.eigh(A.toarray())
        top = np.argsort(-np.abs(values))[:2]
        X = vectors[:, top] * np.sqrt(np.abs(values[top]))
        return X * np.sign((X**3).sum(axis=0))

    def kernel(X, Y):
        values = np.exp(-cdist(X, Y, "sqeuclidean") / 2)
        return values[~np.eye(len(X), dtype=bool)].mean() if X is Y else values.mean()

    first = draw_graphs(1, n, [[0.7, 0.1], [0.1, 0.4]], sparse=True, pi=[0.3, 0.7])
    second = draw_graphs(1, n + 9, [[0.1, 0.9], [0.9, 0.3]], sparse=True, pi=[0.3, 0.7])
    X, Y = embedding(first[0]), embedding(second[0])
    np.testing.assert_allclose(_ase_mmd.embed(first[0], 2), X, atol=0.01)
    with pytest.warns(SBMTestWarning, match="cannot fall below"):
        found = ase_mmd_test(first, second, 2, n_features=20_000, seed=0).statistic
    assert found == pytest.approx(kernel(X, X) + kernel(Y, Y) - 2 * kernel(X, Y), rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("test", TESTS)
def test_level_and_power(test):
    pool = draw_graphs(1500, 20, sparse=True)
    assert_level(
        [test(pool[i : i + 5], pool[i + 5 : i + 10], seed=0).pvalue for i in range(0, 1500, 10)]
    )
    assert test(pool[:6], draw_graphs(6, 20, FRIENDLY + 0.3), seed=0).pvalue < 0.01


@pytest.mark.parametrize("test", TESTS)
def test_degenerate_graphs_pass_and_fits_do_not(test):
    odd = [nx.Graph(), nx.empty_graph(1), nx.empty_graph(1500), nx.star_graph(1200)]
    assert np.isfinite(list(test(odd, draw_graphs(4), seed=0))).all()
    with pytest.raises(InputError, match=r"G_list1\[0\] is a fit"):
        test([fit_sbm(nx.path_graph(5), 2)], odd)
