"""One graph's single edges, for a study whose graphs have common nodes."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy.sparse as sp

from ..._typing import Array
from ...graphs.clean import CleanGraph


@dataclass(frozen=True)
class GraphEdges:
    """One graph's edges, as they leave a worker."""

    nodes: Sequence[Hashable]
    titles: Sequence[Hashable] | None  # an atlas's names for the rows of a matrix without labels
    aliases: Sequence[Hashable] | None
    unnamed_size: int | None
    directed: bool
    weights: Array
    ends: Array | None  # None for all pairs, in the order of a matrix's rows

    @classmethod
    def of(cls, graph: CleanGraph, titles: Sequence[Hashable] | None) -> Self:
        """Return a graph's weights, with their ends of shape (2, edges) unless it is dense."""
        edges = graph.edges
        ends = None
        if edges.is_dense and 2 * np.count_nonzero(edges.stored) > edges.stored.size:
            weights = edges.stored[all_pairs(edges.n, edges.directed)]
        else:
            once = edges.matrix.tocoo() if edges.directed else sp.triu(edges.matrix, format="coo")
            weights, ends = once.data, np.array([once.row, once.col], dtype=np.int32)
        about = graph.nodes, titles, graph.aliases, graph.unnamed_size
        return cls(*about, edges.directed, weights, ends)


def all_pairs(n: int, directed: bool) -> Array:
    """Mark each pair of nodes once, or once each way, in a matrix of shape (n, n)."""
    return ~np.eye(n, dtype=bool) if directed else ~np.tri(n, dtype=bool)
