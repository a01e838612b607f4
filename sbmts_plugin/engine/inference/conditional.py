"""Resample a term so that graphs mostly trade places with others that are like them.

This is the conditional permutation test of Berrett, Wang, Barber and Samworth (2020). Each order
of X is drawn in proportion to its likelihood under a model of X given the graphs' sizes.
"""

import itertools
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import expit, softmax

from ..._typing import Array
from ..arrays import ratio, sums_by
from .design import Design

#: Returns so many resamples of X, as (columns, resamples, graphs), in any type of number.
Draw: TypeAlias = Callable[[int, np.random.Generator], Array]

_RIDGE = 0.1
_NEWTON_STEPS = 50
# Any number of steps is exact. Few graphs need more of them to reach all their counterparts.
_STEPS_OF_FEW, _STEPS_OF_MANY, _MANY = 8, 3, 200


def conditional_draw(design: Design, rng: np.random.Generator) -> tuple[Array, Draw]:
    """Return X as it is resampled, of shape (graphs, columns), and the function that does that."""
    features = _features(np.asarray(design.likeness))
    if design.subjects is not None:
        return _within_pairs(design, features)
    strata = np.zeros(len(features), int) if design.strata is None else design.strata
    rows, levels = np.unique(design.tested.round(10), axis=0, return_inverse=True)
    levels = levels.ravel()
    if len(rows) > design.contrasts.shape[1] + 1:
        x = design.tested - design.tested.mean(axis=0)
        return x, _by_swaps(x, x, _normal_log_odds(x, features), strata, rng)
    indicators = np.eye(len(rows))[levels]
    # Only the ridge would let the graphs of a level that lies apart trade places. Its difference
    # from the others would be an extrapolation, and would swamp theirs, so nothing is tested.
    if overlapping_sets(levels, np.asarray(design.likeness)).any():
        return indicators[:, 1:], partial(_unmoved, indicators[:, 1:])
    log_odds = _multinomial_log_odds(indicators, features)
    if len(rows) > 2:
        return design.tested, _by_swaps(design.tested, indicators, log_odds, strata, rng)

    samplers = [
        (graphs, _Splits(log_odds[graphs] @ [-1, 1], int(levels[graphs].sum())))
        for graphs in (np.flatnonzero(strata == stratum) for stratum in np.unique(strata))
    ]

    def draw(count: int, rng: np.random.Generator) -> Array:
        marks = np.empty((levels.size, count), dtype=bool)
        for graphs, splits in samplers:
            marks[graphs] = splits.draw(count, rng)
        return marks.T[None]

    return indicators[:, 1:], draw


def overlapping_sets(levels: Array, traits: Array) -> Array:
    """Number the levels so that those which overlap in their traits, even by a chain, agree."""
    count = int(levels.max()) + 1
    overlaps = np.zeros((count, count), dtype=bool)
    for a, b in itertools.combinations(range(count), 2):
        among = np.isin(levels, (a, b))
        overlaps[a, b] = not _are_apart(levels[among] == b, traits[among])
    return np.asarray(connected_components(overlaps, directed=False)[1])


def _are_apart(is_second: Array, traits: Array) -> bool:
    """Tell whether a line separates two groups, or one lies wholly in a gap of the other."""
    if is_second.all() or not is_second.any():
        return False
    # A curve would single out any few graphs.
    has_enough = min(is_second.sum(), (~is_second).sum()) >= 5 * traits.shape[1]
    for features in (_standardized(traits), *([_features(traits)] if has_enough else [])):
        log_odds = _multinomial_log_odds(np.eye(2)[1 * is_second], features) @ [-1, 1]
        if log_odds[is_second].min() > log_odds[~is_second].max() + 1e-9:
            return True
    return False


def _unmoved(x: Array, count: int, rng: np.random.Generator) -> Array:
    return np.broadcast_to(x.T[:, None], (x.shape[1], count, len(x)))


def _features(traits: Array) -> Array:
    """Return the traits and their squares, which serve where groups differ in their spread."""
    linear = _standardized(traits)
    return np.hstack([linear, _standardized(linear**2)])


def _standardized(columns: Array) -> Array:
    deviations = columns.std(axis=0)
    varies = deviations > 1e-9 * np.abs(columns).max(axis=0, initial=0)
    return np.asarray((columns - columns.mean(axis=0))[:, varies] / deviations[varies])


def _multinomial_log_odds(indicators: Array, features: Array, ridge: float = _RIDGE) -> Array:
    """Fit a logistic regression by Newton's method. Return (graphs, levels)."""
    z = np.column_stack([np.ones(len(features)), features])
    levels = indicators.shape[1]
    # Each level has coefficients of its own, so a difference of two gets half of this ridge.
    penalty = np.tile(np.append(1e-6, np.full(features.shape[1], 2 * ridge)), levels)
    coefficients = np.zeros(penalty.size)
    for _ in range(_NEWTON_STEPS):
        chances = softmax(z @ coefficients.reshape(levels, -1).T, axis=1)
        gradient = ((indicators - chances).T @ z).ravel() - penalty * coefficients
        spread = (chances[:, :, None] * z[:, None]).reshape(len(z), -1)
        hessian = np.diag(penalty) - spread.T @ spread
        for level, own in enumerate(np.arange(penalty.size).reshape(levels, -1)):
            hessian[np.ix_(own, own)] += (z.T * chances[:, level]) @ z
        step = np.linalg.solve(hessian, gradient)
        coefficients += step / max(1, np.abs(step).max() / 2)  # a long step can overshoot
        if np.abs(step).max() < 1e-7:
            break
    return np.asarray(z @ coefficients.reshape(levels, -1).T)


def _normal_log_odds(x: Array, features: Array) -> Array:
    """Return a number's fitted values over its residual variance, as (graphs, columns)."""
    gram = features.T @ features + _RIDGE * np.eye(features.shape[1])
    fitted = features @ np.linalg.solve(gram, features.T @ x)
    free = max(len(x) - features.shape[1] - 1, 1)
    covariance = (x - fitted).T @ (x - fitted) / free + 1e-9 * np.diag(x.var(axis=0))
    return np.asarray(fitted @ np.linalg.pinv(covariance))


class _Splits:
    """Draws sets of a fixed size, each in proportion to the product of its members' odds.

    Graph by graph, the chance of joining follows from how many places are left (Chen, Dempster and
    Liu, 1994). So the draws are exact and independent, and need no Markov chain.
    """

    def __init__(self, log_odds: Array, size: int) -> None:
        self._size = size
        # A common factor of the odds changes nothing. This one keeps the sums from underflowing.
        low, high = -log_odds.max() - 30, -log_odds.min() + 30
        for _ in range(50):
            shift = (low + high) / 2
            low, high = (shift, high) if expit(log_odds + shift).sum() < size else (low, shift)
        chances = expit(log_odds + shift).clip(1e-12, 1 - 1e-12)
        expected = np.cumsum(chances[::-1])[::-1]
        reach = int(5 * np.sqrt(chances.size)) + 5  # ten standard deviations, at least
        self._starts = np.maximum(expected.astype(int) - reach, 0)
        self._joins = [np.zeros(0)] * chances.size
        ways = np.append(1.0, np.zeros(size))  # the chance that the later graphs fill r places
        for graph in reversed(range(chances.size)):
            joining = np.append(0.0, chances[graph] * ways[:-1])
            ways = joining + (1 - chances[graph]) * ways
            band = slice(self._starts[graph], self._starts[graph] + 2 * reach + 1)
            self._joins[graph] = ratio(joining[band], ways[band]).astype(np.float32)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Return the marks of the members, as (graphs, resamples)."""
        left = np.full(count, self._size)
        marks = np.empty((len(self._joins), count), dtype=bool)
        for graph, joins in enumerate(self._joins):
            chance = joins.take(left - self._starts[graph], mode="clip")
            np.less(rng.random(count, dtype=np.float32), chance, out=marks[graph])
            left -= marks[graph]
        return marks


def _by_swaps(
    x: Array, scores: Array, log_odds: Array, strata: Array, rng: np.random.Generator
) -> Draw:
    """Walk from the data to a hub, and from there to each resample (Besag and Clifford, 1989).

    In a step, pairs of graphs swap their rows of X with the odds exp(-(s_a - s_b)(l_a - l_b)), for
    the ``scores`` s of those rows and the graphs' ``log_odds`` l.
    """
    steps = _STEPS_OF_MANY if len(x) > _MANY else _STEPS_OF_FEW
    pairings = [_pairing(log_odds, strata, rng) for _ in range(steps)]
    columns = np.ascontiguousarray(scores.T, dtype=np.float32)

    def walk(sources: Array, steps: list[Array], rng: np.random.Generator) -> Array:
        for a, b in steps:
            first, second = sources[a], sources[b]
            cost = np.zeros(first.shape, dtype=np.float32)
            for column, gaps in zip(
                columns, (log_odds[a] - log_odds[b]).T.astype(np.float32), strict=True
            ):
                cost += (column.take(first) - column.take(second)) * gaps[:, None]
            # With the chance 1 / (1 + exp(cost)), and several times as fast as `expit`.
            odds = np.exp(np.minimum(cost, 80, out=cost), out=cost)
            swaps = rng.random(first.shape, dtype=np.float32) * (1 + odds) < 1
            moves = (second - first) * swaps
            sources[a], sources[b] = first + moves, second - moves
        return sources

    hub = walk(np.arange(len(x), dtype=np.int32)[:, None], pairings[::-1], rng)

    def draw(count: int, rng: np.random.Generator) -> Array:
        sources = walk(np.tile(hub, count), pairings, rng)
        # Indexing would interleave the columns in memory, which slows every later step.
        return np.asarray(x.T.take(sources.T, axis=1))

    return draw


def _pairing(log_odds: Array, strata: Array, rng: np.random.Generator) -> Array:
    """Pair graphs of one stratum and of like odds, which are apt to swap. Return (2, pairs)."""
    direction = rng.normal(size=log_odds.shape[1])
    keys = log_odds @ direction / np.linalg.norm(direction)
    keys = ratio(keys, keys.std()) + rng.normal(size=keys.size) * rng.choice([0.3, 3])
    order = np.lexsort((keys, strata))
    pairs = []
    for members in np.split(order, np.flatnonzero(np.diff(strata[order])) + 1):
        if members.size % 2:
            members = np.delete(members, rng.integers(members.size))
        pairs.append(members.reshape(-1, 2))
    return np.vstack(pairs).T


def _within_pairs(design: Design, features: Array) -> tuple[Array, Draw]:
    """Let each subject's two graphs swap, with odds from a conditional logistic regression."""
    subjects = np.asarray(design.subjects)
    x = design.tested - (sums_by(subjects, design.tested) / 2)[subjects]
    gaps = sums_by(subjects, np.sign(x) * features)
    # Each pair counts as it is and turned around, which leaves no intercept.
    both = np.vstack([gaps, -gaps])
    indicators = np.repeat(np.eye(2), len(gaps), axis=0)
    log_odds = _multinomial_log_odds(indicators, both, 2 * _RIDGE)[: len(gaps)] @ [1, -1]
    if (log_odds > 1e-9).all():
        return x, partial(_unmoved, x)

    def draw(count: int, rng: np.random.Generator) -> Array:
        stays = rng.random((count, len(gaps))) < expit(log_odds)
        return np.asarray(x.T[:, None] * np.where(stays, 1, -1)[:, subjects])

    return x, draw
