"""Match the blocks of two connectivity matrices."""

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError
from .._typing import Array
from ..checks.arguments import check_choice, check_square, check_symmetric, is_symmetric
from ..engine.alignment import matching

_EXACT_UP_TO = 8  # one pair of matrices can afford 8! orders


def match_blocks(B1: ArrayLike, B2: ArrayLike, *, method: str = "search") -> Array:
    """Find the block order ``p`` that brings ``B1[np.ix_(p, p)]`` close to ``B2``.

    Parameters
    ----------
    B1, B2 : array_like, shape (k, k)
        Symmetric matrices; under ``"search"``, any.
    method : {"search", "spectral", "alternating", "eigenvector"}
        ``"search"`` minimizes the Frobenius distance: exactly up to k = 8, and above that by
        swaps from three starts. ``"spectral"`` is the paper's Algorithm 1, which needs distinct
        eigenvalues and eigenvectors whose sums are not 0. ``"alternating"`` goes on to improve
        its signs and order in turn. ``"eigenvector"`` matches the leading eigenvectors.

    Returns
    -------
    ndarray of int, shape (k,)

    Examples
    --------
    >>> match_blocks([[0.2, 0.1], [0.1, 0.6]], [[0.6, 0.1], [0.1, 0.2]]).tolist()
    [1, 0]
    """
    check_choice("method", method, matching.MATCHERS)
    source, target = _checked_pair(B1, B2, symmetric=method != "search")
    if method == "search":
        return np.array(matching.search(source, target, _EXACT_UP_TO)[0])
    return np.array(matching.MATCHERS[method](source, target)[0])


def block_distance(B1: ArrayLike, B2: ArrayLike) -> float:
    r"""Return the distance between two connectivity matrices, up to the order of their blocks.

    This is the pseudometric :math:`\min_P \|B_2 - P B_1 P^T\|_F`. It is exact up to k = 8; above
    that it is the least found by search, and so an upper bound.

    Examples
    --------
    >>> block_distance([[0.2, 0.1], [0.1, 0.6]], [[0.6, 0.1], [0.1, 0.2]])
    0.0
    """
    first, second = _checked_pair(B1, B2, symmetric=False)
    # Searching in both directions keeps the distance symmetric.
    source, target = np.concatenate([first, second]), np.concatenate([second, first])
    orders = matching.search(source, target, _EXACT_UP_TO)
    return float(matching.distances(source, target, orders).min())


def _checked_pair(B1: ArrayLike, B2: ArrayLike, symmetric: bool) -> tuple[Array, Array]:
    first, second = (
        check_symmetric(name, B, "use method='search'")
        if is_symmetric(matrix := check_square(name, B)) or symmetric
        else matrix
        for name, B in (("B1", B1), ("B2", B2))
    )
    if first.shape != second.shape:
        raise InputError(f"B1 and B2 must have one shape; got {first.shape} and {second.shape}.")
    return first[None], second[None]
