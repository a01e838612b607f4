"""Say what keeps a table from being a matrix, where that is what it comes closest to."""

import numpy as np

from ...names.text import counted, listing
from .grid import MAX_TITLE_ROWS, NUMBER, TEXT, Grid

_LARGEST = 20_000  # rows; no longer table is a matrix in a text file


def nearly_a_matrix(grid: Grid) -> str | None:
    """Describe a table that has much the same labels down its side as along its top."""
    grid = grid.trimmed()
    if not 3 < len(grid) <= min(_LARGEST, 2 * grid.kinds.shape[1] + MAX_TITLE_ROWS):
        return None
    for top in range(min(len(grid) - 3, 5)):
        header = [field for field in grid.fields(top) if field]
        for side in range(min(grid.kinds.shape[1], 3)):
            body = grid[top + 1 :]
            labels = [body.text(row, side) for row in range(len(body))]
            common = set(labels) & set(header)
            worded = (body.kinds[:, side] == TEXT).mean() > 0.5 or not grid.text(top, 0)
            worded &= (body.kinds[:, side + 1 :] == TEXT).sum() < 0.3 * body.kinds.size
            if worded and len(common) > max(2, len(labels) / 2, len(header) / 2):
                return _what_is_wrong(grid, top, side, labels)
    return None


def _what_is_wrong(grid: Grid, top: int, side: int, labels: list[str]) -> str | None:
    body, line = grid[top + 1 :], grid.lines[top]
    if side:
        return (
            f"{top + 1} rows and {side + 1} columns of labels surround a matrix of "
            f"{counted(len(labels), 'node')}. Keep one row and one column of them."
        )
    usual = int(np.bincount(body.widths).argmax())
    columns = grid.fields(top)[-(usual - 1) :]
    start = "it looks like a matrix, but"
    if lacking := [name for name in columns if name not in labels]:
        strays = [name for name in labels if name not in columns]
        beside = f", and it has a row {listing(strays)} that line {line} lacks" if strays else ""
        cure = "Add it, drop its column, or mend the labels."
        return f"{start} the row {listing(lacking)} is missing{beside}. {cure}"
    for row, name in enumerate(labels):
        where = f"{start} line {body.lines[row]}"
        if name not in columns:
            return f"{where} is the row {name!r}, and no column has that name. Add or remove it."
        if name in labels[:row]:
            return f"{where} repeats the row {name!r}. Remove one."
        if (text := np.flatnonzero(body.kinds[row, 1:] == TEXT) + 1).size:
            return f"{where} has {body.text(row, text[0])!r} in field {text[0] + 1}. Replace it."
        if body.widths[row] > usual and body.kinds[row, usual] == NUMBER:
            return f"{where} has {body.widths[row]} fields, and most have {usual}. Mend it."
    return None


def not_square(grid: Grid) -> str:
    shape = f"its {len(grid)} rows of {grid.widths[-1:].sum()} fields are not a square of numbers"
    text = np.argwhere(grid.kinds[1:, 1:] == TEXT) + 1
    if not len(text):
        return f"{shape}, with or without labels. Look for a missing row or column."
    row, column = text[-1]
    return (
        f"{shape}: line {grid.lines[row]} has {grid.text(row, column)!r} in field {column + 1}. "
        "Replace it, and use one kind of decimal mark."
    )
