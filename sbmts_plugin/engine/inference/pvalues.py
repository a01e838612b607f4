"""From resampled statistics to p-values."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._typing import Array

LEVEL = 0.05  # at which reports speak of a difference
_FEWEST_COUNTERPARTS = 3

#: Told, after each batch, the share of all the resampling that it was.
Advance: TypeAlias = Callable[[float], object]


class Local(NamedTuple):
    """The tests of a family's single items."""

    adjusted: Array  # for all items of the family
    qvalues: Array | None = None
    scores: Array | None = None  # the items' terms, as they were compared
    alone: Array | None = None  # each item's own p-value

    def at_least(self, least: Array) -> "Local":
        """Raise each item's adjusted p-value and q-value to its entry of ``least``."""
        qvalues = None if self.qvalues is None else np.maximum(self.qvalues, least)
        return self._replace(adjusted=np.maximum(self.adjusted, least), qvalues=qvalues)

    def take(self, items: Array | slice) -> "Local":
        """Return the tests of only these items."""
        return Local(
            self.adjusted[items],
            *(None if field_values is None else field_values[items] for field_values in self[1:]),
        )


@dataclass(frozen=True)
class Evidence:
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
    by_aspect: Mapping[str, "Evidence"] = field(default_factory=dict)  # each on its own
    pvalue_by_part: Mapping[str, float] = field(default_factory=dict)  # if it combines tests
    counterparts: float | None = None  # see `Limits`
    by_detector: Mapping[str, "Evidence"] = field(default_factory=dict)  # if there are several

    @property
    def lacks_counterparts(self) -> bool:
        """Whether too few graphs are of like size for any difference to show."""
        if self.counterparts is None:
            return False
        # A number that size all but determines still has many orders, which hardly differ.
        return self.least_pvalue > LEVEL or self.counterparts < _FEWEST_COUNTERPARTS

    def is_at_floor(self, pvalues: Array | float) -> Array:
        """Mark the p-values that are the smallest that the resamples could have given."""
        count = 0 if self.null is None else self.null.size
        floor = -1.0  # without resamples, no p-value is at the floor
        if count:
            floor = max(self.least_pvalue, 1 / count if self.exact else 1 / (count + 1))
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
    """Return p-values adjusted by Holm's rule, in the order and shape of ``raw``."""
    order = np.argsort(raw)
    adjusted = np.maximum.accumulate(raw[order] * np.arange(raw.size, 0, -1))
    return np.asarray(np.minimum(adjusted, 1)[np.argsort(order)])


def sidak(raw: Array, tests: int) -> Array:
    """Return p-values adjusted by the law of the least of so many independent ones."""
    below_one = np.minimum(raw, np.nextafter(1, 0))
    return np.where(raw < 1, -np.expm1(tests * np.log1p(-below_one)), 1.0)


def over_subsamples(results: Sequence[Evidence], shared: float) -> Evidence:
    """Combine the tests of one study's random subsamples by Fisher's rule, on common resamples.

    Graphs that were not cut are the same in every subsample. If they have more than their share of
    influence, the data's p-values agree more than a resample's do. ``shared`` is that excess, and
    moves the null distribution that far towards the one of p-values that always agree. Without
    common resamples it is 1, and the result is the geometric mean of the p-values.
    """
    first = results[0]
    if len(results) == 1:
        return first
    by_k = _geometric_mean([result.pvalue_by_k for result in results]).tolist()
    if shared >= 1:
        pvalue = float(_geometric_mean([result.pvalue for result in results]))
        return replace(first, pvalue=pvalue, pvalue_by_k=by_k)
    observed = np.array([result.statistic for result in results])
    nulls = np.array([result.null for result in results])
    logs = -2 * np.log(ranked(observed, nulls, exact=first.exact)) + 0.0
    mean = logs.mean(axis=0)
    null = (mean + np.sqrt(shared) * (logs[0] - mean))[1:]
    pvalue = float(pvalues(mean[0], null, exact=first.exact))
    by_k = by_k if len(by_k) > 1 else [pvalue]
    return replace(first, statistic=float(mean[0]), pvalue=pvalue, null=null, pvalue_by_k=by_k)


def over_detectors(results: Sequence[Evidence]) -> Evidence:
    """Combine one aspect's tests on several detectors' blocks. The details stay the first one's."""
    return replace(over_subsamples(results, shared=0), pvalue_by_k=results[0].pvalue_by_k)


def _geometric_mean(pvalues: Sequence[float] | Sequence[Sequence[float]]) -> Array:
    return np.asarray(np.exp(np.log(np.maximum(pvalues, 1e-300)).mean(axis=0)))


def over_all_k(observed: Array, nulls: Array, *, exact: bool) -> Evidence:
    """Return the test that combines each k's statistic by Fisher's rule, without local tests.

    ``observed`` is (k,), and ``nulls`` is (k, resamples).
    """
    by_k = [float(pvalues(*pair, exact=exact)) for pair in zip(observed, nulls, strict=True)]
    statistic, null = observed[0], nulls[0]
    if len(by_k) > 1:
        combined = (-2 * np.log(ranked(observed, nulls, exact=exact))).sum(axis=0) + 0.0
        statistic, null = combined[0], combined[1:]
    pvalue = float(pvalues(np.asarray(statistic), null, exact=exact))
    return Evidence(
        float(statistic), pvalue, null, exact, by_k, strongest(by_k, observed, nulls), {}
    )


def over_all_aspects(results: Sequence[Evidence], weights: Sequence[float]) -> Evidence:
    """Calibrate the weighted mean of 1 / p on the resamples that the tests share."""
    first = results[0]
    if len(results) == 1:
        return first
    observed = np.array([result.statistic for result in results])
    nulls = np.array([result.null for result in results])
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
    """Return the position of the smallest p-value; among equals, the furthest from its null.

    ``observed`` is (k,), and ``nulls`` is (k, resamples).
    """
    distance = (observed - nulls.mean(axis=1)) / (nulls.std(axis=1) + 1e-12)
    return int(np.lexsort((-distance, by_k))[0])
