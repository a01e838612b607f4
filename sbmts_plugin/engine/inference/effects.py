"""How large a difference is, and how well it is known."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from ..._typing import Array
from ..arrays import ratio
from ..table import Table


@dataclass(frozen=True)
class Estimate:
    """A value for each cell, with its variance and the degrees of freedom of that."""

    value: Array
    variance: Array
    df: Array

    @property
    def margin(self) -> Array:
        """The half-width of the 95% interval."""
        return np.asarray(stdtrit(self.df, 0.975) * np.sqrt(self.variance))


def group_mean(table: Table) -> Estimate:
    """Average all of a table's graphs."""
    weights, weight = table.weights, table.weights.sum(axis=0)
    mean = np.where(weight > 0, ratio((weights * table.values).sum(0), weight), table.values[0])
    # The spread between the group's own graphs, which stays honest when the groups differ.
    # A lone graph has none to show, and takes what its weight claims.
    df = ratio(weight**2, (weights**2).sum(axis=0)) - 1
    between = ratio(((weights * (table.values - mean)) ** 2).sum(axis=0), weight**2)
    lone = (df < 1e-6) | (len(weights) == 1)
    variance = np.where(lone, ratio(np.ones(1), weight), between * ratio(df + 1, df))
    return Estimate(mean, variance, np.where(lone, np.inf, np.maximum(df, 1)))


def difference(first: Estimate, second: Estimate) -> Estimate:
    """Subtract independent estimates, with Welch's degrees of freedom."""
    variance = first.variance + second.variance
    df = ratio(variance**2, first.variance**2 / first.df + second.variance**2 / second.df, 1e9)
    return Estimate(first.value - second.value, variance, df)
