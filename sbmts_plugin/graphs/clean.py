"""Turn one graph of any kind into a clean matrix."""

import itertools
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import networkx as nx
import numpy as np
import scipy.sparse as sp

from .._diagnostics import Diagnostic
from .._errors import DirectedGraphError, InputError
from .._typing import Array, Sparse
from .adjacency import Edges
from .atlas import Atlas, NodeList, counting
from .bipartite import SIDE, from_biadjacency, has_sides, with_sides
from .foreign import foreign_edge_list, is_foreign
from .from_networkx import networkx_edges
from .labels import Labels, attribute_labels
from .lists import listed_edges
from .matrices import check_matrix, matrix_edges, suspected_codes, without_gaps
from .options import Cleaning
from .own import OWN_PARTITIONS, own_labels, with_own
from .raw import FROM_EDGE_LIST, ROW_NUMBERS, UNMEASURED_ROWS, EdgeList, Graph, Matrix

LOOKS_BIPARTITE = "looks_bipartite"


@dataclass(frozen=True)
class CleanGraph:
    name: str  # how errors refer to it
    edges: Edges
    nodes: Sequence[Hashable]  # empty unless they were asked for
    unnamed_size: int | None = None  # the rows of a matrix without labels, measured or not
    labels: Labels | None = None  # from the partition
    attributes: tuple[Mapping[str, Any], Sequence[Mapping[str, Any]]] | None = None  # own, nodes'
    aliases: Sequence[Hashable] | None = None  # see `NodeList`
    layout: str = "a graph"
    rows: Array | None = None  # the nodes' in a matrix, measured or not
    diagnostics: tuple[Diagnostic, ...] = ()  # of how it was read and labelled
    weight_name: Hashable = "weight"  # a user's function may look for the weights under it
    node_names: Sequence[Any] = ()  # for figures; any process can take them, unlike the nodes
    checksum: int = 0  # of its edges as they came
    lists_isolated: bool = True  # an edge list does not
    is_part: bool = False  # of a larger graph

    @property
    def adjacency(self) -> Sparse:
        return self.edges.adjacency

    def undirected_adjacency(self, user: str) -> Sparse:
        """Return the adjacency matrix, unless that would drop directions in silence."""
        if self.edges.directed:
            raise DirectedGraphError(
                f"{self.name}: the graph is directed, and {user} is for undirected graphs. "
                "Symmetrize it with G.to_undirected(); for a file, use undirected=True "
                "(--undirected)."
            )
        return self.adjacency

    def among(self, kept: Array) -> Self:
        """Keep the nodes at some positions, given in rising order."""
        rows, labels, attributes = kept.tolist(), self.labels, self.attributes
        return replace(
            self,
            edges=self.edges.among(kept),
            is_part=True,
            nodes=[self.nodes[i] for i in rows] if self.nodes else (),
            node_names=[self.node_names[i] for i in rows] if self.node_names else (),
            aliases=self.aliases and [self.aliases[i] for i in rows],
            rows=None if self.rows is None else self.rows[kept],
            labels=labels and labels.among(kept),
            attributes=attributes and (attributes[0], [attributes[1][i] for i in rows]),
        )

    def to_networkx(self) -> Graph:
        """Return a new graph with the original nodes and their data, and the edges as tested."""
        edges, nodes = self.edges, self.nodes
        graph: Graph = nx.DiGraph() if edges.directed else nx.Graph()
        graph.add_nodes_from(nodes)
        if self.attributes:
            graph.graph.update(self.attributes[0])
            graph.add_nodes_from(zip(nodes, map(dict, self.attributes[1]), strict=True))
        if edges.sides is not None:
            nx.set_node_attributes(graph, dict(zip(nodes, edges.sides.tolist(), strict=True)), SIDE)
        once = edges.matrix.tocoo() if edges.directed else sp.triu(edges.matrix, format="coo")
        rows = zip(once.row.tolist(), once.col.tolist(), once.data.tolist(), strict=True)
        if edges.weighted:
            names: tuple[Any, ...] = "weight", self.weight_name
            graph.add_edges_from((nodes[u], nodes[v], dict.fromkeys(names, x)) for u, v, x in rows)
        else:
            graph.add_edges_from((nodes[u], nodes[v]) for u, v, _ in rows)
        return graph


def clean(item: Any, name: str, how: Cleaning) -> CleanGraph:
    own = with_own(item)
    if own.partition is not None and how.partition is None:
        raise InputError(
            "this is a fitted state, and the graphs before it are not. Pass a list of states "
            "alone, or state.g to have its blocks detected again."
        )
    item = foreign_edge_list(own.graph, how, own.weights) if is_foreign(own.graph) else own.graph
    if how.is_bipartite and not isinstance(item, nx.Graph | EdgeList):
        item = from_biadjacency(
            item if isinstance(item, Matrix) else Matrix(_as_array(item, square=False))
        )
    node_data: Iterable[Mapping[Any, Any]]
    if isinstance(item, nx.Graph):
        nodes, edges = networkx_edges(item, how)
        listing = _node_list_of(nodes, item.graph.get(UNMEASURED_ROWS))
        listing = listing._replace(
            named=not item.graph.get(ROW_NUMBERS), ordered=not item.graph.get(FROM_EDGE_LIST)
        )
        listing = listing._replace(aliases=_aliases(item, nodes))
        layout, diagnostic = "a graph", None
        node_data, graph_data = (item.nodes[node] for node in nodes), item.graph
    else:
        if isinstance(item, EdgeList):
            listing, edges = (
                NodeList(item.nodes, None, len(item.nodes), True, item.ordered),
                listed_edges(item, how),
            )
        else:
            if not isinstance(item, Matrix):
                values = _as_array(item)
                item = Matrix(values, diagnostic=suspected_codes(values))
            listing, edges = _of_matrix(item, how)
        rows = range(listing.size) if listing.rows is None else listing.rows.tolist()
        node_data = ({key: x[i] for key, x in item.node_attributes.items()} for i in rows)
        graph_data, layout, diagnostic = item.attributes, item.layout, item.diagnostic
    if listing.rows is not None:
        edges = edges.noting(unmeasured_nodes=listing.size - edges.n)
    if how.is_bipartite:
        node_data = list(node_data)
        edges = with_sides(edges, listing.nodes, node_data, graph_data, how.bipartite)
    elif how.bipartite is None and edges.n:
        node_data, checked = itertools.tee(node_data)
        diagnostic = diagnostic or (Diagnostic.of(LOOKS_BIPARTITE) if has_sides(checked) else None)
    labels = None
    if isinstance(how.partition, Atlas):
        labels = how.partition.label(listing)
    elif how.partition == OWN_PARTITIONS:
        labels = own_labels(own.partition, listing.nodes)
    elif how.partition is not None:
        labels = attribute_labels(listing.nodes, node_data, how.partition)
    return CleanGraph(
        name,
        edges,
        listing.nodes if how.keep_nodes else (),
        None if listing.named else listing.size,
        labels,
        (dict(graph_data), list(node_data)) if how.keep_attributes else None,
        listing.aliases,
        layout,
        _matrix_rows(item, listing),
        tuple(filter(None, [diagnostic, *(labels.diagnostics if labels else ())])),
        how.attribute,
        listing.aliases or _as_names(listing.nodes),
        edges.checksum(),
        listing.ordered or not edges.has_only_linked_nodes,
    )


def _as_names(nodes: Sequence[Hashable]) -> Sequence[Any]:
    is_plain = isinstance(nodes, range) or set(map(type, nodes)) <= {int, str}
    return nodes if is_plain else list(map(str, nodes))


def _matrix_rows(item: Any, listing: NodeList) -> Array | None:
    is_dense = isinstance(item, Matrix) and not sp.issparse(item.values)
    return np.arange(listing.size) if listing.rows is None and is_dense else listing.rows


def _aliases(graph: Graph, nodes: Sequence[Hashable]) -> list[Hashable] | None:
    """Return the names that Gephi, igraph and d3 keep in an attribute of numbered nodes."""
    for key in ("name", "label"):
        if nodes and isinstance(graph.nodes[nodes[0]].get(key), str):
            names = [graph.nodes[node].get(key) for node in nodes]
            distinct = all(isinstance(x, str) for x in names) and len(set(names)) == len(names)
            if distinct and counting(nodes) is not None:
                return names
    return None


def _node_list_of(nodes: Sequence[Hashable], unmeasured_rows: str | None) -> NodeList:
    if not unmeasured_rows:
        return NodeList(nodes, None, len(nodes), named=True)
    dropped = [int(row) for row in str(unmeasured_rows).split(",")]
    size = len(nodes) + len(dropped)
    return NodeList(nodes, np.setdiff1d(np.arange(size), dropped)[: len(nodes)], size, named=True)


def _of_matrix(matrix: Matrix, how: Cleaning) -> tuple[NodeList, Edges]:
    check_matrix(matrix.values)
    size, values, kept = matrix.values.shape[0], matrix.values, None
    if not sp.issparse(values):
        values, kept = without_gaps(values, matrix.nodes)
    nodes = range(size) if matrix.nodes is None else matrix.nodes
    nodes = nodes if kept is None else [nodes[i] for i in kept.tolist()]
    return NodeList(nodes, kept, size, matrix.nodes is not None), matrix_edges(values, how)


def _as_array(item: Any, *, square: bool = True) -> Any:
    if sp.issparse(item):
        return item
    if isinstance(item, np.ma.MaskedArray):
        item = np.where(item.mask, np.nan, item.data)
    rows = isinstance(item, list | tuple) and all(
        isinstance(row, list | tuple | np.ndarray) and len(row) == len(item if square else item[0])
        for row in item
    )
    if rows or np.ndim(item if hasattr(item, "__array__") else 0) >= 2:
        return np.asarray(item) if len(item) else np.zeros((0, 0))
    raise InputError(
        f"this {type(item).__name__} is not a graph. Pass a NetworkX, graph-tool or igraph graph, "
        "a square matrix, a DataFrame, a file's path or a BlockFit; a sample is a list of those."
    )
