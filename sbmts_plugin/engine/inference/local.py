"""Tests of a family's single items, from resamples that stream past in batches."""

import numpy as np

from ..._typing import Array
from ..arrays import ratio
from .pvalues import Local, less_rounding

_HELD = 2**20  # terms, from which the items' scales are taken
_FEWEST_HELD = 250  # resamples


class LocalTest:
    """Scale each item's term by its own resamples, and step down (Westfall and Young, 1993).

    Unscaled, the items that vary most would drown the rest. A term is divided by its mean; or if
    ``centred``, as for sums of many terms, it becomes a z-score.
    """

    def __init__(
        self, observed: Array, *, exact: bool, centred: bool = False, tie: float = 1.0
    ) -> None:
        """``tie`` lowers the observed terms, where they are in single precision."""
        self._terms, self._exact, self._centred, self._tie = observed, exact, centred, tie
        self._held: list[Array] = []
        self._is_scaled = False
        self._resamples = 0
        self._alone, self._stepped = np.zeros((2, observed.size), dtype=np.int64)
        self._largest: list[Array] = []

    def add(self, terms: Array) -> None:
        """Take a batch of shape (items, resamples)."""
        self._resamples += terms.shape[1]
        if self._is_scaled:
            self._count(terms)
            return
        self._held.append(terms)
        if self._resamples >= max(_FEWEST_HELD, _HELD / max(len(terms), 1)):
            self._scale()

    def result(self) -> Local:
        """Return the tests of the items, from all batches so far."""
        self._scale()
        adjusted = np.empty(self._terms.size)
        adjusted[self._order] = np.maximum.accumulate(self._pvalues(self._stepped))
        alone = self._pvalues(self._alone)
        return Local(adjusted, benjamini_hochberg(alone, self._varies), self.scores, alone)

    def largest(self) -> tuple[float, Array]:
        """Return the largest scaled term of the data, and of each resample."""
        self._scale()
        return float(self._bounds.max(initial=-np.inf)), np.concatenate(self._largest)

    def _scale(self) -> None:
        if self._is_scaled:
            return
        self._is_scaled = True
        # The data count as one more resample, so that they have no edge over the others.
        held = np.hstack(self._held if self._exact else [*self._held, self._terms[:, None]])
        means = held.mean(axis=1, dtype=float)
        self._centres = means if self._centred else np.zeros_like(means)
        scales = held.std(axis=1, dtype=float) if self._centred else means
        self._varies = scales > np.maximum(10 * (1 - self._tie) * means, 1e-14)
        self._inverses = ratio(1.0 * self._varies, scales)
        self.scores = (self._terms - self._centres) * self._inverses
        lowered = less_rounding(self._terms * self._tie)
        self._bounds = np.where(self._varies, (lowered - self._centres) * self._inverses, -np.inf)
        self._order = np.argsort(-self._bounds, kind="stable")
        batches, self._held = self._held, []
        for batch in batches:
            self._count(batch)

    def _count(self, terms: Array) -> None:
        scores = (terms - self._centres[:, None]) * self._inverses[:, None]
        self._alone += (scores >= self._bounds[:, None]).sum(axis=1)
        scores[~self._varies] = -np.inf
        largest = running_maxima(scores[self._order])
        self._stepped += (largest >= self._bounds[self._order, None]).sum(axis=1)
        self._largest.append(largest[0].copy() if len(largest) else np.zeros(terms.shape[1]))

    def _pvalues(self, counts: Array) -> Array:
        return from_counts(counts, self._resamples, exact=self._exact)


def from_counts(counts: Array, resamples: int, *, exact: bool) -> Array:
    """Return p-values from how many resamples reached each term, in the shape of ``counts``."""
    return np.asarray(
        np.maximum(counts, 1) / resamples if exact else (counts + 1) / (resamples + 1)
    )


def running_maxima(terms: Array) -> Array:
    """Replace each row, in place, by the maximum of itself and all rows below."""
    for row in range(len(terms) - 2, -1, -1):  # several times as fast as `accumulate`
        np.maximum(terms[row], terms[row + 1], out=terms[row])
    return terms


def benjamini_hochberg(pvalues: Array, tested: Array) -> Array:
    """Return q-values; 1 for items that are not tested, and do not count."""
    order = np.flatnonzero(tested)[np.argsort(-pvalues[tested], kind="stable")]
    qvalues = np.ones(pvalues.size)
    qvalues[order] = np.minimum.accumulate(
        pvalues[order] * order.size / np.arange(order.size, 0, -1)
    )
    return qvalues
