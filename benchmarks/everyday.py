"""Time the inputs that people have most, beside the last release, as ratios in one run.

Each side runs in a process of its own. The release comes from this checkout's git history.
"""

import argparse
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import warnings
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from common import ROOT, SPEED_MODEL, machine, print_table, quiet_test, timed
from speed import baseline_labels
from threadpoolctl import threadpool_limits

from sbmts_plugin.generators import sbm_graph

LAST_RELEASE = "e91b1f1"


def networkx_graphs(count: int, n: int, rho: float) -> float:
    rng = np.random.default_rng(0)
    matrices = (sbm_graph(n, rho * SPEED_MODEL, seed=rng, sparse=True) for _ in range(count))
    graphs = [nx.from_scipy_sparse_array(matrix) for matrix in matrices]
    ours = timed(lambda: quiet_test(graphs[::2], graphs[1::2], 3, seed=0), 5)[0]
    return timed(lambda: list(map(baseline_labels, graphs)))[0] / ours


def over_conversion(count: int, n: int, rho: float) -> float:
    rng = np.random.default_rng(0)
    matrices = (sbm_graph(n, rho * SPEED_MODEL, seed=rng, sparse=True) for _ in range(count))
    graphs = [nx.from_scipy_sparse_array(matrix) for matrix in matrices]
    ratios = []
    for _ in range(7):  # in turns, so that a busy moment slows both
        ours = timed(lambda: quiet_test(graphs[::2], graphs[1::2], 3, seed=0))[0]
        ratios.append(ours / timed(lambda: list(map(nx.to_scipy_sparse_array, graphs)))[0])
    return float(np.median(ratios))


def labelled_matrices(n: int) -> float:
    rng, names = np.random.default_rng(0), [f"region_{i}" for i in range(n)]
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{i}.csv") for i in range(100)]
        for file in files:
            values = np.corrcoef(rng.normal(size=(n, 60))).round(4)
            pd.DataFrame(values, names, names).to_csv(file)
        options = {"weight": True, "n_resamples": 9, "seed": 0}
        ours = timed(lambda: quiet_test(files[::2], files[1::2], 1, **options), 7)[0]
        return ours / timed(lambda: [pd.read_csv(file, index_col=0) for file in files], 7)[0]


def tutorial() -> float:
    with tempfile.TemporaryDirectory() as folder:
        run = partial(subprocess.run, cwd=folder, check=True, capture_output=True, text=True)
        sbmts = f"{sys.executable} -m sbmts_plugin"
        advice = run(f"{sbmts} demo --write .", shell=True).stdout.splitlines()[-1]
        return timed(lambda: run(advice.replace("sbmts", sbmts, 1), shell=True), 3)[0]


FASTER = "NetworkX graphs with `weight=1.0`, {:,} nodes: times as fast as scikit-learn"
SLOWER = "A folder of labelled CSV matrices, {} nodes: time over `pandas.read_csv`"
WORK = {
    "1,000 NetworkX graphs of 50 nodes: time over their conversion to sparse matrices": partial(
        over_conversion, 1000, 50, 1
    ),
    FASTER.format(50): partial(networkx_graphs, 1000, 50, 1),
    FASTER.format(1000): partial(networkx_graphs, 40, 1000, 0.1),
    FASTER.format(7000): partial(networkx_graphs, 2, 7000, 0.15),
    SLOWER.format(40): partial(labelled_matrices, 40),
    SLOWER.format(100): partial(labelled_matrices, 100),
    "The tutorial's `sbmts anova ... --report`: seconds": tutorial,
}


def measured(source: Path) -> list[float]:
    paths = os.pathsep.join([str(source), str(source / "detectors")])
    command = [sys.executable, __file__, "--alone"]
    done = subprocess.run(
        command, env=os.environ | {"PYTHONPATH": paths}, check=True, stdout=subprocess.PIPE
    )
    return json.loads(done.stdout)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", default=LAST_RELEASE, help="a commit")
    parser.add_argument("--alone", action="store_true", help="print this side's figures as JSON")
    arguments = parser.parse_args()
    if arguments.alone:
        warnings.simplefilter("ignore")  # scikit-learn's, about disconnected graphs
        with threadpool_limits(1):
            print(json.dumps([work() for work in WORK.values()]))
        return
    print(machine())
    archive = subprocess.check_output(["git", "archive", arguments.release], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
        figures = zip(WORK, measured(Path(folder)), measured(ROOT), strict=True)
    rows = ([title, f"{before:.3g}", f"**{now:.3g}**"] for title, before, now in figures)
    print_table("Everyday inputs", ["Input", "Last release", "Now"], rows)


if __name__ == "__main__":
    main()
