"""Check what a detector returns, and number its blocks from 0."""

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .._typing import Array


class LabelError(Exception):
    """Completes the sentence "the detector returned ..."."""


def checked_labels(returned: Any, n: int, k: int) -> Array:
    try:
        labels = np.asarray(returned)
    except (TypeError, ValueError):
        labels = np.asarray(None)
    if labels.ndim == 0:
        raise LabelError(f"a {type(returned).__name__}, not one integer a node")
    if labels.shape != (n,):
        raise LabelError(f"labels of shape {labels.shape} for {n} nodes")
    if labels.dtype.kind not in "biu":
        raise LabelError(f"labels of type {labels.dtype}, not integers")
    if labels.min() < 0 or labels.max() >= k:
        distinct, labels = np.unique(labels, return_inverse=True)
        if distinct.size > k:
            raise LabelError(f"{distinct.size} blocks where at most k = {k} were asked for")
    return labels.astype(np.int32)


def labels_of_nodes(returned: Any, nodes: Sequence[Hashable]) -> list[int]:
    """Read a callable's answer: a partition, a dict of labels, or labels in node order."""
    if not isinstance(returned, Iterable) or isinstance(returned, str):
        raise LabelError(f"a {type(returned).__name__}, not a partition or labels")
    if not isinstance(returned, Mapping):
        returned = list(returned)
        if all(isinstance(part, Collection) and not isinstance(part, str) for part in returned):
            parts = returned
            returned = {node: block for block, part in enumerate(parts) for node in part}
            if len(returned) < sum(map(len, parts)):
                raise LabelError("communities that overlap")
    if isinstance(returned, Mapping):
        if missing := [node for node in nodes if node not in returned]:
            raise LabelError(f"no block for node {missing[0]!r}")
        if len(returned) > len(nodes):
            raise LabelError("blocks for nodes that are not in the graph")
        returned = [returned[node] for node in nodes]
    for label in returned:
        if not isinstance(label, int | str | np.integer | np.bool_):
            raise LabelError(f"the label {label!r}, which is neither an integer nor a string")
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(label, len(numbers)) for label in returned]
