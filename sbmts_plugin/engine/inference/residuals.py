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
    """``values`` is (items, all graphs), with NaN for gaps; the design has the rows ``graphs``."""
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
                sums_by(design.subjects, x)[design.subjects] for x in (squares, expected)
            )
        variances = ratio(squares, expected) / (ratio(squares.sum(), expected.sum()) or 1)
        weights = weights / np.where(expected > 0, np.maximum(variances, 1e-6), 1)
        weights = np.minimum(weights / np.median(weights), _MOST_WEIGHT)
    return weights


def weighted_basis(design: Design, weights: Array) -> Array:
    return orthonormal(design.basis * np.sqrt(weights)[:, None])


def unit_residuals(
    values: Array, graphs: Array, design: Design, weights: Array
) -> Iterator[tuple[slice, Array, Array]]:
    """Yield some items' weighted residuals from Z, each with a variance of 1; and what is known."""
    basis, roots = weighted_basis(design, weights), np.sqrt(weights)
    rank, centres_subjects = basis.shape[1], design.is_within_subjects
    for part in chunks(len(values), graphs.size, 2**16):
        y = values[part][:, graphs].astype(float, order="C")
        known = ~np.isnan(y)
        gaps = np.flatnonzero(~known.all(axis=1))
        y[gaps] = np.nan_to_num(y[gaps])
        if centres_subjects and design.subjects is not None:
            means = ratio(sums_by(design.subjects, y.T), sums_by(design.subjects, 1.0 * known.T))
            y = (y - means[design.subjects].T) * known
        y *= roots
        before, coordinates = np.einsum("ig,ig->i", y, y), y @ basis
        if gaps.size:  # each such item has its own regression
            products = (basis[:, :, None] * basis[:, None]).reshape(len(basis), -1)
            grams = (known[gaps] @ products).reshape(-1, rank, rank) + 1e-10 * np.eye(rank)
            coordinates[gaps] = np.linalg.solve(grams, coordinates[gaps, :, None])[..., 0]
        y -= coordinates @ basis.T
        y[gaps] *= known[gaps]
        after, free = np.einsum("ig,ig->i", y, y), np.maximum(known.sum(axis=1) - rank, 0)
        # The values are in single precision, so less than this is rounding.
        y *= np.sqrt(ratio(free * (after > 1e-11 * before), after))[:, None]
        yield part, y, known


def lost_to_gaps(values: Array, graphs: Array, basis: Array) -> Array | None:
    """Return F, where F'F is what gaps take from the expected products of the graphs' residuals.

    Without it, a group with more gaps has smaller products, and whitening takes that for an effect.
    """
    rank, lost = basis.shape[1], np.zeros((graphs.size, graphs.size))
    products = (basis[:, :, None] * basis[:, None]).reshape(len(basis), -1)
    for part in chunks(len(values), graphs.size * rank, 2**18):
        own = values[part][:, graphs]
        varies = np.fmax.reduce(own, axis=1) > np.fmin.reduce(own, axis=1)
        known = 1.0 * ~np.isnan(own[varies & np.isnan(own).any(axis=1)])
        if known.size:
            grams = (known @ products).reshape(-1, rank, rank) + 1e-10 * np.eye(rank)
            bases = np.linalg.solve(np.linalg.cholesky(grams), basis.T * known[:, None])
            rows = bases.reshape(-1, graphs.size)
            lost += np.diag((1 - known).sum(axis=0)) + rows.T @ rows - len(known) * basis @ basis.T
    if not lost.any():
        return None
    sizes, vectors = np.linalg.eigh(lost)
    return np.asarray((vectors * np.sqrt(sizes.clip(min=0))).T)


def tail_excess(residuals: Array, factor: Array, columns: Array) -> float:
    """Return by what factor the largest term is too large, where noise goes with the design.

    Weights even out the graphs' variances over all items, but not item by item. If the graphs
    with most leverage are noisier in some items, the items' scores have heavier tails than their
    resamples. Fourth cumulants between graphs measure that, and Cornish and Fisher's expansion
    turns it into a factor. ``factor`` has the residuals' products, and ``columns`` is X.
    """
    items, graphs = residuals.shape
    leverages = (columns**2).mean(axis=0)
    contrast = leverages - leverages.mean()  # 0 in a balanced design with equal weights
    # What X explains is taken out first, so that a true effect does not pass for noise.
    factor = factor - factor @ columns.T @ columns
    products = factor.T @ factor / max(items, 1)
    gaussian = np.outer(products.diagonal(), products.diagonal()) + 2 * products**2
    np.fill_diagonal(gaussian, 0)
    between_graphs = 0.0
    for part in chunks(items, graphs, 2**16):
        squares = (residuals[part] - residuals[part] @ columns.T @ columns) ** 2
        between_graphs += ((squares @ contrast) ** 2 - squares**2 @ contrast**2).sum()
    variance = between_graphs / max(items, 1) - contrast @ gaussian @ contrast
    scale = leverages @ products.diagonal()
    largest = 2 * np.log(max(items, 1) / 0.05)
    return float(1 + max(ratio(variance, scale**2), 0) * (largest - 3) / 4)
