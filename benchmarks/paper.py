"""Rerun every experiment of the paper: its test, our default and both baselines, side by side."""

import argparse
import itertools
from pathlib import Path
from typing import Any

import numpy as np
from common import (
    LEVEL,
    PAPERS_TEST,
    ROOT,
    collab,
    generator_for,
    in_parallel,
    print_table,
    quiet_test,
    star_wars_and_thrones,
    symmetric,
    table1_model,
)
from roc import TESTS, Outcome, from_pools, mean_of, save_curves, statistics, summarize

from sbmts_plugin import fit_sbm
from sbmts_plugin.generators import graphon_graph, rdpg_graph, sbm_graph

EPSILONS = (0.01, 0.02, 0.05, 0.1)
# The paper's figures: the power of its test and of ASE-MMD, and the AUC of its test, NCLM and ASE.
TABLE_1 = {
    100: [(0.047, "-"), (0.161, 0.06), (0.776, 0.09), (1, 0.27)],
    200: [(0.15, "-"), (0.599, 0.09), (1, 0.17), (1, 0.83)],
    500: [(0.785, "-"), (1, 0.01), (1, 0.43), (1, 1)],
    1000: [(1, 0.14), (1, 1), (1, 1), (1, 1)],
}
TABLE_2 = {
    2: (0.95, 0.7, 0.62),
    3: (0.91, 0.64, 0.54),
    15: (0.83, 0.5, 0.49),
    20: (0.81, 0.5, 0.48),
}


def table1_rows(n: int, full: bool) -> list[list[Any]]:
    """Run 1,000 replications a cell. The four cells of one n share their first graphs."""
    rng, count = generator_for("table 1", n), 1000

    def graphs(epsilon: float, count: int) -> Any:
        return (sbm_graph(n, *table1_model(epsilon), seed=rng, sparse=True) for _ in range(count))

    def distances(firsts: Any, epsilon: float) -> np.ndarray:
        pairs = zip(firsts, (summarize(A, 2) for A in graphs(epsilon, len(firsts))), strict=True)
        return np.array([statistics([a], [b])[2:] for a, b in pairs])

    def both_pvalues(pair: Any) -> list[float]:
        papers = quiet_test(*pair, **PAPERS_TEST).pvalue
        replicates = 39 if papers < 1e-6 else None  # more could not change the outcome
        return [papers, quiet_test(*pair, n_resamples=replicates, seed=rng).pvalue]

    # One against one leaves the baselines nothing to permute, so they get the true null's cut-off.
    few = count if full else {100: 200, 200: 100, 500: 60, 1000: 20}[n]
    summaries = [summarize(A, 2) for A in graphs(0, few)]
    cut = np.quantile(distances(summaries, 0), 1 - LEVEL, axis=0)
    firsts, rows = [fit_sbm(A, 2, seed=0) for A in graphs(0, count)], []
    for epsilon, (theirs, their_ase) in zip(EPSILONS, TABLE_1[n], strict=True):
        pairs = zip(firsts, (fit_sbm(A, 2, seed=0) for A in graphs(epsilon, count)), strict=True)
        found = list(map(both_pvalues, pairs))
        papers, ours = np.mean(np.array(found) <= LEVEL, axis=0)
        nclm, ase = np.mean(distances(summaries, epsilon) > cut, axis=0)
        cells = [f"{p:.3f} ± {np.sqrt(p * (1 - p) / count):.3f}" for p in (papers, ours)]
        cells += [f"{p:.2f} ± {np.sqrt(p * (1 - p) / few):.2f}" for p in (nclm, ase)]
        rows.append([n, epsilon, theirs, *cells, their_ase])
    return rows


def table2_case(k: int, draw: int, full: bool) -> Outcome:
    rng = generator_for("table 2", k, draw)
    B = symmetric(rng.uniform(0.2, 0.7, (k, k)))
    changed = B + symmetric(rng.normal(0, 0.05, (k, k)))
    size, pool, problems = (100, 10_000, 100) if full else (3, 3, 10)
    null, other = (
        [summarize(sbm_graph(10_000, 0.1 * each, seed=rng, sparse=True), k) for _ in range(count)]
        for each, count in [(B, 2 * pool), (changed, pool)]
    )
    return from_pools(null, other, size, problems, rng)


def rdpg_case(experiment: int, full: bool) -> Outcome:
    rng, pool = generator_for("rdpg", experiment), 100 if full else 6

    def summary(covariance: Any, turned: float) -> Any:
        x = rng.multivariate_normal([0, 0], covariance, size=10_000)
        half = rng.random(len(x)) < turned
        x[half] = x[half] @ np.array([[0, -1], [1, 0]])
        return summarize(rdpg_graph(x, rho=0.15, seed=rng, sparse=True), 2)

    null = [summary([[3, 2], [2, 3]], 0.5 * (experiment - 1)) for _ in range(pool)]
    return from_pools(null, [summary(np.eye(2), 0) for _ in range(pool // 2)], 1, 200, rng)


def graphon_case(detector: str, n: int, rho: float, pool: int) -> Outcome:
    rng = generator_for("graphon", n)

    def summary(epsilon: float) -> Any:
        def W(x: np.ndarray, y: np.ndarray) -> np.ndarray:
            bump = epsilon * (np.abs(x - 0.5) <= 0.2) * (np.abs(y - 0.5) <= 0.2)
            return (x**2 + np.sqrt(x)) / 4 + (y**2 + np.sqrt(y)) / 4 + bump

        return summarize(graphon_graph(n, W, rho=rho, seed=rng, sparse=True), 2, detector)

    null, other = [summary(0) for _ in range(2 * pool)], [summary(0.05) for _ in range(pool)]
    return from_pools(null, other, 1, 300, rng)


def real_case(title: str, null: list[Any], other: list[Any], size: int) -> Outcome:
    pools = [[summarize(graph, 2) for graph in graphs] for graphs in (null, other)]
    return from_pools(*pools, size, 300, generator_for(title))


def roc_cases(name: str, arguments: argparse.Namespace) -> tuple[Any, dict[str, tuple[Any, ...]]]:
    full = arguments.full
    if name == "rdpg":
        return rdpg_case, {f"RDPG, experiment {i}": (i, full) for i in (1, 2)}
    if name == "graphon":
        sizes = [("graph-tool", 1000, 0.5, 4), ("likelihood", 1000, 0.5, 20)]
        sizes += [("likelihood", 10_000, 0.05, 8)] + [("graph-tool", 10_000, 0.05, 25)] * full
        return graphon_case, {
            f"Graphon, n = {n:,}, {detector}": (detector, n, rho, 100 if full else pool)
            for detector, n, rho, pool in sizes
        }
    if name == "swgot":
        films, seasons = star_wars_and_thrones()
        pairs = {f"SW v GOT, {m} a sample": (films, seasons, m) for m in (1, 3)}
    else:
        classes = {label: collab(label, 775 if full else 400) for label in (1, 2, 3)}
        pairs = {
            f"COLLAB {a} v {b}, {m} a sample": (classes[a], classes[b], m)
            for m in (5, 10)
            for a, b in ((1, 3), (2, 3), (1, 2))
        }
    return real_case, {title: (title, *case) for title, case in pairs.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parts = ["table1", "table2", "rdpg", "graphon", "swgot", "collab"]
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument(
        "--full", action="store_true", help="the paper's sizes; takes months of CPU"
    )
    parser.add_argument("--figures", type=Path, default=ROOT / "benchmarks" / "results")
    arguments = parser.parse_args()
    for name in arguments.only:
        if name == "table1":
            found = in_parallel(table1_rows, [(n, arguments.full) for n in reversed(TABLE_1)])
            columns = ["n", "ε", "Published", *TESTS, "Published ASE-MMD"]
            print_table("Table 1: power", columns, sorted(itertools.chain(*found)))
            continue
        published: dict[str, list[str]] = {}
        if name == "table2":
            draws, outcomes = range(50 if arguments.full else 6), {}
            for k, figures in TABLE_2.items():
                cases = [(k, draw, arguments.full) for draw in draws]
                outcomes[f"k = {k}"] = mean_of(list(in_parallel(table2_case, cases)))
                published[f"k = {k}"] = [" / ".join(f"{auc:.2f}" for auc in figures)]
        else:
            function, titled = roc_cases(name, arguments)
            outcomes = dict(zip(titled, in_parallel(function, titled.values()), strict=True))
        columns = ["Case", *TESTS] + ["Published: test / NCLM / ASE-MMD"] * bool(published)
        rows = (
            [title, *each.block_pairs(), *published.get(title, [])]
            for title, each in outcomes.items()
        )
        print_table(f"{name}: AUC", columns, rows)
        save_curves(outcomes, arguments.figures / f"roc-{name}.png")


if __name__ == "__main__":
    main()
