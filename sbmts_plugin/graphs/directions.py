"""How the two directions of a pair became one weight, so that a study can be checked for a mix."""

from collections.abc import Mapping
from enum import StrEnum

import numpy as np
import scipy.sparse as sp

from .._messages import Diagnostic
from .._typing import Sparse


class Merge(StrEnum):
    SINGLE = "single"  # each pair had one weight
    MIRRORED = "mirrored"  # each had the same weight twice, which counted once
    ADDED = "added"
    DOUBLED = "doubled"  # added, and nearly all edges went both ways


def merge_by_adding(matrix: Sparse) -> Merge:
    """Say what adding its transpose does to a dense or sparse matrix of weights."""
    entries = sp.coo_array(matrix)
    links = (entries.row != entries.col) & (np.nan_to_num(entries.data) != 0)
    rows, columns = (axis[links].astype(np.int64) for axis in (entries.row, entries.col))
    n = entries.shape[0]
    forward = np.intersect1d(rows * n + columns, columns * n + rows)
    if not forward.size:
        return Merge.SINGLE
    return Merge.DOUBLED if forward.size > 0.75 * rows.size else Merge.ADDED


def mixed_merges(examples: Mapping[str, str]) -> Diagnostic | None:
    """Warn if graphs, of which these are examples, were treated in two ways."""
    for once, twice in (
        (Merge.MIRRORED, Merge.DOUBLED),
        (Merge.MIRRORED, Merge.ADDED),
        (Merge.SINGLE, Merge.DOUBLED),
    ):
        if once in examples and twice in examples:
            return Diagnostic.of("mixed_directions", once=examples[once], twice=examples[twice])
    return None
