"""The spectrum of a large graph's D^(-1/2) A D^(-1/2), from a fixed number of products."""

import numpy as np
import scipy.sparse as sp
from scipy.linalg import eigvalsh_tridiagonal

from ..._typing import Array, Sparse
from ...engine.arrays import ratio
from ..adjacency import row_of_entries
from .census import HIGHEST_POLYNOMIAL

_PROBES = 32
_LANCZOS_STEPS = 80


def estimated_spectrum(links: Sparse, rng: np.random.Generator) -> tuple[Array, Array]:
    """Return the means of the Chebyshev polynomials from the second on, and the spectrum's ends."""
    roots = np.sqrt(np.diff(links.indptr))
    scales = ratio(np.ones(1), roots)
    entries = (scales[row_of_entries(links.indptr)] * scales[links.indices]).astype(np.float32)
    matrix = sp.csr_array((entries, links.indices, links.indptr), links.shape)
    return _moments(matrix, rng), _ends(matrix, roots / np.linalg.norm(roots), rng)


def _moments(matrix: Sparse, rng: np.random.Generator) -> Array:
    """Estimate traces from random signs (Hutchinson, 1990). One product yields two polynomials."""

    def trace(first: Array, second: Array) -> float:
        return float(np.einsum("np,np->p", first, second).sum(dtype=float) / first.size)

    earlier = rng.choice(np.array([-1, 1], dtype=np.float32), (matrix.shape[0], _PROBES))
    current = matrix @ earlier
    first = trace(earlier, current)
    moments = [2 * trace(current, current) - 1]
    for _ in range(HIGHEST_POLYNOMIAL // 2 - 1):
        earlier, current = current, 2 * (matrix @ current) - earlier
        moments += [2 * trace(earlier, current) - first, 2 * trace(current, current) - 1]
    moments[0] = 2 * float(matrix.data @ matrix.data) / matrix.shape[0] - 1  # this one is known
    return np.array(moments)


def _ends(matrix: Sparse, leading: Array, rng: np.random.Generator) -> Array:
    """Run Lanczos's method apart from the leading eigenvector, which is known.

    ARPACK would go on to resolve the edge of the bulk, which takes very long.
    """
    leading = leading.astype(np.float32)
    vector = rng.standard_normal(leading.size, dtype=np.float32)
    vector -= (leading @ vector) * leading
    vector /= np.linalg.norm(vector)
    earlier = np.zeros_like(vector)
    diagonal, beside = [], [0.0]
    for _ in range(_LANCZOS_STEPS):
        product = matrix @ vector - beside[-1] * earlier
        diagonal.append(float(product @ vector))
        product -= diagonal[-1] * vector
        product -= (leading @ product) * leading
        beside.append(float(np.linalg.norm(product)))
        if beside[-1] < 1e-4:  # cliques exhaust the space early
            break
        earlier, vector = vector, product / beside[-1]
    values = eigvalsh_tridiagonal(np.array(diagonal), np.array(beside[1:-1]))
    return np.asarray(values[[-1, 0]].clip(-1, 1).round(3))  # it is no more precise than that
