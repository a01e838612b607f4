"""Compare power on COLLAB with a Weisfeiler-Lehman kernel's, and take the kernel apart."""

from collections.abc import Sequence
from typing import Any

import networkx as nx
import numpy as np
import scipy.sparse as sp
from common import LEVEL, collab, draw, generator_for, print_table, quiet_test

from sbmts_plugin import fit_sbm

PAIRS, GRAPHS, POOL, DRAWS, RESAMPLES = ((1, 3), (2, 3), (1, 2)), 10, 775, 1000, 999


def colour_counts(graphs: Sequence[Any], rounds: int, label: str | None = None) -> list[Any]:
    """Count each graph's colours: its degrees or labels, and then after each refinement."""
    colours: list[dict[Any, Any]] = [
        dict(G.nodes(data=label) if label else G.degree) for G in graphs
    ]
    counts = []
    for _ in range(rounds + 1):
        ids: dict[Any, int] = {}
        colours = [{v: ids.setdefault(x, len(ids)) for v, x in each.items()} for each in colours]
        places = np.transpose([(i, x) for i, each in enumerate(colours) for x in each.values()])
        counts.append(sp.csr_array((np.ones(places.shape[1]), tuple(places))))
        colours = [
            {v: (own[v], *sorted(map(own.get, G[v]))) for v in G}
            for G, own in zip(graphs, colours, strict=True)
        ]
    return counts


def cosines(*counts: Any) -> np.ndarray:
    products = sum((each @ each.T).toarray() for each in counts)
    return products / np.sqrt(np.outer(products.diagonal(), products.diagonal()))


def mmd_pvalue(kernel: np.ndarray, rng: np.random.Generator) -> float:
    signs = np.tile(np.repeat([1, -1], len(kernel) // 2), (RESAMPLES + 1, 1))
    signs[1:] = rng.permuted(signs[1:], axis=1)
    statistics = ((signs @ kernel) * signs).sum(axis=1)
    return float(np.mean(statistics >= statistics[0] - 1e-9))


def main() -> None:
    graphs = [G for label in (1, 2, 3) for G in collab(label, POOL)]
    degrees, *refined = colour_counts(graphs, 2)
    fits = {k: [fit_sbm(G, k, seed=0) for G in graphs] for k in (1, 2)}
    measures = {
        "Mean degree alone": np.log([2 * G.size() / len(G) for G in graphs]),
        "Density alone": [nx.density(G) for G in graphs],
        "Size alone": np.log(list(map(len, graphs))),
        "The larger block's share alone": [x.sizes.max() / x.sizes.sum() for x in fits[2]],
    }
    kernels = {
        "Weisfeiler-Lehman, two rounds": cosines(degrees, *refined),
        "Its degree histogram alone": cosines(degrees),
        "Its two rounds alone": cosines(*refined),
        **{name: np.outer(values, values) for name, values in measures.items()},
    }

    def pvalue(test: Any, rows: Sequence[int], rng: np.random.Generator) -> float:
        if test in kernels:
            return mmd_pvalue(kernels[test][np.ix_(rows, rows)], rng)
        chosen = [fits[test][i] for i in rows]
        return quiet_test(chosen[:GRAPHS], chosen[GRAPHS:], n_resamples=RESAMPLES, seed=rng).pvalue

    def power(test: Any, pair: tuple[int, int]) -> str:
        rng, pools = generator_for(pair), [range(POOL * (x - 1), POOL * x) for x in pair]
        problems = [[i for pool in pools for i in draw(pool, GRAPHS, rng)] for _ in range(DRAWS)]
        return f"{np.mean([pvalue(test, rows, rng) <= LEVEL for rows in problems]):.2f}"

    titles = {2: "The default, k = 2", 1: "The default, k = 1"} | {x: x for x in kernels}
    rows = ([title, *(power(test, pair) for pair in PAIRS)] for test, title in titles.items())
    print_table("COLLAB: power", ["Test", *(f"{a} v {b}" for a, b in PAIRS)], rows)


if __name__ == "__main__":
    main()
