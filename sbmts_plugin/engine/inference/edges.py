"""The test of a family with thousands of items: the edges of graphs with common nodes."""

import numpy as np

from ..._typing import Array
from ..arrays import chunks, ratio, sums_by
from .design import Design
from .pvalues import TestResult, mean_of_reciprocals, pvalues
from .residuals import graph_weights, unit_residuals, weighted_basis
from .schemes import Scheme
from .studentizing import orthonormalized
from .tables import whitening

_WEIGHTS = 3, 1  # of the whitened sum, and of the largest term
_ONE_GRAPHS_SHARE = 0.8  # of an edge's variation; beyond it, the edge is that graph's alone
_FEWEST_TO_TELL = 8  # graphs; among fewer, one often has such a share
_EDGES_AT_ONCE, _RESAMPLES_AT_ONCE = 1024, 256  # their terms stay in the cache
_TIE = 1 - 1e-4  # terms are in single precision


class EdgeTest:
    """Combines the whitened sum of the edges' terms with the largest of them."""

    def __init__(self, values: Array, graphs: Array, design: Design, scheme: Scheme) -> None:
        weights = graph_weights(values, graphs, design)
        self._roots, self._basis = np.sqrt(weights), weighted_basis(design, weights)
        self._exact, self.width = scheme.exact, 4 * scheme.observed.size
        observed = orthonormalized(scheme.observed, self._roots, self._basis)
        self._residuals = np.empty((len(values), graphs.size), dtype=np.float32)
        self._is_single = np.zeros(len(values), dtype=bool)
        for part, residuals, _ in unit_residuals(values, graphs, design, weights):
            self._residuals[part] = _standardized(residuals, observed[:, 0], design)
            if design.subjects is None and graphs.size >= _FEWEST_TO_TELL:
                squares = residuals**2
                self._is_single[part] = squares.max(axis=1) > _ONE_GRAPHS_SHARE * squares.sum(
                    axis=1
                )

        # The whitened sum needs only the graphs' products, so a small factor stands for all edges.
        self._factor = _factor(self._residuals)
        noise = _independent_parts(self._factor, observed[:, 0], design)
        directions, self._ridge = whitening(noise.T) if noise.size else (noise[:, :0], 1.0)
        self._inside = directions.T @ self._factor
        self._testable = (
            self._residuals[~self._is_single] if self._is_single.any() else self._residuals
        )
        self._observed = self._statistics(observed)[:, 0] * [1, _TIE]
        self._batches: list[Array] = []

    def add(self, columns: Array) -> None:
        self._batches.append(self._statistics(orthonormalized(columns, self._roots, self._basis)))

    def result(self) -> TestResult:
        nulls = np.concatenate(self._batches, axis=1)
        combined = mean_of_reciprocals(self._observed, nulls, _WEIGHTS, exact=self._exact)
        pvalue = float(pvalues(combined[0], combined[1:], exact=self._exact))
        return TestResult(float(combined[0]), pvalue, combined[1:], self._exact, [pvalue], 0, {})

    def _statistics(self, columns: Array) -> Array:
        whole, inside = (
            ((columns @ x.T) ** 2).sum(axis=(0, 2)) for x in (self._factor, self._inside)
        )
        largest = [
            self._largest(columns[:, part])
            for part in chunks(columns.shape[1], 1, _RESAMPLES_AT_ONCE)
        ]
        return np.array([(whole - inside) / self._ridge, np.concatenate(largest)])

    def _largest(self, columns: Array) -> Array:
        single, largest = columns.astype(np.float32), np.zeros(columns.shape[1])
        for part in chunks(len(self._testable), 1, _EDGES_AT_ONCE):
            largest = np.maximum(largest, _terms(self._testable[part], single).max(axis=0))
        return largest


def _terms(residuals: Array, columns: Array) -> Array:
    """Return (edges, resamples). Each has a mean of about 1 for each column of X."""
    terms: Array = residuals @ columns[0].T
    np.square(terms, out=terms)
    for column in columns[1:]:
        terms += np.square(residuals @ column.T)
    return terms


def _standardized(residuals: Array, observed: Array, design: Design) -> Array:
    """With subjects, only their summed scores are independent, so those set an edge's scale."""
    if design.subjects is None:
        return residuals
    variances = (_independent_parts(residuals, observed, design) ** 2).sum(axis=1)
    return np.asarray(residuals * np.sqrt(ratio(1.0 * (variances > 1e-9), variances))[:, None])


def _independent_parts(residuals: Array, observed: Array, design: Design) -> Array:
    """Return the independent parts of each row's score, whose squares sum to its variance."""
    if design.subjects is None:
        return np.asarray(residuals / np.sqrt(max(residuals.shape[1] - design.basis.shape[1], 1)))
    scores = [sums_by(design.subjects, (residuals * column).T).T for column in observed]
    return np.asarray(np.hstack(scores) / np.sqrt(len(observed)))


def _factor(residuals: Array) -> Array:
    """Return F with F'F = R'R, and no more rows than R has rows or columns."""
    edges, graphs = residuals.shape
    if edges <= graphs:
        return residuals.astype(float)
    products = np.zeros((graphs, graphs))
    for part in chunks(edges, graphs):
        rows = residuals[part].astype(float)
        products += rows.T @ rows
    values, vectors = np.linalg.eigh(products)
    return np.asarray((vectors * np.sqrt(values.clip(min=0))).T)
