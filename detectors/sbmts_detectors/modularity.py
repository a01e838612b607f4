"""NetworkX's two methods that maximize modularity. They find assortative blocks only."""

import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import networkx as nx
import numpy as np

from sbmts_plugin import hookimpl

from ._options import parse
from ._types import Sparse


@dataclass(frozen=True)
class Options:
    resolution: float = 1.0  # above 1, it favours smaller communities


class Louvain:
    @hookimpl
    def sbmts_describe(self) -> str:
        return "NetworkX's Louvain method: assortative blocks, by their positive weights."

    @hookimpl
    def sbmts_detect_communities(
        self, matrix: Sparse, directed: bool, seed: int, options: Mapping[str, Any]
    ) -> list[set[int]]:
        method = partial(nx.community.louvain_communities, seed=seed)
        return _communities(method, matrix, directed, seed, parse(Options(), options))


class GreedyModularity:
    @hookimpl
    def sbmts_describe(self) -> str:
        return "NetworkX's greedy modularity: assortative blocks, by their positive weights."

    @hookimpl
    def sbmts_detect_communities(
        self, matrix: Sparse, directed: bool, k: int, options: Mapping[str, Any], seed: int = 1
    ) -> list[set[int]]:
        # Merged on by modularity, a sparse graph would end as one block and some isolated nodes.
        method = partial(nx.community.greedy_modularity_communities, cutoff=k)
        return _communities(method, matrix, directed, seed, parse(Options(), options))


def _communities(
    method: Callable[..., Any], matrix: Sparse, directed: bool, seed: int, options: Options
) -> list[set[int]]:
    """Number the nodes at random, since both methods break their ties by those numbers."""
    n = matrix.shape[0]
    edges = matrix.tocoo()
    digest = zlib.crc32(np.append(edges.row, edges.col).astype(np.int64).tobytes())
    numbers = np.random.default_rng([seed, digest]).permutation(n)
    graph: nx.Graph[int] = nx.DiGraph() if directed else nx.Graph()
    graph.add_nodes_from(range(n))
    rows = zip(
        numbers[edges.row].tolist(), numbers[edges.col].tolist(), edges.data.tolist(), strict=True
    )
    # Modularity is not defined for negative weights.
    graph.add_weighted_edges_from(sorted(row for row in rows if row[2] > 0))
    if not graph.size():
        return [set(graph)]
    nodes = np.argsort(numbers).tolist()
    found = method(graph, weight="weight", resolution=options.resolution)
    return [{nodes[number] for number in community} for community in found]
