"""Turn one graph of any kind into a clean matrix."""

import itertools
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import networkx as nx
import numpy as np
import scipy.sparse as sp

from .._errors import DirectedGraphError, InputError
from .._messages import Diagnostic
from .._typing import Array, Sparse
from .adjacency import Edges
from .atlas import Atlas, NodeList, counting
from .bipartite import SIDE, from_biadjacency, has_sides, with_sides
from .communities import is_from_a_method
from .edge_index import edge_index_list, with_edge_index
from .foreign import foreign_edge_list, is_foreign
from .from_networkx import networkx_edges
from .labels import Labels, attribute_labels
from .lists import listed_edges
from .matrices import check_matrix, matrix_edges, suspected_codes, without_gaps
from .options import Cleaning
from .own import OWN_PARTITIONS, WithOwn, own_labels, with_own
from .partition_quality import flaw_of
from .raw import FROM_EDGE_LIST, ROW_NUMBERS, UNMEASURED_ROWS, EdgeList, Graph, Matrix, RawGraph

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
        """The symmetric 0/1 matrix, of shape (n, n)."""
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

    def renumbered(self, order: Array) -> "CleanGraph":
        """Return the graph among some nodes, with node ``order[i]`` called i and listed i-th."""
        attributes = self.attributes
        if attributes:
            attributes = attributes[0], [attributes[1][i] for i in order.tolist()]
        edges, nodes = self.edges.reordered(order), range(order.size)
        return CleanGraph(
            self.name, edges, nodes, attributes=attributes, weight_name=self.weight_name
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
            graph.add_edges_from(
                (nodes[u], nodes[v], dict.fromkeys(names, weight)) for u, v, weight in rows
            )
        else:
            graph.add_edges_from((nodes[u], nodes[v]) for u, v, _ in rows)
        return graph


@dataclass
class _Contents:
    """What was read from a graph, in whichever form it came."""

    listing: NodeList
    edges: Edges
    node_data: Iterable[Mapping[Any, Any]]  # lazy, since most tests never look at it
    graph_data: Mapping[str, Any]
    layout: str = "a graph"
    diagnostic: Diagnostic | None = None


def clean(item: Any, name: str, how: Cleaning) -> CleanGraph:
    """Return a graph of any accepted form as its clean matrix, with what ``how`` asks to keep."""
    own = with_own(item)
    _check_partition_is_expected(own, how)
    raw = _as_raw_graph(own, how)
    contents = _read(raw, how)
    listing, edges, diagnostic = contents.listing, contents.edges, contents.diagnostic

    node_data = contents.node_data
    kept_data = []
    if how.is_bipartite or how.keep_attributes:
        node_data = kept_data = list(node_data)
    if how.is_bipartite:
        edges = with_sides(edges, listing.nodes, kept_data, contents.graph_data, how.bipartite)
    elif how.bipartite is None and edges.n and not diagnostic:
        node_data, checked = itertools.tee(node_data)
        if has_sides(checked):
            diagnostic = Diagnostic.of(LOOKS_BIPARTITE)

    labels = _known_labels(how.partition, own, listing, edges, node_data)
    diagnostics = (diagnostic,) if diagnostic else ()
    return CleanGraph(
        name=name,
        edges=edges,
        nodes=listing.nodes if how.keep_nodes else (),
        unnamed_size=None if listing.named else listing.size,
        labels=labels,
        attributes=(dict(contents.graph_data), kept_data) if how.keep_attributes else None,
        aliases=listing.aliases,
        layout=contents.layout,
        rows=_matrix_rows(raw, listing),
        diagnostics=diagnostics + (labels.diagnostics if labels else ()),
        weight_name=how.attribute,
        node_names=listing.aliases or _as_names(listing.nodes),
        checksum=edges.checksum(),
        lists_isolated=listing.ordered or not edges.has_only_linked_nodes,
    )


def _check_partition_is_expected(own: WithOwn, how: Cleaning) -> None:
    if own.partition is not None and how.partition is None:
        raise InputError(
            "this is a fitted state, and the graphs before it are not. Pass a list of states "
            "alone, or state.g to have its blocks detected again."
        )


def _as_raw_graph(own: WithOwn, how: Cleaning) -> RawGraph:
    """Reduce every accepted form to a NetworkX graph, an `EdgeList` or a `Matrix`."""
    item = own.graph
    if is_foreign(item):
        return foreign_edge_list(item, how, own.weights, own.constraints)
    if (indexed := with_edge_index(item)) is not None:
        return edge_index_list(indexed)
    if isinstance(item, nx.Graph | EdgeList):
        return item
    if isinstance(item, Matrix):
        return from_biadjacency(item) if how.is_bipartite else item
    if how.is_bipartite:
        return from_biadjacency(Matrix(_as_array(item, square=False)))
    values = _as_array(item)
    return Matrix(values, diagnostic=suspected_codes(values))


def _read(raw: RawGraph, how: Cleaning) -> _Contents:
    if isinstance(raw, nx.Graph):
        contents = _read_networkx(raw, how)
    else:
        contents = _read_list_or_matrix(raw, how)
    if contents.listing.rows is not None:
        unmeasured = contents.listing.size - contents.edges.n
        contents.edges = contents.edges.noting(unmeasured_nodes=unmeasured)
    return contents


def _read_networkx(graph: Graph, how: Cleaning) -> _Contents:
    nodes, edges = networkx_edges(graph, how)
    listing = _node_list_of(nodes, graph.graph.get(UNMEASURED_ROWS))._replace(
        named=not graph.graph.get(ROW_NUMBERS),
        ordered=not graph.graph.get(FROM_EDGE_LIST),
        aliases=_aliases(graph, nodes),
    )
    return _Contents(listing, edges, (graph.nodes[node] for node in nodes), graph.graph)


def _read_list_or_matrix(raw: EdgeList | Matrix, how: Cleaning) -> _Contents:
    if isinstance(raw, EdgeList):
        listing = NodeList(raw.nodes, None, len(raw.nodes), named=True, ordered=raw.ordered)
        edges = listed_edges(raw, how)
    else:
        listing, edges = _of_matrix(raw, how)
    rows = range(listing.size) if listing.rows is None else listing.rows.tolist()
    node_data = ({key: column[i] for key, column in raw.node_attributes.items()} for i in rows)
    return _Contents(listing, edges, node_data, raw.attributes, raw.layout, raw.diagnostic)


def _known_labels(
    partition: Hashable | None,
    own: WithOwn,
    listing: NodeList,
    edges: Edges,
    node_data: Iterable[Mapping[Any, Any]],
) -> Labels | None:
    """Return the nodes' blocks if the user gave them, or None if they are to be detected."""
    if partition is None:
        return None
    if isinstance(partition, Atlas):
        return partition.label(listing)
    if partition != OWN_PARTITIONS:
        return attribute_labels(listing.nodes, node_data, partition)
    labels = own_labels(own.partition, listing.nodes)
    if is_from_a_method(own.partition) and (flaw := flaw_of(edges, labels.codes)):
        doubt = Diagnostic.of(flaw, source="The method that made the partitions", cure="")
        return labels._replace(diagnostics=(doubt,))
    return labels


def _as_names(nodes: Sequence[Hashable]) -> Sequence[Any]:
    is_plain = isinstance(nodes, range) or set(map(type, nodes)) <= {int, str}
    return nodes if is_plain else list(map(str, nodes))


def _matrix_rows(item: RawGraph, listing: NodeList) -> Array | None:
    is_dense = isinstance(item, Matrix) and not sp.issparse(item.values)
    return np.arange(listing.size) if listing.rows is None and is_dense else listing.rows


def _aliases(graph: Graph, nodes: Sequence[Hashable]) -> list[Hashable] | None:
    """Return the names that Gephi, igraph and d3 keep in an attribute of numbered nodes."""
    for key in ("name", "label"):
        if nodes and isinstance(graph.nodes[nodes[0]].get(key), str):
            names = [graph.nodes[node].get(key) for node in nodes]
            distinct = all(isinstance(name, str) for name in names) and len(set(names)) == len(
                names
            )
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
    values = matrix.values
    size = values.shape[0]
    kept = None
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
    if rows or (hasattr(item, "__array__") and np.ndim(item) >= 2):
        return np.asarray(item) if len(item) else np.zeros((0, 0))
    raise InputError(
        f"this {type(item).__name__} is not a graph. Pass a NetworkX, graph-tool or igraph graph, "
        "a square matrix, a DataFrame, a file's path or a BlockFit; a sample is a list of those."
    )
