"""Bipartite webs and labelled graphs: false alarms, and power beside a graph kernel."""

import argparse
import warnings

import networkx as nx
import numpy as np
from common import DATA, LEVEL, draw, generator_for, print_table, quiet_test, timed
from kernel import colour_counts, cosines, mmd_pvalue

from sbmts_plugin import read_graphs, read_tu

EFFORT = "M_PL_063.csv", "M_PL_066.csv", "M_SD_031.csv"
LABELLED = "MUTAG", "PROTEINS", "AIDS", "COX2"


def read_webs():
    folders = [sorted((DATA / "webs" / x).glob("*.csv")) for x in ("pollination", "seeds")]
    return [
        read_graphs([x for x in each if x.name not in EFFORT], bipartite=True) for each in folders
    ]


def rejects(first, second, rng, **options):
    return quiet_test(first, second, n_resamples=999, seed=rng, **options).pvalue <= LEVEL


def kernel_rejects(graphs, rng, label=None):
    """Return the verdicts of the normalized kernel, and of the plain one."""
    counts = colour_counts(graphs, 2, label)
    kernels = cosines(*counts), sum((each @ each.T).toarray() for each in counts)
    return [mmd_pvalue(each, rng) <= LEVEL for each in kernels]


def power_row(name, pools, size, draws, tests, label=None):
    rng, found = generator_for(name, size), []
    for _ in range(draws):
        first, second = (draw(each, size, rng) for each in pools)
        ours = [rejects(first, second, rng, **options) for options in tests]
        found.append([*ours, *kernel_rejects(first + second, rng, label)])
    return [f"{name}, {size} against {size}", *np.mean(found, axis=0)]


def print_power(title, columns, rows):
    rows.append(["**Mean**", *np.mean([row[1:] for row in rows], axis=0)])
    shown = ([name, *(f"{x:.2f}" for x in values)] for name, *values in rows)
    print_table(title, ["Study", *columns, "Kernel, normalized", "Kernel, plain"], shown)


def webs(draws):
    tests = [{"k": 2, "bipartite": True, "aspects": x} for x in ("blocks", "all")]
    pools = read_webs()
    rows = [power_row("Pollination and seeds", pools, x, draws, tests) for x in (5, 10, 20)]
    print_power("webs", ["Blocks", "All aspects"], rows)


def labels(draws):
    tests = [{"k": 2, "aspects": "all", "node_attr": x} for x in (None, "label")]
    sets = {name: list(read_tu(DATA / "tu" / f"{name}.zip").values()) for name in LABELLED}
    rows = [
        power_row(x, sets[x], size, draws, tests, "label") for x in sets for size in (5, 10, 20)
    ]
    print_power("labels", ["All aspects", "With `node_attr`"], rows)


def nulls(draws):
    def halves(pool, sizes):
        return lambda rng: ((both := draw(pool, sum(sizes), rng))[: sizes[0]], both[sizes[0] :])

    def ratios(rng):
        return [[1 * (rng.random(x) < 0.2) for _ in range(10)] for x in ((30, 30), (10, 50))]

    (pollination, seeds), molecules = read_webs(), read_tu(DATA / "tu" / "COX2.zip")[-1]
    whole = {"k": 2, "aspects": "all", "bipartite": True}
    cases = {
        "Pollination, 10 against 10": (halves(pollination, (10, 10)), whole),
        "Pollination, 5 against 25": (halves(pollination, (5, 25)), whole),
        "Seeds, 10 against 10, weights": (
            halves(seeds, (10, 10)),
            whole | {"weight": True, "transform": "rank"},
        ),
        "Sides of 30 and 30 against 10 and 50, k = 1": (ratios, {"k": 1, "bipartite": True}),
        "COX2 with its atoms, 5 against 25": (
            halves(molecules, (5, 25)),
            {"aspects": "measures", "node_attr": "label"},
        ),
    }

    def rate(name, samples, options):
        rng = generator_for(name)
        return (
            f"{100 * np.mean([rejects(*samples(rng), rng, **options) for _ in range(draws)]):.1f}"
        )

    print_table(
        "nulls", ["Design", "False alarms, %"], ([x, rate(x, *y)] for x, y in cases.items())
    )


def speed(_):
    for count, n, degree in ((300, 60, 8), (10, 4000, 20)):
        two = [
            nx.bipartite.gnmk_random_graph(n // 3, n - n // 3, n * degree // 2, seed=i)
            for i in range(count)
        ]
        one = [nx.gnm_random_graph(n, n * degree // 2, seed=i) for i in range(count)]
        times = [
            timed(lambda x=x, y=y: quiet_test(x[::2], x[1::2], 2, bipartite=y, seed=0), 5)[0]
            for x, y in ((two, True), (one, None))
        ]
        print(
            f"{count} graphs of {n:,} nodes: {times[0] / times[1]:.2f} times the plain graphs' time"
        )


if __name__ == "__main__":
    parts = {each.__name__: each for each in (webs, labels, nulls, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--replications", type=int, default=100)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for part in arguments.only:
        parts[part](arguments.replications)
