"""Weighted least squares in every item at once, for many resamples of the tested columns."""

import numpy as np

from ..._typing import Array
from ..arrays import ratio
from ..table import Table

_NEGLIGIBLE = 1e-10  # of a weighted sum of squares; what is left is rounding


class Regression:
    """A table's values regressed on the orthonormal columns of ``basis``."""

    def __init__(self, table: Table, basis: Array) -> None:
        self.weights, self.totals = table.weights, table.weights.sum(axis=0)
        shares = ratio(table.weights, self.totals)
        used = shares[:, self.totals > 0]
        #: Each graph's share of the weight, over all items.
        self.graph_shares = used.mean(axis=1) if used.size else np.full(len(used), 1 / len(used))
        # On an atlas all items weigh the graphs alike, and one projection serves them all.
        alike = np.allclose(used, self.graph_shares[:, None], rtol=1e-11, atol=0)
        self._shares = self.graph_shares[:, None] if alike else shares
        self._bases = weighted_bases(basis, self._shares)
        centred = table.values - (shares * table.values).sum(axis=0)
        residuals = self.without_basis(centred)
        before, after = ((self.weights * values**2).sum(axis=0) for values in (centred, residuals))
        self.residuals = residuals * (after > _NEGLIGIBLE**2 * before)
        #: What each graph adds to an item's score, for a column whose variance is 1.
        self.graph_scores = shares * self.residuals * np.sqrt(self.totals)
        self._projector = (self._shares[..., None] * self._bases).reshape(len(shares), -1)

    @property
    def sums_of_squares(self) -> Array:
        """Each item's weighted variation that the basis leaves."""
        return np.asarray((self.weights * self.residuals**2).sum(axis=0))

    def without_basis(self, values: Array) -> Array:
        """Take the basis out of each item's column of ``values``, under that item's weights."""
        coordinates = np.einsum("gc,gcp->cp", self._shares * values, self._bases)
        return np.asarray(values - np.einsum("gcp,cp->gc", self._bases, coordinates))

    def scores_of_splits(self, in_first: Array) -> Array:
        """Return what `scores` does, faster, for one column of 0 and 1 and an intercept alone."""
        width = self._shares.shape[1]
        sums = in_first @ np.hstack([self._shares, self.graph_scores])
        share, scores = sums[..., :width], sums[..., width:]
        # Of a column of 0 and 1, this is the variance.
        variance = share * (1 - share)
        return np.asarray(scores * np.sqrt(ratio(variance > _NEGLIGIBLE * share, variance)))

    def scores(self, columns: Array) -> Array:
        """Return z, shape (columns, resamples, items), for X of shape (columns, resamples, graphs).

        An item's term U' V^-1 U is the sum of its squared z. This is Cholesky's factoring of V in
        all items and resamples at once. A column that falls into the basis adds nothing.
        """
        count, resamples, _ = columns.shape
        inside = (columns @ self._projector).reshape(count, resamples, *self._bases.shape[1:])
        scores: Array = columns @ self.graph_scores
        factor: dict[tuple[int, int], Array] = {}  # with reciprocals on the diagonal
        for i in range(count):
            for j in range(i + 1):
                whole = (columns[i] * columns[j]) @ self._shares
                left = whole - np.einsum("vcp,vcp->vc", inside[i], inside[j])
                for m in range(j):
                    left -= factor[i, m] * factor[j, m]
                if j < i:
                    factor[i, j] = left * factor[j, j]
                    scores[i] -= factor[i, j] * scores[j]
                else:
                    factor[i, i] = np.sqrt(ratio(left > _NEGLIGIBLE * whole, left))
                    scores[i] *= factor[i, i]
        return scores


def weighted_bases(basis: Array, weights: Array) -> Array:
    """Make ``basis`` orthonormal under each column of weights; shape (graphs, columns, rank).

    A direction that has no weight in an item becomes 0 there.
    """
    grams = np.array([(basis.T * column) @ basis for column in weights.T])
    values, vectors = np.linalg.eigh(grams)
    scales = np.sqrt(ratio(values > 1e-13 * values[:, -1:], values))
    return np.asarray((basis @ (vectors * scales[:, None])).transpose(1, 0, 2))
