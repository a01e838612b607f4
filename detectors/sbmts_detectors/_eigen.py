"""Both ends of a symmetric operator's spectrum, and no more than clustering needs."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from ._types import Array

_TOLERANCE = 0.01
_BREAKDOWN = 1e-5


def dense_ends(matrix: Array, k: int) -> tuple[Array, Array]:
    """Return the k lowest and k highest eigenvalues in rising order, and their vectors as rows."""
    n = len(matrix)
    if n > max(2 * k, 24):
        # No LAPACK driver takes both ends, so these are its steps. They take half eigh's time.
        reflectors, diagonal, beside, factors, _ = lapack.dsytrd(matrix, lower=1)
        values = lapack.dsterf(diagonal, beside)[0]
        values = np.concatenate([values[:k], values[-k:]])
        if np.diff(values).min() > 1e-7:  # inverse iteration can fail on a repeated eigenvalue
            one_block = np.ones(n, dtype=np.int32), np.full(n, n, dtype=np.int32)
            vectors, failures = lapack.dstein(diagonal, beside, values, *one_block)
            if not failures:
                rest = lapack.dormqr("L", "N", reflectors[1:, :-1], factors, vectors[1:], 2 * k)
                vectors[1:] = rest[0]
                return values, vectors.T
    values, vectors = np.linalg.eigh(matrix)
    ends = np.arange(n) if n <= 2 * k else np.r_[:k, n - k : n]
    return values[ends], vectors.T[ends]


def lanczos_ends(
    apply: Callable[[Array], Array], n: int, k: int, width: int, seed: int
) -> tuple[Array, Array]:
    """Approximate `dense_ends` from products with the operator alone.

    This is band Lanczos with full reorthogonalization, for an operator of norm at most 1. It stops
    once the k values of largest magnitude have converged. ``width`` random starting vectors find
    that many copies of a repeated eigenvalue at once; further copies surface from rounding errors.

    ARPACK would not do: it restarts from its own random state when a graph falls into equal parts,
    so it is not reproducible there.
    """
    rng = np.random.default_rng(seed)
    limit = min(n - width - 1, 40 * width + 6 * k)
    basis = np.empty((min(limit, 32 + 4 * k) + width, n), dtype=np.float32)
    projected = np.zeros((limit + width, limit))

    def extend(size: int, vector: Array) -> Array:
        """Make ``vector`` the next basis vector, and return its coordinates."""
        coordinates = np.zeros(size + 1)
        for _ in range(2):
            before, overlap = np.linalg.norm(vector), basis[:size] @ vector
            vector -= overlap @ basis[:size]
            coordinates[:size] += overlap
            length = np.linalg.norm(vector)
            if length > 0.3 * before:  # little cancelled, so a second pass would change nothing
                break
        if length < _BREAKDOWN:
            extend(size, rng.standard_normal(n, dtype=np.float32))
        else:
            basis[size], coordinates[size] = vector / length, length
        return coordinates

    for size in range(width):
        extend(size, rng.standard_normal(n, dtype=np.float32))
    steps = 0
    next_check = 3 * k + 2
    while steps < limit:
        size = steps + width
        if size == len(basis):
            basis = np.concatenate([basis, np.empty((size // 2, n), dtype=np.float32)])
        projected[: size + 1, steps] = extend(size, apply(basis[steps]))
        steps += 1
        if steps >= min(next_check, limit):
            values, vectors = np.linalg.eigh(projected[:steps, :steps])
            wanted = np.argsort(-np.abs(values))[:k]
            errors = projected[steps : steps + width, :steps] @ vectors[:, wanted]
            if (np.linalg.norm(errors, axis=0) <= _TOLERANCE * np.abs(values[wanted])).all():
                break
            next_check = steps + max(2 * width - 1, steps // 12)
    ends = np.r_[:k, steps - k : steps]
    return values[ends], vectors[:, ends].T.astype(np.float32) @ basis[:steps]
