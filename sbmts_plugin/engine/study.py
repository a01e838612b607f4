"""All graphs of a study, aligned at every k, and the way back to how they were listed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import networkx as nx
import numpy as np

from .._typing import Array
from .alignment.aligned import (
    Alignment,
    by_sampling_noise,
    in_known_order,
    to_one_template,
    with_empty_blocks_last,
)
from .alignment.totals import Totals, canonical_block_orders, canonical_graph_order
from .arrays import ratio
from .block_pairs import BlockPairs
from .fit import BlockFit, chosen_counts
from .inference.effects import Estimate, group_mean
from .jackknife import GraphEstimate
from .models.template import EdgeModel
from .table import Table

_MANY_LACK_BLOCKS = 0.25  # of the graphs


@dataclass(frozen=True)
class Blocks:
    """The study at one k, as it is shown: graphs as listed, and blocks in the result's order."""

    block_pairs: BlockPairs
    model: EdgeModel
    table: Table
    sizes: Array  # (graphs, k), under each graph's likeliest order
    orders: Array  # block a is block orders[i, a] of fit i
    #: Marks the values that are averages over block orders; None in results of earlier releases.
    averaged: Array | None = None
    #: (graphs, k): a block that each one could not be told from, or -1.
    rivals: Array | None = None

    def mean(self, members: Array) -> Estimate:
        """Return some graphs' mean in each block pair; NaN where they have no pairs."""
        found = group_mean(self.table.take(members))
        pairs = self.block_pairs.pair_counts(self.sizes[members]).sum(axis=0)
        value = self.model.within_range(found.value)
        variance = np.maximum(found.variance, self.model.least_variance(value, pairs))
        return Estimate(np.where(pairs > 0, value, np.nan), variance, found.df)

    def known_values(self) -> Array:
        """Return each graph's value in each block pair; NaN where it has none."""
        table, pairs = self.table, self.block_pairs.pair_counts(self.sizes)
        is_known = (pairs > 0) | (table.weights > 1e-9 * table.weights.max(axis=0))
        return np.where(is_known, table.values, np.nan)

    def proportions(self, members: Array) -> Array:
        """Return each block's mean share of the nodes of its side."""
        sizes = self.sizes[members].reshape(-1, self.block_pairs.kind.sides, self.block_pairs.k)
        shares = ratio(sizes, sizes.sum(axis=2, keepdims=True)).sum(axis=0)
        return ratio(shares, shares.sum(axis=1, keepdims=True)).ravel()

    def averaged_sets(self) -> list[tuple[list[int], int]]:
        """Return each set of blocks that some graphs could not tell apart, and how many graphs."""
        if self.rivals is None:
            return []
        graphs, blocks = np.nonzero(self.rivals >= 0)
        links = nx.Graph(
            set(zip(blocks.tolist(), self.rivals[graphs, blocks].tolist(), strict=True))
        )
        sets = sorted(map(sorted, nx.connected_components(links)))
        return [(members, np.unique(graphs[np.isin(blocks, members)]).size) for members in sets]


@dataclass(frozen=True)
class SortedFits:
    """Graphs and blocks sorted by their totals, so that no result depends on their listing."""

    fits: Sequence[Sequence[BlockFit]]  # at each k, as listed
    totals: Sequence[Totals]
    graph_order: Array
    block_orders: Sequence[Array]
    shared: bool  # whether block a is the same in every graph
    estimates: Sequence[Sequence[GraphEstimate]] = ()  # at each k, for the jackknife
    cut: Array | None = None  # the share of each graph's pairs that a subsample lacks

    @classmethod
    def of(
        cls,
        fits: Sequence[Sequence[BlockFit]],
        shared_orders: Sequence[Array] | None,
        scaled: bool = False,
    ) -> Self:
        """Take all graphs' fits for each k and, if they share their blocks, the orders for that."""
        listed = [Totals.from_fits(at_k, keep_zero=scaled) for at_k in fits]
        block_orders = shared_orders or [canonical_block_orders(unsorted) for unsorted in listed]
        listed = [
            unsorted.reorder(order) for unsorted, order in zip(listed, block_orders, strict=True)
        ]
        graph_order = canonical_graph_order(listed)
        totals = [unsorted.take(graph_order) for unsorted in listed]
        return cls(fits, totals, graph_order, block_orders, shared_orders is not None)

    def sorted_by(self, further: Sequence[Array]) -> Self:
        """Sort the graphs whose fits are equal by further keys, each with a row for each graph."""
        if not further:
            return self
        keys = [*(at_k.keys()[np.argsort(self.graph_order)] for at_k in self.totals), *further]
        order = np.lexsort(np.hstack(keys).T[::-1])
        totals = [at_k.take(np.argsort(self.graph_order)[order]) for at_k in self.totals]
        return replace(self, totals=totals, graph_order=order)

    def align(
        self, model: EdgeModel, rng: np.random.Generator, precision: float
    ) -> list[Alignment]:
        """Return the alignment of all graphs at each k."""
        return [
            in_known_order(totals, model)
            if self.shared or totals.block_pairs.k == 1
            else to_one_template(totals, model, rng, precision)
            for totals in self.totals
        ]

    def realigned(self, tested: Alignment, rng: np.random.Generator, precision: float) -> Alignment:
        """Return the alignment that is shown. It leaves the stream of ``rng`` as it is."""
        if self.shared or tested.totals.block_pairs.k == 1:
            return tested
        bits: Any = rng.bit_generator
        shown = by_sampling_noise(tested, np.random.Generator(bits.jumped()), precision)
        lack_blocks = (tested.totals.sizes == 0).any(axis=1).mean() >= _MANY_LACK_BLOCKS
        if lack_blocks and chosen_counts(self.fits[-1]) is not None:
            return with_empty_blocks_last(shown)
        return shown

    def as_tested(self, alignment: Alignment) -> Table:
        """Return the table behind the overall p-value, with graphs as they were listed."""
        table = alignment.table.take(np.argsort(self.graph_order))
        return _arranged(table, alignment.totals.block_pairs, self._block_order(alignment))

    def _block_order(self, alignment: Alignment) -> Array:
        """Blocks that have no order of their own come densest first."""
        block_pairs = alignment.totals.block_pairs
        if self.shared:
            return np.arange(block_pairs.blocks)
        B = block_pairs.to_matrix(alignment.template.density[0, 0])
        keys = [-block_pairs.kind.densities(B), block_pairs.sides]
        if alignment.has_empty_blocks_last:
            keys.insert(1, (alignment.aligned.sizes == 0).sum(axis=0))
        return np.asarray(np.lexsort(keys))

    def show(self, position: int, alignment: Alignment) -> tuple[Blocks, Callable[[Array], Array]]:
        """Return one k as it is shown, and the function that puts its block pairs in that order."""
        block_pairs = alignment.totals.block_pairs
        place = np.argsort(self.graph_order)
        shown = self._block_order(alignment)
        table, averaged, rivals = alignment.shown()
        blocks = Blocks(
            block_pairs,
            alignment.model,
            _arranged(table.take(place), block_pairs, shown),
            alignment.aligned.sizes[place][:, shown],
            np.take_along_axis(self.block_orders[position], alignment.orders[place][:, shown], 1),
            block_pairs.reorder(averaged[place], shown),
            np.where(rivals >= 0, np.argsort(shown)[rivals], -1)[place][:, shown],
        )
        return blocks, partial(block_pairs.reorder, orders=shown)


def _arranged(table: Table, block_pairs: BlockPairs, order: Array) -> Table:
    values, weights = (block_pairs.reorder(array, order) for array in (table.values, table.weights))
    return replace(table, values=values, weights=weights)
