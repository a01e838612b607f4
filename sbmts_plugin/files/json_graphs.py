"""Graphs in JSON. Each program's layout is told by the keys that it alone has."""

import json
from collections.abc import Hashable, Iterator
from typing import Any

import networkx as nx
import numpy as np

from .._errors import InputError
from .._limits import check_node_count
from ..checks.arguments import check_choice
from ..graphs.edge_index import edge_index_list
from ..graphs.raw import EdgeList, Graph, RawGraph
from .formats import simple_if_unweighted
from .options import Found

_MARKS = "nodes", "links", "edges", "elements", "edge_index"


def json_graphs(text: str) -> Iterator[Found]:
    """Yield a file's one graph, its list of graphs, or its graphs by their keys."""
    data = json.loads(text)
    if isinstance(data, dict) and data and not any(mark in data for mark in _MARKS):
        _check_is_no_adjacency_list(data)
        for key, item in data.items():
            yield key, _graph({"edges": item} if _are_pairs(item) else item)
    else:
        for item in data if isinstance(data, list) else [data]:
            yield None, _graph(item)


def _graph(data: Any) -> RawGraph:
    if not isinstance(data, dict):
        raise _no_graph()
    if "edge_index" in data:
        return edge_index_list(data)
    if "elements" in data and "nodes" not in data:
        return _node_link(_from_cytoscape(data))
    links: Any = data.get("links", data.get("edges"))
    if "nodes" not in data and _are_pairs(links):
        return _from_pairs(data, links)
    if links is None or "nodes" not in data:
        raise _no_graph()
    keys = {key for node in data["nodes"] if isinstance(node, dict) for key in node}
    is_marked = "options" in data or "attributes" in data or "attributes" in keys
    if "key" in keys and keys <= {"key", "attributes"} and "edges" in data and is_marked:
        data = _from_graphology(data)
    return _node_link(data)


def _no_graph() -> InputError:
    return InputError(
        "node-link JSON needs 'nodes', and 'links' or 'edges'. Save it so, or as a list of pairs "
        "of nodes under each graph's name."
    )


def _are_pairs(items: Any) -> bool:
    return isinstance(items, list) and all(
        isinstance(item, list) and len(item) == 2 and all(type(end) in (int, str) for end in item)
        for item in items
    )


def _from_pairs(data: dict[str, Any], pairs: list[list[Any]]) -> EdgeList:
    """Read SNAP's and graph2vec's. The latter has a feature under each node's number."""
    features = data.get("features", {})
    features = dict(enumerate(features)) if isinstance(features, list) else features
    check_node_count(count := data.get("num_nodes", 0))
    nodes: dict[str, Any] = {}
    for node in (*range(count), *(end for pair in pairs for end in pair), *features):
        nodes.setdefault(str(node), int(node) if str(node).isdecimal() else node)
    position = {text: i for i, text in enumerate(nodes)}
    ends = np.array([[position[str(end)] for end in pair] for pair in pairs], int).reshape(-1, 2)
    by_text = {str(node): feature for node, feature in features.items()}
    weights = data.get("weights")
    if weights is not None and len(weights) != len(pairs):
        raise InputError(f"it has {len(weights)} weights for {len(pairs)} edges. Give one each.")
    return EdgeList(
        list(nodes.values()),
        ends[:, 0],
        ends[:, 1],
        {} if weights is None else {"weight": np.array(weights, dtype=float)},
        {"feature": [by_text.get(text) for text in nodes]} if features else {},
        data.get("directed"),
    )


def _check_is_no_adjacency_list(data: dict[str, Any]) -> None:
    """Neighbours with their weights, under each node, look like edges under each graph."""
    if not all(map(_are_pairs, data.values())):
        return
    arcs = {(key, str(other), weight) for key, pairs in data.items() for other, weight in pairs}
    if arcs and all(a != b and (b, a, weight) in arcs for a, b, weight in arcs):
        raise InputError(
            "it seems to list each node's neighbours with their weights, and not graphs by their "
            "names. Save it with nx.node_link_data."
        )


def _from_cytoscape(data: dict[str, Any]) -> dict[str, Any]:
    """NetworkX's reader needs each node's "value", which only its own writer puts there."""
    elements = data["elements"]
    if isinstance(elements, dict):
        nodes, links = (
            [element["data"] for element in elements.get(kind, [])] for kind in ("nodes", "edges")
        )
    else:
        nodes = [element["data"] for element in elements if "source" not in element["data"]]
        links = [element["data"] for element in elements if "source" in element["data"]]
    # It also writes the ids of nodes as text, and the ends of edges as they are.
    ids = {str(node["id"]): node["id"] for node in nodes}
    links = [
        _without(link, "id", "SUID")
        | {end: ids.get(str(link[end]), link[end]) for end in ("source", "target")}
        for link in links
    ]
    return {**data, "nodes": nodes, "links": links}


def _from_graphology(data: dict[str, Any]) -> dict[str, Any]:
    """Read what Gephi exports. In a mixed graph, an edge is directed unless it says otherwise."""
    options = data.get("options", {})
    check_choice("its type", options.get("type", "mixed"), ("directed", "undirected", "mixed"))
    is_undirected = [
        options.get("type") == "undirected" or edge.get("undirected") for edge in data["edges"]
    ]
    directed = not all(is_undirected) or options.get("type") == "directed"
    links = []
    for edge, both_ways in zip(data["edges"], is_undirected, strict=True):
        source, target, attributes = edge["source"], edge["target"], edge.get("attributes", {})
        links.append({**attributes, "source": source, "target": target})
        if directed and both_ways and source != target:
            links.append({**attributes, "source": target, "target": source})
    nodes = [{**node.get("attributes", {}), "id": node["key"]} for node in data["nodes"]]
    return {"nodes": nodes, "links": links, "directed": directed}


def _node_link(data: dict[str, Any]) -> Graph:
    """Read NetworkX's layout, and d3's, whose links may name nodes by position."""
    links: Any = data.get("links", data.get("edges"))
    nodes = [node if isinstance(node, dict) else {"id": node} for node in data["nodes"]]
    if _are_pairs(links):
        links = [{"source": source, "target": target} for source, target in links]
    ends = [_link_end(link[end]) for link in links for end in ("source", "target")]
    names, ends = _resolve_ends(nodes, ends)
    graph: Graph = nx.MultiDiGraph() if data.get("directed") else nx.MultiGraph()
    graph.add_nodes_from(zip(names, (_without(node, "id") for node in nodes), strict=True))
    rest = (_without(link, "source", "target", "key") for link in links)
    graph.add_edges_from(zip(ends[::2], ends[1::2], rest, strict=True))
    return graph if data.get("multigraph") else simple_if_unweighted(graph)


def _without(data: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {key: value for key, value in data.items() if key not in keys}


def _link_end(value: Any) -> Any:
    if isinstance(value, dict):  # d3 puts the node itself there once a layout has run
        value = value.get("id", value.get("index"))
    return tuple(map(_link_end, value)) if isinstance(value, list) else value


def _resolve_ends(nodes: list[dict[str, Any]], ends: list[Any]) -> tuple[list[Hashable], list[Any]]:
    key = "id" if any("id" in node for node in nodes) else "name"
    names = [_link_end(node.get(key)) for node in nodes]
    known = set(names) - {None}
    if len(known) < len(nodes):
        if key == "id":
            raise InputError("a node's id is missing or repeated. Give each node its own.")
        names, known = list(range(len(nodes))), set()
    by_position = all(type(end) is int and 0 <= end < len(nodes) for end in ends)
    if known.issuperset(ends) and (key == "id" or not by_position):
        return names, ends
    if by_position and (
        key == "name" or known.isdisjoint(ends) or names == list(range(len(nodes)))
    ):
        return names, [names[end] for end in ends]
    stray = next(end for end in ends if end not in known and (known or end not in names))
    raise InputError(f"a link names the node {stray!r}, which is not in 'nodes'. Add it there.")
