"""What one graph says of a node attribute: as labels, as numbers, or for integers as both."""

import numbers
import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from .._errors import InputError
from .._typing import Array
from ..names.text import as_text, is_missing, listing
from .adjacency import row_of_entries
from .clean import CleanGraph
from .communities import is_collection

NO_LABEL = "(none)"
#: In a summary: the chance that the ends of two random edges are one node.
SAME_NODE = "same_node"
#: Names of attributes whose values are labels, even if they are numbers.
OF_LABELS = re.compile(r"(.*[\W_])?(labels?|types?|class|code|id|kind|group|atom|block)", re.I)
NUMERAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
#: In any letter case, "Na" would be among them, which is sodium.
NOT_AVAILABLE = {"", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", "None"}
_NO_NUMBER = {"na", "none", "null", "nan", "?", ".", "-"}
_MOST_INTEGER_LABELS = 200


def attribute_key(name: Hashable) -> str:
    """Return where a fit's measures hold an attribute."""
    return f"node attribute {name}"


def attribute_summary(graph: CleanGraph, name: Hashable) -> dict[str, Any]:
    """Return one graph's summary of a node attribute.

    Labels give the keys "labels" and "pairs". Numbers give "mean", "spread" and so on.
    """
    values = _values(graph, name)
    # Every edge is there once in each direction, whatever directions it had.
    matrix = graph.edges.matrix
    if graph.edges.directed:
        matrix = (abs(matrix) + abs(matrix).T).tocsr()
    ends = np.array([row_of_entries(matrix.indptr), matrix.indices])
    is_text = any(isinstance(value, str) for value in values)
    amounts = _amounts(values, name)
    if amounts is None:
        return _as_labels(values, ends) | {SAME_NODE: _same_node(ends)}

    known = {amount for amount in amounts if amount is not None}
    are_whole = all(float(amount).is_integer() for amount in known)
    has_points = any(isinstance(amount, float | np.floating) for amount in known)
    found = _as_numbers(amounts, ends, name)
    if is_text and not has_points:  # codes such as "01" keep their spelling
        found |= _as_labels(values, ends)
    elif (are_whole or is_text) and len(known) <= _MOST_INTEGER_LABELS:
        found |= _as_labels(amounts, ends)
    # Edges count only where both ends have a number.
    is_known = np.array([amount is not None for amount in amounts], dtype=bool)
    found[SAME_NODE] = _same_node(ends[:, is_known[ends].all(axis=0)])
    if are_whole or is_text:
        found["floats"] = has_points
    if any(
        isinstance(value, str) and amount is not None
        for value, amount in zip(values, amounts, strict=True)
    ):
        found["text"] = True
    return found


def _values(graph: CleanGraph, name: Hashable) -> list[Any]:
    """Return each node's value, with None for any way of saying that it has none."""
    node_data: Sequence[Any] = graph.attributes[1] if graph.attributes else []
    values = [data.get(name) for data in node_data]
    if any(is_collection(value) or not isinstance(value, Hashable) for value in values):
        raise InputError(
            f"the node attribute {name!r} must hold one label or number a node. Give each part of "
            "a tuple or vector an attribute of its own, and list those in node_attr."
        )
    # A random part of a graph may lack what the whole graph has.
    if values and all(map(is_missing, values)) and not graph.is_part:
        others = listing(list(dict.fromkeys(key for data in node_data for key in data)))
        raise InputError(
            f"no node has the attribute {name!r}{f' (they have {others})' if others else ''}. "
            "Give it to the nodes of every graph, or name another in node_attr."
        )
    values = [
        value.decode(errors="replace") if isinstance(value, bytes) else value for value in values
    ]
    values = [value.strip() if isinstance(value, str) else value for value in values]
    return [None if is_missing(value) or value in NOT_AVAILABLE else value for value in values]


def _amounts(values: Sequence[Any], name: Hashable) -> list[Any] | None:
    """Return the values as numbers, also from text, or None if they can only be labels."""
    known = {value for value in values if value is not None}
    texts = {value for value in known if isinstance(value, str)}
    if not all(
        isinstance(value, numbers.Real) and not isinstance(value, bool) for value in known - texts
    ):
        return None
    numerals = {text for text in texts if NUMERAL.fullmatch(text)}
    words = sorted(word for word in texts - numerals if word.lower() not in _NO_NUMBER)
    if words and any(isinstance(value, float | np.floating) for value in known):
        raise InputError(
            f"the node attribute {name!r} has words such as {words[0]!r} beside numbers. Use "
            "NaN for no value."
        )
    has_only_text = bool(texts) and texts == known
    if words or (has_only_text and (not numerals or OF_LABELS.fullmatch(str(name)))):
        return None
    number = {
        numeral: int(numeral) if numeral.lstrip("+-").isdigit() else float(numeral)
        for numeral in numerals
    }
    return [number.get(value) if isinstance(value, str) else value for value in values]


def _same_node(ends: Array) -> float:
    return float((np.bincount(ends[0]) ** 2.0).sum() / max(ends.shape[1], 1) ** 2)


def _as_labels(values: Sequence[Any], ends: Array) -> dict[str, Any]:
    texts = {value: NO_LABEL if value is None else as_text(value) for value in set(values)}
    names = sorted(set(texts.values()))
    position = {name: i for i, name in enumerate(names)}
    codes = np.array([position[texts[value]] for value in values], dtype=np.int64)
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
