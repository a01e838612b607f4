"""Read rows as an adjacency matrix, bare or labelled, if that is what they are."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._errors import InputError
from .._typing import Array
from ..graphs.raw import Matrix
from .rows import Row, Table, is_number, is_value, numbers

_MAX_TITLE_ROWS = 50


class _Layout(NamedTuple):
    body: list[Row]
    row_labels: list[str] | None
    column_labels: list[str] | None


def read_matrix(table: Table, header: bool | None, *, certain: bool) -> Matrix | None:
    """Return the matrix, or None for an edge list; ``certain`` says that it is not one."""
    for layout in _layouts(table.rows, header):
        body, rows, columns = layout
        n = len(body)
        values = numbers([field for row in body for field in row.fields[-n:]], table.delimiter)
        if values is None:
            continue
        values = values.reshape(n, n)
        named = bool(rows and columns and len(set(rows)) == n and set(rows) == set(columns))
        if named and rows and columns:
            values = values[:, [columns.index(name) for name in rows]]
        if certain or named or _is_convincing(values, layout, header):
            names = rows or columns
            return Matrix(values, names if names and len(set(names)) == n else None)
    if certain:
        raise InputError(
            f"its {len(table.rows)} rows of {len(table.rows[-1].fields)} fields are not a square "
            "of numbers, with or without labels. Look for a missing row, text or a mix of "
            "decimal marks."
        )
    return None


def _layouts(rows: list[Row], header: bool | None) -> Iterator[_Layout]:
    """Yield each way to cut a square from the foot of the table, with nothing left but titles."""
    width = len(rows[-1].fields)
    for n in (width - 1, width):
        body, above = rows[-n:], rows[:-n]
        if n < 1 or len(body) < n or len(above) > _MAX_TITLE_ROWS:
            continue
        if any(len(row.fields) != width for row in body):
            continue
        labels = [row.fields[0] for row in body] if n < width else None
        columns = None
        if above and header is not False and _is_header(above[-1].fields, n, labels, header):
            columns, above = above[-1].fields[-n:], above[:-1]
        if any(_looks_like_data(row.fields) for row in above) or (header and not columns):
            continue
        if labels and not columns and all(map(is_number, labels)):
            continue
        yield _Layout(body, labels, columns)


def _is_header(fields: list[str], n: int, labels: list[str] | None, header: bool | None) -> bool:
    if len(fields) not in (n, n + bool(labels)) or not all(fields[-n:]):
        return False
    if header or not any(map(is_number, fields[-n:])):
        return True
    if labels:  # numbers for labels need an empty or worded corner
        return len(fields) == n or not is_number(fields[0])
    return _counts_up(fields)


def _counts_up(fields: Sequence[str]) -> bool:
    return any(list(fields) == [str(i + start) for i in range(len(fields))] for start in (0, 1))


def _looks_like_data(fields: list[str]) -> bool:
    return sum(map(bool, fields)) > 1 and is_number(fields[-1]) and all(map(is_value, fields[2:]))


def _is_convincing(values: Array, layout: _Layout, header: bool | None) -> bool:
    """Tell a matrix from an edge list that happens to be square."""
    n, bare = len(values), not (layout.row_labels or layout.column_labels)
    symmetric = np.allclose(values, values.T, equal_nan=True)
    binary = bool(np.isin(values, (0, 1)).all())
    if n > 3:
        first = layout.body[0].fields
        if bare and symmetric and header is None and _counts_up(first[1:]):
            raise InputError(
                "its first row and column count up, so they may be labels or weights. "
                "Empty the corner cell, or read it with header=False (--no-header) for weights."
            )
        return symmetric or binary or bare
    if binary or (values[:, :2] % 1 > 0).any():
        return symmetric or (n > 1 and binary) or bare
    if symmetric and not values.diagonal().any():
        if layout.row_labels or n == 2:
            return True
        raise InputError(
            "it reads both as a small matrix and as an edge list. "
            "Say which with format='matrix' or format='edgelist' (--format)."
        )
    return False
