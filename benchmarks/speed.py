"""Time the test against what users would otherwise run, on one core, as ratios in one run."""

import argparse
import os
import pickle
import subprocess
import sys
import tempfile
import tracemalloc
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
from common import (
    ROOT,
    SPEED_MODEL,
    labels_of,
    machine,
    planted,
    print_table,
    quiet_test,
    symmetric,
    table1_model,
    timed,
    true_fit,
)
from scipy.sparse.linalg import eigsh
from sklearn.cluster import KMeans, SpectralClustering
from threadpoolctl import threadpool_limits

from sbmts_plugin import fit_sbm, sbm_communities
from sbmts_plugin.engine.alignment.overlap import mislabelled
from sbmts_plugin.generators import sbm_graph

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
DETECTORS = ("spectral", "likelihood")
Row = Sequence[str]


def baseline_labels(graph: Any) -> np.ndarray:
    matrix = nx.to_scipy_sparse_array(graph, dtype=float)
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    solver = "lobpcg" if len(graph) > 1000 else None
    model = SpectralClustering(3, affinity="precomputed", eigen_solver=solver, random_state=0)
    return np.asarray(model.fit_predict(matrix))


def peer_seconds(python: Path, peer: str, samples: Any) -> float | None:
    if not python.exists():
        return None
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "samples.pickle")).write_bytes(pickle.dumps(samples))
        command = [python, Path(__file__).with_name("peers.py"), peer, file]
        done = subprocess.run(command, capture_output=True, env=os.environ | ONE_THREAD, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return float(done.stdout)


def versus(theirs: float | None, ours: float) -> str:
    return (
        "not installed"
        if theirs is None
        else f"{theirs:.3g} s, **{float(f'{theirs / ours:.2g}'):,g} x**"
    )


def error_rates(graphs: Sequence[Any], truths: Sequence[Any], theirs: Sequence[Any]) -> str:
    found = [
        [labels_of(sbm_communities(graph, 3, detector=name, seed=0)) for graph in graphs]
        for name in DETECTORS
    ]
    rates = [np.mean(list(map(mislabelled, labels, truths))) for labels in (*found, theirs)]
    return " / ".join(f"{rate:.1%}" for rate in rates)


def whole_tests(peers: Path, reference: list[float]) -> Iterator[Row]:
    rng = np.random.default_rng(0)
    for title, sizes, rho in [
        ("1,000 + 1,000 graphs of 50 nodes", [50] * 2000, 1),
        ("1,000 + 1,000 graphs of 20 to 100 nodes", rng.integers(20, 101, 2000), 1),
        ("50 + 50 graphs of 1,000 nodes", [1000] * 100, 0.1),
        ("1 + 1 graphs of 10,000 nodes", [10_000] * 2, 0.15),
    ]:
        drawn = [sbm_graph(n, rho * SPEED_MODEL, seed=rng, return_blocks=True) for n in sizes]
        graphs, truths = map(list, zip(*drawn, strict=True))
        samples = graphs[: len(graphs) // 2], graphs[len(graphs) // 2 :]
        ours, likelihood = (
            timed(lambda d=name, s=samples: quiet_test(*s, 3, detector=d, seed=0), 3)[0]
            for name in DETECTORS
        )
        baseline, labels = timed(lambda g=graphs: list(map(baseline_labels, g)))
        reference.append(baseline)
        gtst = versus(peer_seconds(peers, "gtst", samples), ours) if len(graphs) > 2 else ""
        errors = error_rates(graphs, truths, labels)
        yield (
            title,
            f"{ours:.3g} s",
            versus(baseline, ours),
            gtst,
            f"{likelihood / ours:.1f}",
            errors,
        )


def peak_bytes(function: Callable[[], Any]) -> int:
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def other_work(peers: Path, reference: list[float]) -> Iterator[Row]:
    rng = np.random.default_rng(1)
    pair = [[sbm_graph(1000, *table1_model(0), seed=rng)] for _ in range(2)]
    ours, likelihood = (
        timed(lambda d=name: quiet_test(*pair, 2, detector=d, seed=0), 5)[0] for name in DETECTORS
    )
    theirs = versus(peer_seconds(peers, "graspologic", pair), ours)
    slower = f"`likelihood` takes {likelihood / ours:.1f} x"
    yield "1 + 1 graphs of 1,000 nodes, Table 1", f"{ours:.3g} s", f"graspologic: {theirs}", slower

    matrix, truth = sbm_graph(10**6, 1e-4 * SPEED_MODEL, seed=rng, sparse=True, return_blocks=True)
    ours, likelihood = (
        timed(lambda d=name: fit_sbm(matrix, 3, detector=d, seed=0))[0] for name in DETECTORS
    )
    theirs, labels = timed(lambda: KMeans(3, random_state=0).fit_predict(eigsh(matrix, 3)[1]))
    size = matrix.data.nbytes + matrix.indices.nbytes + matrix.indptr.nbytes
    peak = 1 + peak_bytes(lambda: fit_sbm(matrix, 3, seed=0)) / size
    yield (
        f"A million nodes, {matrix.nnz / 2e6:.0f} million edges",
        f"{ours:.3g} s",
        f"`eigsh` and `KMeans`: {versus(theirs, ours)}",
        f"`likelihood` takes {likelihood / ours:.1f} x; peak memory {peak:.1f} x the matrix, "
        f"itself included; mislabelled {error_rates([matrix], [truth], [labels])}",
    )

    for count, k, n in [(10_000, 5, 200), (200, 20, 2000)]:
        for kind, B in [
            ("random", symmetric(rng.uniform(0.2, 0.7, (k, k)))),
            ("planted", planted(k)),
        ]:
            halves = [[true_fit(n, B, rng) for _ in range(count // 2)] for _ in range(2)]
            ours = timed(lambda h=halves: quiet_test(*h, seed=0))[0]
            peaks = [
                peak_bytes(lambda h=halves, r=r: quiet_test(*h, n_resamples=r, seed=0)) / 2**20
                for r in (999, 19_999) * (kind == "random")
            ]
            yield (
                f"{count:,} stored fits, k = {k}, {kind} B",
                f"{ours:.3g} s",
                f"{ours / reference[0]:.2f} of the baseline's first row",
                "peak {:.0f} MiB with 999 resamples, {:.0f} with 19,999".format(*peaks)
                if peaks
                else "",
            )

    theirs = timed(lambda: nx.stochastic_block_model([3333] * 3, 0.15 * SPEED_MODEL, seed=0))[0]
    ours = timed(lambda: sbm_graph(10_000, 0.15 * SPEED_MODEL, seed=0, sparse=True), 3)[0]
    against = f"`nx.stochastic_block_model`: {versus(theirs, ours)}"
    yield "`sbm_graph`, 10,000 nodes, as a matrix", f"{ours:.3g} s", against, ""


def growth() -> Iterator[Row]:
    rng = np.random.default_rng(2)

    def seconds(count: int, n: int, rho: float) -> float:
        halves = [[sbm_graph(n, rho * SPEED_MODEL, seed=rng) for _ in range(count)] for _ in "ab"]
        return timed(lambda: quiet_test(*halves, 3, seed=0), 3)[0]

    for title, small, large in [
        ("Graphs of 50 nodes: 300 to 3,000 a sample", (300, 50, 1), (3000, 50, 1)),
        (
            "Edges, by density: 0.2 to 2 million on 10,000 nodes",
            (1, 10**4, 0.015),
            (1, 10**4, 0.15),
        ),
        (
            "Edges, by size: 10,000 to 100,000 nodes of degree 40",
            (1, 10**4, 0.015),
            (1, 10**5, 0.0015),
        ),
    ]:
        before, after = seconds(*small), seconds(*large)
        yield title, f"{before:.3g} s", f"{after:.3g} s", f"**{after / before:.1f} x**"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", type=Path, default=ROOT / ".venv-peers/bin/python")
    peers = parser.parse_args().peers
    warnings.simplefilter("ignore")  # scikit-learn's, about disconnected graphs
    print(machine())
    reference: list[float] = []
    with threadpool_limits(1):
        errors = "Mislabelled: `spectral` / `likelihood` / baseline"
        columns = "Work", "Ours", "Baseline", "GTST", "`likelihood` / `spectral` time", errors
        print_table("The whole test", columns, whole_tests(peers, reference))
        print_table("Other work", ("Work", "Ours", "Against", "Also"), other_work(peers, reference))
        print_table("Ten times the work", ("Growth", "Before", "After", "Ratio"), growth())


if __name__ == "__main__":
    main()
