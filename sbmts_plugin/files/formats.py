"""The formats that NetworkX and SciPy read, guarded where their readers are not."""

import inspect
import io
import re
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

import networkx as nx

from .._errors import InputError
from .._limits import check_node_count
from ..graphs.raw import Graph, Matrix
from ..graphs.weights import may_be_weight

_GML_EXPONENT = re.compile(r'("[^"]*")|(?<![\w.])(\d+)([eE][-+]?\d+)\b')
_GML_NOT_FINITE = re.compile(r'("[^"]*")|(?<=\w )([-+]?inf|nan)$', re.IGNORECASE | re.MULTILINE)


def gexf(text: str) -> Iterator[Graph]:
    """Yield the graph of a GEXF file, with its default attributes filled in."""
    # Version 1.3 changed nothing that is read here, and older NetworkX does not know it.
    xml = re.sub(r"http://(www\.)?gexf\.net/1\.3", "http://www.gexf.net/1.2draft", plain_xml(text))
    graph = nx.read_gexf(io.BytesIO(_with_one_edge_type(xml)))
    weighted = any("weight" in data for *_, data in graph.edges(data=True))
    edge_defaults = {"weight": 1.0} if weighted else {}  # Gephi leaves out a 1
    edge_defaults |= graph.graph.get("edge_default", {})
    yield with_defaults(graph, graph.graph.get("node_default", {}), edge_defaults)


def _with_one_edge_type(xml: str) -> bytes:
    """An edge may say that it is directed or not, and NetworkX goes by the graph's default."""
    if not re.search(r"<edge\s[^>]*\btype\s*=", xml):
        return xml.encode()
    root = ElementTree.fromstring(xml)
    for graph in root.iterfind("{*}graph"):
        default, edges = graph.get("defaultedgetype", "undirected"), graph.findall(".//{*}edge")
        kinds = [edge.get("type", default).lower() for edge in edges]
        is_directed = "directed" in kinds or ("mutual" in kinds and default == "directed")
        graph.set("defaultedgetype", "directed" if is_directed else "undirected")
        for edge, kind in zip(edges, kinds, strict=True):
            if not is_directed:
                edge.attrib.pop("type", None)
            else:
                edge.set("type", "directed" if kind == "directed" else "mutual")
    return bytes(ElementTree.tostring(root))


def with_defaults(graph: Graph, of_nodes: dict[str, Any], of_edges: dict[str, Any]) -> Graph:
    """Fill in the attributes that a file states once, and return the same graph."""
    for _, data in graph.nodes(data=True):
        data.update(of_nodes | data)
    for *_, data in graph.edges(data=True):
        data.update(of_edges | data)
    return graph


def simple_if_unweighted(graph: Graph) -> Graph:
    """Return a multigraph as a simple one, if its edges have numbers under other names only.

    Each edge of a multigraph would weigh 1, and hide that the weights go by another name.
    """
    attributes = [data for *_, data in graph.edges(data=True)]
    if any(str(name).lower() == "weight" for data in attributes for name in data):
        return graph
    numbers = (
        isinstance(value, int | float) and may_be_weight(name)
        for data in attributes
        for name, value in data.items()
    )
    if not any(numbers):
        return graph
    simple: Graph = nx.DiGraph(graph) if graph.is_directed() else nx.Graph(graph)
    return simple if simple.number_of_edges() == len(attributes) else graph


def plain_xml(text: str) -> str:
    """Return XML without its declaration, and refuse any that defines entities."""
    if "<!ENTITY" in text:
        raise InputError("it defines XML entities, which can expand without limit. Remove them.")
    return re.sub(r"\A\s*<\?xml[^>]*\?>", "", text)  # its encoding no longer applies


def gml(text: str) -> Iterator[Graph]:
    """Yield the graph of a GML file. Its labels name the nodes, if each has its own."""
    escaped = text.encode("ascii", "xmlcharrefreplace").decode()
    # NetworkX would read 1e-05, as igraph writes it, as 1 and an attribute e of -5.
    escaped = _GML_EXPONENT.sub(lambda found: found[1] or f"{found[2]}.0{found[3]}", escaped)
    escaped = _GML_NOT_FINITE.sub(lambda found: found[1] or found[2].upper(), escaped)
    # Without this, a repeated edge is an error.
    is_multigraph = re.search(r"(?m)^\s*multigraph\s+1", escaped)
    escaped = re.sub(r"(?m)^\s*multigraph\s+\d", "", escaped)
    graph = nx.parse_gml(re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", escaped, count=1), "id")
    graph = graph if is_multigraph else simple_if_unweighted(graph)
    labels = nx.get_node_attributes(graph, "label")
    named = len(set(map(str, labels.values()))) == len(graph)
    yield nx.relabel_nodes(graph, labels) if named else graph


def matrix_market(text: str) -> Iterator[Matrix]:
    """Yield the matrix of a Matrix Market file."""
    import scipy.io

    data = text.strip().encode() + b"\n"
    rows, columns, entries, *_ = scipy.io.mminfo(io.BytesIO(data))
    check_node_count(max(rows, columns))
    if entries > 2 * len(data):
        raise InputError(f"it claims {entries:,} entries and is far too short. Save it again.")
    # Later versions of SciPy warn unless they are told which kind of sparse matrix to return.
    asks = "spmatrix" in inspect.signature(scipy.io.mmread).parameters
    yield Matrix(scipy.io.mmread(io.BytesIO(data), **({"spmatrix": False} if asks else {})))
