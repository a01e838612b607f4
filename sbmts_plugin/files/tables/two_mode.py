"""A table with one kind of node down its side and another along its top."""

import re
from dataclasses import dataclass

import numpy as np

from ..._typing import Array
from ..options import ReadOptions
from .grid import BLANK, MAX_TITLE_ROWS, NUMBER, TEXT, Grid
from .headers import Columns, key, names_nodes
from .matrix import are_positions, as_r_spells
from .roles import A_SUBJECT, has_role

_A_ROW_NUMBER = re.compile(r"(e|edge|link|id|row|pair)[\W_]*\d+", re.IGNORECASE)
_MIRRORED_BY_CHANCE = 5  # pairs of cells, at most


@dataclass(frozen=True)
class TwoModeTable:
    table: Columns
    labels: int  # the column that names the rows; all after it are numbers

    @property
    def rows(self) -> list[str]:
        return [self.table.body.text(row, self.labels) for row in range(len(self.table.body))]

    @property
    def columns(self) -> list[str]:
        return self.table.names[self.labels + 1 :]

    @property
    def values(self) -> Array:
        return self.table.body.values[:, self.labels + 1 : len(self.table.names)]

    @property
    def in_words(self) -> str:
        return f"rows such as {self.rows[0]!r}, and columns such as {self.columns[0]!r}"

    @property
    def is_symmetric(self) -> bool:
        square = len(self.values) == len(self.columns)
        return square and np.allclose(self.values, self.values.T, equal_nan=True)


def two_mode_table(grid: Grid, options: ReadOptions) -> TwoModeTable | None:
    """Find a header above rows that have their names first, and then only numbers."""
    grid = grid.trimmed()
    if len(grid) < 2 or options.header is False:
        return None
    is_text = (grid.kinds[-1] == TEXT).tolist()
    labels = max((j for j, text in enumerate(is_text) if text), default=-1)
    if labels < 0 or grid.kinds.shape[1] < labels + 3:
        return None
    # The header is the first row with names above the numbers. R leaves out its corner.
    worded = (grid.kinds[:MAX_TITLE_ROWS, labels + 1 : labels + 2] == TEXT).all(axis=1)
    for top in np.flatnonzero(worded & (grid.widths[:MAX_TITLE_ROWS] >= grid.widths[-1] - 1))[:1]:
        names, body = grid.fields(top), grid[top + 1 :]
        names = [""] * (int(body.widths.max(initial=0)) == len(names) + 1) + names
        cells = body.kinds[:, labels + 1 :]
        is_numeric = (cells == NUMBER).any() and (cells == TEXT).sum() <= cells.size // 50
        is_named = (body.kinds[:, labels] != BLANK).all() and all(names[labels + 1 :])
        if is_numeric and is_named and len(names) >= max(body.widths.max(), labels + 3):
            return TwoModeTable(Columns(body, names, True), labels)
    return None


def looks_two_mode(found: TwoModeTable, *, is_read: bool) -> bool:
    """Tell such a table from an edge list with named rows, a matrix, or a table of participants.

    ``is_read`` says that another layout fits, which only a clear case overrules.
    """
    rows, columns, values = found.rows, found.columns, found.values
    corner = found.table.names[found.labels]
    if set(map(as_r_spells, rows)) & set(map(as_r_spells, columns)) or (values < 0).any():
        return False
    if any(pattern.fullmatch(rows[0]) for pattern in (_A_ROW_NUMBER, A_SUBJECT)):
        return False
    if names_nodes(found.table.names) or (
        len(columns) <= 4 and any(map(has_role, map(key, columns)))
    ):
        return False
    if len(rows) == len(columns) and (are_positions(rows) or are_positions(columns)):
        return False
    if found.is_symmetric and _mirrored_cells(values) > _MIRRORED_BY_CHANCE:
        return False
    if is_read and (found.labels or len(set(rows)) < len(rows)):
        return False
    return not corner or len(columns) > 2 or bool((values == 0).any())


def _mirrored_cells(values: Array) -> float:
    """Count the pairs of cells that agree, other than in the commonest value."""
    above = np.nan_to_num(values[np.triu_indices(len(values), 1)])
    if (above % 1).any():
        return np.inf
    return float(above.size - np.unique(above, return_counts=True)[1].max(initial=0))
