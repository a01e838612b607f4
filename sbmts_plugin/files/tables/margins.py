"""Totals and units at the margins of a table, which are no nodes."""

import re
from dataclasses import replace

import numpy as np

from ..._messages import Diagnostic
from ..._typing import Array
from ...names.text import listing
from .grid import BLANK, NUMBER, TEXT, Grid
from .headers import Columns

TOTAL = re.compile(r"((grand|row|col(umn)?)\W?)?(totals?|sums?)|all|margin", re.IGNORECASE)
_OPENS_TOTALS = re.compile(rf"(grand\W?)?totals?\b|({TOTAL.pattern}):?$", re.IGNORECASE)
_MOST_SUMMARIES = 3  # rows at the end of an edge list, such as its totals and then its means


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


def without_totals_and_units(
    table: Columns, ends: tuple[int, int]
) -> tuple[Columns, Diagnostic | None]:
    """Drop an edge list's last row if it holds totals, and its first if it holds units."""
    body, diagnostic = table.body, None
    others = [j for j in range(body.kinds.shape[1]) if j not in ends]
    if len(body) < 3 or not others:
        return table, None

    def names_no_node(row: int) -> bool:
        codes = body.codes.take(ends, axis=1)
        is_word = body.kinds[row, list(ends)] != NUMBER
        return bool(is_word.all() and not np.isin(codes[row], np.delete(codes, row, 0)).any())

    for row in range(max(len(body) - _MOST_SUMMARIES, 2), len(body)):
        named = [j for j in {0, *ends} if _OPENS_TOTALS.match(body.text(row, j))]
        if not named or np.isin(body.codes[row, named], body.codes[:row]).any():
            continue
        sums = np.nansum(body.values[:row, others], axis=0)
        has_sum = (np.isclose(sums, body.values[row, others], 0.02) & (sums != 0)).any()
        # A sum can match by chance, and then this row or a later one names a node of the others.
        codes = body.codes.take(ends, axis=1)
        if has_sum and not np.isin(codes[row:], codes[:row]).any():
            body = body[:row]
        else:
            diagnostic = Diagnostic.of("possible_totals", **_facts(body, row))
        break
    has_unit = (body.kinds[0, others] == TEXT) & (body.kinds[1:, others] == NUMBER).all(axis=0)
    if table.headed and has_unit.any() and names_no_node(0):
        diagnostic = Diagnostic.of("row_of_units", **_facts(body, 0))
        body = body[1:]
    return replace(table, body=body), diagnostic


def _facts(body: Grid, row: int) -> dict[str, object]:
    return {"line": body.lines[row], "cells": listing(body.fields(row))}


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
