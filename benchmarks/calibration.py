"""Measure false alarms at level 0.05: the default test beside the paper's."""

import argparse
import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from common import (
    DATA,
    LEVEL,
    PAPERS_TEST,
    TU_SETS,
    draw,
    friendly,
    generator_for,
    in_parallel,
    labels_of,
    planted,
    print_table,
    quiet_test,
    rejects,
    true_fit,
)

from sbmts_plugin import fit_sbm, read_graphs, read_tu, sbm_communities
from sbmts_plugin.engine.alignment.overlap import mislabelled
from sbmts_plugin.generators import sbm_graph

MODELS = {"friendly": friendly, "planted": planted}
# Graphs in each sample, and their nodes.
DESIGNS = {
    "1v1": (1, 1, 200, 200),
    "3v3": (3, 3, 200, 200),
    "20v20": (20, 20, 200, 200),
    "8v30": (8, 30, 200, 200),
    "100v400": (20, 20, 100, 400),
}
POOL = 3000  # graphs of each size that are fitted once, and drawn from without replacement


def rates(samples: Callable[[], Any], replications: int, rng: np.random.Generator) -> str:
    ours, papers = [], []
    for _ in range(replications):
        pair = samples()
        ours.append(rejects(*pair, rng))
        papers.append(quiet_test(*pair, **PAPERS_TEST).pvalue <= LEVEL)
    return f"**{100 * np.mean(ours):.1f}** ({100 * np.mean(papers):.0f})"


def true_labels(model: str, k: int, replications: int, designs: Sequence[str]) -> list[Any]:
    B, rng = MODELS[model](k), generator_for("true", model, k)

    def cell(count1: int, count2: int, n1: int, n2: int) -> str:
        sizes = [n1] * count1, [n2] * count2
        return rates(lambda: [[true_fit(n, B, rng) for n in ns] for ns in sizes], replications, rng)

    return [model, k, *(cell(*DESIGNS[name]) for name in designs)]


def estimated_labels(
    model: str, k: int, replications: int, designs: Sequence[str], detector: str
) -> list[Any]:
    B, rng = MODELS[model](k), generator_for(detector, model, k)
    options = {"detector": detector, "seed": 0}
    pools, errors = {}, []
    for n in (100, 200, 400):
        graphs = (sbm_graph(n, B, seed=rng, sparse=True) for _ in range(POOL - 1))
        one = sbm_graph(n, B, seed=rng, sparse=True)
        fitted = quiet_test(
            graphs, one, k, **options, **PAPERS_TEST
        )  # a handy way to fit in batches
        pools[n] = fitted.fits1 + fitted.fits2
        known = [sbm_graph(n, B, seed=rng, sparse=True, return_blocks=True) for _ in range(200)]
        wrong = [mislabelled(labels_of(sbm_communities(A, k, **options)), z) for A, z in known]
        errors.append(f"{100 * np.mean(wrong):.1f}")

    def cell(count1: int, count2: int, n1: int, n2: int) -> str:
        def samples() -> tuple[Sequence[Any], Sequence[Any]]:
            if n1 != n2:
                return draw(pools[n1], count1, rng), draw(pools[n2], count2, rng)
            both = draw(pools[n1], count1 + count2, rng)
            return both[:count1], both[count1:]

        return rates(samples, replications, rng)

    return [model, k, *(cell(*DESIGNS[name]) for name in designs), " / ".join(errors)]


def real_class(name: str, label: int, counts: Sequence[int], replications: int) -> list[Any]:
    graphs, rng = read_tu(DATA / "tu" / f"{name}.zip")[label], generator_for(name, label)
    cells = []
    for k in (2, 3):
        pool = [fit_sbm(graph, k, seed=0) for graph in graphs]
        for count in counts:

            def halves(pool: Any = pool, count: int = count) -> tuple[Any, Any]:
                both = draw(pool, 2 * count, rng)
                return both[:count], both[count:]

            cells.append(rates(halves, replications, rng))
    return [name, label, *cells]


def two_densities(model: str, k: int, replications: int) -> list[Any]:
    B, rng = MODELS[model](k), generator_for("density", model, k)

    def share(count: int, other: np.ndarray) -> str:
        samples = (
            [[true_fit(200, each, rng) for _ in range(count)] for each in (B, 0.5 * other)]
            for _ in range(replications)
        )
        found = [rejects(*pair, rng, density_adjustment=True) for pair in samples]
        return f"{100 * np.mean(found):.1f}"

    return [model, k, *(share(count, B) for count in (1, 3, 20)), share(20, B + 0.03 * np.eye(k))]


def misfit_warnings(model: str, k: int, replications: int) -> list[Any]:
    B, rng = MODELS[model](k), generator_for("warning", model, k)

    def share(n: int) -> str:
        pairs = (
            [sbm_graph(n, B, seed=rng, sparse=True) for _ in "ab"] for _ in range(replications)
        )
        warned = [
            bool(quiet_test(*pair, k, n_resamples=1, seed=rng).model_misfit) for pair in pairs
        ]
        return f"{100 * np.mean(warned):.1f}"

    return [model, k, share(50), share(200)]


def thrones_warnings() -> None:
    pairs = list(itertools.combinations(read_graphs(DATA / "got"), 2))
    cases = [(pair, k) for pair in pairs for k in (1, 2, 3, 4)]
    warned = sum(
        bool(quiet_test(*pair, k, n_resamples=1, seed=0).model_misfit) for pair, k in cases
    )
    print(f"\nTwo seasons of Game of Thrones, k = 1 to 4: {warned} warnings in {len(cases)} tests.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parts = ["true", "estimated", "real", "density", "warning"]
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("-k", nargs="+", type=int, default=[2, 3, 4, 8])
    parser.add_argument("--designs", nargs="+", choices=DESIGNS, default=list(DESIGNS))
    parser.add_argument("--detector", default="spectral", help="of the estimated labels")
    parser.add_argument("--graphs", nargs="+", type=int, default=[2, 3, 10], help="a real sample")
    parser.add_argument("--replications", type=int, default=1000)
    arguments = parser.parse_args()
    count = arguments.replications
    grid = [(model, k, count) for k in arguments.k for model in MODELS]
    small = [case for case in grid if case[1] in (2, 4)]
    designs = [
        "{} v {}".format(*each) + ", {} v {} nodes".format(*each[2:]) * (each[2] != each[3])
        for each in (DESIGNS[name] for name in arguments.designs)
    ]
    designed = [(*case, arguments.designs) for case in grid]
    if "true" in arguments.only:
        print_table("True labels", ["B", "k", *designs], in_parallel(true_labels, designed))
    if "estimated" in arguments.only:
        columns = ["B", "k", *designs, "Mislabelled at 100 / 200 / 400 nodes"]
        rows = in_parallel(estimated_labels, [(*case, arguments.detector) for case in designed])
        print_table(f"Labels from `{arguments.detector}`", columns, rows)
    if "real" in arguments.only:
        cases = [
            (name, label, arguments.graphs, count)
            for name in TU_SETS
            for label in read_tu(DATA / "tu" / f"{name}.zip")
        ]
        columns = [
            "Set",
            "Class",
            *(f"k = {k}, {m} v {m}" for k in (2, 3) for m in arguments.graphs),
        ]
        print_table("One class against itself", columns, in_parallel(real_class, cases))
    if "density" in arguments.only:
        columns = ["B", "k", "1 v 1", "3 v 3", "20 v 20", "Power, 20 v 20"]
        print_table("Half the density, adjusted", columns, in_parallel(two_densities, small))
    if "warning" in arguments.only:
        columns = ["B", "k", "50 nodes", "200 nodes"]
        print_table("Warnings on a true model", columns, in_parallel(misfit_warnings, small))
        thrones_warnings()


if __name__ == "__main__":
    main()
