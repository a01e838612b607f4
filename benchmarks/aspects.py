"""Measure the power and false alarms of all aspects, beside their peers on the same draws."""

import argparse
import itertools
import os
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from common import (
    DATA,
    LEVEL,
    TU_SETS,
    collab,
    generator_for,
    in_parallel,
    percent,
    print_table,
    quiet_test,
)
from connectomes import RESAMPLES, connectomes, network_based_statistic, threshold_free
from kernel import colour_counts, cosines, mmd_pvalue

from sbmts_plugin import fit_sbm, read_tu, sbm_anova

THRESHOLDS = 2.5, 3.1
#: A set, two of its classes, and graphs a sample.
CLASSES = [
    *(("IMDB-BINARY", 0, 1, size) for size in (20, 40)),
    *(("PROTEINS", 1, 2, size) for size in (10, 20)),
    *(("MUTAG", -1, 1, size) for size in (5, 8)),
    *(("COLLAB", *pair, size) for pair in itertools.combinations((1, 2, 3), 2) for size in (5, 8)),
]
#: A study, a column, and graphs in all.
CONTRASTS = [
    *(("cobre", column, size) for column, size in itertools.product(("group", "age"), (30, 50))),
    *(("children", "age", size) for size in (30, 50)),
    ("children", "sex", 50),
]
#: Of under 100 regions, where tfnbs is fast enough to run.
SMALL_CONTRASTS = [
    *((f"sclerosis {kind}", "group", size) for kind in ("fa", "rs") for size in (20, 32)),
    *(("schizophrenia", "group", size) for size in (14, 20)),
]
KINDS_OF_CHANGE = "One pair of blocks", "One system", "One node", "Ten edges"
#: The size of each kind, in Fisher's z.
CHANGES = {"cobre": (0.12, 0.08, 0.15, 0.28), "children": (0.11, 0.05, 0.13, 0.45)}


def thresholds() -> tuple[float, ...]:
    """With SBMTS_NO_PEERS set, the peers for connectomes are left out, as they are slow."""
    return () if os.environ.get("SBMTS_NO_PEERS") else THRESHOLDS


def power(pvalues: Sequence[Sequence[float]]) -> list[float]:
    return list(np.mean(np.array(pvalues) <= LEVEL, axis=0))


def class_row(name: str, first: int, second: int, size: int, count: int) -> list[Any]:
    rng = generator_for(name, first, second, size)
    if name in TU_SETS:
        pools = [read_tu(DATA / "tu" / f"{name}.zip")[x] for x in (first, second)]
    else:
        pools = [collab(x, 200) for x in (first, second)]
    graphs, starts = [*pools[0], *pools[1]], (0, len(pools[0]))
    fits = [fit_sbm(G, 2, aspects="measures", seed=0) for G in graphs]
    counts = colour_counts(graphs, 2)
    kernels, found = (cosines(*counts), sum((x @ x.T).toarray() for x in counts)), []
    for _ in range(count):
        rows = np.concatenate(
            [x + rng.choice(len(y), size, False) for x, y in zip(starts, pools, strict=True)]
        )
        samples = [fits[i] for i in rows[:size]], [fits[i] for i in rows[size:]]
        ours = quiet_test(*samples, aspects="all", n_resamples=RESAMPLES, seed=rng)
        peers = (mmd_pvalue(kernel[np.ix_(rows, rows)], rng) for kernel in kernels)
        found.append([ours.pvalue_by_aspect["blocks"], ours.pvalue, *peers])
    return [f"{name}, {first} v {second}", f"{size} v {size}", *power(found)]


def all_aspects(
    scans: np.ndarray, x: np.ndarray, systems: Any, rng: Any, aspects: Any = "all"
) -> Any:
    blocks = {"k": 4, "matching": "joint"} if systems is None else {"partition": systems}
    options = {"aspects": aspects, "weight": True, "n_resamples": RESAMPLES, "seed": rng}
    return quiet_test(scans, "x", {"x": x}, test=sbm_anova, **blocks, **options)["x"]


def contrast_row(name: str, column: str, size: int, count: int) -> list[Any]:
    (scans, table, systems), rng, found = connectomes(name), generator_for(name, column, size), []
    values = table[column].to_numpy(float) if column == "age" else table[column].factorize()[0]
    for _ in range(count):
        rows = rng.choice(len(scans), size, replace=False)
        if column != "age":
            rows = np.concatenate(
                [rng.choice(np.flatnonzero(values == x), size // 2, False) for x in (0, 1)]
            )
        ours = all_aspects(scans[rows], values[rows], systems, rng)
        peers = network_based_statistic(scans[rows], values[rows], rng, thresholds())
        if peers and scans.shape[1] < 100:  # tfnbs is slow
            peers.append(threshold_free(*np.split(scans[rows], 2)))
        found.append([ours.pvalue_by_aspect["blocks"], ours.pvalue, *peers])
    return [f"{name}, {column}", size, *power(found)]


def planted_row(name: str, change: str, count: int) -> list[Any]:
    """Each draw plants its change elsewhere in 20 of 40 healthy people's scans."""
    (pool, table, systems), rng, found = connectomes(name), generator_for(name, change), []
    pool = pool[table["group"] == "control"] if name == "cobre" else pool
    size = CHANGES[name][KINDS_OF_CHANGE.index(change)]
    names, codes, sizes = np.unique(systems, return_inverse=True, return_counts=True)
    x, n = np.repeat([1.0, 0.0], 20), len(systems)
    for _ in range(count):
        a, b = (codes == each for each in rng.choice(np.flatnonzero(sizes >= 10), 2))
        changed = np.zeros((n, n), dtype=bool)
        if change == "Ten edges":
            changed[tuple(rng.choice(n, (2, 10), replace=False))] = True
        elif change == "One node":
            changed[rng.integers(n)] = True
        else:
            changed[np.ix_(a, b if change == "One pair of blocks" else codes >= 0)] = True
        scans = pool[rng.choice(len(pool), 40, replace=False)]
        scans[:20] += size * (changed | changed.T)
        ours = all_aspects(scans, x, names[codes], rng, ["blocks", "edges"])
        found.append(
            [
                ours.pvalue_by_aspect["blocks"],
                ours.pvalue,
                *network_based_statistic(scans, x, rng, thresholds()),
            ]
        )
    return [f"{name}, {change.lower()}", size, *power(found)]


def local_row(design: str, count: int) -> list[Any]:
    """Plant a change among 12 nodes, and count what is found outside it."""
    (pool, table, systems), rng, found = connectomes("cobre"), generator_for(design), []
    pool, x = pool[table["group"] == "control"], np.repeat([1.0, 0.0], 20)
    for _ in range(count):
        scans, nodes = (
            pool[rng.choice(len(pool), 40, replace=False)],
            rng.choice(len(systems), 12, False),
        )
        data, formula, subject = {"x": x}, "x", None
        if design == "A confounded covariate":
            data["age"], formula = rng.normal(x), "x + age"
        elif design == "Pairs":
            data["id"], subject = np.arange(40) % 20, "id"
        scans[np.ix_(range(20), nodes, nodes)] += 0.25
        options = {
            "aspects": ["blocks", "edges"],
            "partition": systems,
            "weight": True,
            "seed": rng,
        }
        term = quiet_test(
            scans, formula, data, subject=subject, test=sbm_anova, n_resamples=RESAMPLES, **options
        )["x"]
        rates = []
        for what, changed in (("blocks", systems[nodes]), ("nodes", nodes), ("edges", nodes)):
            frame = term.to_frame(what)
            is_true = frame.iloc[:, : 1 if what == "nodes" else 2].isin(list(changed)).all(axis=1)
            discovered = frame["qvalue"] <= LEVEL
            rates.append((frame["pvalue_adjusted"][~is_true] <= LEVEL).any())
            rates.append((discovered & ~is_true).sum() / max(discovered.sum(), 1))
        found.append(rates)
    return [design, *map(percent, np.transpose(found))]


def with_mean(rows: Iterable[list[Any]]) -> Iterable[list[str]]:
    seen = []
    for row in rows:
        seen.append(row[2:])
        yield [*row[:2], *(f"{x:.2f}" for x in row[2:])]
    yield ["**Mean**", "", *(f"**{x:.2f}**" for x in np.mean(seen, axis=0))]


def main() -> None:
    ours, nbs = ["Blocks", "All aspects"], [f"NBS, t > {t}" for t in THRESHOLDS]
    tables: dict[str, tuple[Callable[..., Any], list[Any], list[str], int]] = {
        "classes": (
            class_row,
            CLASSES,
            ["Set", "Graphs", *ours, "Kernel, normalized", "Kernel"],
            300,
        ),
        "connectomes": (contrast_row, CONTRASTS, ["Study", "Graphs", *ours, *nbs], 150),
        "small": (contrast_row, SMALL_CONTRASTS, ["Study", "Graphs", *ours, *nbs, "tfnbs"], 200),
        "planted": (
            planted_row,
            list(itertools.product(CHANGES, KINDS_OF_CHANGE)),
            ["Change", "Size", "Blocks", "Blocks and edges", *nbs],
            100,
        ),
        "local": (
            local_row,
            [["Two groups"], ["A confounded covariate"], ["Pairs"]],
            [
                "Design",
                *(f"{x}: {y}" for x in ("Blocks", "Nodes", "Edges") for y in ("any", "share")),
            ],
            300,
        ),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=tables, default=list(tables))
    parser.add_argument("--replications", type=int)
    arguments = parser.parse_args()
    for name in arguments.only:
        row, cases, columns, count = tables[name]
        rows = in_parallel(row, [(*case, arguments.replications or count) for case in cases])
        print_table(name, columns, rows if name == "local" else with_mean(rows))


if __name__ == "__main__":
    main()
