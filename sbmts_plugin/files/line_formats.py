"""graph6, sparse6 and SIF, straight to lists of edges.

NetworkX reads the first two too, but builds every node that a file claims before it reads an edge.
"""

from collections.abc import Iterator

import numpy as np

from .._errors import InputError
from .._limits import check_node_count
from .._typing import Array
from ..graphs.raw import EdgeList


def graph6(text: str) -> Iterator[EdgeList]:
    """Yield a graph for each line of graph6 or sparse6."""
    for line in text.encode("ascii").split():
        line = line.removeprefix(b">>graph6<<").removeprefix(b">>sparse6<<")
        if not line:
            continue
        units = np.frombuffer(line.removeprefix(b":"), np.uint8) - np.uint8(63)
        if (units > 63).any():
            raise InputError("it has a character that graph6 does not use. Save it again.")
        start, stop = _span_of_node_count(units)
        n = sum(unit << 6 * i for i, unit in enumerate(units[start:stop][::-1].tolist()))
        check_node_count(n)
        bits = np.unpackbits(units[stop:, None], axis=1)[:, 2:].ravel()
        ends = (_sparse_pairs if line[:1] == b":" else _dense_pairs)(bits, n)
        yield EdgeList(range(n), ends[0], ends[1], directed=False, ordered=True)


def _span_of_node_count(units: Array) -> tuple[int, int]:
    """The count takes one unit, or three after one 63, or six after two."""
    if units[0] < 63:
        return 0, 1
    if units[1] < 63:
        return 1, 4
    return 2, 8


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
    """Yield a SIF file's graph. A line has a node, and perhaps a relation and other nodes."""
    position: dict[str, int] = {}
    ends, relations = [], []
    for count, line in enumerate(text.split("\n"), 1):
        words = [word.strip() for word in line.split("\t" if "\t" in text else None)]
        words = list(filter(None, words))
        if len(words) == 2:
            raise InputError(f"line {count} has a relation and no second node. Mend it.")
        nodes = [position.setdefault(word, len(position)) for word in words[:1] + words[2:]]
        ends += [(nodes[0], other) for other in nodes[1:]]
        relations += [words[1] for _ in nodes[1:]]
    if position:
        pairs = np.array(ends, dtype=int).reshape(-1, 2)
        data = {"interaction": np.array(relations, dtype=object)}
        yield EdgeList(list(position), pairs[:, 0], pairs[:, 1], data)
