"""The graphs' sizes and densities, and how their degrees grow with their size."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from .._typing import Array
from .arrays import orthonormal
from .fit import BlockFit, edge_count, side_sizes


def counts_of(fits: Sequence[BlockFit]) -> Array:
    """Return (graphs, sides + 1): the nodes on each side, and then the edges."""
    return np.array([[*side_sizes(fit), edge_count(fit)] for fit in fits])


def nodes_and_edges(fits: Sequence[BlockFit]) -> Array:
    """Return (graphs, 2): the nodes of all sides together, and the edges."""
    counts = counts_of(fits)
    return np.column_stack([counts[:, :-1].sum(axis=1), counts[:, -1]])


def mean_degrees(counts: Array) -> Array:
    """Return each graph's mean degree, from `counts_of`. Directed edges count in and out."""
    return np.asarray(2 * counts[:, -1] / counts[:, :-1].sum(axis=1).clip(min=1))


def shown_degrees(fits: Sequence[BlockFit]) -> Array:
    """Return each graph's mean degree as tables show it, where a directed edge counts once."""
    return mean_degrees(counts_of(fits)) / (2 if fits[0].directed else 1)


def densities(counts: Array) -> Array:
    """Return what "density" adjusts for: the mean degree, or with two sides the connectance."""
    if counts.shape[1] == 2:
        return mean_degrees(counts)
    return np.asarray(counts[:, 2] / (counts[:, 0] * counts[:, 1]).clip(min=1))


def traits_of(counts: Array, adjust_for: Collection[str]) -> Array:
    """Return (graphs, traits): the logarithms of each side's size, of the density, or of both."""
    columns = []
    if "size" in adjust_for:
        columns += list(counts[:, :-1].T)
    if "density" in adjust_for:
        columns.append(densities(counts))
    return np.column_stack([_logarithms(column) for column in columns])


class Slope(NamedTuple):
    """Of log mean degree on log nodes: 1 if density stays as graphs grow, and 0 if degree does."""

    value: float
    low: float
    high: float


def growth_of_degree(counts: Array, apart_from: Array) -> Slope | None:
    """Return the slope with its 95% interval, beyond the columns of ``apart_from``.

    Return None if those leave no variation in size.
    """
    basis = orthonormal(apart_from)
    x, y = (_logarithms(values) for values in (counts[:, :-1].sum(axis=1), mean_degrees(counts)))
    x, y = x - basis @ (basis.T @ x), y - basis @ (basis.T @ y)
    free = len(x) - basis.shape[1] - 1
    if x @ x < 1e-12 or free < 0:
        return None
    slope = float(x @ y / (x @ x))
    if not free:
        return Slope(slope, -np.inf, np.inf)
    margin = stdtrit(free, 0.975) * np.sqrt(((y - slope * x) ** 2).sum() / free / (x @ x))
    return Slope(slope, slope - margin, slope + margin)


def _logarithms(values: Array) -> Array:
    """A graph without nodes or edges counts as half the least of the others."""
    positive = values[values > 0]
    return np.asarray(np.log(np.maximum(values, positive.min() / 2 if positive.size else 1)))
