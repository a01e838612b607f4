"""One statistic for all edges together. Each takes the residuals, of shape (edges, graphs).

Both are called with resamples of X that are orthonormal under the graphs' weights.
"""

from collections.abc import Callable

import numpy as np
import scipy.linalg

from ..._typing import Array
from ..arrays import chunks, ratio, sums_by
from .design import Design
from .tables import whitening

#: Beyond this many graphs, and more graphs than edges, a matrix over the graphs costs too much.
_MANY_GRAPHS = 1000


def edge_sum(
    residuals: Array, basis: Array, observed: Array, design: Design
) -> Callable[[Array], Array]:
    """Return a function from resamples of X, (columns, resamples, graphs), to (resamples,)."""
    edges, graphs = residuals.shape
    if design.subjects is None and graphs <= max(edges, _MANY_GRAPHS):
        return UStatistic(residuals, basis)
    return WhitenedSum(residuals, observed, design)


class UStatistic:
    """A studentized U-statistic of the graphs' products, after Chen and Qin (2010).

    No graph's product with itself enters it, so a graph's own noise cannot move its mean.
    """

    def __init__(self, residuals: Array, basis: Array) -> None:
        products = _products(residuals)
        rank = min(np.count_nonzero(residuals.any(axis=1)), len(basis) - basis.shape[1])
        mean_eigenvalue = products.trace() / max(rank, 1) or 1.0
        hollow = hollowed(products / mean_eigenvalue, basis)
        # Single precision is twice as fast, and only in a small study can resamples tie.
        kind = np.float32 if len(basis) > _MANY_GRAPHS else np.float64
        values, vectors = scipy.linalg.eigh(hollow.astype(kind), driver="evd", overwrite_a=True)
        # Shrinking the large eigenvalues whitens: no shared pattern can drown the others.
        shrunk = (vectors * (values / (1 + np.abs(values)))) @ vectors.T
        kernel = hollowed(shrunk.astype(float), basis)
        kernel[np.abs(kernel) < 1e-7] = 0  # rounding error, which studentizing would scale up
        self._kernel: Array = kernel.astype(kind)
        self._squares = self._kernel**2

    def __call__(self, columns: Array) -> Array:
        columns = columns.astype(self._kernel.dtype)
        total, variance = np.zeros((2, columns.shape[1]))
        for i, column in enumerate(columns):
            total += _quadratic_forms(column, self._kernel)
            for j, other in enumerate(columns[: i + 1]):
                variance += (1 if i == j else 2) * _quadratic_forms(column * other, self._squares)
        return ratio(total, np.sqrt(variance.clip(min=0)))


def hollowed(products: Array, basis: Array) -> Array:
    """Subtract M diag(s) M, with the s that empties the diagonal. M projects the basis out."""
    hat = basis @ basis.T
    system = hat**2
    # The ridge settles s where it is not unique, as in a stratum of two graphs.
    system[np.diag_indices_from(system)] += 1 - 2 * hat.diagonal() + 1e-12
    own = scipy.linalg.cho_solve(scipy.linalg.cho_factor(system), products.diagonal())
    hat *= own
    hollow = products + hat + hat.T - (hat @ basis) @ basis.T
    np.fill_diagonal(hollow, 0)
    return np.asarray(hollow)


def _quadratic_forms(rows: Array, matrix: Array) -> Array:
    return np.asarray(np.einsum("vg,vg->v", rows @ matrix, rows))


class WhitenedSum:
    """The sum z'(C + ridge I)^-1 z, where C is the correlation matrix of the edges' scores z.

    Flipping signs leaves each subject's own noise in place. Permuting does not, so there the sum is
    divided by its mean under each graph's own variance.
    """

    def __init__(self, residuals: Array, observed: Array, design: Design) -> None:
        self._factor = _factor(residuals)
        noise = independent_parts(self._factor, observed, design)
        directions, self._ridge = whitening(noise.T) if noise.size else (noise[:, :0], 1.0)
        self._inside = directions.T @ self._factor
        own = (self._factor**2).sum(axis=0) - (self._inside**2).sum(axis=0)
        self._variances = ratio(own, own.mean()) if design.subjects is None else None

    def __call__(self, columns: Array) -> Array:
        whole, inside = (
            ((columns @ factor.T) ** 2).sum(axis=(0, 2)) for factor in (self._factor, self._inside)
        )
        sums = np.asarray((whole - inside) / self._ridge)
        if self._variances is None:
            return sums
        return ratio(sums, (columns**2).sum(axis=0) @ self._variances)


def independent_parts(residuals: Array, observed: Array, design: Design) -> Array:
    """Return the independent parts of each row's score, whose squares sum to its variance."""
    if design.subjects is None:
        return np.asarray(residuals / np.sqrt(max(residuals.shape[1] - design.basis.shape[1], 1)))
    scores = [sums_by(design.subjects, (residuals * column).T).T for column in observed]
    return np.asarray(np.hstack(scores) / np.sqrt(len(observed)))


def _products(residuals: Array) -> Array:
    edges, graphs = residuals.shape
    products = np.zeros((graphs, graphs))
    for part in chunks(edges, graphs, max(2**20, graphs**2 // 2)):
        rows = residuals[part].astype(float)
        products += rows.T @ rows
    return products


def _factor(residuals: Array) -> Array:
    """Return F with F'F = R'R, and no more rows than R has rows or columns."""
    if len(residuals) <= residuals.shape[1]:
        return residuals.astype(float)
    values, vectors = np.linalg.eigh(_products(residuals))
    return np.asarray((vectors * np.sqrt(values.clip(min=0))).T)
