"""Measure false alarms, detection and power on weighted and directed graphs."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from common import (
    DATA,
    LEVEL,
    children,
    generator_for,
    labels_of,
    percent,
    print_tables,
    quiet_test,
    symmetric,
)
from scipy.sparse.csgraph import connected_components

from sbmts_plugin import fit_sbm, read_graphs, sbm_communities
from sbmts_plugin.engine.alignment.overlap import mislabelled
from sbmts_plugin.generators import sbm_graph

QUICK = {"n_resamples": 199}


def one_scan_a_child() -> tuple[np.ndarray, Any]:
    scans, table, systems = children()
    return np.arctanh(scans[~table["BIDS.ID"].duplicated()]), systems


def real_row(name: str, count: int) -> list[str]:
    rng, found = generator_for(name), []
    if name.startswith("children"):
        pool, systems = one_scan_a_child()
        size, options = 20, {"matching": "joint", "k": 4}
        if "atlas" in name:
            pool, options = [fit_sbm(x, partition=systems, weight=True) for x in pool], {}
    else:
        graphs = read_graphs(DATA / "shakespeare" / name)
        pool = [fit_sbm(G, 3, weight=True, transform="log", seed=0) for G in graphs]
        size, options = len(pool) // 2, {}
    for _ in range(count):
        drawn = [pool[i] for i in rng.permutation(len(pool))[: 2 * size]]
        result = quiet_test(drawn[:size], drawn[size:], weight=True, seed=rng, **options, **QUICK)
        found.append(result.pvalue <= LEVEL)
    return [name, f"{size} v {size}", percent(found)]


def detector_row(detector: str, count: int) -> list[str]:
    rng, cells = generator_for(detector), []
    complete = {"B": np.ones((3, 3))}
    for model in (
        complete | {"weights": 2 + 2 * np.eye(3), "distribution": "lognormal"},
        complete | {"weights": 0.8 * np.eye(3) - 0.3, "distribution": "normal"},
        {
            "B": 0.2 + 0.15 * (np.roll(np.eye(3), 1, 1) - np.roll(np.eye(3), -1, 1)),
            "directed": True,
        },
    ):
        how = {"directed": True} if "directed" in model else {"weight": True}
        drawn = (
            sbm_graph(120, **model, seed=rng, sparse=True, return_blocks=True)
            for _ in range(count // 25)
        )
        wrong = [
            mislabelled(labels_of(sbm_communities(A, 3, detector=detector, seed=rng, **how)), z)
            for A, z in drawn
        ]
        cells.append(f"{percent(wrong)} ({100 * max(wrong):.0f})")
    return [f"`{detector}`", *cells]


def network_based_statistic(scans: np.ndarray, rng: np.random.Generator) -> float:
    """Zalesky, Fornito and Bullmore's p-value for two equal halves, by extent at |t| > 3.1."""
    count, n = len(scans), scans.shape[1]
    a, b = np.triu_indices(n, 1)
    edges = scans[:, a, b]
    edges = np.nan_to_num(edges - np.nanmean(edges, axis=0)).astype(np.float32)
    edges /= np.maximum(np.linalg.norm(edges, axis=0), 1e-30)
    signs = np.repeat([1, -1], count // 2).astype(np.float32) / np.float32(count**0.5)
    splits = np.array([signs, *(rng.permutation(signs) for _ in range(QUICK["n_resamples"]))])
    extents = []
    for strong in np.abs(splits @ edges) > 3.1 / np.sqrt(count - 2 + 3.1**2):  # t as a correlation
        ends = a[strong], b[strong]
        parts = connected_components(sp.coo_matrix((ends[0] + 1, ends), (n, n)), directed=False)[1]
        extents.append(np.bincount(parts[ends[0]], minlength=1).max())
    return float(np.mean(np.array(extents) >= extents[0]))


def power_row(change: tuple[str, float], count: int) -> list[Any]:
    """Each draw plants its change in other systems, among those of ten regions or more."""
    (pool, systems), rng, (kind, size) = one_scan_a_child(), generator_for(change), change
    codes, found = systems.factorize()[0], []
    k, large = codes.max() + 1, np.flatnonzero(np.bincount(codes) >= 10)
    for _ in range(count // 2):
        added, (a, b) = np.zeros((k, k)), rng.choice(large, 2)
        if kind == "One cell":
            added[a, b] = added[b, a] = size
        elif kind == "All cells of one system":
            added[a] = added[:, a] = size
        else:
            added = symmetric(rng.normal(0, size, (k, k)))
        scans = pool[rng.permutation(len(pool))[:40]]
        scans[:20] += added[codes][:, codes]
        options = {"weight": True, "seed": rng, **QUICK}
        ours = quiet_test(scans[:20], scans[20:], partition=systems, **options)
        summed = quiet_test(ours.fits1, ours.fits2, combine="sum", **options)
        found.append([ours.pvalue, summed.pvalue, network_based_statistic(scans, rng)])
    return [kind, size, *(f"{x:.2f}" for x in np.mean(np.array(found) <= LEVEL, axis=0))]


def main() -> None:
    pools = "children, on the atlas", "children, joint blocks", "comedy", "history", "tragedy"
    changes = [
        ("One cell", 0.13),
        ("All cells of one system", 0.043),
        ("All cells, at random", 0.0175),
    ]
    tables = {
        "real": (real_row, pools, ["Split at random", "Graphs", "False alarms"]),
        "detectors": (
            detector_row,
            ("graph-tool", "spectral", "likelihood"),
            ["Detector", "Lognormal weights", "Signed weights", "Directions"],
        ),
        "power": (power_row, changes, ["Change", "Size", "Adaptive", "Sum", "NBS"]),
    }
    print_tables(__doc__, tables, 500)


if __name__ == "__main__":
    main()
