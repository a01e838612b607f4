"""Edge counts: beta-binomial in each block pair."""

from collections.abc import Sequence

import numpy as np
from scipy.special import gammaln

from ..._typing import Array
from ..arrays import ratio
from .template import EdgeModel, Moments, Template, beyond_chance, over_graphs, scale_and_density

# A graph's scale can push a density past 1, where its binomial weight would be infinite.
_MAX_SCALED_DENSITY = 0.99
_MAX_RHO = 0.999
# Below this the gamma functions lose their digits, and the binomial is as good.
_MIN_RHO = 1e-10


class CountModel(EdgeModel):
    calibrated = True

    def estimate(self, moments: Moments, previous: Template | None = None) -> Template:
        pairs, edges = moments.effective_pairs, moments.effective_sums
        total_pairs, total_edges = over_graphs(pairs), over_graphs(edges)
        floor = 0.5 / (total_pairs + 1)
        if self.scaled:
            binomial = 1 / (1 - previous.mean) if previous else 1.0
            scale, density = scale_and_density(moments, previous, binomial)
            least = floor * np.minimum(scale + floor, 1)
            mean = np.clip(scale * density, least, _MAX_SCALED_DENSITY)
            variance = density * (1 - mean)
        else:
            scale = np.ones((*edges.shape[:2], 1))
            density = ratio(total_edges, total_pairs)
            mean = np.clip(density, floor, 1 - floor)
            variance = density * (1 - density)
        # A block pair with no edges at all, or no gaps, says nothing. Soft counts leave rounding
        # error in those.
        varies = np.minimum(total_edges, total_pairs - total_edges) > 1e-12 * (total_pairs + 1e3)
        precision = ratio(varies, variance)
        weights = pairs * scale * precision
        residuals = edges * precision - weights * density
        rho = np.zeros_like(density)
        if self.spread:
            cross = density * (2 * moments.sums - moments.pairs * scale * density)
            pearson = (ratio(moments.squares, scale) - cross) * precision
            width = edges.shape[-1]
            if self.scaled and width > 1:
                # Each graph's scale has used up one of its block pairs.
                pearson *= width / (width - 1)
            rho = self._rho(pearson, weights, moments)
        return Template(density, rho, scale, mean, variance, weights, residuals)

    def _rho(self, pearson: Array, weights: Array, moments: Moments) -> Array:
        """Solve for the rho at which the squared Pearson residuals have their expected sum."""
        free = 1 - ratio(weights, over_graphs(weights), 1.0)  # less each graph's pull on the mean
        slope = over_graphs(free * (moments.pairs - moments.presence))
        slope *= slope > 1e-9
        chance = over_graphs(free * moments.presence)
        rho = np.clip(ratio(over_graphs(pearson) - chance, slope), 0, _MAX_RHO)
        return beyond_chance(rho, ratio(2 * chance, slope**2)) if self.shrunk else rho

    def parameters(self, template: Template) -> Sequence[Array]:
        return template.rho, template.mean, np.log(template.mean), np.log1p(-template.mean)

    def log_likelihood(self, data: Array, parameters: Array) -> Array:
        pairs, edges = data
        rho, mean, log_mean, log_gap = parameters
        terms: Array = edges * log_mean
        terms += (pairs - edges) * log_gap
        spread = rho > _MIN_RHO
        if not self.noise_only and spread.any():
            # Gamma functions are most of the cost, so only the block pairs with a spread get them.
            spread = np.broadcast_to(spread, terms.shape)
            pairs, edges, rho, mean = (
                np.broadcast_to(array, terms.shape)[spread] for array in (pairs, edges, rho, mean)
            )
            total = 1 / rho - 1
            successes, failures = edges + mean * total, pairs - edges + (1 - mean) * total
            terms[spread] = gammaln(successes) + gammaln(failures) - gammaln(pairs + total)
        return terms

    def within_range(self, means: Array) -> Array:
        return np.asarray(np.clip(means, 0, np.inf if self.scaled else 1))

    def least_variance(self, means: Array, pairs: Array) -> Array:
        """Return binomial noise; an added edge and gap keep that above 0 in an empty block pair."""
        smoothed = (np.minimum(means, 1) * pairs + 1) / (pairs + 2)
        return ratio(smoothed * (1 - smoothed), pairs)
