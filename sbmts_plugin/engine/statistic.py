"""The test statistic, cell by cell."""

import numpy as np

from .._typing import Array
from .arrays import ratio
from .template import Template


def cell_terms(weight1: Array, total1: Array, weight2: Array, total2: Array) -> Array:
    """Return ``W1 W2 / (W1 + W2) (Y1 - Y2)^2``, where ``Y = total / weight``."""
    both = is_compared(weight1, weight2)
    gap = ratio(total1, weight1 * both) - ratio(total2, weight2 * both)
    return np.asarray(ratio(weight1 * weight2, weight1 + weight2) * gap**2)


def is_compared(weight1: Array, weight2: Array) -> Array:
    """Mark the cells where both samples have weight beyond rounding error."""
    return np.asarray(np.minimum(weight1, weight2) > 1e-10 * (weight1 + weight2))


def template_terms(template: Template, in_first: Array) -> Array:
    """Return the terms of each problem, shape (problems, cells), for one split of the graphs."""
    sums = [
        values[:, members].sum(axis=1)
        for members in (in_first, ~in_first)
        for values in (template.weights, template.residuals)
    ]
    return cell_terms(*sums)


def pearson_terms(edges1: Array, pairs1: Array, edges2: Array, pairs2: Array) -> Array:
    """Return the paper's terms: Pearson's statistic of each cell's 2 x 2 table."""
    pooled = ratio(edges1 + edges2, pairs1 + pairs2)
    return ratio(cell_terms(pairs1, edges1, pairs2, edges2), pooled * (1 - pooled))
