"""Test a design's term by resampling its columns, while the values and weights stay in place.

This one routine serves every design, and every aspect of the graphs on the same resamples. Two
independent samples are the simplest design.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Protocol, TypeVar

import numpy as np

from ..._typing import Array
from .design import Design
from .pvalues import Advance, TestResult
from .schemes import Scheme, resamples

Key = TypeVar("Key")


class AspectTest(Protocol):
    """Gathers one aspect's statistics, batch by batch."""

    width: int  # how many numbers a resample takes while it is worked on

    def add(self, columns: Array) -> None:
        """Take resampled X, of shape (columns, resamples, graphs)."""

    def result(self) -> TestResult: ...


class WithLocalTests:
    """One test, with another's tests of single items from the same resamples."""

    def __init__(
        self,
        main: Callable[[Design, Scheme], AspectTest],
        other: Callable[[Design, Scheme], AspectTest],
        design: Design,
        scheme: Scheme,
    ) -> None:
        self._tests = main(design, scheme), other(design, scheme)
        self.width = max(test.width for test in self._tests)

    def add(self, columns: Array) -> None:
        for test in self._tests:
            test.add(columns)

    def result(self) -> TestResult:
        main, other = (test.result() for test in self._tests)
        return replace(main, local={**main.local, **other.local})


def by_permutation(
    aspects: Mapping[Key, Callable[[Design, Scheme], AspectTest]],
    design: Design,
    count: int,
    rng: np.random.Generator,
    advance: Advance = lambda _: None,
) -> dict[Key, TestResult]:
    scheme = resamples(design, count, rng)
    tests = {name: start(design, scheme) for name, start in aspects.items()}
    ties = 0
    for columns in scheme.batches(max(test.width for test in tests.values())):
        for test in tests.values():
            test.add(columns)
        ties += _ties(columns, design) if scheme.exact else 0
        advance(columns.shape[1] / scheme.count)
    return {
        name: replace(test.result(), least_pvalue=ties / scheme.count)
        for name, test in tests.items()
    }


def _ties(columns: Array, design: Design) -> int:
    """Count the resamples that span what X spans, and so tie with it whatever the data."""
    columns = columns - (columns @ design.basis) @ design.basis.T
    whole, inside = ((each**2).sum(axis=(0, 2)) for each in (columns, columns @ design.contrasts))
    return int(((inside > (1 - 1e-9) * whole) & (whole > 1e-9)).sum())
