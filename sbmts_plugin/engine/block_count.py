"""How many blocks a graph shows."""

import numpy as np

from .._limits import MAX_BLOCKS
from .._typing import Array, Sparse

_LARGEST_DENSE = 300  # nodes
_FIRST_WIDTH = 4  # vectors
_LANCZOS_STEPS = 30
_MOST_ENTRIES = 2**28  # of the basis: a gigabyte


def count_blocks(adjacency: Sparse, sides: Array | None = None) -> int:
    """Count the negative eigenvalues of the Bethe Hessian (r^2 - 1) I - r A + D, at r and at -r.

    That is the rule of Saade, Krzakala and Zdeborova (2014), with r^2 = sum(d^2) / sum(d) - 1.
    Those eigenvalues are as many as the ones of r S A S beyond 1 and -1, where S is the inverse
    root of (r^2 - 1) I + D, so one spectrum serves both. With two sides, r^2 is the geometric mean
    of theirs, and the count is of each side's blocks, since the eigenvalues come in pairs.
    """
    degrees = np.diff(adjacency.indptr).astype(float)
    parts = [degrees] if sides is None else [degrees[sides == 0], degrees[sides == 1]]
    r_squared = np.prod([max(part @ part / max(part.sum(), 1) - 1, 0) for part in parts]) ** (
        1 / len(parts)
    )
    if r_squared <= 1:  # the graph falls into small trees and rings
        return 1
    scales = r_squared**0.25 / np.sqrt(r_squared - 1 + degrees)
    width = _FIRST_WIDTH
    count = 0
    while degrees.size > max(_LARGEST_DENSE, 2 * width * _LANCZOS_STEPS):
        values = _outer_eigenvalues(adjacency, scales.astype(np.float32), width)
        positive, negative = (int((sign * values > 1 + 1e-5).sum()) for sign in (1, -1))
        # So many vectors find at most so many equal eigenvalues, as like blocks have.
        if max(positive, negative) < width or positive + negative <= count:
            return max((positive + negative) // len(parts), 1)
        count, width = positive + negative, max(positive, negative) + 2 * _FIRST_WIDTH
        if count > MAX_BLOCKS * len(parts):
            return count // len(parts)
    values = np.linalg.eigvalsh(adjacency.toarray() * scales * scales[:, None])
    return max(int((np.abs(values) > 1 + 1e-6).sum()) // len(parts), 1)


def _outer_eigenvalues(adjacency: Sparse, scales: Array, width: int) -> Array:
    """Return block Lanczos's approximations for S A S, from ``width`` random vectors.

    They lie inside the true ones, so none is false. ARPACK would go on to resolve the edge of the
    bulk, which lies at 1 and takes very long.
    """
    n = scales.size
    # A wider block gains more in each step.
    steps = min(
        round(_LANCZOS_STEPS * (_FIRST_WIDTH / width) ** 0.25), _MOST_ENTRIES // (n * width)
    )
    steps = max(steps, 8)
    basis = np.empty((steps * width, n), dtype=np.float32)
    projected = np.zeros((len(basis), len(basis)))
    filled = 0
    vectors = np.random.default_rng(0).standard_normal((width, n), dtype=np.float32) / n**0.5
    for _ in range(steps):
        # Cliques exhaust the space early. What is left then is rounding, and must be dropped.
        vectors = _orthonormal_rows(vectors)
        vectors = _orthonormal_rows(vectors - (vectors @ basis[:filled].T) @ basis[:filled])
        if not len(vectors):
            break
        new = slice(filled, filled + len(vectors))
        filled = new.stop
        basis[new] = vectors
        vectors = (adjacency @ (vectors * scales).T).T * scales
        projected[new, :filled] = overlaps = vectors @ basis[:filled].T
        vectors = vectors - overlaps @ basis[:filled]
    return np.asarray(np.linalg.eigvalsh(projected[:filled, :filled], UPLO="L"))


def _orthonormal_rows(vectors: Array) -> Array:
    values, directions = np.linalg.eigh((vectors @ vectors.T).astype(float))
    kept = values > max(1e-8, 1e-6 * values.max(initial=0))
    return np.asarray((directions[:, kept] / np.sqrt(values[kept])).T.astype(np.float32) @ vectors)
