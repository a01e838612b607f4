"""The formats that NetworkX and SciPy read, guarded where their readers are not."""

import inspect
import io
import json
import re
from collections.abc import Hashable, Iterator
from typing import Any

import networkx as nx

from .._errors import InputError
from .._limits import check_node_count
from ..graphs.raw import Graph, Matrix

_GML_EXPONENT = re.compile(r'("[^"]*")|(?<![\w.])(\d+)([eE][-+]?\d+)\b')
_GML_NOT_FINITE = re.compile(r'("[^"]*")|(?<=\w )([-+]?inf|nan)$', re.IGNORECASE | re.MULTILINE)


def gexf(text: str) -> Iterator[Graph]:
    # Version 1.3 changed nothing that is read here, and older NetworkX does not know it.
    xml = re.sub(r"http://(www\.)?gexf\.net/1\.3", "http://www.gexf.net/1.2draft", plain_xml(text))
    graph = nx.read_gexf(io.BytesIO(xml.encode()))
    weighted = any("weight" in data for *_, data in graph.edges(data=True))
    yield with_defaults(graph, {"weight": 1.0} if weighted else {})  # Gephi leaves out a 1


def with_defaults(graph: Graph, defaults: dict[str, Any]) -> Graph:
    for *_, data in graph.edges(data=True):
        data.update(defaults | data)
    return graph


def plain_xml(text: str) -> str:
    if "<!ENTITY" in text:
        raise InputError("it defines XML entities, which can expand without limit. Remove them.")
    return re.sub(r"\A\s*<\?xml[^>]*\?>", "", text)  # its encoding no longer applies


def gml(text: str) -> Iterator[Graph]:
    escaped = text.encode("ascii", "xmlcharrefreplace").decode()
    # NetworkX would read 1e-05, as igraph writes it, as 1 and an attribute e of -5.
    escaped = _GML_EXPONENT.sub(lambda found: found[1] or f"{found[2]}.0{found[3]}", escaped)
    escaped = _GML_NOT_FINITE.sub(lambda found: found[1] or found[2].upper(), escaped)
    # Without this, a repeated edge is an error.
    escaped = re.sub(r"(?m)^\s*multigraph\s+\d", "", escaped)
    graph = nx.parse_gml(re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", escaped, count=1), "id")
    labels = nx.get_node_attributes(graph, "label")
    named = len(set(map(str, labels.values()))) == len(graph)
    yield nx.relabel_nodes(graph, labels) if named else graph


def matrix_market(text: str) -> Iterator[Matrix]:
    import scipy.io

    data = text.strip().encode() + b"\n"
    rows, columns, entries, *_ = scipy.io.mminfo(io.BytesIO(data))
    check_node_count(max(rows, columns))
    if entries > 2 * len(data):
        raise InputError(f"it claims {entries:,} entries and is far too short. Save it again.")
    # Later versions of SciPy warn unless they are told which kind of sparse matrix to return.
    asks = "spmatrix" in inspect.signature(scipy.io.mmread).parameters
    yield Matrix(scipy.io.mmread(io.BytesIO(data), **({"spmatrix": False} if asks else {})))


def node_link(text: str) -> Iterator[Graph]:
    """Read NetworkX's node-link JSON, and d3's, whose links may name nodes by position."""
    data = json.loads(text)
    for each in data if isinstance(data, list) else [data]:
        links = each.get("links", each.get("edges")) if isinstance(each, dict) else None
        if links is None or "nodes" not in each:
            raise InputError("node-link JSON needs 'nodes', and 'links' or 'edges'. Save it so.")
        nodes = [node if isinstance(node, dict) else {"id": node} for node in each["nodes"]]
        ends = [_link_end(link[end]) for link in links for end in ("source", "target")]
        names, ends = _resolve_ends(nodes, ends)
        graph: Graph = nx.MultiDiGraph() if each.get("directed") else nx.MultiGraph()
        graph.add_nodes_from(zip(names, (_without(node, "id") for node in nodes), strict=True))
        rest = (_without(link, "source", "target", "key") for link in links)
        graph.add_edges_from(zip(ends[::2], ends[1::2], rest, strict=True))
        yield graph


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
