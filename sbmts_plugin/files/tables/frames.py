"""pandas DataFrames as graphs, and tables of participants or regions as DataFrames."""

import re
import sys
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ..._errors import InputError
from ...checks.names import as_text
from ...graphs.raw import Matrix
from ..options import Found, ReadOptions
from .grid import BLANK, MAX_TITLE_ROWS, NOT_AVAILABLE, NUMBER, PLAIN, TEXT, Grid, Piece, Words
from .headers import usual_width
from .layouts import read_grid


def is_frame(item: object) -> bool:
    return isinstance(item, getattr(sys.modules.get("pandas"), "DataFrame", ()))


def frame_graphs(frame: Any, options: ReadOptions) -> Iterable[Found]:
    rows, columns = (list(map(as_text, each)) for each in (frame.index, frame.columns))
    numeric = all(dtype.kind in "biuf" for dtype in frame.dtypes)
    stated = options.format not in (None, "matrix") or options.source is not None
    if numeric and not stated and len(rows) == len(columns) and set(rows) == set(columns):
        values = frame.to_numpy(dtype=float, na_value=np.nan)
        names = list(frame.columns) if len(set(columns)) == len(columns) else None
        if rows != columns:
            values = values[[rows.index(name) for name in columns]]
        names = None if names == list(range(len(rows))) else names
        return [(None, Matrix(values, names))]
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(
            names=[name or "" for name in frame.index.names], allow_duplicates=True
        )
    return read_grid(_grid(frame), replace(options, header=True))


def _grid(frame: Any) -> Grid:
    import pandas as pd

    if not frame.shape[1]:
        raise InputError("the DataFrame has no columns. Pass one of edges, or an adjacency matrix.")
    words = Words()
    header = words.piece([list(map(as_text, frame.columns))], [0])
    codes, values = np.full(frame.shape, PLAIN, np.int32), np.full(frame.shape, np.nan)
    for j, (_, column) in enumerate(frame.items()):
        if column.dtype.kind in "biuf":
            values[:, j] = column.to_numpy(dtype=float, na_value=np.nan)
            codes[np.isnan(values[:, j]), j] = 0
        if column.dtype.kind not in "biuf" or (np.abs(values[:, j]) >= 2**53).any():
            found, distinct = pd.factorize(column)
            codes[:, j] = np.array([*map(words.code, distinct.tolist()), 0])[found]
    body = Piece(codes, values, np.arange(1, len(frame) + 1), np.full(len(frame), frame.shape[1]))
    return replace(Grid.of([header, body], words), typed=True)


def data_frame(grid: Grid) -> Any:
    """Read a table with a header. Its index is the rows' line numbers, for errors to name."""
    import pandas as pd

    grid = grid.trimmed()
    if len(grid) < 2:
        raise InputError("it has no rows below a header. Add a header that names its columns.")
    width, top = usual_width(grid), grid[: min(len(grid) - 1, MAX_TITLE_ROWS)]
    filled = (top.kinds != BLANK).sum(axis=1)
    # A title can be as wide as the table, but then the row below it has no numbers either.
    wide = np.flatnonzero(filled >= max(width - 1, min(width, 2))).tolist() or [0]
    row, has_numbers = wide[0], (grid.kinds[-1] == NUMBER).any()
    while has_numbers and row + 1 in wide and not (grid.kinds[row + 1] == NUMBER).any():
        if (grid.kinds[row + 1, :width] != TEXT).any():
            break
        row += 1
    names, body = grid.fields(row), grid[row + 1 :]
    body = body[(body.codes != grid.codes[row]).any(axis=1) | (grid.codes[row] == PLAIN).all()]
    if (body.widths == len(names) + 1).all():
        names = ["", *names]  # R's row names
    if (long := body.widths > len(names)).any():
        raise InputError(
            f"line {body.lines[long.argmax()]} has more fields than its header. Quote any value "
            "that holds the delimiter."
        )
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f"two of its columns are named {twice[0]!r}. Rename one.")
    columns = {name or f"column{j + 1}": _column(body, j) for j, name in enumerate(names)}
    return pd.DataFrame(columns, index=pd.Index(body.lines, name="line"))


def _column(body: Grid, j: int) -> Any:
    codes, names = body.factorize([j])
    # Codes like 007, long identifiers, and True and False mean more than their numbers.
    if body.is_numeric(j) and not any(
        re.fullmatch(r"0\d+|\d{16,}|(?i:true|false)", x) for x in names
    ):
        values = body.values[:, j]
        whole = np.isfinite(values).all() and not (values % 1).any()
        return values.astype(np.int64) if whole else values
    words = [None if not name or name.lower() in NOT_AVAILABLE else name for name in names]
    return np.array(words, dtype=object)[codes[:, 0]]
