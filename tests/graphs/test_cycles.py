import networkx as nx
import numpy as np
import pytest

from sbmts_plugin.graphs import cycles


@pytest.mark.parametrize("n", [30, 500])
def test_four_cycles_follow_from_closed_walks(n, monkeypatch):
    monkeypatch.setattr(cycles, "_PATHS_AT_ONCE", 1000)
    links = nx.to_scipy_sparse_array(nx.powerlaw_cluster_graph(n, 4, 0.5, seed=0), dtype=float)
    dense, degrees = links.toarray(), links.sum(axis=1)
    walks = np.trace(np.linalg.matrix_power(dense, 4)) - 2 * degrees @ degrees + degrees.sum()
    assert cycles.count_four_cycles(links) == walks / 8
