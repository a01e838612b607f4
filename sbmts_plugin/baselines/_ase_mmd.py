"""The test on the maximum mean discrepancy between spectral embeddings (ASE-MMD)."""

import functools
from collections.abc import Hashable
from typing import Any

import numpy as np
from scipy.sparse.linalg import eigsh

from .._typing import Array, Seed, Sparse
from ..checks.arguments import check_integer, check_k, check_number, resolve_seed
from ..engine.arrays import chunks
from ..fitting.parallel.streaming import Parallelism
from ..graphs.options import Cleaning
from ._distance_test import BaselineResult, distance_test

_LARGEST_DENSE = 300


def ase_mmd_test(
    G_list1: Any,
    G_list2: Any,
    d: int,
    *,
    bandwidth: float = 1.0,
    n_features: int = 500,
    n_resamples: int | None = None,
    weight: Hashable | None = None,
    threshold: float | None = None,
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> BaselineResult:
    r"""Test two samples of networks by the discrepancy between their spectral embeddings.

    Nodes are embedded by the ``d`` eigenvalues of A that are largest in magnitude. Two graphs'
    distance is the unbiased estimate of the squared maximum mean discrepancy between their
    embeddings, under the kernel :math:`\exp(-\|x - y\|^2 / 2\sigma^2)`, by random Fourier
    features. The null hypothesis is that the graphs are exchangeable between the samples.

    Parameters
    ----------
    G_list1, G_list2, n_resamples, weight, threshold, seed, n_jobs, progress
        As in `sbm_two_sample_test`, except that fits cannot stand in for graphs, and that
        graphs are undirected and ``weight`` only serves ``threshold``.
    d : int
        The dimension of the embedding.
    bandwidth : float
        The kernel's :math:`\sigma`.
    n_features : int
        The number of random frequencies.

    Returns
    -------
    BaselineResult

    Notes
    -----
    An eigenvector's sign is arbitrary, and left to the solver it would set equal graphs apart.
    Each is signed here so that its cubes have a positive sum.

    References
    ----------
    .. [1] M. Tang, A. Athreya, D. L. Sussman, V. Lyzinski and C. E. Priebe, "A nonparametric
       two-sample hypothesis testing problem for random graphs", 2017.

    Examples
    --------
    >>> import networkx as nx
    >>> thin, thick = ([nx.gnp_random_graph(30, p, seed=i) for i in range(6)] for p in (0.2, 0.5))
    >>> ase_mmd_test(thin, thick, 1, seed=0).pvalue < 0.01
    True
    """
    shape = check_k(d, "d"), check_integer("n_features", n_features, high=10**6)
    bandwidth = check_number("bandwidth", bandwidth, positive=True)
    seed = resolve_seed(seed)
    frequencies = np.random.default_rng([seed, 5]).standard_normal(shape) / bandwidth
    return distance_test(
        (G_list1, G_list2),
        functools.partial(kernel_features, frequencies=frequencies),
        distances,
        n_resamples=n_resamples,
        how=Cleaning(weight, threshold, bipartite=False),
        seed=seed,
        parallelism=Parallelism(n_jobs, progress),
    )


def embed(adjacency: Sparse, d: int) -> Array:
    """Return (nodes, d): the adjacency spectral embedding."""
    n = adjacency.shape[0]
    matrix = adjacency.astype(float)
    points = np.zeros((n, d))
    if not adjacency.nnz:
        return points
    if n <= max(_LARGEST_DENSE, 3 * d):
        values, vectors = np.linalg.eigh(matrix.toarray())
    else:
        values, vectors = eigsh(matrix, d, v0=np.random.default_rng(0).random(n), tol=1e-3)
    # A bipartite graph's eigenvalues tie in pairs, up to the solver's error: positive first.
    top = np.argsort(-np.abs(values) - 1e-6 * values, kind="stable")[:d]
    points[:, : top.size] = vectors[:, top] * np.sqrt(np.abs(values[top]))
    return np.asarray(points * np.where((points**3).sum(axis=0) < 0, -1, 1))


def kernel_features(adjacency: Sparse, frequencies: Array) -> Array:
    """Return the mean kernel between distinct nodes, followed by the mean Fourier features."""
    d, count = frequencies.shape
    points = embed(adjacency, d)
    if not len(points):
        points = np.zeros((1, d))
    total = np.zeros((2, count))
    for part in chunks(len(points), count):
        angles = points[part] @ frequencies
        total += np.cos(angles).sum(axis=0), np.sin(angles).sum(axis=0)
    n = len(points)
    mean = total.ravel() / (n * np.sqrt(count))
    return np.append((n * mean @ mean - 1) / (n - 1) if n > 1 else 1, mean)


def distances(features: Array) -> Array:
    """Return (graphs, graphs): the squared discrepancies, from rows of `kernel_features`."""
    within, means = features[:, 0], features[:, 1:]
    return np.asarray(within[:, None] + within - 2 * means @ means.T)
