"""A table's cells as arrays, whether they came from text, a sheet or a DataFrame."""

import numbers
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple, Self

import numpy as np

from ..._errors import InputError
from ..._typing import Array
from ...names.text import as_text

BLANK, MISSING, NUMBER, TEXT = range(4)
PLAIN = -1  # the code of a number whose spelling says nothing that its value does not
MAX_TITLE_ROWS = 50

NOT_AVAILABLE = frozenset({"na", "nan", "n/a", "#n/a", "<na>", "null"})
_MISSING = NOT_AVAILABLE | {
    "none",
    "#num!",
    "#div/0!",
    ".",
    "?",
    "*",
    "-",
    "--",
    "\u2013",
    "\u2014",
}
_TRUTH = {"true": 1.0, "false": 0.0}
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+(e[-+]?\d+)?", re.IGNORECASE)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


class Misfit(InputError):
    """Why a table is not of some layout, and what would make it so."""


class Row(NamedTuple):
    line: int
    fields: list[str]


class Piece(NamedTuple):
    """Some rows, before their words are understood."""

    codes: Array
    values: Array | None  # where codes are PLAIN
    lines: Array
    counts: Array


class Words(dict[Any, int]):
    """Numbers each distinct word. The blank is 0."""

    def __init__(self) -> None:
        super().__init__({"": 0})

    def code(self, word: Any) -> int:
        return self.setdefault(word.strip() if isinstance(word, str) else word, len(self))

    def piece(self, rows: Sequence[Sequence[Any]], lines: Iterable[int]) -> Piece:
        counts = np.array([len(row) for row in rows], dtype=np.int32)
        fields = list(chain.from_iterable(rows))
        code = {word: self.code(word) for word in dict.fromkeys(fields)}
        codes = np.zeros((len(rows), counts.max(initial=0)), dtype=np.int32)
        codes[np.arange(codes.shape[1]) < counts[:, None]] = list(map(code.__getitem__, fields))
        return Piece(codes, None, np.fromiter(lines, np.int32), counts)


@dataclass(frozen=True)
class Grid:
    """The first three arrays have the shape (rows, columns)."""

    codes: Array  # positions in `words`, or PLAIN
    values: Array  # NaN where there is no number
    kinds: Array
    lines: Array  # each row's number in the file
    counts: Array  # how many fields each row had, blank ones too
    words: Sequence[Any]
    comment_rows: Sequence[Row] = ()  # comment lines, split like the rest
    delimiter: str | None = None  # None if it was never text
    typed: bool = False  # whether numbers that name nodes stay numbers

    @classmethod
    def of(cls, pieces: Sequence[Piece], words: Words, delimiter: str | None = None) -> Self:
        shape = sum(len(x.codes) for x in pieces), max(x.codes.shape[1] for x in pieces)
        cells = sum(int(x.counts.sum()) for x in pieces)
        if shape[0] * shape[1] > 20 * cells + 10**6:
            widest = max(pieces, key=lambda piece: piece.codes.shape[1])
            raise InputError(
                f"line {widest.lines[widest.counts.argmax()]} has {shape[1]:,} fields, far more "
                "than the others. Mend or remove it."
            )
        kind_of, value_of = _understand(list(words), delimiter)
        codes, kinds = np.zeros(shape, np.int32), np.zeros(shape, np.uint8)
        values, start = np.full(shape, np.nan), 0
        for piece in pieces:
            place = np.s_[start : start + len(piece.codes), : piece.codes.shape[1]]
            codes[place], start = piece.codes, start + len(piece.codes)
            worded: Any = slice(None)
            if piece.values is not None:
                values[place], kinds[place] = piece.values, NUMBER
                kinds[place][np.isnan(piece.values)] = MISSING
                worded = piece.codes != PLAIN
            values[place][worded] = value_of[piece.codes[worded]]
            kinds[place][worded] = kind_of[piece.codes[worded]]
        lines, counts = (np.concatenate([x[field] for x in pieces]) for field in (2, 3))
        return cls(codes, values, kinds, lines, counts, list(words), delimiter=delimiter)

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: Any) -> Self:
        arrays = "codes", "values", "kinds", "lines", "counts"
        return replace(self, **{name: getattr(self, name)[rows] for name in arrays})

    def columns(self, start: int, stop: int | None = None) -> Self:
        cut = {name: getattr(self, name)[:, start:stop] for name in ("codes", "values", "kinds")}
        return replace(self, counts=self.counts - start, **cut)

    @cached_property
    def widths(self) -> Array:
        """Each row's number of fields, up to the last that is not blank."""
        width = self.kinds.shape[1]
        widths = np.full(len(self), width, dtype=np.int32)
        short = np.flatnonzero(self.kinds[:, -1] == BLANK)
        widths[short] = ((self.kinds[short] != BLANK) * np.arange(1, width + 1)).max(axis=1)
        return widths

    def text(self, row: int, column: int) -> str:
        code = self.codes[row, column]
        return as_text(self.values[row, column].item() if code == PLAIN else self.words[code])

    def fields(self, row: int, most: int | None = None) -> list[str]:
        return [self.text(row, column) for column in range(self.widths[row])[:most]]

    def trimmed(self) -> Self:
        """Drop the blank rows, and the blank columns that a spreadsheet leaves on the left."""
        grid = self if self.widths.all() else self[self.widths > 0]
        while len(grid) and grid.kinds[-1, 0] == BLANK:
            in_first = grid.kinds[:, 0] != BLANK
            if (grid.widths[in_first] > 1).any():
                break
            grid = grid[~in_first].columns(1)  # what stands alone in that column is a title
        return grid

    def factorize(self, columns: Sequence[int]) -> tuple[Array, list[Any]]:
        """Number the distinct cells of some columns in the order in which they come, by rows."""
        import pandas as pd

        codes, values = (x.take(columns, axis=1).ravel() for x in (self.codes, self.values))
        plain, words = codes == PLAIN, list(self.words)
        everywhere = plain.all()
        if plain.any():
            found, distinct = pd.factorize(
                values if everywhere else values[plain], use_na_sentinel=False
            )
            names = [int(x) if x.is_integer() else x for x in distinct.tolist()]
            names = names if self.typed else list(map(str, names))
            if everywhere:
                return found.astype(np.int32).reshape(-1, len(columns)), names
            known = dict(zip(words, range(len(words)), strict=True))
            codes[plain] = np.array([known.setdefault(x, len(known)) for x in names])[found]
            words = list(known)
        found, distinct = pd.factorize(codes)
        return found.reshape(-1, len(columns)), [words[code] for code in distinct.tolist()]

    def is_numeric(self, column: int) -> bool:
        kinds = self.kinds[:, column]
        return bool(kinds.max(initial=BLANK) == NUMBER)

    def column(self, column: int) -> Array:
        """Return a column's numbers if it has no text, and else its words."""
        if not (self.kinds[:, column] == TEXT).any():
            return np.asarray(self.values[:, column])
        codes, names = self.factorize([column])
        return np.asarray(np.fromiter(names, object, len(names))[codes[:, 0]])


def number(word: str) -> float | None:
    """Read a number, with a decimal point or comma; None if it is none."""
    if "," in word and _DECIMAL_COMMA.fullmatch(word):
        word = word.replace(",", ".")
    try:
        value = float(word)
    except ValueError:
        return number("-" + word[1:]) if word.startswith("\u2212") else None
    return value if value == value and "_" not in word and word.isascii() else None


def _understand(words: Sequence[Any], delimiter: str | None) -> tuple[Array, Array]:
    kinds, values = np.full(len(words), NUMBER, np.uint8), np.full(len(words), np.nan)
    commas, points = [], False
    for i, word in enumerate(words):
        if not isinstance(word, str):
            if isinstance(word, numbers.Real):
                values[i] = word
            else:
                kinds[i] = TEXT
        elif (value := number(word)) is not None:
            values[i], points = value, points or "." in word
            if "," in word:
                commas.append(i)
        elif (lower := word.lower()) in _TRUTH:
            values[i] = _TRUTH[lower]
        else:
            kinds[i] = MISSING if lower in _MISSING else TEXT if word else BLANK
    # Beside decimal points, or always before three digits, a comma may mark thousands.
    if points or (delimiter != ";" and all(_THOUSANDS.fullmatch(words[i]) for i in commas)):
        kinds[commas], values[commas] = TEXT, np.nan
    return kinds, values
