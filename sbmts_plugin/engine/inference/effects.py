"""How large a difference is, and how well it is known."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr, stdtrit

from ..._typing import Array
from ..arrays import ratio, sums_by
from ..table import Table
from .design import Design
from .regression import Regression, weighted_bases


@dataclass(frozen=True)
class Estimate:
    """A value for each item, with its variance and the degrees of freedom of that."""

    value: Array
    variance: Array
    df: Array

    @property
    def margin(self) -> Array:
        """The half-width of the 95% interval."""
        return np.asarray(stdtrit(self.df, 0.975) * np.sqrt(self.variance))

    @property
    def pvalue(self) -> Array:
        """That of the two-sided t test against 0."""
        t = ratio(np.abs(self.value), np.sqrt(self.variance), np.inf)
        pvalue = 2 * stdtr(self.df, -np.where(self.value == 0, 0, t))
        return np.where(np.isnan(self.value + self.variance), np.nan, pvalue)


def group_mean(table: Table) -> Estimate:
    """Return each item's weighted mean over all of a table's graphs."""
    weights, weight = table.weights, table.weights.sum(axis=0)
    mean = np.where(weight > 0, ratio((weights * table.values).sum(0), weight), table.values[0])
    # The variance between the group's own graphs, which stays honest when the groups differ.
    # A lone graph has none to show, and takes what its weight claims.
    df = ratio(weight**2, (weights**2).sum(axis=0)) - 1
    between = ratio(((weights * (table.values - mean)) ** 2).sum(axis=0), weight**2)
    lone = (df < 1e-6) | (len(weights) == 1)
    variance = np.where(lone, ratio(np.ones(1), weight), between * ratio(df + 1, df))
    return Estimate(mean, variance, np.where(lone, np.inf, np.maximum(df, 1)))


def difference(first: Estimate, second: Estimate) -> Estimate:
    """Return the difference of independent estimates, with Welch's degrees of freedom."""
    variance = first.variance + second.variance
    df = ratio(variance**2, first.variance**2 / first.df + second.variance**2 / second.df, 1e9)
    return Estimate(first.value - second.value, variance, df)


@dataclass(frozen=True)
class Effects:
    coefficients: list[Estimate]  # for each tested column; NaN where an item cannot tell them apart
    sums_of_squares: Array  # the term's, in each item: type II, under weights of mean 1
    r_squared: float
    deviation: Array  # the standard one, of the graphs about the whole model


def effects(table: Table, design: Design) -> Effects:
    """Return the term's effects in each item, from its regression on Z and X.

    The variances trust neither the weights nor single graphs.
    """
    regression = Regression(table, design.basis)
    w = table.weights
    lengths = np.linalg.norm(
        design.tested - design.basis @ (design.basis.T @ design.tested), axis=0
    )
    columns = (design.tested / lengths).T[..., None] + np.zeros(w.shape)
    x = np.array([regression.without_basis(column) for column in columns])
    shares = ratio(w, regression.totals)
    gram = np.einsum("agc,bgc->cab", x * shares, x)
    # A level that lacks a block leaves a direction without data, and the others as they are.
    values, vectors = np.linalg.eigh(gram)
    has_data = values > 1e-10 / len(w)
    inverse = np.einsum(
        "cad,cd,cbd->cab", vectors, ratio(has_data * 1.0, values * has_data), vectors
    )
    estimable = np.einsum("cad,cd->ac", vectors**2, ~has_data) < 1e-8
    influence = np.einsum("cab,bgc->agc", inverse, x * shares)
    slopes = (influence * regression.residuals).sum(axis=1)
    errors = regression.residuals - np.einsum("agc,ac->gc", x, slopes)

    bases = weighted_bases(np.hstack([design.basis, design.contrasts]), shares)
    free = np.maximum((w > 0).sum(axis=0) - bases.shape[-1], 0)
    pooled = ratio((shares * errors**2).sum(axis=0), free)  # of a graph whose share is 1
    subjects = np.arange(len(w)) if design.subjects is None else design.subjects
    # Where all values are equal there are no weights, and no difference either.
    unknown = np.where(regression.totals > 0, np.nan, 0)
    coefficients = []
    for slope, own_influence, length, known in zip(
        slopes, influence, lengths, estimable, strict=True
    ):
        variance, df = _sandwich(own_influence, errors, shares, bases, subjects, pooled)
        value, variance = (np.where(known, array, unknown) for array in (slope, variance))
        # With no more graphs than coefficients, nothing shows how they vary.
        variance = np.where((free > 0) | (regression.totals == 0), variance, np.nan)
        coefficients.append(Estimate(value / length, variance / length**2, df))
    terms = (regression.scores(design.contrasts.T[:, None])[:, 0] ** 2).sum(axis=0)
    r_squared = min(float(ratio(terms.sum(), regression.sums_of_squares.sum())), 1.0)
    graphs = (w > 0).sum(axis=0)
    sums = ratio(terms * graphs, regression.totals)
    return Effects(coefficients, sums, r_squared, np.sqrt(pooled * graphs))


def _sandwich(
    influence: Array, errors: Array, shares: Array, bases: Array, subjects: Array, pooled: Array
) -> tuple[Array, Array]:
    """Return a coefficient's variance from the subjects' summed scores, and Satterthwaite's df.

    Each squared score is raised by what the fit has taken from it, after Bell and McCaffrey
    (2002). For pairs that gives the paired t interval, and for two groups about Welch's.
    """
    expected = sums_by(subjects, ratio(influence**2, shares))
    taken = (sums_by(subjects, influence[..., None] * bases) ** 2).sum(axis=-1)
    free = 1 - ratio(taken, expected)
    free *= free > 1e-8  # a subject alone in its level has no error to show, and takes the others'
    squares = sums_by(subjects, influence * errors) ** 2
    variance = np.where(free > 0, ratio(squares, free), expected * pooled).sum(axis=0)
    noise = np.where(free > 0, ratio(expected**2, free), expected**2 / len(expected)).sum(axis=0)
    return variance, np.maximum(ratio(expected.sum(axis=0) ** 2, noise), 1)


def without_nuisance(values: Array, design: Design) -> Array:
    """Take Z out of (graphs, columns), in which NaN is a gap.

    Each column keeps its mean, and its groups then differ by their adjusted difference.
    """
    model = np.hstack([design.basis, design.tested])
    rank = design.basis.shape[1]
    adjusted = np.array(values, dtype=float)
    for column in adjusted.T:
        is_known = ~np.isnan(column)
        if is_known.any():
            coefficients = np.linalg.lstsq(model[is_known], column[is_known], rcond=None)[0]
            fitted = design.basis[is_known] @ coefficients[:rank]
            column[is_known] -= fitted - fitted.mean()
    return adjusted
