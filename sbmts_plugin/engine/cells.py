"""The one place that knows that a cell is an unordered pair of blocks.

The rest of the engine keeps a symmetric k x k matrix as a vector with one entry a cell, on the
last axis. A *block order* ``p`` puts block ``p[i]`` in position ``i``, as ``B[np.ix_(p, p)]``.
"""

import itertools
import math
from functools import lru_cache

import numpy as np
import scipy.sparse as sp

from .._typing import Array, Sparse

#: Up to this many blocks, all k! orders are scored.
MAX_ENUMERATED_K = 6


@lru_cache(maxsize=32)
def ends(k: int) -> tuple[Array, Array]:
    """Return the two blocks of each cell."""
    a, b = np.triu_indices(k)
    return a, b


@lru_cache(maxsize=32)
def index(k: int) -> Array:
    """Return the k x k table of cell numbers."""
    a, b = ends(k)
    table = np.empty((k, k), dtype=np.intp)
    table[a, b] = table[b, a] = np.arange(a.size)
    return table


def block_count(values: Array) -> int:
    return math.isqrt(2 * values.shape[-1])


def from_matrix(matrices: Array) -> Array:
    a, b = ends(matrices.shape[-1])
    return matrices[..., a, b]


def to_matrix(values: Array) -> Array:
    return values[..., index(block_count(values))]


def pair_counts(sizes: Array) -> Array:
    """Count each cell's node pairs, each pair once."""
    a, b = ends(sizes.shape[-1])
    first, second = sizes[..., a], sizes[..., b]
    return np.where(a == b, first * (first - 1) // 2, first * second)


def sources(orders: Array) -> Array:
    """Return the cell that each block order brings to each position."""
    k = orders.shape[-1]
    a, b = ends(k)
    return np.asarray(index(k)[orders[..., a], orders[..., b]])


def reorder(values: Array, orders: Array) -> Array:
    return np.take_along_axis(values, sources(orders), axis=-1)


def exchanged(k: int, a: int, b: int) -> tuple[Array, Array]:
    """Return the cells that a swap of two blocks changes, and where each gets its content."""
    others = [block for block in range(k) if block not in (a, b)]
    of_a, of_b = index(k)[a, [a, *others]], index(k)[b, [b, *others]]
    return np.concatenate([of_a, of_b]), np.concatenate([of_b, of_a])


@lru_cache(maxsize=8)
def all_orders(k: int) -> tuple[Array, Sparse]:
    """Return every block order, and the matrix that scores them all.

    Row ``o`` of the matrix picks order ``o``'s entries out of a flattened table of
    (position, source cell) terms, so one product sums the table for every order.
    """
    orders = np.array(list(itertools.permutations(range(k))))
    source = sources(orders)
    count, width = source.shape
    columns = (np.arange(width) * width + source).ravel()
    starts = np.arange(count + 1) * width
    picker = sp.csr_array((np.ones(columns.size), columns, starts), shape=(count, width**2))
    return orders, picker
