"""Ask each layout whether a table is of its kind, and go on only if exactly one reading is left."""

from collections.abc import Iterable

from ..._errors import InputError
from ..options import LAYOUTS, Found, ReadOptions
from . import edge_list, matrix, wide
from .grid import Grid, Misfit
from .misses import nearly_a_matrix
from .reading import Layout, Reading

# A layout gives a reason only if the table comes near it, except for the last, which any table is
# tried as. So where none fits, the first reason is that of the nearest miss.
_LAYOUTS: tuple[tuple[str, Layout], ...] = (
    ("matrix", matrix.readings),
    ("edge-index", wide.edge_index),
    ("wide", wide.graph_a_row),
    ("edgelist", edge_list.readings),
)


def read_grid(grid: Grid, options: ReadOptions) -> Iterable[Found]:
    stated = options.format if options.format in LAYOUTS else None
    if options.source is not None:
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
