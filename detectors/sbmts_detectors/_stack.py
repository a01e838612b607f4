"""Graphs padded to one size, so that one NumPy call serves many of them."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.special import xlogy

Array: TypeAlias = NDArray[Any]
Sparse: TypeAlias = Any  # a scipy.sparse.csr_array

_LARGEST_PADDED = 512
_PADDING_STEP = 16


class BlockCounts(NamedTuple):
    """A labelling's counts. Pairs are ordered here, so each edge is counted from both ends."""

    neighbours: Array  # (graphs, nodes, k)
    sizes: Array  # (graphs, k)
    edges: Array  # (graphs, k, k)
    pairs: Array  # (graphs, k, k)

    def log_likelihood(self) -> Array:
        """Return the Bernoulli block model's log-likelihood at its best B."""
        density = self.edges / np.maximum(self.pairs, 1)
        terms = xlogy(self.edges, density) + xlogy(self.pairs - self.edges, 1 - density)
        return np.asarray(terms.reshape(len(terms), -1).sum(axis=1) / 2)


class Stack:
    """Graphs as the diagonal blocks of one matrix, each padded with isolated nodes to ``width``."""

    def __init__(self, graphs: Sequence[Sparse], width: int) -> None:
        self.graphs, self.width = graphs, width
        self.sizes = np.array([graph.shape[0] for graph in graphs])
        self.is_node = np.arange(width) < self.sizes[:, None]
        self.degrees = np.zeros(self.is_node.shape, dtype=graphs[0].indptr.dtype)
        self.degrees[self.is_node] = np.concatenate([g.indptr[1:] - g.indptr[:-1] for g in graphs])
        self._indptr = np.append(0, np.cumsum(self.degrees)).astype(self.degrees.dtype)
        self._ones, self._indices = graphs[0].data, graphs[0].indices
        if len(graphs) > 1:
            self._indices = np.concatenate([g.indices + i * width for i, g in enumerate(graphs)])
            self._ones = np.ones(self._indices.size, dtype=np.float32)

    def take(self, chosen: Array) -> "Stack":
        if len(chosen) == len(self.graphs):
            return self
        return Stack([self.graphs[i] for i in chosen], self.width)

    def count(self, labels: Array, k: int) -> BlockCounts:
        """Count edges by block for labels of shape (graphs, width), in O(edges + n k^2)."""
        columns = labels.astype(self._indices.dtype).ravel()[self._indices]
        # Relabel each entry's column by its block; densifying then sums the repeats.
        by_block = sp.csr_array((self._ones, columns, self._indptr), shape=(labels.size, k))
        neighbours = by_block.toarray().reshape(*labels.shape, k).astype(float)
        members = ((labels[:, None] == np.arange(k)[:, None]) & self.is_node[:, None]).astype(float)
        sizes = members.sum(axis=2)
        pairs = sizes[:, :, None] * (sizes[:, None, :] - np.eye(k))
        return BlockCounts(neighbours, sizes, members @ neighbours, pairs)


def label_in_stacks(graphs: Sequence[Sparse], label: Callable[[Stack], Array]) -> list[Array]:
    """Run ``label`` on stacks of graphs of like size.

    A graph's padded size depends on that graph alone, so its arithmetic, down to the rounding,
    does not depend on the others in the batch.
    """
    groups: dict[tuple[int, int], list[int]] = defaultdict(list)
    for i, graph in enumerate(graphs):
        n = graph.shape[0]
        groups[(n, i) if n > _LARGEST_PADDED else (n + -n % _PADDING_STEP, -1)].append(i)
    labels: dict[int, Array] = {}
    for (width, _), members in groups.items():
        stack = Stack([graphs[i] for i in members], width)
        for i, row, n in zip(members, label(stack), stack.sizes, strict=True):
            labels[i] = row[:n]
    return [labels[i] for i in range(len(graphs))]
