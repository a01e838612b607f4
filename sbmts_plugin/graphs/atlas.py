"""One partition for all graphs, and how a graph's nodes match its entries."""

import re
import zlib
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from .._errors import InputError
from .._messages import Diagnostic
from .._typing import Array
from ..names.joins import Join, Side, join
from ..names.spelling import near_twins
from ..names.text import as_text
from .labels import Labels, labels_of

_LONGEST_NAME = 3  # a longer tuple holds labels, and does not name an attribute
_INDEX = re.compile(
    r"column1|(roi|node|region|parcel|label)?[\W_]*(index|idx|id|n[or]\.?|num(ber)?|code|value|label)?",
    re.IGNORECASE,
)
_CURE = (
    "Give each node an entry under its own name, with the label None to leave it out; or for "
    "matrices, a list with a label for each row."
)


class NodeList(NamedTuple):
    """A graph's nodes, and where they stood before any were dropped as not measured."""

    nodes: Sequence[Hashable]
    rows: Array | None  # None if all are there
    size: int
    named: bool  # else they are a matrix's row numbers
    ordered: bool = True  # an edge list's nodes are not
    aliases: Sequence[Hashable] | None = None  # names, where the nodes themselves only count


@dataclass(frozen=True, eq=False)
class Atlas:
    labels: Labels  # of its entries
    keys: tuple[Mapping[Hashable, int], ...]  # each a way to find a node's entry
    ordered: bool  # whether the entries may be taken as the nodes, in order
    headings: tuple[str | None, ...] = ()  # of the keys
    optional: int | None = None  # an entry that is no node, if the graphs have one node fewer

    @classmethod
    def of_rows(
        cls, labels: Iterable[Any], names: Mapping[Any, Sequence[Hashable]], *, ordered: bool
    ) -> Self:
        """Return the atlas of a label for each entry, and any columns that name the entries."""
        keys = (
            {**_positions(map(as_text, column)), **_positions(column)} for column in names.values()
        )
        return cls(labels_of(labels), tuple(keys), ordered, tuple(names))

    @cached_property
    def digest(self) -> str:
        keys = [list(map(str, key)) for key in self.keys]
        content = self.labels.names, self.labels.codes.tolist(), keys
        return f"{zlib.crc32(repr(content).encode()):08x}"

    @cached_property
    def digest_in_any_order(self) -> str:
        if self.ordered or not self.keys:
            return self.digest
        names, codes = (*self.labels.names, ""), self.labels.codes.tolist()
        pairs = {(as_text(node), names[codes[entry]]) for node, entry in self.keys[0].items()}
        return f"{zlib.crc32(repr(sorted(pairs)).encode()):08x}"

    @property
    def titles(self) -> Sequence[Hashable] | None:
        """The entries' names, if a column has words for them."""
        worded = (
            names
            for names in self._columns.values()
            if all(isinstance(name, str) for name in names)
        )
        return next(worded, None)

    def label(self, graph: NodeList) -> Labels:
        """Return the nodes' labels. Most graphs of a study list their nodes as the last one did."""
        key = graph._replace(rows=None if graph.rows is None else graph.rows.tolist())
        last = self._last[0]
        if last is None or last[0] != key:
            self._last[0] = last = key, self._label(graph)
        found: Labels = last[1]
        return found

    @cached_property
    def _last(self) -> list[Any]:
        return [None]

    @cached_property
    def _columns(self) -> dict[Hashable, list[Hashable]]:
        columns: dict[Hashable, list[Hashable]] = {}
        for i, key in enumerate(self.keys):
            by_entry = {entry: name for name, entry in key.items()}
            heading = self.headings[i] if self.headings and self.headings[i] else i
            columns[heading] = [by_entry.get(entry) for entry in range(self.labels.codes.size)]
        return columns

    def _label(self, graph: NodeList) -> Labels:
        entries = np.arange(self.labels.codes.size)
        diagnostics = []
        if self.optional is not None and graph.size == entries.size - 1:
            entries = np.delete(entries, self.optional)
            if not self.keys:
                diagnostics.append(Diagnostic.of("atlas_header"))
        columns = {heading: [names[i] for i in entries] for heading, names in self._columns.items()}
        codes = self.labels.codes[entries]
        match = self._by_names if graph.named or not self.ordered else self._by_row_numbers
        matched = match(graph, columns, codes)
        if twins := near_twins(self.labels.names):
            diagnostics.append(Diagnostic.of("similar_labels", source="The partition", twins=twins))
        by_position = graph.named and matched.how.startswith("by position")
        return Labels(
            self.labels.names,
            codes[matched.positions],
            _digests(graph.nodes) if by_position else None,
            matched.how,
            tuple(filter(None, [matched.diagnostic, *diagnostics])),
            entries[matched.positions],
        )

    def _by_row_numbers(
        self, graph: NodeList, columns: Mapping[Hashable, Sequence[Hashable]], codes: Array
    ) -> Join:
        """A matrix without labels goes by a column of indices, or else by the atlas's order."""
        _check_size(graph, codes)
        counts = {
            heading: found
            for heading, names in columns.items()
            if (found := counting(names)) is not None
        }
        shuffled = {
            heading: numbers for heading, numbers in counts.items() if numbers != sorted(numbers)
        }
        # The unnamed column that pandas adds says nothing more than the order of the lines.
        indices = {
            heading: numbers
            for heading, numbers in counts.items()
            if _INDEX.fullmatch(str(heading)) and (heading != "column1" or heading in shuffled)
        }
        rows = Side(
            "node", [f"row {i + 1}" for i in range(graph.size)], {0: range(graph.size)}, True
        )
        cause = "The atlas lacks the nodes' names" if graph.named else "The matrices have no labels"
        if used := [str(heading) for heading in indices if heading in shuffled]:
            atlas = Side("label", self._shown(columns, codes), indices, True)
            matched = join(rows, atlas, "Drop the wrong column from the atlas.", outcomes=codes)
            matched = matched._replace(how=matched.how.replace("by name", "by index", 1))
            if not re.search("index|idx", used[0], re.IGNORECASE):
                matched = matched._replace(
                    diagnostic=Diagnostic.of("atlas_index", cause=cause, how=matched.how)
                )
        else:
            matched = join(rows, Side("label", self._shown(columns, codes), {}, True), _CURE)
            odd = [
                heading
                for heading, names in columns.items()
                if heading in shuffled or _is_unsorted(heading, names)
            ]
            if odd and not any(
                re.search("index|idx", str(heading), re.IGNORECASE) for heading in indices
            ):
                matched = matched._replace(
                    diagnostic=Diagnostic.of("atlas_order", cause=cause, column=odd[0])
                )
        return (
            matched
            if graph.rows is None
            else matched._replace(positions=matched.positions[graph.rows])
        )

    def _by_names(
        self, graph: NodeList, columns: Mapping[Hashable, Sequence[Hashable]], codes: Array
    ) -> Join:
        if not graph.named or (self.ordered and not columns):
            _check_size(graph, codes)
        nodes, numbers = list(graph.nodes), counting(graph.nodes)
        shown = self._shown(columns, codes)
        if numbers is not None and not graph.ordered and not columns and len(nodes) == codes.size:
            left = Side("node", nodes, {0: numbers}, False)
            matched = join(left, Side("label", shown, {0: range(codes.size)}, True), _CURE)
            return matched._replace(how=matched.how.replace("by name", "by number", 1))
        if not graph.ordered and not columns:
            matched = self._join(graph._replace(ordered=True), columns, codes, shown)
            return matched._replace(diagnostic=Diagnostic.of("edge_list_order", how=matched.how))
        matched = self._join(graph, columns, codes, shown)
        if numbers is None and matched.how.startswith("by position") and not matched.diagnostic:
            has_order = any(
                counting(column) or _is_unsorted(name, column) for name, column in columns.items()
            )
            if has_order and graph.size == codes.size:
                by_rows = self._by_row_numbers(graph, columns, codes)
                return (
                    matched
                    if by_rows.how.startswith("by position") and not by_rows.diagnostic
                    else by_rows
                )
        if numbers is None or matched.diagnostic:
            return matched
        if matched.how.startswith("by position") and numbers != sorted(numbers):
            return matched._replace(diagnostic=Diagnostic.of("numbers_out_of_order"))
        if (
            self.ordered
            and as_text(nodes[numbers.index(0)]).endswith("0")
            and codes.size == len(nodes) + 1
        ):
            return matched._replace(diagnostic=Diagnostic.of("atlas_row_zero", how=matched.how))
        return matched

    def _join(
        self,
        graph: NodeList,
        columns: Mapping[Hashable, Sequence[Hashable]],
        codes: Array,
        shown: Sequence[Hashable],
    ) -> Join:
        names: dict[Hashable, Sequence[Hashable]] = {0: graph.nodes}
        if graph.aliases is not None:
            names[1] = graph.aliases
        places = graph.rows if graph.size == codes.size else None
        left = Side("node", graph.nodes, names, graph.ordered, places)
        right = Side("label", shown, columns, self.ordered)
        return join(left, right, _CURE, spare=True, outcomes=codes)

    def _shown(self, columns: Mapping[Hashable, Sequence[Hashable]], codes: Array) -> list[str]:
        labels = [self.labels.names[code] if code >= 0 else "no block" for code in codes.tolist()]
        if not columns:
            return labels
        names = max(columns.values(), key=lambda column: isinstance(column[0], str))
        return [f"{as_text(name)} ({label})" for name, label in zip(names, labels, strict=True)]


def _is_unsorted(heading: Hashable, names: Sequence[Hashable]) -> bool:
    """Tell codes, or names like ROI_7, whose numbers do not rise."""
    found = [re.fullmatch(r"(\D*)(\d+)", as_text(name)) for name in names]
    stems = {match[1] if match else None for match in found}
    if len(stems) > 1 or None in stems or (stems == {""} and not _INDEX.fullmatch(str(heading))):
        return False
    numbers = [int(match[2]) for match in found if match]
    return numbers != sorted(numbers)


def _check_size(graph: NodeList, codes: Array) -> None:
    if graph.size != codes.size:
        raise InputError(
            f"the partition has {codes.size} labels, and the graph has {graph.size} nodes. "
            "Give a label for each node in order, a dict from node to label, or the name of "
            "an attribute."
        )


def counting(names: Sequence[Hashable]) -> list[int] | None:
    """Return the positions that names stand for, if they are 0 to n - 1 or 1 to n in any order."""
    if not names or not as_text(names[0]).removeprefix("X").isdecimal():
        return None
    texts = (as_text(name).removeprefix("X") for name in names)  # as R spells a number
    numbers = [int(text) for text in texts if text.isdecimal()]
    first = min(numbers)
    if first > 1 or sorted(numbers) != list(range(first, first + len(names))):
        return None
    return [number - first for number in numbers]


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
        if pairs and all(_is_group(value) for _, value in pairs):
            pairs = _nodes_and_blocks(pairs)
    elif not isinstance(partition, Iterable):
        raise InputError(
            f"partition cannot be a {type(partition).__name__}. Pass a list of labels."
        )
    elif (items := list(partition)) and all(map(_is_group, items)):
        pairs = [(node, block) for block, nodes in enumerate(items) for node in nodes]
    else:
        return Atlas.of_rows(items, {}, ordered=True)
    nodes = [node for node, _ in pairs]
    if len(last := _positions(nodes)) < len(nodes):
        twice = next(node for i, node in enumerate(nodes) if last[node] != i)
        raise InputError(f"partition has the node {twice!r} more than once. Give it one block.")
    return Atlas.of_rows((label for _, label in pairs), {None: nodes}, ordered=False)


def _nodes_and_blocks(pairs: Sequence[tuple[Any, Any]]) -> list[tuple[Any, Any]]:
    """Read {block: nodes}, as `communities` returns it, or cdlib's {node: [block]}."""
    flat = [(key, item) for key, items in pairs for item in items]
    has_one_each = all(len(items) == 1 for _, items in pairs)
    if has_one_each and len({item for _, item in flat}) < len(flat):
        return flat
    return [(node, block) for block, node in flat]


def _is_group(item: object) -> bool:
    return isinstance(item, Collection) and not isinstance(item, str | bytes | tuple)


def _positions(items: Iterable[Hashable]) -> dict[Hashable, int]:
    return {item: i for i, item in enumerate(items)}


def _digests(nodes: Sequence[Hashable]) -> tuple[int, int]:
    names = list(map(str, nodes))
    return zlib.crc32("\n".join(sorted(names)).encode()), zlib.crc32("\n".join(names).encode())
