"""Residuals of very many items, with each graph weighed by the inverse of its own variance.

With thousands of items a statistic's mean dwarfs its standard deviation, so any difference in
noise between the graphs would decide the test. These weights hold the level.
"""

from collections.abc import Iterator

import numpy as np

from ..._typing import Array
from ..arrays import chunks, orthonormal, ratio, sums_by
from .design import Design

_ROUNDS = 3
_MOST_WEIGHT = 25  # times the median; a graph without residuals would get all of it


def graph_weights(values: Array, graphs: Array, design: Design) -> Array:
    """Return (graphs,): the inverse of each graph's variance, relative to the median graph's.

    ``values`` is (items, all graphs), with NaN for gaps; the design has the rows ``graphs``.
    """
    weights = np.ones(graphs.size)
    for _ in range(_ROUNDS):
        squares, counts = np.zeros((2, graphs.size))
        for _, residuals, known in unit_residuals(values, graphs, design, weights):
            squares += np.einsum("ig,ig->g", residuals, residuals)
            # A gap must not make a graph look quiet.
            counts += known[residuals.any(axis=1)].sum(axis=0)
        basis = weighted_basis(design, weights)
        expected = counts * (1 - (basis**2).sum(axis=1)).round(9)
        if design.subjects is not None:
            squares, expected = (
                sums_by(design.subjects, totals)[design.subjects] for totals in (squares, expected)
            )
        variances = ratio(squares, expected) / (ratio(squares.sum(), expected.sum()) or 1)
        weights = weights / np.where(expected > 0, np.maximum(variances, 1e-6), 1)
        weights = np.minimum(weights / np.median(weights), _MOST_WEIGHT)
    return weights


def weighted_basis(design: Design, weights: Array) -> Array:
    """Return (graphs, rank): orthonormal columns that span Z times the roots of the weights."""
    return orthonormal(design.basis * np.sqrt(weights)[:, None])


def unit_residuals(
    values: Array, graphs: Array, design: Design, weights: Array
) -> Iterator[tuple[slice, Array, Array]]:
    """Yield some items' weighted residuals from Z, each with a variance of 1; and what is known."""
    basis = weighted_basis(design, weights)
    roots = np.sqrt(weights)
    rank = basis.shape[1]
    centres_subjects = design.is_within_subjects
    for part in chunks(len(values), graphs.size, 2**16):
        y = values[part][:, graphs].astype(float, order="C")
        known = ~np.isnan(y)
        gaps = np.flatnonzero(~known.all(axis=1))
        y[gaps] = np.nan_to_num(y[gaps])
        if centres_subjects and design.subjects is not None:
            means = ratio(sums_by(design.subjects, y.T), sums_by(design.subjects, 1.0 * known.T))
            y = (y - means[design.subjects].T) * known
        y *= roots
        before = np.einsum("ig,ig->i", y, y)
        coordinates = y @ basis
        if gaps.size:  # each such item has its own regression
            products = (basis[:, :, None] * basis[:, None]).reshape(len(basis), -1)
            grams = (known[gaps] @ products).reshape(-1, rank, rank) + 1e-10 * np.eye(rank)
            coordinates[gaps] = np.linalg.solve(grams, coordinates[gaps, :, None])[..., 0]
        y -= coordinates @ basis.T
        y[gaps] *= known[gaps]
        after = np.einsum("ig,ig->i", y, y)
        free = np.maximum(known.sum(axis=1) - rank, 0)
        # The values are in single precision, so less than this is rounding.
        y *= np.sqrt(ratio(free * (after > 1e-11 * before), after))[:, None]
        yield part, y, known


def welch_factors(values: Array, graphs: Array, design: Design, weights: Array) -> Array:
    """Return what lowers each item's term to the one under its own HC2 variance, if that is less.

    Weights even out the graphs' variances over all items, but not item by item. A term is
    proportional to t^2 / (t^2 + df), and Welch's variance takes the place of the pooled one in t.
    """
    whole = design.with_tested_as_nuisance()
    free = 1 - (weighted_basis(whole, weights) ** 2).sum(axis=1)
    is_lone = free < 1e-9  # such a graph has no residual, and takes the pooled variance
    factors = np.ones(len(values))
    for (part, before, known), (_, after, _) in zip(
        unit_residuals(values, graphs, design, weights),
        unit_residuals(values, graphs, whole, weights),
        strict=True,
    ):
        # Both were scaled to a variance of 1, which their product undoes.
        left = ratio(np.einsum("ig,ig->i", before, after), np.einsum("ig,ig->i", after, after))
        effect = (before - left[:, None] * after) ** 2
        variances = np.where(is_lone, known, after**2 / np.maximum(free, 1e-9))
        explained = effect.sum(axis=1)
        welch_over_pooled = ratio(np.einsum("ig,ig->i", effect, variances), explained, 1.0)
        share = ratio(explained, np.einsum("ig,ig->i", before, before))
        factors[part] = 1 / (share + (1 - share) * np.maximum(welch_over_pooled, 1))
    return factors
