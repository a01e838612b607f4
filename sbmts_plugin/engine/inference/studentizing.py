"""Allow for graphs of unequal variance: the Behrens-Fisher problem.

The graphs with the most influence on a term drive its observed statistic, and all graphs drive
the permuted ones. So each resample's statistic is divided by its mean under each graph's own
variance, after Janssen (1997), or each subject's.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from ..._typing import Array
from ..arrays import orthonormal, ratio, sums_by
from .design import Design

#: Given resamples of X, returns a row of factors for each: one, or one for each statistic.
Studentization: TypeAlias = Callable[[Array], Array]

_UNBALANCED = 2  # one group's weight over the other's; near 1, unequal variances cancel out
_FEW = 16  # graphs; their variances are too rough to be worth a factor short of that


def studentization(
    design: Design, weights: Array, shares: Array, noise: Array, squares: Array
) -> Studentization:
    """Return the function that gives each resample's factors for unequal variances.

    ``noise`` has the standardized residuals, and ``squares`` each statistic of a graph's.
    """
    lone = design.lone_graphs
    are_swapped = design.subjects is not None and design.likeness is not None
    # A level's only graph shows no variance, and pairs are exact.
    if lone.sum() >= design.contrasts.shape[1] or design.is_paired or are_swapped:
        return lambda columns: np.ones((columns.shape[1], 1))
    group = design.smaller_group
    if group is not None and (group.mean() == 0.5 or group.size < _FEW):
        w, r = weights, np.sqrt(weights) * noise
        return partial(_welch_if_unbalanced, w.sum(axis=1), np.hstack([w, r, w * w, w * r, r * r]))
    basis = orthonormal(design.basis * np.sqrt(shares)[:, None])
    if design.subjects is not None:
        return _sandwiches(design.contrasts, design.subjects, np.sqrt(shares), basis, noise)
    free = 1 - (basis**2).sum(axis=1, keepdims=True)
    variances = ratio(squares, free * (free > 1e-9))
    if lone.any():  # its residual is its effect, so it takes the others' variance
        variances[lone] = ratio(shares[~lone] @ variances[~lone], shares[~lone].sum())
    return partial(
        _mean_variances, np.sqrt(shares), basis, ratio(variances, shares @ variances, 1.0)
    )


def never_raised(observed: Array) -> Array:
    """Return the observed factors, but no less than 1.

    Influential graphs that look quiet are most often so by chance.
    """
    return np.asarray(np.maximum(observed, 1))


def orthonormalized(columns: Array, roots: Array, basis: Array) -> Array:
    """Return resamples of X, (columns, resamples, graphs), with orthonormal columns.

    Each is weighed by ``roots``, the basis is taken out, and Gram and Schmidt's method is applied.
    """
    columns = columns * roots
    whole = np.einsum("cvg,cvg->cv", columns, columns)[..., None]
    columns -= (columns @ basis) @ basis.T
    for i, column in enumerate(columns):
        for earlier in columns[:i]:
            column -= np.einsum("vg,vg->v", column, earlier)[:, None] * earlier
        left = np.einsum("vg,vg->v", column, column)[:, None]
        column *= np.sqrt(ratio(left > 1e-10 * whole[i], left))
    return np.asarray(columns)


def _mean_variances(roots: Array, basis: Array, variances: Array, columns: Array) -> Array:
    """Average the graphs' variances by their leverage on X."""
    columns = orthonormalized(columns, roots, basis)
    leverage = np.einsum("cvg,cvg->vg", columns, columns)
    return np.maximum(ratio(leverage @ variances, leverage.sum(axis=1, keepdims=True), 1.0), 1e-9)


def _sandwiches(
    tested: Array, subjects: Array, roots: Array, basis: Array, noise: Array
) -> Studentization:
    """Return the variance of a flipped X's score, from its subjects' own, over the observed one's.

    A flip alone leaves that as it is. Taking Z out of it again does not: it moves influence from
    some subjects to others, whose variance may differ. The squares are expanded, so that no
    resample needs a sum over subjects and items.
    """
    own, shared = (
        sums_by(subjects, columns[..., None] * noise[:, None])
        for columns in (tested * roots[:, None], basis)
    )
    mixed = np.transpose(
        [(scores[subjects] * noise).sum(axis=1) for scores in shared.transpose(1, 0, 2)]
    )
    gram, constant = np.einsum("spc,sqc->pq", shared, shared), (own**2).sum()

    def variances(columns: Array) -> Array:
        columns = columns * roots
        inside = columns @ basis
        changes = (inside * (inside @ gram - 2 * columns @ mixed)).sum(axis=(0, 2))
        lengths = np.einsum("cvg,cvg->v", columns, columns) - (inside**2).sum(axis=(0, 2))
        return ratio(constant + changes, lengths)[:, None]

    observed = variances(tested.T[:, None])
    return lambda columns: np.maximum(ratio(variances(columns), observed, 1.0), 1e-9)


def _welch_if_unbalanced(weights: Array, moments: Array, columns: Array) -> Array:
    """Return Welch's factor for the splits in which one group far outweighs the other, else 1.

    ``moments`` has, side by side, each graph's weights w, weighted residuals r, and their products.
    That is one rule for every split, whichever was observed, so their test stays exact. A split's
    own effect must not count as variance, since the others have no factor to match it.
    """
    factors = np.ones(columns.shape[1])
    weight_of_first = columns[0] @ weights
    lighter = np.minimum(weight_of_first, weights.sum() - weight_of_first)
    unbalanced = (1 + _UNBALANCED) * lighter < weights.sum()
    if not unbalanced.any():
        return factors[:, None]
    # From here on, arrays have the shape (groups, splits, items).
    group, item = 0, 2
    of_first = columns[0, unbalanced] @ moments
    by_group = np.array([of_first, moments.sum(axis=0) - of_first])
    weight, residual, ww, wr, rr = np.split(by_group, 5, axis=item)
    mean = ratio(residual, weight)
    # The variance between one group's graphs, over what their weights claim.
    variances = ratio(rr - 2 * mean * wr + mean**2 * ww, weight - ratio(ww, weight)).clip(min=0)
    is_compared = weight.min(axis=group) > 1e-10 * weight.sum(axis=group)
    shares = ratio(weight, weight.sum(axis=group)) * is_compared
    pooled = (shares * variances).sum(axis=(group, item))
    separate = (np.flip(shares, axis=group) * variances).sum(axis=(group, item))
    factors[unbalanced] = np.maximum(ratio(separate, pooled, 1.0), 1)
    return factors[:, None]
