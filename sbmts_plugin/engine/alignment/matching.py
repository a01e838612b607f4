"""Match the blocks of one connectivity matrix to another's.

Every matcher takes two stacks of matrices, shape (problems, k, k), and returns one block order a
problem that brings ``source`` close to ``target``. Those that use eigenvectors need symmetry.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from ..._typing import Array
from ..arrays import chunks, ratio
from ..block_pairs import MAX_ENUMERATED_K, BlockPairs, all_orders
from ..kinds import BIPARTITE, kind_of

_ALTERNATIONS = 3

Matcher: TypeAlias = Callable[[Array, Array], Array]


def spectral(source: Array, target: Array) -> Array:
    """The paper's Algorithm 1: fix the eigenvectors' signs by their sums, then assign."""
    return _assign_by_sums(np.linalg.eigh(source)[1], np.linalg.eigh(target)[1])


def alternating(source: Array, target: Array) -> Array:
    """From Algorithm 1's answer, improve the signs and the order in turn."""
    moving, fixed = np.linalg.eigh(source)[1], np.linalg.eigh(target)[1]
    orders = _assign_by_sums(moving, fixed)
    for _ in range(50):
        agreement = (np.take_along_axis(moving, orders[:, :, None], axis=1) * fixed).sum(axis=1)
        previous, orders = orders, _assign_with_signs(moving, fixed, agreement)
        if np.array_equal(previous, orders):
            break
    return orders


def eigenvector(source: Array, target: Array) -> Array:
    """Match the entries of the leading eigenvectors, under the better of the two signs."""
    (values1, vectors1), (values2, vectors2) = np.linalg.eigh(source), np.linalg.eigh(target)
    leading = (np.abs(values1) + np.abs(values2)).argmax(axis=1)
    problems = np.arange(len(source))
    moving, fixed = vectors1[problems, :, leading], vectors2[problems, :, leading]
    fits = [(np.sort(sign * moving) * np.sort(fixed)).sum(axis=1) for sign in (1, -1)]
    return _match_ranks(np.where((fits[0] >= fits[1])[:, None], moving, -moving), fixed)


def search(source: Array, target: Array, exact_up_to: int = MAX_ENUMERATED_K) -> Array:
    """Minimize the Frobenius distance: exactly for small k, else by swaps from several starts."""
    if source.shape[1] <= exact_up_to:
        return _exhaustive(source, target)
    starts = [
        spectral(source + _turned(source), target + _turned(target)),
        assign(np.sort(target) @ np.sort(source).transpose(0, 2, 1)),
        _match_ranks(_diagonal(source), _diagonal(target)),
    ]
    return _best(source, target, [_improve_by_swaps(source, target, start) for start in starts])


def polish(source: Array, target: Array) -> Array:
    """Like `search`, for matrices already known to be in about the right order."""
    problems, k, _ = source.shape
    if k <= MAX_ENUMERATED_K:
        return _exhaustive(source, target)
    return _improve_by_swaps(source, target, np.tile(np.arange(k), (problems, 1)))


MATCHERS: dict[str, Matcher] = {
    "spectral": spectral,
    "alternating": alternating,
    "eigenvector": eigenvector,
    "search": search,
}


def match_pairs(block_pairs: BlockPairs, matcher: Matcher, source: Array, target: Array) -> Array:
    """Return block orders, (..., blocks), from a matcher run on (..., block pairs).

    ``target`` is broadcast to the shape of ``source``.
    """
    k, width = block_pairs.blocks, source.shape[-1]
    matcher = _rows_and_columns if block_pairs.bipartite else matcher
    moving = source.reshape(-1, width)
    fixed = np.broadcast_to(target, source.shape).reshape(-1, width)
    orders = [
        matcher(block_pairs.to_matrix(moving[part]), block_pairs.to_matrix(fixed[part]))
        for part in chunks(len(moving), k * k, 2**18)
    ]
    return np.concatenate(orders).reshape(*source.shape[:-1], k)


def _rows_and_columns(source: Array, target: Array) -> Array:
    """Order the rows and the columns of bipartite matrices, each on their own."""
    k = source.shape[1]
    if (block_pairs := BlockPairs(k, BIPARTITE)).is_enumerable:
        return _exhaustive(source, target, block_pairs)
    columns = _match_ranks(source.sum(axis=1), target.sum(axis=1))
    for _ in range(_ALTERNATIONS):
        rows = assign(target @ _turned(np.take_along_axis(source, columns[:, None], 2)))
        columns = assign(_turned(target) @ np.take_along_axis(source, rows[..., None], 1))
    return np.hstack([rows, k + columns])


def filled_densities(data: Array) -> Array:
    """Return densities to match on; blocks with no pair of nodes take their graph's."""
    pairs, edges = data[:2]
    overall = ratio(edges.sum(axis=-1, keepdims=True), pairs.sum(axis=-1, keepdims=True))
    return np.where(pairs > 0, ratio(edges, pairs), overall)


def distances(source: Array, target: Array, orders: Array) -> Array:
    """Return (problems,): the Frobenius distances under the given orders."""
    return np.asarray(np.linalg.norm(_permuted(source, orders) - target, axis=(1, 2)))


def _diagonal(matrices: Array) -> Array:
    return np.diagonal(matrices, axis1=1, axis2=2)


def _turned(matrices: Array) -> Array:
    return matrices.transpose(0, 2, 1)


def _is_directed(*stacks: Array) -> bool:
    return not all(np.array_equal(stack, _turned(stack)) for stack in stacks)


def _permuted(matrices: Array, orders: Array) -> Array:
    problems = np.arange(len(matrices))[:, None, None]
    return np.asarray(matrices[problems, orders[:, :, None], orders[:, None, :]])


def assign(gains: Array) -> Array:
    """Return (problems, k): the column that each row gets, for gains of (problems, k, k)."""
    from scipy.optimize import linear_sum_assignment  # a quarter of the package's import time

    return np.array([linear_sum_assignment(gain, maximize=True)[1] for gain in gains])


def _assign_with_signs(moving: Array, fixed: Array, signed: Array) -> Array:
    signs = np.where(signed < 0, -1.0, 1.0)
    return assign((fixed * signs[:, None, :]) @ moving.transpose(0, 2, 1))


def _assign_by_sums(moving: Array, fixed: Array) -> Array:
    return _assign_with_signs(moving, fixed, moving.sum(axis=1) * fixed.sum(axis=1))


def _match_ranks(moving: Array, fixed: Array) -> Array:
    ranks = fixed.argsort(axis=1, kind="stable").argsort(axis=1)
    return np.take_along_axis(moving.argsort(axis=1, kind="stable"), ranks, axis=1)


def _best(source: Array, target: Array, candidates: Sequence[Array]) -> Array:
    winner = np.argmin([distances(source, target, orders) for orders in candidates], axis=0)
    return np.asarray(np.array(candidates)[winner, np.arange(len(source))])


def _exhaustive(source: Array, target: Array, block_pairs: BlockPairs | None = None) -> Array:
    k = source.shape[1]
    block_pairs = block_pairs or BlockPairs(k, kind_of(directed=_is_directed(source, target)))
    orders, picker = all_orders(block_pairs)
    moving = block_pairs.from_matrix(source).T.copy()
    # Each block pair counts as often as it stands in the matrix.
    repeats = np.bincount(block_pairs.cells.ravel())[block_pairs.cells]
    fixed = block_pairs.from_matrix(target * repeats).T.copy()
    best = [
        (picker @ (fixed[:, None, part] * moving[:, part]).reshape(picker.shape[1], -1)).argmax(0)
        for part in chunks(len(source), max(picker.shape), 2**16)
    ]
    return np.asarray(orders[np.concatenate(best)])


def _improve_by_swaps(source: Array, target: Array, start: Array) -> Array:
    """Take the best swap of two blocks until none helps."""
    orders = start.copy()
    k = source.shape[1]
    rounding = 1e-12 * np.linalg.norm(source, axis=(1, 2)) * np.linalg.norm(target, axis=(1, 2))
    active = np.arange(len(source))
    directed = _is_directed(source, target)
    while active.size:
        gains = _swap_gains(_permuted(source[active], orders[active]), target[active], directed)
        gains = gains.reshape(active.size, -1)
        helps = gains.max(axis=1) > rounding[active]
        active = active[helps]
        a, b = np.divmod(gains[helps].argmax(axis=1), k)
        orders[active, a], orders[active, b] = orders[active, b], orders[active, a]
    return orders


def _swap_gains(source: Array, target: Array, directed: bool) -> Array:
    """Return the rise in ``sum(source * target)`` from swapping blocks a and b, at [a, b]."""
    own1, own2 = _diagonal(source)[:, :, None], _diagonal(target)[:, :, None]

    def rows(source: Array, target: Array) -> Array:
        """Block a's row moves to b, less the two entries that lie in the swapped columns."""
        product = source @ _turned(target)
        inside = own1 * (_turned(target) - own2) + source * (_turned(own2) - target)
        return np.asarray(product - _diagonal(product)[:, :, None] - inside)

    half = rows(source, target)
    if directed:
        half += rows(_turned(source), _turned(target)) + source * (_turned(target) - target)
    else:
        half *= 2
    half += own1 * (_turned(own2) - own2)
    return np.asarray(half + _turned(half))
