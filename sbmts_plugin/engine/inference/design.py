"""What is tested, what is allowed for, and which graphs belong together."""

import itertools
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..._typing import Array
from ..arrays import orthonormal, ratio, sums_by
from ..table import Table

_HIGHEST_DEGREE = 4
_UNITS_FOR_A_COLUMN = 8  # graphs or subjects


@dataclass(frozen=True)
class Design:
    """One term's test. Every array has a row for each graph."""

    tested: Array  # X: the term's columns
    nuisance: Array  # Z: the intercept, the strata and the other terms
    subjects: Array | None = None  # numbered from 0
    strata: Array | None = None
    #: What graphs must be alike in to trade places, such as their log size.
    likeness: Array | None = None
    curve_columns: int = 0  # the last ones of Z, which are a curve in the likeness

    @classmethod
    def of_two_samples(cls, n1: int, n2: int, paired: bool = False) -> Self:
        """Return the design that compares the first ``n1`` graphs with the ``n2`` after them."""
        in_first = np.repeat([[1.0], [0.0]], [n1, n2], axis=0)
        return cls(in_first, np.ones((n1 + n2, 1)), np.tile(np.arange(n1), 2) if paired else None)

    def take(self, graphs: Array) -> Self:
        """Keep or reorder graphs. Subjects and strata are numbered anew, as they come."""
        likeness = None if self.likeness is None else self.likeness[graphs]
        subjects = None if self.subjects is None else _renumbered(self.subjects[graphs])
        strata = None if self.strata is None else _renumbered(self.strata[graphs])
        tested, nuisance = self.tested[graphs], self.nuisance[graphs]
        return type(self)(tested, nuisance, subjects, strata, likeness, self.curve_columns)

    def among_like(self, traits: Array) -> Self | None:
        """Return the design that compares graphs which are alike in (graphs, traits).

        Return None if it has subjects and is neither between them, nor between two graphs of each.
        """
        traits = traits[:, np.ptp(traits, axis=0) > 1e-9]
        is_within_pairs = False
        if self.subjects is not None:
            x = self._within_subjects(self.tested)
            has_two_each = (np.bincount(self.subjects) == 2).all()
            are_pairs = has_two_each and x.shape[1] == 1 and np.allclose(x**2, x[0] ** 2)
            is_between = np.allclose(x, 0) and self.by_subject() is not None
            if not is_between and not (are_pairs and x.any()):
                return None
            is_within_pairs = not is_between

        units = len(traits) if self.subjects is None else int(self.subjects.max()) + 1
        for columns in _curves(traits, most_columns=units // _UNITS_FOR_A_COLUMN):
            if is_within_pairs:  # as a pair's level cancels, so must its mean size
                columns = self._within_subjects(columns)
                columns = columns[:, np.ptp(columns, axis=0) > 1e-9]
            if not columns.size:
                return self
            nuisance = np.hstack([self.nuisance, columns])
            adjusted = replace(
                self, nuisance=nuisance, likeness=traits, curve_columns=columns.shape[1]
            )
            if adjusted._can_test_as(self):
                return adjusted
        # The traits tell the term, and nothing will move.
        return replace(self, likeness=traits)

    def unadjusted(self) -> Self:
        """Return the design as it was before `among_like`."""
        nuisance = self.nuisance[:, : self.nuisance.shape[1] - self.curve_columns]
        return type(self)(self.tested, nuisance, self.subjects, self.strata)

    def _within_subjects(self, columns: Array) -> Array:
        assert self.subjects is not None
        means = sums_by(self.subjects, columns) / np.bincount(self.subjects)[:, None]
        return np.asarray(columns - means[self.subjects])

    def _can_test_as(self, simpler: Self) -> bool:
        """Tell whether further columns of Z have left the term, and some residuals."""
        rank = simpler.contrasts.shape[1]
        if self.contrasts.shape[1] < rank or self.basis.shape[1] + rank >= len(self.tested):
            return False
        return simpler.by_subject() is None or self.by_subject() is not None

    def with_tested_as_nuisance(self) -> Self:
        """Return the design whose residuals are those of the whole model."""
        return type(self)(self.tested, np.hstack([self.basis, self.contrasts]))

    def by_subject(self) -> Self | None:
        """Return the design of the subjects' means, if the term lies mostly between subjects."""
        if self.subjects is None:
            return None
        counts = np.bincount(self.subjects)[:, None]
        between = (sums_by(self.subjects, self.contrasts) ** 2 / counts).sum()
        tested, nuisance = (
            sums_by(self.subjects, columns) / counts for columns in (self.tested, self.basis)
        )
        nuisance *= np.abs(nuisance).max(axis=0) > 1e-10  # a term within subjects has no means
        strata = None
        if self.strata is not None:
            strata = self.strata[np.unique(self.subjects, return_index=True)[1]]
            if (strata[self.subjects] != self.strata).any():  # a subject is in several strata
                strata = None
        likeness = None if self.likeness is None else sums_by(self.subjects, self.likeness) / counts
        means = type(self)(tested, nuisance, None, strata, likeness)
        is_between = between > self.contrasts.shape[1] / 2
        is_testable = 0 < means.contrasts.shape[1] < len(counts) - means.basis.shape[1]
        return means if is_between and is_testable else None

    @cached_property
    def basis(self) -> Array:
        """Orthonormal columns that span Z."""
        return orthonormal(self.nuisance)

    @cached_property
    def contrasts(self) -> Array:
        """Orthonormal columns that span X, once Z is taken out of it."""
        return orthonormal(self.tested, apart_from=self.basis)

    @property
    def inflation(self) -> float:
        """The factor by which Z widens the term's standard errors, as it is correlated with X."""
        plain = orthonormal(self.tested - self.tested.mean(axis=0))
        left = 1 - ((self.basis.T @ plain) ** 2).sum() / plain.shape[1]
        return float(max(left, 1e-12) ** -0.5)

    @property
    def is_plain(self) -> bool:
        """Whether the graphs are independent, and nothing is allowed for."""
        return self.subjects is None and self.basis.shape[1] == 1 and self.likeness is None

    @cached_property
    def smaller_group(self) -> Array | None:
        """Its members, if the design is two groups and nothing else."""
        like_first = (self.tested == self.tested[0]).all(axis=1)
        others = self.tested[~like_first]
        if not self.is_plain or (others != others[0]).any():
            return None
        return np.asarray(like_first if like_first.mean() <= 0.5 else ~like_first)

    @property
    def is_within_subjects(self) -> bool:
        """Whether the term's columns sum to 0 within every subject."""
        return self.subjects is not None and np.allclose(sums_by(self.subjects, self.contrasts), 0)

    @property
    def is_paired(self) -> bool:
        """Whether the design is two graphs of each subject, one against the other, and no more."""
        if self.subjects is None or self.basis.shape[1] + self.contrasts.shape[1] > 2:
            return False
        cancel = np.allclose(sums_by(self.subjects, self.contrasts), 0)
        return bool(cancel and (np.bincount(self.subjects) == 2).all())

    @property
    def lone_graphs(self) -> Array:
        """Mark the graphs that the term fits exactly, as a level's only one."""
        own = (self.contrasts**2).sum(axis=1)
        return np.asarray((own > 1e-9) & (own + (self.basis**2).sum(axis=1) > 1 - 1e-9))

    @property
    def precision(self) -> float:
        """The inverse variance of the finest comparison, if each graph's variance is 1."""
        share = 0.5 if self.smaller_group is None else self.smaller_group.mean()
        return float(len(self.tested) * share * (1 - share))

    @property
    def effective_subjects(self) -> float:
        """How many subjects of equal influence the term's test is worth."""
        shares = (self.contrasts**2).sum(axis=1)
        if self.subjects is not None:
            shares = sums_by(self.subjects, shares)
        return float(shares.sum() ** 2 / (shares**2).sum())

    def excess_influence(self, cut: Array) -> float:
        """Tell how far the graphs that were cut least dominate the term, from 0 to 1.

        ``cut`` is the share of each graph that is drawn anew in each subsample.
        """
        if self.subjects is not None:  # flipping signs leaves each graph's influence as it is
            return 0.0
        leverage = (self.contrasts**2).mean(axis=1)
        return float(np.clip(1 - ratio(leverage @ cut, cut.mean(), 1.0), 0, 0.99))

    def weighing(self, table: Table) -> Table:
        """Give a subject's graphs one weight, so that its level cancels from their differences.

        That is their harmonic mean, the weight of a pair's difference. A pair that lacks an item in
        either graph has no difference there.
        """
        if self.subjects is None:
            return table
        has = table.weights > 1e-12 * table.weights.max(axis=0)
        counts = sums_by(self.subjects, has * 1.0)
        shared = ratio(counts, sums_by(self.subjects, ratio(has, table.weights)))
        if (np.bincount(self.subjects) == 2).all():
            shared *= counts == 2
        return replace(table, weights=shared[self.subjects] * has, calibrated=False)

    def subject_means(self, table: Table) -> Table:
        """Average each subject's graphs. A subject counts as much as one of them.

        An item that it has at only some visits is left out, since other terms differ between those.
        """
        assert self.subjects is not None
        weights = sums_by(self.subjects, table.weights)
        values = ratio(sums_by(self.subjects, table.weights * table.values), weights)
        counts = np.bincount(self.subjects)[:, None]
        weights *= (sums_by(self.subjects, 1.0 * (table.weights > 0)) == counts) / counts
        return replace(table, values=values, weights=weights, calibrated=False)

    def without_levels(self, table: Table) -> Table:
        """Take each subject's mean out of the items that it has at only some of its visits.

        A term within subjects is free of their levels only over all visits.
        """
        if self.subjects is None or not self.is_within_subjects:
            return table
        counts = sums_by(self.subjects, (table.weights > 0) * 1.0)
        partial = ((counts > 0) & (counts < np.bincount(self.subjects)[:, None])).any(axis=0)
        weighted = table.weights * table.values
        means = ratio(sums_by(self.subjects, weighted), sums_by(self.subjects, table.weights))
        return replace(table, values=table.values - means[self.subjects] * partial)


def _curves(traits: Array, most_columns: int) -> list[Array]:
    """Return polynomials in (graphs, traits) of falling degree, down to the straight line.

    What a straight line leaves of a curve can pass for an effect, or cancel one. More graphs can
    tell a smaller remainder, and can also afford more columns.
    """
    z = (traits - traits.mean(axis=0)) / traits.std(axis=0)
    products = [a * b for a, b in itertools.combinations(z.T, 2)]
    curves = [
        np.column_stack([*(z**power for power in range(1, degree + 1)), *products])
        for degree in range(_HIGHEST_DEGREE, 1, -1)
    ]
    return [*(curve for curve in curves if curve.shape[1] <= most_columns), traits]


def _renumbered(codes: Array) -> Array:
    _, first, inverse = np.unique(codes, return_index=True, return_inverse=True)
    return np.asarray(np.argsort(np.argsort(first))[inverse])
