"""Check dense and sparse matrices, and find their edges. The input is never written to."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._errors import DirectedGraphError, InputError
from .._limits import MAX_NODES, check_node_count
from .._messages import Diagnostic
from .._typing import Array, Sparse
from .adjacency import (
    Edges,
    Irregularities,
    canonical,
    keep_entries,
    matrix_from,
    nonzero_entries,
    row_of_entries,
)
from .directions import Merge, merge_by_adding
from .options import Cleaning
from .triangles import nodes_of_triangle
from .weights import WHICH_DIRECTION, differ, weighed

_IF_NO_EDGE = (
    "If that means no edge, use missing='zero' (--missing zero) on a file, or np.nan_to_num."
)


def check_matrix(matrix: Any) -> None:
    """Refuse a matrix that is not square, is too large, or holds anything but real numbers."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(
            f"an adjacency matrix must be square, and this has shape {matrix.shape}. "
            + _cure_for_shape(matrix.shape)
        )
    check_node_count(matrix.shape[0])
    if matrix.dtype.kind not in "biuf":
        raise InputError(
            f"an adjacency matrix must hold real numbers, and this holds {matrix.dtype}. "
            "Drop any labels, and convert it with .astype(float)."
        )


def _cure_for_shape(shape: tuple[int, ...]) -> str:
    if len(shape) == 2 and shape[0] == 2 < shape[1]:
        return "If it has sources above targets, pass {'edge_index': array, 'num_nodes': n}."
    if len(shape) == 2 and min(shape) <= 3 < max(shape):
        return "If it lists edges, build a graph from it with nx.from_edgelist."
    for part, length in zip(("row", "column"), shape[::-1], strict=False):
        if length > 3 and (n := nodes_of_triangle(length)):
            return (
                f"Each {part if len(shape) == 2 else 'vector'} may be one triangle of a matrix of "
                f"{n} nodes: unfold it with scipy.spatial.distance.squareform, or read its file "
                "with format='triu' (--format triu)."
            )
    return "Look for a missing row or column; or if it links two kinds of node, say bipartite=True."


def graphs_first(stack: Array, usual_axis: int | None = None) -> Array:
    """Return a stack as (graphs, n, n). MATLAB and R put the graphs last.

    Its shape decides; of a cube, its symmetry; and failing that, ``usual_axis``.
    """
    first, last = stack.shape[1] == stack.shape[2], stack.shape[0] == stack.shape[1]
    if first and last and stack.dtype.kind in "biuf":
        first, last = (
            np.allclose(stack, stack.transpose(axes), 1e-5, 0, equal_nan=True)
            for axes in ((0, 2, 1), (1, 0, 2))
        )
        if first == last and usual_axis is not None:
            first, last = usual_axis == 0, True
        if not (first or last):
            raise InputError(
                f"a stack of shape {stack.shape} may have its graphs on the first axis or the "
                "last, and is symmetric on neither. Pass a list of its matrices."
            )
    count = stack.shape[0 if first else 2]
    if not (first or last) and stack.shape[0] != stack.shape[2]:
        # The two sides of a matrix are the two lengths that are closest.
        a, b, c = stack.shape
        on_first = abs(b - c) < abs(a - b) or (abs(b - c) == abs(a - b) and usual_axis != 2)
        rows, columns = (b, c) if on_first else (a, b)
        raise InputError(
            f"a stack of shape {stack.shape} has {rows} rows and {columns} columns a graph, and an "
            "adjacency matrix must be square. Drop the spare rows or columns."
        )
    if not (first or last) or count > min(MAX_NODES, max(stack.size, 1000)):
        raise InputError(
            f"a stack of matrices must have shape (graphs, n, n) or (n, n, graphs), and this has "
            f"{stack.shape}. Put the graphs first with np.moveaxis."
        )
    return stack if first else np.moveaxis(stack, -1, 0)


def without_gaps(
    matrix: Array, nodes: Sequence[Hashable] | None, as_zero: bool = False
) -> tuple[Array, Array | None]:
    """Resolve a dense matrix's NaN. Also return the positions kept, if nodes were not measured."""
    if matrix.dtype.kind != "f" or not (gaps := np.isnan(matrix)).any():
        return matrix, None
    n = len(matrix)
    matrix = np.where(gaps, 0, matrix)
    kept = None
    np.fill_diagonal(gaps, False)
    unmeasured = (gaps.sum(axis=0) == n - 1) & (gaps.sum(axis=1) == n - 1)
    if not as_zero and unmeasured.any() and not unmeasured.all():
        kept = np.flatnonzero(~unmeasured)
        matrix, gaps = matrix[np.ix_(kept, kept)], gaps[np.ix_(kept, kept)]
    if not gaps.any():
        return matrix, kept
    below = np.tri(len(gaps), k=-1, dtype=bool)
    for empty in (below, below.T):
        if gaps[empty].all():  # one triangle stands for both
            matrix, gaps = np.where(empty, matrix.T, matrix), gaps & ~empty
            break
    if gaps.any() and not as_zero:
        cell = np.argwhere(gaps)[0] if kept is None else kept[np.argwhere(gaps)[0]]
        row, column = (i if nodes is None else nodes[i] for i in cell.tolist())
        raise InputError(
            f"the matrix is blank or NaN at row {row!r}, column {column!r}, which is neither an "
            f"edge nor a gap. {_IF_NO_EDGE}"
        )
    return matrix, kept


def suspected_codes(matrix: Any) -> Diagnostic | None:
    """Warn if a value such as 9 or -999 fills whole rows or columns, and little else."""
    if not isinstance(matrix, np.ndarray) or matrix.dtype.kind not in "iuf" or matrix.ndim != 2:
        return None
    if not matrix.shape[0] == matrix.shape[1] >= 5:
        return None
    # Nearly all of such a row, or column, is the value beside its diagonal.
    n = len(matrix)
    after = np.arange(1, n + 1) % n
    for lines in (matrix, matrix.T):
        beside = lines[np.arange(n), after]
        rows = np.flatnonzero((beside != 0) & (beside != 1) & (beside == np.round(beside)))
        rows = rows[(lines[rows] == beside[rows, None]).sum(axis=1) >= 0.8 * (n - 1)]
        if not 0 < rows.size <= n / 2:
            continue
        code = beside[rows[0]]
        rest = np.delete(np.delete(matrix, rows, 0), rows, 1)
        is_binary = (rest == 1).any() and np.isin(rest, (0, 1)).mean() > 0.8
        if is_binary or (abs(code) >= 99 and (rest == code).mean() < 0.05 and rest.any()):
            others = np.setdiff1d(matrix[np.isfinite(matrix)], [0, 1])
            codes = " and ".join(f"{x:g}" for x in (others if others.size <= 3 else [code]))
            return Diagnostic.of("missing_codes", codes=codes)
    return None


def is_symmetric(matrix: Any) -> bool:
    """Tell whether a checked matrix can be read as an undirected graph."""
    try:
        matrix_edges(matrix, Cleaning())
    except DirectedGraphError:
        return False
    return True


def matrix_edges(matrix: Any, how: Cleaning) -> Edges:
    """Return the edges of a checked matrix. A zero is never an edge."""
    dense = not sp.issparse(matrix)
    directed = how.directed is True
    diagonal = matrix.diagonal()
    passes = diagonal > (-np.inf if how.threshold is None else how.threshold)
    loops = int((passes & (diagonal != 0)).sum())
    if dense and how.reads_weights:
        weights, merge = _dense_weights(matrix, how)
        return replace(weighed(weights, directed, how, Irregularities(loops)), merge=merge)
    if dense:
        indices, indptr, values = nonzero_entries(matrix)
        repeats = 0
    else:
        indices, indptr, values, repeats = _stored(matrix, directed)
    # Stored zeros and a diagonal are rare in large matrices, which then need no copy.
    if diagonal.any() or not values.all():
        keep = (row_of_entries(indptr) != indices) & (values != 0)
        indices, indptr = keep_entries(indices, indptr, keep)
        values = values[keep]
    lowest, highest = (values.min(), values.max()) if values.size else (1, 1)
    if np.isnan(lowest):
        raise InputError(f"the matrix holds NaN, which is neither an edge nor a gap. {_IF_NO_EDGE}")
    varies = bool(lowest != highest)
    irregularities = Irregularities(loops, repeats)
    merge = None if directed or not values.size else Merge.MIRRORED
    if not directed and not _is_mirrored(indices, indptr, values if varies else None):
        both, merge = _undirected(matrix_from(indices, indptr, values), how)
        indices, indptr, values = both.indices, both.indptr, both.data
    if how.reads_weights:
        return replace(
            weighed(matrix_from(indices, indptr, values), directed, how, irregularities),
            merge=merge,
        )
    irregularities = irregularities._replace(ignored_weights="weight" if varies else None)
    return Edges(matrix_from(indices, indptr), directed, irregularities=irregularities)


def _dense_weights(matrix: Array, how: Cleaning) -> tuple[Array, Merge | None]:
    values = np.array(matrix, dtype=float, order="C")
    np.fill_diagonal(values, 0)
    if how.directed or not values.any():
        return values, None
    # Two products find any asymmetry beyond rounding, in a fraction of a transpose's time. A
    # threshold or a rank could tell even rounded twins apart, so those take the long way.
    if how.tests_weights and how.transform in (None, "log", "fisher"):
        probe = 1 + np.arange(len(values)) * 0.618034 % 1
        with np.errstate(all="ignore"):
            rows, columns = values @ probe, probe @ values
            if (np.abs(rows - columns) <= 1e-10 * np.abs(rows)).all() and np.isfinite(rows).all():
                return values, Merge.MIRRORED
    if np.array_equal(values, values.T) or not differ(values, values.T).any():
        return np.maximum(values, values.T), Merge.MIRRORED
    if how.directed is None:
        raise _asymmetric()
    return values + values.T, merge_by_adding(values)


def _stored(matrix: Sparse, directed: bool) -> tuple[Array, Array, Array, int]:
    """Return sorted entries with duplicates summed, as SciPy means them, and how many were."""
    # A symmetric matrix is the same by columns as by rows.
    if matrix.format == "csr" or (matrix.format == "csc" and not directed):
        # A new object, since SciPy caches the answer on the one that is asked.
        view = sp.csr_array((matrix.data, matrix.indices, matrix.indptr), shape=matrix.shape)
        if view.has_canonical_format:
            return view.indices, view.indptr, view.data, 0
        matrix = view
    entries = matrix.tocoo(copy=True)
    counts = np.not_equal if directed else np.less
    before = np.count_nonzero(counts(entries.row, entries.col))
    summed = sp.csr_array(entries.astype(float) if entries.dtype.kind != "f" else entries)
    summed.sum_duplicates()
    after = np.count_nonzero(counts(row_of_entries(summed.indptr), summed.indices))
    return summed.indices, summed.indptr, summed.data, int(before - after)


def _is_mirrored(indices: Array, indptr: Array, values: Array | None) -> bool:
    """Compare A x with A' x for scrambled integers x, in a tenth of the time of a transpose.

    The arithmetic is exact, modulo a power of 2, on the values' bits. Every x is odd, so one
    stray entry always shows.
    """
    n = indptr.size - 1
    bits: Array = np.ones(indices.size, np.uint32)
    if values is not None:
        bits = np.asarray(values, float).view(np.uint64)
        bits = bits ^ (bits >> np.uint64(32))  # round numbers differ only in their high bits
    x = np.random.default_rng(0).integers(2**32, size=n, dtype=bits.dtype) | bits.dtype.type(1)
    pattern = sp.csr_array((bits, indices, indptr), shape=(n, n))
    return bool(np.array_equal(pattern @ x, pattern.T @ x))


def _undirected(matrix: Sparse, how: Cleaning) -> tuple[Sparse, Merge | None]:
    if _is_mirrored(matrix.indices, matrix.indptr, None):
        mirrored = matrix.tocsc().data
        if not differ(matrix.data, mirrored).any():
            heavier = np.maximum(matrix.data, mirrored)
            return matrix_from(matrix.indices, matrix.indptr, heavier), Merge.MIRRORED
    if how.directed is None:
        raise _asymmetric()
    if how.reads_weights:
        return canonical(matrix + matrix.T), merge_by_adding(matrix)
    return canonical(abs(matrix) + abs(matrix.T)), None


def _asymmetric() -> DirectedGraphError:
    return DirectedGraphError(f"the matrix is not symmetric. {WHICH_DIRECTION}")
