"""Test whether graphs that are near each other are also alike in the tested term.

This finds groups that differ in clusters of graphs, and not in their means. The statistic is x'Kx,
where K[i, j] is 1 over the rank of j among the neighbours of i.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._typing import Array
from ..arrays import chunks, ratio, sums_by
from ..table import Table
from .design import Design
from .pvalues import Evidence, over_all_k
from .regression import Regression
from .schemes import Scheme
from .studentizing import orthonormalized

_MOST_FOR_ALL_RANKS = 300  # graphs
_NEAREST = 32  # among more graphs; these hold 98% of the sum of the squares of K


class NeighbourTest:
    """The test of one table. It has no single items."""

    def __init__(self, table: Table, design: Design, scheme: Scheme) -> None:
        self._basis, self._exact = design.basis, scheme.exact
        # Equal graphs are one point, or the order of their listing would decide who is nearest.
        points, owners = np.unique(_points(table, design), axis=0, return_inverse=True)
        owners = owners.ravel()
        graphs = np.arange(owners.size)
        self._adding = sp.csr_array((np.ones(owners.size), (owners, graphs)))
        self._closeness = _closeness(points, np.bincount(owners))
        self._to_itself = self._closeness.diagonal()[owners]
        self._observed = self._statistics(scheme.observed)
        self._batches: list[Array] = []
        self.width = 3 * scheme.observed.size

    def add(self, columns: Array) -> None:
        """Take resampled X, of shape (columns, resamples, graphs)."""
        self._batches.append(self._statistics(columns))

    def result(self) -> Evidence:
        """Return the test, from all batches so far."""
        return over_all_k(self._observed, np.concatenate(self._batches)[None], exact=self._exact)

    def _statistics(self, columns: Array) -> Array:
        # Adding 1 keeps the statistic away from 0, where rounding would break its ties.
        statistics = np.ones(columns.shape[1])
        for x in orthonormalized(columns, np.ones(1), self._basis):
            sums = self._adding @ x.T
            statistics += np.einsum("pv,pv->v", sums, self._closeness @ sums)
            statistics -= x**2 @ self._to_itself
        return statistics


def _points(table: Table, design: Design) -> Array:
    """Return what Z leaves of each graph's row, with each column scaled to its emphasis.

    A column with gaps is left out, or the graphs that lack it would seem alike in it.
    """
    points = Regression(table, design.basis).residuals * (table.weights > 0).all(axis=0)
    if design.subjects is not None and design.is_within_subjects:
        means = sums_by(design.subjects, points) / np.bincount(design.subjects)[:, None]
        points = (points - means[design.subjects]) * (np.ptp(points, axis=0) > 0)
    deviations = points.std(axis=0)
    points = ratio(points, deviations * (deviations > 1e-9 * np.abs(table.values).max(axis=0)))
    if table.emphasis is not None:
        points = points * np.sqrt(table.emphasis)
    return np.asarray(points.round(7) + 0.0)


def _closeness(points: Array, counts: Array) -> Any:
    """Return K for points that stand for so many graphs each. Equal graphs share their ranks."""
    size = len(points)
    nearest = size if size <= _MOST_FOR_ALL_RANKS else _NEAREST + 1
    harmonic = np.append(0, (1 / np.arange(1, counts.sum())).cumsum())
    squares = (points**2).sum(axis=1)
    neighbours = np.empty((size, nearest), dtype=int)
    for part in chunks(size, size, 2**21):
        distances = (squares - 2 * points[part] @ points.T).round(6)  # less a row's own square
        distances[np.arange(len(distances)), np.arange(size)[part]] = -np.inf
        chosen = np.sort(np.argpartition(distances, nearest - 1)[:, :nearest])
        order = np.argsort(np.take_along_axis(distances, chosen, 1), kind="stable")
        neighbours[part] = np.take_along_axis(chosen, order, 1)
    graphs = counts[neighbours] - (np.arange(nearest) == 0)  # no graph is its own neighbour
    last = graphs.cumsum(axis=1)
    weights = ratio(harmonic[last] - harmonic[last - graphs], graphs)
    indptr = np.arange(size + 1) * nearest
    closeness = sp.csr_array((weights.ravel(), neighbours.ravel(), indptr), shape=(size, size))
    return closeness.toarray() if nearest == size else closeness
