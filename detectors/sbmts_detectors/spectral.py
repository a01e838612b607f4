r"""Regularized spectral clustering.

With tau a share of the mean degree, A_tau = A + tau / n and D its row sums, nodes are embedded by
the k eigenvectors of D^(-1/2) A_tau D^(-1/2) whose eigenvalues are largest in magnitude, and then
clustered by k-means (Amini, Chen, Bickel and Levina, 2013). Each eigenvector is scaled by its
eigenvalue's magnitude, so that the noisier ones count for less.

A large negative eigenvalue marks disassortative blocks, but in a small graph it is as often noise
that has overtaken a weak assortative block. So when one is among the k, the k highest are
clustered too, and win if their labels have a clearly higher block-model likelihood.

Weights enter as their ranks, and D then sums their absolute values. A directed graph is scaled by
its degrees out and in, and embedded by its k leading left and right singular vectors side by side,
each times its singular value (Rohe, Qin and Yu, 2016). A bipartite graph's k highest eigenvectors
hold the singular vectors of both sides, and each side is clustered on its own.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from sbmts_plugin import hookimpl

from ._eigen import dense_ends, lanczos_ends
from ._kmeans import kmeans
from ._options import parse
from ._stack import Stack, label_in_stacks
from ._types import Array, Sparse

_Operator: TypeAlias = Callable[[Array], Array]

_LARGEST_DENSE = 220  # nodes; LAPACK is the faster up to here
_CLEARLY_BETTER = 3.0  # in log-likelihood: a ratio of 20
_CHEAP_PRODUCT = 100_000  # stored entries; up to here, start Lanczos from several vectors


@dataclass(frozen=True)
class Options:
    regularization: float = 0.25  # tau over the mean degree
    n_init: int = 8  # k-means restarts
    deg_corr: bool = False  # whether nodes are clustered by their directions from the origin


@hookimpl
def sbmts_describe() -> str:
    return "Regularized spectral clustering: fast, for assortative or disassortative blocks."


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
    return label_in_stacks(
        matrices, directed, lambda stack: cluster(stack, k, seed, settings), sides
    )


def cluster(stack: Stack, k: int, seed: int, settings: Options) -> Array:
    """Return labels of shape (graphs, width). A second side's blocks are numbered from k."""

    def clustered(points: Array) -> Array:
        if settings.deg_corr:  # a node's degree only sets its distance (Qin and Rohe, 2013)
            lengths = np.linalg.norm(points[:, :-1], axis=1, keepdims=True)
            points[:, :-1] /= np.maximum(lengths, 1e-6)
        return kmeans(points, k, settings.n_init, seed)

    if stack.directed:
        return clustered(_singular_points(stack, k, seed, settings.regularization))
    values, vectors = _eigenpairs(stack, k, seed, settings.regularization)
    if stack.sides is not None:
        scaled = vectors[:, :k] * values[:, :k, None].clip(min=0)
        points = np.concatenate([scaled, stack.is_node[:, None]], axis=1, dtype=np.float32)
        first, second = (clustered(points * (stack.sides == side)[:, None]) for side in (0, 1))
        return np.where(stack.sides, k + second, first)

    def labels_from(graphs: Array, chosen: Array) -> Array:
        points = np.empty((len(graphs), k + 1, stack.width), dtype=np.float32)
        picked = graphs[:, None], chosen
        points[:, :k] = vectors[picked] * np.abs(values[picked])[..., None]
        points[:, k] = stack.is_node[graphs]
        return clustered(points)

    # Listed highest first, so that a tie in magnitude goes to the positive eigenvalue.
    largest = np.argsort(-np.abs(values).round(9), axis=1, kind="stable")[:, :k]
    labels = labels_from(np.arange(len(values)), largest)
    ambiguous = np.flatnonzero(largest.max(axis=1) >= k)
    if ambiguous.size:
        rival = labels_from(ambiguous, np.arange(k))
        part = stack.take(ambiguous)
        scores = [
            part.count(candidate, k, settings.deg_corr).log_likelihood()
            for candidate in (rival, labels[ambiguous])
        ]
        wins = scores[0] > scores[1] + _CLEARLY_BETTER
        labels[ambiguous[wins]] = rival[wins]
    return labels


def _eigenpairs(stack: Stack, k: int, seed: int, regularization: float) -> tuple[Array, Array]:
    """Return each graph's k highest and k lowest eigenpairs, highest first."""
    scales, shifts = _regularized(stack.degrees, stack.sizes, regularization)
    if stack.sides is not None:  # a shift would link the nodes within each side
        shifts = 0 * shifts
    values = np.zeros((len(shifts), 2 * k))
    vectors = np.zeros((len(shifts), 2 * k, stack.width), dtype=np.float32)
    for i, (graph, n) in enumerate(zip(stack.graphs, stack.sizes, strict=True)):
        scale = scales[i, :n]
        if n <= max(_LARGEST_DENSE, 8 * k):
            found, rows = dense_ends(_dense(graph, scale, scale, shifts[i]), k)
        else:
            apply = _operator(graph, scale, scale, shifts[i])
            found, rows = lanczos_ends(apply, n, k, _width(graph, k), seed)
        values[i, : found.size], vectors[i, : found.size, :n] = found[::-1], rows[::-1]
    return values, vectors


def _singular_points(stack: Stack, k: int, seed: int, regularization: float) -> Array:
    outs, shifts = _regularized(stack.degrees, stack.sizes, regularization)
    ins, _ = _regularized(stack.in_degrees, stack.sizes, regularization)
    points = np.zeros((len(shifts), 2 * k + 1, stack.width), dtype=np.float32)
    points[:, -1] = stack.is_node
    for i, (graph, n) in enumerate(zip(stack.graphs, stack.sizes, strict=True)):
        if n <= max(_LARGEST_DENSE, 8 * k):
            matrix = _dense(graph, outs[i, :n], ins[i, :n], shifts[i])
            squares, left = (array[-k:] for array in dense_ends(matrix @ matrix.T, k))
            right = left @ matrix
        else:
            there = _operator(graph, outs[i, :n], ins[i, :n], shifts[i])
            back = _operator(graph.T, ins[i, :n], outs[i, :n], shifts[i])
            ends = lanczos_ends(_chained(back, there), n, k, _width(graph, k), seed)
            squares, left = (array[-k:] for array in ends)
            right = np.array([back(vector) for vector in left])
        points[i, :k, :n], points[i, k:-1, :n] = left * np.sqrt(np.abs(squares))[:, None], right
    return points


def _regularized(degrees: Array, sizes: Array, regularization: float) -> tuple[Array, Array]:
    """Return D^(-1/2), and tau / n."""
    taus = regularization * degrees.sum(axis=1) / sizes
    degrees = degrees + taus[:, None]
    scales = np.divide(1, np.sqrt(degrees), out=np.zeros_like(degrees), where=degrees > 0)
    return scales, taus / sizes


def _dense(graph: Sparse, left: Array, right: Array, shift: float) -> Array:
    return np.asarray((graph.toarray() + np.full(1, shift)) * right * left[:, None])


def _operator(graph: Sparse, left: Array, right: Array, shift: float) -> _Operator:
    left, right = left.astype(np.float32), right.astype(np.float32)

    def apply(vector: Array) -> Array:
        scaled = right * vector
        image = graph @ scaled
        image += np.float32(shift * scaled.sum())  # tau / n in every entry, never formed
        image *= left
        return np.asarray(image, dtype=np.float32)

    return apply


def _chained(first: _Operator, second: _Operator) -> _Operator:
    return lambda vector: second(first(vector))


def _width(graph: Sparse, k: int) -> int:
    return min(k, 4) if graph.nnz <= _CHEAP_PRODUCT else 1
