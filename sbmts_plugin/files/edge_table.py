"""Read rows as an edge list. A header never becomes an edge, nor an edge a header."""

import ast
import re
from collections.abc import Sequence
from itertools import chain

import numpy as np

from .._errors import DirectedGraphError, InputError
from .._typing import Array
from ..graphs.raw import EdgeList
from .rows import Row, Table, is_number, is_value, numbers

_END_NAMES = (
    *(("source" + s, "target" + s) for s in ("", "id", "node", "name")),
    *(("from" + s, "to" + s) for s in ("", "id", "node", "nodeid")),
    ("src", "dst"),
    ("src", "dest"),
    ("source", "destination"),
    ("origin", "destination"),
    ("sender", "receiver"),
    ("ego", "alter"),
)
# These also turn up as nodes, and count as a header only among nodes named otherwise.
_SHORT_END_NAMES = (("u", "v"), ("i", "j"), *((s + "1", s + "2") for s in ("node", "id", "v", "x")))
_LIKE_SHORT_NAME = re.compile(r"[a-z]|(node|id|v|x)\d+")
_WEIGHT_NAMES = ("weight", "weights", "value", "w")
_HEADER_SEARCH = 50
_SAY_WHICH = "Say which with header=True or header=False (--header, --no-header)."


def find_header(table: Table) -> Row | None:
    """Return the row, commented out or not, that names the two ends of an edge."""
    rows = table.rows
    above = [row for row in table.remarks if not rows or row.line < rows[0].line]
    for row in rows[:_HEADER_SEARCH]:
        if _end_columns(row.fields, _END_NAMES):
            return row
    for line, fields in reversed(above):
        fields = [fields[0].lstrip("#%/ "), *fields[1:]]
        fields = fields[1:] if table.delimiter == " " and not fields[0] else fields
        if _end_columns(fields, _END_NAMES) and (not rows or len(fields) == len(rows[-1].fields)):
            return Row(line, fields)
    return None


def _short_header(rows: list[Row]) -> Row | None:
    for row in rows[:_HEADER_SEARCH]:
        # A wide table headed V1, V2, ... is R's way with any columns, not an edge list.
        if len(row.fields) <= 4 and (ends := _end_columns(row.fields, _SHORT_END_NAMES)):
            others = [each.fields for each in rows[:500] if each is not row]
            names = {_key(each[i]) for each in others for i in ends if i < len(each)}
            if not any(map(_LIKE_SHORT_NAME.fullmatch, names)):
                return row
    return None


def read_edges(table: Table, header: bool | None, *, certain: bool) -> EdgeList:
    """Return the edges; ``certain`` says that the user has vouched for an edge list."""
    head = None if header is False else find_header(table) or _short_header(table.rows)
    rows = table.rows
    if head:
        above = [row for row in rows[:_HEADER_SEARCH] if row.line < head.line]
        rows = [row for row in rows[len(above) :] if row.fields != head.fields]
    elif not rows:
        raise InputError("it holds only comments. Remove it, or save the graph again.")
    else:
        head, rows = _unnamed_header(rows, header)
    names = [field.lower() for field in head.fields] if head else []
    if not _end_columns(names, _END_NAMES) and {"source", "target"}.intersection(names):
        raise InputError(
            "its header names only one end of an edge. Head both 'source' and 'target'."
        )
    names = _pad_names(names, rows)
    known = _END_NAMES + _SHORT_END_NAMES * (len(names) <= 4)
    ends = _end_columns(names, known) or _guess_ends(names, rows, certain)
    _check_rows(rows, len(names), ends, table.delimiter)

    columns = [[row.fields[i] for row in rows] for i in range(len(names))]
    nodes, sources, targets = _number_nodes(columns[ends[0]], columns[ends[1]], certain)
    if head and header is None and len(head.fields) == len(names):
        _check_is_no_edge(head, [head.fields[i] for i in ends], nodes)
    rest = {name: columns[i] for i, name in enumerate(names) if i not in ends and name}
    kinds = {kind.lower() for kind in rest.get("type", ())}
    if {"directed", "undirected"} <= kinds:
        raise DirectedGraphError("it mixes directed and undirected edges. Drop its Type column.")
    attributes = _attributes(rest, table.delimiter)
    return EdgeList(nodes, sources, targets, attributes, directed="directed" in kinds)


def _key(field: str) -> str:
    return re.sub(r"[\W_]", "", field.lower())


def _end_columns(fields: Sequence[str], pairs: Sequence[tuple[str, str]]) -> tuple[int, int] | None:
    keys = [_key(field) for field in fields[:100]]
    found = ((keys.index(a), keys.index(b)) for a, b in pairs if a in keys and b in keys)
    return next(found, None)


def _check_is_no_edge(head: Row, ends: Sequence[str], nodes: Sequence[str]) -> None:
    if recurring := set(ends) & set(nodes) - {"0", "1"}:
        raise InputError(
            f"line {head.line} may be a header or an edge: {min(recurring)!r} is also a node. "
            + _SAY_WHICH
        )


def _unnamed_header(rows: list[Row], header: bool | None) -> tuple[Row | None, list[Row]]:
    """Drop any title, and decide whether a first row of unfamiliar names is a header."""
    width = _usual_width(rows)
    if width < 2:
        raise InputError(
            "it has no two columns of nodes. If its fields are split by an unusual character, "
            "name the delimiter (--delimiter)."
        )
    top = rows[:_HEADER_SEARCH]
    if width > 2 and len(top) > 1 and len(top[0].fields) == width - 1 and _is_index(rows[1:]):
        return rows[0], rows[1:]  # R leaves the row names' column out of the header
    # Only a name that recurs further down is sure to be a node.
    recurring = {field for row in rows[1:] for field in row.fields[:2]}
    start = 0
    while start < len(top) - 1 and _is_title(top[start].fields, width, recurring):
        start += 1
    if start:
        recurring = {field for row in rows[start + 1 :] for field in row.fields[:2]}
    first, body = rows[start], rows[start + 1 :]
    if header is None:
        header = _is_header(first, body, recurring)
    return (first, body) if header else (None, rows[start:])


def _usual_width(rows: list[Row]) -> int:
    """Return the commonest number of fields near the end, away from any title."""
    widths = [len(row.fields) for row in rows[len(rows) // 2 :][-1000:]]
    return max(set(widths), key=lambda width: (widths.count(width), width))


def _is_title(fields: list[str], width: int, nodes: set[str]) -> bool:
    if sum(map(bool, fields)) == 1:
        return fields[0] not in nodes or is_number(fields[0])
    words = [field for field in fields[:2] if not is_number(field)]
    return len(fields) != width and bool(words) and not nodes.intersection(words)


def _is_header(first: Row, body: list[Row], recurring: set[str]) -> bool:
    fields = first.fields
    if not fields[0] or (not any(map(is_number, fields)) and _is_index(body) and len(fields) > 2):
        return not fields[0] or not recurring.intersection(fields[:2])
    if recurring.intersection(fields[:2]):
        return False
    whole = [row.fields for row in body[:1000] if len(row.fields) == len(fields)]
    numeric = [i for i in range(len(fields)) if whole and all(is_number(f[i]) for f in whole)]
    if not any(map(is_value, fields)) and numeric:
        return True
    counts_up = fields == [str(i) for i in range(len(fields))]  # pandas' default names
    fits = all(is_value(fields[i]) for i in numeric) and not (
        counts_up and body and 0 not in numeric
    )
    if fits and (any(map(is_number, fields)) or fields[-1].startswith("{")):
        return False
    raise InputError(
        f"line {first.line} ({', '.join(fields[:3])}) may be a header or an edge, since neither "
        "name occurs again. " + _SAY_WHICH
    )


def _is_index(rows: list[Row]) -> bool:
    return bool(rows) and any(
        all(row.fields[0] == str(i) for i, row in enumerate(rows, start)) for start in (0, 1)
    )


def _pad_names(names: list[str], rows: list[Row]) -> list[str]:
    """Name every column; those with no header are named by their position."""
    if not names:
        return [f"column{i + 1}" for i in range(_usual_width(rows))]
    if rows and len(rows[-1].fields) == len(names) + 1 and _is_index(rows):
        return ["", *names]
    return names


def _guess_ends(names: list[str], rows: list[Row], certain: bool) -> tuple[int, int]:
    """Take the first two columns that are neither row names nor weights, if the rest agree."""
    free = [i for i, name in enumerate(names) if name and name not in _WEIGHT_NAMES]
    if len(free) == 3 and names[free[0]] in ("id", "index", "no", "row") and _is_index(rows):
        free = free[1:]
    if len(free) < 2:
        raise InputError("it has no two columns of nodes. Head them 'source' and 'target'.")
    extra = (row.fields[i] for row in rows for i in free[2:] if i < len(row.fields))
    if not certain and (len(free) > 3 or not all(is_value(f) or f[0] == "{" for f in extra)):
        raise InputError(
            f"its {len(rows)} rows of {len(names)} fields are not a square matrix of numbers, nor "
            "is it clear which two columns hold nodes. Head them 'source' and 'target', or read "
            "it with format='edgelist' (--format) to take the first two."
        )
    return free[0], free[1]


def _check_rows(rows: list[Row], width: int, ends: tuple[int, int], delimiter: str) -> None:
    a, b = ends
    for line, fields in rows:
        if len(fields) < width and delimiter != " " and len(fields) > max(ends):
            fields.extend([""] * (width - len(fields)))
        if len(fields) != width:
            raise InputError(
                f"line {line} has {len(fields)} fields where {width} are expected. Mend the line, "
                "quote names that hold the delimiter, or name the delimiter (--delimiter)."
            )
        if not (fields[a] and fields[b]):
            raise InputError(f"line {line} lacks one end of its edge. Mend or remove the line.")


def _number_nodes(
    sources: list[str], targets: list[str], certain: bool
) -> tuple[list[str], Array, Array]:
    spellings = dict.fromkeys(chain.from_iterable(zip(sources, targets, strict=True)))
    name_of = {spelling: spelling for spelling in spellings}
    if all(map(is_number, spellings)):
        # NumPy and pandas write node 1 as 1.0 or 1.000e+00 once any column is fractional.
        floats = {s: float(s.replace(",", ".")) for s in spellings if not s.lstrip("+-").isdigit()}
        if all(value.is_integer() and abs(value) < 2**53 for value in floats.values()):
            name_of.update({spelling: str(int(value)) for spelling, value in floats.items()})
        elif not certain:
            raise InputError(
                "its nodes would be fractional numbers, so it may be a table of measurements. "
                "Head the node columns 'source' and 'target', or use format='edgelist' (--format)."
            )
    position = {name: i for i, name in enumerate(dict.fromkeys(name_of.values()))}
    number = {spelling: position[name] for spelling, name in name_of.items()}.__getitem__
    first, second = (np.fromiter(map(number, ends), np.int64) for ends in (sources, targets))
    return list(position), first, second


def _attributes(columns: dict[str, list[str]], delimiter: str) -> dict[str, Array]:
    attributes = {}
    for name, fields in columns.items():
        if name == "column3" and all(field.startswith("{") for field in fields):
            parsed = {field: ast.literal_eval(field) for field in set(fields)}
            for key in sorted({key for data in parsed.values() for key in data}, key=str):
                values = (parsed[field].get(key) for field in fields)
                attributes[key] = np.fromiter(values, object, len(fields))
        elif any(fields):
            read = numbers(fields, delimiter)
            name = "weight" if name == "column3" else name
            attributes[name] = np.array(fields, dtype=object) if read is None else read
    return attributes
