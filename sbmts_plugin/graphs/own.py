"""Graphs that come with their own partition or weights, as graph-tool's fitted states do."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

from .._errors import InputError
from .communities import LabelError, is_state, labels_of_nodes, lowest_level
from .labels import Labels, labels_of

#: Stands for ``partition`` where each graph brings its own. No attribute is named so.
OWN_PARTITIONS = ("each graph's own partition",)


@dataclass(frozen=True)
class WithOwn:
    graph: Any
    partition: Any = None
    weights: Any = None  # a property map of graph-tool
    constraints: Any = None  # a state's `pclabel`, which holds the sides of a bipartite graph


def with_own(item: Any) -> WithOwn:
    """Return an item's graph, and any partition, weights and constraints that came with it."""
    found = item if isinstance(item, WithOwn) else WithOwn(item)
    if not is_state(state := found.graph):
        return found
    constraints = getattr(lowest_level(state), "pclabel", None)
    partition = state if found.partition is None else found.partition
    return WithOwn(state.g, partition, found.weights, constraints)


def own_labels(partition: Any, nodes: Sequence[Hashable]) -> Labels:
    """Return the nodes' labels from a partition that came with this graph alone."""
    if partition is None:
        raise InputError(
            "the other graphs came with their own blocks, and this one has none. Pass a fitted "
            "state or a partition for every graph, or for none."
        )
    try:
        return labels_of(labels_of_nodes(partition, nodes), len(nodes))._replace(is_own=True)
    except LabelError as error:
        raise InputError(
            f"its partition has {error}. Give one partition for each graph, in the graphs' order."
        ) from None
