"""Check dense and sparse matrices, and find their edges."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from .._errors import DirectedGraphError, InputError
from .._limits import check_node_count
from .._typing import Array, Sparse


class Edges(NamedTuple):
    """A graph's adjacency matrix, and what was noticed on the way to it."""

    adjacency: Sparse
    self_loops: int = 0
    parallel_edges: int = 0
    #: Nearly every pair has a weight, the weights vary, and all of them were ignored.
    saturated: bool = False


def adjacency_from(indices: Array, indptr: Array) -> Sparse:
    """Build the 0/1 matrix, sharing the index arrays where their type already fits."""
    n = indptr.size - 1
    index_type = np.int32 if max(n, indices.size) < 2**31 else np.int64
    # Single precision holds any degree exactly, and halves the memory traffic of a product.
    ones = np.ones(indices.size, dtype=np.float32)
    indices, indptr = (x.astype(index_type, copy=False).view() for x in (indices, indptr))
    return sp.csr_array((ones, indices, indptr), shape=(n, n))


def adjacency_from_pairs(n: int, sources: Array, targets: Array) -> Sparse:
    """Build the matrix from pairs of distinct nodes, in any order and with any repeats."""
    sources, targets = sources.astype(np.int64), targets.astype(np.int64)
    keys = np.concatenate([sources * n + targets, targets * n + sources])
    keys.sort()
    if (repeated := keys[1:] == keys[:-1]).any():
        keys = keys[np.append(True, ~repeated)]
    indptr = np.searchsorted(keys, np.arange(n + 1) * n)
    keys -= np.repeat(np.arange(n) * n, np.diff(indptr))
    return adjacency_from(keys, indptr)


def keep_entries(indices: Array, indptr: Array, keep: Array) -> tuple[Array, Array]:
    return indices[keep], np.append(0, np.cumsum(keep))[indptr]


def row_of_entries(indptr: Array) -> Array:
    return np.repeat(np.arange(indptr.size - 1, dtype=np.int32), np.diff(indptr))


def is_nearly_complete(n: int, entries: int) -> bool:
    return n >= 5 and entries >= 0.95 * n * (n - 1)


def check_matrix(matrix: Any) -> None:
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(
            f"an adjacency matrix must be square, and this has shape {matrix.shape}. "
            "If it lists edges, build a graph from it with nx.from_edgelist."
        )
    check_node_count(matrix.shape[0])
    if matrix.dtype.kind not in "biuf":
        raise InputError(
            f"an adjacency matrix must hold real numbers, and this holds {matrix.dtype}. "
            "Drop any labels, and convert it with .astype(float)."
        )


def matrix_edges(matrix: Any, threshold: float | None) -> Edges:
    """Return the edges of a matrix. A zero is never an edge, and the input is never written to."""
    check_matrix(matrix)
    indices, indptr, values, repeats = (_stored if sp.issparse(matrix) else _dense)(matrix)
    n, loops = matrix.shape[0], 0
    diagonal = matrix.diagonal()
    # Stored zeros and a diagonal are rare in large matrices, which then need no copy.
    if diagonal.any() or not values.all():
        on_diagonal = row_of_entries(indptr) == indices
        loops = int((_passes(values[on_diagonal], threshold)).sum())
        keep = ~on_diagonal & (values != 0)
        (indices, indptr), values = keep_entries(indices, indptr, keep), values[keep]
    lowest, highest = (values.min(), values.max()) if values.size else (1, 1)
    if np.isnan(lowest):
        raise InputError(
            "the matrix holds NaN, which is neither an edge nor a gap. "
            "If it means no edge, replace it with np.nan_to_num."
        )
    weighted = bool(lowest != highest)
    if not _is_symmetric(indices, indptr):
        raise _asymmetric()
    if weighted:
        values = _symmetric_values(values, indices, indptr)
    if threshold is not None:
        indices, indptr = keep_entries(indices, indptr, _passes(values, threshold))
    saturated = weighted and threshold is None and is_nearly_complete(n, indices.size)
    return Edges(adjacency_from(indices, indptr), loops, repeats, saturated)


def _passes(values: Array, threshold: float | None) -> Array:
    return np.asarray((values != 0) & (values > (-np.inf if threshold is None else threshold)))


def _dense(matrix: Array) -> tuple[Array, Array, Array, int]:
    present = matrix != 0
    indptr = np.append(0, np.cumsum(present.sum(axis=1)))
    return np.nonzero(present)[1], indptr, matrix[present], 0


def _stored(matrix: Sparse) -> tuple[Array, Array, Array, int]:
    """Return sorted entries with duplicates summed, as SciPy means them, and how many were."""
    if matrix.format in ("csr", "csc"):  # a symmetric matrix is the same in both
        # A new object, since SciPy caches the answer on the one that is asked.
        view = sp.csr_array((matrix.data, matrix.indices, matrix.indptr), shape=matrix.shape)
        if view.has_canonical_format:
            return view.indices, view.indptr, view.data, 0
        matrix = view
    entries = matrix.tocoo(copy=True)
    before = np.count_nonzero(entries.row < entries.col)
    summed = sp.csr_array(entries.astype(float) if entries.dtype.kind != "f" else entries)
    summed.sum_duplicates()
    after = np.count_nonzero(row_of_entries(summed.indptr) < summed.indices)
    return summed.indices, summed.indptr, summed.data, int(before - after)


def _is_symmetric(indices: Array, indptr: Array) -> bool:
    """Compare A x with A' x for scrambled integers x, in a tenth of the time of a transpose.

    The arithmetic is exact modulo 2**32. Every x is odd, so one stray entry always shows.
    """
    n = indptr.size - 1
    x = np.random.default_rng(0).integers(2**32, size=n, dtype=np.uint32) | np.uint32(1)
    pattern = sp.csr_array((np.ones(indices.size, np.uint32), indices, indptr), shape=(n, n))
    return bool(np.array_equal(pattern @ x, pattern.T @ x))


def _symmetric_values(values: Array, indices: Array, indptr: Array) -> Array:
    """Return weights that agree exactly across the diagonal, if they do up to rounding."""
    n, values = indptr.size - 1, values.astype(np.result_type(values, np.float32))
    mirrored = sp.csr_array((values, indices, indptr), shape=(n, n)).tocsc().data
    typical = np.median(np.abs(values))
    if not np.allclose(values, mirrored, rtol=1e-5, atol=1e-6 * typical * np.isfinite(typical)):
        raise _asymmetric()
    return np.asarray(np.maximum(values, mirrored))


def _asymmetric() -> DirectedGraphError:
    return DirectedGraphError(
        "the matrix is not symmetric, and the test is for undirected graphs. Symmetrize it with "
        "np.maximum(A, A.T), or A.maximum(A.T) if it is sparse; for a file, read it with "
        "undirected=True (--undirected)."
    )
