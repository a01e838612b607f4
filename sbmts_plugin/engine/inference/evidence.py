"""From resampled statistics to p-values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ..._typing import Array

LEVEL = 0.05  # at which reports speak of a difference

#: Told, after each batch, the share of all the resampling that it was.
Advance: TypeAlias = Callable[[float], object]


@dataclass(frozen=True)
class Evidence:
    """A test over one or more tables of the same graphs, with an entry for each in the lists."""

    statistic: float
    pvalue: float
    null: Array | None
    exact: bool
    pvalue_by_table: list[float]
    cell_pvalues: list[Array]  # adjusted for every cell of every table
    best: int  # the position of the table with the strongest evidence
    least_pvalue: float = 0.0  # that the design allows, where every resample was tried


def less_rounding(values: Array) -> Array:
    """Lower values by a hair, so that a tie up to rounding reaches them."""
    return np.asarray(values - 1e-9 * np.abs(values) - 1e-14)


def pvalues(observed: Array, null: Array, *, exact: bool) -> Array:
    """Return p-values. An exact null already holds the observed split; a random one does not."""
    count = np.asarray(null.size - np.searchsorted(np.sort(null), less_rounding(observed)))
    return np.maximum(count, 1) / null.size if exact else (count + 1) / (null.size + 1)


def ranked(observed: Array, nulls: Array, *, exact: bool) -> Array:
    """Turn several statistics into p-values, for the data (first) and for each resample alike.

    ``nulls`` has a row for each statistic, with the same resample in each column.
    """
    rows = np.column_stack([observed, nulls])
    return np.array([pvalues(row, row[1:] if exact else row, exact=True) for row in rows])


def holm(raw: Array) -> Array:
    order = np.argsort(raw)
    adjusted = np.maximum.accumulate(raw[order] * np.arange(raw.size, 0, -1))
    return np.asarray(np.minimum(adjusted, 1)[np.argsort(order)])


def from_resamples(
    observed: Array, nulls: Array, terms: Sequence[Array], largest: Array, *, exact: bool
) -> Evidence:
    """Combine the tables' statistics by Fisher's rule, and test each cell against the largest."""
    by_table = [float(pvalues(*pair, exact=exact)) for pair in zip(observed, nulls, strict=True)]
    statistic, null = observed[0], nulls[0]
    if len(terms) > 1:
        combined = (-2 * np.log(ranked(observed, nulls, exact=exact))).sum(axis=0) + 0.0
        statistic, null = combined[0], combined[1:]
    pvalue = float(pvalues(np.asarray(statistic), null, exact=exact))
    by_cell = [pvalues(each, largest, exact=exact) for each in terms]
    best = strongest(by_table, observed, nulls)
    return Evidence(float(statistic), pvalue, null, exact, by_table, by_cell, best)


def strongest(by_table: Sequence[float], observed: Array, nulls: Array) -> int:
    """Pick the smallest p-value; where several are at the floor, the furthest from its null."""
    distance = (observed - nulls.mean(axis=1)) / (nulls.std(axis=1) + 1e-12)
    return int(np.lexsort((-distance, by_table))[0])
