"""The interface in the engine: what alignment hands to inference."""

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

    def equals(self, other: Self) -> bool:
        return np.array_equal(self.values, other.values) and np.array_equal(
            self.weights, other.weights
        )

    def take(self, graphs: Array) -> Self:
        return replace(self, values=self.values[graphs], weights=self.weights[graphs])
