"""Numbers that describe a whole bipartite graph, without its weights."""

from typing import Any

import numpy as np

from .._typing import Array, Sparse
from .adjacency import Edges, matrix_from, row_of_entries
from .cycles import count_four_cycles


def bipartite_measures(edges: Edges) -> dict[str, Any]:
    """Return the measures by name. One that is undefined is None."""
    links = matrix_from(edges.matrix.indices, edges.matrix.indptr)
    degrees = np.diff(links.indptr).astype(float)
    rows, columns = degrees[edges.sides == 0], degrees[edges.sides == 1]
    total = rows.sum()
    is_first = np.asarray(edges.sides)[row_of_entries(links.indptr)] == 0
    starts, ends = row_of_entries(links.indptr)[is_first], links.indices[is_first]
    pairs = sum(side.size * (side.size - 1) / 2 for side in (rows, columns))
    paths = (degrees[starts] - 1) @ (degrees[ends] - 1)
    found = {
        "first_side_nodes": rows.size,
        "second_side_nodes": columns.size,
        "connectance": total / (rows.size * columns.size) if rows.size and columns.size else None,
        "first_side_degree_spread": rows.std() / rows.mean() if total else None,
        "second_side_degree_spread": columns.std() / columns.mean() if total else None,
        # NODF (Almeida-Neto et al., 2008).
        "nestedness": 100 * _nested_shares(links) / pairs if pairs else None,
        # Robins and Alexander (2004).
        "four_cycle_clustering": 4 * count_four_cycles(links) / paths if paths else None,
        "assortativity": _correlation(degrees[starts], degrees[ends]),
    }
    return {
        name: value if value is None else float(f"{value:.11g}") for name, value in found.items()
    }


def _nested_shares(links: Sparse) -> float:
    """Sum, over the pairs of one side, the share of the poorer's links that the richer has too.

    Beside a hub every two nodes have a common neighbour, so pairs cannot be listed. Instead, each
    link of a node counts the neighbours of its other end that have more links than that node.
    """
    degrees = np.diff(links.indptr).astype(np.int64)
    centres = row_of_entries(links.indptr).astype(np.int64)
    keys = centres * degrees.size + degrees[links.indices]
    richer = links.indptr[centres + 1] - np.sort(keys).searchsorted(keys, side="right")
    return float((richer / degrees[links.indices]).sum())


def _correlation(first: Array, second: Array) -> float | None:
    if not first.size or not (np.ptp(first) and np.ptp(second)):
        return None
    return float(np.corrcoef(first, second)[0, 1])
