"""Tame weights for detection. Real ones have long tails, which would pull blocks apart."""

import numpy as np
import scipy.sparse as sp

from ._types import Array, Sparse

_SAMPLE = 1000  # weights, to find their middle
_BUCKETS = 2**16


def is_weighted(matrix: Sparse) -> bool:
    """Return whether the edges' weights differ."""
    return bool(matrix.nnz and matrix.data.min() != matrix.data.max())


def tamed(matrix: Sparse, weighted: bool) -> Sparse:
    """Replace weights by their ranks, counted from 0 and scaled to a range of 1; or by ones."""
    if weighted:
        data = _ranks(matrix.data)
    elif matrix.dtype == np.float32 and (matrix.data[:1] == 1).all():
        return matrix
    else:
        data = np.ones(matrix.nnz, dtype=np.float32)
    return sp.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


def _ranks(weights: Array) -> Array:
    """Rank by the leading 16 bits of each weight's distance from the middle, and so without a sort.

    Weights tie if those distances agree to 1%. Their unit does not show in the result.
    """
    sample = np.sort(weights[:: 1 + weights.size // _SAMPLE])
    middle = sample[sample.size // 2]
    unit = max(sample[-1] - middle, middle - sample[0]) or np.abs(weights - middle).max()
    distances = np.empty(weights.size + 1, dtype=np.float32)
    shifted = np.empty(weights.size + 1)
    np.subtract(weights, middle, out=shifted[:-1])
    shifted[-1] = -middle  # where no edge would rank
    np.multiply(shifted, 1 / unit, out=distances)
    # Sums that are equal but for rounding must tie with the middle too.
    distances *= np.abs(distances) > min(1e-13 * abs(middle) / unit, 1e-3)
    bits = (distances + np.float32(0)).view(np.int32) >> 16
    buckets = (bits ^ ((bits >> 31) & (_BUCKETS // 2 - 1))) + _BUCKETS // 2  # in rising order
    lowest = buckets.min()
    buckets -= lowest
    counts = np.bincount(buckets)
    counts[buckets[-1]] -= 1
    ranks = (np.cumsum(counts) - counts / 2) / weights.size
    # Positive weights that tie with 0 in the first bucket are still edges.
    zero = 0.0 if weights.min() > 0 else ranks[buckets[-1]]
    return np.asarray((ranks - zero).astype(np.float32).take(buckets[:-1]))
