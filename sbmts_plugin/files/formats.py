"""The formats that NetworkX, SciPy and NumPy read, guarded where their readers are not."""

import io
import json
import re
import zipfile
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import scipy.io
import scipy.sparse as sp

from .._errors import InputError
from .._limits import MAX_NODES, check_node_count, check_unpacked_size
from .._typing import Array
from ..graphs.matrices import check_matrix
from ..graphs.raw import Graph, Matrix


def graphml(text: str) -> Iterator[Graph]:
    xml = _plain_xml(text)
    # nx.parse_graphml returns the first graph only, but mends a missing namespace.
    yield from list(nx.readwrite.graphml.GraphMLReader()(string=xml)) or [nx.parse_graphml(xml)]


def gexf(text: str) -> Iterator[Graph]:
    yield nx.read_gexf(io.BytesIO(_plain_xml(text).encode()))


def _plain_xml(text: str) -> str:
    if "<!ENTITY" in text:
        raise InputError("it defines XML entities, which can expand without limit. Remove them.")
    return re.sub(r"\A\s*<\?xml[^>]*\?>", "", text)  # its encoding no longer applies


def gml(text: str) -> Iterator[Graph]:
    escaped = text.encode("ascii", "xmlcharrefreplace").decode()
    # Without this, a repeated edge is an error.
    escaped = re.sub(r"(?m)^\s*multigraph\s+\d", "", escaped)
    graph = nx.parse_gml(re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", escaped, count=1), "id")
    labels = nx.get_node_attributes(graph, "label")
    named = len(set(map(str, labels.values()))) == len(graph)
    yield nx.relabel_nodes(graph, labels) if named else graph


def pajek(text: str) -> Iterator[Graph]:
    lines = [line for line in map(str.strip, text.split("\n")) if line and line[0] != "%"]
    sections: dict[str, list[str]] = {}
    n = None
    for line in lines:
        if line.startswith("*"):
            name = line.split()[0].lower()
            if name == "*vertices":
                if n is not None:
                    raise InputError("it has several *Vertices sections. Save one network a file.")
                check_node_count(n := int(line.split()[1]))
            current = sections.setdefault(name, [])
        elif sections:
            current.append(line)
    # NetworkX reads only the first section of links, and takes *Edgeslist for *Edges.
    vertices = {line.split()[0]: line for line in sections.pop("*vertices", [])}
    links = {name: body for name, body in sections.items() if body} or {"*edges": []}
    if n is None or len(links) > 1 or not links.keys() <= {"*edges", "*arcs", "*matrix"}:
        raise InputError(
            "a Pajek file needs *Vertices and one of *Edges, *Arcs or *Matrix. Save it that way."
        )
    ((kind, body),) = links.items()
    listed = [vertices.get(str(i), f"{i} {i}") for i in range(1, n + 1)]
    graph = nx.parse_pajek([f"*vertices {n}", *listed, kind, *body])
    if len(graph) != n:
        raise InputError(
            f"it states {n} vertices but has {len(graph)}. Look for a repeated label, or for an "
            "edge to a vertex that is not listed."
        )
    yield graph


def graph6(text: str) -> Iterator[Graph]:
    for line in text.encode("ascii").split():
        line = line.removeprefix(b">>graph6<<").removeprefix(b">>sparse6<<")
        if line:
            size = [byte - 63 for byte in line.removeprefix(b":")[:8]]
            check_node_count(nx.readwrite.graph6.data_to_n(size)[0])  # type: ignore[no-untyped-call]
            read: Any = nx.from_sparse6_bytes if line[:1] == b":" else nx.from_graph6_bytes
            yield read(line)


def matrix_market(text: str) -> Iterator[Matrix]:
    data = text.strip().encode() + b"\n"
    rows, columns, entries, *_ = scipy.io.mminfo(io.BytesIO(data))
    check_node_count(max(rows, columns))
    if entries > 2 * len(data):
        raise InputError(f"it claims {entries:,} entries and is far too short. Save it again.")
    yield Matrix(scipy.io.mmread(io.BytesIO(data)))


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


def npy(path: Path) -> Iterator[Matrix]:
    with path.open("rb") as stream:
        np.lib.format.read_magic(stream)
    yield from _matrices(np.load(path, mmap_mode="r", allow_pickle=False))


def npz(path: Path) -> Iterator[Matrix]:
    with zipfile.ZipFile(path) as archive:
        check_unpacked_size(sum(member.file_size for member in archive.infolist()))
    with np.load(path, allow_pickle=False) as arrays:
        if {"format", "shape", "data"} <= set(arrays):
            check_node_count(int(arrays["shape"].max()))
            matrix = sp.load_npz(path)
            if hasattr(matrix, "check_format"):
                matrix.check_format(full_check=True)  # a stray index would crash SciPy's C code
            yield Matrix(matrix)
        else:
            for name in arrays:
                yield from _matrices(arrays[name])


def _matrices(array: Array) -> Iterator[Matrix]:
    if array.ndim == 3:
        check_stack(array)
    for matrix in array if array.ndim == 3 else [array]:
        check_matrix(matrix)
        yield Matrix(np.asarray(matrix))


def check_stack(array: Array) -> None:
    if array.shape[1] != array.shape[2] or len(array) > min(MAX_NODES, max(array.size, 1000)):
        raise InputError(
            f"a stack of matrices must have shape (graphs, n, n), and this has {array.shape}. "
            "If the graphs are on the last axis, use np.moveaxis(stack, -1, 0)."
        )
