"""Weigh each graph by how little its values vary, as far as its size says."""

import numpy as np

from .._typing import Array
from .arrays import ratio

_ROUNDS = 4


def weights_by_size(values: Array, counts: Array) -> Array:
    """Return a weight for each graph, with a mean of 1; and 0 where its values are NaN.

    ``values`` is (graphs, columns), with columns of like noise. ``counts`` is (graphs, kinds), as
    of nodes and edges. A graph's variance is taken as a constant plus a multiple of 1 / count for
    each kind. That is fitted to the graphs' squared deviations, blind to their groups.
    """
    from scipy.optimize import nnls

    is_known = ~np.isnan(values).any(axis=1)
    known = values[is_known]
    inverses = 1 / np.maximum(counts[is_known], 1)
    terms = np.column_stack([np.ones(len(known)), inverses])
    weights = np.ones(len(known))
    rounds = _ROUNDS if len(known) > 2 else 0
    for _ in range(rounds):
        shares = weights / weights.sum()
        # A graph draws the mean towards itself by its share of the weight.
        squares = ((known - shares @ known) ** 2).sum(axis=1) / (1 - shares)
        if squares.max() <= 1e-24 * (known**2).max():
            break
        # Squares vary in proportion to their mean, so they get the same weights.
        coefficients = nnls(terms * weights[:, None], weights * squares / squares.mean())[0]
        weights = 1 / (terms @ coefficients)
        weights /= weights.mean()
    all_weights = np.zeros(len(values))
    all_weights[is_known] = weights
    return all_weights


def scaled_shares(shares: Array) -> Array:
    """Divide each column of (graphs, bins) by the root of its mean, which evens out their noise.

    The root of each share would do that too, but it is biased, and more so in small graphs.
    """
    known = ~np.isnan(shares)
    means = ratio(np.nansum(shares, axis=0), known.sum(axis=0))
    return np.where(known, ratio(shares, np.sqrt(means)), np.nan)
