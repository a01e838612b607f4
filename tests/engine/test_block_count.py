"""How many blocks a graph shows."""

import numpy as np
import pytest

from helpers import draw_graphs, planted
from sbmts_plugin.engine import block_count
from sbmts_plugin.engine.block_count import count_blocks


@pytest.mark.parametrize("n", [200, 1500])
@pytest.mark.parametrize("B", [planted(1), planted(4), 0.5 - planted(2)], ids=["1", "4", "across"])
def test_the_bethe_hessian_counts_the_blocks(B, n):
    (A,) = draw_graphs(1, n, B * 200 / n, sparse=True)
    assert count_blocks(A.astype(np.float32)) == len(B)


@pytest.mark.parametrize(
    ("k", "within", "between"), [(1, 0.02, 0), (3, 0.01, 0.04), (30, 0.6, 0.01)]
)
def test_large_graphs_get_the_count_of_the_whole_spectrum(k, within, between, monkeypatch):
    (matrix,) = draw_graphs(1, 1500, between + (within - between) * np.eye(k), sparse=True)
    assert block_count.count_blocks(matrix) == k
    monkeypatch.setattr(block_count, "_LARGEST_DENSE", 1500)
    assert block_count.count_blocks(matrix) == k
