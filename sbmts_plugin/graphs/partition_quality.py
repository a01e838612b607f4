"""Tell a partition that a method can hardly have meant."""

from typing import Literal

import numpy as np

from .._typing import Array
from ..engine.block_count import count_blocks
from .adjacency import Edges, row_of_entries

Flaw = Literal["singleton_communities", "one_community", "random_communities"]
FLAWS: tuple[Flaw, ...] = "singleton_communities", "one_community", "random_communities"

_FEWEST_NODES = 10  # with edges; the partitions of a smaller graph say little
_NEARLY_ALL = 0.8
_SHUFFLES, _AS_GOOD = 19, 2  # a random partition is beaten so often nine times in ten


def flaw_of(edges: Edges, labels: Array) -> Flaw | None:
    """Return what is wrong with the (n,) labels before any communities are merged, or None."""
    matrix = edges.matrix
    rows, columns = row_of_entries(matrix.indptr), matrix.indices
    is_linked = edges.is_linked
    if is_linked.sum() < _FEWEST_NODES:
        return None
    _, labels, sizes = np.unique(labels[is_linked], return_inverse=True, return_counts=True)
    if (sizes == 1).sum() >= _NEARLY_ALL * labels.size:
        return "singleton_communities"
    if sizes.size == 1:
        return "one_community" if count_blocks(edges.adjacency, edges.sides) > 1 else None
    position = np.cumsum(is_linked) - 1
    ends = position[rows], position[columns]
    if _is_like_random(labels, sizes, ends, matrix.data.astype(float)):
        return "random_communities"
    return None


def _is_like_random(labels: Array, sizes: Array, ends: tuple[Array, Array], weights: Array) -> bool:
    """Compare the sum of squares that the blocks explain with that of shuffled labels."""
    count = sizes.size

    def explained(labels: Array) -> float:
        keys, cells = np.unique(labels[ends[0]] * count + labels[ends[1]], return_inverse=True)
        a, b = np.divmod(keys, count)
        return float((np.bincount(cells, weights) ** 2 / (sizes[a] * (sizes[b] - (a == b)))).sum())

    rng = np.random.default_rng(0)
    observed = explained(labels)
    shuffled = np.array([explained(rng.permutation(labels)) for _ in range(_SHUFFLES)])
    if np.allclose(shuffled, observed):  # as in a complete graph, all partitions are alike
        return False
    return bool((shuffled >= observed).sum() >= _AS_GOOD)
