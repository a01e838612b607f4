"""The layout of an adjacency matrix: a square of numbers, with or without labels."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import partial

import numpy as np

from ..._typing import Array
from ...graphs.raw import Matrix
from ..options import Found, ReadOptions
from .grid import BLANK, MAX_TITLE_ROWS, MISSING, NUMBER, TEXT, Grid, Misfit
from .margins import TOTAL, has_margins, without_totals
from .misses import nearly_a_matrix, not_square
from .reading import Reading, Support

_MADE_UP = re.compile(r"(?:[vxc]|var|col|column|row|unnamed)?[\W_]*(\d+)\W*", re.IGNORECASE)
_AS_MATRIX = "format='matrix' (--format matrix)"


class _Answer(Enum):
    NO = auto()
    MAYBE = auto()
    YES = auto()


@dataclass(frozen=True)
class _Square:
    values: Array
    rows: list[str] | None
    columns: list[str] | None
    #: Whether the row above it could as well be its labels, or its own first row the labels.
    ambiguous: bool = False


def labelled_alike(grid: Grid, options: ReadOptions) -> Reading | None:
    """Read a square of numbers whose header and first column hold the same distinct names.

    That is the commonest table and can be nothing else, whatever the names are: ``NA`` or ``0.5``.
    """
    n = int(grid.widths[-2:].max()) - 1 if len(grid) else 0  # the diagonal may be blank
    top = len(grid) - n - 1
    if options.header is False or n < 2 or not 0 <= top <= MAX_TITLE_ROWS:
        return None
    body, width = grid[top + 1 :], int(grid.widths[top])
    values = body.values[:, 1 : n + 1]
    if width not in (n, n + 1) or body.widths.max() > n + 1 or body.kinds[:, 1:].max() != NUMBER:
        return None
    rows, columns = [body.text(i, 0) for i in range(n)], grid.fields(top)[-n:]
    if not all(rows) or len(set(rows)) < n or set(rows) != set(columns):
        return None
    # The first row of a bare symmetric matrix repeats its first column too.
    corner = grid.kinds[top, 0] if width > n else TEXT
    like_diagonal = corner == NUMBER or (corner != TEXT and np.isnan(values.diagonal()).all())
    if like_diagonal and (body.kinds[:, 0] != TEXT).all() and (body.kinds[:, 0] == NUMBER).any():
        return None
    is_total = TOTAL.fullmatch(rows[-1]) and len(without_totals(grid)) < len(grid)
    if is_total or any(_is_data(grid, row, n) for row in range(top)):
        return None
    square, _ = _in_one_order(_Square(values, rows, columns), stated=True)
    return Reading("a matrix", _AS_MATRIX, partial(_graphs, square), Support.NAMES)


def readings(grid: Grid, options: ReadOptions) -> list[Reading]:
    if len(grid) > 2 * (grid.kinds.shape[1] + MAX_TITLE_ROWS):
        squares = []
    else:
        squares = list(_with_blank_rows(grid, options.header))
        squares = squares or list(_squares(without_totals(grid.trimmed()), options.header))
    stated = options.format == "matrix"
    if stated and not squares:
        raise Misfit(nearly_a_matrix(grid) or not_square(grid.trimmed()))
    headed = [square for square in squares if square.columns]
    headed_by = headed[0].columns if headed else None
    # Under one header, rows that repeat its labels outrank a first column of data.
    headed.sort(key=lambda square: not square.rows == square.columns == headed_by)
    if headed and not headed[0].ambiguous:
        squares = headed[:1]
    found = []
    for square in squares[:2]:
        square, matched = _in_one_order(square, stated)
        answer = _Answer.YES if stated or matched else _is_matrix(square)
        if answer is not _Answer.NO:
            sure = answer is _Answer.YES
            what, cure = "a matrix", _AS_MATRIX
            if len(squares) > 1:
                what += " with numbers for labels" if square.columns else " without labels"
                cure = "header=True (--header)" if square.columns else "header=False (--no-header)"
                sure = True
            support = Support.LIKELY if sure else Support.SHAPE
            if sure and len(squares) == 1 and square.columns and _mirrors_itself(square.values):
                support = Support.SYMMETRY
            found.append(Reading(what, cure, partial(_graphs, square), support))
    return found


def _squares(grid: Grid, header: bool | None, *, whole: bool = False) -> Iterator[_Square]:
    """Yield each way to cut a square from the foot of the table, with only titles left above."""
    for start in range(min(len(grid), MAX_TITLE_ROWS + 2)):
        for labelled in (False, True):
            if square := _square_at(grid, start, labelled, header, whole):
                yield square


def _square_at(
    grid: Grid, start: int, labelled: bool, header: bool | None, whole: bool
) -> _Square | None:
    """Take the rows from ``start`` on as a matrix, with or without a first column of labels."""
    n, offset = len(grid) - start, int(labelled)
    width, filled = n + offset, grid.widths[start:].max()
    if not filled <= width <= grid.kinds.shape[1] + 1:
        return None
    body = grid[start:].columns(offset, width)
    if body.kinds.max(initial=BLANK) != NUMBER:
        return None
    values = np.full((n, n), np.nan)
    values[:, : body.values.shape[1]] = body.values

    is_header = _Answer.NO if header is False else _is_header(grid, start, labelled, values, header)
    headed = is_header is not _Answer.NO
    if (header and not headed) or any(_is_data(grid, row, n) for row in range(start - headed)):
        return None
    if labelled and not _are_labels(grid[start:], values, headed):
        return None
    may_end_blank = whole or (headed and (n > 3 or grid.counts[start:].max() >= width))
    if filled < width and not (may_end_blank or (n > 3 and _is_triangle(values))):
        return None
    rows = [grid.text(row, 0) for row in range(start, len(grid))] if labelled else None
    columns = grid.fields(start - 1)[-n:] if headed else None
    return _Square(values, rows, columns, ambiguous=is_header is _Answer.MAYBE)


def _with_blank_rows(grid: Grid, header: bool | None) -> Iterator[_Square]:
    """Yield the squares in which blank rows are nodes, and not a spreadsheet's padding."""
    if grid.widths.all():
        return
    for square in _squares(grid, header, whole=True):
        gaps = np.isnan(square.values)
        rows, columns = gaps.all(axis=1), gaps.all(axis=0)
        if square.rows or not rows.any() or grid.counts[-1] != len(gaps):
            continue
        known = square.values[np.ix_(~rows, ~rows)]
        labelled = len(known) > 2 and _look_like_labels(known[0, 1:], known[1:, 1:])
        if ((rows == columns).all() and not labelled) or _is_triangle(square.values):
            yield square


def _is_header(grid: Grid, start: int, labelled: bool, body: Array, header: bool | None) -> _Answer:
    """Judge the row above a square."""
    n, width = len(body), grid.widths[start - 1]
    if not start or width not in (n, n + labelled):
        return _Answer.NO
    kinds = grid.kinds[start - 1, width - n : width]
    numbers = grid.values[start - 1, width - n : width]
    if (kinds == BLANK).any():
        return _Answer.NO
    if header:
        return _Answer.YES
    if (kinds == TEXT).any() or _are_distinct_words(grid[start - 1 : start], n):
        is_weighted_edge = labelled and kinds[-1] == NUMBER and n <= 3
        return _Answer.NO if is_weighted_edge else _Answer.YES
    if not labelled:
        like_labels = _counts_up(numbers) or (n > 3 and _look_like_labels(numbers, body))
        return _Answer.YES if like_labels else _Answer.NO
    corner = grid.kinds[start - 1, 0] if width > n else TEXT
    return _are_numbered_labels(numbers, corner, body)


def _are_numbered_labels(numbers: Array, corner: int, body: Array) -> _Answer:
    """Judge numbers above a square that has a column of labels. They may be its own first row."""
    n = len(body)
    if np.unique(numbers[~np.isnan(numbers)]).size < n:
        return _Answer.NO
    if corner == TEXT or (corner == BLANK and not np.isnan(body.diagonal()).all()):
        return _Answer.YES  # no diagonal begins so
    if n < 3 or not (_counts_up(np.sort(numbers)) or _look_like_labels(numbers, body)):
        return _Answer.NO
    return _Answer.YES if corner == BLANK and (n >= 6 or _counts_up(numbers)) else _Answer.MAYBE


def _are_distinct_words(row: Grid, n: int) -> bool:
    """Tell names like NA and null from a row of gaps, which would all be spelt alike."""
    return n > 2 and bool((row.kinds != NUMBER).all()) and len(set(row.fields(0)[-n:])) == n


def _are_labels(body: Grid, values: Array, headed: bool) -> bool:
    kinds = body.kinds[:, 0]
    gaps = body.codes[kinds == MISSING, 0]  # NA and null may be names, but not twice
    if (kinds == BLANK).any() or np.unique(gaps).size < gaps.size:
        return False
    like_edges = len(body) < 4 or (body.kinds[:, 1] != NUMBER).all()
    if gaps.size > 1 and like_edges:
        return False
    if (kinds == TEXT).any() or gaps.size > 1:
        return True
    numbers = body.values[:, 0]
    if headed:  # else pandas took a bare matrix's first row for its header
        return bool(
            np.unique(body.factorize([0])[0]).size == numbers.size and not (numbers % 1 > 0).any()
        )
    like_labels = _counts_up(numbers) or _look_like_labels(numbers, values)
    return len(values) > 3 and like_labels and _is_symmetric(values)


def _counts_up(numbers: Array) -> bool:
    return bool(numbers[0] in (0, 1) and (np.diff(numbers) == 1).all())


def _look_like_labels(numbers: Array, body: Array) -> bool:
    """Tell distinct whole numbers that could hardly be one more row of the body."""
    n = numbers.size
    if (
        n < 3
        or not np.isfinite(numbers).all()
        or (numbers % 1).any()
        or np.unique(numbers).size < n
    ):
        return False
    known = body[np.isfinite(body)]
    steps = np.diff(numbers)
    repeats = (np.diff(np.sort(np.nan_to_num(body)), axis=1) == 0).sum(axis=1)
    return bool(
        (steps == 1).all()
        or numbers.min() > known.max(initial=0)
        or (known % 1).any()
        or np.isin(known, (0, 1)).all()
        or (n >= 6 and (steps > 0).all())
        or (n >= 8 and repeats.min() >= 2)
    )


def _is_data(grid: Grid, row: int, n: int) -> bool:
    kinds = grid.kinds[row, : grid.widths[row]]
    if (kinds != BLANK).sum() < 2 or kinds[-1] == TEXT or (kinds[2:] == TEXT).any():
        return False
    return bool(n <= 4 or kinds.size > 2 or (kinds != TEXT).all())  # "Subject 12" is a title


def _is_triangle(values: Array) -> bool:
    gaps, below = np.isnan(values), np.tri(len(values), k=-1, dtype=bool)
    return any(gaps[empty].all() and not gaps[empty.T].all() for empty in (below, below.T))


def _is_symmetric(values: Array) -> bool:
    return bool((np.isclose(values, values.T) | np.isnan(values) | np.isnan(values.T)).all())


def _mirrors_itself(values: Array) -> bool:
    """Tell symmetry that is more than a few cells, and no gaps, agreeing by chance."""
    filled = np.isfinite(np.triu(values + values.T, 1)).all()
    return len(values) > 2 and bool(filled) and _is_symmetric(values)


def _is_matrix(square: _Square) -> _Answer:
    """Tell a matrix from another table that happens to be square."""
    values, n = square.values, len(square.values)
    bare, diagonal = not (square.rows or square.columns), np.nan_to_num(values.diagonal())
    if bare and _is_triangle(values) and n > 3 and (diagonal != diagonal[0]).any():
        raise Misfit(
            "it is one triangle of a matrix, and may lack its diagonal. Add the diagonal, or if "
            f"it is there, read it with {_AS_MATRIX}."
        )
    if n > 4 and (bare or not diagonal.any()):
        return _Answer.YES
    binary = bool(np.isin(np.nan_to_num(values), (0, 1)).all())
    symmetric = _is_symmetric(values)
    with np.errstate(invalid="ignore"):
        no_nodes = binary or (values[:, :2] % 1 > 0).any()  # as an edge list's first columns
    if n > 3:
        if symmetric or binary or not diagonal.any() or (bare and no_nodes):
            return _Answer.YES
        raise Misfit(
            "it is a square of numbers, but not symmetric, and has a diagonal. If it is a matrix, "
            f"read it with {_AS_MATRIX}; if it lists edges, head its columns 'source' and 'target'."
        )
    if n == 1 and not bare:
        return _Answer.NO
    is_filled = np.isfinite(values).sum() >= n * (n - 1) / 2
    if no_nodes and is_filled:
        return _Answer.YES if symmetric or (n > 1 and binary) or bare else _Answer.NO
    if diagonal.any() or not (symmetric or bare):
        return _Answer.NO
    return _Answer.YES if symmetric and (square.rows or n == 2) else _Answer.MAYBE


def _in_one_order(square: _Square, stated: bool) -> tuple[_Square, bool]:
    """Put the columns in the rows' order. Also tell whether both name the same nodes."""
    rows, columns = square.rows, square.columns
    if not (rows and columns):
        return square, False
    for spelling in (str, as_r_spells):
        position = {spelling(name): i for i, name in enumerate(columns)}
        order = [position.get(spelling(name), -1) for name in rows]
        if sorted(order) == list(range(len(rows))):
            values = square.values if order == sorted(order) else square.values[:, order]
            return replace(square, values=values), True
    in_place = all(found in (-1, i) for i, found in enumerate(order)) or rows == columns
    related = max(order) >= 0 or are_positions(rows) or are_positions(columns)
    if stated or len(rows) <= 2 or _is_symmetric(square.values) or (in_place and related):
        return square, False
    stray = next(name for i, name in enumerate(rows) if order[i] != i)
    if max(order) < 0:
        raise Misfit(
            f"its rows, such as {rows[0]!r}, and its columns, such as {columns[0]!r}, do not name "
            "the same nodes, so it may have two kinds of node (bipartite=True). "
            "If it has one kind, read it "
            f"with {_AS_MATRIX} to match them by position."
        )
    raise Misfit(
        f"its rows and columns do not name the same nodes, from row {stray!r} on. Mend the labels, "
        f"or read it with {_AS_MATRIX} to match them by position."
    )


def as_r_spells(name: str) -> str:
    return re.sub(r"^x(?=[\W\d_])", "", re.sub(r"\W", ".", name.lower()))


def are_positions(labels: Sequence[str]) -> bool:
    """Tell the labels that programs make up, as V1 or [,1], from names like bee1."""
    found = [_MADE_UP.fullmatch(label) for label in labels]
    return all(found) and _counts_up(np.array([int(each[1]) for each in found if each]))


def _graphs(square: _Square) -> Iterator[Found]:
    values, names = square.values, square.rows or square.columns
    if len(values) > 3 and has_margins(values):
        values, names = values[:-1, :-1], names and names[:-1]
    names = names if names and len(set(names)) == len(names) else None
    yield None, Matrix(values, names)
