"""Pajek, graph6, sparse6 and SIF, straight to lists of edges.

NetworkX reads the first three too, but builds every node that a file claims before it reads an
edge, and reads only one section of a Pajek file.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._errors import InputError
from .._limits import check_node_count
from .._typing import Array
from ..graphs.raw import EdgeList, Matrix
from .tables.grid import number

_WORD = re.compile(r'"([^"]*)"|(\S+)')


def pajek(text: str) -> Iterator[EdgeList | Matrix]:
    sections: dict[str, list[list[str]]] = {}
    n = None
    for line in (line for line in map(str.strip, text.split("\n")) if line and line[0] != "%"):
        words = [quoted or bare for quoted, bare in _WORD.findall(line)]
        if line.startswith("*"):
            if words[0].lower() == "*vertices":
                if n is not None:
                    raise InputError("it has several *Vertices sections. Save one network a file.")
                check_node_count(n := int(words[1]))
            current = sections.setdefault(words[0].lower(), [])
        elif sections:
            current.append(words)
    vertices = sections.pop("*vertices", [])
    links = {name: body for name, body in sections.items() if body} or {"*edges": []}
    if n is None or len(links) > 1 or not links.keys() <= {"*edges", "*arcs", "*matrix"}:
        raise InputError(
            "a Pajek file needs *Vertices and one of *Edges, *Arcs or *Matrix. Save it that way."
        )
    ((kind, body),) = links.items()
    ids = list(map(str, range(1, n + 1)))
    nodes, places = ids.copy(), _positions([row[0] for row in vertices], n, {})
    for place, row in zip(places.tolist(), vertices, strict=True):
        nodes[place] = row[min(len(row) - 1, 1)]
    if vertices and len(set(nodes)) < n:
        raise InputError(f"it states {n} vertices, and has a repeated label. Give each its own.")
    traits = {"id": ids, **_columns([_details(row[2:], "x", "y") for row in vertices], places, n)}
    if kind == "*matrix":
        values = np.array([word for row in body for word in row], dtype=float)
        yield Matrix(values.reshape(n, n), nodes, node_attributes=traits)
        return
    known = {nodes[place]: place for place in places.tolist()}
    ends = (_positions([row[end] for row in body], n, known) for end in (0, 1))
    data = _columns([_details(row[2:], "weight") for row in body], np.arange(len(body)), len(body))
    yield EdgeList(
        nodes, next(ends), next(ends), data, traits, directed=kind == "*arcs", ordered=True
    )


def _positions(words: Sequence[str], n: int, labels: dict[str, int]) -> Array:
    found = [int(x) - 1 if x.isdigit() and 0 < int(x) <= n else labels.get(x, -1) for x in words]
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
    columns = {name: np.full(length, None) for name in dict.fromkeys(x for r in rows for x in r)}
    for name, column in columns.items():
        column[places] = [row.get(name) for row in rows]
    return columns


def graph6(text: str) -> Iterator[EdgeList]:
    for line in text.encode("ascii").split():
        line = line.removeprefix(b">>graph6<<").removeprefix(b">>sparse6<<")
        if not line:
            continue
        units = np.frombuffer(line.removeprefix(b":"), np.uint8) - np.uint8(63)
        if (units > 63).any():
            raise InputError("it has a character that graph6 does not use. Save it again.")
        start, stop = (0, 1) if units[0] < 63 else (1, 4) if units[1] < 63 else (2, 8)
        check_node_count(
            n := sum(x << 6 * i for i, x in enumerate(units[start:stop][::-1].tolist()))
        )
        bits = np.unpackbits(units[stop:, None], axis=1)[:, 2:].ravel()
        ends = (_sparse_pairs if line[:1] == b":" else _dense_pairs)(bits, n)
        yield EdgeList(range(n), ends[0], ends[1], directed=False, ordered=True)


def _dense_pairs(bits: Array, n: int) -> tuple[Array, Array]:
    """A bit for each pair, column by column."""
    if not 0 <= bits.size - n * (n - 1) // 2 < 6:
        raise InputError(f"a line has the wrong length for its {n:,} nodes. Save it again.")
    pairs, starts = np.flatnonzero(bits[: n * (n - 1) // 2]), np.cumsum(np.arange(n))
    column = np.searchsorted(starts, pairs, side="right")
    return pairs - starts[column - 1], column


def _sparse_pairs(bits: Array, n: int) -> tuple[Array, Array]:
    """Records of a bit, which steps to the next node, and a number: a neighbour, or a jump."""
    width = max((n - 1).bit_length(), 1) + 1
    records = bits[: bits.size // width * width].reshape(-1, width).astype(np.int64)
    steps, others = np.cumsum(records[:, 0]), records[:, 1:] @ 2 ** np.arange(width - 2, -1, -1)
    current = steps + np.maximum.accumulate(np.append(0, others - steps))[:-1]
    is_edge = (others <= current) & (current < n)
    return others[is_edge], current[is_edge]


def sif(text: str) -> Iterator[EdgeList]:
    """Cytoscape's lines: a node, and perhaps a relation and any number of other nodes."""
    position: dict[str, int] = {}
    ends, relations = [], []
    for count, line in enumerate(text.split("\n"), 1):
        words = [word.strip() for word in line.split("\t" if "\t" in text else None)]
        words = list(filter(None, words))
        if len(words) == 2:
            raise InputError(f"line {count} has a relation and no second node. Mend it.")
        nodes = [position.setdefault(word, len(position)) for word in words[:1] + words[2:]]
        ends += [(nodes[0], other) for other in nodes[1:]]
        relations += words[1:2] * (len(nodes) - 1)
    if position:
        pairs = np.array(ends, dtype=int).reshape(-1, 2)
        data = {"interaction": np.array(relations, dtype=object)}
        yield EdgeList(list(position), pairs[:, 0], pairs[:, 1], data)
