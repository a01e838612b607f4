"""Edges and weights are summed by block."""

import numpy as np
import pytest

from sbmts_plugin import fit_sbm

ARCS = np.array([[0, 1, 2, 0], [3, 0, 0, 4], [0, 0, 0, 5], [6, 0, 0, 0]])
BLOCKS = ["a", "a", "b", "b"]


@pytest.mark.parametrize(
    ("matrix", "directed", "counts", "sums"),
    [
        (ARCS, True, [[2, 2], [1, 1]], [[4, 6], [6, 5]]),
        (ARCS + ARCS.T, False, [[1, 3], [3, 1]], [[4, 12], [12, 5]]),
    ],
)
def test_sums_agree_with_a_count_by_hand(matrix, directed, counts, sums):
    fit = fit_sbm(matrix, partition=BLOCKS, weight=True, directed=directed)
    assert fit.edge_counts.tolist() == counts
    np.testing.assert_allclose(fit.weight_sums, sums)
