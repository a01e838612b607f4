"""Allow for graphs of unequal spread: the Behrens-Fisher problem.

The graphs with the most influence on a term drive its observed statistic, and all graphs drive
the permuted ones. So each version's statistic is divided by its mean under each graph's own
spread, after Janssen (1997). The factor is one function of a version, whichever was observed, so
an exact test stays exact.
"""

import numpy as np

from ..._typing import Array
from ..arrays import orthonormal, ratio
from .design import Design

_LOPSIDED = 2  # one group's weight over the other's; near 1, unequal spreads cancel out
_FEW = 16  # graphs; their spreads are too rough to be worth a factor short of that


class Allowance:
    """``squares`` has each graph's sum of squared residuals, in a column for each statistic."""

    def __init__(self, design: Design, shares: Array, squares: Array) -> None:
        self._shares, self._roots = shares, np.sqrt(shares)
        self._basis = orthonormal(design.basis * self._roots[:, None])
        free = 1 - (self._basis**2).sum(axis=1, keepdims=True)
        spreads = ratio(squares, free * (free > 1e-9))
        self._spreads = ratio(spreads, shares @ spreads, 1.0)
        # A level with one graph cannot tell that graph's spread from its effect.
        own = (design.contrasts**2).sum(axis=1)
        self._lone = ((own > 1e-9) & (own + (design.basis**2).sum(axis=1) > 1 - 1e-9)).any()
        group = design.smaller_group
        self._only_if_lopsided = group is not None and (group.mean() == 0.5 or group.size < _FEW)

    def factors(self, columns: Array) -> Array:
        """Return a factor for each version of X and each statistic."""
        factors = np.ones((columns.shape[1], self._spreads.shape[1]))
        if self._lone:
            return factors
        needed: Array | slice = slice(None)
        if self._only_if_lopsided:
            first = columns[0] @ self._shares
            needed = np.flatnonzero((1 + _LOPSIDED) * np.minimum(first, 1 - first) < 1)
        influence = self._influence(columns[:, needed])
        factors[needed] = ratio(influence @ self._spreads, influence.sum(axis=1, keepdims=True))
        # Influential graphs that look quiet are most often so by chance, which is no evidence.
        return np.maximum(factors, 1)

    def _influence(self, columns: Array) -> Array:
        """Return each graph's leverage on the tested columns, by Gram and Schmidt."""
        columns = columns * self._roots
        whole = np.einsum("cvg,cvg->cv", columns, columns)[..., None]
        columns -= (columns @ self._basis) @ self._basis.T
        for i, column in enumerate(columns):
            for earlier in columns[:i]:
                column -= np.einsum("vg,vg->v", column, earlier)[:, None] * earlier
            left = np.einsum("vg,vg->v", column, column)[:, None]
            column *= np.sqrt(ratio(left > 1e-10 * whole[i], left))
        return np.asarray(np.einsum("cvg,cvg->vg", columns, columns))
