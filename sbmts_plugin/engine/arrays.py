"""Small array helpers."""

from collections.abc import Iterator

import numpy as np

from .._typing import Array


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
    array.flags.writeable = False
    return array


def orthonormal(columns: Array, apart_from: Array | None = None) -> Array:
    """Return a basis of the columns' span, less that of the orthonormal ``apart_from``."""
    columns = ratio(columns, np.linalg.norm(columns, axis=0))  # so that units cannot hide a column
    if apart_from is not None:
        columns = columns - apart_from @ (apart_from.T @ columns)
    vectors, values, _ = np.linalg.svd(columns, full_matrices=False)
    return np.asarray(vectors[:, values > 1e-10])


def sums_by(groups: Array, values: Array) -> Array:
    """Sum the rows of ``values`` in each group. Groups are numbered from 0, and none is empty."""
    order = np.argsort(groups, kind="stable")
    starts = np.flatnonzero(np.diff(groups[order], prepend=-1))
    return np.asarray(np.add.reduceat(values[order], starts, axis=0))


def hashed(values: Array) -> Array:
    """Scramble unsigned 64-bit integers."""
    mixed = (values + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    return np.asarray(mixed ^ (mixed >> np.uint64(29)))
