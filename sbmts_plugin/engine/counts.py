"""Many graphs' fits as one set of arrays, in an order that owes nothing to how they were listed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from .._typing import Array
from . import cells
from .fit import BlockFit


@dataclass(frozen=True)
class Counts:
    """Block sizes, shape (graphs, k), and edge counts, shape (graphs, cells)."""

    sizes: Array
    edges: Array

    @classmethod
    def from_fits(cls, fits: Sequence[BlockFit]) -> Self:
        edge_counts = np.array([fit.edge_counts for fit in fits])
        return cls(np.array([fit.sizes for fit in fits]), cells.from_matrix(edge_counts))

    @property
    def k(self) -> int:
        return int(self.sizes.shape[1])

    @property
    def pairs(self) -> Array:
        return cells.pair_counts(self.sizes)

    def keys(self) -> Array:
        """Return one row a graph that identifies its fit, led by its number of nodes."""
        return np.column_stack([self.sizes.sum(axis=1), self.sizes, self.edges])

    def take(self, graphs: Array) -> Self:
        return type(self)(self.sizes[graphs], self.edges[graphs])

    def reorder(self, orders: Array) -> Self:
        sizes = np.take_along_axis(self.sizes, orders, axis=1)
        return type(self)(sizes, cells.reorder(self.edges, orders))


def canonical_graph_order(counts: Sequence[Counts]) -> Array:
    """Sort graphs, smallest first, by their fits at every k."""
    return np.asarray(np.lexsort(np.hstack([each.keys() for each in counts]).T[::-1]))


def canonical_block_orders(counts: Counts) -> Array:
    """Order each graph's blocks by their counts alone, so that labels cannot break a tie later.

    This is colour refinement: a block's colour hashes its size and its edges to the other
    colours. Blocks are then placed one at a time, and each one placed recolours the rest.
    """
    edges = cells.to_matrix(counts.edges).astype(np.uint64)
    graphs = np.arange(len(edges))
    colour = _hash(_hash(counts.sizes.astype(np.uint64)) + np.diagonal(edges, axis1=1, axis2=2))
    for _ in range(2):
        colour = _hash(colour + _hash(_hash(edges) + colour[:, None, :]).sum(axis=2))
    orders = np.empty(counts.sizes.shape, dtype=np.intp)
    placed = np.zeros(counts.sizes.shape, dtype=bool)
    for position in range(counts.k):
        block = np.where(placed, np.uint64(2**63), colour >> np.uint64(1)).argmin(axis=1)
        orders[:, position] = block
        placed[graphs, block] = True
        colour = _hash(colour + edges[graphs, block])
    return orders


def _hash(values: Array) -> Array:
    mixed = (values + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    return np.asarray(mixed ^ (mixed >> np.uint64(29)))
