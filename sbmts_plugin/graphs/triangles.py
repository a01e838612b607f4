"""Symmetric matrices that are stored as their upper triangles, row by row."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._errors import InputError
from .._messages import warn
from .._typing import Array

AS_TRIANGLES = (
    "If each row is the upper triangle of a matrix, without its diagonal, read the file with "
    "format='triu' (--format triu)."
)


def nodes_of_triangle(length: int) -> int | None:
    """Return the n for which n (n - 1) / 2 is this length, or None if there is none."""
    n = math.isqrt(2 * length) + 1
    return n if length > 1 and n * (n - 1) == 2 * length else None


def holds_triangles(value: Any) -> bool:
    """Tell whether a value is an array of numbers whose rows have the length of a triangle."""
    is_numeric = isinstance(value, np.ndarray) and value.dtype.kind in "biuf"
    return is_numeric and value.ndim in (1, 2) and bool(nodes_of_triangle(value.shape[-1]))


def unfolded(rows: Any) -> Iterator[Array]:
    """Yield a symmetric (n, n) matrix for each row of n (n - 1) / 2 numbers."""
    if not holds_triangles(rows):
        raise InputError(
            f"format='triu' needs rows of n (n - 1) / 2 numbers, and this has the shape "
            f"{np.shape(rows)}. Save a row for each graph, without other columns or the diagonal."
        )
    rows = np.atleast_2d(rows)
    if len(rows) > rows.shape[1] and nodes_of_triangle(len(rows)):
        warn("triangles_in_columns", shape=rows.shape)
    n = nodes_of_triangle(rows.shape[1]) or 0
    above = np.triu_indices(n, 1)
    for row in rows:
        matrix = np.zeros((n, n), dtype=rows.dtype)
        matrix[above] = matrix[above[::-1]] = row
        yield matrix
