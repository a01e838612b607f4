"""Graphs as files hold them. They reach a matrix without the cost of a NetworkX graph."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import networkx as nx
import numpy as np
import scipy.sparse as sp

from .._typing import Array

Graph: TypeAlias = "nx.Graph[Any]"

#: The graph attribute in which a graph read from a file remembers the repeats merged away.
MERGED_EDGES = "merged_parallel_edges"


@dataclass(frozen=True)
class EdgeList:
    """Edges as positions in ``nodes``. An edge may repeat."""

    nodes: Sequence[Hashable]
    sources: Array
    targets: Array
    edge_attributes: Mapping[str, Array] = field(default_factory=dict)
    node_attributes: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    directed: bool = False

    def to_networkx(self) -> Graph:
        graph: Graph = nx.DiGraph() if self.directed else nx.Graph()
        nodes = self.nodes
        graph.add_nodes_from(
            (node, {name: values[i] for name, values in self.node_attributes.items()})
            for i, node in enumerate(nodes)
        )
        columns = {name: values.tolist() for name, values in self.edge_attributes.items()}
        for i, (u, v) in enumerate(zip(self.sources.tolist(), self.targets.tolist(), strict=True)):
            merge_edge(graph, nodes[u], nodes[v], {name: x[i] for name, x in columns.items()})
        return graph


@dataclass(frozen=True)
class Matrix:
    """A square dense or sparse matrix, with the names of its rows if it has any."""

    values: Any
    nodes: Sequence[Hashable] | None = None

    def to_edge_list(self, *, directed: bool) -> EdgeList:
        entries = sp.coo_array(sp.csr_array(self.values, dtype=float, copy=True))
        entries.sum_duplicates()
        keep = (entries.data != 0) & (directed | (entries.row <= entries.col))
        nodes = range(entries.shape[0]) if self.nodes is None else self.nodes
        weights = {"weight": entries.data[keep]}
        return EdgeList(nodes, entries.row[keep], entries.col[keep], weights, directed=directed)


RawGraph: TypeAlias = "Graph | EdgeList | Matrix"


def merge_edge(graph: Graph, u: Hashable, v: Hashable, data: Mapping[str, Any]) -> None:
    """Add an edge. A repeat keeps the larger of each number, as ``threshold`` would judge it."""
    if not graph.has_edge(u, v):
        graph.add_edge(u, v)
    elif u != v:
        graph.graph[MERGED_EDGES] = graph.graph.get(MERGED_EDGES, 0) + 1
    kept = graph[u][v]
    for name, value in data.items():
        old = kept.setdefault(name, value)
        if isinstance(old, int | float) and isinstance(value, int | float) and old is not value:
            kept[name] = np.maximum(old, value).item()
