"""Turn one graph of any kind into a clean adjacency matrix."""

import operator
import sys
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import networkx as nx
import numpy as np
import scipy.sparse as sp

from .._arguments import check_number
from .._errors import DirectedGraphError, InputError
from .._typing import Array, Sparse
from . import matrices
from .matrices import Edges
from .raw import MERGED_EDGES, EdgeList, Graph, Matrix


@dataclass(frozen=True)
class Cleaning:
    """What to take from each graph."""

    weight: Hashable | None = None
    threshold: float | None = None
    partition: Hashable | None = None
    keep_nodes: bool = False
    keep_attributes: bool = False

    def __post_init__(self) -> None:
        if self.threshold is not None:
            check_number("threshold", self.threshold)
        elif self.weight is not None:
            raise InputError(
                f"weight={self.weight!r} needs a threshold: the test counts edges, and uses "
                "weights only to choose them. Pass threshold=0 to keep all positive ones."
            )
        for name, value in (("weight", self.weight), ("partition", self.partition)):
            if not isinstance(value, Hashable):
                raise InputError(
                    f"{name} must be the name of an attribute; got a {type(value).__name__}. "
                    "Store the values on each graph, as nx.set_node_attributes does."
                )


@dataclass(frozen=True)
class CleanGraph:
    name: str  # how errors refer to it
    edges: Edges
    nodes: Sequence[Hashable]
    blocks: Sequence[Hashable] | None  # each node's value of the partition attribute
    attributes: tuple[Mapping[str, Any], Sequence[Mapping[str, Any]]] | None  # graph's, nodes'

    @property
    def adjacency(self) -> Sparse:
        return self.edges.adjacency

    def to_networkx(self) -> Graph:
        """Return a new graph with the original nodes and their data, and the edges that count."""
        graph: Graph = nx.Graph()
        nodes, upper = self.nodes, sp.triu(self.adjacency, format="coo")
        graph.add_nodes_from(nodes)
        if self.attributes:
            graph.graph.update(self.attributes[0])
            graph.add_nodes_from(zip(nodes, map(dict, self.attributes[1]), strict=True))
        pairs = zip(upper.row.tolist(), upper.col.tolist(), strict=True)
        graph.add_edges_from((nodes[u], nodes[v]) for u, v in pairs)
        return graph


def is_graph_tool(item: object) -> bool:
    return isinstance(item, getattr(sys.modules.get("graph_tool"), "Graph", ()))


def clean(item: Any, name: str, how: Cleaning) -> CleanGraph:
    if is_graph_tool(item):
        item = _from_graph_tool(item, how)
    node_data: Iterable[Mapping[Any, Any]] = ()
    graph_data = {}
    nodes: Sequence[Hashable]
    if isinstance(item, nx.Graph):
        nodes, edges = _networkx_edges(item, how)
        node_data, graph_data = (item.nodes[node] for node in nodes), item.graph
    elif isinstance(item, EdgeList):
        nodes, edges, columns = item.nodes, _listed_edges(item, how), item.node_attributes
        node_data = ({key: x[i] for key, x in columns.items()} for i in range(len(nodes)))
    else:
        matrix = item if isinstance(item, Matrix) else _as_matrix(item)
        edges = matrices.matrix_edges(matrix.values, how.threshold)
        nodes = range(edges.adjacency.shape[0]) if matrix.nodes is None else matrix.nodes
        node_data = ({} for _ in nodes)
    blocks = None if how.partition is None else _blocks(nodes, node_data, how.partition)
    attributes = (dict(graph_data), list(node_data)) if how.keep_attributes else None
    return CleanGraph(name, edges, nodes if how.keep_nodes else (), blocks, attributes)


def _as_matrix(item: Any) -> Matrix:
    if sp.issparse(item):
        return Matrix(item)
    if isinstance(item, np.ma.MaskedArray):
        item = np.where(item.mask, np.nan, item.data)
    if hasattr(item, "columns") and hasattr(item, "loc"):  # a pandas DataFrame
        names = list(item.columns)
        if len(names) == len(item.index) and set(names) == set(item.index):
            item = item.loc[names]
        return Matrix(np.asarray(item), names if len(set(names)) == len(names) else None)
    rows = isinstance(item, list | tuple) and all(
        isinstance(row, list | tuple | np.ndarray) and len(row) == len(item) for row in item
    )
    if rows or np.ndim(item if hasattr(item, "__array__") else 0) >= 2:
        return Matrix(np.asarray(item) if len(item) else np.zeros((0, 0)))
    raise InputError(
        f"this {type(item).__name__} is not a graph. Pass a NetworkX or graph-tool graph, a square "
        "NumPy or SciPy matrix, a file's path or a BlockFit; a sample is a list of those."
    )


def _refuse_directed() -> DirectedGraphError:
    return DirectedGraphError(
        "the graph is directed, and the test is for undirected graphs. Symmetrize it with "
        "G.to_undirected(); for a file, read it with undirected=True (--undirected)."
    )


def _networkx_edges(graph: Graph, how: Cleaning) -> tuple[Sequence[Hashable], Edges]:
    """Read the adjacency dictionaries in bulk; `nx.to_scipy_sparse_array` is far slower."""
    if graph.is_directed():
        raise _refuse_directed()
    rows = dict(graph.adjacency())
    nodes, neighbours, n = list(rows), list(rows.values()), len(rows)
    indptr = np.zeros(n + 1, dtype=np.int64)
    np.cumsum(np.fromiter(map(len, neighbours), np.int64, n), out=indptr[1:])
    ends: Iterable[Any] = chain.from_iterable(neighbours)
    if set(map(type, nodes)) != {int} or nodes != list(range(n)):
        ends = map(dict(zip(nodes, range(n), strict=True)).__getitem__, ends)
    indices = np.fromiter(ends, np.int32, indptr[-1])

    def edge_data() -> Iterable[Any]:
        return chain.from_iterable(row.values() for row in neighbours)

    repeats, multiple = graph.graph.get(MERGED_EDGES, 0), graph.is_multigraph()
    loops = sum(map(operator.contains, neighbours, nodes))
    saturated = False
    if how.threshold is None and matrices.is_nearly_complete(n, indices.size - loops):
        data = (data for u, v, data in graph.edges(data=True) if u != v)
        saturated = len({repr(each.get("weight")) for each in data}) > 1
    if loops or multiple or how.threshold is not None:
        copies = np.fromiter(map(len, edge_data()), int) if multiple else np.ones_like(indices)
        if how.threshold is not None:
            each_copy = (d for keys in edge_data() for d in keys.values())
            passes = _weights(list(each_copy if multiple else edge_data()), how) > how.threshold
            copies = np.diff(np.append(0, np.cumsum(passes))[np.append(0, np.cumsum(copies))])
        is_loop = matrices.row_of_entries(indptr) == indices
        keep = (copies > 0) & ~is_loop
        loops, repeats = int(copies[is_loop].sum()), repeats + int((copies[keep] - 1).sum()) // 2
        indices, indptr = matrices.keep_entries(indices, indptr, keep)
    adjacency = matrices.adjacency_from(indices, indptr)
    if not adjacency.has_sorted_indices:
        transposed = adjacency.tocsc()  # the same matrix, sorted in linear time
        adjacency.indices = transposed.indices
        adjacency.has_sorted_indices = True
    return nodes, Edges(adjacency, loops, repeats, saturated)


def _weight_key(available: Iterable[Any], how: Cleaning) -> Any:
    """Find the weight attribute, in any letter case: file readers lower-case column names."""
    wanted, names = "weight" if how.weight is None else how.weight, list(available)
    alike = [name for name in names if str(name).lower() == str(wanted).lower()]
    if wanted in names or len(alike) == 1:
        return wanted if wanted in names else alike[0]
    raise InputError(
        f"threshold needs the edge attribute {wanted!r}, and an edge has only {names}. "
        "Name the right one in weight, or give every edge a weight."
    )


def _weights(edge_data: Sequence[Mapping[Any, Any]], how: Cleaning) -> Array:
    key = _weight_key(edge_data[0], how) if edge_data else None
    return _numbers([data.get(key) for data in edge_data], key)


def _numbers(values: Any, key: object) -> Array:
    try:
        numbers = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        numbers = np.array([np.nan])
    if numbers.ndim != 1 or np.isnan(numbers).any():
        raise InputError(
            f"the attribute {key!r} is missing, NaN or not a number on some edge, so threshold "
            "cannot judge it. Give every edge a number, or remove those edges."
        )
    return numbers


def _listed_edges(listed: EdgeList, how: Cleaning) -> Edges:
    if listed.directed:
        raise _refuse_directed()
    n, sources, targets = len(listed.nodes), listed.sources, listed.targets
    keep = np.ones(sources.size, dtype=bool)
    if how.threshold is not None and sources.size:
        key = _weight_key(listed.edge_attributes, how)
        keep = _numbers(listed.edge_attributes[key], key) > how.threshold
    loops = int((keep & (sources == targets)).sum())
    keep &= sources != targets
    adjacency = matrices.adjacency_from_pairs(n, sources[keep], targets[keep])
    saturated = (
        how.threshold is None
        and "weight" in listed.edge_attributes
        and matrices.is_nearly_complete(n, adjacency.nnz)
        and len(set(listed.edge_attributes["weight"][keep].tolist())) > 1
    )
    return Edges(adjacency, loops, int(keep.sum()) - adjacency.nnz // 2, saturated)


def _from_graph_tool(graph: Any, how: Cleaning) -> EdgeList:
    ids = graph.get_vertices()  # a filtered graph has gaps in these
    ends = np.searchsorted(ids, graph.get_edges())
    scalar = {key: values for key, values in graph.ep.items() if values.a is not None}
    edge_data = {key: graph.get_edges([values])[:, 2] for key, values in scalar.items()}
    wanted = [key for key in graph.vp if how.keep_attributes or key == how.partition]
    node_data = {key: [graph.vp[key][v] for v in graph.vertices()] for key in wanted}
    return EdgeList(ids.tolist(), ends[:, 0], ends[:, 1], edge_data, node_data, graph.is_directed())


def _blocks(
    nodes: Sequence[Hashable], node_data: Iterable[Mapping[Any, Any]], partition: Hashable
) -> list[Hashable]:
    blocks = []
    for node, data in zip(nodes, node_data, strict=True):
        block = data.get(partition)
        if block is None or not isinstance(block, Hashable) or block != block:  # NaN
            raise InputError(
                f"node {node!r} has no block in the attribute {partition!r} (it has {list(data)})."
                " Give every node a name or a number there, as nx.set_node_attributes does."
            )
        blocks.append(block)
    return blocks
