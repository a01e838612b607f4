"""The two sides of a bipartite graph: from an attribute, a matrix's axes, or a list's columns."""

import numbers
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._errors import DirectedGraphError, InputError
from .._limits import check_node_count
from .._messages import Diagnostic
from .._typing import Array
from ..names.spelling import near_twins
from ..names.text import as_text, is_missing, listing, natural_key
from .adjacency import Edges, row_of_entries
from .raw import EdgeList, Matrix

SIDE = "bipartite"  # the node attribute, as NetworkX calls it
SIDE_NAMES = "side_names"  # a graph attribute, with a comma between the two
_USUAL = SIDE, "type"  # the second is igraph's


def with_sides(
    edges: Edges,
    nodes: Sequence[Hashable],
    node_data: Sequence[Mapping[Any, Any]],
    graph_data: Mapping[str, Any],
    bipartite: Hashable,
) -> Edges:
    """Return the edges with each node's side, and refuse an edge that lies within one side."""
    if edges.directed:
        raise DirectedGraphError(
            "the graph is directed, and a bipartite test has no directions. Pass directed=False "
            "(--no-directed)."
        )
    sides, names = sides_of(nodes, node_data, bipartite)
    rows, columns = row_of_entries(edges.matrix.indptr), edges.matrix.indices
    if (within := np.flatnonzero(sides[rows] == sides[columns])).size:
        u, v = nodes[rows[within[0]]], nodes[columns[within[0]]]
        raise InputError(
            f"the edge between the nodes {u!r} and {v!r} lies within one side, and a bipartite "
            "graph has none such. Remove it, or mend the sides."
        )
    if not names and (stated := graph_data.get(SIDE_NAMES)):
        names = tuple(str(stated).split(","))
    return replace(edges, sides=sides, side_names=names)


def sides_of(
    nodes: Sequence[Hashable], node_data: Sequence[Mapping[Any, Any]], bipartite: Hashable
) -> tuple[Array, tuple[str, ...] | None]:
    """Return 0 or 1 for each node, and the sides' names if they have any. The lower is first."""
    key = bipartite
    if bipartite is True:
        key = next((usual for usual in _USUAL if any(usual in data for data in node_data)), SIDE)
    values = [data.get(key) for data in node_data]
    try:
        distinct = set(values)
    except TypeError:
        raise InputError(f"the attribute {key!r} must have one of two values a node.") from None
    if any(map(is_missing, distinct)):
        node = next(node for node, value in zip(nodes, values, strict=True) if is_missing(value))
        raise InputError(
            f"node {node!r} has no side in the attribute {key!r}. Give every node one of two "
            "values there, or name the right attribute in bipartite."
        )
    ordered = sorted(distinct, key=lambda value: natural_key(as_text(value)))
    if distinct <= {0, 1}:
        return np.array(values, dtype=np.intp), None
    if len(ordered) != 2:
        raise InputError(
            f"the attribute {key!r} must have two values, one for each side, and has "
            f"{listing(list(map(as_text, ordered)))}. Name another in bipartite."
        )
    names = tuple(map(as_text, ordered))
    sides = np.array([value == ordered[1] for value in values], dtype=np.intp)
    return sides, None if all(name.isdecimal() for name in names) else names


def side_key(name: str) -> str:
    """Spell a side's name so that "Plants" is "plant"."""
    return name.strip().casefold().removesuffix("s")


def are_crossed(names: Sequence[str] | None, others: Sequence[str] | None) -> bool:
    """Tell whether a side of one name is first in one graph, and second in the other."""
    if not (names and others):
        return False
    first, second = map(side_key, names)
    other_first, other_second = map(side_key, others)
    is_straight = first == other_first or second == other_second
    return not is_straight and (first == other_second or second == other_first)


def turned(edges: Edges) -> Edges:
    """Return a bipartite graph with its second side first."""
    names = edges.side_names and edges.side_names[::-1]
    return replace(edges, sides=1 - np.asarray(edges.sides), side_names=names)


def has_sides(node_data: Iterable[Mapping[Any, Any]]) -> bool:
    """Tell whether every node has a side in the usual attribute."""
    return all(SIDE in data or isinstance(data.get("type"), bool | np.bool_) for data in node_data)


def from_biadjacency(
    matrix: Matrix,
    columns: Sequence[Hashable] | None = None,
    *,
    missing_is_zero: bool = False,
    names: Sequence[str] = ("row", "column"),
) -> EdgeList:
    """Return the edges of a matrix whose rows are the first side, and its columns the second.

    Without labels, the nodes count through the rows and then the columns.
    """
    values = matrix.values
    if len(values.shape) != 2 or values.dtype.kind not in "biuf":
        raise InputError(
            f"a bipartite graph's matrix must have two axes and hold numbers, and this has the "
            f"shape {values.shape} and holds {values.dtype}. Drop any labels."
        )
    down, across = values.shape
    entries = sp.coo_array(values, dtype=float)
    check_node_count(down + across)
    if (is_unknown := np.isnan(entries.data)).any() and not missing_is_zero:
        row, column = (int(axis[is_unknown.argmax()]) + 1 for axis in (entries.row, entries.col))
        raise InputError(
            f"its cell in row {row} and column {column} is blank or no number. If that means no "
            "link, put 0 there, or use missing='zero' (--missing zero)."
        )
    rows = range(down) if matrix.nodes is None else matrix.nodes
    if columns is None:
        columns = range(down, down + across) if matrix.nodes is None else matrix.nodes
    kept = (entries.data != 0) & ~is_unknown
    listed = EdgeList(
        (),
        entries.row[kept],
        down + entries.col[kept],
        {"weight": entries.data[kept]},
        ordered=True,
        layout="a bipartite matrix",
        diagnostic=matrix.diagnostic,
    )
    return _with_nodes(listed, rows, columns, names)


def from_two_columns(listed: EdgeList, names: Sequence[str] | None) -> EdgeList:
    """Return the list with its sources as the first side. A name in both columns is two nodes."""
    first, sources = np.unique(listed.sources, return_inverse=True)
    second, targets = np.unique(listed.targets, return_inverse=True)
    rows = [listed.nodes[i] for i in first.tolist()]
    columns = [listed.nodes[i] for i in second.tolist()]
    renumbered = replace(listed, sources=sources, targets=first.size + targets)
    for side in (rows, columns):
        if not renumbered.diagnostic and (twins := near_twins(list(map(str, side)))):
            renumbered = replace(renumbered, diagnostic=Diagnostic.of("similar_nodes", twins=twins))
    return _with_nodes(renumbered, rows, columns, names or ("source", "target"))


def _with_nodes(
    listed: EdgeList, first: Sequence[Hashable], second: Sequence[Hashable], names: Sequence[str]
) -> EdgeList:
    nodes = [*_distinct(first), *_distinct(second)]
    diagnostic = listed.diagnostic
    sides = [0] * len(first) + [1] * len(second)
    if both := set(nodes[: len(first)]) & set(nodes[len(first) :]):
        nodes = [f"{names[side]} {node}" for node, side in zip(nodes, sides, strict=True)]
        if words := [
            node for node in both if not (isinstance(node, numbers.Real) or str(node).isdecimal())
        ]:
            diagnostic = diagnostic or Diagnostic.of("on_both_sides", node=min(map(str, words)))
    return replace(
        listed,
        nodes=nodes,
        node_attributes={SIDE: sides},
        attributes={
            **listed.attributes,
            SIDE_NAMES: ",".join(name.replace(",", " ") for name in names),
        },
        directed=False,
        diagnostic=diagnostic,
    )


def _distinct(names: Sequence[Hashable]) -> list[Hashable]:
    """Each row of a table is a node, also where two have one name."""
    seen: Counter[Hashable] = Counter()
    found: list[Hashable] = []
    for name in names:
        seen[name] += 1
        found.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return found
