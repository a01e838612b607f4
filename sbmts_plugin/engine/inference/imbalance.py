"""Allow for unequal spreads where one sample outweighs the other: the Behrens-Fisher problem.

The lighter sample's noise drives the observed statistic, and the heavier one's drives the permuted
ones. So the splits are compared after each is divided by its own Welch factor (Janssen, 1997). The
factor is one function of a split, whichever was observed, so the permutation test stays exact.
"""

import numpy as np

from ..._typing import Array
from ..arrays import ratio

_LOPSIDED = 2  # one sample's weight over the other's; near 1, unequal spreads cancel out


def welch_factors(weights: Array, residuals: Array, in_first: Array) -> Array:
    """Return the factor of each split, a row of ``in_first``. It is 1 unless that is lopsided."""
    factors = np.ones(len(in_first))
    if not 1 < in_first[0].sum() < len(weights) - 1:  # a lone graph shows no spread
        return factors
    first = in_first @ weights.sum(axis=1)
    lighter = np.minimum(first, weights.sum() - first)
    lopsided = (1 + _LOPSIDED) * lighter < weights.sum()
    factors[lopsided] = _separate_over_pooled(weights, residuals, in_first[lopsided])
    # A light sample that looks quiet is most often so by chance, which must not count as evidence.
    return np.maximum(factors, 1)


def _separate_over_pooled(w: Array, r: Array, in_first: Array) -> Array:
    """Return the statistic's mean under separate spreads, over its mean under one."""
    moments = np.hstack([w, r, w * w, w * r, r * r])
    first = in_first @ moments
    total, residual, ww, wr, rr = np.split(np.array([first, moments.sum(0) - first]), 5, axis=2)
    mean = ratio(residual, total)
    # Each cell's variance between one sample's graphs, over what their weights claim.
    spreads = ratio(rr - 2 * mean * wr + mean**2 * ww, total - ratio(ww, total)).clip(min=0)
    shares = ratio(total, total.sum(axis=0)) * (total.min(axis=0) > 1e-10 * total.sum(axis=0))
    separate, pooled = ((each * spreads).sum(axis=(0, 2)) for each in (shares[::-1], shares))
    return ratio(separate, pooled, 1.0)
