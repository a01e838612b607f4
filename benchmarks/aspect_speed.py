"""Time the aspects "measures" and "edges", and weigh the latter, as ratios in one run."""

from functools import partial

import networkx as nx
import numpy as np
from common import SPEED_MODEL, machine, peak_megabytes, print_table, quiet_test, timed
from connectomes import connectomes, threshold_free
from threadpoolctl import threadpool_limits

from sbmts_plugin import fit_sbm
from sbmts_plugin.generators import sbm_graph

RESAMPLES = 9999
STACK = """
import numpy as np
from sbmts_plugin import sbm_two_sample_test
rng, stack = np.random.default_rng(0), np.empty((500, 400, 400))
for matrix in stack:
    matrix[:] = rng.normal(size=matrix.shape)
    matrix += matrix.T.copy()
"""
TEST = """
options = {"partition": np.arange(400) % 17, "weight": True, "n_resamples": 999}
sbm_two_sample_test(stack[:250], stack[250:], aspects="all", **options)
"""


def seconds(graphs: list[object], aspects: str) -> float:
    return timed(lambda: quiet_test(graphs[::2], graphs[1::2], 3, aspects=aspects, seed=0), 3)[0]


def drawn(count: int, n: int, rho: float) -> list[object]:
    return [sbm_graph(n, rho * SPEED_MODEL, seed=i, sparse=True) for i in range(count)]


def measure_row(count: int, n: int, rho: float) -> list[str]:
    matrices = drawn(count, n, rho)
    inputs = matrices, list(map(nx.from_scipy_sparse_array, matrices))
    ratios = (seconds(graphs, "all") / seconds(graphs, "blocks") for graphs in inputs)
    return [f"{count} graphs of {n:,} nodes", *(f"{x:.1f} x" for x in ratios)]


def full_matrix_row() -> list[str]:
    scans, _, systems = connectomes("children")
    test = partial(quiet_test, scans[:40], scans[40:80], partition=systems, weight=True, seed=0)
    without, with_ = (
        timed(partial(test, aspects=x), 3)[0] for x in ("blocks", ["blocks", "measures"])
    )
    title = "Measures of 80 full matrices of 264 nodes, on an atlas: over without"
    return [title, f"{with_ / without:.1f} x"]


def bare_product(graphs: int, edges: int) -> float:
    """Time resamples x graphs x edges. One buffer takes every batch, so no memory is set aside."""
    batch, right = np.ones((500, graphs), np.float32), np.ones((graphs, edges), np.float32)
    out = batch @ right
    return timed(lambda: np.matmul(batch, right, out=out), 21)[0] * RESAMPLES / len(batch)


def edge_rows() -> list[list[str]]:
    scans, table, _ = connectomes("cobre")
    samples = [scans[table["group"] == x] for x in ("patient", "control")]
    ours = timed(partial(quiet_test, *samples, aspects="edges", weight=True, seed=0), 3)[0]
    peer = timed(partial(threshold_free, *samples, 200))[0] / 200
    product = bare_product(len(scans), 6670)
    return [
        [
            "Edges on `cobre`: times as fast as tfnbs, for each resample",
            f"{peer * RESAMPLES / ours:.0f} x",
        ],
        ["The same: time over the bare product in single precision", f"{ours / product:.1f} x"],
    ]


def growth_rows() -> list[list[str]]:
    def of_edges(graphs: int) -> float:
        stack = np.random.default_rng(0).normal(size=(graphs, 116, 116))
        samples = np.split(stack + stack.transpose(0, 2, 1), 2)
        return timed(partial(quiet_test, *samples, aspects="edges", weight=True, seed=0))[0]

    rows = [
        ["Edges of 116 nodes: 3,000 graphs over 300", f"{of_edges(3000) / of_edges(300):.0f} x"]
    ]
    for n in (200, 2000, 20_000):
        pair = drawn(2, n, 100 / n)
        fit = timed(partial(fit_sbm, pair[0], 3, seed=0), 5)[0]
        test = timed(partial(quiet_test, *pair, 3, method="jackknife", seed=0))[0]
        rows.append(
            [f"The jackknife of two graphs of {n:,} nodes, over one fit", f"{test / fit:.0f} x"]
        )
    return rows


def main() -> None:
    print(machine())
    with threadpool_limits(1):
        cases = (400, 50, 1), (100, 200, 0.3), (40, 1000, 0.1), (10, 10_000, 0.01)
        columns = ["Time with measures over without", "Sparse matrices", "NetworkX graphs"]
        print_table("Measures", columns, (measure_row(*case) for case in cases))
        few, many = (seconds(drawn(10, n, 150 / n), "measures") for n in (5000, 50_000))
        growth = ["Measures: ten times the edges", f"{many / few:.1f} x"]
        rows = [growth, full_matrix_row(), *edge_rows(), *growth_rows()]
    extra = peak_megabytes(STACK + TEST) - peak_megabytes(STACK)
    rows.append(
        ["All aspects of 500 graphs of 400 nodes: memory beyond the input", f"{extra:.0f} MB"]
    )
    print_table("Growth, edges and memory", ["Work", "Figure"], rows)


if __name__ == "__main__":
    main()
