"""The test on log moments (NCLM)."""

import functools
from collections.abc import Hashable
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from .._typing import Array, Seed, Sparse
from ..checks.arguments import check_integer, resolve_seed
from ..fitting.parallel.streaming import Parallelism
from ..graphs.options import Cleaning
from ._distance_test import BaselineResult, distance_test

_LARGEST_DENSE = 1000
_SPARSE_BUDGET = 2 * 10**7  # multiplications for one exact sparse product
_PROBE_BUDGET = 2 * 10**7  # multiplications for one product with all probes


def nclm_test(
    G_list1: Any,
    G_list2: Any,
    *,
    n_moments: int = 20,
    n_resamples: int | None = None,
    weight: Hashable | None = None,
    threshold: float | None = None,
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> BaselineResult:
    r"""Test two samples of networks by the distances between their log moments.

    A graph's features are :math:`\log \mathrm{tr}[(A/n)^j]` for j from 2 to J; the first moment
    is always 0. A count of closed walks that is 0, as the odd ones of a bipartite graph are,
    is taken as 1. The null hypothesis is that the graphs are exchangeable between the samples,
    so a difference in size alone can reject it.

    Parameters
    ----------
    G_list1, G_list2, n_resamples, weight, threshold, seed, n_jobs, progress
        As in `sbm_two_sample_test`, except that fits cannot stand in for graphs, and that
        graphs are undirected and ``weight`` only serves ``threshold``.
    n_moments : int
        J, from 2 to 40.

    Returns
    -------
    BaselineResult

    Notes
    -----
    Moments are exact up to 1,000 nodes. Above that, the low ones are exact while powers of A stay
    sparse, and the rest are estimated by Hutch++, with no dense n x n matrix.

    References
    ----------
    .. [1] S. S. Mukherjee, P. Sarkar and L. Lin, "On clustering network-valued data", 2017.

    Examples
    --------
    >>> import networkx as nx
    >>> thin, thick = ([nx.gnp_random_graph(30, p, seed=i) for i in range(6)] for p in (0.2, 0.5))
    >>> nclm_test(thin, thick, seed=0).pvalue < 0.01
    True
    """
    n_moments = check_integer("n_moments", n_moments, 2, 40)
    seed = resolve_seed(seed)
    return distance_test(
        (G_list1, G_list2),
        functools.partial(log_moments, n_moments=n_moments, seed=seed),
        distances,
        n_resamples=n_resamples,
        how=Cleaning(weight, threshold, bipartite=False),
        seed=seed,
        parallelism=Parallelism(n_jobs, progress),
    )


def distances(features: Array) -> Array:
    """Return (graphs, graphs): the Euclidean distances between rows of log moments."""
    return np.asarray(cdist(features, features))


def log_moments(adjacency: Sparse, n_moments: int, seed: int) -> Array:
    """Return (n_moments - 1,): the logarithm of tr[(A/n)^j], for j from 2."""
    matrix = adjacency.astype(float)
    n = adjacency.shape[0]
    if n <= _LARGEST_DENSE:
        # Powers, not eigenvalues: their entries cannot cancel, so a zero moment is exactly 0.
        walks = _walk_counts(matrix.toarray(), np.eye(n), n_moments).sum(axis=1)
    else:
        walks = _estimated_walk_counts(matrix, n_moments, np.random.default_rng([seed, 4]))
        exact = _exact_walk_counts(matrix, n_moments)
        walks[: len(exact)] = exact
        # Unless the odd moments lag behind their neighbours, the graph cannot be bipartite.
        odd, even = walks[1:-1:2], np.sqrt(walks[:-2:2] * walks[2::2])
        if (odd < 0.9 * even).all() and _is_bipartite(matrix):
            walks[1::2] = 0
    return np.asarray(
        np.log(np.maximum(walks, 1)) - np.arange(2, n_moments + 1) * np.log(max(n, 1))
    )


def _walk_counts(matrix: Any, vectors: Array, n_moments: int) -> Array:
    """Return ``v' A^j v`` for j from 2, and each column v, at one product for two moments."""
    current = matrix @ vectors
    counts = []
    for j in range(2, n_moments + 1):
        following = matrix @ current if j % 2 else current
        counts.append(np.einsum("ij,ij->j", current, following))
        current = following
    return np.array(counts)


def _estimated_walk_counts(matrix: Sparse, n_moments: int, rng: np.random.Generator) -> Array:
    """Hutch++: trace the dominant subspace exactly, and probe the rest at random."""
    n = matrix.shape[0]
    single = matrix.astype(np.float32)  # any basis will do, so save time here
    # A sparse graph has a flat spectrum and needs more probes; it can also afford them.
    width = int(np.clip(_PROBE_BUDGET // (matrix.nnz + 10 * n), 16, 128))
    basis = rng.standard_normal((n, width))
    for _ in range(5):
        basis = np.linalg.qr((single @ basis.astype(np.float32)).astype(float))[0]
    probes = rng.choice([-1.0, 1.0], size=(n, width))
    probes -= basis @ (basis.T @ probes)
    counts = _walk_counts(matrix, np.hstack([basis, probes]), n_moments)
    known, probed = counts[:, :width], counts[:, width:]
    # An odd moment can drown in its own error, and its logarithm would then be wild.
    error = probed.std(axis=1) / np.sqrt(width)
    return np.asarray(np.maximum(known.sum(axis=1) + probed.mean(axis=1), error))


def _exact_walk_counts(matrix: Sparse, n_moments: int) -> list[float]:
    degrees = np.diff(matrix.indptr)
    power = matrix
    counts = [float(matrix.nnz)]
    while len(counts) < n_moments - 1 and degrees[power.indices].sum() <= _SPARSE_BUDGET:
        following = power @ matrix
        counts += [power.multiply(following).sum(), following.data @ following.data]
        power = following
    return counts[: n_moments - 1]


def _is_bipartite(matrix: Sparse) -> bool:
    """A component is bipartite exactly when its double cover falls in two."""
    cover = sp.bmat([[None, matrix], [matrix, None]], format="csr")
    labels = connected_components(sp.csr_matrix(cover), connection="strong")[1].reshape(2, -1)
    return bool((labels[0] != labels[1]).all())
