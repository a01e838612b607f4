"""Weights: a block pair's mean is normal, with a variance between its pairs and one between graphs.

With v the first and tau^2 the second, a graph's weight is 1 / (v / m + tau^2). That is the weight
of a count, with ``variance = v + tau^2`` and ``rho = tau^2 / variance``.
"""

from collections.abc import Sequence

import numpy as np

from ..._typing import Array
from ..arrays import ratio
from .template import (
    EdgeModel,
    Moments,
    Template,
    beyond_chance,
    inflation,
    over_graphs,
    scale_and_density,
)

_ROUNDING = 1e-13  # of a sum of squares


class WeightModel(EdgeModel):
    def estimate(self, moments: Moments, previous: Template | None = None) -> Template:
        pairs, sums = moments.effective_pairs, moments.effective_sums
        scale = np.ones((*sums.shape[:2], 1))
        if self.scaled:
            scale = scale_and_density(moments, previous)[0]
            moments = _divided(moments, scale)
            pairs, sums = moments.effective_pairs, moments.effective_sums
        density = ratio(over_graphs(sums), over_graphs(pairs))
        within, between = self._variances(moments)
        variance = within + between
        # A block pair in which all weights are equal says nothing. Soft totals leave
        # rounding error in those.
        size = ratio(over_graphs(moments.squares + moments.scatter), over_graphs(moments.pairs))
        precision = ratio(variance > _ROUNDING**2 * size.max(axis=-1, keepdims=True), variance)
        weights = pairs * precision
        residuals = sums * precision - weights * density
        # No order may be impossible, so for scoring them, one pair in each block pair may be a
        # stray.
        scored = within if self.noise_only else variance
        least = size.mean(axis=-1, keepdims=True) / (over_graphs(moments.pairs) + 1)
        floored = np.where(precision * scored > _ROUNDING, scored, np.maximum(least, _ROUNDING))
        return Template(
            density, ratio(between, variance), scale, density, floored, weights, residuals
        )

    def _variances(self, moments: Moments) -> tuple[Array, Array]:
        """Return v, pooled over the graphs, and tau^2 by DerSimonian and Laird's moments."""
        pairs, graphs = over_graphs(moments.pairs), over_graphs(moments.presence)
        within = ratio(over_graphs(moments.scatter), (pairs - graphs) * (pairs - graphs > 1e-9))
        squares = over_graphs(moments.squares)
        spread = squares - ratio(over_graphs(moments.sums) ** 2, pairs)
        spread *= spread > _ROUNDING * squares
        slope = pairs - ratio(over_graphs(moments.pairs**2), pairs)
        slope *= slope > 1e-9
        free = np.maximum(graphs - 1, 0)
        between = np.maximum(ratio(spread - free * within, slope), 0)
        if not self.spread:
            between = np.zeros_like(between)
        if self.shrunk:
            between = beyond_chance(between, ratio(2 * free * within**2, slope**2))
        return within, between

    def parameters(self, template: Template) -> Sequence[Array]:
        return template.rho, template.mean, template.variance, ratio(np.ones(1), template.scale)

    def log_likelihood(self, data: Array, parameters: Array) -> Array:
        pairs, sums = data[:2]
        rho, mean, variance, shrink = parameters
        of_pair = variance if self.noise_only else variance * inflation(pairs, rho)
        deviation = sums * shrink - pairs * mean
        terms = np.log(of_pair) + deviation**2 / (np.maximum(pairs, 1) * of_pair)
        return np.asarray(terms * np.where(pairs > 0, -0.5, 0))


def _divided(moments: Moments, scale: Array) -> Moments:
    """Divide each graph's weights by its scale. One without edges has none, and drops out."""
    kept = scale > 0
    shrink = ratio(np.ones(1), scale)
    factors = kept, shrink, kept, kept, shrink, shrink**2, shrink**2
    return Moments(*(moment * factor for moment, factor in zip(moments, factors, strict=True)))
