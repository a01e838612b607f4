"""The fixed cases of the sweep: nulls and alternatives in graphs with no common nodes.

Each case draws two samples and says how to test them. `python benchmarks/sweep.py --cases` runs
them all.
"""

import warnings
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import networkx as nx
import numpy as np
from common import DATA, LEVEL, draw, generator_for, percent, quiet_test

from sbmts_plugin import estimate_k, read_tu
from sbmts_plugin.generators import sbm_graph

Study = tuple[list[Any], list[Any], dict[str, Any]]
Rng = np.random.Generator


def planted(within: Any, between: float) -> np.ndarray:
    return between + np.diag(np.asarray(within) - between)


def with_attribute(rng: Rng, counts: Any, nodes: Any, degrees: Any, values: Any) -> Study:
    def graph(n: int, degree: float) -> Any:
        G = nx.gnp_random_graph(n, degree / (n - 1), seed=int(rng.integers(2**31)))
        nx.set_node_attributes(G, dict(enumerate(values(rng, n).tolist())), "x")
        return G

    first, second = (
        [graph(n, degree) for _ in range(count)]
        for count, n, degree in zip(counts, nodes, degrees, strict=True)
    )
    return first, second, {"node_attr": "x", "k": 1, "only": "measures"}


def labels(count: int, decay: float = 1.0) -> Callable[[Rng, int], np.ndarray]:
    shares = decay ** np.arange(count)
    names = [f"label {i}" for i in range(count)]
    return lambda rng, n: rng.choice(names, n, p=shares / shares.sum())


def three_blocks(rng: Rng, **options: Any) -> Study:
    B = planted([0.5, 0.45, 0.4], 0.05)
    return [sbm_graph(150, B, seed=rng)], [sbm_graph(150, B, seed=rng)], options


def narrow_webs(rng: Rng, plants: int, k: int) -> Study:
    def web() -> np.ndarray:
        chances = 0.2 * np.outer(rng.lognormal(0, 0.7, plants), rng.lognormal(0, 0.7, 100))
        return 1.0 * (rng.random(chances.shape) < chances)

    return [web()], [web()], {"k": k, "bipartite": True, "method": "jackknife"}


@cache
def molecules() -> list[Any]:
    return read_tu(DATA / "tu" / "COX2.zip")[-1]


def shuffled(G: Any, rng: Rng) -> Any:
    H = nx.empty_graph(len(G))
    number = dict(zip(G, rng.permutation(len(G)).tolist(), strict=True))
    H.add_edges_from(sorted((number[u], number[v]) for u, v in G.edges))
    return H


def node_order(rng: Rng, detector: Any) -> Study:
    if detector == "agglomerative":
        from sklearn.cluster import AgglomerativeClustering

        detector = AgglomerativeClustering()
    graphs = draw(molecules(), 100, rng)
    return graphs[:50], [shuffled(G, rng) for G in graphs[50:]], {"k": 3, "detector": detector}


def own_function(G: Any, k: int) -> Any:
    return nx.community.greedy_modularity_communities(G, cutoff=k, best_n=k)


def respelled_sides(rng: Rng) -> Study:
    def web(names: tuple[str, str]) -> Any:
        G = nx.bipartite.random_graph(12, 30, 0.3, seed=int(rng.integers(2**31)))
        nx.set_node_attributes(G, {x: names[side] for x, side in G.nodes(data="bipartite")}, "kind")
        return G

    first = [web(("plant", "pollinator")) for _ in range(8)]
    second = [web(("Plant", "Animal")) for _ in range(8)]
    return first, second, {"k": 2, "bipartite": "kind", "aspects": "all"}


def unequal_spread(rng: Rng, counts: tuple[int, int]) -> Study:
    def graph(spread: float) -> Any:
        noise = np.triu(rng.normal(0, spread, (2, 2)))
        B = planted([0.4, 0.4], 0.1) + noise + np.triu(noise, 1).T
        return sbm_graph(100, B.clip(0.001), seed=rng, sparse=True)

    return (
        [graph(0.01) for _ in range(counts[0])],
        [graph(0.05) for _ in range(counts[1])],
        {"k": 2},
    )


def unequal_blocks(rng: Rng, within: float, share: float, nodes: int, **options: Any) -> Study:
    B = planted([within] * 2, 0.1)
    first, second = (
        [sbm_graph(nodes, B, [x, 1 - x], seed=rng, sparse=True) for _ in range(10)]
        for x in (0.5, share)
    )
    return first, second, options


def two_against_four(rng: Rng, own: bool) -> Study:
    first, second = (
        [sbm_graph(80, planted([0.5] * k, 0.05), seed=rng) for _ in range(10)] for k in (2, 4)
    )
    if own:
        blocks = [dict(G.nodes(data="block")) for G in first + second]
        return first, second, {"partition": blocks}
    return first, second, {"k": 4, "detector": "louvain"}


def communities_against_none(rng: Rng) -> Study:
    first = [sbm_graph(90, planted([0.4] * 3, 0.05), seed=rng) for _ in range(10)]
    second = [sbm_graph(90, [[1 / 6]], seed=rng) for _ in range(10)]
    return first, second, {"k": estimate_k(first + second)}


def split_blocks(rng: Rng, factor: float) -> Study:
    """Each of two blocks comes cut into a random number of parts, as graph-tool often cuts them."""
    first, second = (
        [sbm_graph(80, planted([0.3] * 2, x), seed=rng) for _ in range(8)]
        for x in (0.03, 0.03 * factor)
    )
    parts = [
        {node: 10 * block + int(rng.integers(count)) for node, block in G.nodes(data="block")}
        for G, count in zip(first + second, rng.integers(1, 6, 16), strict=True)
    ]
    return first, second, {"partition": parts}


def attribute_case(nodes: Any, values: Any, degrees: Any = (5, 5), counts: Any = (20, 20)) -> Any:
    return partial(with_attribute, counts=counts, nodes=nodes, degrees=degrees, values=values)


NULLS = {
    "10 labels, 20 against 60 nodes": attribute_case((20, 60), labels(10)),
    "20 labels, 30 against 60 nodes": attribute_case((30, 60), labels(20)),
    "Rare labels, 20 against 200 nodes": attribute_case((20, 200), labels(8, 0.5)),
    "10 labels, 8 small against 32 large graphs": attribute_case(
        (20, 60), labels(10), counts=(8, 32)
    ),
    "10 labels, mean degrees 3 against 15": attribute_case((40, 40), labels(10), (3, 15)),
    "2 labels, 10 against 60 nodes": attribute_case((10, 60), labels(2), counts=(50, 50)),
    "A number, 10 against 60 nodes": attribute_case(
        (10, 60), lambda rng, n: rng.normal(size=n), counts=(50, 50)
    ),
    "A skewed number, 10 against 60 nodes": attribute_case(
        (10, 60), lambda rng, n: rng.exponential(size=n)
    ),
    "One against one, three blocks, k = 2": partial(three_blocks, k=2),
    "One against one, three blocks, k = 1 to 4": three_blocks,
    "One against one, webs of 8 x 100, k = 1": partial(narrow_webs, plants=8, k=1),
    "One against one, webs of 8 x 100, k = 2": partial(narrow_webs, plants=8, k=2),
    "One against one, webs of 5 x 100, k = 2": partial(narrow_webs, plants=5, k=2),
    "Shuffled molecules, greedy-modularity": partial(node_order, detector="greedy-modularity"),
    "Shuffled molecules, NetworkX's function": partial(
        node_order, detector=nx.community.greedy_modularity_communities
    ),
    "Shuffled molecules, AgglomerativeClustering": partial(node_order, detector="agglomerative"),
    "Shuffled molecules, a user's function": partial(node_order, detector=own_function),
    "Sides in two spellings": respelled_sides,
    "B varies by 0.01 against 0.05, 20 graphs each": partial(unequal_spread, counts=(20, 20)),
    "B varies by 0.01 against 0.05, 30 against 10": partial(unequal_spread, counts=(30, 10)),
    "Blocks of 50/50 against 70/30, k = 1 to 4": partial(
        unequal_blocks, within=0.4, share=0.7, nodes=100
    ),
    "Blocks of 50/50 against 70/30, k = 2": partial(
        unequal_blocks, within=0.4, share=0.7, nodes=100, k=2
    ),
    "Weak blocks of 50/50 against 85/15, k = 2": partial(
        unequal_blocks, within=0.3, share=0.85, nodes=100, k=2
    ),
    "Weak blocks of 50/50 against 85/15, 60 nodes": partial(
        unequal_blocks, within=0.3, share=0.85, nodes=60, k=2
    ),
    "Weak blocks of 50/50 against 85/15, 200 nodes": partial(
        unequal_blocks, within=0.3, share=0.85, nodes=200, k=2
    ),
    "Own partitions that cut two blocks into 2 to 10": partial(split_blocks, factor=1),
}
ALTERNATIVES = {
    "The same, with twice the density between blocks": partial(split_blocks, factor=2),
    "Own partitions of 2 against 4 communities": partial(two_against_four, own=True),
    "Louvain at k = 4, 2 against 4 communities": partial(two_against_four, own=False),
    "3 communities against none, at estimate_k": communities_against_none,
}
COLUMNS = ["Case", "Rejects", "Warned", "Rejects unwarned", "Marks a row unwarned"]


def row(name: str, count: int) -> list[str]:
    warnings.filterwarnings("ignore", ".*looks suspiciously like")  # SciPy, of adjacency matrices
    rng, outcomes = generator_for("unmatched", name), []
    for _ in range(count):
        first, second, options = (NULLS | ALTERNATIVES)[name](rng)
        only = options.pop("only", None)
        resamples = None if len(first) == 1 else 499
        result = quiet_test(first, second, n_resamples=resamples, seed=rng, **options)
        pvalue = result.pvalue_by_aspect[only] if only else result.pvalue
        shown = "labels" if only and "labels" in result.to_dict()["tables"] else only or "blocks"
        marks = (result.to_frame(shown)["pvalue_adjusted"] <= LEVEL).any()
        outcomes.append((pvalue <= LEVEL, marks, bool(result.warnings)))
    rejects, marks, warned = np.array(outcomes).T
    return [name, *map(percent, (rejects, warned, rejects & ~warned, marks & ~warned))]
