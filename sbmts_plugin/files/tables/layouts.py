"""Ask each layout whether a table is of its kind, and go on only if exactly one reading is left."""

from collections.abc import Iterable

import numpy as np

from ..._errors import InputError
from ..._messages import Diagnostic
from ..options import LAYOUTS, Found, ReadOptions
from . import edge_list, matrix, wide
from .bipartite import bipartite_graphs
from .grid import Grid, Misfit
from .misses import nearly_a_matrix
from .reading import Layout, Reading, Support
from .two_mode import ends_are_counts, looks_two_mode, two_mode_table

# A layout gives a reason only if the table comes near it, except for the last, which any table is
# tried as. So where none fits, the first reason is that of the nearest miss.
_LAYOUTS: tuple[tuple[str, Layout], ...] = (
    ("matrix", matrix.readings),
    ("edge-index", wide.edge_index),
    ("wide", wide.graph_a_row),
    ("edgelist", edge_list.readings),
)


def read_grid(grid: Grid, options: ReadOptions) -> Iterable[Found]:
    if options.bipartite:
        return bipartite_graphs(grid, options)
    if options.format == "triu":
        return wide.triangles(grid, options.header)
    stated = options.format if options.format in LAYOUTS else None
    if options.source is not None or edge_list.konect_kind(grid):
        stated = stated or "edgelist"
    if stated in (None, "matrix") and (certain := matrix.labelled_alike(grid, options)):
        return certain.graphs()
    readings: list[Reading] = []
    misfits = []
    for name, layout in _LAYOUTS:
        if stated in (None, name):
            try:
                readings += layout(grid, options)
            except Misfit as misfit:
                misfits.append(misfit)
    readings = readings if stated else _without_misreadings(readings, grid, options)
    # What a header or a label says outranks what a shape suggests.
    firmest = max((each.support for each in readings), default=0)
    readings = [each for each in readings if each.support == firmest]
    if len(readings) == 1:
        return readings[0].graphs()
    if not readings:
        nearest = None if stated else nearly_a_matrix(grid)
        raise InputError(nearest or str(misfits[0]))
    ways = ", or ".join(f"as {each.what}, with {each.cure}" for each in readings)
    raise InputError(f"it can be read in {len(readings)} ways. Say which: {ways}.")


def _without_misreadings(
    readings: list[Reading], grid: Grid, options: ReadOptions
) -> list[Reading]:
    """Refuse a table that a layout fits, or nearly fits, only by its shape."""
    if any(each.support is Support.NAMES for each in readings):
        return readings
    ends = readings[0].ends if len(readings) == 1 else None
    if ends and (nearly := nearly_a_matrix(grid)):
        raise InputError(nearly)
    if (found := two_mode_table(grid, options)) is None or not found.has_named_rows:
        return readings
    as_matrix = "If they are the same nodes, read it with format='matrix' (--format matrix)."
    if ends:
        are_counts = ends_are_counts(found, ends, are_guessed=readings[0].support is Support.SHAPE)
        if are_counts is None:
            first, second = (found.table.names[end] for end in ends)
            diagnostic = Diagnostic.of(
                "possible_counts", table=found.in_words, first=first, second=second
            )
            return [readings[0].with_warning(diagnostic)]
        if not are_counts:
            return readings
    elif not looks_two_mode(found):
        return readings
    elif readings and found.is_symmetric and not np.ptp(np.nan_to_num(found.values.diagonal())):
        diagnostic = Diagnostic.of("possible_two_mode", table=found.in_words)
        return [each.with_warning(diagnostic) for each in readings]
    is_square = len(found.rows) == len(found.columns)
    raise InputError(
        f"it seems to have two kinds of node: {found.in_words}. If so, read it with "
        "bipartite=True (--bipartite). "
        + (as_matrix if is_square else "If it lists edges, name its columns (--source, --target).")
    )
