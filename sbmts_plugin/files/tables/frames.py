"""pandas DataFrames as graphs."""

import sys
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ..._errors import InputError
from ...graphs.bipartite import from_biadjacency
from ...graphs.raw import Matrix
from ...names.text import as_text
from ..options import Found, ReadOptions
from .grid import PLAIN, Grid, Piece, Words
from .layouts import read_grid


def is_frame(item: object) -> bool:
    return isinstance(item, getattr(sys.modules.get("pandas"), "DataFrame", ()))


def frame_graphs(frame: Any, options: ReadOptions) -> Iterable[Found]:
    rows, columns = (list(map(as_text, each)) for each in (frame.index, frame.columns))
    numeric = all(dtype.kind in "biuf" for dtype in frame.dtypes)
    stated = options.format not in (None, "matrix") or options.source is not None
    if options.bipartite and numeric and not stated and not options.by:
        is_plain = not any(frame.index.names) and frame.index.dtype.kind in "iu"
        if not is_plain or frame.columns.dtype.kind in "iu" or options.format == "matrix":
            matrix = Matrix(frame.to_numpy(dtype=float, na_value=np.nan), list(frame.index))
            how: dict[str, Any] = {"missing_is_zero": bool(options.missing)}
            if frame.index.name and frame.columns.name:
                how["names"] = str(frame.index.name), str(frame.columns.name)
            return [(None, from_biadjacency(matrix, list(frame.columns), **how))]
    elif numeric and not stated and len(rows) == len(columns) and set(rows) == set(columns):
        values = frame.to_numpy(dtype=float, na_value=np.nan)
        names = list(frame.columns) if len(set(columns)) == len(columns) else None
        if rows != columns:
            values = values[[rows.index(name) for name in columns]]
        names = None if names == list(range(len(rows))) else names
        return [(None, Matrix(values, names))]
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(
            names=[name or "" for name in frame.index.names], allow_duplicates=True
        )
    return read_grid(_grid(frame), replace(options, header=True))


def _grid(frame: Any) -> Grid:
    import pandas as pd

    if not frame.shape[1]:
        raise InputError("the DataFrame has no columns. Pass one of edges, or an adjacency matrix.")
    words = Words()
    header = words.piece([list(map(as_text, frame.columns))], [0])
    codes, values = np.full(frame.shape, PLAIN, np.int32), np.full(frame.shape, np.nan)
    for j, (_, column) in enumerate(frame.items()):
        if column.dtype.kind in "biuf":
            values[:, j] = column.to_numpy(dtype=float, na_value=np.nan)
            codes[np.isnan(values[:, j]), j] = 0
        if column.dtype.kind not in "biuf" or (np.abs(values[:, j]) >= 2**53).any():
            found, distinct = pd.factorize(column)
            codes[:, j] = np.array([*map(words.code, distinct.tolist()), 0])[found]
    body = Piece(codes, values, np.arange(1, len(frame) + 1), np.full(len(frame), frame.shape[1]))
    return replace(Grid.of([header, body], words), typed=True)
