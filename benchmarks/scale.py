"""Measure streaming memory, the gain from two cores, and what one graph costs."""

import pickle
import resource
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import networkx as nx
import numpy as np
import scipy.sparse as sp
from common import SPEED_MODEL, machine, print_table, quiet_test, timed

from sbmts_plugin import fit_sbm
from sbmts_plugin.generators import sbm_graph


def streaming() -> Iterator[tuple[str, ...]]:
    """Run first, since the peak memory is that of the whole process."""
    rng = np.random.default_rng(0)
    for kind, count, sparse in [("sparse matrices", 100, True), ("NetworkX graphs", 2, False)]:
        B = 0.15 * SPEED_MODEL
        samples = [
            (sbm_graph(10**4, B, seed=rng, sparse=sparse) for _ in range(count)) for _ in "ab"
        ]
        seconds = timed(lambda s=samples: quiet_test(*s, 3, seed=0))[0]
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        mebibytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
        yield f"{count} + {count} {kind}", f"{seconds:.0f} s", f"{mebibytes:.0f} MiB"


def two_cores(folder: Path) -> Iterator[tuple[str, ...]]:
    rng = np.random.default_rng(1)
    for i in range(12):
        matrix = sbm_graph(10**4, 0.15 * SPEED_MODEL, seed=rng, sparse=True)
        sp.save_npz(folder / f"{i}.npz", matrix)
        nx.write_edgelist(
            sbm_graph(5000, 0.05 * SPEED_MODEL, seed=rng), folder / f"{i}.txt", data=False
        )
    for title, sample, detector in [
        (
            "60 graphs of 50 nodes",
            [sbm_graph(50, SPEED_MODEL, seed=rng) for _ in range(30)],
            "graph-tool",
        ),
        (
            "24 graphs of 300 nodes",
            [sbm_graph(300, 0.3 * SPEED_MODEL, seed=rng) for _ in range(12)],
            "graph-tool",
        ),
        ("72 .npz files of 2 million edges", [folder / "*.npz"] * 3, "spectral"),
        ("24 edge lists of 160,000 edges", folder / "*.txt", "spectral"),
    ]:

        def run(n_jobs: int, sample: object = sample, detector: str = detector) -> float:
            return timed(
                lambda: quiet_test(sample, sample, 3, detector=detector, seed=0, n_jobs=n_jobs)
            )[0]

        for n_jobs in (1, 2):  # start the workers
            warm = [nx.karate_club_graph()] * 5
            quiet_test(warm, warm, 2, detector=detector, n_jobs=n_jobs)
        one, two = run(1), run(2)
        yield title, f"`{detector}`", f"{one:.1f} s", f"{two:.1f} s", f"**{one / two:.2f} x**"


def many_small_graphs() -> Iterator[tuple[str, ...]]:
    rng = np.random.default_rng(2)
    fits = [fit_sbm(sbm_graph(50, SPEED_MODEL, seed=rng), 3, seed=0) for _ in range(1000)]
    size = len(pickle.dumps(fits)) / len(fits)
    for copies in (3, 30):
        seconds = timed(lambda c=copies: quiet_test(fits * c, fits * c, seed=0))[0]
        yield f"{2000 * copies:,}", f"{seconds:.1f} s", f"{size:.0f} bytes"


def main() -> None:
    print(machine())
    title = "Streaming graphs of 10,000 nodes and 2 million edges"
    print_table(title, ("Generator of", "Time, with generating", "Peak memory"), streaming())
    with tempfile.TemporaryDirectory() as folder:
        columns = "Work", "Detector", "`n_jobs=1`", "`n_jobs=2`", "Gain"
        print_table("Two cores", columns, two_cores(Path(folder)))
    print_table("From stored fits, k = 3", ("Fits", "Test", "A pickled fit"), many_small_graphs())


if __name__ == "__main__":
    main()
