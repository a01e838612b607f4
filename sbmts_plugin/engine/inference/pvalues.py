"""From resampled statistics to p-values."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._typing import Array

LEVEL = 0.05  # at which reports speak of a difference

#: Told, after each batch, the share of all the resampling that it was.
Advance: TypeAlias = Callable[[float], object]


class Local(NamedTuple):
    """The tests of a family's single items."""

    adjusted: Array  # for all items of the family
    qvalues: Array | None = None
    scores: Array | None = None  # the items' terms, as they were compared
    alone: Array | None = None  # each item's own p-value

    def take(self, items: Array | slice) -> "Local":
        return Local(self.adjusted[items], *(None if x is None else x[items] for x in self[1:]))


@dataclass(frozen=True)
class TestResult:
    """The outcome of one test, with the local tests of its families."""

    statistic: float
    pvalue: float
    null: Array | None
    exact: bool
    pvalue_by_k: list[float]
    best: int  # the position of the k with the strongest evidence
    local: Mapping[str, Local]  # pairs of blocks are those at that k
    least_pvalue: float = 0.0  # that the design allows, where every resample was tried
    by_subject: bool = False  # whether the subjects' means were permuted
    first_visits: int = 0  # of each subject, if only so many were tested
    by_aspect: Mapping[str, "TestResult"] = field(default_factory=dict)  # each on its own

    def is_at_floor(self, pvalues: Array | float) -> Array:
        """Mark the p-values that are the smallest that the resamples could have given."""
        count = 0 if self.null is None else self.null.size
        floor = max(self.least_pvalue, 1 / (count + (not self.exact))) if count else -1
        return np.asarray(pvalues <= floor * (1 + 1e-9))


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


def sidak(raw: Array, tests: int) -> Array:
    """Adjust by the law of the least of independent p-values."""
    below_one = np.minimum(raw, np.nextafter(1, 0))
    return np.where(raw < 1, -np.expm1(tests * np.log1p(-below_one)), 1.0)


def over_subsamples(results: Sequence[TestResult], shared: float) -> TestResult:
    """Combine the tests of one study's random subsamples by Fisher's rule, on common resamples.

    Graphs that were not cut are the same in every subsample. If they have more than their share of
    influence, the data's p-values agree more than a resample's do. ``shared`` is that excess, and
    moves the null distribution that far towards the one of p-values that always agree. Without
    common resamples it is 1, and the result is the geometric mean of the p-values.
    """
    first = results[0]
    if len(results) == 1:
        return first
    by_k = _geometric_mean([each.pvalue_by_k for each in results]).tolist()
    if shared >= 1:
        pvalue = float(_geometric_mean([each.pvalue for each in results]))
        return replace(first, pvalue=pvalue, pvalue_by_k=by_k)
    observed, nulls = np.array([x.statistic for x in results]), np.array([x.null for x in results])
    logs = -2 * np.log(ranked(observed, nulls, exact=first.exact)) + 0.0
    mean = logs.mean(axis=0)
    null = (mean + np.sqrt(shared) * (logs[0] - mean))[1:]
    pvalue = float(pvalues(mean[0], null, exact=first.exact))
    by_k = by_k if len(by_k) > 1 else [pvalue]
    return replace(first, statistic=float(mean[0]), pvalue=pvalue, null=null, pvalue_by_k=by_k)


def _geometric_mean(pvalues: Sequence[float] | Sequence[Sequence[float]]) -> Array:
    return np.asarray(np.exp(np.log(np.maximum(pvalues, 1e-300)).mean(axis=0)))


def over_all_k(observed: Array, nulls: Array, *, exact: bool) -> TestResult:
    """Combine each k's statistic by Fisher's rule. The local tests are left to the caller."""
    by_k = [float(pvalues(*pair, exact=exact)) for pair in zip(observed, nulls, strict=True)]
    statistic, null = observed[0], nulls[0]
    if len(by_k) > 1:
        combined = (-2 * np.log(ranked(observed, nulls, exact=exact))).sum(axis=0) + 0.0
        statistic, null = combined[0], combined[1:]
    pvalue = float(pvalues(np.asarray(statistic), null, exact=exact))
    return TestResult(
        float(statistic), pvalue, null, exact, by_k, strongest(by_k, observed, nulls), {}
    )


def over_all_aspects(results: Sequence[TestResult], weights: Sequence[float]) -> TestResult:
    """Calibrate the weighted mean of 1 / p on the resamples that the tests share."""
    first = results[0]
    if len(results) == 1:
        return first
    observed, nulls = np.array([x.statistic for x in results]), np.array([x.null for x in results])
    combined = mean_of_reciprocals(observed, nulls, weights, exact=first.exact)
    pvalue = float(pvalues(combined[0], combined[1:], exact=first.exact))
    return replace(first, statistic=float(combined[0]), pvalue=pvalue, null=combined[1:])


def mean_of_reciprocals(
    observed: Array, nulls: Array, weights: Sequence[float], *, exact: bool
) -> Array:
    """Return the logarithm of the weighted mean of 1 / p, for the data and then each resample."""
    reciprocals = 1 / ranked(observed, nulls, exact=exact)
    return np.asarray(np.log(np.average(reciprocals, axis=0, weights=weights)))


def strongest(by_k: Sequence[float], observed: Array, nulls: Array) -> int:
    """Pick the smallest p-value; where several are at the floor, the furthest from its null."""
    distance = (observed - nulls.mean(axis=1)) / (nulls.std(axis=1) + 1e-12)
    return int(np.lexsort((-distance, by_k))[0])
