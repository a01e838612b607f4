"""A table that is known to hold a bipartite graph: as a matrix, or as a list of edges."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import compress

import numpy as np

from ..._diagnostics import Diagnostic
from ..._errors import InputError
from ...checks.names import listing
from ...graphs.bipartite import from_biadjacency, from_two_columns
from ...graphs.raw import EdgeList, Matrix
from ..options import Found, ReadOptions
from . import edge_list
from .grid import BLANK, TEXT, Grid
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
_NARROW = 3  # columns, as an edge list with weights has


def bipartite_graphs(grid: Grid, options: ReadOptions) -> Iterator[Found]:
    if not len(grid := grid.trimmed()):
        raise InputError("it holds no graph. Remove it, or save the graph again.")
    if options.format == "matrix" or not _lists_edges(grid, options):
        yield None, _matrix(without_totals(grid), options)
    else:
        yield from _edge_lists(grid, options)


def _lists_edges(grid: Grid, options: ReadOptions) -> bool:
    if options.format == "edgelist" or options.source is not None or options.split_by:
        return True
    if names_nodes(grid.fields(0)) or _names_sides(grid) or _is_konect(grid):
        return True
    body, width = grid[1:], int(grid.widths.max())
    if grid.kinds[0, 0] == BLANK and width > 1:  # a matrix's corner, or the column of R's row names
        is_worded = (body.kinds[:, 1:3] == TEXT).mean(axis=0) > 0.5 if len(body) else [False]
        return bool(np.all(is_worded))
    worded = np.flatnonzero((body.kinds == TEXT).sum(axis=0) > len(body) / 2)
    if worded.size:
        names = body.factorize([worded[-1]])[1]
        is_wide = width - worded[-1] - 1 >= (2 if worded[-1] == 0 else _NARROW + 1)
        return not (is_wide and len(names) > 0.8 * len(body))
    if np.isin(np.nan_to_num(body.values), (0, 1)).all() or width > _NARROW + 1:
        return False
    if width == 2 and (grid.values[1:] > 0).mean() > 0.9:
        return True
    raise InputError(
        "it can be read in 2 ways. Say which: as a matrix, with format='matrix' (--format matrix), "
        "or as an edge list, with format='edgelist' (--format edgelist)."
    )


def _is_konect(grid: Grid) -> bool:
    return any(re.match(r"%+\s*bip\b", " ".join(fields)) for _, fields in grid.comment_rows[:1])


def _names_sides(grid: Grid) -> bool:
    return sum(bool(_A_SIDE.fullmatch(name)) for name in grid.fields(0, _NARROW + 1)) >= 2


def _matrix(grid: Grid, options: ReadOptions) -> EdgeList:
    width = int(grid.widths.max())
    is_worded = (grid.kinds[1:, :width] == TEXT).sum(axis=0) > (len(grid) - 1) / 2
    labels = int(np.flatnonzero(is_worded).max(initial=-1)) + 1  # the columns before the numbers
    has_corner = grid.kinds[0, 0] == BLANK
    labels = max(labels, int(has_corner))
    is_short = labels > 0 and grid.counts[0] == grid.counts[1:].max(initial=0) - 1  # as R writes it
    headed = options.header
    if headed is None:
        headed = bool(has_corner or is_short or (grid.kinds[0, labels:] == TEXT).any())
    body = grid[int(headed) :]
    values = body.values[:, labels:width]
    rows = [body.text(i, labels - 1) for i in range(len(body))] if labels else None
    columns = grid.fields(0)[labels - is_short :] if headed else None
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
    return from_biadjacency(matrix, columns, missing_is_zero=bool(options.missing))


def _edge_lists(grid: Grid, options: ReadOptions) -> Iterator[Found]:
    is_headed = options.header is None and _names_sides(grid)
    stated = replace(options, format="edgelist", header=is_headed or options.header)
    (reading,), table = edge_list.readings(grid, stated), edge_columns(grid, stated)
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
