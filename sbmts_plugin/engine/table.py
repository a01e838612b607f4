"""The interface in the engine: what alignment hands to inference."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._typing import Array


@dataclass(frozen=True)
class Table:
    """A value and a weight for each graph and item, both of shape (graphs, items).

    A value of weight 0 is finite, and says nothing.
    """

    values: Array
    weights: Array
    #: Whether each weight is its value's inverse variance about the mean of all graphs. If not,
    #: only the ratios of an item's weights are to be trusted.
    calibrated: bool = False
    #: How much each column counts, once it has a variance of 1; by default, all alike.
    emphasis: Array | None = None
    #: Where an item has several columns, each column's item.
    items: Array | None = None

    @classmethod
    def of_column(cls, values: Array) -> Self:
        """Return the table of one item, in which all graphs count alike."""
        return cls(1.0 * values[:, None], np.ones((values.size, 1)))

    def equals(self, other: Self) -> bool:
        """Return whether both tables have the same values and weights."""
        return np.array_equal(self.values, other.values) and np.array_equal(
            self.weights, other.weights
        )

    def take(self, graphs: Array) -> Self:
        """Return the table of only these graphs."""
        return replace(self, values=self.values[graphs], weights=self.weights[graphs])


@dataclass(frozen=True)
class Columns:
    """What an aspect holds of each graph, for the size of a difference and for the map."""

    values: Array  # (graphs, columns), with NaN for gaps
    emphasis: Array  # how much each column counts
    #: Each column's pool, numbered from 0. Those of one pool have one unit, as the bins of a
    #: distribution do, and their variances are summed.
    pools: Array
    units: Array  # what brings each column's values to the unit of its pool

    @classmethod
    def of(cls, table: Table, pooled_items: Collection[int] = ()) -> Self:
        """Return a table's columns. Those of each of these items make one pool."""
        width = table.values.shape[1]
        items = np.arange(width) if table.items is None else table.items
        keys = np.where(np.isin(items, list(pooled_items)), width + items, np.arange(width))
        return cls(
            np.where(table.weights > 0, table.values, np.nan),
            np.ones(width) if table.emphasis is None else table.emphasis,
            np.unique(keys, return_inverse=True)[1],
            np.ones(width),
        )
