"""What one graph says of a node attribute: as labels, as numbers, or for integers as both."""

import numbers
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from .._errors import InputError
from .._typing import Array
from ..checks.names import as_text, is_missing, listing
from .adjacency import row_of_entries
from .clean import CleanGraph

NO_LABEL = "(none)"
_NOT_AVAILABLE = "NA", "NaN", "nan", ""
_MOST_INTEGER_LABELS = 200


def attribute_key(name: Hashable) -> str:
    """Return where a fit's measures hold an attribute."""
    return f"node attribute {name}"


def attribute_summary(graph: CleanGraph, name: Hashable) -> dict[str, Any]:
    """Labels give "labels" and "pairs"; numbers give "mean", "spread" and so on."""
    node_data: Sequence[Any] = graph.attributes[1] if graph.attributes else []
    values = [data.get(name) for data in node_data]
    if not all(isinstance(x, Hashable) for x in values):
        raise InputError(f"the node attribute {name!r} must hold one label or number a node.")
    values = [None if is_missing(x) else x for x in values]
    if any(isinstance(x, float | np.floating) for x in values):
        values = [None if x in _NOT_AVAILABLE else x for x in values]
        if words := [x for x in values if isinstance(x, str)]:
            raise InputError(
                f"the node attribute {name!r} has words such as {words[0]!r} beside numbers. Use "
                "NaN for no value, or make all of them strings."
            )
    known = {x for x in values if x is not None}
    # A random part of a graph may lack what the whole graph has.
    if values and not known and not graph.is_part:
        others = listing(list(dict.fromkeys(key for data in node_data for key in data)))
        raise InputError(
            f"no node has the attribute {name!r}{f' (they have {others})' if others else ''}. "
            "Give it to the nodes of every graph, or name another in node_attr."
        )
    matrix = graph.edges.matrix
    ends = np.array([row_of_entries(matrix.indptr), matrix.indices])
    # Every edge is there in both directions, and a directed one counts as any other.
    ends = np.hstack([ends, ends[::-1]]) if graph.edges.directed else ends
    are_numbers = all(isinstance(x, numbers.Real) and not isinstance(x, bool) for x in known)
    are_whole = are_numbers and all(float(x).is_integer() for x in known)
    found = _as_numbers(values, ends, name) if are_numbers else {}
    if not are_numbers or (are_whole and len(known) <= _MOST_INTEGER_LABELS):
        found |= _as_labels(values, ends)
    if are_whole:
        found["floats"] = any(isinstance(x, float | np.floating) for x in known)
    return found


def _as_labels(values: Sequence[Any], ends: Array) -> dict[str, Any]:
    texts = {x: NO_LABEL if x is None else as_text(x) for x in set(values)}
    names = sorted(set(texts.values()))
    position = {name: i for i, name in enumerate(names)}
    codes = np.array([position[texts[x]] for x in values], dtype=np.int64)
    low, high = np.sort(codes[ends], axis=0)
    pairs: dict[str, dict[str, float]] = {}
    for key, count in zip(*np.unique(low * len(names) + high, return_counts=True), strict=True):
        a, b = divmod(key, len(names))
        pairs.setdefault(names[a], {})[names[b]] = count / low.size
    return {
        "labels": dict(zip(names, np.bincount(codes) / max(codes.size, 1), strict=True)),
        "pairs": pairs,
    }


def _as_numbers(values: Sequence[Any], ends: Array, name: Hashable) -> dict[str, Any]:
    x = np.array(values, dtype=float)
    if np.isinf(x).any():
        raise InputError(
            f"the node attribute {name!r} is infinite somewhere. Use NaN for no value."
        )
    known, (first, second) = x[~np.isnan(x)], x[ends[:, ~np.isnan(x[ends]).any(axis=0)]]
    varies = first.size and np.ptp(first)
    return {
        "mean": known.mean() if known.size else None,
        "spread": known.std() if known.size else None,
        "assortativity": np.corrcoef(first, second)[0, 1] if varies else None,
        "missing": np.isnan(x).mean() if x.size else None,
    }
