"""The kinds of graph. Each knows its pairs of blocks, their counts and their orders."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._typing import Array


@dataclass(frozen=True)
class Kind:
    name: str
    directed: bool = False

    def ends(self, k: int) -> tuple[Array, Array]:
        """Return the two blocks of each block pair; if directed, from the first to the second."""
        a, b = np.divmod(np.arange(k * k), k) if self.directed else np.triu_indices(k)
        return a, b

    def pair_counts(self, sizes: Array, a: Array, b: Array) -> Array:
        """Count the pairs of nodes between the blocks a and b."""
        first, second = sizes[..., a], sizes[..., b]
        return np.where(a == b, first * (first - 1) // (1 if self.directed else 2), first * second)

    def orders(self, k: int) -> Iterator[tuple[int, ...]]:
        """Yield every order in which a graph's blocks can be matched to another's."""
        return itertools.permutations(range(k))

    def swaps(self, k: int) -> Iterator[tuple[int, int]]:
        """Yield each two blocks that can change places."""
        return itertools.combinations(range(k), 2)


UNDIRECTED, DIRECTED = Kind("undirected"), Kind("directed", directed=True)
KINDS = {each.name: each for each in (UNDIRECTED, DIRECTED)}


def kind_of(*, directed: bool) -> Kind:
    return DIRECTED if directed else UNDIRECTED
