"""Many graphs' fits as one set of arrays, in an order that owes nothing to how they were listed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._typing import Array
from ..arrays import hashed, ratio
from ..block_pairs import BlockPairs
from ..fit import BlockFit, block_pairs_of


@dataclass(frozen=True)
class Totals:
    """Block sizes (graphs, k), and an edge model's data (fields, graphs, block pairs)."""

    block_pairs: BlockPairs
    sizes: Array
    data: Array
    #: A weight is ``centre + unit * x``, for the x in ``data``.
    centre: float = 0.0
    unit: float = 1.0

    @classmethod
    def from_fits(cls, fits: Sequence[BlockFit], keep_zero: bool = False) -> Self:
        """Stack fits of one kind. With ``keep_zero``, weights are scaled but not shifted."""
        block_pairs = block_pairs_of(fits[0])
        sizes = np.array([fit.sizes for fit in fits])
        pairs = block_pairs.pair_counts(sizes).astype(float)

        def stacked(field: str) -> Array:
            return block_pairs.from_matrix(
                np.array([getattr(fit, field) for fit in fits], dtype=float)
            )

        if not fits[0].weighted:
            return cls(block_pairs, sizes, np.array([pairs, stacked("edge_counts")]))
        sums, scatter = stacked("weight_sums"), stacked("weight_scatter")
        # Means far from 0 would cancel in sums of squares. The one nearest to 0 can be taken from
        # them all without drowning the small ones among long-tailed weights.
        means = (sums[pairs > 0] / pairs[pairs > 0]) if pairs.any() else np.zeros(1)
        centre = 0.0 if keep_zero else float(np.clip(0, means.min(), means.max()))
        unit = max(np.abs(means - centre).max(), np.sqrt(ratio(scatter, pairs).max())) or 1.0
        shifted = sums - centre * pairs
        shifted *= np.abs(shifted) > 1e-14 * np.abs(sums)  # else it is 0 but for rounding
        data = pairs, _rounded(shifted / unit), _rounded(scatter / unit**2)
        return cls(block_pairs, sizes, np.array(data), centre, float(unit))

    @property
    def pairs(self) -> Array:
        """The numbers of node pairs, of shape (graphs, block pairs)."""
        return np.asarray(self.data[0])

    @property
    def sums(self) -> Array:
        """The sums of edges or weights, of shape (graphs, block pairs)."""
        return np.asarray(self.data[1])

    @property
    def coarse_sums(self) -> Array:
        """Sums to sort by. Those of weights are cut short, so that ties hold in any unit."""
        return self.sums if len(self.data) == 2 else self.sums.astype(np.float32) + np.float32(0)

    def keys(self) -> Array:
        """Return one row a graph that identifies its fit, led by its number of nodes."""
        return np.column_stack([self.sizes.sum(axis=1), self.sizes, self.coarse_sums])

    def take(self, graphs: Array) -> Self:
        """Return the totals of only these graphs."""
        return replace(self, sizes=self.sizes[graphs], data=self.data[:, graphs])

    def reorder(self, orders: Array) -> Self:
        """Return the totals under block orders of shape (graphs, blocks)."""
        sizes = np.take_along_axis(self.sizes, orders, axis=1)
        return replace(self, sizes=sizes, data=self.block_pairs.reorder(self.data, orders))


def canonical_graph_order(totals: Sequence[Totals]) -> Array:
    """Return (graphs,): the order that sorts graphs, smallest first, by their fits at every k."""
    return np.asarray(np.lexsort(np.hstack([at_k.keys() for at_k in totals]).T[::-1]))


def canonical_block_orders(totals: Totals) -> Array:
    """Order each graph's blocks by their totals alone, so that labels cannot break a tie later.

    This is colour refinement: a block's colour hashes its size and its edges to the other
    colours. Blocks are then placed one at a time, and each one placed recolours the rest.
    """
    sums = totals.block_pairs.to_square(totals.coarse_sums)
    edges = (sums.view(np.uint32) if sums.dtype == np.float32 else sums).astype(np.uint64)
    if totals.block_pairs.directed:
        edges = edges + hashed(edges.transpose(0, 2, 1))
    graphs = np.arange(len(edges))
    colour = hashed(hashed(totals.sizes.astype(np.uint64)) + np.diagonal(edges, axis1=1, axis2=2))
    for _ in range(2):
        colour = hashed(colour + hashed(hashed(edges) + colour[:, None, :]).sum(axis=2))
    orders = np.empty(totals.sizes.shape, dtype=np.intp)
    placed = np.zeros(totals.sizes.shape, dtype=bool)
    sides = totals.block_pairs.sides
    for position, side in enumerate(sides):
        is_excluded = placed | (sides != side)
        block = np.where(is_excluded, np.uint64(2**63), colour >> np.uint64(1)).argmin(axis=1)
        orders[:, position] = block
        placed[graphs, block] = True
        colour = hashed(colour + edges[graphs, block])
    return orders


def _rounded(values: Array) -> Array:
    """Drop the last bits, in which the unit shows, and which would go on to break ties."""
    fraction, exponent = np.frexp(values)
    return np.asarray(np.ldexp(np.round(fraction * 2**42), exponent - 42) + 0.0)
