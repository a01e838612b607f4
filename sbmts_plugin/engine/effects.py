"""Describe where two aligned samples differ."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from .._typing import Array
from .alignment import Alignment
from .arrays import ratio


@dataclass(frozen=True)
class SampleSummary:
    """One sample's mean density in each cell, with its variance, and its block proportions."""

    density: Array
    variance: Array
    df: Array
    proportions: Array


def summarize(alignment: Alignment, members: Array) -> SampleSummary:
    template = alignment.template
    weights, residuals = template.weights[0, members], template.residuals[0, members]
    pairs, sizes = alignment.aligned.pairs[members].sum(axis=0), alignment.aligned.sizes[members]
    weight = weights.sum(axis=0)
    shift = ratio(residuals.sum(axis=0), weight)
    density = np.maximum(template.density[0, 0] + shift, 0)
    if not alignment.model.scaled:
        density = np.minimum(density, 1)

    # The spread between the sample's own graphs, which stays honest when the samples differ.
    # A lone graph has none to show, and takes the template's.
    df = ratio(weight**2, (weights**2).sum(axis=0)) - 1
    between = ratio(((residuals - weights * shift) ** 2).sum(axis=0), weight**2)
    lone = (df < 1e-6) | (members.sum() == 1)
    variance = np.where(lone, ratio(np.ones(1), weight), between * ratio(df + 1, df))
    # Never below binomial noise; the added edge and gap keep that above 0 in an empty cell.
    smoothed = (np.minimum(density, 1) * pairs + 1) / (pairs + 2)
    variance = np.maximum(variance, ratio(smoothed * (1 - smoothed), pairs))
    shares = ratio(sizes, sizes.sum(axis=1, keepdims=True)).sum(axis=0)
    return SampleSummary(
        density=np.where(pairs > 0, density, np.nan),
        variance=variance,
        df=np.where(lone, np.inf, np.maximum(df, 1)),
        proportions=ratio(shares, shares.sum()),
    )


def margin_of_error(first: SampleSummary, second: SampleSummary) -> Array:
    """Return the half-width of Welch's 95% interval for each cell's difference."""
    variance = first.variance + second.variance
    df = ratio(variance**2, first.variance**2 / first.df + second.variance**2 / second.df, 1e9)
    return np.asarray(stdtrit(df, 0.975) * np.sqrt(variance))
