"""Numbers that describe a whole bipartite graph, without its weights."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from .._typing import Array
from .adjacency import Edges, matrix_from

_LARGEST_DENSE = 400  # nodes
_ROWS_AT_ONCE = 2000  # beside a hub, every two nodes have a common neighbour


def bipartite_measures(edges: Edges) -> dict[str, Any]:
    """A measure that is undefined is None."""
    links = matrix_from(edges.matrix.indices, edges.matrix.indptr)
    first, second = (np.flatnonzero(edges.sides == side) for side in (0, 1))
    if edges.n <= _LARGEST_DENSE:
        matrix = links.toarray()[np.ix_(first, second)]
    else:
        matrix = links[first][:, second]
    rows, columns = (np.diff(links.indptr)[each].astype(float) for each in (first, second))
    total, (starts, ends) = rows.sum(), matrix.nonzero()
    other = matrix.T if isinstance(matrix, np.ndarray) else sp.csr_array(matrix.T)
    (of_rows, cycles), (of_columns, _) = _overlaps(matrix, rows), _overlaps(other, columns)
    pairs = sum(each.size * (each.size - 1) / 2 for each in (rows, columns))
    paths = (rows[starts] - 1) @ (columns[ends] - 1)
    found = {
        "first_side_nodes": rows.size,
        "second_side_nodes": columns.size,
        "connectance": total / (rows.size * columns.size) if rows.size and columns.size else None,
        "first_side_degree_spread": rows.std() / rows.mean() if total else None,
        "second_side_degree_spread": columns.std() / columns.mean() if total else None,
        # NODF (Almeida-Neto et al., 2008).
        "nestedness": 100 * (of_rows + of_columns) / pairs if pairs else None,
        # Robins and Alexander (2004).
        "four_cycle_clustering": 4 * cycles / paths if paths else None,
        "assortativity": _correlation(rows[starts], columns[ends]),
    }
    return {name: x if x is None else float(f"{x:.11g}") for name, x in found.items()}


def _overlaps(matrix: Any, degrees: Array) -> tuple[float, float]:
    """Sum, over pairs of rows, the share of the poorer's links that the richer has too.

    Also count the cycles of four nodes.
    """
    nested = cycles = 0.0
    for start in range(0, degrees.size, _ROWS_AT_ONCE):
        common = sp.coo_array(matrix[start : start + _ROWS_AT_ONCE] @ matrix.T)
        rows, shared = common.row + start, common.data.astype(float)
        nested += (shared / degrees[common.col]) @ (degrees[rows] > degrees[common.col])
        cycles += (shared * (shared - 1) / 2) @ (rows < common.col)
    return nested, cycles


def _correlation(first: Array, second: Array) -> float | None:
    if not first.size or not (np.ptp(first) and np.ptp(second)):
        return None
    return float(np.corrcoef(first, second)[0, 1])
