r"""Regularized spectral clustering.

With tau a share of the mean degree, A_tau = A + tau / n and D its row sums, nodes are embedded by
the k eigenvectors of D^(-1/2) A_tau D^(-1/2) whose eigenvalues are largest in magnitude, and then
clustered by k-means (Amini, Chen, Bickel and Levina, 2013). Each eigenvector is scaled by its
eigenvalue's magnitude, so that the noisier ones count for less.

A large negative eigenvalue marks disassortative blocks, but in a small graph it is as often noise
that has overtaken a weak assortative block. So when one is among the k, the k highest are
clustered too, and win if their labels have a clearly higher block-model likelihood.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sbmts_plugin import hookimpl

from ._eigen import dense_ends, lanczos_ends
from ._kmeans import kmeans
from ._options import parse
from ._stack import Array, Sparse, Stack, label_in_stacks

_LARGEST_DENSE = 220  # nodes; LAPACK is the faster up to here
_CLEARLY_BETTER = 3.0  # in log-likelihood: a ratio of 20
_CHEAP_PRODUCT = 100_000  # stored entries; up to here, start Lanczos from several vectors


@dataclass(frozen=True)
class Options:
    regularization: float = 0.25  # tau over the mean degree
    n_init: int = 8  # k-means restarts


@hookimpl
def sbmts_describe() -> str:
    return "Regularized spectral clustering: fast, for assortative or disassortative blocks."


@hookimpl
def sbmts_detect_communities(
    adjacency: Sparse, k: int, seed: int, options: Mapping[str, Any]
) -> Array:
    return sbmts_detect_communities_batch([adjacency], k, seed, options)[0]


@hookimpl
def sbmts_detect_communities_batch(
    adjacencies: Sequence[Sparse], k: int, seed: int, options: Mapping[str, Any]
) -> list[Array]:
    settings = parse(Options(), options)
    return label_in_stacks(adjacencies, lambda stack: cluster(stack, k, seed, settings))


def cluster(stack: Stack, k: int, seed: int, settings: Options) -> Array:
    values, vectors = _eigenpairs(stack, k, seed, settings.regularization)

    def labels_from(graphs: Array, chosen: Array) -> Array:
        points = np.empty((len(graphs), k + 1, stack.width), dtype=np.float32)
        picked = graphs[:, None], chosen
        points[:, :k] = vectors[picked] * np.abs(values[picked])[..., None]
        points[:, k] = stack.is_node[graphs]
        return kmeans(points, k, settings.n_init, seed)

    # Listed highest first, so that a tie in magnitude goes to the positive eigenvalue.
    largest = np.argsort(-np.abs(values).round(9), axis=1, kind="stable")[:, :k]
    labels = labels_from(np.arange(len(values)), largest)
    doubtful = np.flatnonzero(largest.max(axis=1) >= k)
    if doubtful.size:
        rival, part = labels_from(doubtful, np.arange(k)), stack.take(doubtful)
        scores = [part.count(each, k).log_likelihood() for each in (rival, labels[doubtful])]
        wins = scores[0] > scores[1] + _CLEARLY_BETTER
        labels[doubtful[wins]] = rival[wins]
    return labels


def _eigenpairs(stack: Stack, k: int, seed: int, regularization: float) -> tuple[Array, Array]:
    """Return each graph's k highest and k lowest eigenpairs, highest first."""
    taus = regularization * stack.degrees.sum(axis=1) / stack.sizes
    degrees = stack.degrees + taus[:, None]
    scales = np.divide(1, np.sqrt(degrees), out=np.zeros_like(degrees), where=degrees > 0)
    values = np.zeros((len(taus), 2 * k))
    vectors = np.zeros((len(taus), 2 * k, stack.width), dtype=np.float32)
    for i, (graph, n) in enumerate(zip(stack.graphs, stack.sizes, strict=True)):
        scale, shift = scales[i, :n], taus[i] / n
        if n <= max(_LARGEST_DENSE, 8 * k):
            matrix = (graph.toarray() + np.full(1, shift)) * scale * scale[:, None]
            found, rows = dense_ends(matrix, k)
        else:
            found, rows = _sparse_eigenpairs(graph, scale.astype(np.float32), shift, k, seed)
        values[i, : found.size], vectors[i, : found.size, :n] = found[::-1], rows[::-1]
    return values, vectors


def _sparse_eigenpairs(
    graph: Sparse, scale: Array, shift: float, k: int, seed: int
) -> tuple[Array, Array]:
    def apply(vector: Array) -> Array:
        scaled = scale * vector
        image = graph @ scaled
        image += np.float32(shift * scaled.sum())  # tau / n in every entry, never formed
        image *= scale
        return np.asarray(image, dtype=np.float32)

    width = min(k, 4) if graph.nnz <= _CHEAP_PRODUCT else 1
    return lanczos_ends(apply, scale.size, k, width, seed)
