"""Read one graph's communities, in any form that a library returns them."""

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

_MARKS = "membership", "as_clustering", "communities", "get_graph"


class LabelError(Exception):
    """Its text says what was found in place of a partition, as in "communities that overlap"."""


def labels_of_nodes(given: Any, nodes: Sequence[Hashable]) -> list[Hashable]:
    """Return each node's label, from sets of nodes, a dict of labels, or labels in node order."""
    given = _unwrapped(given, nodes)
    if not isinstance(given, Iterable) or isinstance(given, str):
        raise LabelError(f"a {type(given).__name__}, not a partition or labels")
    if not isinstance(given, Mapping):
        given = list(given)
        if all(map(is_collection, given)):
            given = _by_node(enumerate(given))
    elif given and all(isinstance(part, set | frozenset | list) for part in given.values()):
        given = _by_node(given.items())
    if isinstance(given, Mapping):
        if missing := [node for node in nodes if node not in given]:
            raise LabelError(f"no block for node {missing[0]!r}")
        if len(given) > len(nodes):
            raise LabelError("blocks for nodes that are not in the graph")
        given = [given[node] for node in nodes]
    if len(given) != len(nodes):
        raise LabelError(f"labels of shape {(len(given),)} for {len(nodes)} nodes")
    for label in given:
        if not isinstance(label, int | str | np.integer | np.bool_):
            raise LabelError(f"the label {label!r}, which is neither an integer nor a string")
    return list(given)


def is_collection(item: object) -> bool:
    return isinstance(item, Collection) and not isinstance(item, str | bytes)


def is_library_partition(item: object) -> bool:
    """Tell the partitions of igraph, leidenalg, cdlib and graph-tool."""
    if hasattr(item, "iloc"):  # a Series answers to its index's names
        return False
    return is_state(item) or any(hasattr(item, x) for x in _MARKS)


def is_state(item: object) -> bool:
    """Tell graph-tool's fitted states, without importing it."""
    is_theirs = any(x.__module__.startswith("graph_tool.") for x in type(item).__mro__)
    return is_theirs and (hasattr(item, "get_blocks") or hasattr(item, "get_levels"))


def _unwrapped(given: Any, nodes: Sequence[Hashable]) -> Any:
    if is_state(given):
        given = (given.get_levels()[0] if hasattr(given, "get_levels") else given).get_blocks()
    if hasattr(given, "get_graph"):  # a property map
        return [given[vertex] for vertex in given.get_graph().vertices()]
    if hasattr(given, "iloc") and given.ndim == 1:
        is_named = type(given.index).__name__ != "RangeIndex" and set(given.index) == set(nodes)
        return given.to_dict() if is_named else given
    if hasattr(given, "as_clustering"):
        given = given.as_clustering()
    if not is_library_partition(given):
        return given
    return _by_name(given, nodes) if hasattr(given, "membership") else given.communities


def _by_name(clustering: Any, nodes: Sequence[Hashable]) -> Any:
    """igraph holds positions, in a graph of its own that may list the nodes in another order."""
    vertices: Any = getattr(getattr(clustering, "graph", None), "vs", None)
    keys = [] if vertices is None else vertices.attributes()
    for key in (x for x in ("_nx_name", "name") if x in keys):
        by_name = dict(zip(vertices[key], clustering.membership, strict=True))
        if by_name.keys() <= set(nodes):
            return by_name
        if by_name.keys() == set(map(str, nodes)):
            return [by_name[str(node)] for node in nodes]
    return clustering.membership


def _by_node(parts: Iterable[tuple[Hashable, Collection[Any]]]) -> dict[Hashable, Hashable]:
    pairs = [(node, block) for block, part in parts for node in part]
    if not all(isinstance(node, Hashable) for node, _ in pairs):
        raise LabelError("several partitions, not one")
    if len(found := dict(pairs)) < len(pairs):
        raise LabelError("communities that overlap")
    return found
