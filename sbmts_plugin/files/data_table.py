"""Tables of participants and of regions. They have a header, perhaps under a title."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._errors import InputError, located
from .._typing import Array
from ..names.text import listing
from . import workbooks
from .reading import reading_as
from .tables.grid import BLANK, MAX_TITLE_ROWS, NOT_AVAILABLE, TEXT, Grid
from .tables.headers import usual_width
from .tables.splitting import WHITESPACE, split_text
from .text import read_text

if TYPE_CHECKING:
    import pandas as pd

_QUOTED_FIELD = re.compile(r'(?<![^,;\t|\n])"(?:[^"]|"")*"(?![^,;\t|\n])')
_BREAK = "\x1e"  # stands for a line break inside quotes


class _Header(NamedTuple):
    hits: int  # how many of the wanted names it holds
    on_top: bool
    names: list[str]
    body: Grid


def read_table(path: Path, wanted: Collection[str]) -> "pd.DataFrame":
    """Return a DataFrame whose index is the rows' line numbers, for errors to name.

    The header, and a workbook's sheet, is the one that holds most of the ``wanted`` names.
    """
    if not path.is_file():
        raise InputError(f"there is no file {str(path)!r}. Check the path.")
    with located(str(path)), reading_as("a table"):
        if path.suffix.lower() in (".xlsx", ".xlsm"):
            grids = workbooks.sheets(path, None)
        else:
            grids = {"": _split(read_text(path, None))}
        headers = {sheet: _header(grid.trimmed(), wanted) for sheet, grid in grids.items()}
        headers = {sheet: header for sheet, header in headers.items() if len(header.body)}
        if not headers:
            raise InputError("it has no rows below a header. Add a header that names its columns.")
        best = max((header.hits, header.on_top) for header in headers.values())
        sheets = [
            sheet for sheet, header in headers.items() if (header.hits, header.on_top) == best
        ]
        if len(sheets) > 1 and (best[0] or not wanted):
            raise InputError(
                f"its sheets {listing(sheets)} could each be the table. Save the one wanted alone."
            )
        return _frame(headers[sheets[0]], wanted)


def _split(text: str) -> Grid:
    whole = _QUOTED_FIELD.sub(lambda field: field[0].replace("\n", _BREAK), text)
    # A row that spanned lines is followed by as many empty ones, so that line numbers stay true.
    lines = [line.replace(_BREAK, " ") + "\n" * line.count(_BREAK) for line in whole.split("\n")]
    grid = split_text("\n".join(lines), None, None, sure=True)
    if grid.delimiter == WHITESPACE and _is_one_column(grid.trimmed()):
        return split_text("\n".join(lines), "\t", None, sure=True)
    return grid


def _is_one_column(grid: Grid) -> bool:
    """Tell labels that hold spaces from columns that spaces divide."""
    widths = grid.widths[len(grid) // 3 :]
    if not widths.size or widths.min() == 1:
        return True
    if grid.widths[0] > 1 or grid.widths[1] > 3 or (grid.kinds[1:, :2] != TEXT).any():
        return False
    return bool(np.unique(grid[1:].factorize([0])[0]).size < len(grid) - 1)  # else R's row names


def _header(grid: Grid, wanted: Collection[str]) -> _Header:
    if not len(grid):
        return _Header(0, False, [], grid)
    width, top = usual_width(grid), grid[:MAX_TITLE_ROWS]
    wide = np.flatnonzero((top.kinds != BLANK).sum(axis=1) >= max(width - 1, min(width, 2)))
    first = int(wide[0]) if wide.size else 0

    def header(names: list[str], below: int, on_top: bool) -> _Header:
        return _Header(len(set(names) & set(wanted)), on_top, names, grid[below:])

    found = [header(grid.fields(row), row + 1, row == first) for row in range(len(top))]
    for line, fields in grid.comment_rows:
        names = [fields[0].lstrip("#%/ "), *fields[1:]]
        names = names[1:] if grid.delimiter == WHITESPACE and not names[0] else names
        if line < grid.lines[0] and len(names) == grid.counts[-1]:
            found.append(
                header([fields[0], *names[1:]] if fields[0] in wanted else names, 0, False)
            )
    return max(found, key=lambda candidate: (candidate.hits, candidate.on_top))


def _frame(header: _Header, wanted: Collection[str]) -> "pd.DataFrame":
    import pandas as pd

    names, body = header.names, header.body
    if len(names) > 1:  # the header comes again where files were joined
        body = body[[body.fields(row, 3) != names[:3] for row in range(len(body))]]
    if (body.widths == len(names) + 1).all():
        names = ["", *names]  # R's row names
    if (long := body.widths > len(names)).any():
        raise InputError(
            f"line {body.lines[long.argmax()]} has more fields than its header. Quote any value "
            "that holds the delimiter."
        )
    twice = [name for name in names if name and names.count(name) > 1]
    if twice and header.hits and not set(twice) & set(wanted):
        names = ["" if name in twice else name for name in names]
    elif twice:
        raise InputError(
            f"two of its columns are named {twice[0]!r}. Rename one; or if it has no header, add "
            "one."
        )
    columns = {name or f"column{j + 1}": _column(body, j) for j, name in enumerate(names)}
    return pd.DataFrame(columns, index=pd.Index(body.lines, name="line"))


def _column(body: Grid, j: int) -> Array:
    if j >= body.codes.shape[1]:
        return np.full(len(body), None)
    codes, names = body.factorize([j])
    # Codes like 007, long identifiers, and True and False mean more than their numbers.
    if body.is_numeric(j) and not any(
        re.fullmatch(r"0\d+|\d{16,}|(?i:true|false)", name) for name in names
    ):
        values = body.values[:, j]
        whole = np.isfinite(values).all() and not (values % 1).any()
        return values.astype(np.int64) if whole else values
    words = [None if not name or name.lower() in NOT_AVAILABLE else name for name in names]
    return np.array(words, dtype=object)[codes[:, 0]]
