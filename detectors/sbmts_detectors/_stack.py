"""Graphs padded to one size, so that one NumPy call serves many of them."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.special import xlogy

from ._types import Array, Sparse
from ._weights import is_weighted, tamed

_LARGEST_PADDED = 512
_PADDING_STEP = 16


class BlockCounts(NamedTuple):
    """A labelling's totals. Pairs are ordered, so an undirected edge counts from both ends."""

    neighbours: Array  # (graphs, nodes, k): each node's edges into each block
    incoming: Array | None  # its edges out of each block, if directed
    sizes: Array  # (graphs, k)
    edges: Array  # (graphs, k, k)
    pairs: Array  # (graphs, k, k)
    variance: Array | None  # (graphs, 1, 1): of a pair's weight, if weighted
    deg_corr: bool = False
    can_link: Array | bool = True  # (k, k): in a bipartite graph, only blocks of different sides

    def log_likelihood(self) -> Array:
        """Return the log-likelihood at the best B. It is Poisson, Bernoulli or normal."""
        density = self.edges / np.maximum(self.pairs, 1)
        if self.deg_corr:
            edges = np.maximum(self.edges, 0)
            terms = xlogy(edges, _over_degrees(edges))
        elif self.variance is None:
            terms = xlogy(self.edges, density) + xlogy(self.pairs - self.edges, 1 - density)
        else:
            terms = self.edges * density / (2 * self.variance)
        directions = 2 if self.incoming is None else 1  # an undirected pair was counted twice
        return np.asarray(terms.reshape(len(terms), -1).sum(axis=1) / directions)

    def gains(self) -> tuple[Array, Array]:
        """Return what a unit of an edge, and what a pair, adds to that in each cell."""
        if self.deg_corr:  # a node then expects as many edges in any block
            smoothed = (np.maximum(self.edges, 0) + 0.5) * self.can_link
            of_edge = np.log(np.where(self.can_link, _over_degrees(smoothed), 1))
            return of_edge, np.zeros(self.edges.shape)
        if self.variance is None:
            density = (self.edges + 0.5) / (self.pairs + 1)
            log_gap = np.log1p(-density)
            return np.log(density) - log_gap, log_gap * self.can_link
        mean = self.edges / np.maximum(self.pairs, 1)
        return mean / self.variance, -(mean**2) / (2 * self.variance)


def _over_degrees(edges: Array) -> Array:
    degrees = edges.sum(axis=2, keepdims=True) * edges.sum(axis=1, keepdims=True)
    return np.asarray(edges / np.maximum(degrees, 1e-12))


class Stack:
    """Graphs as the diagonal blocks of one matrix, each padded with isolated nodes to ``width``."""

    def __init__(
        self,
        graphs: Sequence[Sparse],
        width: int,
        directed: bool = False,
        weighted: bool = False,
        sides: Array | None = None,
    ) -> None:
        self.sides = sides  # (graphs, width), if they are bipartite
        self.graphs, self.width, self.directed, self.weighted = graphs, width, directed, weighted
        self.sizes = np.array([graph.shape[0] for graph in graphs])
        self.is_node = np.arange(width) < self.sizes[:, None]
        self._counts = np.zeros(self.is_node.shape, dtype=graphs[0].indptr.dtype)
        self._counts[self.is_node] = np.concatenate([g.indptr[1:] - g.indptr[:-1] for g in graphs])
        self._indptr = np.append(0, np.cumsum(self._counts)).astype(self._counts.dtype)
        self._data, self._indices = graphs[0].data, graphs[0].indices
        if len(graphs) > 1:
            self._indices = np.concatenate([g.indices + i * width for i, g in enumerate(graphs)])
            self._data = np.concatenate([g.data for g in graphs])

    @cached_property
    def degrees(self) -> Array:
        """Each node's summed absolute weights, outwards."""
        return self._strengths(transposed=False) if self.weighted else self._counts

    @cached_property
    def in_degrees(self) -> Array:
        """Each node's summed absolute weights, inwards; (graphs, width)."""
        return self._strengths(transposed=True)

    @cached_property
    def _variance(self) -> Array:
        pairs = self.sizes * (self.sizes - 1)
        if self.sides is not None:
            second = self.sides.sum(axis=1)
            pairs = 2 * second * (self.sizes - second)
        moments = [
            (g.data.sum(dtype=float), np.square(g.data, dtype=float).sum()) for g in self.graphs
        ]
        mean, square = np.transpose(moments) / pairs
        return np.asarray(np.maximum(square - mean**2, 1e-12)[:, None, None])

    def _matrix(self, data: Array) -> Sparse:
        return sp.csr_array((data, self._indices, self._indptr), shape=(self.is_node.size,) * 2)

    def _strengths(self, *, transposed: bool) -> Array:
        matrix = self._matrix(np.abs(self._data))
        sums = (matrix.T if transposed else matrix) @ np.ones(self.is_node.size, dtype=np.float32)
        return np.asarray(sums.reshape(self.is_node.shape), dtype=float)

    def take(self, chosen: Array) -> "Stack":
        """Return the stack of the graphs at these positions, which must be in rising order."""
        if len(chosen) == len(self.graphs):
            return self
        graphs = [self.graphs[i] for i in chosen]
        sides = None if self.sides is None else self.sides[chosen]
        return Stack(graphs, self.width, self.directed, self.weighted, sides)

    def count(self, labels: Array, k: int, deg_corr: bool = False) -> BlockCounts:
        """Return the totals by block for labels of shape (graphs, width), in O(edges + n k^2)."""
        columns = labels.astype(self._indices.dtype).ravel()[self._indices]
        # Relabel each entry's column by its block; densifying then sums the repeats.
        by_block = sp.csr_array((self._data, columns, self._indptr), shape=(labels.size, k))
        neighbours = by_block.toarray().reshape(*labels.shape, k).astype(float)
        members = ((labels[:, None] == np.arange(k)[:, None]) & self.is_node[:, None]).astype(float)
        incoming = None
        if self.directed:
            by_node = members.transpose(0, 2, 1).reshape(-1, k).astype(np.float32)
            incoming = (
                (self._matrix(self._data).T @ by_node).reshape(neighbours.shape).astype(float)
            )
        sizes = members.sum(axis=2)
        pairs = sizes[:, :, None] * (sizes[:, None, :] - np.eye(k))
        can_link: Array | bool = True
        if self.sides is not None:  # the first half of the blocks is the first side's
            can_link = (np.arange(k) < k // 2) != (np.arange(k) < k // 2)[:, None]
        variance = self._variance if self.weighted else None
        edges = members @ neighbours
        pairs = pairs * can_link
        return BlockCounts(neighbours, incoming, sizes, edges, pairs, variance, deg_corr, can_link)


def label_in_stacks(
    graphs: Sequence[Sparse],
    directed: bool,
    label: Callable[[Stack], Array],
    sides: Sequence[Array | None] | None = None,
) -> list[Array]:
    """Run ``label`` on stacks of graphs of like size, with their weights tamed.

    A graph's padded size depends on that graph alone, so its arithmetic, down to the rounding,
    does not depend on the others in the batch.
    """
    groups: dict[tuple[int, int, bool], list[int]] = defaultdict(list)
    for i, graph in enumerate(graphs):
        n = graph.shape[0]
        size = (n, i) if n > _LARGEST_PADDED else (n + -n % _PADDING_STEP, -1)
        groups[*size, is_weighted(graph)].append(i)
    labels: dict[int, Array] = {}
    for (width, _, weighted), members in groups.items():
        padded = None
        if sides is not None and sides[0] is not None:
            padded = np.zeros((len(members), width), dtype=int)
            for row, i in zip(padded, members, strict=True):
                row[: graphs[i].shape[0]] = sides[i]
        own = [tamed(graphs[i], weighted) for i in members]
        stack = Stack(own, width, directed, weighted, padded)
        for i, row, n in zip(members, label(stack), stack.sizes, strict=True):
            labels[i] = row[:n]
    return [labels[i] for i in range(len(graphs))]
