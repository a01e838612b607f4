"""Run PolyGraph's five descriptors and their kernels. It needs its own Python; see `make peers`."""

import pickle
import sys
import time
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import torch
from polygraph.utils import descriptors
from polygraph.utils.kernels import AdaptiveRBFKernel, GramBlocks
from scipy.stats import rankdata

BANDWIDTHS = np.array([0.01, 0.1, 0.25, 0.5, 0.75, 1.0, 2.5, 5.0, 7.5, 10.0])  # its defaults
RESAMPLES = 499


def kernels(graphs: list[Any]) -> list[Any]:
    five = [
        descriptors.SparseDegreeHistogram(),
        descriptors.ClusteringHistogram(bins=100),
        descriptors.OrbitCounts(),
        descriptors.EigenvalueHistogram(),
        descriptors.NormalizedDescriptor(descriptors.RandomGIN(seed=42), graphs),
    ]
    return [AdaptiveRBFKernel(descriptor, bw=BANDWIDTHS) for descriptor in five]


def discrepancies(gram: np.ndarray, in_first: np.ndarray) -> np.ndarray:
    """Return each split's largest unbiased squared discrepancy, over the bandwidths."""
    gram = gram.transpose(2, 0, 1) * (1 - np.eye(len(gram)))
    a, b = 1.0 * in_first, 1.0 - in_first
    n, m = a[0].sum(), b[0].sum()
    of_a, of_b = a @ gram, b @ gram
    within = (of_a * a).sum(axis=2) / (n * (n - 1)) + (of_b * b).sum(axis=2) / (m * (m - 1))
    return (within - 2 * (of_a * b).sum(axis=2) / (n * m)).max(axis=0)


def pvalues(graphs: list[Any], draws: list[Any]) -> list[float]:
    """Combine the five permutation tests by the mean of 1 / p, as our aspects are combined."""
    rng, found = np.random.default_rng(0), []
    distances = []
    for kernel in kernels(graphs):
        features = kernel.featurize(graphs)
        distances.append((kernel, kernel.pre_gram_block(features, features)))
    for first, second in draws:
        both = np.append(first, second)
        observed = np.arange(both.size) < len(first)
        splits = np.vstack([observed, rng.permuted(np.tile(observed, (RESAMPLES, 1)), axis=1)])
        evidence = np.zeros(len(splits))
        for kernel, whole in distances:
            own = whole[np.ix_(both, both)]
            statistics = discrepancies(kernel.adapt(GramBlocks(own, own, own))[0], splits)
            evidence += 1 / rankdata(-statistics.round(12), "max")
        found.append(float((evidence >= evidence[0] - 1e-12).mean()))
    return found


def seconds(graphs: list[Any], _: object) -> float:
    """Time the descriptors alone. The random network is run once, without its normalization."""
    five = [kernel.featurize for kernel in kernels(graphs[:2])]
    start = time.perf_counter()
    for featurize in five:
        featurize(graphs)
    return time.perf_counter() - start


if __name__ == "__main__":
    torch.set_num_threads(1)
    path = Path(sys.argv[2])
    encoded, draws = pickle.loads(path.read_bytes())  # written a moment ago by common.py
    graphs = list(map(nx.from_graph6_bytes, encoded))
    path.write_bytes(
        pickle.dumps({"pvalues": pvalues, "seconds": seconds}[sys.argv[1]](graphs, draws))
    )
