"""Measure false alarms and detection on weighted and directed graphs."""

from typing import Any

import numpy as np
from common import (
    DATA,
    LEVEL,
    children,
    generator_for,
    labels_of,
    percent,
    print_tables,
    quiet_test,
)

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


def main() -> None:
    pools = "children, on the atlas", "children, joint blocks", "comedy", "history", "tragedy"
    tables = {
        "real": (real_row, pools, ["Split at random", "Graphs", "False alarms"]),
        "detectors": (
            detector_row,
            ("graph-tool", "spectral", "likelihood"),
            ["Detector", "Lognormal weights", "Signed weights", "Directions"],
        ),
    }
    print_tables(__doc__, tables, 500)


if __name__ == "__main__":
    main()
