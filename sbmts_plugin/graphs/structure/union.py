"""Several graphs as the components of one, so that NumPy's cost a call is shared among them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from ..._typing import Array, Sparse
from ..adjacency import Edges, matrix_from, row_of_entries
from ..search import SOURCES, bit_counts, breadth_first, entries_of

#: An entry (u, v) of the links holds one of these. Without directions, all are `BOTH`.
OUT, IN, BOTH = 1, 2, 3


def links_of(edges: Edges) -> Sparse:
    """Return the symmetric pattern of a graph's edges, with the direction of each as its entry."""
    matrix = edges.matrix
    if not edges.directed:
        return matrix_from(matrix.indices, matrix.indptr, np.full(matrix.nnz, BOTH, np.float32))
    arcs = matrix_from(matrix.indices, matrix.indptr)
    links = sp.csr_array(OUT * arcs + IN * arcs.T)
    links.sort_indices()
    return links


@dataclass(frozen=True)
class Union:
    links: Sparse  # as `links_of` gives them
    sizes: Array  # of each graph, in nodes

    @classmethod
    def of(cls, graphs: Sequence[Sparse]) -> Self:
        """Return the union of graphs that are given by their links."""
        sizes = np.array([links.shape[0] for links in graphs])
        entries = [links.nnz for links in graphs]
        indices = np.concatenate([links.indices for links in graphs])
        indices = indices + np.repeat(sizes.cumsum() - sizes, entries)
        degrees = np.concatenate([np.diff(links.indptr) for links in graphs])
        data = np.concatenate([links.data for links in graphs])
        indptr = np.append(0, degrees.cumsum())
        return cls(sp.csr_array((data, indices, indptr), shape=(degrees.size,) * 2), sizes)

    @cached_property
    def starts(self) -> Array:
        """Each graph's first node, and at the end the number of all nodes."""
        return np.append(0, self.sizes.cumsum())

    @cached_property
    def owners(self) -> Array:
        """Each node's graph."""
        return np.repeat(np.arange(self.sizes.size), self.sizes)

    @cached_property
    def degrees(self) -> Array:
        return np.asarray(np.diff(self.links.indptr))

    def stacked(self, graphs: slice) -> Array:
        """Return the dense links of neighbouring graphs of one size, as (graphs, n, n)."""
        first, end, n = (
            self.starts[graphs.start],
            self.starts[graphs.stop],
            self.sizes[graphs.start],
        )
        indptr = self.links.indptr[first : end + 1]
        entries = slice(indptr[0], indptr[-1])
        stack = np.zeros((end - first, n), dtype=np.float32)
        columns = (self.links.indices[entries] - first) % n
        stack[row_of_entries(indptr - indptr[0]), columns] = self.links.data[entries]
        return stack.reshape(-1, n, n)

    def core_numbers(self) -> Array:
        """Return each node's core number, by peeling off the nodes of the least degree."""
        degrees = self.degrees.copy()
        cores = np.full(degrees.size, -1)
        left = np.arange(degrees.size)
        while left.size:
            level = degrees[left].min()
            peeled = left[degrees[left] == level]
            while peeled.size:
                cores[peeled] = level
                neighbours = self.links.indices[entries_of(self.links, peeled)]
                neighbours, lost = np.unique(neighbours[cores[neighbours] < 0], return_counts=True)
                degrees[neighbours] -= lost
                peeled = neighbours[degrees[neighbours] <= level]
            left = left[cores[left] < 0]
        return cores

    def distances(self, sources: Array) -> tuple[Array, Array, Array]:
        """Count the paths from some nodes, which are in rising order, to all that they reach.

        Return three flat arrays: a graph, a distance, and how many of its paths are so long.
        """
        owners = self.owners[sources]
        ranks = np.arange(sources.size) - owners.searchsorted(owners)
        found = [np.zeros((3, 0), dtype=int)]
        for turn in np.unique(ranks // SOURCES):
            chosen = ranks // SOURCES == turn
            steps = breadth_first(self.links, sources[chosen], ranks[chosen] % SOURCES)
            for distance, (nodes, words) in enumerate(steps, 1):
                counts = np.bincount(self.owners[nodes], bit_counts(words)).astype(int)
                graphs = np.flatnonzero(counts)
                found.append(np.array([graphs, np.full(graphs.size, distance), counts[graphs]]))
        graphs, distances, counts = np.hstack(found)
        return graphs, distances, counts

    def components(self) -> tuple[Array, Array]:
        """Return two flat arrays: each connected component's graph, and its number of nodes."""
        count, labels = connected_components(self.links, directed=False)
        graphs = np.zeros(count, dtype=int)
        graphs[labels] = self.owners
        return graphs, np.bincount(labels)
