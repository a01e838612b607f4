"""The test of a family whose values and weights are a `Table`, at one or several k."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._typing import Array
from ..arrays import ratio, sums_by
from ..table import Table
from .design import Design
from .local import LocalTest
from .pvalues import Evidence, over_all_k, ranked
from .regression import Regression
from .schemes import Scheme
from .studentizing import never_raised, studentization

_SUM, _MAX, _WHITENED = range(3)


class _Resampled(NamedTuple):
    terms: Array  # (items, resamples)
    statistics: Array  # (statistics, resamples)
    factors: Array  # to divide those by, for unequal variances


class TableTest:
    """``shown`` has the tables whose single items are tested, where they are not ``tables``."""

    def __init__(
        self,
        family: str,
        tables: Sequence[Table],
        combine: str,
        design: Design,
        scheme: Scheme,
        shown: Sequence[Table] | None = None,
    ) -> None:
        self._family, self._combine, self._exact = family, combine, scheme.exact
        whiten = combine not in ("sum", "max")
        self._at_each_k = [_Statistics(table, design, scheme, whiten=whiten) for table in tables]
        self._shown = [
            same if own.equals(table) else _Statistics(own, design, scheme, whiten=False)
            for own, table, same in zip(shown or tables, tables, self._at_each_k, strict=True)
        ]
        self._batches: list[Array] = []  # each of shape (k, statistics, resamples)
        terms = [at_k.observed.terms for at_k in self._shown]
        self._starts = np.cumsum([0, *map(len, terms)])
        self._local = LocalTest(np.vstack(terms)[:, 0], exact=scheme.exact)
        items, columns = tables[-1].values.shape[1], len(scheme.observed)
        self.width = 4 * items * columns * (design.basis.shape[1] + 3)

    def add(self, columns: Array) -> None:
        """Take resampled X, of shape (columns, resamples, graphs)."""
        found = {at_k: at_k.resampled(columns) for at_k in {*self._at_each_k, *self._shown}}
        self._batches.append(np.array([found[at_k].statistics for at_k in self._at_each_k]))
        self._local.add(
            np.ascontiguousarray(np.vstack([found[at_k].terms for at_k in self._shown]))
        )

    def result(self) -> Evidence:
        """Return the test over all k, with the local tests at the strongest one."""
        nulls = np.concatenate(self._batches, axis=-1)
        combined = [
            _combined(at_k.observed.statistics[:, 0], null, self._combine, exact=self._exact)
            for at_k, null in zip(self._at_each_k, nulls, strict=True)
        ]
        statistics, resampled = map(np.array, zip(*combined, strict=True))
        evidence = over_all_k(statistics, resampled, exact=self._exact)
        local = self._local.result().take(slice(*self._starts[evidence.best : evidence.best + 2]))
        return replace(evidence, local={self._family: local})


class _Statistics:
    """The sum, the maximum and the whitened sum of one table's standardized terms."""

    def __init__(self, table: Table, design: Design, scheme: Scheme, *, whiten: bool) -> None:
        self._items = table.items
        self._has_splits = design.smaller_group is not None
        self._regression = regression = Regression(table, design.basis)
        noise = residuals = np.sqrt(table.weights) * regression.residuals
        count = max(len(noise) - design.basis.shape[1], 1)
        if design.subjects is not None:  # only whole subjects are independent
            shares, columns = regression.graph_shares, design.contrasts
            columns = ratio(columns, np.sqrt(shares @ columns**2))
            parts = columns[..., None] * regression.graph_scores[:, None]
            scores = sums_by(design.subjects, parts)
            # Where no subject changes, rounding is all that is left, and must not be scaled up.
            scores *= (scores**2).sum(axis=(0, 1)) > 1e-20 * (parts**2).sum(axis=(0, 1))
            noise = scores.reshape(-1, scores.shape[-1])
            count = columns.shape[1]
        to_unit = np.sqrt(ratio(np.full(1, count), (noise**2).sum(axis=0)))
        if table.emphasis is not None:
            to_unit *= np.sqrt(table.emphasis)
        self._to_unit = to_unit
        # Calibrated weights have standardized the terms already.
        self._scales = np.ones_like(to_unit) if table.calibrated and design.is_plain else to_unit
        squares = [((noise * self._scales) ** 2).sum(axis=1)]
        self._directions = None
        if whiten:
            self._directions, self._ridge = whitening(noise * to_unit / np.sqrt(count))
            squares.append(self._whitened(noise))
        self._studentization = studentization(
            design,
            table.weights,
            regression.graph_shares,
            residuals * self._scales,
            np.transpose(squares),
        )
        self.observed = self.under(scheme.observed)

    def resampled(self, columns: Array) -> _Resampled:
        """Return them on the scale of the observed statistics, which studentizing never raises."""
        found = self.under(columns)
        rescaling = never_raised(self.observed.factors) / found.factors
        terms = found.terms * rescaling[_MAX]
        if (rescaling[_MAX] < 1).any():
            # The factor comes from all items, and must not break the ties of one with few values.
            is_tied = np.isclose(found.terms, self.observed.terms, rtol=1e-9, atol=0)
            terms = np.where(is_tied, np.maximum(terms, found.terms), terms)
        return found._replace(terms=terms, statistics=found.statistics * rescaling)

    def under(self, columns: Array) -> _Resampled:
        """Return the statistics under each resample of X, of shape (columns, resamples, graphs).

        For two groups, an item's term is W1 W2 / (W1 + W2) (Y1 - Y2)^2.
        """
        if self._has_splits:
            scores = self._regression.scores_of_splits(columns)
        else:
            scores = self._regression.scores(columns)
        terms = np.einsum("xvc,xvc->vc", scores, scores) * self._scales**2
        statistics = [terms.sum(axis=1), terms.max(axis=1)]
        if self._directions is not None:
            statistics.append(self._whitened(scores).sum(axis=0))
        # The maximum goes by the plain sum's factor.
        by_statistic = self._studentization(columns).T
        of_sum, of_whitened = by_statistic[0], by_statistic[-1]
        factors = [of_sum, of_sum]
        if self._directions is not None:
            factors.append(of_whitened)
        # An item of several columns has the sum of their terms.
        by_item = terms.T if self._items is None else sums_by(self._items, terms.T)
        return _Resampled(by_item, np.array(statistics), np.array(factors))

    def _whitened(self, scores: Array) -> Array:
        """Return z' (C + ridge I)^-1 z along the last axis."""
        z = scores * self._to_unit
        inside = z @ self._directions
        return np.asarray(((z * z).sum(axis=-1) - (inside * inside).sum(axis=-1)) / self._ridge)


def whitening(noise: Array) -> tuple[Array, float]:
    """Factor the items' correlation matrix C, for columns of length 1, without forming it.

    The ridge is the mean of its eigenvalues that are not 0.
    """
    _, values, vectors = np.linalg.svd(noise, full_matrices=False)
    kept = values > 1e-6 * values[0]
    eigenvalues = values[kept] ** 2
    ridge = float(eigenvalues.mean()) if kept.any() else 1.0
    return vectors[kept].T * np.sqrt(eigenvalues / (eigenvalues + ridge)), ridge


def _combined(observed: Array, nulls: Array, combine: str, *, exact: bool) -> tuple[float, Array]:
    """Return one statistic, and the resampled values to compare it with."""
    chosen = {"max": _MAX, "whitened": _WHITENED}.get(combine, _SUM)
    # The last digits depend on the order of summation.
    statistic = float(f"{observed[chosen]:.12g}") if observed[chosen] > 1e-14 else 0.0
    if combine != "adaptive" or not statistic:
        return statistic, nulls[chosen]
    # The logarithm keeps the order of the sums of 1 / p. They are then scaled so that the observed
    # one is the plain sum, which unlike them does not depend on the resamples.
    evidence = np.log((1 / ranked(observed, nulls, exact=exact)).sum(axis=0))
    return statistic, evidence[1:] * (statistic / evidence[0])
