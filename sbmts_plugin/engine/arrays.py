"""Small array helpers."""

from collections.abc import Iterator

import numpy as np

from .._typing import Array

OUTLYING = 3.5  # robust standard deviations from the median, after Iglewicz and Hoaglin


def ratio(numerator: Array, denominator: Array, otherwise: float = 0.0) -> Array:
    """Divide, giving ``otherwise`` where the denominator is not positive."""
    usable = denominator > 0
    if usable.all():
        return np.asarray(numerator / denominator)
    return np.where(usable, numerator / np.where(usable, denominator, 1), otherwise)


def chunks(count: int, width: int, budget: int = 2**20) -> Iterator[slice]:
    """Cut ``count`` items of ``width`` numbers each into slices of about ``budget`` numbers."""
    step = max(1, budget // max(width, 1))
    for start in range(0, count, step):
        yield slice(start, min(start + step, count))


def frozen(array: Array) -> Array:
    """Return the same array, made read-only."""
    array.flags.writeable = False
    return array


def orthonormal(columns: Array, apart_from: Array | None = None) -> Array:
    """Return (rows, rank): an orthonormal basis of the span of (rows, columns).

    The span of ``apart_from``, which must be orthonormal, is taken out first.
    """
    columns = ratio(columns, np.linalg.norm(columns, axis=0))  # so that units cannot hide a column
    if apart_from is not None:
        columns = columns - apart_from @ (apart_from.T @ columns)
    vectors, values, _ = np.linalg.svd(columns, full_matrices=False)
    return np.asarray(vectors[:, values > 1e-10])


def sums_by(groups: Array, values: Array) -> Array:
    """Return (groups, ...): the sum of the rows of ``values`` in each group.

    Groups are numbered from 0, and none is empty.
    """
    order = np.argsort(groups, kind="stable")
    starts = np.flatnonzero(np.diff(groups[order], prepend=-1))
    return np.asarray(np.add.reduceat(values[order], starts, axis=0))


def hashed(values: Array) -> Array:
    """Scramble unsigned 64-bit integers."""
    mixed = (values + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    return np.asarray(mixed ^ (mixed >> np.uint64(29)))


def are_outliers(values: Array) -> Array:
    """Mark the values that lie far from the median."""
    distances = np.abs(values - np.median(values))
    # Where most values agree exactly, the mean distance stands in for the median one.
    spread = 1.4826 * np.median(distances) or 1.2533 * distances.mean()
    return np.asarray(distances > OUTLYING * spread + 1e-9 * np.abs(values).max())
