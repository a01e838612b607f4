"""Merge a graph's communities, until they are few enough to be its blocks."""

import numpy as np
import scipy.sparse as sp
from scipy.special import xlogy

from .._typing import Array, Sparse
from .adjacency import Edges

_MOST_COMPARED = 150  # communities; the time grows with the cube of their number


def merged(matrix: Sparse, labels: Array, k: int, sides: Array | None = None) -> Array:
    """Return labels from 0 to k - 1; with ``sides``, for each side on its own.

    Each step merges the two communities that cost the least of the degree-corrected likelihood
    of Karrer and Newman (2011), which is sum f(m_rs) - sum f(m_r.) - sum f(m_.s), for
    f(x) = x log x and the edges or positive weights m between communities.
    """
    sides = np.zeros(labels.size, dtype=int) if sides is None else sides
    edges = matrix.tocoo()
    weights = np.maximum(edges.data.astype(float), 0)
    weights /= weights.mean() if weights.any() else 1
    labels = _numbered(labels * 2 + sides)
    strengths = np.bincount(
        labels[np.append(edges.row, edges.col)], np.tile(weights, 2), labels.max() + 1
    )
    # Beyond the largest, communities are isolated nodes and small components, and start as one.
    ranks = np.argsort(np.argsort(-strengths, kind="stable"))
    most = max(_MOST_COMPARED, 2 * k)
    labels = _numbered(np.where(ranks[labels] < most, labels + 2, sides))
    count = int(labels.max()) + 1
    between = sp.coo_array((weights, (labels[edges.row], labels[edges.col])), (count, count))
    side_of = np.zeros(count, dtype=int)
    side_of[labels] = sides
    labels = merge_targets(between.toarray(), side_of, k)[labels]
    for side in (0, 1):
        labels[sides == side] = _numbered(labels[sides == side])
    return labels.astype(np.int32)


def merge_targets(m: Array, sides: Array, k: int) -> Array:
    """Return the community that each ends in, from the edges m between them, which it changes."""
    targets, is_left = np.arange(len(m)), np.ones(len(m), dtype=bool)
    shared = np.sum([_gains(line) for line in (*m, *m.T)], axis=0)
    while (is_open := is_left & (np.bincount(sides, is_left)[sides] > k)).any():
        own, out, into = m.diagonal()[:, None], m.sum(axis=1), m.sum(axis=0)
        # `shared` takes the pair's own rows and columns for those of any other community.
        counted = _gain(own, m.T) + _gain(m, own.T) + _gain(own, m) + _gain(m.T, own.T)
        inside = _gain(own, m) + _gain(m.T, own.T) + _gain(own + m, m.T + own.T)
        change = shared - counted + inside - _gains(out) - _gains(into)
        allowed = np.triu(is_open & is_open[:, None] & (sides == sides[:, None]), 1)
        # A community without edges is free to join any other, and disturbs the sparsest least.
        scores = change.round(7) - 1e-8 * (out + out[:, None]) / max(out.sum(), 1)
        r, s = np.unravel_index(np.where(allowed, scores, -np.inf).argmax(), m.shape)
        shared -= np.sum([_gains(line) for line in (m[r], m[s], m[:, r], m[:, s])], axis=0)
        m[r] += m[s]
        m[:, r] += m[:, s]
        m[s], m[:, s] = 0, 0
        shared += _gains(m[r]) + _gains(m[:, r])
        shared[r] = shared[:, r] = _gain(m[r], m).sum(axis=1) + _gain(m[:, r], m.T).sum(axis=1)
        targets[targets == s] = r
        is_left[s] = False
    return targets


def _gain(a: Array, b: Array) -> Array:
    """Return f(a + b) - f(a) - f(b)."""
    return np.asarray(xlogy(a + b, a + b) - xlogy(a, a) - xlogy(b, b))


def _gains(values: Array) -> Array:
    gains = np.zeros((values.size, values.size))
    present = np.flatnonzero(values)
    gains[np.ix_(present, present)] = _gain(values[present, None], values[present])
    return gains


def _numbered(labels: Array) -> Array:
    return np.asarray(np.unique(labels, return_inverse=True)[1])


def as_blocks(edges: Edges, labels: Array, k: int) -> tuple[Array, int]:
    """Return labels from 0 to k - 1, or on to 2k - 1 for a second side.

    Also return how many communities were merged away for that.
    """
    if (sides := edges.sides) is not None:
        parts = [np.unique(labels[sides == side], return_inverse=True) for side in (0, 1)]
        own = np.empty(labels.size, dtype=np.int32)
        own[sides == 0], own[sides == 1] = parts[0][1], parts[1][1]
        spare = max(0, *(distinct.size - k for distinct, _ in parts))
        own = merged(edges.matrix, own, k, sides) if spare else own
        return (own + k * sides).astype(np.int32), spare
    if not labels.size or (labels.min() >= 0 and labels.max() < k):
        return labels.astype(np.int32), 0
    distinct, labels = np.unique(labels, return_inverse=True)
    if distinct.size <= k:
        return labels.astype(np.int32), 0
    return merged(edges.matrix, labels, k), distinct.size - k
