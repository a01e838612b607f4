"""Graphs aligned at one k: in a known block order, or softly to one template."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ..._typing import Array
from ..arrays import ratio, sums_by
from ..models.template import EdgeModel, Template, fit_aligned
from ..table import Table
from . import matching
from .pooled import align_softly
from .totals import Totals


@dataclass(frozen=True)
class Alignment:
    totals: Totals
    model: EdgeModel
    template: Template  # of one problem
    orders: Array  # each graph's likeliest block order
    repeat: Callable[[Array], Template]  # aligns other data as these were
    rivals: Callable[[], Array]  # see `SoftAlignment.rivals`
    has_empty_blocks_last: bool = False

    @cached_property
    def aligned(self) -> Totals:
        return self.totals.reorder(self.orders)

    @cached_property
    def table(self) -> Table:
        weights = self.template.weights[0]
        density = self.template.density[0]
        deviations = ratio(self.template.residuals[0], weights)
        if self.model.scaled:  # where a graph's scale fits it exactly, what is left is rounding
            deviations *= np.abs(deviations) > 1e-10 * np.abs(density)
        values = density + deviations
        centre, unit = self.totals.centre, self.totals.unit
        return Table(centre + unit * values, weights / unit**2, self.model.calibrated)

    def shown(self) -> tuple[Table, Array, Array]:
        """Return the table with each graph's own values wherever its order is all but certain.

        Also return the marks of the values that are averages over orders, and the `rivals`.
        """
        table = self.table
        rivals = self.rivals()
        a, b = self.totals.block_pairs.ends
        pairs = self.aligned.pairs
        centre, unit = self.totals.centre, self.totals.unit
        own = centre + unit * ratio(self.aligned.sums, pairs * self.template.scale[0])
        weights = table.weights / np.maximum(table.weights.max(axis=0), np.finfo(float).tiny)
        differs = np.where(pairs > 0, np.abs(own - table.values) > 1e-9 * unit, True)
        differs &= weights > 1e-12
        averaged = differs & ((rivals[:, a] >= 0) | (rivals[:, b] >= 0))
        if (replaced := differs & ~averaged).any():
            table = replace(
                table,
                values=np.where(replaced & (pairs > 0), own, table.values),
                weights=np.where(replaced & (pairs == 0), 0, table.weights),
            )
        return table, averaged, np.where(averaged.any(axis=1, keepdims=True), rivals, -1)


def in_known_order(totals: Totals, model: EdgeModel, orders: Array | None = None) -> Alignment:
    """Return the alignment by block orders of shape (graphs, blocks).

    By default, block a is the same in each graph.
    """
    if orders is None:
        orders = np.tile(np.arange(totals.block_pairs.blocks), (len(totals.sizes), 1))
    template = fit_aligned(totals.reorder(orders).data[:, None], model)
    repeat = partial(fit_aligned, model=model)
    return Alignment(totals, model, template, orders, repeat, partial(np.full_like, orders, -1))


def to_one_template(
    totals: Totals, model: EdgeModel, rng: np.random.Generator, precision: float
) -> Alignment:
    """Return the alignment that averages every graph over its block orders.

    For ``precision``, see `align_softly`.
    """
    block_pairs = totals.block_pairs

    def repeat(data: Array) -> Template:
        return align_softly(block_pairs, data, model, rng, precision, matching.polish).template

    soft = align_softly(block_pairs, totals.data[:, None], model, rng, precision)
    template = _merge_copies(soft.template, totals)
    orders = soft.best_orders()[0]
    return Alignment(totals, model, template, orders, repeat, partial(soft.rivals, orders))


def by_sampling_noise(tested: Alignment, rng: np.random.Generator, precision: float) -> Alignment:
    """Align the graphs again to describe them, and weigh their orders by sampling noise alone.

    Real graphs vary so much that under rho all orders look alike, and the template drifts to a
    matrix that no graph has. That leaves the test valid, and its description false.
    """
    if not tested.template.rho.any():
        return tested
    return to_one_template(tested.totals, replace(tested.model, noise_only=True), rng, precision)


def with_empty_blocks_last(soft: Alignment) -> Alignment:
    """Align the graphs again to describe them, with their empty blocks in the same positions.

    Averaged over its orders, a graph of two blocks would seem to fill each of four by half.
    """
    totals = soft.totals
    block_pairs = totals.block_pairs
    is_empty = soft.aligned.sizes == 0
    # On each side, the positions that are most often empty are the first to be left so.
    ranks = np.argsort(np.lexsort((-is_empty.sum(axis=0), block_pairs.sides))) % block_pairs.k
    lacking = is_empty.reshape(len(is_empty), -1, block_pairs.k).sum(axis=2)
    stays_empty = ranks < lacking[:, block_pairs.sides]
    densities = matching.filled_densities(totals.data)
    densities /= soft.template.scale[0].clip(min=1e-12)
    # Empty blocks get a value so far from all others that they can only match each other.
    far = -10 * block_pairs.blocks * (np.abs(densities).max() or 1)
    a, b = block_pairs.ends
    source = np.where((totals.sizes[:, a] == 0) | (totals.sizes[:, b] == 0), far, densities)
    target = np.where(stays_empty[:, a] | stays_empty[:, b], far, soft.template.density[0])
    orders = matching.match_pairs(block_pairs, matching.search, source, target)
    hard = in_known_order(totals, replace(soft.model, noise_only=True), orders)
    return replace(hard, has_empty_blocks_last=True)


def _merge_copies(template: Template, totals: Totals) -> Template:
    """Give equal fits equal weights, so that sampled orders cannot tell a graph from its copy."""
    if totals.block_pairs.is_enumerable:
        return template
    group = np.unique(totals.keys(), axis=0, return_inverse=True)[1].ravel()

    def mean(values: Array) -> Array:
        return ratio(sums_by(group, values[0]), np.bincount(group)[:, None])[None, group]

    return replace(template, weights=mean(template.weights), residuals=mean(template.residuals))
