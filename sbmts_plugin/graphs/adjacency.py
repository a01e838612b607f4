"""A graph's clean matrix, and ways to build one."""

import copy
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from .._typing import Array, Sparse
from ..engine.kinds import Kind, kind_of

_SMALL = 300  # nodes


class Irregularities(NamedTuple):
    """What was noticed on the way to the matrix. `BlockFit` has a field for each."""

    self_loops: int = 0
    parallel_edges: int = 0
    ignored_weights: str | None = None
    zero_edges: int = 0
    unmeasured_nodes: int = 0
    unlabelled_nodes: int = 0
    merged_communities: int = 0


@dataclass(frozen=True)
class Edges:
    #: Sparse in canonical form, or dense; 0/1 unless weighted; with an empty diagonal.
    stored: Any
    directed: bool = False
    weighted: bool = False
    irregularities: Irregularities = field(default_factory=Irregularities)
    merge: str | None = None  # a `Merge`, if undirected weights were read
    sides: Array | None = None  # 0 or 1 for each node of a bipartite graph
    side_names: tuple[str, ...] | None = None

    @property
    def n(self) -> int:
        return int(self.stored.shape[0])

    @property
    def kind(self) -> Kind:
        return kind_of(directed=self.directed, bipartite=self.sides is not None)

    @property
    def is_dense(self) -> bool:
        return isinstance(self.stored, np.ndarray)

    @property
    def is_plain(self) -> bool:
        return not (self.directed or self.weighted)

    @property
    def is_saturated(self) -> bool:
        """Whether nearly every pair has a weight, the weights vary, and all were ignored."""
        ignored = str(self.irregularities.ignored_weights).lower() == "weight"
        return ignored and is_nearly_complete(self.n, self.matrix.nnz)

    @property
    def has_only_linked_nodes(self) -> bool:
        return bool(self.is_linked.all())

    @property
    def is_linked(self) -> Array:
        """For each node, whether it has an edge."""
        stored = self.stored
        if self.is_dense:
            is_linked = stored.any(axis=1)
            return np.asarray(is_linked | stored.any(axis=0) if self.directed else is_linked)
        is_linked = stored.indptr[1:] > stored.indptr[:-1]
        if self.directed:
            is_linked[stored.indices] = True
        return np.asarray(is_linked)

    @cached_property
    def matrix(self) -> Sparse:
        """The weights and directions as they are."""
        if not self.is_dense:
            return self.stored
        # A dense matrix is symmetric only up to rounding.
        values = self.stored if self.directed else np.maximum(self.stored, self.stored.T)
        indices, indptr, data = nonzero_entries(values)
        return matrix_from(indices, indptr, data if self.weighted else None)

    @cached_property
    def adjacency(self) -> Sparse:
        """The symmetric 0/1 matrix; of weights, the pairs above the mean over all pairs."""
        if self.is_plain:
            return self.matrix
        both = canonical(self.matrix + self.matrix.T) if self.directed else self.matrix
        if not self.weighted:
            return matrix_from(both.indices, both.indptr)
        mean = both.data.sum() / max(self.n * (self.n - 1), 1)
        cut = mean + 1e-12 * abs(mean)
        if cut >= 0:
            return matrix_from(*keep_entries(both.indices, both.indptr, both.data > cut))
        above = (both.toarray() > cut) & ~np.eye(self.n, dtype=bool)  # absent edges among them
        return matrix_from(*nonzero_entries(above)[:2])

    @cached_property
    def components(self) -> Array:
        """Each node's connected component, numbered from 0, without regard to directions."""
        return np.asarray(connected_components(self.matrix, directed=False)[1])

    def checksum(self) -> int:
        """Return a number that copies of this graph share, and other graphs almost never."""
        stored = self.stored
        if not self.is_dense:
            parts = [stored.indptr, stored.indices]
            if self.weighted:
                parts.append(stored.data)
        elif self.weighted:  # a product reads the weights faster than a checksum can
            parts = [stored @ np.sqrt(np.arange(2.0, self.n + 2))]
        else:
            parts = [np.packbits(stored != 0)]
        return sum(
            zlib.crc32(np.ascontiguousarray(part).data) << 32 * i for i, part in enumerate(parts)
        )

    def noting(self, **irregularities: Any) -> Self:
        """Return a copy in which these fields of `Irregularities` are set."""
        return replace(self, irregularities=self.irregularities._replace(**irregularities))

    def among(self, nodes: Array) -> Self:
        """Keep some nodes, given in rising order, and the edges between them."""
        return replace(
            self,
            stored=self.stored[np.ix_(nodes, nodes)]
            if self.is_dense
            else self.stored[nodes][:, nodes],
            sides=None if self.sides is None else self.sides[nodes],
        )

    def reordered(self, order: Array) -> Self:
        """Put node ``order[i]`` in position i, and drop any others."""
        matrix = self.matrix[order][:, order]
        matrix.sort_indices()
        return replace(self, stored=matrix, sides=None if self.sides is None else self.sides[order])

    @property
    def side_sizes(self) -> Array:
        """The number of nodes on each side, of which most graphs have one."""
        return np.array([self.n]) if self.sides is None else np.bincount(self.sides, minlength=2)

    def random_nodes(self, counts: Sequence[int], rng: np.random.Generator) -> Array:
        """Draw so many nodes of each side, and return them in rising order."""
        if self.sides is None:
            return np.sort(rng.choice(self.n, counts[0], replace=False))
        pools = (np.flatnonzero(self.sides == side) for side in (0, 1))
        drawn = [
            rng.choice(pool, count, replace=False)
            for pool, count in zip(pools, counts, strict=True)
        ]
        return np.sort(np.concatenate(drawn))


class Isolated(NamedTuple):
    """Shares of a graph's nodes."""

    share: float  # that have no edge
    last: float  # that come after the last node with an edge, as padding does


def isolated_nodes(edges: Edges) -> Isolated:
    """Return the share of isolated nodes, and of those among them that end the matrix."""
    linked, n = np.flatnonzero(edges.is_linked), edges.n
    if linked.size == n:
        return Isolated(0.0, 0.0)
    return Isolated(1 - linked.size / n, 1 - (linked[-1] + 1) / n if linked.size else 0.0)


def matrix_from(indices: Array, indptr: Array, weights: Array | None = None) -> Sparse:
    """Build a matrix, by default of ones. It shares the index arrays if their type fits."""
    n = indptr.size - 1
    index_type = np.int32 if max(n, indices.size) < 2**31 else np.int64
    # Single precision holds any degree exactly, and halves the memory traffic of a product.
    data = np.ones(indices.size, np.float32) if weights is None else np.asarray(weights, float)
    indices = indices.astype(index_type, copy=False).view()
    indptr = indptr.astype(index_type, copy=False).view()
    if n > _SMALL:
        return sp.csr_array((data, indices, indptr), shape=(n, n))
    # SciPy's checks of the arrays would take a tenth of a small graph's whole fit.
    matrix = copy.copy(_empty(n))
    matrix.data, matrix.indices, matrix.indptr = data, indices, indptr
    return matrix


@cache
def _empty(n: int) -> Sparse:
    return sp.csr_array((n, n))


def adjacency_from_pairs(n: int, sources: Array, targets: Array, directed: bool = False) -> Sparse:
    """Build the 0/1 matrix from pairs of distinct nodes, in any order and with any repeats."""
    kind = np.uint32 if n < 2**16 else np.int64  # narrow keys sort twice as fast
    sources, targets = sources.astype(kind), targets.astype(kind)
    keys = sources * n + targets
    if not directed:
        keys = np.concatenate([keys, targets * n + sources])
    keys.sort()
    if (repeated := keys[1:] == keys[:-1]).any():
        keys = keys[np.append(True, ~repeated)]
    starts = np.arange(n + 1, dtype=kind) * n
    indptr = np.searchsorted(keys, starts)
    keys -= np.repeat(starts[:-1], np.diff(indptr))
    return matrix_from(keys, indptr)


def canonical(matrix: Sparse | Array) -> Sparse:
    """Return a new matrix of ours with sorted entries, none of them repeated or 0."""
    matrix = sp.csr_array(matrix)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix_from(matrix.indices, matrix.indptr, matrix.data)


def nonzero_entries(dense: Array) -> tuple[Array, Array, Array]:
    """Return a dense matrix's CSR arrays: indices (entries,), indptr (n + 1,), data (entries,)."""
    present = dense != 0
    indptr = np.append(0, np.cumsum(present.sum(axis=1)))
    return np.nonzero(present)[1], indptr, dense[present]


def keep_entries(indices: Array, indptr: Array, keep: Array) -> tuple[Array, Array]:
    """Return the CSR indices and indptr that are left by the mask ``keep``, of shape (entries,)."""
    return indices[keep], np.append(0, np.cumsum(keep))[indptr]


def row_of_entries(indptr: Array) -> Array:
    """Return the row of each entry of a CSR matrix, with shape (entries,)."""
    return np.repeat(np.arange(indptr.size - 1, dtype=np.int32), np.diff(indptr))


def is_nearly_complete(n: int, entries: int) -> bool:
    """Tell whether so many entries fill nearly all of an n by n matrix, off its diagonal."""
    return n >= 5 and entries >= 0.95 * n * (n - 1)
