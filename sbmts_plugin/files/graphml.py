"""GraphML, as NetworkX, igraph, graph-tool, Gephi and yEd write it."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

import networkx as nx

from .._errors import InputError
from ..graphs.raw import Graph
from .formats import plain_xml, with_defaults

_NAMESPACE = "{http://graphml.graphdrawing.org/xmlns}"


def graphml(text: str) -> Iterator[Graph]:
    """Yield each graph of a GraphML file, with its default attributes filled in."""
    xml = plain_xml(text)
    if _NAMESPACE[1:-1] not in xml:
        xml = re.sub(r"<graphml\b", f'<graphml xmlns="{_NAMESPACE[1:-1]}"', xml, count=1)
    if len(re.findall(r"<(?:\w+:)?graph[\s>]", xml)) > 1:
        xml = _flattened(xml)
    reader: Any = nx.readwrite.graphml.GraphMLReader()
    # graph-tool has types of its own. Its vectors and Python objects stay text.
    reader.python_type = defaultdict(lambda: str, reader.python_type)
    reader.python_type |= dict.fromkeys(("int", "integer", "long", "short"), _whole_if_it_is)
    reader.python_type |= dict.fromkeys(("float", "double", "long double"), _real)
    for graph in reader(string=xml):
        keys, defaults = reader.find_graphml_keys(reader.xml)
        for_all = {
            keys[key]["name"]: default
            for key, default in defaults.items()
            if keys[key]["for"] in ("all", None)  # NetworkX passes these over
        }
        of_nodes, of_edges = (
            for_all | graph.graph.get(f"{kind}_default", {}) for kind in ("node", "edge")
        )
        yield _with_names(with_defaults(graph, of_nodes, of_edges))


def _flattened(xml: str) -> str:
    """Move the nodes and edges of nested graphs into the outer one. NetworkX would drop them."""
    root = ElementTree.fromstring(xml)
    for outer in root.findall(f"{_NAMESPACE}graph"):
        for holder in list(outer.iter()):
            for inner in holder.findall(f"{_NAMESPACE}graph"):
                is_other_kind = inner.get("edgedefault") not in (None, outer.get("edgedefault"))
                if is_other_kind and inner.find(f"{_NAMESPACE}edge") is not None:
                    raise InputError("it nests directed and undirected graphs. Make all one kind.")
                holder.remove(inner)
                holder.attrib.pop("yfiles.foldertype", None)
                outer.extend(element for element in inner if element.tag != f"{_NAMESPACE}data")
    return ElementTree.tostring(root, encoding="unicode")


def _with_names(graph: Graph) -> Graph:
    """igraph and graph-tool write the ids n0, n1 and so on, and keep the names in an attribute."""
    names = nx.get_node_attributes(graph, "name")
    counted = all(re.fullmatch(r"n\d+", str(node)) for node in graph)
    is_named = counted and len(set(names.values())) == len(graph)
    return nx.relabel_nodes(graph, names) if is_named else graph


def _whole_if_it_is(text: str) -> float:
    """Some programs declare integers, and write 3.0 or 2.5."""
    try:
        return int(text)
    except ValueError:
        return float(text)


def _real(text: str) -> float:
    """Earlier versions of graph-tool write them in hexadecimal."""
    return float.fromhex(text) if "0x" in str(text) else float(text)
