"""The order of a graph's nodes, by which many community methods break their ties."""

import zlib

import numpy as np

from .._typing import Array
from .adjacency import Edges, row_of_entries
from .clean import CleanGraph


def random_order(edges: Edges, seed: int) -> Array:
    """Return a permutation of the nodes that depends on the graph and the seed alone.

    One permutation for all graphs would keep whatever their orders have in common.
    """
    matrix = edges.matrix
    digest = zlib.crc32(np.append(matrix.indptr, matrix.indices).astype(np.int64).tobytes())
    return np.random.default_rng([seed, 9, digest]).permutation(edges.n)


def order_marks(graph: CleanGraph) -> tuple[float, ...]:
    """Say how far the nodes' listing, and the order of their names, follow the edges.

    For each of the two there is the mean distance between an edge's ends, and the mean place of an
    end. Both are near 1 in a random order.
    """
    matrix, n = graph.edges.matrix, graph.edges.n
    if not matrix.nnz:
        return (1.0,) * 4
    by_name = listed = np.arange(n)
    if graph.nodes:
        are_numbers = all(isinstance(node, int | np.integer) for node in graph.nodes)
        names = np.array(graph.nodes if are_numbers else list(map(str, graph.nodes)))
        by_name = np.argsort(np.argsort(names))
    marks: list[float] = []
    for places in (listed, by_name):
        starts, ends = places[row_of_entries(matrix.indptr)], places[matrix.indices]
        marks += [np.abs(starts - ends).mean() * 3 / (n + 1), (starts + ends).mean() / (n - 1)]
    return tuple(marks)
