"""Keep a few graphs with their blocks as they stream past, so that a typical one can be drawn."""

import heapq
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..._typing import Array
from ...graphs.adjacency import Edges
from ..parallel.streaming import Outcome

_MOST_KEPT = 200  # graphs in a study; which are typical shows only once all are aligned
_MOST_NODES, _MOST_ENTRIES = 300, 150**2  # more than these cannot be seen in a figure
HUBS = 3  # of each block, which thinning keeps
_GOLDEN = 0.6180339887  # the fractions of its multiples are spread evenly, and have no period


@dataclass(frozen=True)
class Example:
    """A graph, or a part of a large one, with each node's block at each k."""

    edges: Edges
    names: Sequence[Any]
    labels: Sequence[Array]
    strengths: Array | None = None  # in the whole graph, if this is a part
    shown_blocks: int | None = None  # by the whole graph, if they were counted

    @classmethod
    def of(cls, edges: Edges, names: Sequence[Any], labels: Sequence[Array]) -> Self:
        """Return the example of a graph, cut down to a part if it is too large to draw."""
        share = min(
            _MOST_NODES / max(edges.n, 1), (_MOST_ENTRIES / max(edges.stored.size, 1)) ** 0.5
        )
        if share >= 1:
            return cls(edges, names, labels)
        strengths = strengths_of(edges)
        kept = _spread_nodes(edges, max(round(share * edges.n), 100))
        kept = np.unique(np.concatenate([kept, *(hubs(strengths, at_k) for at_k in labels)]))
        names = [names[i] for i in kept.tolist()]
        own = [at_k[kept] for at_k in labels]
        return cls(edges.among(kept), names, own, strengths[kept])


def strengths_of(edges: Edges) -> Array:
    """Return each node's degree, or the sum of its weights, in and out; of shape (nodes,)."""
    ones = np.ones(edges.n)
    return np.asarray(edges.stored @ ones + (ones @ edges.stored if edges.directed else 0))


def hubs(strengths: Array, labels: Array) -> Array:
    """Return the positions of the best-connected nodes, block by block, in a flat array."""
    order = np.lexsort((-strengths, labels))
    rank = np.arange(order.size) - np.searchsorted(labels[order], labels[order])
    return np.asarray(order[rank < HUBS])


def _spread_nodes(edges: Edges, count: int) -> Array:
    """In a large sparse graph so few nodes would have no edges, so each brings a neighbour."""
    fractions = np.arange(count) * _GOLDEN % 1
    nodes = (fractions * edges.n).astype(int)
    if edges.stored.size * count >= edges.n**2:
        return nodes
    nodes, matrix = nodes[: count // 2], edges.matrix
    degrees = matrix.indptr[nodes + 1] - matrix.indptr[nodes]
    steps = (fractions[: nodes.size] * edges.n % 1 * degrees).astype(int)
    return np.append(nodes, matrix.indices[(matrix.indptr[nodes] + steps)[degrees > 0]])


class Examples:
    """Holds the examples of graphs that are spread evenly over each sample."""

    def __init__(self, samples: int) -> None:
        self._heaps: list[list[tuple[float, tuple[int, int]]]] = [[] for _ in range(samples)]
        self._kept: dict[tuple[int, int], Example] = {}

    def taken_from(self, outcomes: Iterable[Outcome[Any]]) -> Iterator[Outcome[Any]]:
        """Yield the outcomes without their examples."""
        for i, outcome in enumerate(outcomes):
            if (example := getattr(outcome.value, "example", None)) is None:
                yield outcome
                continue
            key = outcome.member, outcome.tag.place
            heap = self._heaps[outcome.sample]
            self._kept[key] = example
            heapq.heappush(heap, (i * _GOLDEN % 1, key))
            if len(heap) > _MOST_KEPT // len(self._heaps):
                del self._kept[heapq.heappop(heap)[1]]
            yield replace(outcome, value=replace(outcome.value, example=None))

    def of(self, outcome: Outcome[Any]) -> Example | None:
        """Return a graph's example, or None if it was not kept."""
        return self._kept.get((outcome.member, outcome.tag.place))
