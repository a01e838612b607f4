"""The kinds of graph. Each knows its pairs of blocks, their counts and their orders."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._typing import Array


@dataclass(frozen=True)
class Kind:
    """A graph with one kind of node, in k blocks."""

    name: str
    directed: bool = False
    sides: ClassVar[int] = 1  # each has k blocks, and the first side's come first

    def cells(self, k: int) -> tuple[Array, Array]:
        """Return the row and the column of each block pair in the k x k matrix B."""
        a, b = np.divmod(np.arange(k * k), k) if self.directed else np.triu_indices(k)
        return a, b

    def ends(self, k: int) -> tuple[Array, Array]:
        """Return the two blocks of each block pair; if directed, from the first to the second."""
        return self.cells(k)

    def pair_counts(self, sizes: Array, a: Array, b: Array) -> Array:
        """Count the pairs of nodes between the blocks a and b."""
        first, second = sizes[..., a], sizes[..., b]
        return np.where(a == b, first * (first - 1) // (1 if self.directed else 2), first * second)

    def densities(self, B: Array) -> Array:
        """Return how dense each block is, to number the blocks by."""
        return np.diag(B)

    def orders(self, k: int) -> Iterator[tuple[int, ...]]:
        """Yield every order in which a graph's blocks can be matched to another's."""
        each_side = map(itertools.permutations, self._blocks(k))
        return (sum(parts, ()) for parts in itertools.product(*each_side))

    def order_count(self, k: int) -> int:
        """Return how many block orders there are."""
        return int(math.factorial(k) ** self.sides)

    def swaps(self, k: int) -> Iterator[tuple[int, int]]:
        """Yield each two blocks that can change places."""
        return (pair for side in self._blocks(k) for pair in itertools.combinations(side, 2))

    def _blocks(self, k: int) -> list[range]:
        return [range(side * k, side * k + k) for side in range(self.sides)]


@dataclass(frozen=True)
class Bipartite(Kind):
    """Only pairs across the two sides exist. B has the first side down, and the second across."""

    sides: ClassVar[int] = 2

    def cells(self, k: int) -> tuple[Array, Array]:
        rows, columns = np.divmod(np.arange(k * k), k)
        return rows, columns

    def ends(self, k: int) -> tuple[Array, Array]:
        rows, columns = self.cells(k)
        return rows, k + columns

    def densities(self, B: Array) -> Array:
        return np.append(B.mean(axis=1), B.mean(axis=0))


UNDIRECTED, DIRECTED = Kind("undirected"), Kind("directed", directed=True)
BIPARTITE = Bipartite("bipartite")


def kind_of(*, directed: bool, bipartite: bool = False) -> Kind:
    """Return the kind of graph. A bipartite one has no directions."""
    if bipartite:
        return BIPARTITE
    return DIRECTED if directed else UNDIRECTED
