"""The one place that lists the pairs of blocks, which are ordered if the graphs are directed.

The rest of the engine keeps a k x k matrix as a vector with one entry a block pair, on the last
axis. A *block order* ``p`` puts block ``p[i]`` in position ``i``, as ``B[np.ix_(p, p)]``.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from .._typing import Array, Sparse
from .kinds import UNDIRECTED, Kind

#: Up to this many blocks, all k! orders are scored.
MAX_ENUMERATED_K = 6


@dataclass(frozen=True)
class BlockPairs:
    k: int  # on each side
    kind: Kind = UNDIRECTED

    @property
    def directed(self) -> bool:
        return self.kind.directed

    @property
    def bipartite(self) -> bool:
        return self.kind.sides == 2

    @property
    def blocks(self) -> int:
        """The number of blocks, on all sides together."""
        return self.k * self.kind.sides

    @property
    def sides(self) -> Array:
        """Each block's side."""
        return np.arange(self.blocks) // self.k

    @property
    def is_enumerable(self) -> bool:
        """Whether there are few enough block orders to score them all."""
        return self.kind.order_count(self.k) <= math.factorial(MAX_ENUMERATED_K)

    @property
    def count(self) -> int:
        """The number of block pairs."""
        return self.ends[0].size

    @property
    def ends(self) -> tuple[Array, Array]:
        """The two blocks of each block pair; if directed, from the first to the second."""
        return _layout(self).ends

    @property
    def index(self) -> Array:
        """The number of each two blocks' pair, or -1 where they cannot be linked."""
        return _layout(self).numbers

    @property
    def cells(self) -> Array:
        """The number of the block pair in each place of B."""
        return self.index[: self.k, -self.k :]

    @property
    def entries(self) -> Array:
        """For each place in B, how many entries of a matrix over nodes stand for one pair."""
        entries = np.ones((self.k, self.k), dtype=int)
        if not (self.directed or self.bipartite):
            np.fill_diagonal(entries, 2)
        return entries

    def from_matrix(self, matrices: Array) -> Array:
        """Return (..., block pairs) from matrices of shape (..., k, k)."""
        rows, columns = _layout(self).cells
        return matrices[..., rows, columns]

    def to_matrix(self, values: Array) -> Array:
        """Return matrices of shape (..., k, k) from (..., block pairs)."""
        return values[..., self.cells]

    def to_square(self, values: Array) -> Array:
        """Return (..., blocks, blocks), with 0 where two blocks cannot be linked."""
        square = values[..., self.index]
        return (
            np.where(self.index >= 0, square, np.zeros_like(square)) if self.bipartite else square
        )

    def pair_counts(self, sizes: Array) -> Array:
        """Return (..., block pairs): the numbers of node pairs, for sizes of (..., blocks)."""
        return self.kind.pair_counts(sizes, *self.ends)

    def sources(self, orders: Array) -> Array:
        """Return (..., block pairs): the one that each block order brings to each position."""
        a, b = self.ends
        return np.asarray(self.index[orders[..., a], orders[..., b]])

    def reorder(self, values: Array, orders: Array) -> Array:
        """Return ``values``, (..., block pairs), under block orders of shape (..., blocks).

        ``values`` may have more leading axes than the orders.
        """
        sources = self.sources(orders)
        return np.take_along_axis(values, sources[(None,) * (values.ndim - sources.ndim)], axis=-1)

    def exchanged(self, a: int, b: int) -> tuple[Array, Array]:
        """Return the pairs that a swap of two blocks changes, and where each gets its content."""
        index = self.index
        others = [
            block for block in range(self.blocks) if block not in (a, b) and index[a, block] >= 0
        ]
        of_a, of_b = index[a, others], index[b, others]
        if not self.bipartite:
            of_a, of_b = index[a, [a, *others]], index[b, [b, *others]]
        if self.directed:
            of_a = np.append(of_a, index[[b, *others], a])
            of_b = np.append(of_b, index[[a, *others], b])
        return np.concatenate([of_a, of_b]), np.concatenate([of_b, of_a])


class _Layout(NamedTuple):
    ends: tuple[Array, Array]
    cells: tuple[Array, Array]
    numbers: Array


@lru_cache(maxsize=32)
def _layout(block_pairs: BlockPairs) -> _Layout:
    a, b = block_pairs.kind.ends(block_pairs.k)
    index = np.full((block_pairs.blocks,) * 2, -1, dtype=np.intp)
    index[b, a] = index[a, b] = np.arange(a.size)
    return _Layout((a, b), block_pairs.kind.cells(block_pairs.k), index)


@lru_cache(maxsize=8)
def all_orders(block_pairs: BlockPairs) -> tuple[Array, Sparse]:
    """Return every block order, and the matrix that scores them all.

    Row ``o`` of the matrix picks order ``o``'s entries out of a flattened table of
    (position, source block pair) terms, so one product sums the table for every order.
    """
    orders = np.array(list(block_pairs.kind.orders(block_pairs.k)))
    source = block_pairs.sources(orders)
    count, width = source.shape
    columns = (np.arange(width) * width + source).ravel()
    starts = np.arange(count + 1) * width
    picker = sp.csr_array((np.ones(columns.size), columns, starts), shape=(count, width**2))
    return orders, picker
