"""Known blocks: the labels of one graph's nodes."""

import numbers
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from .._limits import MAX_BLOCKS
from .._messages import Diagnostic
from .._typing import Array
from ..names.spelling import near_twins
from ..names.text import as_text, is_missing, natural_key


class Labels(NamedTuple):
    names: tuple[str, ...]
    codes: Array  # each node's position in `names`, or -1 to leave it out
    #: Where labels went by position: digests of the node names as a set, and in their order.
    listed_as: tuple[int, int] | None = None
    matched: str | None = None  # how the nodes were matched to an atlas
    diagnostics: tuple[Diagnostic, ...] = ()
    entries: Array | None = None  # each node's, in the atlas
    is_own: bool = False  # whether they came with this graph alone, and mean nothing in others

    def among(self, nodes: Array) -> "Labels":
        """Return the labels of the nodes at some positions."""
        entries = None if self.entries is None else self.entries[nodes]
        return self._replace(codes=self.codes[nodes], entries=entries)


def attribute_labels(
    nodes: Sequence[Hashable], node_data: Iterable[Mapping[Any, Any]], partition: Hashable
) -> Labels:
    """Return the labels that the nodes have in the attribute named ``partition``."""
    blocks = []
    for node, data in zip(nodes, node_data, strict=True):
        if partition not in data or not isinstance(data[partition], Hashable):
            raise InputError(
                f"node {node!r} has no block in the attribute {partition!r} (it has {list(data)})."
                " Give every node a name or a number there, as nx.set_node_attributes does."
            )
        blocks.append(data[partition])
    labels = labels_of(blocks)
    if twins := near_twins(labels.names):
        diagnostic = Diagnostic.of(
            "similar_labels", source=f"The attribute {partition!r}", twins=twins
        )
        return labels._replace(diagnostics=(diagnostic,))
    return labels


def labels_of(values: Iterable[Any], most: int = MAX_BLOCKS) -> Labels:
    """Return the blocks' names in natural order, and a code for each value: -1 if it is missing."""
    blocks = list(values)
    if not all(isinstance(block, Hashable) for block in blocks):
        raise InputError("partition mixes labels with sets of nodes. Give one kind.")
    name_of = {block: _block_name(block) for block in set(blocks) if not is_missing(block)}
    names = sorted(name_of.values(), key=natural_key)
    if len(set(names)) < len(names):
        raise InputError("its partition mixes blocks like 1 and '1'. Use one type.")
    if len(names) > most:
        raise InputError(
            f"its partition has {len(names)} blocks, and k allows {MAX_BLOCKS}. Merge blocks."
        )
    if blocks and not names:
        raise InputError("every label of its partition is missing. Give the nodes their blocks.")
    position = {name: i for i, name in enumerate(names)}
    code_of = {block: position[name] for block, name in name_of.items()}
    return Labels(tuple(names), np.array([code_of.get(b, -1) for b in blocks], dtype=np.int32))


def _block_name(block: Hashable) -> str:
    # Equal numbers must get one name in every graph, whatever their types.
    return as_text(block) if isinstance(block, numbers.Real) else str(block)
