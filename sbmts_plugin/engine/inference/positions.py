"""Where each graph lies among the others, in what was tested."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import eigh

from ..._typing import Array
from ..arrays import ratio, sums_by
from ..table import Columns
from .design import Design

_MOST_COLUMNS = 1000  # of one aspect; an even sample of so many edges places the graphs well


@dataclass(frozen=True)
class Positions:
    points: Array  # (graphs, 2): the first two principal components of what Z leaves
    shares: Array  # of the variance, that those two have
    distances: Array  # of each graph from what the whole model expects; their mean square is 1

    @classmethod
    def of(cls, aspects: Sequence[Columns], weights: Sequence[float], design: Design) -> Self:
        """Return the graphs' positions, in which each aspect has the variance of its weight."""
        scaled = (_standardized(columns, design) for columns in aspects)
        left = np.hstack([x * np.sqrt(weight) for x, weight in zip(scaled, weights, strict=True)])
        errors = left - design.contrasts @ (design.contrasts.T @ left)
        squares = (errors**2).sum(axis=1)
        if (subjects := design.subjects) is not None and design.is_within_subjects:
            # Only changes within a subject count. Its graphs that lie farthest out get most.
            levels = sums_by(subjects, errors) / np.bincount(subjects)[:, None]
            changes = np.bincount(subjects, ((errors - levels[subjects]) ** 2).sum(axis=1))
            squares *= ratio(changes, np.bincount(subjects, squares))[subjects]
        squares = squares.round(12)
        points = _components(left)
        shares = ratio((points**2).sum(axis=0), np.asarray((left**2).sum()))
        return cls(points, shares, np.sqrt(ratio(squares, squares.mean())))

    def ranking(self) -> Array:
        """Order the graphs by distance, farthest first. The map breaks a tie in a group of two."""
        remoteness = np.linalg.norm(self.points - np.median(self.points, axis=0), axis=1)
        return np.lexsort((-remoteness, -self.distances.round(6)))


def _standardized(columns: Columns, design: Design) -> Array:
    """Return what Z leaves of the columns, with a variance of 1 in all. A gap lies at the mean."""
    step = 1 + (columns.emphasis.size - 1) // _MOST_COLUMNS if columns.emphasis.size else 1
    values = np.array(columns.values[:, ::step], dtype=float)
    is_known = ~np.isnan(values)
    values = np.where(is_known, values, ratio(np.nansum(values, axis=0), is_known.sum(axis=0)))
    left = values - design.basis @ (design.basis.T @ values)
    deviations = left.std(axis=0)
    varies = deviations > 1e-9 * np.abs(values).max(axis=0)
    emphasis = columns.emphasis[::step][varies]
    return np.asarray(left[:, varies] / deviations[varies] * np.sqrt(emphasis / emphasis.sum()))


def _components(rows: Array) -> Array:
    """Return (rows, 2). Each component's longer tail is its positive one."""
    points = np.zeros((len(rows), 2))
    if not (size := min(rows.shape)):
        return points
    is_wide = rows.shape[1] > size
    gram = rows @ rows.T if is_wide else rows.T @ rows
    values, vectors = eigh(gram, subset_by_index=(max(size - 2, 0), size - 1))
    found = vectors * np.sqrt(values.clip(min=0)) if is_wide else rows @ vectors
    points[:, : found.shape[1]] = found[:, ::-1]
    return np.asarray((points * np.where((points**3).sum(axis=0) < 0, -1, 1)).round(9))
