"""Read one partition for all graphs from a table of regions."""

from pathlib import Path

from .._errors import InputError, located
from ..checks.names import listing, suggestion
from ..files.options import ReadOptions
from ..files.reading import read_table
from ..graphs.partitions import Atlas


def read_atlas(path: Path, column: str | None) -> Atlas:
    """Take the labels from ``column``. Nodes meet rows by a column that names them, or in order."""
    frame = read_table(path, ReadOptions())
    with located(str(path)):
        if column is None and frame.shape[1] > 1:
            raise InputError(
                f"say which column holds the blocks, as in --partition {path.name}:COLUMN. It has "
                f"{listing(list(frame.columns), 12)}."
            )
        if (column := column or frame.columns[0]) not in frame.columns:
            raise InputError(f"it has no column {column!r}. {suggestion(column, frame.columns)}")
        names = [frame[x] for x in frame if frame[x].is_unique and frame[x].dtype.kind != "f"]
        return Atlas.of_rows(frame[column], *(each.tolist() for each in names), ordered=True)
