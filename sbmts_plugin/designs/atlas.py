"""Read one partition for all graphs from a table of regions."""

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from .._errors import InputError, located
from ..files.data_table import read_table
from ..files.tables.grid import number
from ..graphs.atlas import Atlas
from ..names.text import is_missing, listing, suggestion

if TYPE_CHECKING:
    import pandas as pd

_BACKGROUND = re.compile(r"background|unknown|none|outside|clear label|\?+", re.IGNORECASE)


def read_atlas(path: Path, column: str | None) -> Atlas:
    """Return the atlas that a table of regions describes.

    Take the labels from ``column``. The columns that tell the rows apart may name the nodes.
    """
    frame = read_table(path, [column] if column else [])
    with located(str(path)):
        if column is None and frame.shape[1] == 1:
            return _of_one_column(frame)
        if column not in frame.columns:
            raise _no_such_column(frame, path, column)
        names = {
            str(name): frame[name].tolist()
            for name in frame
            if frame[name].is_unique and frame[name].dtype.kind != "f"
        }
        atlas = Atlas.of_rows(frame[column], names, ordered=True)
        return replace(atlas, optional=_background(frame))


def _of_one_column(frame: "pd.DataFrame") -> Atlas:
    """A first line that comes again, or is a number, is a label if the graphs need one more."""
    first = str(frame.columns[0])
    labels = frame.iloc[:, 0].tolist()
    if number(first) is not None and frame.iloc[:, 0].dtype.kind in "if":
        return replace(Atlas.of_rows([number(first), *labels], {}, ordered=True), optional=0)
    if first in labels:
        return replace(Atlas.of_rows([first, *labels], {}, ordered=True), optional=0)
    names = {first: labels} if frame.iloc[:, 0].is_unique else {}
    return Atlas.of_rows(labels, names, ordered=True)


def _background(frame: "pd.DataFrame") -> int | None:
    """Find the row 0 that an atlas image has for what is no region."""
    for name in frame:
        if frame[name].dtype.kind != "i" or not frame[name].is_unique:
            continue
        for row, value in enumerate(frame[name]):
            if value == 0 and any(
                is_missing(cell) or _BACKGROUND.fullmatch(str(cell)) for cell in frame.iloc[row]
            ):
                return row
    return None


def _no_such_column(frame: "pd.DataFrame", path: Path, column: str | None) -> InputError:
    numeric = [name for name in frame if frame[name].dtype.kind in "if"]
    if numeric and all(number(str(name)) is not None for name in numeric):
        problem = f"it has no header: its first row is {listing(list(frame.columns), 4)}"
        if all(frame[name].is_unique for name in frame if name not in numeric):
            problem += "; and no column of its text repeats, as one of blocks would"
        return InputError(
            f"{problem}. Add a header and a column of blocks, and name that, as in --partition "
            f"{path.name}:COLUMN."
        )
    if column is None:
        return InputError(
            f"say which column holds the blocks, as in --partition {path.name}:COLUMN. It has "
            f"{listing(list(frame.columns), 12)}."
        )
    return InputError(f"it has no column {column!r}. {suggestion(column, frame.columns)}")
