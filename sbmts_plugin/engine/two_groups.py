"""The statistic of two plain groups in closed form, for the bootstrap and the paper.

The bootstrap and the paper's Algorithm 2 align every resample afresh, so they need the groups and
the blocks at once. Everything else goes through `inference`, which gives these same terms.
"""

from dataclasses import dataclass

import numpy as np

from .._typing import Array
from .alignment.aligned import Alignment
from .arrays import ratio
from .inference.resampling import Splits
from .models.template import Template


@dataclass(frozen=True)
class TwoGroups:
    """Aligned graphs, split in two. The methods return the statistic's terms, one a block pair."""

    alignment: Alignment
    in_first: Array

    @property
    def compared(self) -> int:
        """The number of block pairs that enter the statistic."""
        weights = self.alignment.template.weights[0]
        in_first = self.in_first
        return int(is_compared(weights[in_first].sum(axis=0), weights[~in_first].sum(axis=0)).sum())

    def observed(self) -> Array:
        """Return (block pairs,): the terms for the groups as they are."""
        return np.asarray(template_terms(self.alignment.template, self.in_first)[0])

    def permuted(self, splits: Splits) -> Array:
        """Return (splits, block pairs): the terms for other splits of the same graphs."""
        weights = self.alignment.template.weights[0]
        residuals = self.alignment.template.residuals[0]
        weight1, total1 = np.hsplit(splits.in_first @ np.hstack([weights, residuals]), 2)
        return pair_terms(weight1, total1, weights.sum(0) - weight1, residuals.sum(0) - total1)

    def replicated(self, data: Array) -> Array:
        """Return (replicates, block pairs): the terms of replicates, aligned as the data were.

        ``data`` is (2, replicates, graphs, block pairs): the counts of pairs, and those of edges.
        """
        return template_terms(self.alignment.repeat(data), self.in_first)

    def null_template(self) -> Template:
        """Return the template that the bootstrap draws from."""
        return self.alignment.template


def pair_terms(weight1: Array, total1: Array, weight2: Array, total2: Array) -> Array:
    """Return ``W1 W2 / (W1 + W2) (Y1 - Y2)^2``, where ``Y = total / weight``."""
    both = is_compared(weight1, weight2)
    gap = ratio(total1, weight1 * both) - ratio(total2, weight2 * both)
    return np.asarray(ratio(weight1 * weight2, weight1 + weight2) * gap**2)


def is_compared(weight1: Array, weight2: Array) -> Array:
    """Mark the block pairs where both samples have weight beyond rounding error."""
    return np.asarray(np.minimum(weight1, weight2) > 1e-10 * (weight1 + weight2))


def template_terms(template: Template, in_first: Array) -> Array:
    """Return the terms, shape (problems, block pairs), for one split of the graphs."""
    sums = [
        values[:, members].sum(axis=1)
        for members in (in_first, ~in_first)
        for values in (template.weights, template.residuals)
    ]
    return pair_terms(*sums)
