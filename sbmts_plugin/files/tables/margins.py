"""A last row and column of totals, which are no nodes of a matrix."""

import re
from dataclasses import replace

import numpy as np

from ..._typing import Array
from .grid import BLANK, Grid

TOTAL = re.compile(r"((grand|row|col(umn)?)\W?)?(totals?|sums?)|all|margin", re.IGNORECASE)


def without_totals(grid: Grid) -> Grid:
    """Drop a last row and a last column that are named as totals, and hold the others' sums."""
    if len(grid) < 4:
        return grid
    width, numbers = int(grid.widths[-2:].max()), np.nan_to_num(grid.values, posinf=0, neginf=0)
    top = int(np.argmax(grid.widths >= width - 1))
    body = numbers[top + 1 :, 1:width]
    if width < 3 or not body.size:
        return grid
    if TOTAL.fullmatch(grid.fields(top)[-1]):
        sums = (numbers[top + 1 : -1, first : width - 1].sum(axis=1) for first in (0, 1))
        if any(np.allclose(each, body[:-1, -1], 0.02) for each in sums):
            heads = grid.kinds.copy()
            heads[top, grid.widths[top] - 1] = BLANK  # R's header is one field short
            grid = replace(grid, kinds=heads).columns(0, width - 1)
    if TOTAL.fullmatch(grid.text(-1, 0)) and np.allclose(
        body[:-1, :-1].sum(0), body[-1, :-1], 0.02
    ):
        grid = grid[:-1]
    return grid


def has_margins(values: Array) -> bool:
    """Tell a last row and column of sums, means or degrees, whatever they are called.

    Their corner gives them away: it sums up the rest, or is the only gap on the diagonal.
    """
    inner, margin, corner = values[:-1, :-1], values[:-1, -1], values[-1, -1]
    if corner == 0:
        return False
    inner = np.where(np.isfinite(inner), inner, 0)
    lone_gap = np.isnan(corner) and not np.isnan(values.diagonal()[:-1]).any()
    return any(
        (lone_gap or abs(corner - whole) <= 1e-8 + 1e-3 * abs(whole))
        and (np.ptp(each) or each[0] != values[0, 1])
        and np.allclose(each, margin, 1e-3)
        for each, whole in [
            (inner.sum(axis=1), inner.sum()),
            (inner.mean(axis=1), inner.mean()),
            (np.count_nonzero(inner, axis=1), np.count_nonzero(inner)),
        ]
    )
