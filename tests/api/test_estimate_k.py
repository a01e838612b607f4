"""The number of blocks of one graph or of a sample."""

import networkx as nx
import numpy as np
import pytest

from sbmts_plugin import estimate_k


@pytest.mark.parametrize(("count", "size"), [(10, 31), (45, 40)])
def test_equal_cliques_are_counted(count, size):
    assert estimate_k(nx.disjoint_union_all([nx.complete_graph(size)] * count)) == count


def with_hubs(rng, k, n=240):
    blocks, activity = np.arange(n) % k, 1 + rng.pareto(2, n)
    chances = np.where(blocks == blocks[:, None], 1, 0.06) * np.outer(activity, activity)
    upper = np.triu(rng.random((n, n)) < chances * 24 * n / chances.sum(), 1)
    return 1.0 * (upper | upper.T)


@pytest.mark.parametrize("k", range(1, 7))
def test_k_is_estimated_beside_hubs(k):
    rng = np.random.default_rng(k)
    assert np.mean([estimate_k(with_hubs(rng, k)) == k for _ in range(30)]) >= 0.9


def test_k_is_estimated_from_weights_and_directions():
    rng, blocks = np.random.default_rng(0), np.arange(120) % 3
    weights = np.triu(
        (rng.random((120, 120)) < 0.4) * rng.poisson(3 + 9 * (blocks == blocks[:, None])), 1
    )
    assert estimate_k(weights + weights.T, weight=True) == 3
    cycle = rng.random((120, 120)) < np.where((blocks - blocks[:, None]) % 3 == 1, 0.4, 0.03)
    assert estimate_k(1.0 * cycle, directed=True) == 3


@pytest.mark.parametrize(
    ("counts", "k"), [([5, 2, 3], 3), ([2, 4], 2), ([1, 1, 1, 3], 3), ([1, 1, 1, 1, 3], 1)]
)
def test_a_sample_gets_the_lower_median_unless_that_hides_blocks(counts, k):
    graphs = [nx.disjoint_union_all([nx.complete_graph(15)] * count) for count in counts]
    assert estimate_k(graphs, seed=0) == k
