"""How large a difference is: the share of the variance that a term explains (omega squared).

For one column and two groups, b = ((m1 - m2)^2 - v1 / n1 - v2 / n2) / 4 is the variance between
the groups, without bias, and the share is b / (b + (v1 + v2) / 2). That is a regression in which
both groups weigh the same, and the same regression serves every design. Leaving out one subject has
a closed form in it, so the jackknife costs no more than the estimate.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import scipy.sparse as sp
from scipy.special import stdtrit

from ..._typing import Array
from ..arrays import chunks, ratio, sums_by
from ..table import Columns
from .design import Design
from .regression import weighted_bases

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Explained:
    """The variance explained, in all graphs and without each subject in turn."""

    share: float
    chance: float  # what chance alone adds to it; that has been taken out
    without: Array  # (subjects,); a graph that has no subject is its own

    @classmethod
    def mean_of(cls, parts: Sequence[Self], weights: Sequence[float]) -> Self:
        """Return the weighted mean of several."""
        return cls(
            float(np.average([part.share for part in parts], weights=weights)),
            float(np.average([part.chance for part in parts], weights=weights)),
            np.average([part.without for part in parts], axis=0, weights=weights),
        )


class _Variances(NamedTuple):
    """The first two have a row for all graphs, and then a row without each subject."""

    between: Array
    within: Array
    chance: Array  # (columns,)
    is_usable: Array  # whether the column varies, and the term can be estimated in it


class Decomposition:
    """Splits columns' variance under one design.

    ``groups`` gives each graph's, if there are two of fixed sizes that are to weigh the same.
    """

    def __init__(self, design: Design, groups: Array | None) -> None:
        self._design = design
        graphs = len(design.tested)
        self._groups = np.zeros(graphs, dtype=int) if groups is None else groups
        self._subjects = np.arange(graphs) if design.subjects is None else design.subjects
        # The jackknife keeps apart only groups that have subjects of their own.
        self._strata = np.zeros(self._subjects.max() + 1, dtype=int)
        if design.subjects is None:
            self._strata = self._groups

    def explained(self, columns: Columns) -> Explained | None:
        """Return the weighted mean of the pools' shares; None if none has one."""
        graphs, width = columns.values.shape
        pools = int(columns.pools.max(initial=0)) + 1
        between, within = np.zeros((2, 1 + self._strata.size, pools))
        chance, weights = np.zeros((2, pools))
        for some in chunks(width, graphs, 2**17):
            values = columns.values[:, some] * columns.units[some]
            used = np.flatnonzero(~np.isnan(values).all(axis=0))
            if not used.size:
                continue
            found = self._variances(values[:, used])
            own = columns.pools[some][used]
            adding = sp.csr_array(
                (1.0 * found.is_usable, (own, np.arange(own.size))), (pools, own.size)
            )
            between += (adding @ found.between.T).T
            within += (adding @ found.within.T).T
            chance += adding @ found.chance
            weights += adding @ columns.emphasis[some][used]
        if not weights.any():
            return None
        totals = between + within
        totals *= totals > 1e-13 * totals[0]  # one graph may be all that varies
        shares = np.average(ratio(between, totals).clip(-1, 1), axis=1, weights=weights)
        by_chance = np.average(ratio(chance, totals[0]), weights=weights)
        return Explained(float(shares[0]), float(by_chance), shares[1:])

    def interval(self, explained: Explained) -> tuple[float, float]:
        """Return the jackknife's 95% interval, with Student's t.

        A share is a squared length, whose variance grows with it. So its root is jackknifed, or an
        estimate near 0 would rule out far too much.
        """
        root = np.sqrt(max(explained.share + explained.chance, 0))
        roots = np.sqrt((explained.without + explained.chance).clip(min=0))
        counts = np.bincount(self._strata)
        gaps = roots - (sums_by(self._strata, roots) / counts)[self._strata]
        variances = sums_by(self._strata, gaps**2) * (counts - 1) / counts
        # Welch's degrees of freedom, as if the groups varied alike.
        df = (1 / counts).sum() ** 2 / (1 / counts**2 / (counts - 1)).sum()
        margin = stdtrit(df, 0.975) * np.sqrt(variances.sum())
        low, high = (max(end, 0) ** 2 - explained.chance for end in (root - margin, root + margin))
        return float(min(low, explained.share)), float(min(max(high, explained.share), 1))

    def of_graphs(self, of_subjects: Array) -> Array:
        """Give each graph its subject's value."""
        return np.asarray(of_subjects[self._subjects])

    def _variances(self, values: Array) -> _Variances:
        """Split the variance of each column of (graphs, columns), in which NaN is a gap."""
        has, values = ~np.isnan(values), np.nan_to_num(values)
        if (has == has[:, :1]).all():  # then one regression serves all columns
            has = has[:, :1]
        counts = sums_by(self._groups, 1.0 * has)
        shares = ratio(1.0 * has, counts[self._groups]) / len(counts)
        nuisance, tested = self._bases(shares)
        whole = np.concatenate([nuisance, tested], axis=-1)
        leverage = (whole**2).sum(axis=-1)

        weighted = np.sqrt(shares) * values
        left = weighted - np.einsum("gcp,cp->gc", nuisance, _coordinates(nuisance, weighted))
        effects = _coordinates(tested, left)
        fitted = np.einsum("gcp,cp->gc", tested, effects)
        errors = left - fitted

        # Each subject's part in the effects' own variance, after Bell and McCaffrey (2002).
        influence = sums_by(self._subjects, (tested**2).sum(axis=-1))
        taken = sums_by(self._subjects, tested[..., None] * whole[..., None, :]) ** 2
        free = 1 - ratio(taken.sum(axis=(2, 3)), influence * (influence > _ROUNDING))
        is_alone = free < _ROUNDING
        free[is_alone] = 1
        scores = sums_by(self._subjects, tested * errors[..., None])
        noise = (scores**2).sum(axis=-1) / free
        # A graph that the other terms fit exactly shows no variance.
        spare = (1 - leverage) * (leverage < 1 - _ROUNDING)
        squares = ratio(errors**2, spare * (shares * (spare > 0)).sum(axis=0))

        leaving = _Leaving(self._subjects, self._strata, shares, leverage)
        effects_without = effects - scores / free[..., None]
        between = (effects_without**2).sum(axis=-1) - leaving.noise(noise)
        between += leaving.change(sums_by(self._subjects, fitted**2))
        within = squares.sum(axis=0) + leaving.change(sums_by(self._subjects, squares))

        varies = (left**2).sum(axis=0) > _ROUNDING**2 * (weighted**2).sum(axis=0)
        return _Variances(
            np.vstack([(effects**2).sum(axis=-1) - noise.sum(axis=0), between]),
            np.vstack([squares.sum(axis=0), within.clip(min=0)]),
            noise.sum(axis=0),
            varies & influence.any(axis=0) & ~is_alone.any(axis=0),
        )

    def _bases(self, shares: Array) -> tuple[Array, Array]:
        """Return orthonormal bases of Z, and of what it leaves of X: (graphs, columns, rank)."""
        roots = np.sqrt(shares)[..., None]
        nuisance = weighted_bases(self._design.basis, shares) * roots
        tested = self._design.contrasts[:, None] * roots
        inside = np.einsum("gcp,gcq->cpq", nuisance, tested)
        tested -= np.einsum("gcp,cpq->gcq", nuisance, inside)
        lengths, directions = np.linalg.eigh(np.einsum("gcp,gcq->cpq", tested, tested))
        scales = np.sqrt(ratio(lengths > _ROUNDING / len(shares), lengths))
        return nuisance, np.einsum("gcp,cpq,cq->gcq", tested, directions, scales)


def _coordinates(bases: Array, values: Array) -> Array:
    return np.asarray(np.einsum("gcp,gc->cp", bases, values))


class _Leaving:
    """How a sum over subjects changes when one leaves, and the others take over its weight."""

    def __init__(self, subjects: Array, strata: Array, shares: Array, leverage: Array) -> None:
        self._strata = strata
        own = sums_by(subjects, shares)
        self._shares = ratio(own, self._in_stratum(own))
        counts = self._in_stratum(1.0 * (own > 0))
        fitted = ratio(
            self._in_stratum(sums_by(subjects, shares * leverage)), self._in_stratum(own)
        )
        remaining = counts * (1 - fitted) - 1  # degrees of freedom
        self._factors = ratio(counts, remaining * (remaining > _ROUNDING))
        self._growth = ratio(1.0 * (own > 0), counts - 1)

    def _in_stratum(self, values: Array) -> Array:
        return np.asarray(sums_by(self._strata, values)[self._strata])

    def change(self, parts: Array) -> Array:
        """Return how a variance changes, given each subject's part in it: (subjects, columns)."""
        return np.asarray((self._shares * self._in_stratum(parts) - parts) * self._factors)

    def noise(self, parts: Array) -> Array:
        """Return a mean's variance without each subject. It grows, since fewer are left."""
        change = self.change(parts)
        growth = (self._in_stratum(parts) + change) * self._growth
        return np.asarray(parts.sum(axis=0) + change + growth)
