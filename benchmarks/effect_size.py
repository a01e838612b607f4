"""The variance explained, the note on a dominant graph, and several detectors in one test."""

import argparse
from functools import partial
from typing import Any

import networkx as nx
import numpy as np
from common import (
    LEVEL,
    class_fits,
    draw,
    generator_for,
    in_parallel,
    percent,
    perturbed,
    print_table,
    quiet_test,
    real_class,
    timed,
)

from sbmts_plugin import fit_sbm

CONTRASTS = [
    ("collab", 1, 1),
    ("COX2", -1, 1),
    ("PROTEINS", 1, 2),
    ("IMDB-BINARY", 0, 1),
    ("MUTAG", -1, 1),
    ("collab", 2, 3),
]
DESIGNS = (8, 8), (25, 25), (10, 40)
MOVED = 0, 0.05, 0.1, 0.2, 0.4, 0.7
DETECTORS = ["spectral", "likelihood", "louvain"]


def drawn(contrast: tuple[str, int, int], sizes: tuple[int, int], rng: Any) -> list[Any]:
    """With replacement, so that the figure of all graphs is that of the population."""
    name, *labels = contrast
    pools = [class_fits(name, label, "any") for label in labels]
    return [[x[i] for i in rng.integers(len(x), size=n)] for x, n in zip(pools, sizes, strict=True)]


def coverage_row(contrast: tuple[str, int, int], aspects: str, count: int) -> list[str]:
    rng, test = generator_for("size", contrast), partial(quiet_test, aspects=aspects, seed=0)
    name, *labels = contrast
    # Each graph four times over leaves next to no chance to be taken out.
    whole = test(*(4 * list(class_fits(name, x, "any")) for x in labels), n_resamples=1)
    truth = whole.variance_explained if labels[0] != labels[1] else 0
    cells = []
    for sizes in DESIGNS:
        results = [test(*drawn(contrast, sizes, rng), n_resamples=1) for _ in range(count)]
        low, high = np.transpose([result.variance_explained_interval for result in results])
        mean = np.mean([result.variance_explained for result in results])
        cells.append(f"{mean:.3f}, {np.mean((low <= truth) & (truth <= high)):.0%}")
    return [f"{name}, {labels[0]} v {labels[1]}", aspects, f"{truth:.3f}", *cells]


def rising_row(name: str, label: int) -> list[str]:
    rng, graphs = generator_for("size", name), real_class(name, label)[:120]
    first = [fit_sbm(G, 2, aspects="any", seed=0) for G in graphs[::2]]
    shares = [
        quiet_test(
            first, [perturbed(G, "moved", x, rng) for G in graphs[1::2]], 2, aspects="any", seed=0
        ).variance_explained
        for x in MOVED
    ]
    return [name, *(f"{share:.3f}" for share in shares)]


def odd_row(contrast: tuple[str, int, int], count: int) -> list[str]:
    rng, (name, *labels) = generator_for("odd", contrast), contrast
    first, second = (class_fits(name, label, "any") for label in labels)
    clique = fit_sbm(nx.gnp_random_graph(200, 0.9, seed=0), 2, aspects="any", seed=0)

    def is_named(graphs: list[Any], aspects: str) -> bool:
        notes = quiet_test(graphs[:10], graphs[10:], aspects=aspects, n_resamples=499, seed=0).notes
        return any("Without it" in note for note in notes)

    found = []
    for _ in range(count):
        graphs = draw(first, 20, rng)
        if labels[0] != labels[1]:
            graphs[10:] = draw(second, 10, rng)
        studies = graphs, [clique, *graphs[1:]]
        found.append([is_named(x, aspects) for x in studies for aspects in ("blocks", "any")])
    return [f"{name}, {labels[0]} v {labels[1]}", *map(percent, np.transpose(found))]


def detector_row(contrast: tuple[str, int, int], count: int) -> list[str]:
    rng, (name, *labels) = generator_for("detectors", contrast), contrast
    first, second = (real_class(name, label)[:200] for label in labels)
    found = []
    for _ in range(count):
        graphs = draw(first, 20, rng)
        if labels[0] != labels[1]:
            graphs[10:] = draw(second, 10, rng)
        result = quiet_test(graphs[:10], graphs[10:], detector=DETECTORS, n_resamples=499, seed=0)
        best = result.to_frame("detectors")["pvalue"].min()
        found.append(
            np.array([result.pvalue_by_detector["spectral"], result.pvalue, best]) <= LEVEL
        )
    return [f"{name}, {labels[0]} v {labels[1]}", *map(percent, np.transpose(found))]


def speed_rows() -> Any:
    graphs = [nx.planted_partition_graph(3, 300, 0.1, 0.03, seed=i) for i in range(20)]

    def seconds(detector: Any) -> float:
        test = partial(quiet_test, graphs[:10], graphs[10:], 3, detector=detector, seed=0)
        return timed(test, 3)[0]

    apart = sum(map(seconds, DETECTORS[:2]))
    yield "Two detectors in one test, over two tests", f"{seconds(DETECTORS[:2]) / apart:.2f} x"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    tables = ["coverage", "rising", "odd", "detectors", "speed"]
    parser.add_argument("--only", nargs="+", choices=tables, default=tables)
    parser.add_argument("--replications", type=int, default=100)
    only, count = vars(parser.parse_args()).values()
    if "coverage" in only:
        cases = [(x, aspects, count) for x in CONTRASTS for aspects in ("any", "blocks")]
        heads = ["Classes", "Aspects", "All graphs", *(f"{a} v {b}" for a, b in DESIGNS)]
        print_table("coverage", heads, in_parallel(coverage_row, cases))
    if "rising" in only:
        rows = in_parallel(rising_row, [contrast[:2] for contrast in CONTRASTS[:-1]])
        print_table("rising", ["Edges moved", *(f"{x:.0%}" for x in MOVED)], rows)
    if "odd" in only:
        heads = ["Classes", "Blocks", "Any", "With an odd graph: blocks", "Any"]
        print_table("odd", heads, in_parallel(odd_row, [(x, count) for x in CONTRASTS]))
    if "detectors" in only:
        cases = [("PROTEINS", 1, 1), ("MUTAG", 1, 1), ("PROTEINS", 1, 2), ("MUTAG", -1, 1)]
        heads = ["Classes", "Spectral", "All three", "The least p-value"]
        print_table("detectors", heads, in_parallel(detector_row, [(x, 2 * count) for x in cases]))
    if "speed" in only:
        print_table("speed", ["Work", "Figure"], speed_rows())
