"""Known blocks: from a node attribute, or from one partition for all graphs."""

import numbers
import zlib
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from .._errors import InputError
from .._limits import MAX_BLOCKS
from .._typing import Array
from ..checks.names import as_text, is_missing, listing, natural_key

_LONGEST_NAME = 3  # a longer tuple holds labels, and does not name an attribute


class Labels(NamedTuple):
    names: tuple[str, ...]
    codes: Array  # each node's position in `names`, or -1 to leave it out
    #: Where labels went by position: digests of the node names as a set, and in their order.
    listed_as: tuple[int, int] | None = None


class Listing(NamedTuple):
    """A graph's nodes, and where they stood before any were dropped as not measured."""

    nodes: Sequence[Hashable]
    rows: Array | None  # None if all are there
    size: int
    named: bool  # else they are a matrix's row numbers


@dataclass(frozen=True, eq=False)
class Atlas:
    """One partition for all graphs."""

    labels: Labels  # of its entries
    keys: tuple[Mapping[Hashable, int], ...]  # each a way to find a node's entry
    ordered: bool  # whether the entries may be taken as the nodes, in order

    @classmethod
    def of_rows(cls, labels: Iterable[Any], *names: Sequence[Hashable], ordered: bool) -> Self:
        keys = ({**_positions(map(as_text, each)), **_positions(each)} for each in names)
        return cls(labels_of(labels), tuple(keys), ordered)

    @property
    def digest(self) -> str:
        keys = [list(map(str, each)) for each in self.keys]
        content = self.labels.names, self.labels.codes.tolist(), keys
        return f"{zlib.crc32(repr(content).encode()):08x}"

    def label(self, graph: Listing) -> Labels:
        codes, nodes = self.labels.codes, graph.nodes
        by_name = [] if self.ordered and not graph.named else [_find(x, nodes) for x in self.keys]
        whole = [codes[entries] for entries in by_name if (entries >= 0).all()]
        if any((each != whole[0]).any() for each in whole):
            raise InputError(
                "two columns of the atlas name all of its nodes, and disagree. Drop one of them."
            )
        by_position = self.ordered and all((entries < 0).all() for entries in by_name)
        if (by_position or not graph.named) and graph.size != codes.size:
            raise InputError(
                f"the partition has {codes.size} labels, and the graph has {graph.size} nodes. "
                "Give a label for each node in order, a dict from node to label, or the name of "
                "an attribute."
            )
        if whole:
            return Labels(self.labels.names, whole[0])
        if by_position:
            found = codes if graph.rows is None else codes[graph.rows]
            return Labels(self.labels.names, found, _digests(nodes) if graph.named else None)
        closest = max(by_name, key=lambda entries: (entries >= 0).sum())
        lacking = [nodes[i] for i in np.flatnonzero(closest < 0).tolist()]
        raise InputError(
            f"the partition lacks {len(lacking)} of its {len(nodes)} nodes: {listing(lacking)}. "
            "Add them, with the label None to leave them out; or pass a list of labels to go by "
            "the nodes' order."
        )


def resolve_partition(partition: Any) -> Hashable | None:
    """Return an attribute's name as it is, and anything else as an `Atlas`."""
    long = isinstance(partition, tuple) and len(partition) > _LONGEST_NAME
    if isinstance(partition, tuple | range | frozenset):
        if not (long or isinstance(partition, range) or any(map(_is_group, partition))):
            return partition
    elif isinstance(partition, Hashable) and not hasattr(partition, "__next__"):
        return partition
    if hasattr(partition, "columns") or getattr(partition, "ndim", 1) != 1:
        raise InputError("partition must have one label a node. Pass one column of the table.")
    if hasattr(partition, "items"):  # a dict or a Series
        pairs = list(partition.items())
        if pairs and all(_is_group(each) for _, each in pairs):  # as `communities` returns
            pairs = [(node, name) for name, nodes in pairs for node in nodes]
    elif not isinstance(partition, Iterable):
        raise InputError(
            f"partition cannot be a {type(partition).__name__}. Pass a list of labels."
        )
    elif (items := list(partition)) and all(map(_is_group, items)):
        pairs = [(node, block) for block, nodes in enumerate(items) for node in nodes]
    else:
        return Atlas.of_rows(items, ordered=True)
    nodes = [node for node, _ in pairs]
    if len(last := _positions(nodes)) < len(nodes):
        twice = next(node for i, node in enumerate(nodes) if last[node] != i)
        raise InputError(f"partition has the node {twice!r} more than once. Give it one block.")
    return Atlas.of_rows((label for _, label in pairs), nodes, ordered=False)


def attribute_labels(
    nodes: Sequence[Hashable], node_data: Iterable[Mapping[Any, Any]], partition: Hashable
) -> Labels:
    blocks = []
    for node, data in zip(nodes, node_data, strict=True):
        if partition not in data or not isinstance(data[partition], Hashable):
            raise InputError(
                f"node {node!r} has no block in the attribute {partition!r} (it has {list(data)})."
                " Give every node a name or a number there, as nx.set_node_attributes does."
            )
        blocks.append(data[partition])
    return labels_of(blocks)


def labels_of(values: Iterable[Any]) -> Labels:
    blocks = list(values)
    if not all(isinstance(block, Hashable) for block in blocks):
        raise InputError("partition mixes labels with sets of nodes. Give one kind.")
    name_of = {block: _block_name(block) for block in set(blocks) if not is_missing(block)}
    names = sorted(name_of.values(), key=natural_key)
    if len(set(names)) < len(names):
        raise InputError("its partition mixes blocks like 1 and '1'. Use one type.")
    if len(names) > MAX_BLOCKS:
        raise InputError(
            f"its partition has {len(names)} blocks, and k allows {MAX_BLOCKS}. Merge blocks."
        )
    if blocks and not names:
        raise InputError("every label of its partition is missing. Give the nodes their blocks.")
    position = _positions(names)
    code_of = {block: position[name] for block, name in name_of.items()}
    return Labels(tuple(names), np.array([code_of.get(b, -1) for b in blocks], dtype=np.int32))


def _block_name(block: Hashable) -> str:
    # Equal numbers must get one name in every graph, whatever their types.
    return as_text(block) if isinstance(block, numbers.Real) else str(block)


def _is_group(item: object) -> bool:
    return isinstance(item, Collection) and not isinstance(item, str | bytes | tuple)


def _positions(items: Iterable[Hashable]) -> dict[Hashable, int]:
    return {item: i for i, item in enumerate(items)}


def _find(entries: Mapping[Hashable, int], nodes: Sequence[Hashable]) -> Array:
    """Look nodes up as they are, or else as text: a file's node "12" is a table's 12."""
    found = (entries[x] if x in entries else entries.get(as_text(x), -1) for x in nodes)
    return np.fromiter(found, int, len(nodes))


def _digests(nodes: Sequence[Hashable]) -> tuple[int, int]:
    names = list(map(str, nodes))
    return zlib.crc32("\n".join(sorted(names)).encode()), zlib.crc32("\n".join(names).encode())
