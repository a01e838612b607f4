"""All graphs of a study, aligned at every k, and the way back to how they were listed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._typing import Array
from .alignment.aligned import Alignment, in_known_order, to_one_template
from .alignment.totals import Totals, canonical_block_orders, canonical_graph_order
from .arrays import ratio
from .block_pairs import BlockPairs
from .edges import Edges
from .fit import BlockFit
from .inference.effects import Estimate, group_mean
from .measures import Measures
from .models.template import EdgeModel
from .table import Table


@dataclass(frozen=True)
class Blocks:
    """The study at one k, as it is shown: graphs as listed, and blocks in the result's order."""

    block_pairs: BlockPairs
    model: EdgeModel
    table: Table
    sizes: Array  # (graphs, k), under each graph's likeliest order
    orders: Array  # block a is block orders[i, a] of fit i

    def mean(self, members: Array) -> Estimate:
        """Average some of the graphs; NaN in a block pair where they have no pairs."""
        found = group_mean(self.table.take(members))
        pairs = self.block_pairs.pair_counts(self.sizes[members]).sum(axis=0)
        value = self.model.within_range(found.value)
        variance = np.maximum(found.variance, self.model.least_variance(value, pairs))
        return Estimate(np.where(pairs > 0, value, np.nan), variance, found.df)

    def proportions(self, members: Array) -> Array:
        sizes = self.sizes[members]
        shares = ratio(sizes, sizes.sum(axis=1, keepdims=True)).sum(axis=0)
        return ratio(shares, shares.sum())


@dataclass(frozen=True)
class Study:
    """Graphs and blocks sorted by their totals, so that no result depends on their listing."""

    fits: Sequence[Sequence[BlockFit]]  # at each k, as listed
    totals: Sequence[Totals]
    graph_order: Array
    block_orders: Sequence[Array]
    shared: bool  # whether block a is the same in every graph
    measures: Measures | None = None
    edges: Edges | None = None

    @classmethod
    def of(
        cls,
        fits: Sequence[Sequence[BlockFit]],
        shared_orders: Sequence[Array] | None,
        scaled: bool = False,
    ) -> Self:
        """Take all graphs' fits for each k and, if they share their blocks, the orders for that."""
        listed = [Totals.from_fits(each, keep_zero=scaled) for each in fits]
        block_orders = shared_orders or [canonical_block_orders(each) for each in listed]
        listed = [each.reorder(order) for each, order in zip(listed, block_orders, strict=True)]
        graph_order = canonical_graph_order(listed)
        totals = [each.take(graph_order) for each in listed]
        return cls(fits, totals, graph_order, block_orders, shared_orders is not None)

    def beside(self, measures: Measures | None, edges: Edges | None) -> Self:
        """Add the other aspects. Graphs whose fits are equal are sorted by those."""
        keys = [each.keys()[np.argsort(self.graph_order)] for each in self.totals]
        if measures is not None:
            keys.append(measures.table.values.round(8))
        if edges is not None:
            keys.append(np.nan_to_num(edges.table.values[:500].T).round(4))
        if len(keys) == len(self.totals):
            return self
        order = np.lexsort(np.hstack(keys).T[::-1])
        totals = [each.take(np.argsort(self.graph_order)[order]) for each in self.totals]
        return replace(self, totals=totals, graph_order=order, measures=measures, edges=edges)

    def align(
        self, model: EdgeModel, rng: np.random.Generator, precision: float
    ) -> list[Alignment]:
        return [
            in_known_order(each, model)
            if self.shared or each.block_pairs.k == 1
            else to_one_template(each, model, rng, precision)
            for each in self.totals
        ]

    def show(self, position: int, alignment: Alignment) -> tuple[Blocks, Callable[[Array], Array]]:
        """Return one k as it is shown, and the function that puts its block pairs in that order."""
        block_pairs, place = alignment.totals.block_pairs, np.argsort(self.graph_order)
        shown = np.arange(block_pairs.k)
        if not self.shared:  # the blocks have no order of their own: densest first
            within = np.diag(block_pairs.to_matrix(alignment.template.density[0, 0]))
            shown = np.argsort(-within, kind="stable")

        def arrange(values: Array) -> Array:
            return block_pairs.reorder(values, shown)

        table = alignment.table.take(place)
        blocks = Blocks(
            block_pairs,
            alignment.model,
            replace(table, values=arrange(table.values), weights=arrange(table.weights)),
            alignment.aligned.sizes[place][:, shown],
            np.take_along_axis(self.block_orders[position], alignment.orders[place][:, shown], 1),
        )
        return blocks, arrange
