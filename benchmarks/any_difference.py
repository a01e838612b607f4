"""Power, false alarms and speed of aspects="any", beside "all" and PolyGraph on the same draws."""

import argparse
from functools import partial
from typing import Any

import networkx as nx
import numpy as np
from common import (
    DATA,
    LEVEL,
    by_polygraph,
    class_fits,
    collab,
    draw,
    generator_for,
    in_parallel,
    peak_megabytes,
    percent,
    perturbed,
    planar_graph,
    planted,
    print_table,
    quiet_test,
    real_class,
    timed,
)

from sbmts_plugin import fit_sbm, read_tu, sbm_anova
from sbmts_plugin.generators import sbm_graph

CLASSES = {
    ("IMDB-BINARY", 0, 1): (10, 20),
    ("PROTEINS", 1, 2): (10, 20),
    ("MUTAG", -1, 1): (5, 8),
    ("COX2", -1, 1): (20, 40),
    ("AIDS", 0, 1): (4, 5),
    ("collab", 1, 2): (5, 8),
    ("collab", 1, 3): (5, 8),
    ("collab", 2, 3): (5, 8),
}
BASES = [("IMDB-BINARY", 0), ("PROTEINS", 1), ("MUTAG", 1), ("COX2", -1), ("collab", 1)]
PERTURBATIONS = {"deleted": 0.01, "added": 0.01, "moved": 0.01, "swapped": 0.01, "replaced": 0.15}
POOL = 120  # graphs of a class
METHODS = ["All", "Any", "PolyGraph"]


def powers(graphs: list[Any], draws: list[Any]) -> np.ndarray:
    """Return (methods, draws): whether each rejects."""
    fits = [fit_sbm(G, 2, aspects="any", seed=0) for G in graphs]
    pvalues = [
        [
            quiet_test(
                *([fits[i] for i in x] for x in both), aspects=aspects, n_resamples=499, seed=0
            ).pvalue
            for both in draws
        ]
        for aspects in ("all", "any")
    ]
    return np.array([*pvalues, by_polygraph("pvalues", graphs, draws)]) <= LEVEL


def class_rows(contrast: tuple[str, int, int], count: int) -> list[Any]:
    name, *labels = contrast
    first, second = (real_class(name, label)[:POOL] for label in labels)
    rng, sizes = generator_for("any", contrast), CLASSES[contrast]
    draws = [
        (rng.choice(len(first), n, False), len(first) + rng.choice(len(second), n, False))
        for n in sizes
        for _ in range(count)
    ]
    shares = powers(first + second, draws).reshape(len(METHODS), len(sizes), count).mean(axis=2)
    title = f"{name}, {labels[0]} v {labels[1]}"
    return [(f"{title}: {n} v {n}", own) for n, own in zip(sizes, shares.T, strict=True)]


def perturbation_rows(base: tuple[str, int], count: int) -> list[Any]:
    """The two groups of 20 never hold the same graph, perturbed or not."""
    rng = generator_for("any", base)
    if base[0] == "planar":
        graphs = [planar_graph(64, rng) for _ in range(POOL)]
    else:
        graphs = real_class(*base)[:POOL]
    size, draws = len(graphs), []
    for number, (how, share) in enumerate(PERTURBATIONS.items(), 1):
        graphs = graphs + [perturbed(G, how, share, rng) for G in graphs[:size]]
        for _ in range(count):
            picked = rng.choice(size, 40, replace=False)
            draws.append((picked[:20], number * size + picked[20:]))
    shares = powers(graphs, draws).reshape(len(METHODS), -1, count).mean(axis=2)
    return [(f"{base[0]}, {how}", own) for how, own in zip(PERTURBATIONS, shares.T, strict=True)]


def print_powers(title: str, row: Any, cases: Any, count: int) -> None:
    rows = [x for found in in_parallel(row, [(case, count) for case in cases]) for x in found]
    rows.append(("**Mean**", np.mean([shares for _, shares in rows], axis=0)))
    texts = [[name, *(f"{x:.2f}" for x in shares)] for name, shares in rows]
    print_table(title, ["Study", *METHODS], texts)


def by_formula(fits: list[Any], formula: str, rng: Any, **options: Any) -> Any:
    count = len(fits)
    sizes = np.log([fit.sizes.sum() for fit in fits])
    age = rng.normal(size=count) + (sizes - sizes.mean()) / sizes.std()  # which has an effect
    table = {
        "age": age,
        "group": np.where(age + rng.normal(0, 1.5, count) > 0, "a", "b"),
        "three": rng.choice(list("abc"), count),
        "number": rng.exponential(size=count),
        "person": np.arange(count) // 3,
        "visit": np.array(list("xyz"))[np.arange(count) % 3],
        "arm": np.where(np.arange(count) < 12, "a", "b"),
    }
    return quiet_test(fits, formula, table, test=sbm_anova, seed=rng, **options)[formula.split()[0]]


def split(fits: list[Any], first: int, second: int, rng: Any, **options: Any) -> Any:
    return quiet_test(fits[:first], fits[first : first + second], seed=rng, **options)


NULLS = {
    "10 against 10": partial(split, first=10, second=10),
    "5 against 40": partial(split, first=5, second=40),
    "12 pairs": partial(split, first=12, second=12, paired=True),
    "Three groups": partial(by_formula, formula="three"),
    "A skewed number": partial(by_formula, formula="number"),
    "A group confounded with a covariate": partial(by_formula, formula="group + age"),
    "Three visits of 15 subjects": partial(by_formula, formula="visit", subject="person"),
    "4 subjects against 11": partial(by_formula, formula="arm", subject="person"),
}


def null_row(name: str, count: int) -> list[str]:
    rng, outcomes = generator_for("any", name), []
    for i in range(count):
        fits = draw(class_fits(*BASES[i % len(BASES)], "any"), 45, rng)
        result = NULLS[name](fits, rng=rng, aspects="any", n_resamples=199)
        marks = [result.to_frame(x)["pvalue_adjusted"].min() for x in ("structure", "proportions")]
        outcomes.append(np.array([result.pvalue, *marks]) <= LEVEL)
    return [name, *map(percent, np.transpose(outcomes))]


PROPORTIONS = {
    "50/50 against 70/30": ((60, [0.5, 0.5]), (60, [0.7, 0.3])),
    "Two blocks against four": ((100, [0.5] * 2), (100, [0.25] * 4)),
    "No difference, 60 against 200 nodes": ((60, [0.6, 0.4]), (200, [0.6, 0.4])),
}


def proportion_row(name: str, count: int) -> list[str]:
    rng, outcomes = generator_for("any", name), []
    for _ in range(count):
        groups = [
            [sbm_graph(n, planted(len(shares)), shares, seed=rng, sparse=True) for _ in range(10)]
            for n, shares in PROPORTIONS[name]
        ]
        test = partial(quiet_test, *groups, aspects="proportions", n_resamples=499, seed=rng)
        outcomes.append([test(k).pvalue <= LEVEL for k in (None, 2)])
    return [name, *map(percent, np.transpose(outcomes))]


MANY = """
import networkx as nx
from sbmts_plugin import sbm_two_sample_test
graphs = [nx.to_scipy_sparse_array(nx.gnm_random_graph(20, 40, seed=i)) for i in range({count})]
sbm_two_sample_test(graphs[::2], graphs[1::2], aspects="structure", n_resamples=999)
"""


def speed_rows() -> Any:
    def seconds(graphs: list[Any], aspects: str) -> float:
        return timed(partial(quiet_test, graphs[::2], graphs[1::2], aspects=aspects, seed=0), 3)[0]

    molecules = [G for graphs in read_tu(DATA / "tu" / "AIDS.zip").values() for G in graphs][:1000]
    casts = [G for label in (1, 2, 3) for G in collab(label, 100)]
    hubs = [nx.barabasi_albert_graph(20_000, 3, seed=i) for i in range(10)]
    for name, graphs in {
        "1,000 molecules": molecules,
        "300 graphs of collab": casts,
        "10 graphs of 20,000 nodes with hubs": hubs,
    }.items():
        for form, own in (
            ("NetworkX", graphs),
            ("SciPy", list(map(nx.to_scipy_sparse_array, graphs))),
        ):
            yield (
                f"{name}, in {form}: over all",
                f"{seconds(own, 'any') / seconds(own, 'all'):.1f} x",
            )
    ratio = by_polygraph("seconds", casts) / seconds(casts, "any")
    yield "collab: times as fast as PolyGraph's descriptors alone", f"{ratio:.1f} x"
    few, many = (peak_megabytes(MANY.format(count=count)) for count in (5000, 20_000))
    yield "Peak memory for 20,000 graphs over that for 5,000", f"{many / few:.1f} x"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    tables = ["classes", "perturbations", "nulls", "proportions", "speed"]
    parser.add_argument("--only", nargs="+", choices=tables, default=tables)
    parser.add_argument("--replications", type=int, default=100)
    only, count = vars(parser.parse_args()).values()
    if "classes" in only:
        print_powers("classes", class_rows, CLASSES, count)
    if "perturbations" in only:
        print_powers("perturbations", perturbation_rows, [*BASES, ("planar", 0)], count)
    if "nulls" in only:
        rows = in_parallel(null_row, [(name, 4 * count) for name in NULLS])
        print_table("nulls", ["Design", "Overall", "Any part", "Any proportion"], rows)
    if "proportions" in only:
        rows = in_parallel(proportion_row, [(name, count) for name in PROPORTIONS])
        print_table("proportions", ["Study", "k = 1 to 4", "k = 2"], rows)
    if "speed" in only:
        print_table("speed", ["Work", "Figure"], speed_rows())
