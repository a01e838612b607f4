"""Align blocks by the nodes that graphs have in common."""

from collections.abc import Sequence

import numpy as np

from ..._typing import Array
from .matching import assign


def orders_by_overlap(nodes: Sequence[Array], labels: Sequence[Array], k: int) -> Array:
    """Return each graph's block order that agrees best with the other graphs' on shared nodes.

    ``nodes[i]`` numbers graph i's nodes on a scale common to all graphs. The result depends
    neither on the order of the graphs nor on how each one's blocks are numbered.
    """
    tidy = [_tidy(*graph, k) for graph in zip(nodes, labels, strict=True)]
    waiting = sorted(
        range(len(tidy)),
        key=lambda i: (-tidy[i][0].size, tidy[i][0].tobytes(), tidy[i][1].tobytes()),
    )
    votes = np.zeros((max(ids.max(initial=0) for ids in nodes) + 1, k))
    positions: dict[int, Array] = {}

    def place(graph: int) -> bool:
        ids, blocks, _ = tidy[graph]
        before = positions.get(graph)
        if before is not None:
            votes[ids, before[blocks]] -= 1
        agreement = np.zeros((k, k))
        np.add.at(agreement, blocks, votes[ids])
        positions[graph] = assign(agreement[None])[0]
        votes[ids, positions[graph][blocks]] += 1
        return before is None or not np.array_equal(before, positions[graph])

    while waiting:
        # A graph that matches none of those placed so far would be placed at random.
        graph = next((i for i in waiting if votes[tidy[i][0]].any()), waiting[0])
        waiting.remove(graph)
        place(graph)
    for _ in range(20):
        moved = [place(graph) for graph in list(positions)]
        if not any(moved):
            break
    return np.array([tidy[i][2][np.argsort(positions[i])] for i in range(len(tidy))])


def mislabelled(labels: Array, truth: Array) -> float:
    """Return the share of nodes on which two labellings disagree, under the best block order."""
    k = max(labels.max(), truth.max()) + 1
    agreement = np.zeros((k, k))
    np.add.at(agreement, (labels, truth), 1)
    return float(1 - agreement[range(k), assign(agreement[None])[0]].sum() / labels.size)


def _tidy(ids: Array, labels: Array, k: int) -> tuple[Array, Array, Array]:
    """Sort the nodes, and number the blocks by their first node. Also return the old numbers."""
    by_id = np.argsort(ids)
    first = np.full(k, ids.size)
    np.minimum.at(first, labels[by_id], np.arange(ids.size))
    old = np.argsort(first, kind="stable")
    return ids[by_id], np.argsort(old)[labels[by_id]], old
