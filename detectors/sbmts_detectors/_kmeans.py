"""k-means with restarts, on many padded point sets at once.

scikit-learn and SciPy take one point set a call, and for a small graph that call costs several
times everything else. A point set here has shape (dimensions + 1, points): its last row is 1 for a
real point and 0 for padding, so that one product yields distances, and another sums and counts.
"""

import math

import numpy as np

from ._types import Array

_MAX_STEPS = 30
_FINAL_STEPS = 2


def kmeans(points: Array, k: int, restarts: int, seed: int) -> Array:
    """Return labels of shape (sets, points). All sets get the same random numbers."""
    rng = np.random.default_rng(seed)
    draws = rng.random((k, restarts, 2 + int(math.log(k))), dtype=np.float32)
    enough = max(2000, 150 * k)
    if points.shape[2] <= enough:
        return _nearest(_best_centres(points, draws), points)
    # A sample is enough to tell good restarts from bad ones.
    sample = rng.choice(points.shape[2], enough, replace=False)
    centres = _best_centres(np.ascontiguousarray(points[..., sample]), draws)
    return _nearest(_lloyd(centres, points, _FINAL_STEPS), points)


def _best_centres(points: Array, draws: Array) -> Array:
    sets, restarts = len(points), draws.shape[1]
    per_batch = max(1, 2**18 // (restarts * points[0].size))
    if sets > per_batch:
        parts = range(0, sets, per_batch)
        return np.concatenate([_best_centres(points[i : i + per_batch], draws) for i in parts])
    repeated = np.repeat(points, restarts, axis=0)
    centres = _lloyd(_seed(repeated, np.tile(draws, (1, sets, 1))), repeated, _MAX_STEPS)
    quality = _closeness(centres, repeated).max(axis=1).sum(axis=1).reshape(sets, restarts)
    return np.asarray(centres[np.arange(sets) * restarts + quality.argmax(axis=1)])


def _closeness(centres: Array, points: Array) -> Array:
    """Return (|x|^2 - |x - c|^2) / 2 for each centre c and point x; 0 for padding."""
    offsets = -0.5 * np.einsum("skd,skd->sk", centres, centres)
    return np.asarray(np.concatenate([centres, offsets[..., None]], axis=2) @ points)


def _nearest(centres: Array, points: Array) -> Array:
    return np.asarray(_closeness(centres, points).argmax(axis=1))


def _seed(points: Array, draws: Array) -> Array:
    """Greedy k-means++: draw a few far points for each centre, and keep the most useful."""
    sets = np.arange(len(points))
    half_norms = 0.5 * (points[:, :-1] ** 2).sum(axis=1)
    gaps = points[:, -1]
    centres: list[Array] = []
    for draw in draws:
        cumulative = gaps.cumsum(axis=1)
        cuts = draw * cumulative[:, -1:]
        picks = (cumulative[:, None] > cuts[..., None]).argmax(axis=2)
        candidates = points[sets[:, None], :-1, picks]
        remaining = np.maximum(half_norms[:, None] - _closeness(candidates, points), 0)
        if centres:
            np.minimum(remaining, gaps[:, None], out=remaining)
            best = remaining.sum(axis=2).argmin(axis=1)
        else:  # the first centre is left to chance, or every restart would begin in the middle
            best = np.zeros(len(points), dtype=np.intp)
        centres.append(candidates[sets, best])
        gaps = remaining[sets, best]
    return np.stack(centres, axis=1)


def _lloyd(centres: Array, points: Array, steps: int) -> Array:
    final = centres.copy()
    active = np.arange(len(points))
    for _ in range(steps):
        closeness = _closeness(centres, points)
        members = (closeness == closeness.max(axis=1, keepdims=True)).astype(np.float32)
        sums = members @ points.transpose(0, 2, 1)
        counts = sums[..., -1:]
        previous = centres
        centres = np.where(counts > 0, sums[..., :-1] / np.maximum(counts, 1), previous)
        final[active] = centres
        moving = (centres != previous).any(axis=(1, 2))
        if not moving.any():
            break
        if moving.mean() < 0.6:  # a settled set stays put, so dropping it only saves time
            active, centres, points = active[moving], centres[moving], points[moving]
    return final
