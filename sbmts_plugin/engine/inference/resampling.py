"""Reassign whole graphs to the samples."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._typing import Array
from ..arrays import chunks

DEFAULT_PERMUTATIONS = 9_999
ENOUGH_FOR_PERMUTATION = 0.01  # the p-value that the splits must be able to reach


@dataclass(frozen=True)
class Splits:
    """A batch of reassignments."""

    in_first: Array  # (splits, graphs): 1.0 for the graphs of the first sample
    leaders: Array  # (splits, 2): the graph that heads each sample's list


@dataclass(frozen=True)
class Permutations:
    """All ways to put ``n1`` of ``n`` graphs in the first sample if few, else random ones.

    With ``ordered``, the statistic depends on each list's first graph, so every choice of those
    two counts as another way.
    """

    n: int
    n1: int
    n_resamples: int
    ordered: bool = False

    @property
    def exact(self) -> bool:
        """Whether every split is tried."""
        return self._ways <= self.n_resamples

    @property
    def count(self) -> int:
        """The number of splits that are tried."""
        return min(self._ways, self.n_resamples)

    @property
    def _ways(self) -> int:
        leaders = self.n1 * (self.n - self.n1) if self.ordered else 1
        return split_count(self.n1, self.n - self.n1) * leaders

    def batches(self, rng: np.random.Generator, width: int = 1) -> Iterator[Splits]:
        """Yield the splits in batches that stay small when each yields ``width`` numbers."""
        every = self._enumerate()
        for part in chunks(self.count, self.n + width):
            size = part.stop - part.start
            if self.exact:
                members, leaders = zip(*itertools.islice(every, size), strict=True)
                in_first = np.zeros((size, self.n))
                np.put_along_axis(in_first, np.array(members), 1.0, axis=1)
                yield Splits(in_first, np.array(leaders))
            else:
                yield self._draw(size, rng)

    def _draw(self, size: int, rng: np.random.Generator) -> Splits:
        # Selecting by random keys is faster than shuffling each row. Narrow keys are faster
        # still, and serve while a tie at the cut, which needs a redraw, is rare.
        kind = np.uint32 if self.n < 10**6 else np.uint64
        while True:
            keys = rng.integers(np.iinfo(kind).max, size=(size, self.n), dtype=kind, endpoint=True)
            in_first = keys <= np.partition(keys, self.n1 - 1, axis=1)[:, [self.n1 - 1]]
            if np.count_nonzero(in_first) == size * self.n1:
                ends = np.column_stack([keys.argmin(axis=1), keys.argmax(axis=1)])
                return Splits(in_first.astype(float), ends)

    def _enumerate(self) -> Iterator[tuple[tuple[int, ...], tuple[int, int]]]:
        for members in itertools.combinations(range(self.n), self.n1):
            others = (graph for graph in range(self.n) if graph not in members)
            if self.ordered:
                yield from ((members, pair) for pair in itertools.product(members, others))
            else:
                yield members, (members[0], next(others))


def split_count(n1: int, n2: int) -> int:
    """Count the ways to split the graphs. Past any usable number, this is a lower bound."""
    return math.comb(n1 + n2, min(n1, n2, 64))


def smallest_pvalue(n1: int, n2: int) -> float:
    """Return the least p-value that permutation can give. Equal samples tie with their mirror."""
    return (2 if n1 == n2 else 1) / split_count(n1, n2)
