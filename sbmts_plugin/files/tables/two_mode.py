"""A table with one kind of node down its side and another along its top."""

import re
from dataclasses import dataclass

import numpy as np

from ..._typing import Array
from ..options import ReadOptions
from .grid import BLANK, MAX_TITLE_ROWS, NUMBER, TEXT, Grid
from .headers import Columns, key, names_nodes
from .margins import without_totals
from .matrix import are_positions, as_r_spells
from .roles import A_SUBJECT, is_familiar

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
    def has_named_rows(self) -> bool:
        return bool((self.table.body.kinds[:, self.labels] == TEXT).any())

    @property
    def is_symmetric(self) -> bool:
        square = len(self.values) == len(self.columns)
        return square and np.allclose(self.values, self.values.T, equal_nan=True)


def two_mode_table(grid: Grid, options: ReadOptions) -> TwoModeTable | None:
    """Find a header above rows that have their names first, then numbers, and perhaps comments."""
    grid = without_totals(grid.trimmed())
    if len(grid) < 2 or options.header is False:
        return None
    is_text = (grid.kinds[len(grid) // 2 :] == TEXT).mean(axis=0) > 0.3
    last = int(np.flatnonzero(~is_text).max(initial=0))
    labels = int(np.flatnonzero(is_text[:last]).max(initial=0))
    if last < labels + 2:
        return None
    # The header is the first row with names above the numbers. R leaves out its corner.
    worded = (grid.kinds[:MAX_TITLE_ROWS, labels + 1] == TEXT) & (
        grid.widths[:MAX_TITLE_ROWS] >= last
    )
    for top in np.flatnonzero(worded)[:1]:
        names, body = grid.fields(top), grid[top + 1 :]
        names = [""] * (int(body.widths.max(initial=0)) == len(names) + 1) + names
        fits = len(names) >= max(body.widths.max(initial=0), labels + 3)
        names, body = names[: last + 1], body.columns(0, last + 1)
        cells = body.kinds[:, labels + 1 :]
        is_numeric = (cells == NUMBER).any() and (cells == TEXT).sum() <= cells.size // 50
        is_named = (body.kinds[:, labels] != BLANK).all() and all(names[labels + 1 :])
        if fits and is_numeric and is_named:
            return TwoModeTable(Columns(body, names, True), labels)
    return None


def looks_two_mode(found: TwoModeTable) -> bool:
    """Tell such a table from a matrix, or from a table of participants or of nodes."""
    rows, columns, values = found.rows, found.columns, found.values
    if set(map(as_r_spells, rows)) & set(map(as_r_spells, columns)) or (values < 0).any():
        return False
    if A_SUBJECT.fullmatch(rows[0]) or _A_ROW_NUMBER.fullmatch(rows[0]):
        return False
    if names_nodes(found.table.names):
        return False
    if len(columns) <= 4 and any(is_familiar(key(name)) for name in columns):
        return False
    if len(rows) == len(columns) and (are_positions(rows) or are_positions(columns)):
        return False
    return not found.is_symmetric or _mirrored_cells(values) <= _MIRRORED_BY_CHANCE


def ends_are_counts(
    found: TwoModeTable, ends: tuple[int, int], *, are_guessed: bool
) -> bool | None:
    """Tell whether two columns that were taken for nodes hold counts; None if they may."""
    rows, body = found.rows, found.table.body
    if min(ends) <= found.labels or len(set(rows)) < 0.7 * len(rows):
        return False
    # An edge list with a name for each row has no loops, and lists hardly a pair twice.
    pairs = np.sort(body.values[:, ends], axis=1)
    repeats = len(pairs) - len(np.unique(pairs, axis=0))
    if (pairs[:, 0] == pairs[:, 1]).sum() + repeats > len(pairs) / 5:
        return True
    if not looks_two_mode(found):
        return False
    # Nodes come before what is said of their edges, and that is seldom 0.
    come_first = min(ends) == found.labels + 1
    return None if come_first and not are_guessed and (found.values == 0).mean() < 0.2 else True


def _mirrored_cells(values: Array) -> float:
    """Count the pairs of cells that agree, other than in the commonest value."""
    above = np.nan_to_num(values[np.triu_indices(len(values), 1)])
    if (above % 1).any():
        return np.inf
    return float(above.size - np.unique(above, return_counts=True)[1].max(initial=0))
