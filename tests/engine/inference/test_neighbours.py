"""The test by nearest neighbours, against its definition."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from helpers import assert_level
from sbmts_plugin.engine.inference import neighbours
from sbmts_plugin.engine.inference.design import Design
from sbmts_plugin.engine.inference.permutation import by_permutation
from sbmts_plugin.engine.table import Table


def evidence(values, n1, rng, count=199):
    table = Table(values, np.ones(values.shape))
    tests = {"near": lambda design, scheme: neighbours.NeighbourTest(table, design, scheme)}
    return by_permutation(tests, Design.of_two_samples(n1, len(values) - n1), count, rng)["near"]


@pytest.mark.parametrize("nearest", [39, 5])
def test_the_statistic_is_that_of_the_ranks(nearest, monkeypatch):
    if nearest < 39:
        monkeypatch.setattr(neighbours, "_MOST_FOR_ALL_RANKS", 10)
        monkeypatch.setattr(neighbours, "_NEAREST", nearest)
    rng = np.random.default_rng(0)
    values = rng.normal(size=(40, 3)) * [1, 10, 100]
    points = values / values.std(axis=0)
    ranks = cdist(points, points).argsort().argsort()
    closeness = np.where((ranks > 0) & (ranks <= nearest), 1 / ranks.clip(min=1), 0)
    x = np.repeat([25.0, -15], [15, 25])
    expected = x @ closeness @ x / (x @ x)
    assert evidence(values, 15, rng).statistic == pytest.approx(1 + expected)


def test_equal_graphs_are_no_evidence_however_they_are_listed():
    rng = np.random.default_rng(0)
    draws = (1.0 * rng.integers(2, size=(40, 2)) for _ in range(200))
    assert_level([evidence(values, 20, rng).pvalue for values in draws])
    assert evidence(np.ones((40, 2)), 20, rng).pvalue == 1


def test_it_finds_clusters_around_one_mean():
    rng = np.random.default_rng(0)
    centres = np.vstack([np.zeros((20, 2)), np.repeat([[-3, -3], [3, 3]], 10, axis=0)])
    assert evidence(centres + rng.normal(size=(40, 2)), 20, rng).pvalue < 0.01
