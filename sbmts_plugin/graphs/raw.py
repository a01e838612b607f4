"""Graphs as files hold them. They reach a matrix without the cost of a NetworkX graph."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import networkx as nx
import numpy as np
import scipy.sparse as sp

from .._messages import Diagnostic
from .._typing import Array

Graph: TypeAlias = "nx.Graph[Any]"

# What a NetworkX graph remembers of its file. All are scalars, which any format can save.
#: Graph attribute: how many repeats of edges were merged away.
MERGED_EDGES = "merged_parallel_edges"
#: Graph attribute: the edge attributes, with commas between, that differed between directions.
TWO_WAY_WEIGHTS = "two_way_weights"
#: Graph attribute: the rows, with commas between, that were dropped as not measured.
UNMEASURED_ROWS = "unmeasured_rows"
#: Graph attribute: true if the nodes are only the row numbers of a matrix without labels.
ROW_NUMBERS = "nodes_are_row_numbers"
#: Graph attribute: true if the nodes are in the order in which a list of edges first had them.
FROM_EDGE_LIST = "from_edge_list"
#: Graph attribute: how a file's two directions became one weight; see `Merge`.
MERGE = "merged_directions"
#: Ends an edge attribute: the sum of a merged edge's repeats, over the heaviest, which it kept.
REPEATS = "_repeats"


@dataclass(frozen=True)
class EdgeList:
    """Edges as positions in ``nodes``. An edge may repeat."""

    nodes: Sequence[Hashable]
    sources: Array
    targets: Array
    edge_attributes: Mapping[Any, Array] = field(default_factory=dict)
    node_attributes: Mapping[Any, Sequence[Any]] = field(default_factory=dict)
    directed: bool | None = None  # None where the file does not say
    gaps: Array | None = None  # the rows that only say that two nodes are not linked
    attributes: Mapping[str, Any] = field(default_factory=dict)  # of the graph
    ordered: bool = False  # whether the order of the nodes means more than that of the edges
    layout: str = "an edge list"
    diagnostic: Diagnostic | None = None  # of how it was read


@dataclass(frozen=True)
class Matrix:
    """A square dense or sparse matrix, with the names of its rows if it has any."""

    values: Any
    nodes: Sequence[Hashable] | None = None
    attributes: Mapping[str, Any] = field(default_factory=dict)  # of the graph
    node_attributes: Mapping[Any, Sequence[Any]] = field(default_factory=dict)
    layout: str = "a matrix"
    diagnostic: Diagnostic | None = None  # of how it was read

    def to_edge_list(self, *, directed: bool) -> EdgeList:
        """Return the nonzero entries as edges. Unless ``directed``, only the upper triangle's."""
        entries = sp.coo_array(sp.csr_array(self.values, dtype=float, copy=True))
        entries.sum_duplicates()
        keep = (entries.data != 0) & (directed | (entries.row <= entries.col))
        return EdgeList(
            range(entries.shape[0]) if self.nodes is None else self.nodes,
            entries.row[keep],
            entries.col[keep],
            {"weight": entries.data[keep]},
            self.node_attributes,
            directed,
            attributes=self.attributes,
            ordered=True,
            layout="a matrix",
        )


RawGraph: TypeAlias = "Graph | EdgeList | Matrix"


def edge_list_of(graph: Graph) -> EdgeList:
    """List a NetworkX graph's edges, parallel ones too. A missing value is None."""
    position = {node: i for i, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    ends = np.array([(position[u], position[v]) for u, v, _ in edges], dtype=int).reshape(-1, 2)
    names = dict.fromkeys(name for *_, data in edges for name in data)
    columns = {
        name: np.fromiter((data.get(name) for *_, data in edges), object, len(edges))
        for name in names
    }
    return EdgeList(list(graph), ends[:, 0], ends[:, 1], columns, directed=graph.is_directed())
