"""Read one graph's communities, in any form that a library returns them."""

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .._errors import InputError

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
        given = _from_dict_of_lists(given, nodes)
    if isinstance(given, Mapping):
        given = _in_node_order(given, nodes)
    if len(given) != len(nodes):
        raise LabelError(f"labels of shape {(len(given),)} for {len(nodes)} nodes")
    for label in given:
        if not isinstance(label, int | str | np.integer | np.bool_):
            raise LabelError(f"the label {label!r}, which is neither an integer nor a string")
    return list(given)


def _in_node_order(by_node: Mapping[Any, Any], nodes: Sequence[Hashable]) -> list[Any]:
    if missing := [node for node in nodes if node not in by_node]:
        raise LabelError(f"no block for node {missing[0]!r}")
    if len(by_node) > len(nodes):
        raise LabelError("blocks for nodes that are not in the graph")
    return [by_node[node] for node in nodes]


def is_collection(item: object) -> bool:
    """Tell a set, list or other collection from a single label, which may be a string."""
    return isinstance(item, Collection) and not isinstance(item, str | bytes)


def is_library_partition(item: object) -> bool:
    """Tell the partitions of igraph, leidenalg, cdlib and graph-tool."""
    if hasattr(item, "iloc"):  # a Series answers to its index's names
        return False
    return is_state(item) or any(hasattr(item, mark) for mark in _MARKS)


def is_from_a_method(partition: object) -> bool:
    """Tell what community methods return from labels, which may well be known in advance."""
    are_sets = isinstance(partition, list) and all(map(is_collection, partition))
    return are_sets or is_library_partition(partition)


def is_state(item: object) -> bool:
    """Tell graph-tool's fitted states, without importing it."""
    is_theirs = any(base.__module__.startswith("graph_tool.") for base in type(item).__mro__)
    return is_theirs and any(hasattr(item, name) for name in ("get_blocks", "get_levels", "b"))


def lowest_level(state: Any) -> Any:
    """Return a fitted state, or the level of a nested one that has the graph's own nodes."""
    level = state.get_levels()[0] if hasattr(state, "get_levels") else state
    if getattr(level, "overlap", False):
        raise InputError(
            "its state has blocks that overlap, and the test needs one block a node. Fit a "
            "BlockState, or pass the graphs with partition=[state.get_majority_blocks(), ...]."
        )
    return level


def _unwrapped(given: Any, nodes: Sequence[Hashable]) -> Any:
    if is_state(given):
        level = lowest_level(given)
        given = level.get_blocks() if hasattr(level, "get_blocks") else level.b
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
    for key in (name for name in ("_nx_name", "name") if name in keys):
        by_name = dict(zip(vertices[key], clustering.membership, strict=True))
        if by_name.keys() <= set(nodes):
            return by_name
        if by_name.keys() == set(map(str, nodes)):
            return [by_name[str(node)] for node in nodes]
    return clustering.membership


def _from_dict_of_lists(
    given: Mapping[Any, Collection[Any]], nodes: Sequence[Hashable]
) -> dict[Hashable, Hashable]:
    """Read {community: nodes}, or {node: [community]} as cdlib has it."""
    if given.keys() != set(nodes) or not all(given.values()):
        return _by_node(given.items())
    if any(len(part) > 1 for part in given.values()):
        raise LabelError("communities that overlap")
    return {node: next(iter(part)) for node, part in given.items()}


def _by_node(parts: Iterable[tuple[Hashable, Collection[Any]]]) -> dict[Hashable, Hashable]:
    pairs = [(node, block) for block, part in parts for node in part]
    if not all(isinstance(node, Hashable) for node, _ in pairs):
        raise LabelError("several partitions, not one")
    if len(found := dict(pairs)) < len(pairs):
        raise LabelError("communities that overlap")
    return found
