"""Test a design's term by resampling its columns, while the values and weights stay in place.

This one routine serves every design. Two independent samples are the simplest.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._typing import Array
from ..arrays import ratio, sums_by
from ..table import Table
from .design import Design
from .evidence import Advance, Evidence, from_resamples, ranked
from .regression import Regression
from .schemes import Scheme, resamples
from .spreads import allowance

COMBINES = ("sum", "max", "adaptive")
_SUM, _MAX = range(2)


class _Statistics:
    """The sum, the maximum and the whitened sum of one table's standardized terms."""

    def __init__(self, table: Table, design: Design, whiten: bool) -> None:
        self._regression = regression = Regression(table, design.basis)
        noise = residuals = np.sqrt(table.weights) * regression.residuals
        count = max(len(noise) - design.basis.shape[1], 1)
        if design.subjects is not None:  # only whole subjects are independent
            shares, columns = regression.graph_shares, design.contrasts
            columns = ratio(columns, np.sqrt(shares @ columns**2))
            scores = sums_by(design.subjects, columns[..., None] * regression.graph_scores[:, None])
            noise, count = scores.reshape(-1, scores.shape[-1]), columns.shape[1]
        to_unit = np.sqrt(ratio(np.full(1, count), (noise**2).sum(axis=0)))
        self._to_unit = to_unit
        # Calibrated weights have standardized the terms already.
        self._scales = np.ones_like(to_unit) if table.calibrated and design.is_plain else to_unit
        squares = [((noise * self._scales) ** 2).sum(axis=1)]
        self._directions = None
        if whiten:
            self._directions, self._ridge = _whitening(noise * to_unit / np.sqrt(count))
            squares.append(self._whitened(noise))
        self._allowance = allowance(
            design,
            table.weights,
            regression.graph_shares,
            residuals * self._scales,
            np.transpose(squares),
        )

    def __call__(self, columns: Array) -> tuple[Array, Array, Array]:
        """Return the versions' terms, their statistics, and the factors to divide those by."""
        scores = self._regression.scores(columns)
        terms = np.einsum("xvc,xvc->vc", scores, scores) * self._scales**2
        statistics = [terms.sum(axis=1), terms.max(axis=1)]
        if self._directions is not None:
            statistics.append(self._whitened(scores).sum(axis=0))
        # The maximum goes by the plain sum's factor.
        factors = self._allowance(columns).T[[0, 0, -1][: len(statistics)]]
        return terms, np.array(statistics), factors

    def _whitened(self, scores: Array) -> Array:
        """Return z' (C + ridge I)^-1 z along the last axis."""
        z = scores * self._to_unit
        inside = z @ self._directions
        return np.asarray(((z * z).sum(axis=-1) - (inside * inside).sum(axis=-1)) / self._ridge)


def _whitening(noise: Array) -> tuple[Array, float]:
    """Factor the cells' correlation matrix C, for columns of length 1, without forming it.

    The ridge is the mean of its eigenvalues that are not 0.
    """
    _, values, vectors = np.linalg.svd(noise, full_matrices=False)
    kept = values > 1e-6 * values[0]
    eigenvalues = values[kept] ** 2
    ridge = float(eigenvalues.mean()) if kept.any() else 1.0
    return vectors[kept].T * np.sqrt(eigenvalues / (eigenvalues + ridge)), ridge


def by_permutation(
    tables: Sequence[Table],
    design: Design,
    combine: str,
    count: int,
    rng: np.random.Generator,
    advance: Advance,
) -> Evidence:
    """Test the term on tables of the same graphs, all with the same resamples."""
    scheme = resamples(design, count, rng)
    tests = [_Statistics(table, design, combine == "adaptive") for table in tables]
    terms, observed, own_factors = zip(*(test(scheme.observed) for test in tests), strict=True)
    scales = [np.maximum(each, 1) for each in own_factors]
    width = 4 * tables[-1].values.shape[1] * len(scheme.observed) * (design.basis.shape[1] + 3)
    batches, twins = [], 0
    for columns in scheme.batches(width):
        found = (test(columns)[1:] for test in tests)
        # On the scale of the observed statistics, which the allowance never raises.
        batches.append([x * (own / each) for (x, each), own in zip(found, scales, strict=True)])
        twins += _twins(columns, design) if scheme.exact else 0
        advance(columns.shape[1] / scheme.count)
    nulls = np.concatenate(batches, axis=-1)
    overall = [_combined(x[:, 0], y, combine, scheme) for x, y in zip(observed, nulls, strict=True)]
    statistics, combined = map(np.array, zip(*overall, strict=True))
    largest = nulls[:, _MAX].max(axis=0)
    evidence = from_resamples(
        statistics, combined, [x[0] for x in terms], largest, exact=scheme.exact
    )
    return replace(evidence, least_pvalue=twins / scheme.count)


def _combined(observed: Array, nulls: Array, combine: str, scheme: Scheme) -> tuple[float, Array]:
    """Return one statistic, and the resampled values to compare it with."""
    chosen = _MAX if combine == "max" else _SUM
    # The last digits depend on the order of summation.
    statistic = float(f"{observed[chosen]:.12g}") if observed[chosen] > 1e-14 else 0.0
    if combine != "adaptive" or not statistic:
        return statistic, nulls[chosen]
    # The logarithm keeps the order of the sums of 1 / p. They are then scaled so that the observed
    # one is the plain sum, which unlike them does not depend on the resamples.
    evidence = np.log((1 / ranked(observed, nulls, exact=scheme.exact)).sum(axis=0))
    return statistic, evidence[1:] * (statistic / evidence[0])


def _twins(columns: Array, design: Design) -> int:
    """Count the versions that span what X spans, and so tie with it whatever the data."""
    columns = columns - (columns @ design.basis) @ design.basis.T
    whole, inside = ((each**2).sum(axis=(0, 2)) for each in (columns, columns @ design.contrasts))
    return int(((inside > (1 - 1e-9) * whole) & (whole > 1e-9)).sum())
