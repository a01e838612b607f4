"""Real connectomes, and the tests that people use on them."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy.io
import scipy.sparse as sp
from common import DATA, children
from scipy.sparse.csgraph import connected_components

RESAMPLES = 999


class Connectomes(NamedTuple):
    scans: np.ndarray  # correlations as Fisher's z
    table: Any
    systems: Any  # None without an atlas


def unfolded(rows: np.ndarray) -> np.ndarray:
    n = int(np.sqrt(2 * rows.shape[1])) + 1
    scans, (a, b) = np.zeros((len(rows), n, n)), np.triu_indices(n, 1)
    scans[:, a, b] = scans[:, b, a] = rows
    return scans


def fisher(correlations: np.ndarray) -> np.ndarray:
    return np.arctanh(correlations.clip(-0.99, 0.99))


@cache
def connectomes(name: str) -> Connectomes:
    """Of the children, each one's first scan."""
    if name == "children":
        scans, table, systems = children()
        first = ~table["BIDS.ID"].duplicated()
        table = table[first].rename(columns=str.lower).reset_index()
        return Connectomes(fisher(scans[first]), table, systems.to_numpy())
    if name == "schizophrenia":
        scans = scipy.io.loadmat(DATA / name / "matrices.mat")["Mat"].T * (1 - np.eye(74))
        table = pd.DataFrame({"group": ["patient"] * 12 + ["control"] * 15})
        return Connectomes(fisher(scans), table, None)
    folder, _, kind = name.partition(" ")
    table, regions = (pd.read_csv(DATA / folder / f"{x}.csv") for x in ("participants", "regions"))
    if folder == "cobre":
        scans = fisher(unfolded(np.load(DATA / folder / "r_times_100_upper.npz")["r100"] / 100))
    else:
        scans = unfolded(np.load(DATA / folder / "times_250_upper.npz")[kind] / 250)
    return Connectomes(scans, table, regions["lobe"].to_numpy())


def network_based_statistic(
    scans: np.ndarray, x: np.ndarray, rng: np.random.Generator, thresholds: tuple[float, ...]
) -> list[float]:
    """Zalesky, Fornito and Bullmore's p-value for a group or a slope, by extent at each |t|."""
    if not thresholds:
        return []
    count, n = len(scans), scans.shape[1]
    a, b = np.triu_indices(n, 1)
    edges = scans[:, a, b]
    known = ~np.isnan(edges)
    means = np.nansum(edges, axis=0) / np.maximum(known.sum(axis=0), 1)
    edges = np.nan_to_num(edges - means).astype(np.float32)
    edges /= np.maximum(np.linalg.norm(edges, axis=0), 1e-30)
    x = ((x - x.mean()) / np.linalg.norm(x - x.mean())).astype(np.float32)
    correlations = np.abs(np.array([x, *(rng.permutation(x) for _ in range(RESAMPLES))]) @ edges)
    pvalues = []
    for t in thresholds:
        extents = []
        for strong in correlations > t / np.sqrt(count - 2 + t**2):
            ends = a[strong], b[strong]
            graph = sp.coo_matrix((ends[0] + 1, ends), (n, n))
            parts = connected_components(graph, directed=False)[1]
            extents.append(np.bincount(parts[ends[0]], minlength=1).max())
        pvalues.append(float(np.mean(np.array(extents) >= extents[0])))
    return pvalues


def threshold_free(first: np.ndarray, second: np.ndarray, resamples: int = 199) -> float:
    """The package tfnbs tests each direction on its own, so its least p-value is doubled."""
    from tfnbs.pairwise_stats import compute_p_val

    found = compute_p_val(first, second, resamples, "two-sample", use_mp=False, random_state=0)
    return 2 * min(float(each.min()) for each in found.values())
