"""How many blocks a graph shows."""

import numpy as np
import scipy.linalg

from .._typing import Array, Sparse

_LARGEST_DENSE = 300  # nodes
_LANCZOS_STEPS = 60


def count_blocks(adjacency: Sparse, sides: Array | None = None) -> int:
    """Count the negative eigenvalues of the Bethe Hessian (r^2 - 1) I - r A + D, at r and at -r.

    That is the rule of Saade, Krzakala and Zdeborova (2014), with r^2 = sum(d^2) / sum(d) - 1.
    Those eigenvalues are as many as the ones of r S A S beyond 1 and -1, where S is the inverse
    root of (r^2 - 1) I + D, so one spectrum serves both. With two sides, r^2 is the geometric mean
    of theirs, and the count is of each side's blocks, since the eigenvalues come in pairs.
    """
    degrees = np.diff(adjacency.indptr).astype(float)
    parts = [degrees] if sides is None else [degrees[sides == 0], degrees[sides == 1]]
    r_squared = np.prod([max(x @ x / max(x.sum(), 1) - 1, 0) for x in parts]) ** (1 / len(parts))
    if r_squared <= 1:  # the graph falls into small trees and rings
        return 1
    scales = r_squared**0.25 / np.sqrt(r_squared - 1 + degrees)
    if degrees.size <= _LARGEST_DENSE:
        values = np.linalg.eigvalsh(adjacency.toarray() * scales * scales[:, None])
    else:
        values = _outer_eigenvalues(adjacency, scales.astype(np.float32))
    return max(int((np.abs(values) > 1 + 1e-6).sum()) // len(parts), 1)


def _outer_eigenvalues(adjacency: Sparse, scales: Array) -> Array:
    """Return Lanczos's approximations for S A S. They lie inside the true ones, so none is false.

    ARPACK would go on to resolve the edge of the bulk, which lies at 1 and takes very long.
    """
    basis = np.zeros((_LANCZOS_STEPS + 1, scales.size), dtype=np.float32)
    start = np.random.default_rng(0).standard_normal(scales.size)
    basis[0], diagonal, beside = start / np.linalg.norm(start), [], []
    for step in range(_LANCZOS_STEPS):
        vector, known = scales * (adjacency @ (scales * basis[step])), basis[: step + 1]
        diagonal.append(vector @ basis[step])
        for _ in range(2):
            vector -= (known @ vector) @ known
        beside.append(np.linalg.norm(vector))
        if beside[-1] < 1e-12:
            break
        basis[step + 1] = vector / beside[-1]
    return np.asarray(scipy.linalg.eigvalsh_tridiagonal(np.array(diagonal), np.array(beside[:-1])))
