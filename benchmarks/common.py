"""Models, samples and table printing that the benchmarks share."""

import argparse
import contextlib
import gzip
import itertools
import os
import pickle
import platform
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import joblib
import networkx as nx
import numpy as np
import scipy
from scipy.spatial import Delaunay

from sbmts_plugin import (
    BlockFit,
    SBMTestWarning,
    fit_sbm,
    read_graphs,
    read_tu,
    sbm_two_sample_test,
)

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("SBMTS_DATA", ROOT.parent / "shared" / "data"))
TU_SETS = ("IMDB-BINARY", "PROTEINS", "MUTAG")
LEVEL = 0.05
PAPERS_TEST = {"matching": "spectral", "method": "chi2"}
SPEED_MODEL = np.array([[0.6, 0.2, 0.1], [0.2, 0.45, 0.15], [0.1, 0.15, 0.35]])


def planted(k: int) -> np.ndarray:
    return 0.1 + 0.3 * np.eye(k)


def friendly(k: int) -> np.ndarray:
    """Return a B with distinct eigenvalues: no two blocks connect alike."""
    return 0.1 + np.diag(np.linspace(0.25, 0.55, k)) + 0.05 * np.add.outer(*[np.arange(k)] * 2) / k


def table1_model(epsilon: float) -> tuple[np.ndarray, list[float]]:
    return np.array([[0.5 + epsilon, 0.2], [0.2, 0.5 + epsilon]]), [0.4, 0.6]


def symmetric(values: np.ndarray) -> np.ndarray:
    position = np.arange(len(values))
    return np.where(position[:, None] <= position, values, values.T)


def true_fit(n: int, B: np.ndarray, rng: np.random.Generator, shuffle: bool = True) -> BlockFit:
    """Draw the fit that a graph has under its true labels, in a random block order."""
    k = len(B)
    sizes = rng.multinomial(n, np.full(k, 1 / k))
    order = rng.permutation(k) if shuffle else np.arange(k)
    pairs = np.outer(sizes, sizes) - np.diag(sizes * (sizes + 1) // 2)
    counts = symmetric(rng.binomial(pairs, B))
    return BlockFit(sizes[order], counts[order][:, order])


def draw(pool: Sequence[Any], count: int, rng: np.random.Generator) -> list[Any]:
    return [pool[i] for i in rng.choice(len(pool), count, replace=False)]


def star_wars_and_thrones() -> tuple[list[Any], list[Any]]:
    """Return the paper's six films and seven seasons."""
    return read_graphs(DATA / "starwars")[:6], read_graphs(DATA / "got")[:7]


def collab(label: int, count: int) -> list[Any]:
    """Return so many random graphs of one class of COLLAB."""
    lines = gzip.decompress((DATA / "collab" / f"class_{label}.g6.gz").read_bytes()).split()
    return list(map(nx.from_graph6_bytes, draw(lines, count, generator_for("collab", label))))


@cache
def large_graphs(name: str) -> list[np.ndarray]:
    """Return the matrices of 80 nodes or more, of COLLAB or else of Game of Thrones."""
    graphs = collab(2, 300) if name == "COLLAB" else read_graphs(DATA / "got")
    return [nx.to_numpy_array(G) for G in graphs if len(G) >= 80]


@cache
def fitted_class(name: str) -> list[BlockFit]:
    return [fit_sbm(G, 3, seed=0) for G in read_tu(DATA / "tu" / f"{name}.zip")[1][:150]]


@cache
def real_class(name: str, label: int) -> list[Any]:
    """Return up to 400 graphs of one class of a TU set, or of COLLAB."""
    if name == "collab":
        return collab(label, 300)
    graphs = read_tu(DATA / "tu" / f"{name}.zip")[label]
    return draw(graphs, min(len(graphs), 400), generator_for(name, label))


@cache
def class_fits(name: str, label: int, aspects: str) -> list[BlockFit]:
    return [fit_sbm(G, 2, aspects=aspects, seed=0) for G in real_class(name, label)]


@cache
def children() -> tuple[np.ndarray, Any, Any]:
    """Return the scans' correlation matrices, their table, and each region's system."""
    import pandas as pd

    stored = np.load(DATA / "children" / "r_times_100_upper.npz")["r100"]
    scans, (a, b) = np.zeros((len(stored), 264, 264)), np.triu_indices(264, 1)
    scans[:, a, b] = scans[:, b, a] = np.where(stored == -128, np.nan, stored / 100)
    table, atlas = (
        pd.read_csv(DATA / "children" / f"{x}.csv") for x in ("participants", "power264")
    )
    return scans, table, atlas["Net"]


def quiet_test(*arguments: Any, test: Any = sbm_two_sample_test, **options: Any) -> Any:
    """Run a test. Its warnings stay in the result."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SBMTestWarning)
        return test(*arguments, progress=False, **options)


def percent(outcomes: Iterable[Any]) -> str:
    return f"{100 * np.mean(list(outcomes)):.1f}"


def rejects(first: Any, second: Any, rng: np.random.Generator, **options: Any) -> bool:
    """Tell whether the default test rejects.

    Resamples are cut to 999 permutations or 199 replicates, which leaves the level as it is. Most
    replications are far from it, so 19 replicates screen a bootstrap first: at p = 0.05, the 6
    exceedances that end it there come up twice in 10,000 times.
    """
    if len(first) > 3:  # these are permuted, which is cheap
        return bool(quiet_test(first, second, n_resamples=999, seed=rng, **options).pvalue <= LEVEL)
    return all(
        quiet_test(first, second, n_resamples=count, seed=rng, **options).pvalue <= bound
        for count, bound in [(19, 0.3), (199, LEVEL)]
    )


def labels_of(communities: Sequence[set[int]]) -> np.ndarray:
    labels = np.empty(sum(map(len, communities)), dtype=int)
    for block, nodes in enumerate(communities):
        labels[list(nodes)] = block
    return labels


def in_parallel(function: Callable[..., Any], cases: Iterable[Sequence[Any]]) -> Iterable[Any]:
    """Run one case a process. Each case seeds itself, so the results do not depend on the cores."""
    run = joblib.Parallel(int(os.environ.get("SBMTS_JOBS", "-1")), return_as="generator")
    return run(joblib.delayed(function)(*case) for case in cases)


def generator_for(*case: Any) -> np.random.Generator:
    return np.random.default_rng(list(repr(case).encode()))


def timed(function: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """Return the median seconds, and the last value."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        value = function()
        seconds.append(time.perf_counter() - start)
    return float(np.median(seconds)), value


def peak_megabytes(code: str) -> float:
    """Run code in a new process, and return the most memory that it held, imports included."""
    report = "import resource; print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
    # A child inherits its parent's peak, so a small process stands between.
    between = "import subprocess, sys; subprocess.run(sys.argv[1:], check=True)"
    command = [sys.executable, "-c", between, sys.executable, "-c", f"{code}\n{report}"]
    peak = int(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def print_table(title: str, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    print(f"\n## {title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def print_tables(
    description: str | None, tables: dict[str, tuple[Any, Any, Any]], count: int
) -> None:
    """Run the tables that are asked for. Each has a function for a row, its cases and columns."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--only", nargs="+", choices=tables, default=list(tables))
    parser.add_argument("--replications", type=int, default=count)
    arguments = parser.parse_args()
    for name in arguments.only:
        row, cases, columns = tables[name]
        print_table(name, columns, in_parallel(row, [(x, arguments.replications) for x in cases]))


def machine() -> str:
    return (
        f"{platform.machine()}, {joblib.cpu_count()} cores, Python {platform.python_version()}, "
        f"NumPy {np.__version__}, SciPy {scipy.__version__}"
    )


def by_polygraph(task: str, graphs: Sequence[Any], draws: Sequence[Any] = ()) -> Any:
    """Run a function of polygraph_peer.py, under the Python that has PolyGraph."""
    python = os.environ.get("SBMTS_POLYGRAPH", ROOT / ".venv-polygraph" / "bin" / "python")
    encoded = [nx.to_graph6_bytes(G, header=False).strip() for G in graphs]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "task.pickle"
        path.write_bytes(pickle.dumps((encoded, draws)))
        script = Path(__file__).with_name("polygraph_peer.py")
        subprocess.run([python, script, task, path], check=True)
        return pickle.loads(path.read_bytes())


def planar_graph(n: int, rng: np.random.Generator) -> Any:
    """Return the Delaunay triangulation of random points, a usual benchmark of generators."""
    corners = Delaunay(rng.random((n, 2))).simplices.tolist()
    return nx.Graph(pair for triangle in corners for pair in itertools.combinations(triangle, 2))


def perturbed(G: Any, how: str, share: float, rng: np.random.Generator) -> Any:
    """Delete, add, move or swap a share of the edges; or with that chance, replace the graph."""
    G, seed = nx.convert_node_labels_to_integers(G), int(rng.integers(2**31))
    if how == "replaced":
        is_replaced = rng.random() < share
        return nx.gnm_random_graph(len(G), G.number_of_edges(), seed=seed) if is_replaced else G
    count = rng.binomial(G.number_of_edges(), share)
    if how == "swapped":
        with contextlib.suppress(nx.NetworkXException):  # a clique has nothing to swap
            nx.double_edge_swap(G, (count + 1) // 2, 100 * count + 100, seed=seed)
        return G
    absent = list(nx.non_edges(G))
    if how in ("deleted", "moved"):
        G.remove_edges_from(draw(list(G.edges), count, rng))
    if how in ("added", "moved"):
        G.add_edges_from(draw(absent, min(count, len(absent)), rng))
    return G
