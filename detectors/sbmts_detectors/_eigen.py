"""Both ends of a symmetric operator's spectrum, to the accuracy that clustering needs.

ARPACK restarts from its own random state when a graph falls into equal parts, so it is not
reproducible there, and it took over twice as many products on the benchmark graphs.
"""

from collections.abc import Callable

import numpy as np

from ._stack import Array

_TOLERANCE = 0.01
_BREAKDOWN = 1e-5


def extreme_eigenpairs(
    apply: Callable[[Array], Array], n: int, k: int, width: int, seed: int
) -> tuple[Array, Array]:
    """Return the k lowest and k highest Ritz values in rising order, and their vectors as rows.

    This is band Lanczos with full reorthogonalization, for an operator of norm at most 1. It stops
    once the k values of largest magnitude have converged. ``width`` random starting vectors find
    that many copies of a repeated eigenvalue at once; further copies surface from rounding errors.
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
    steps, next_check = 0, 3 * k + 2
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
