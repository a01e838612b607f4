"""Pajek's networks and projects.

NetworkX reads only one section of edges, and builds every node that a file claims before that.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._errors import InputError
from .._limits import check_node_count
from .._typing import Array
from ..graphs.bipartite import SIDE
from ..graphs.raw import EdgeList, Matrix
from .options import Found
from .tables.grid import number

_WORD = re.compile(r'"([^"]*)"|(\S+)')
_OBJECTS = "*network", "*partition", "*vector", "*permutation", "*cluster", "*hierarchy"
_LINKS = {"*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix"}


@dataclass
class _Object:
    """A network of a project, or something that is said of its nodes."""

    kind: str
    name: str
    n: int | None = None
    first_side: int = 0  # its nodes, in a network of two modes
    sections: dict[str, list[list[str]]] = field(default_factory=dict)


def pajek(text: str) -> Iterator[Found]:
    """Yield a file's networks. If it has one, its partitions and vectors are node attributes."""
    objects = _objects(text)
    networks = [item for item in objects if item.kind == "*network" and item.sections]
    if not networks:
        raise _no_network()
    if len(networks) > 1:
        are_named = len({network.name for network in networks} - {""}) == len(networks)
        yield from (
            (network.name if are_named else None, _network(network, {})) for network in networks
        )
        return
    attributes = {}
    for item in objects:
        values = [number(row[0]) for row in item.sections.get("*vertices", [])]
        if item.kind in ("*partition", "*vector") and len(values) == networks[0].n:
            if item.kind == "*partition":
                values = [value and int(value) for value in values]
            attributes[item.name or item.kind[1:]] = values
    yield None, _network(networks[0], attributes)


def _objects(text: str) -> list[_Object]:
    objects, rows = [_Object("*network", "")], []
    for line in map(str.strip, text.split("\n")):
        if not line or line.startswith("%"):
            continue
        words = [quoted or bare for quoted, bare in _WORD.findall(line)]
        mark, last = words[0].lower(), objects[-1]
        if not line.startswith("*"):
            rows.append(words)
        elif mark in _OBJECTS:
            objects.append(_Object(mark, " ".join(words[1:])))
            rows = []
        else:
            if mark == "*vertices":
                if last.n is not None:
                    raise InputError(
                        "it has several *Vertices sections. Put a *Network line before each, or "
                        "save one network a file."
                    )
                check_node_count(int(words[1]))
                last.n = int(words[1])
                last.first_side = int(words[2]) if words[2:] and words[2].isdecimal() else 0
            elif last.kind == "*network" and last.n is None and len(objects) > 1:
                objects.pop()  # the line only named the relation that follows
                last = objects[-1]
            rows = last.sections.setdefault(mark, [])
    return objects


def _no_network() -> InputError:
    return InputError(
        "a Pajek file needs *Vertices, and then *Edges, *Arcs, their lists, or one *Matrix. Save "
        "it that way."
    )


def _network(network: _Object, attributes: dict[str, Any]) -> EdgeList | Matrix:
    n, vertices = network.n, network.sections.get("*vertices", [])
    links = {kind: rows for kind, rows in network.sections.items() if rows and kind != "*vertices"}
    if n is None or not links.keys() <= _LINKS or ("*matrix" in links and len(links) > 1):
        raise _no_network()
    ids = list(map(str, range(1, n + 1)))
    nodes, places = ids.copy(), _positions([row[0] for row in vertices], n, {})
    for place, row in zip(places.tolist(), vertices, strict=True):
        nodes[place] = row[1] if len(row) > 1 else row[0]
    if vertices and len(set(nodes)) < n:
        raise InputError(f"it states {n} vertices, and has a repeated label. Give each its own.")
    details = _columns([_details(row[2:], "x", "y") for row in vertices], places, n)
    traits = {"id": ids, **attributes, **details}
    if first := network.first_side:
        traits[SIDE] = [0] * first + [1] * (n - first)
    if "*matrix" in links:
        values = np.array([word for row in links["*matrix"] for word in row], dtype=float)
        if values.size != first * (n - first):
            return Matrix(values.reshape(n, n), nodes, node_attributes=traits)
        down, across = np.nonzero(values := values.reshape(first, n - first))
        weights = {"weight": values[down, across]}
        return EdgeList(nodes, down, first + across, weights, traits, directed=False, ordered=True)

    edges, arcs = (_rows(links, kind) for kind in ("*edges", "*arcs"))
    rows = arcs + edges
    if arcs:  # beside arcs, an edge goes both ways
        rows += [[row[1], row[0], *row[2:]] for row in edges if row[0] != row[1]]
    known = {nodes[place]: place for place in places.tolist()}
    sources, targets = (_positions([row[end] for row in rows], n, known) for end in (0, 1))
    data = _columns([_details(row[2:], "weight") for row in rows], np.arange(len(rows)), len(rows))
    if "weight" in data:  # Pajek takes a line without a value as 1
        data["weight"] = np.array(
            [1.0 if weight is None else weight for weight in data["weight"]], dtype=object
        )
    return EdgeList(nodes, sources, targets, data, traits, directed=bool(arcs), ordered=True)


def _rows(links: dict[str, list[list[str]]], kind: str) -> list[list[str]]:
    """Return a row for each link. In a list, a line has one node and then all its neighbours."""
    listed = [[row[0], other] for row in links.get(f"{kind}list", []) for other in row[1:]]
    return links.get(kind, []) + listed


def _positions(words: Sequence[str], n: int, labels: dict[str, int]) -> Array:
    found = [
        int(word) - 1 if word.isdigit() and 0 < int(word) <= n else labels.get(word, -1)
        for word in words
    ]
    if -1 in found:
        raise InputError(f"it states {n} vertices, and names {words[found.index(-1)]!r}. Mend it.")
    return np.array(found, dtype=int)


def _details(words: list[str], *numbers: str) -> dict[str, Any]:
    """Read the end of a line: some numbers, perhaps a shape, and then pairs of name and value."""
    values = list(map(number, words))
    count = next((i for i, value in enumerate(values) if value is None), len(values))
    data: dict[str, Any] = dict(zip(numbers, values[:count], strict=False))
    rest = words[count:]
    if len(rest) % 2:
        data["shape"], rest = rest[0], rest[1:]
    return data | dict(zip(rest[::2], rest[1::2], strict=True))


def _columns(rows: Sequence[dict[str, Any]], places: Array, length: int) -> dict[str, Any]:
    columns = {
        name: np.full(length, None) for name in dict.fromkeys(key for row in rows for key in row)
    }
    for name, column in columns.items():
        column[places] = [row.get(name) for row in rows]
    return columns
