"""A table that is known to hold a bipartite graph: as a matrix, or as a list of edges."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import compress, takewhile

import numpy as np

from ..._errors import InputError
from ..._messages import Diagnostic
from ..._typing import Array
from ...graphs.bipartite import from_biadjacency, from_two_columns
from ...graphs.raw import EdgeList, Matrix
from ...names.text import listing
from ..options import Found, ReadOptions
from . import edge_list
from .grid import BLANK, MAX_TITLE_ROWS, NUMBER, TEXT, Grid
from .headers import edge_columns, names_nodes
from .margins import without_totals

#: A row or column that says how much was sampled, as in the Web of Life's files.
_EFFORT = re.compile(r"((numbers?|no\.|frequency) of |(sampling )?effort$|abundances?$)", re.I)
_A_SIDE = re.compile(
    r"(plant|animal|pollinator|visitor|insect|bird|host|parasite|predator|prey|consumer|resource"
    r"|lower|higher|species|site|person|people|actor|member|author|user|event|group|movie|film"
    r"|paper|item|row|col(umn)?|top|bottom|left|right)s?([\W_]?(id|name|species|sp))?",
    re.IGNORECASE,
)
_AN_ID = re.compile(
    rf"{_A_SIDE.pattern}|(.*[\W_])?(id|plot|code|name|taxon|labels?)", re.IGNORECASE
)
_NEARLY_A_COUNT = re.compile(r"[xX+]|[<>~]=?\s*[\d.,]+|\d{1,3}([, ]\d{3})+|\d+(\+|-\d+)")
_COMMENTS = re.compile(r"(note|comment|remark)s?", re.IGNORECASE)
_FOOTER = re.compile(r"(sources?|notes?)\b|.*:\s", re.IGNORECASE)
_NARROW = 3  # columns, as an edge list with weights has


def bipartite_graphs(grid: Grid, options: ReadOptions) -> Iterator[Found]:
    if not len(grid := grid.trimmed()):
        raise InputError("it holds no graph. Remove it, or save the graph again.")
    if grid.fields(0)[1:] == ["Column Labels"]:  # the title of Excel's pivot table
        grid = grid[1:]
    grid = _without_title(grid)
    if options.format == "matrix" or not _lists_edges(grid, options):
        yield None, _matrix(without_totals(grid), options)
    else:
        yield from _edge_lists(grid, options)


def _without_title(grid: Grid) -> Grid:
    """Drop rows of one cell above a header, and a last one that names the source."""
    is_alone = (grid.kinds != BLANK).sum(axis=1) == 1
    if len(grid) > 2 and is_alone[-1] and _FOOTER.match(grid.text(-1, 0)):
        grid = grid[:-1]
    top = int(is_alone[: min(MAX_TITLE_ROWS, len(grid))].argmin())
    corner, names = grid.text(top, 0), grid.kinds[top, 1 : grid.widths[top]]
    is_header = (names == TEXT).all() or not corner or _AN_ID.fullmatch(corner)
    return grid[top:] if names.size > 1 and is_header else grid


def _lists_edges(grid: Grid, options: ReadOptions) -> bool:
    """In a matrix, unlike in a list, each row has a name of its own and many cells are 0."""
    if options.format == "edgelist" or options.source is not None or options.split_by:
        return True
    if names_nodes(grid.fields(0)) or edge_list.konect_kind(grid) == "bip":
        return True
    has_corner, (names, numbers) = grid.kinds[0, 0] == BLANK, _columns(grid)
    values = np.nan_to_num(grid.values[1:, numbers])
    if names:
        is_own = any(_are_distinct(grid, column) for column in names)
        if not is_own or len(numbers) < 2:
            return len(numbers) <= _NARROW
        if len(numbers) > _NARROW or (len(names) == 1 and (has_corner or not values.all())):
            return False
        if len(names) > 1 and values.all():
            return True
    elif _names_sides(grid) and len(numbers) <= _NARROW and values.max(initial=0) > 1:
        return True
    elif has_corner or np.isin(values, (0, 1)).all() or len(numbers) > _NARROW + 1:
        return False
    elif len(numbers) == 2 and values.astype(bool).mean() > 0.9:
        return True
    raise InputError(
        "it can be read in 2 ways. Say which: as a matrix, with format='matrix' (--format matrix), "
        "or as an edge list, with format='edgelist' (--format edgelist)."
    )


def _columns(grid: Grid) -> tuple[list[int], list[int]]:
    """Return the first columns of words, and the columns of numbers that follow them."""
    kinds = grid.kinds[min(len(grid) - 1, 1) :, : grid.widths.max()]
    is_worded = ((kinds == TEXT).sum(axis=0) > (kinds == NUMBER).sum(axis=0)).tolist()
    marks = {str(grid.words[code]).lower() for code in np.unique(grid.codes[1:, 1:]) if code > 0}
    if marks and marks <= {"x", "+", "yes", "no"}:
        raise InputError("its cells hold marks, and not numbers. Put 1 for a link, and 0 for none.")
    # R numbers the rows under a blank corner.
    start = int(grid.kinds[0, 0] == BLANK and not is_worded[0])
    rest = range(start, len(is_worded))
    names = list(takewhile(lambda j: is_worded[j], rest))
    return names, list(takewhile(lambda j: not is_worded[j], rest[len(names) :]))


def _are_distinct(grid: Grid, column: int) -> bool:
    return len(grid[1:].factorize([column])[1]) > 0.8 * (len(grid) - 1)


def _names_sides(grid: Grid) -> bool:
    return sum(bool(_A_SIDE.fullmatch(name)) for name in grid.fields(0, _NARROW + 1)) >= 2


def _matrix(grid: Grid, options: ReadOptions) -> EdgeList:
    (names, numbers), corner = _columns(grid), grid.text(0, 0)
    if not names and numbers and (numbers[0] or _AN_ID.fullmatch(corner)):
        names, numbers = [0], [column for column in numbers if column]
    if not numbers:
        raise InputError("it has no columns of numbers. If it lists edges, leave out format.")
    is_short = bool(names) and grid.counts[0] == grid.counts[1:].max(initial=0) - 1  # as R writes
    headed = options.header
    if headed is None:
        is_titled = not corner or (bool(names) and bool(_AN_ID.fullmatch(corner)))
        headed = bool(is_titled or is_short or (grid.kinds[0, numbers] == TEXT).any())
    body = grid[int(headed) :]
    _check_cells_are_numbers(body, numbers, grid.fields(0))
    values = body.values[:, numbers]
    _check_holds_no_labels(
        values, by_row=not names, by_column=options.header is None and not headed
    )
    label = max(names, key=lambda j: (len(body.factorize([j])[1]), j), default=None)
    rows = None if label is None else [body.text(i, label) for i in range(len(body))]
    columns = grid.fields(0)[numbers[0] - is_short :][: len(numbers)] if headed else None
    if not values.size or (columns is not None and len(columns) != values.shape[1]):
        raise InputError(
            "it is no matrix with a name for each column. Mend its header, or if it lists edges, "
            "use format='edgelist' (--format edgelist)."
        )
    rows = rows or [f"row {i + 1}" for i in range(len(values))]
    columns = columns or [f"column {i + 1}" for i in range(values.shape[1])]
    down, across = ([not _EFFORT.match(x) for x in each] for each in (rows, columns))
    diagnostic = None
    if efforts := [name for name in (*rows, *columns) if _EFFORT.match(name)]:
        diagnostic = Diagnostic.of("sampling_effort", names=listing(efforts))
    matrix = Matrix(values[np.ix_(down, across)], list(compress(rows, down)), diagnostic=diagnostic)
    columns = list(compress(columns, across))
    sides = _sides_in(corner)
    return from_biadjacency(matrix, columns, missing_is_zero=bool(options.missing), names=sides)


def _sides_in(corner: str) -> list[str]:
    """Return the sides' names from a corner such as "plant/animal", which has the rows' first."""
    names = [name.strip() for name in re.split(r"[\\/]", corner)]
    if len(names) == 2 and all(map(_A_SIDE.fullmatch, names)):
        return names
    return ["row", "column"]


def _check_cells_are_numbers(body: Grid, numbers: list[int], header: list[str]) -> None:
    """A word in a cell is seldom a missing link, so missing="zero" must not delete it."""
    is_word = body.kinds == TEXT
    cells = [(row, numbers[j]) for row, j in np.argwhere(is_word[:, numbers]).tolist()]
    # A column that has mostly such cells would pass for names or for comments.
    for column in sorted(set(range(1, is_word.shape[1])) - set(numbers)):
        rows = np.flatnonzero(is_word[:, column]).tolist()
        is_comment = column < len(header) and _COMMENTS.fullmatch(header[column])
        if not is_comment and all(_NEARLY_A_COUNT.fullmatch(body.text(i, column)) for i in rows):
            cells += [(row, column) for row in rows]
    for row, column in cells:
        # A record of the sampling effort is left out, whatever it holds.
        if not any(map(_EFFORT.match, [body.text(row, 0), *header[column : column + 1]])):
            raise InputError(
                f"line {body.lines[row]} has {body.text(row, column)!r} in column {column + 1}, "
                "which is no plain number. Put one there, without a mark for thousands, or 0 for "
                "no link."
            )


def _check_holds_no_labels(values: Array, *, by_row: bool, by_column: bool) -> None:
    """Years and the numbers of plots rise steadily, and lie above all counts of links."""
    for is_open, table, what in ((by_row, values, "column"), (by_column, values.T, "row")):
        first = table[:, 0] if is_open and table.size else np.zeros(1)
        rises = first.size > 2 and (np.diff(first) > 0).all()
        if rises and (first[-1] > np.nan_to_num(table[:, 1:]).max(initial=0)):
            cure = "head it 'id'" if what == "column" else "pass header=True (--header)"
            other = "name the rows" if what == "column" else "pass header=False (--no-header)"
            raise InputError(
                f"its first {what} of numbers may be labels. If so, {cure}; if not, {other}."
            )


def _edge_lists(grid: Grid, options: ReadOptions) -> Iterator[Found]:
    is_headed = options.header is None and _names_sides(grid)
    stated = replace(options, format="edgelist", header=is_headed or options.header)
    (reading,), table = edge_list.readings(grid, stated), edge_columns(grid, stated)
    worded = [j for j in range(len(table.names)) if (table.body.kinds[:, j] == TEXT).any()]
    sides = tuple(j for j, name in enumerate(table.names) if _A_SIDE.fullmatch(name))
    are_named = options.source is not None or table.ends or sides == reading.ends
    if len(worded) - len(options.split_by) > 2 and not are_named:
        raise InputError(
            f"any two of its columns {listing([table.names[j] for j in worded])} could be the "
            "sides. Name them in source and target (--source, --target), and any that tells the "
            "graphs apart in by (--by)."
        )
    names = [table.names[end] for end in reading.ends or ()] if table.headed else None
    for key, raw in reading.graphs():
        if not isinstance(raw, EdgeList):
            raise InputError("some weights are missing. Use missing='zero' (--missing zero).")
        ends = [raw.nodes[each[0]] for each in (raw.sources, raw.targets) if each.size]
        is_lone = all((each == each[:1]).sum() == 1 for each in (raw.sources, raw.targets))
        are_words = (grid.kinds[0, :2] == TEXT).all()
        if stated.header is None and not table.headed and is_lone and are_words:
            raw = replace(raw, diagnostic=Diagnostic.of("possible_header", ends=listing(ends)))
        yield key, from_two_columns(raw, names)
