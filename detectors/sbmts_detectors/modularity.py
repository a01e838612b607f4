"""NetworkX's two methods that maximize modularity. They find assortative blocks only."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import networkx as nx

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
    ) -> Any:
        graph, resolution = _positive_part(matrix, directed), parse(Options(), options).resolution
        if not graph.size():
            return [set(graph)]
        return nx.community.louvain_communities(graph, resolution=resolution, seed=seed)


class GreedyModularity:
    @hookimpl
    def sbmts_describe(self) -> str:
        return "NetworkX's greedy modularity: assortative blocks, by their positive weights."

    @hookimpl
    def sbmts_detect_communities(
        self, matrix: Sparse, directed: bool, k: int, options: Mapping[str, Any]
    ) -> Any:
        graph, resolution = _positive_part(matrix, directed), parse(Options(), options).resolution
        if not graph.size():
            return [set(graph)]
        # Merged on by modularity, a sparse graph would end as one block and some isolated nodes.
        return nx.community.greedy_modularity_communities(graph, "weight", resolution, cutoff=k)


def _positive_part(matrix: Sparse, directed: bool) -> "nx.Graph[int]":
    """Modularity is not defined for negative weights."""
    graph: nx.Graph[int] = nx.DiGraph() if directed else nx.Graph()
    graph.add_nodes_from(range(matrix.shape[0]))
    edges = matrix.tocoo()
    rows = zip(edges.row.tolist(), edges.col.tolist(), edges.data.tolist(), strict=True)
    graph.add_weighted_edges_from(row for row in rows if row[2] > 0)
    return graph
