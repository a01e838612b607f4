"""Many graphs' fits as one set of arrays, in an order that owes nothing to how they were listed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._typing import Array
from ..cells import Cells
from ..fit import BlockFit


@dataclass(frozen=True)
class Totals:
    """Block sizes, shape (graphs, k), and an edge model's data, shape (fields, graphs, cells)."""

    cells: Cells
    sizes: Array
    data: Array

    @classmethod
    def from_fits(cls, fits: Sequence[BlockFit]) -> Self:
        cells, sizes = Cells(fits[0].k), np.array([fit.sizes for fit in fits])
        edges = cells.from_matrix(np.array([fit.edge_counts for fit in fits]))
        return cls(cells, sizes, np.array([cells.pair_counts(sizes), edges], dtype=float))

    @property
    def pairs(self) -> Array:
        return np.asarray(self.data[0])

    @property
    def sums(self) -> Array:
        return np.asarray(self.data[1])

    def keys(self) -> Array:
        """Return one row a graph that identifies its fit, led by its number of nodes."""
        return np.column_stack([self.sizes.sum(axis=1), self.sizes, self.sums])

    def take(self, graphs: Array) -> Self:
        return replace(self, sizes=self.sizes[graphs], data=self.data[:, graphs])

    def reorder(self, orders: Array) -> Self:
        sizes = np.take_along_axis(self.sizes, orders, axis=1)
        return replace(self, sizes=sizes, data=self.cells.reorder(self.data, orders))


def canonical_graph_order(totals: Sequence[Totals]) -> Array:
    """Sort graphs, smallest first, by their fits at every k."""
    return np.asarray(np.lexsort(np.hstack([each.keys() for each in totals]).T[::-1]))


def canonical_block_orders(totals: Totals) -> Array:
    """Order each graph's blocks by their totals alone, so that labels cannot break a tie later.

    This is colour refinement: a block's colour hashes its size and its edges to the other
    colours. Blocks are then placed one at a time, and each one placed recolours the rest.
    """
    edges = totals.cells.to_matrix(totals.sums).astype(np.uint64)
    graphs = np.arange(len(edges))
    colour = _hash(_hash(totals.sizes.astype(np.uint64)) + np.diagonal(edges, axis1=1, axis2=2))
    for _ in range(2):
        colour = _hash(colour + _hash(_hash(edges) + colour[:, None, :]).sum(axis=2))
    orders = np.empty(totals.sizes.shape, dtype=np.intp)
    placed = np.zeros(totals.sizes.shape, dtype=bool)
    for position in range(totals.cells.k):
        block = np.where(placed, np.uint64(2**63), colour >> np.uint64(1)).argmin(axis=1)
        orders[:, position] = block
        placed[graphs, block] = True
        colour = _hash(colour + edges[graphs, block])
    return orders


def _hash(values: Array) -> Array:
    mixed = (values + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    return np.asarray(mixed ^ (mixed >> np.uint64(29)))
