"""Count false alarms in hard designs. Each design is a function that draws one null study."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from common import (
    LEVEL,
    children,
    generator_for,
    large_graphs,
    percent,
    planted,
    print_tables,
    quiet_test,
    symmetric,
    true_fit,
)
from connectomes import connectomes

from sbmts_plugin import AnovaResult, sbm_anova
from sbmts_plugin.generators import sbm_graph

Rng = np.random.Generator


def unequal_sizes(rng: Rng, k: int, sizes: tuple[int, int], spread: float) -> Any:
    """Draw 20 graphs of each size, with interchangeable blocks. Each graph's B varies by spread."""

    def fit(n: int) -> Any:
        return true_fit(n, planted(k) + symmetric(rng.normal(0, spread, (k, k))).clip(-0.09), rng)

    samples = ([fit(n) for _ in range(20)] for n in sizes)
    return quiet_test(*samples, n_resamples=199, seed=rng)


INTERCHANGEABLE: dict[str, Callable[[Rng], Any]] = {
    f"k = {k}, {sizes[0]} v {sizes[1]} nodes, spread {spread}": partial(
        unequal_sizes, k=k, sizes=sizes, spread=spread
    )
    for k in (2, 3, 4)
    for sizes in ((100, 400), (30, 120))
    for spread in (0, 0.03)
}


def of_edges(scans: np.ndarray, x: Any, rng: Rng, **options: Any) -> Any:
    first, second = scans[x == 1], scans[x == 0]
    options = {"aspects": "edges", "weight": True, "n_resamples": 199, "seed": rng} | options
    return quiet_test(first, second, **options)


def real_scans(rng: Rng, counts: tuple[int, int], nodes: int = 40) -> tuple[np.ndarray, Any]:
    pool = connectomes("cobre").scans[:, :nodes, :nodes]
    return pool[rng.choice(len(pool), sum(counts), replace=False)], np.repeat([1, 0], counts)


def mirrored(stack: np.ndarray) -> np.ndarray:
    return np.triu(stack, 1) + np.triu(stack, 1).transpose(0, 2, 1)


def added_noise(rng: Rng, counts: tuple[int, int]) -> Any:
    scans, x = real_scans(rng, counts)
    scans[x == 1] += mirrored(rng.normal(0, 0.25, scans[x == 1].shape))
    return of_edges(scans, x, rng)


def own_signal(rng: Rng) -> Any:
    scans, x = real_scans(rng, (80, 20))
    scans[x == 1] += rng.normal(0, 0.3, (80, 1, 1))
    return of_edges(scans, x, rng)


def noisier(rng: Rng, counts: tuple[int, int], share: float = 1) -> Any:
    """The first group has twice the noise, in a share of the edges."""
    (scans, x), mean = real_scans(rng, counts), connectomes("cobre").scans[:, :40, :40].mean(axis=0)
    scans[x == 1] += (scans[x == 1] - mean) * symmetric(rng.random(mean.shape) < share)
    return of_edges(scans, x, rng)


def more_gaps(rng: Rng) -> Any:
    scans, x = real_scans(rng, (10, 30))
    for scan in scans[:10]:
        gone = rng.random(len(scan)) < 0.25
        scan[gone] = scan[:, gone] = np.nan
    return of_edges(scans, x, rng)


def dispersed_counts(rng: Rng, counts: tuple[int, int], shapes: tuple[float, float]) -> Any:
    """Negative binomial counts with equal means."""
    means, shape = rng.gamma(1, 1, (30, 30)), np.repeat(shapes, counts)[:, None, None]
    scans = mirrored(rng.poisson(rng.gamma(shape, means / shape)) * 1.0)
    return of_edges(scans, np.repeat([1, 0], counts), rng)


def random_children(rng: Rng) -> Any:
    scans, table, _ = children()
    who, nodes = table["BIDS.ID"].factorize()[0], rng.choice(264, 40, replace=False)
    data = {"id": who, "x": (rng.permutation(who.max() + 1) < 20)[who]}
    options = {"aspects": "edges", "threshold": 0.4, "n_resamples": 199, "seed": rng}
    part = scans[:, nodes][:, :, nodes]
    return quiet_test(part, "x", data, test=sbm_anova, subject="id", **options)


def with_formula(rng: Rng, kind: str) -> Any:
    (scans, x), subject = real_scans(rng, (8, 30)), None
    others, mean = real_scans(rng, (38, 0))[0], connectomes("cobre").scans[:, :40, :40].mean(axis=0)
    data = {"x": x}
    if kind == "skewed":
        data["x"] = rng.lognormal(0, 0.7, x.size)
        scans = mean + (scans - mean) * np.sqrt(data["x"])[:, None, None]
    elif kind == "confounded":
        data["age"] = rng.normal(x)
        scans += 0.3 * data["age"][:, None, None] * (others[0] - mean)
    elif kind == "covariates":
        data |= {name: rng.normal(size=x.size) for name in "abcdef"}
    else:
        who, subject = np.arange(x.size) // 2, "id"
        data = {"id": who, "x": (np.arange(x.size) if kind == "pairs" else who) % 2}
        scans += (others - mean)[who]
    options = {"aspects": "edges", "weight": True, "n_resamples": 199, "seed": rng}
    formula = " + ".join(name for name in data if name != "id")
    return quiet_test(scans, formula, data, test=sbm_anova, subject=subject, **options)


EDGES: dict[str, Callable[[Rng], Any]] = {
    "8 against 30": lambda rng: of_edges(*real_scans(rng, (8, 30)), rng),
    "8 against 30, edges of 0 or 1": lambda rng: of_edges(
        *real_scans(rng, (8, 30)), rng, threshold=0.6
    ),
    "20 of 100 have independent noise added": partial(added_noise, counts=(20, 80)),
    "80 of 100 have a signal of their own in all edges": own_signal,
    "8 of 38 have twice the noise": partial(noisier, counts=(8, 30)),
    "15 of 30 have twice the noise": partial(noisier, counts=(15, 15)),
    "8 of 38 have twice the noise in a third of the edges": partial(
        noisier, counts=(8, 30), share=1 / 3
    ),
    "10 of 40 lack a quarter of their nodes": more_gaps,
    "Counts, more dispersed in 15 of 30": partial(
        dispersed_counts, counts=(15, 15), shapes=(0.5, 5)
    ),
    "Counts, more dispersed in 8 of 38": partial(dispersed_counts, counts=(8, 30), shapes=(1, 5)),
    "Noise grows with a skewed term": partial(with_formula, kind="skewed"),
    "A confounded covariate": partial(with_formula, kind="confounded"),
    "Six covariates": partial(with_formula, kind="covariates"),
    "Repeated scans": partial(with_formula, kind="repeated"),
    "Pairs": partial(with_formula, kind="pairs"),
    "20 against 69 children, repeated scans, edges of 0 or 1": random_children,
}


def one_against_one(rng: Rng, k: Any, draw: Callable[[Rng], Any], **options: Any) -> Any:
    return quiet_test(draw(rng), draw(rng), k, n_resamples=99, seed=rng, **options)


def two_blocks(
    rng: Rng, n: int = 200, inside: float = 0.3, between: float = 0.1, **options: Any
) -> Any:
    B = [[inside, between], [between, inside]]
    return sbm_graph(n, B, [0.4, 0.6], seed=rng, sparse=True, **options)


def with_hubs(rng: Rng, weighted: bool = False, directed: bool = False) -> np.ndarray:
    blocks, degrees = rng.integers(2, size=200), 1 + rng.pareto(3, 200)
    means = np.outer(degrees, degrees) * np.where(blocks[:, None] == blocks, 0.1, 0.03)
    values = rng.poisson(means) * 1.0 if weighted else 1.0 * (rng.random(means.shape) < means)
    return values if directed else symmetric(values)


def halves(rng: Rng, name: str, k: Any, weight: bool = False) -> Any:
    pool = large_graphs(name)
    whole = pool[rng.integers(len(pool))]
    whole = whole if weight else 1.0 * (whole > 0)
    parts = (whole[np.ix_(x, x)] for x in np.array_split(rng.permutation(len(whole)), 2))
    return quiet_test(*parts, k, weight=weight or None, n_resamples=99, seed=rng)


SEVERAL = range(1, 5)
PAIRS: dict[str, Callable[[Rng], Any]] = {
    "Two blocks, k = 2": partial(one_against_one, k=2, draw=two_blocks),
    "Two blocks, k = 3": partial(one_against_one, k=3, draw=two_blocks),
    "Two blocks, k = 1 to 4": partial(one_against_one, k=SEVERAL, draw=two_blocks),
    "Two blocks, directed, k = 3": partial(
        one_against_one, k=3, draw=partial(two_blocks, directed=True), directed=True
    ),
    "Near the limit of detection, k = 2": partial(
        one_against_one, k=2, draw=partial(two_blocks, inside=0.12, between=0.06)
    ),
    "Hubs, k = 2": partial(one_against_one, k=2, draw=with_hubs),
    "Hubs, k = 2, density adjustment": partial(
        one_against_one, k=2, draw=with_hubs, density_adjustment=True
    ),
    "Hubs, weighted and directed, k = 2": partial(
        one_against_one,
        k=2,
        draw=partial(with_hubs, weighted=True, directed=True),
        weight=True,
        directed=True,
    ),
    **{
        f"Halves of a {name} graph, k = {k}": partial(halves, name=name, k=k)
        for name in ("COLLAB", "Game of Thrones")
        for k in (1, 2, 3)
    },
    "Halves of a Game of Thrones graph, weighted, k = 3": partial(
        halves, name="Game of Thrones", k=3, weight=True
    ),
}


def subsampled(rng: Rng, counts: tuple[int, int]) -> Any:
    B = [[0.5, 0.1], [0.1, 0.3]]
    small, large = (
        [sbm_graph(n, B, seed=rng, sparse=True) for _ in range(count)]
        for n, count in zip((20, 80), counts, strict=True)
    )
    return quiet_test(small, large, 1, match_sizes=True, n_resamples=199, seed=rng)


def with_nodes_as_a_term(rng: Rng, second: tuple[int, int]) -> Any:
    sizes = np.append(rng.integers(30, 60, 15), rng.integers(*second, 15))
    graphs = [sbm_graph(n, [[0.15]], seed=rng, sparse=True) for n in sizes]
    data = {"x": np.repeat(["a", "b"], 15), "nodes": sizes}
    options = {"aspects": "measures", "n_resamples": 199, "seed": rng}
    return quiet_test(graphs, "x + nodes", data, test=sbm_anova, **options)


OTHERS: dict[str, Callable[[Rng], Any]] = {
    **{
        f"match_sizes, {a} small graphs against {b} large": partial(subsampled, counts=(a, b))
        for a, b in ((10, 10), (5, 20), (20, 5))
    },
    **{
        f"Nodes as a term, 30 to 60 against {a} to {b}": partial(
            with_nodes_as_a_term, second=(a, b)
        )
        for a, b in ((30, 60), (40, 80), (80, 140))
    },
}


def tested_term(result: Any) -> Any:
    return result["x"] if isinstance(result, AnovaResult) else result


def block_row(designs: dict[str, Callable[[Rng], Any]], name: str, count: int) -> list[str]:
    results = draws(designs, name, count)
    tests = map(tested_term, results)
    pvalues = [[each.pvalue, each.block_pvalues.min()] for each in tests]
    return [name, *with_and_without_warnings(pvalues, results)]


def edge_pvalues(result: Any) -> list[float]:
    """Return the overall p-value, and the least of any node and of any edge."""
    test = tested_term(result)
    return [test.pvalue, *(test.to_frame(x)["pvalue_adjusted"].min() for x in ("nodes", "edges"))]


def with_and_without_warnings(pvalues: Any, results: list[Any]) -> list[str]:
    """Give each column's false alarms that come with no warning, and in brackets all of them."""
    alarms, warned = np.array(pvalues) <= LEVEL, np.array([bool(x.warnings) for x in results])
    return [*(f"{percent(x & ~warned)} ({percent(x)})" for x in alarms.T), percent(warned)]


def edge_row(name: str, count: int) -> list[str]:
    results = draws(EDGES, name, count)
    return [name, *with_and_without_warnings(list(map(edge_pvalues, results)), results)]


def draws(designs: dict[str, Callable[[Rng], Any]], name: str, count: int) -> list[Any]:
    rng = generator_for("nulls", name)
    return [designs[name](rng) for _ in range(count)]


def interchangeable_row(name: str, count: int) -> list[str]:
    results = draws(INTERCHANGEABLE, name, count)
    return [
        name,
        percent(each.pvalue <= LEVEL for each in results),
        percent(each.block_pvalues.min() <= LEVEL for each in results),
    ]


TABLES = {
    "interchangeable": (interchangeable_row, INTERCHANGEABLE, ["Design", "Overall", "Any pair"]),
    "pairs": (partial(block_row, PAIRS), PAIRS, ["Design", "Overall", "Any pair", "Warned"]),
    "others": (partial(block_row, OTHERS), OTHERS, ["Design", "Overall", "Any pair", "Warned"]),
    "edges": (edge_row, EDGES, ["Design", "Overall", "Any node", "Any edge", "Warned"]),
}

if __name__ == "__main__":
    print_tables(__doc__, TABLES, 400)
