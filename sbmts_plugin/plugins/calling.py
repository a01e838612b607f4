"""Hand a community method the graph in a form that it gets right."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any, TypeAlias

import numpy as np

from .._errors import InputError
from .._typing import Array
from ..graphs.clean import CleanGraph
from ..graphs.communities import labels_of_nodes
from ..graphs.node_order import random_order
from .estimators import reads_a_graph
from .functions import calls_cdlib, communities_by, takes_any_order, takes_graphs_of_a_library

_Labelling: TypeAlias = Callable[[Array], dict[int, Hashable]]


def labels_by(
    method: Any, graph: CleanGraph, k: int, seed: int, options: Mapping[str, Any]
) -> list[Hashable]:
    """Return a label for each node of the graph, in its order."""

    def labels_of(part: CleanGraph) -> list[Hashable]:
        return labels_of_nodes(communities_by(method, part, k, seed, options), part.nodes)

    def by_position(nodes: Array) -> dict[int, Hashable]:
        if nodes.size <= k:
            return dict.fromkeys(nodes.tolist(), 0)
        return dict(zip(nodes.tolist(), labels_of(graph.renumbered(nodes)), strict=True))

    if not takes_any_order(method, options):
        given, positions = safe_for_cdlib(graph, method)
        labels = labels_of(given)
        return [labels[position] for position in positions.tolist()]

    # Methods break ties by the nodes' order or names, which may differ between the groups.
    order = random_order(graph.edges, seed)
    if takes_graphs_of_a_library(method) or reads_a_graph(method):
        found = _apart_from_small_components(by_position, order, graph.edges.components, k)
    else:
        found = by_position(order)
    return [found[node] for node in range(graph.edges.n)]


def _apart_from_small_components(
    label: _Labelling, order: Array, components: Array, k: int
) -> dict[int, Hashable]:
    """Make each small component a community. Many methods fail on one, or spend a block on it."""
    sizes = np.bincount(components)
    is_small = (sizes == 1) | (2 * k * sizes <= sizes.max())
    found: dict[int, Hashable] = {
        node: ("small", components[node]) for node in np.flatnonzero(is_small[components]).tolist()
    }
    try:
        return found | label(order[~is_small[components[order]]])
    except (InputError, MemoryError):
        raise
    except Exception:
        if (~is_small).sum() < 2:
            raise
    # Some methods take only connected graphs. Any other failure will now come again.
    for component in np.flatnonzero(~is_small).tolist():
        labels = label(order[components[order] == component])
        found |= {node: (component, own) for node, own in labels.items()}
    return found


def safe_for_cdlib(graph: CleanGraph, method: Any) -> tuple[CleanGraph, Array]:
    """Return the graph to hand to a method, and where each node is in that.

    cdlib mistakes the nodes 0 to n - 1 for their positions, so for it the two are made to agree.
    """
    nodes: list[Any] = list(graph.nodes)
    positions = np.arange(graph.edges.n)
    are_integers = all(isinstance(node, int | np.integer) for node in nodes)
    if are_integers and sorted(nodes) == positions.tolist() != nodes and calls_cdlib(method):
        return graph.renumbered(np.argsort(np.array(nodes))), np.array(nodes)
    return graph, positions
