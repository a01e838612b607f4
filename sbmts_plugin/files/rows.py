"""Text to rows of fields: find the delimiter, and set comments and blank cells aside."""

import csv
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._errors import InputError
from .._typing import Array

_NUMBER = re.compile(r"[-+]?(\d+([.,]\d+|\.)?|\.\d+)(e[-+]?\d+)?|[-+]?inf", re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')
_WORD = re.compile(r'"((?:[^"]|"")*)"|(\{.*\}\s*$|\S+)')  # a dict is nx.write_edgelist's edge data
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_MISSING = frozenset({"", "na", "nan", "n/a", "#n/a", "null"})
_WHITESPACE = " "


class Row(NamedTuple):
    line: int
    fields: list[str]


class Table(NamedTuple):
    rows: list[Row]
    remarks: list[Row]  # comment lines, split like the rest; one may be a header
    delimiter: str


def is_number(field: str) -> bool:
    return _NUMBER.fullmatch(field) is not None


def is_value(field: str) -> bool:
    return is_number(field) or field.lower() in _MISSING


def numbers(fields: Sequence[str], delimiter: str) -> Array | None:
    """Read fields as numbers, NaN where missing; None if any is text, or can be read two ways."""
    distinct = set(fields)
    if not all(map(is_value, distinct)):
        return None
    with_comma = [field for field in distinct if "," in field]
    if with_comma and any("." in field for field in distinct):
        return None
    if with_comma and delimiter != ";" and all(map(_THOUSANDS.fullmatch, with_comma)):
        return None
    value = {f: float(f.replace(",", ".")) if is_number(f) else np.nan for f in distinct}
    return np.fromiter(map(value.__getitem__, fields), float, len(fields))


def split_table(text: str, delimiter: str | None, comments: str | None) -> Table:
    lines = [(i, line) for i, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;"\xa0')]
    if lines and (stated := re.fullmatch(r'"?sep=(.)"?\s*', lines[0][1], re.IGNORECASE)):
        delimiter, lines = delimiter or stated[1], lines[1:]  # Excel's own hint
    marks = ("#", "%", "//") if comments is None else (comments,) * bool(comments)
    marked = [line for line in lines if line[1].lstrip().startswith(marks)]
    if marked:
        lines = [line for line in lines if not line[1].lstrip().startswith(marks)]
    if not lines and not marked:
        raise InputError("the file is empty. Remove it, or save the graph again.")
    delimiter = delimiter or _sniff([line for _, line in lines or marked])
    rows = list(_split(lines, delimiter))
    remarks = list(_split([(i, line.replace('"', "")) for i, line in marked], delimiter))
    if comments is None:
        rows = _with_marked_nodes(rows, remarks)
    return Table(_without_empty_columns(rows), remarks, delimiter)


def _sniff(lines: Sequence[str]) -> str:
    # Judge by the end of the file, away from any title.
    sample = [_QUOTED.sub("x", line) for line in lines[len(lines) // 2 :][-200:]]
    sample = [line for line in sample if re.search(r"[\s;,|]", line.strip())]
    words = [line.split() for line in sample]
    if all(line.rstrip().endswith("}") and " {" in line for line in sample) and not any(
        mark in line.partition("{")[0] for line in sample for mark in "\t;,"
    ):
        return _WHITESPACE
    for delimiter in "\t;,|":
        if 2 * sum(delimiter in line.strip() for line in sample) > len(sample):
            # In "a b 0,5" the comma is a decimal mark, and in "1 2<tab>3" the tab is just a space.
            decimal = delimiter == "," and all(
                len(line) > 2 and all(is_number(word) for word in line if "," in word)
                for line in words
            )
            spaced = all(len(line) > 1 and all(map(is_number, line)) for line in words) and any(
                len(field.split()) > 1 for line in sample for field in line.split(delimiter)
            )
            return _WHITESPACE if decimal or spaced else delimiter
    return _WHITESPACE


def _split(lines: Sequence[tuple[int, str]], delimiter: str) -> Iterator[Row]:
    for number, line in lines:
        if '"' not in line and "{" not in line:
            fields = line.split(None if delimiter == _WHITESPACE else delimiter)
        elif delimiter == _WHITESPACE:
            fields = [quoted.replace('""', '"') or bare for quoted, bare in _WORD.findall(line)]
        else:
            fields = next(csv.reader([line + "\n"], delimiter=delimiter, skipinitialspace=True))
            if fields[-1].endswith("\n"):
                raise InputError(f"line {number} opens a quote that it does not close. Mend it.")
        yield Row(number, list(map(str.strip, fields)))


def _with_marked_nodes(rows: list[Row], remarks: list[Row]) -> list[Row]:
    """Tell a node named "#topic" from a comment."""
    suspects = [
        remark
        for remark in remarks
        if re.match(r"[#%]\w", remark.fields[0])
        and len(remark.fields) == len((rows or remarks)[-1].fields) > 1
        and remark.fields[1]
        and remark.fields[0][1:].lower() not in ("source", "from", "node1")
    ]
    if not suspects or (rows and all(is_number(row.fields[0]) for row in rows[-2:])):
        return rows
    if any(field.startswith(("#", "%")) for row in rows + suspects for field in row.fields[1:2]):
        return sorted(rows + suspects)
    if rows and suspects[-1].line < rows[0].line and "source" in map(str.lower, rows[0].fields):
        return rows
    first = suspects[0].fields[0]
    raise InputError(
        f"line {suspects[0].line} starts with {first!r}, which may be a comment or a node. Read "
        f"it with comments={first[0]!r} for a comment, or comments='' for a node (--comments)."
    )


def _without_empty_columns(rows: list[Row]) -> list[Row]:
    """Drop the blank columns that a spreadsheet leaves on either side of a table."""
    while rows and all(not row.fields[0] or not any(row.fields[1:]) for row in rows):
        if all(row.fields[0] for row in rows[-1:]):
            break
        rows = [Row(row.line, row.fields[1:]) for row in rows if not row.fields[0]]
    width = 0
    for _, fields in rows:
        if len(fields) > width and any(fields[width:]):
            width = max(i for i, field in enumerate(fields) if field) + 1
    for _, fields in rows:
        del fields[width:]
    return rows
