"""The three ways to align graphs, behind the one interface that calibration needs."""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from .._typing import Array
from . import cells, matching
from .arrays import ratio
from .counts import Counts
from .pooled import align_softly
from .resampling import Splits
from .statistic import cell_terms, pearson_terms, template_terms
from .template import Model, Template, fit_aligned


class Alignment(ABC):
    """Graphs aligned at one k. The methods return the statistic's terms, one a cell."""

    counts: Counts
    in_first: Array
    model: Model
    template: Template  # of one problem; its weights define the observed statistic
    orders: Array  # each graph's likeliest block order

    def observed(self) -> Array:
        return np.asarray(template_terms(self.template, self.in_first)[0])

    def permuted(self, splits: Splits) -> Array:
        # The template never saw the assignment, so it serves every split as it is.
        weights, residuals = self.template.weights[0], self.template.residuals[0]
        weight1, total1 = np.hsplit(splits.in_first @ np.hstack([weights, residuals]), 2)
        return cell_terms(weight1, total1, weights.sum(0) - weight1, residuals.sum(0) - total1)

    @abstractmethod
    def replicated(self, edges: Array, pairs: Array) -> Array:
        """Align bootstrap counts, shape (replicates, graphs, cells), as the data were."""

    def null_template(self) -> Template:
        """Return the template that the bootstrap draws from."""
        return self.template

    @cached_property
    def aligned(self) -> Counts:
        return self.counts.reorder(self.orders)

    def _fit_aligned(self, model: Model) -> Template:
        edges, pairs = self.aligned.edges, self.aligned.pairs
        return fit_aligned(edges[None].astype(float), pairs[None].astype(float), model)


class Shared(Alignment):
    """Block a means the same in every graph."""

    def __init__(self, counts: Counts, in_first: Array, model: Model) -> None:
        self.counts, self.in_first, self.model = counts, in_first, model
        self.orders = np.tile(np.arange(counts.k), (len(in_first), 1))
        self.template = self._fit_aligned(model)

    def replicated(self, edges: Array, pairs: Array) -> Array:
        return template_terms(fit_aligned(edges, pairs, self.model), self.in_first)


class Pooled(Alignment):
    """Every graph is averaged over its block orders, against one template."""

    def __init__(
        self, counts: Counts, in_first: Array, model: Model, rng: np.random.Generator
    ) -> None:
        self.counts, self.in_first, self.model, self._rng = counts, in_first, model, rng
        edges, pairs = counts.edges[None].astype(float), counts.pairs[None].astype(float)
        self._share = min(in_first.mean(), (~in_first).mean())
        soft = align_softly(edges, pairs, model, rng, smaller_share=self._share)
        self.template = _merge_twins(soft.template, counts)
        self.orders = soft.best_orders()[0]

    def replicated(self, edges: Array, pairs: Array) -> Array:
        soft = align_softly(edges, pairs, self.model, self._rng, matching.polish, self._share)
        return template_terms(soft.template, self.in_first)


class Pairwise(Alignment):
    """The paper's Algorithm 2: match within each sample to its first graph, then across.

    The matching sees the samples, so every resample repeats it.
    """

    def __init__(
        self, counts: Counts, in_first: Array, model: Model, matcher: str, leaders: Array
    ) -> None:
        self.counts, self.in_first, self.model = counts, in_first, model
        self._matcher = matching.MATCHERS[matcher]
        self._leader_of = np.where(in_first, leaders[0], leaders[1])
        self._values = _with_densities(counts.edges, counts.pairs)
        self._orders_under = lru_cache(max(2, 2**24 // counts.sizes.size))(self._match_all_to)
        within, across, _ = self._run(self._values[:, None])
        self.orders = np.where(in_first[:, None], within[0], within[0][:, across[0]])
        self.template = self._fit_aligned(Model(spread=False, scaled=False))

    def null_template(self) -> Template:
        return self._fit_aligned(self.model)

    def permuted(self, splits: Splits) -> Array:
        sums = np.empty((2, 3, len(splits.leaders), self._values.shape[-1]))
        for sample, members in enumerate((splits.in_first, 1 - splits.in_first)):
            for leader in np.unique(splits.leaders[:, sample]):
                led = splits.leaders[:, sample] == leader
                aligned = cells.reorder(self._values, self._orders_under(leader)[None])
                sums[sample][:, led] = members[led] @ aligned
        return self._across(*sums)[1]

    def replicated(self, edges: Array, pairs: Array) -> Array:
        return self._run(_with_densities(edges, pairs))[2]

    def _match_all_to(self, leader: int) -> Array:
        densities = self._values[2]
        orders = matching.match_cells(self._matcher, densities, densities[leader])
        orders[leader] = np.arange(self.counts.k)
        return orders

    def _run(self, values: Array) -> tuple[Array, Array, Array]:
        within = matching.match_cells(self._matcher, values[2], values[2][:, self._leader_of])
        within[:, self._leader_of] = np.arange(self.counts.k)
        aligned = cells.reorder(values, within[None])
        first, second = (aligned[:, :, each].sum(2) for each in (self.in_first, ~self.in_first))
        return within, *self._across(first, second)

    def _across(self, first: Array, second: Array) -> tuple[Array, Array]:
        """Match the samples' mean matrices, given their summed edges, pairs and densities."""
        n1 = self.in_first.sum()
        means = first[2] / n1, second[2] / (self.in_first.size - n1)
        orders = matching.match_cells(self._matcher, means[1], means[0])
        second = cells.reorder(second, orders[None])
        return orders, pearson_terms(first[0], first[1], second[0], second[1])


def _with_densities(edges: Array, pairs: Array) -> Array:
    return np.array([edges, pairs, matching.filled_densities(edges, pairs)], dtype=float)


def _merge_twins(template: Template, counts: Counts) -> Template:
    """Give equal fits equal weights, so that sampled orders cannot tell a graph from its copy."""
    if counts.k <= cells.MAX_ENUMERATED_K:
        return template
    group = np.unique(counts.keys(), axis=0, return_inverse=True)[1].ravel()

    def mean(values: Array) -> Array:
        sums = np.zeros((group.max() + 1, values.shape[-1]))
        np.add.at(sums, group, values[0])
        return ratio(sums, np.bincount(group)[:, None])[None, group]

    return replace(template, weights=mean(template.weights), residuals=mean(template.residuals))
