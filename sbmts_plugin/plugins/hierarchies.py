"""Take one partition from a hierarchy, in any form that a library returns it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

from ..graphs.communities import is_collection


def one_partition(found: Any, k: int, parts: int, nodes: int) -> Any:
    """Return what a method found; of a hierarchy, one level.

    A hierarchy that is cut step by step is taken at ``parts`` communities, which allows for the
    graph's components. Of one with few levels, the coarsest with at least k is taken.
    """
    if hasattr(found, "as_clustering"):  # igraph's dendrogram, which cannot join components
        return found.as_clustering(max(parts, nodes - len(found.merges)))
    if isinstance(found, list) and found:
        if all(isinstance(level, Mapping) for level in found):
            return _coarsest_with(k, _levels_of_dendrogram(found))
        if all(hasattr(level, "membership") for level in found):
            return _coarsest_with(k, found)
    if not isinstance(found, Iterator):
        return found
    first = next(found, ())
    is_hierarchy = isinstance(first, list | tuple) and all(
        is_collection(part) and not isinstance(part, tuple) for part in first
    )
    if not (first and is_hierarchy):  # it yields communities, or labels
        return chain([first], found)
    # Only a divisive method starts with one part more than there are components.
    is_divisive = len(first) <= parts - k + 2
    return _coarsest_with(parts if is_divisive else k, chain([first], found))


def _coarsest_with(count: int, levels: Iterable[Any]) -> Any:
    """Of partitions in either order, take the coarsest with at least so many parts."""
    remaining = iter(levels)
    best = next(remaining)
    while len(best) != count and (level := next(remaining, None)) is not None:
        if len(best) < count:
            is_closer = len(level) > len(best)
        else:
            is_closer = count <= len(level) <= len(best)
        if not is_closer:
            break
        best = level
    return best


def _levels_of_dendrogram(steps: Sequence[Mapping[Any, Any]]) -> Iterator[list[set[Any]]]:
    """In python-louvain's, each step maps the communities of the step before to their own."""
    labels = {node: node for node in steps[0]}
    for step in steps:
        labels = {node: step[label] for node, label in labels.items()}
        communities: dict[Any, set[Any]] = {}
        for node, label in labels.items():
            communities.setdefault(label, set()).add(node)
        yield list(communities.values())
