"""Test a design's term by resampling its columns, while the values and weights stay in place.

This one routine serves every design, and every aspect of the graphs on the same resamples. Two
independent samples are the simplest design.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from ..._typing import Array
from .design import Design
from .pvalues import Advance, Evidence, over_all_aspects
from .schemes import Scheme, resamples

Key = TypeVar("Key")
_ENOUGH_WATCHED = 1000  # resamples, to tell how freely the graphs move


class AspectTest(Protocol):
    """Gathers one aspect's statistics, batch by batch."""

    width: int  # how many numbers a resample takes while it is worked on

    def add(self, columns: Array) -> None:
        """Take resampled X, of shape (columns, resamples, graphs)."""

    def result(self) -> Evidence:
        """Return the test, from all batches so far."""


class CombinedTest:
    """Several tests on the same resamples, combined by the weighted mean of their 1 / p.

    A test of weight 0 adds only its tests of single items.
    """

    def __init__(
        self,
        parts: Mapping[str, tuple[float, Callable[[Design, Scheme], AspectTest]]],
        design: Design,
        scheme: Scheme,
    ) -> None:
        self._names = list(parts)
        self._weights = [weight for weight, _ in parts.values()]
        self._tests = [start(design, scheme) for _, start in parts.values()]
        self.width = max(test.width for test in self._tests)

    def add(self, columns: Array) -> None:
        """Take resampled X, of shape (columns, resamples, graphs)."""
        for test in self._tests:
            test.add(columns)

    def result(self) -> Evidence:
        """Return the combined test, with the local tests of all its parts."""
        results = [test.result() for test in self._tests]
        counted = {
            name: result
            for name, result, weight in zip(self._names, results, self._weights, strict=True)
            if weight
        }
        weights = [weight for weight in self._weights if weight]
        combined = over_all_aspects(list(counted.values()), weights)
        by_k = combined.pvalue_by_k if len(combined.pvalue_by_k) > 1 else [combined.pvalue]
        local = {family: tests for result in results for family, tests in result.local.items()}
        by_part = {name: result.pvalue for name, result in counted.items()}
        return replace(combined, pvalue_by_k=by_k, local=local, pvalue_by_part=by_part)


def by_permutation(
    aspects: Mapping[Key, Callable[[Design, Scheme], AspectTest]],
    design: Design,
    count: int,
    rng: np.random.Generator,
    advance: Advance = lambda _: None,
) -> dict[Key, Evidence]:
    """Return each aspect's test, all on one set of at most ``count`` resamples."""
    scheme = resamples(design, count, rng)
    tests = {name: start(design, scheme) for name, start in aspects.items()}
    moves = _Moves(design, scheme)
    for columns in scheme.batches(max(test.width for test in tests.values())):
        for test in tests.values():
            test.add(columns)
        moves.add(columns)
        advance(columns.shape[1] / scheme.count)
    limits = moves.limits()
    return {
        name: replace(
            test.result(), least_pvalue=limits.least_pvalue, counterparts=limits.counterparts
        )
        for name, test in tests.items()
    }


class Limits(NamedTuple):
    """What a design allows, whatever the graphs are like."""

    least_pvalue: float
    #: How many graphs in effect have counterparts of like size; None if size is not adjusted for.
    counterparts: float | None


def limits_of(design: Design, count: int) -> Limits:
    """Return a design's limits, from so many resamples."""
    scheme = resamples(design, count, np.random.default_rng(0))
    moves = _Moves(design, scheme)
    for columns in scheme.batches(0):
        moves.add(columns)
    return moves.limits()


class _Moves:
    """Watches how far the resamples differ from the data."""

    def __init__(self, design: Design, scheme: Scheme) -> None:
        self._design, self._is_exact = design, scheme.exact
        self._seen = self._ties = 0
        self._counterparts = None
        if design.likeness is not None:
            self._counterparts = _Counterparts(scheme.observed[:, 0])

    def add(self, columns: Array) -> None:
        is_conditional = self._counterparts is not None
        if self._is_exact or (is_conditional and self._seen < _ENOUGH_WATCHED):
            self._seen += columns.shape[1]
            self._ties += _ties(columns, self._design)
            if self._counterparts is not None:
                self._counterparts.add(columns)

    def limits(self) -> Limits:
        least = self._ties / max(self._seen, 1)
        if self._counterparts is None:
            return Limits(least, None)
        return Limits(least, self._counterparts.count(self._seen))


class _Counterparts:
    """Counts the graphs that trade places, by how much each one's X varies over the resamples."""

    def __init__(self, observed: Array) -> None:
        # Uncorrelated columns of variance 1 keep the coding of a factor out of the count.
        variances, directions = np.linalg.eigh(np.atleast_2d(np.cov(observed, bias=True)))
        varies = variances > 1e-12 * variances.max()
        self._whitening = (directions[:, varies] / np.sqrt(variances[varies])).T
        self._sums, self._squares = np.zeros((2, varies.sum(), observed.shape[1]))

    def add(self, columns: Array) -> None:
        columns = np.einsum("dc,cvg->dvg", self._whitening, columns)
        self._sums += columns.sum(axis=1)
        self._squares += np.einsum("cvg,cvg->cg", columns, columns)

    def count(self, resamples: int) -> float:
        # Under plain permutation, each graph's X varies as much as X does over all graphs.
        variances = (self._squares / resamples - (self._sums / resamples) ** 2).clip(min=0)
        return float(min(variances.mean(axis=0).sum(), variances.shape[1]))


def _ties(columns: Array, design: Design) -> int:
    """Count the resamples that span what X spans, and so tie with it whatever the data."""
    columns = columns - (columns @ design.basis) @ design.basis.T
    whole, inside = ((array**2).sum(axis=(0, 2)) for array in (columns, columns @ design.contrasts))
    return int(((inside > (1 - 1e-9) * whole) & (whole > 1e-9)).sum())
