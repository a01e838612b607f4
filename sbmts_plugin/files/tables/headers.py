"""Find the row that names a table's columns. A header never becomes an edge, nor the reverse."""

import re
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...checks.arguments import is_integer
from ...names.text import suggestion
from ..options import ReadOptions
from .grid import BLANK, MAX_TITLE_ROWS, NUMBER, TEXT, Grid, Misfit

_END_NAMES = (
    *(("source" + s, "target" + s) for s in ("", "id", "node", "name")),
    *(("from" + s, "to" + s) for s in ("", "id", "node", "nodeid")),
    *(("src", "dst"), ("src", "dest"), ("source", "destination"), ("origin", "destination")),
    *(("sender", "receiver"), ("ego", "alter"), ("bait", "prey"), ("parent", "child")),
)
# These also turn up as nodes, and count as a header only among nodes named otherwise.
_SHORT_END_NAMES: tuple[tuple[str, str], ...] = (
    ("u", "v"),
    ("i", "j"),
    ("pre", "post"),
    ("row", "col"),
    ("row", "column"),
)
_SHORT_END_NAMES += ("s", "t"), ("s", "r"), ("first", "second")
_NODE_WORDS = "node", "roi", "region", "vertex", "id", "var", "v", "user", "gene", "protein"
_SCANNER_AXES = {"r", "a", "s"}  # and no sender and receiver
_SIDED = re.compile(r"(.*?)[\W_]*(\d+)|(.+)[\W_]([a-z])")  # roi1 or user_a
_SIDES = {"0": "1", "1": "2", "a": "b", "i": "j", "x": "y", "u": "v"}
_NUMBERED_NAMES = [(stem + a, stem + b) for stem in _NODE_WORDS for a, b in _SIDES.items()]
_SIDE_WORDS = ("source", "target"), ("from", "to"), ("pre", "post"), ("src", "dst")
SAY_WHICH = "Say which with header=True or header=False (--header, --no-header)."


@dataclass(frozen=True)
class Columns:
    """A table's body, and the names of its columns."""

    body: Grid
    names: list[str]  # "" over row names; "column1" and so on without a header
    headed: bool
    ends: tuple[int, int] | None = None  # if the header or the user names them
    stated_nodes: int = 0  # if a first line gives the numbers of nodes and edges
    #: As it is without a header. Earlier releases took this one for a mere comment.
    third_is_weight: bool = False

    def find(self, name: Hashable) -> int:
        """Find a column by its name in any letter case, or by its position from 0."""
        for spelling in (str, str.lower, key):
            if spelling(str(name)) in (known := list(map(spelling, self.names))):
                return known.index(spelling(str(name)))
        if (is_integer(name) or str(name).isdigit()) and 0 <= int(str(name)) < len(self.names):
            return int(str(name))
        raise Misfit(f"it has no column {name!r}. {suggestion(name, filter(None, self.names))}")


def key(field: str) -> str:
    return re.sub(r"[\W_]", "", field.lower())


def usual_width(grid: Grid) -> int:
    """Return the commonest number of fields near the end, away from any title."""
    counts = np.bincount(grid.widths[len(grid) // 2 :][-1000:])
    return len(counts) - 1 - int(counts[::-1].argmax())


def is_index(grid: Grid) -> bool:
    first = grid.values[:, 0]
    return bool(len(grid) and first[0] in (0, 1) and (np.diff(first) == 1).all())


def edge_columns(grid: Grid, options: ReadOptions) -> Columns:
    given = [] if options.source is None else [(key(str(options.source)), key(str(options.target)))]
    if options.header is not False:
        for pairs in (given, _END_NAMES):
            for row in range(min(len(grid), MAX_TITLE_ROWS)):
                worded = (grid.kinds[row] == TEXT).any()
                if worded and (ends := _named(grid.fields(row, 100), pairs)):
                    return _under(grid, row, options, ends)
        for line, fields in reversed(grid.comment_rows):
            fields = [fields[0].lstrip("#%/ "), *fields[1:]]
            fields = fields[1:] if grid.delimiter == " " and not fields[0] else fields
            fits = not len(grid) or (line < grid.lines[0] and len(fields) == grid.counts[-1])
            if fits and (ends := _named(fields, [*given, *_END_NAMES])):
                return Columns(grid, fields, True, ends)
            if fits and (ends := _named(fields, _NUMBERED_NAMES)):
                return Columns(grid, fields, True, ends, third_is_weight=True)
    if not len(grid):
        raise Misfit("it holds only comments. Remove it, or save the graph again.")
    return _unfamiliar(grid, options)


def names_ends(fields: Sequence[str]) -> bool:
    """Tell a header with words like source and target, which no matrix has for its nodes."""
    return _named(fields, _END_NAMES) is not None


def names_nodes(fields: Sequence[str]) -> bool:
    """Also tell one with words like roi1 and roi2, which name no species or events."""
    is_short = len(fields) <= 6
    others = [*_SHORT_END_NAMES, *_NUMBERED_NAMES] if is_short else []
    return _named(fields, [*_END_NAMES, *others]) is not None


def _named(fields: Sequence[str], pairs: Sequence[tuple[str, str]]) -> tuple[int, int] | None:
    keys = [key(field) for field in fields]
    found = ((keys.index(a), keys.index(b)) for a, b in pairs if a in keys and b in keys)
    return next(found, None)


def _under(grid: Grid, row: int, options: ReadOptions, ends: tuple[int, int] | None) -> Columns:
    names, body = grid.fields(row), grid[row + 1 :]
    if (repeated := body.codes[:, 0] == grid.codes[row, 0]).any() and grid.kinds[row].max() == TEXT:
        repeated[repeated] = (body.codes[repeated] == grid.codes[row]).all(axis=1)
        body = body[~repeated]  # as when files were joined
    if len(body) and body.widths[-1] == len(names) + 1 and _has_row_names(body):
        names, ends = ["", *names], ends and (ends[0] + 1, ends[1] + 1)  # as R writes them
    if ends and options.header is None:
        text = set(body.factorize(ends)[1]) if (body.kinds[:, ends[0]] != NUMBER).any() else set()
        if recurring := {names[end] for end in ends} & text:
            raise Misfit(
                f"line {grid.lines[row]} may be a header or an edge: {min(recurring)!r} is also a "
                f"node. {SAY_WHICH}"
            )
    return Columns(body, names, True, ends)


def _has_row_names(body: Grid) -> bool:
    rising = (np.diff(body.values[:, 0]) > 0).all() and (body.widths == body.widths[-1]).all()
    return is_index(body) or (len(body) > 3 and bool(rising))


def _unfamiliar(grid: Grid, options: ReadOptions) -> Columns:
    """Drop any title, and decide whether a first row of unfamiliar names is a header."""
    width, header = usual_width(grid), options.header
    if width < 2:
        raise Misfit(
            "it has no two columns of nodes. If its fields are split by an unusual character, "
            "name the delimiter (--delimiter)."
        )
    row, last = 0, min(len(grid), MAX_TITLE_ROWS) - 1
    while row < last and _is_title(grid, row, width):
        row += 1
    unnamed = [f"column{i + 1}" for i in range(width)]
    if nodes := _stated_nodes(grid[row:], width, header):
        return Columns(grid[row + 1 :], unnamed, False, stated_nodes=nodes)
    ends = None if header is False else _paired_names(grid, row)
    if header or ends or (header is None and _is_header(grid, row, options)):
        return _under(grid, row, options, ends)
    return Columns(grid[row:], unnamed, False)


def _recurs(grid: Grid, row: int, column: int) -> bool:
    """Only a name that recurs further down is sure to be a node."""
    if grid.kinds[row, column] == NUMBER:
        return bool((grid.values[row + 1 :, :2] == grid.values[row, column]).any())
    return bool((grid.codes[row + 1 :, :2] == grid.codes[row, column]).any())


def _is_title(grid: Grid, row: int, width: int) -> bool:
    kinds = grid.kinds[row, : grid.widths[row]]
    if (kinds != BLANK).sum() == 1:
        return kinds[0] in (BLANK, NUMBER) or not _recurs(grid, row, 0)
    if kinds.size == width - 1 and width > 2 and _has_row_names(grid[row + 1 :]):
        return False
    if kinds.size > width and grid.counts[-1] >= kinds.size and (kinds[1:] == TEXT).all():
        return False  # a header, whose last columns are mostly empty
    words = np.flatnonzero(kinds[:2] == TEXT).tolist()
    return kinds.size != width and bool(words) and not any(_recurs(grid, row, j) for j in words)


def _stated_nodes(grid: Grid, width: int, header: bool | None) -> int:
    """Read a first line that gives the numbers of nodes and of edges."""
    numbers, rest = grid.values[0, : grid.widths[0]], len(grid) - 1
    square = numbers.size == 2 or (numbers.size == 3 and numbers[0] == numbers[1])
    if header is False or not square or not rest or rest not in (numbers[-1], 2 * numbers[-1]):
        return 0
    if not numbers[0].is_integer() or numbers[0] < len(grid[1:].factorize([0, 1])[1]):
        return 0
    if (
        header is None
        and numbers.size == width
        and not (_recurs(grid, 0, 0) and _recurs(grid, 0, 1) and rest < 4)
    ):
        raise Misfit(
            f"line {grid.lines[0]} may be the numbers of nodes and edges (a header), or an edge. "
            + SAY_WHICH
        )
    return int(numbers[0]) if header or numbers.size != width else 0


def _paired_names(grid: Grid, row: int) -> tuple[int, int] | None:
    """Find two names like roi1 and roi2, or from_user and to_user, that are unlike any node's."""
    fields = [field.lower() for field in grid.fields(row, 100)]
    is_data = (grid.kinds[row] == NUMBER).any() and fields[2:] != ["0"]  # pandas' unnamed column
    is_wide = len(fields) > max(len(grid), 12)  # among so many names, some pair up by chance
    if is_data or is_wide or set(fields) >= _SCANNER_AXES or len(grid) <= row + 1:
        return None
    pairs = [(key(field), other) for field in fields for other in _counterparts(field, fields)]
    if not (ends := _named(fields, [*_SHORT_END_NAMES, *pairs])):
        return None
    has_row_names = grid.widths[-1] == len(fields) + 1
    nodes = grid[row + 1 : row + 500].factorize([end + has_row_names for end in ends])[1]
    is_like_a_node = _shape(fields[ends[0]]) in {_shape(str(node).lower()) for node in nodes}
    return None if is_like_a_node else ends


def _counterparts(field: str, header: Sequence[str]) -> Iterator[str]:
    """Yield the keys that the column of targets would have, if this one holds the sources."""
    if (match := _SIDED.fullmatch(field)) and (side := match[2] or match[4]) in _SIDES:
        stem = match[1] or match[3] or ""
        # A wide table headed V1, V2, ... is R's way with any columns, not an edge list.
        if key(stem + "3") not in map(key, header) or len(header) <= 4:
            yield key(stem + _SIDES[side])
    words = re.split(r"[\W_]+", field)
    for source, target in _SIDE_WORDS:
        if source in words:
            yield "".join(target if word == source else word for word in words)


def _shape(name: str) -> str:
    match = _SIDED.fullmatch(name)
    return f"{match[1] or match[3]}?" if match else "." if len(name) == 1 else name


def _is_header(grid: Grid, row: int, options: ReadOptions) -> bool:
    fields, body = grid.fields(row), grid[row + 1 :]
    kinds = grid.kinds[row, : len(fields)]
    if not fields[0] or {key(str(name)) for name in options.split_by} & set(map(key, fields)):
        return True
    if len(body) and body.widths[-1] == len(fields) + 1 > 2 and _has_row_names(body):
        return True
    numeric = [j for j in range(len(fields)) if len(body) and body[:1000].is_numeric(j)]
    if (kinds == TEXT).all() and numeric:
        return True
    counts_up = fields == [str(i) for i in range(len(fields))]  # pandas' default names
    if not (counts_up and len(body) and 0 not in numeric):
        if any(_recurs(grid, row, j) for j in (0, 1)):
            return False
        if (kinds[numeric] != TEXT).all() and ((kinds == NUMBER).any() or fields[-1][0] == "{"):
            return False
    raise Misfit(
        f"line {grid.lines[row]} ({', '.join(fields[:3])}) may be a header or an edge, since "
        f"neither name occurs again. {SAY_WHICH}"
    )
