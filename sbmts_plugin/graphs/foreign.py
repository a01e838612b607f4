"""Graphs of graph-tool and igraph. Neither is imported here: whoever holds one has done so."""

import sys
from dataclasses import replace
from typing import Any

import numpy as np

from .._errors import InputError
from .atlas import Atlas
from .bipartite import SIDE
from .options import Cleaning
from .raw import EdgeList


def is_foreign(item: object) -> bool:
    """Tell whether an item is a graph of graph-tool or igraph."""
    return _is_from("graph_tool", item) or _is_from("igraph", item)


def foreign_edge_list(
    graph: Any, how: Cleaning, weights: Any = None, constraints: Any = None
) -> EdgeList:
    """Return a graph's edges. ``weights`` and ``constraints`` are property maps of graph-tool."""
    listed = _from_igraph(graph) if _is_from("igraph", graph) else _from_graph_tool(graph, how)
    if weights is not None:
        if weights.key_type() != "e" or weights.get_graph().base is not getattr(
            graph, "base", None
        ):
            raise InputError(
                "its weight is not an edge property map of this graph. Give one for each graph in "
                "order, or store them as g.ep['weight'] and pass weight=True."
            )
        listed = replace(listed, edge_attributes={"weight": graph.get_edges([weights])[:, 2]})
    if how.bipartite is True and constraints is not None:
        sides = [constraints[vertex] for vertex in graph.vertices()]
        if len(set(sides)) == 2:
            listed = replace(listed, node_attributes={SIDE: sides, **listed.node_attributes})
    return replace(listed, ordered=True, layout="a graph")


def _is_from(library: str, item: object) -> bool:
    return isinstance(item, getattr(sys.modules.get(library), "Graph", ()))


def _from_graph_tool(graph: Any, how: Cleaning) -> EdgeList:
    ids = graph.get_vertices()  # a filtered graph has gaps in these
    ends = np.searchsorted(ids, graph.get_edges())
    scalar = {key: values for key, values in graph.ep.items() if values.a is not None}
    edge_data = {key: graph.get_edges([values])[:, 2] for key, values in scalar.items()}
    # Properties are slow to read. All are needed to say what a misspelt partition might be.
    is_misspelt = isinstance(how.partition, str) and how.partition not in graph.vp
    wanted = [
        key
        for key in graph.vp
        if how.keep_attributes
        or is_misspelt
        or (how.is_bipartite and key == "type")
        or key in (how.partition, how.bipartite, "name", "bipartite")
    ]
    node_data = {key: [graph.vp[key][v] for v in graph.vertices()] for key in wanted}
    nodes = node_data.get("name", ())
    are_names = all(isinstance(node, str | int) for node in nodes) and len(set(nodes)) == ids.size
    if not are_names or _goes_by_index(how.partition, nodes):
        nodes = ids.tolist()
    return EdgeList(nodes, ends[:, 0], ends[:, 1], edge_data, node_data, graph.is_directed())


def _goes_by_index(partition: Any, names: Any) -> bool:
    """Integer keys of a partition, unless they are the names, are the vertices' indices."""
    if not isinstance(partition, Atlas) or partition.ordered or not partition.keys:
        return False
    keys = {key for key in partition.keys[0] if isinstance(key, int | np.integer)}
    return bool(keys) and not set(names) <= keys


def _from_igraph(graph: Any) -> EdgeList:
    ends = np.array(graph.get_edgelist(), dtype=int).reshape(-1, 2)
    node_data = {key: graph.vs[key] for key in graph.vs.attributes()}
    edge_data = {
        key: np.fromiter(graph.es[key], object, len(ends)) for key in graph.es.attributes()
    }
    names = node_data.get("name", node_data.get("_nx_name", ()))
    nodes = names if len(set(names)) == graph.vcount() else list(range(graph.vcount()))
    return EdgeList(nodes, ends[:, 0], ends[:, 1], edge_data, node_data, graph.is_directed())
