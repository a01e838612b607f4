"""Items that have several columns, such as a distribution."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._typing import Array
from ..engine.arrays import ratio
from ..engine.inference.design import Design
from ..graphs.measures import degree_bins


@dataclass(frozen=True)
class Profile:
    """What a reader sees of such an item. Its row shows one number, and its test has all bins."""

    noun: str  # of the whole item, in a sentence
    number: str  # what its row's number is
    bins: Sequence[str]
    in_words: str  # what a bin's value is, with {} for the bin
    axes: tuple[str, str]  # what the bins are, and what their values are
    values: Array  # (graphs, bins)
    strongest: int = 0  # the bin that differs most
    widths: Sequence[int] = ()  # how many whole numbers each bin holds, if they are of counts

    @property
    def largest_change(self) -> str:
        return self.in_words.format(self.bins[self.strongest])

    def compared(self, design: Design) -> Self:
        """Return it with its strongest bin. Roots keep a few large values from deciding that."""
        roots = np.sign(self.values) * np.sqrt(np.abs(self.values))
        known = ~np.isnan(roots)
        means = ratio(np.nansum(roots, axis=0), known.sum(axis=0))
        columns = np.where(known, roots, means)
        left = columns - design.basis @ (design.basis.T @ columns)
        whole = (left**2).sum(axis=0)
        whole *= whole > 1e-18 * (columns**2).sum(axis=0)
        shares = ratio(((design.contrasts.T @ left) ** 2).sum(axis=0), whole)
        return replace(self, strongest=int(shares.argmax()))


def count_bins(count: int, least: int = 0) -> list[str]:
    """Name so many of the bins that degrees have, from the bin of ``least`` on."""
    starts = degree_bins(least + count + 1)[least:]
    return [
        f"{low:,}" if low == end - 1 else f"{low:,} to {end - 1:,}"
        for low, end in itertools.pairwise(starts)
    ]


def share_bins(upper_ends: Sequence[float]) -> list[str]:
    """Name the bins of a share, in which 0 and 1 stand alone."""
    inner = itertools.pairwise(upper_ends[:-1])
    return ["0", *(f"{low:.2g} to {high:.2g}" for low, high in inner), "1"]


def padded(rows: Sequence[Sequence[float]], width: int = 1) -> Array:
    """Return rows as a matrix of at least this width, with 0 where a row ends early."""
    matrix = np.zeros((len(rows), max(width, *map(len, rows))))
    for own, row in zip(matrix, rows, strict=True):
        own[: len(row)] = row
    return matrix
