r"""Penalized likelihood for the block model.

With S_ab edges among the m_ab node pairs of blocks a <= b, the labels and B maximize

    sum_ab S_ab log(B_ab / (1 - B_ab))  -  sum_ab m_ab log(1 / (1 - B_ab)).

The first sum rewards edges in dense cells. The second depends on the labels only through the
block sizes: it is the penalty that stops one block from swallowing the others. With probability
p within all blocks and q < p between them, this is, up to a constant and a positive factor,

    (edges within blocks) - lambda * (pairs within blocks),
    lambda = log((1 - q) / (1 - p)) / log(p (1 - q) / (q (1 - p))),

the penalized likelihood of Zhang and Zhou (2016).

A directed graph has a cell for each ordered pair of blocks. For weights, S_ab sums their ranks,
and the law is normal: the two sums are those of S_ab B_ab and of m_ab B_ab^2 / 2.

With ``deg_corr`` it is Karrer and Newman's (2011) sum_ab S_ab log(S_ab / (S_a. S_.b)).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sbmts_plugin import InputError, hookimpl

from . import spectral
from ._options import parse
from ._stack import BlockCounts, Stack, label_in_stacks
from ._types import Array, Sparse

# A sweep moves the nodes whose gain is at least this share of the largest. Moving all at once
# can overshoot, so each failure steps to the next share, and each success steps back.
_LEAST_GAINS = np.array([0.0, 0.4, 1.0])
_TRIAL_SWEEPS = 3  # for every start; only the best goes on
_NEGLIGIBLE = 1e-3  # gain in log-likelihood a node


@dataclass(frozen=True)
class Options:
    max_sweeps: int = 50
    deg_corr: bool = False


@hookimpl
def sbmts_describe() -> str:
    return "Penalized block-model likelihood: also finds core-periphery structure and graphons."


@hookimpl
def sbmts_detect_communities(
    matrix: Sparse,
    k: int,
    seed: int,
    options: Mapping[str, Any],
    directed: bool = False,
    sides: Array | None = None,
) -> Array:
    return sbmts_detect_communities_batch([matrix], k, seed, options, directed, [sides])[0]


@hookimpl
def sbmts_detect_communities_batch(
    matrices: Sequence[Sparse],
    k: int,
    seed: int,
    options: Mapping[str, Any],
    directed: bool = False,
    sides: Sequence[Array | None] | None = None,
) -> list[Array]:
    settings = parse(Options(), options)
    if settings.deg_corr and any(matrix.data.min() < 0 for matrix in matrices):
        raise InputError(
            "deg_corr needs weights that are not negative. Leave it out, or set a threshold."
        )
    return label_in_stacks(matrices, directed, lambda stack: _fit(stack, k, seed, settings), sides)


def _fit(stack: Stack, k: int, seed: int, settings: Options) -> Array:
    sweeps, deg_corr = settings.max_sweeps, settings.deg_corr
    starts = [spectral.cluster(stack, k, seed, spectral.Options())]
    if deg_corr:
        starts.append(spectral.cluster(stack, k, seed, spectral.Options(deg_corr=True)))
    else:
        starts.append(_by_degree(stack, k))
    if stack.sides is not None:  # each side has k blocks
        k *= 2
    trial = min(sweeps, _TRIAL_SWEEPS)
    labels, scores = zip(
        *(climb(stack, start, k, trial, deg_corr) for start in starts), strict=True
    )
    best = np.array(labels)[np.argmax(scores, axis=0), np.arange(len(stack.sizes))]
    return climb(stack, best, k, sweeps - trial, deg_corr)[0]


def _by_degree(stack: Stack, k: int) -> Array:
    """Cut the nodes, or each side's, into k equal groups by degree. Padding sorts last."""
    sides = np.zeros(stack.degrees.shape, dtype=int) if stack.sides is None else stack.sides
    labels = np.zeros(sides.shape, dtype=np.int64)
    for side in range(sides.max() + 1):
        is_own = (sides == side) & stack.is_node
        ranks = np.argsort(np.where(is_own, -stack.degrees, 1), 1, kind="stable").argsort(axis=1)
        counts = np.maximum(is_own.sum(axis=1, keepdims=True), 1)
        labels = np.where(sides == side, side * k + np.minimum(ranks * k // counts, k - 1), labels)
    return labels


def climb(
    stack: Stack, start: Array, k: int, sweeps: int, deg_corr: bool = False
) -> tuple[Array, Array]:
    """Return improved labels and their objective. A sweep that would lower it is undone."""
    labels = start.copy()
    counts = stack.count(start, k, deg_corr)
    scores = counts.log_likelihood()
    wishes, gains = _best_moves(stack, labels, counts)
    failures = np.zeros(len(labels), dtype=int)
    going = np.ones(len(labels), dtype=bool)
    active = np.arange(len(labels))  # the graphs in `stack`
    for _ in range(sweeps):
        largest = gains.max(axis=1)
        going &= largest > 1e-9
        if not going.any():
            break
        if going.mean() < 0.5:
            stack = stack.take(np.flatnonzero(going))
            active, wishes, gains, failures, largest, going = (
                array[going] for array in (active, wishes, gains, failures, largest, going)
            )
        movers = gains > np.maximum(_LEAST_GAINS[np.minimum(failures, 2)] * largest, 1e-9)[:, None]
        movers[np.arange(len(active)), gains.argmax(axis=1)] = True
        proposal = np.where(movers, wishes, labels[active])
        counts = stack.count(proposal, k, deg_corr)
        proposed = counts.log_likelihood()
        rise = proposed - scores[active]
        better = going & (rise > 1e-9)
        if better.any():
            labels[active[better]], scores[active[better]] = proposal[better], proposed[better]
            new_wishes, new_gains = _best_moves(stack, proposal, counts)
            wishes[better], gains[better] = new_wishes[better], new_gains[better]
        going &= np.where(better, (failures > 0) | (rise > _NEGLIGIBLE * stack.sizes), failures < 2)
        failures = np.where(better, np.maximum(failures - 1, 0), failures + 1)
    return labels, scores


def _best_moves(stack: Stack, labels: Array, counts: BlockCounts) -> tuple[Array, Array]:
    """Return each node's best block with B and all other nodes held fixed, and its gain."""
    of_edge, of_pair = counts.gains()
    scores = counts.neighbours @ of_edge.transpose(0, 2, 1)
    if counts.incoming is not None:
        scores += counts.incoming @ of_edge
        of_pair = of_pair + of_pair.transpose(0, 2, 1)
    # The penalty for pairs with each block's nodes, less the node's pair with itself.
    penalties = counts.sizes[:, None] @ of_pair - of_pair
    graphs, k = counts.sizes.shape
    scores += penalties.reshape(-1, k).take(labels + k * np.arange(graphs)[:, None], axis=0)
    if stack.sides is not None:
        scores[stack.sides[..., None] != np.arange(k) // (k // 2)] = -np.inf
    wishes = scores.argmax(axis=2)
    rows = k * np.arange(labels.size).reshape(labels.shape)
    return wishes, (scores.take(rows + wishes) - scores.take(rows + labels)) * stack.is_node
