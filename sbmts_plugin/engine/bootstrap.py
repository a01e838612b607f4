"""The bootstrap, for two groups too small to permute. It aligns each replicate afresh."""

from collections.abc import Sequence

import numpy as np

from .._typing import Array
from .arrays import chunks, ratio
from .inference.pvalues import Advance, Evidence, Local, less_rounding, pvalues, strongest
from .inference.resampling import (
    DEFAULT_PERMUTATIONS,
    ENOUGH_FOR_PERMUTATION,
    Permutations,
    smallest_pvalue,
)
from .models.template import Template
from .paper import Algorithm2
from .two_groups import TwoGroups

DEFAULT_REPLICATES = 999


def by_bootstrap(
    at_each_k: Sequence[TwoGroups], count: int | None, rng: np.random.Generator, advance: Advance
) -> Evidence:
    """Return the p-values from counts that are redrawn from the pooled fit and aligned afresh.

    Counts drawn at one k say nothing of another k, so several k have no joint replicates. They
    are combined by Bonferroni's rule, and the statistic is that of the strongest k.
    """
    tests = len(at_each_k)
    count = count or DEFAULT_REPLICATES
    observed, nulls = np.empty(tests), np.empty((tests, count))
    by_k, by_pair = [], []
    for position, groups in enumerate(at_each_k):
        template = groups.null_template()
        pairs = groups.alignment.aligned.pairs
        largest = np.empty(count)
        # The draws get their correlation by rank, which needs a few dozen in a batch.
        for part in chunks(count, pairs.size, max(2**16, 50 * pairs.size)):
            edges = draw_edges(template, pairs, part.stop - part.start, rng)
            resampled = groups.replicated(np.array([np.broadcast_to(pairs, edges.shape), edges]))
            nulls[position, part], largest[part] = resampled.sum(axis=1), resampled.max(axis=1)
            advance(len(edges) / (count * tests))
        terms = groups.observed()
        observed[position] = terms.sum()
        splits = _few_splits(groups, rng)
        overall, each_pair = 0.0, np.zeros(terms.size)
        if splits is not None:
            overall, each_pair = _permutation_floors(terms, splits, _floor(groups))
            stretch = _stretch(nulls[position], splits, groups)
            nulls[position] *= stretch
            largest *= stretch
        by_k.append(max(float(pvalues(terms.sum(), nulls[position], exact=False)), overall))
        adjusted = np.maximum(pvalues(terms, largest, exact=False), each_pair)
        by_pair.append(np.minimum(tests * adjusted, 1))
    best = strongest(by_k, observed, nulls)
    pvalue = min(tests * by_k[best], 1.0)
    # A p-value that holds the family-wise error holds the false discovery rate too.
    local = {"blocks": Local(by_pair[best], by_pair[best])}
    return Evidence(float(observed[best]), pvalue, nulls[best], False, by_k, best, local)


def _floor(groups: TwoGroups) -> float:
    return smallest_pvalue(int(groups.in_first.sum()), int((~groups.in_first).sum()))


def _few_splits(groups: TwoGroups, rng: np.random.Generator) -> Array | None:
    """Return the terms of every split of the graphs, where these are too few to permute."""
    n, n1 = groups.in_first.size, int(groups.in_first.sum())
    # Algorithm 2's statistic varies with each list's first graph, so its splits do not compare.
    if n == 2 or _floor(groups) <= ENOUGH_FOR_PERMUTATION or isinstance(groups, Algorithm2):
        return None
    batches = Permutations(n, n1, DEFAULT_PERMUTATIONS).batches(rng)
    return np.concatenate([groups.permuted(splits) for splits in batches])


def _stretch(null: Array, splits: Array, groups: TwoGroups) -> float:
    """Return the factor that gives the replicates' statistics the mean of the splits'.

    A spread fitted to a few graphs is rough. The mean over the splits needs no model, so the
    replicates supply only the shape of the law.
    """
    # Without a fitted spread there is only binomial noise, which is the least there can be.
    if not groups.alignment.template.rho.any():
        return 1.0
    factor = float(ratio(splits.sum(axis=1).mean(), null.mean(), 1.0))
    # A lone graph's statistic crowds against its upper bound, which must not be lowered.
    lone = min(groups.in_first.sum(), (~groups.in_first).sum()) == 1
    return max(factor, 1.0) if lone else factor


def _permutation_floors(terms: Array, splits: Array, floor: float) -> tuple[float, Array]:
    """Return lower bounds for the bootstrap's p-values: overall, and for each block pair.

    The bootstrap is there to go below the least p-value that permutation can reach. It may do so
    only if no other split of the same graphs looks more different, whatever its model says.
    """
    beaten = terms.sum() < less_rounding(splits.sum(axis=1).max())
    overall = floor if beaten else 0.0
    return overall, floor * (terms < less_rounding(splits.max()))


def draw_edges(template: Template, pairs: Array, count: int, rng: np.random.Generator) -> Array:
    """Return ``count`` sets of beta-binomial counts, shape (count, graphs, block pairs)."""
    mean = np.clip(template.scale * template.density, 0, 1)
    mean, rho = (
        np.broadcast_to(values, (count, *pairs.shape)).copy() for values in (mean, template.rho)
    )
    varies = (rho > 0) & (mean > 0) & (mean < 1)
    concentration = 1 / rho[varies] - 1
    mean[varies] = rng.beta(mean[varies] * concentration, (1 - mean[varies]) * concentration)
    edges = np.asarray(rng.binomial(pairs.astype(np.int64), mean), dtype=float)
    return _correlate(edges, template, rng) if template.rho.any() else edges


def _correlate(edges: Array, template: Template, rng: np.random.Generator) -> Array:
    """Make a graph's block pairs rise and fall together as they do in the data.

    A real graph that is dense in one block pair tends to be dense in the others. With independent
    block pairs the null distribution is too narrow, and false alarms on real samples double.
    Following Iman and Conover, each count keeps its law, and is dealt to the replicates in the
    order of a correlated normal variable.
    """
    count, graphs, _ = edges.shape
    standard = ratio(template.residuals[0], np.sqrt(template.weights[0]))
    lengths = np.linalg.norm(standard, axis=0)
    loadings = ratio(standard, lengths)
    used = np.count_nonzero(lengths)
    if used < 2:
        return edges
    if graphs > used:  # the same correlations from fewer rows
        loadings = np.asarray(np.linalg.qr(loadings, mode="r"))
    mean_square = (((loadings @ loadings.T) ** 2).sum() - used) / (used * (used - 1))
    # A few graphs show correlations by chance too. Removing all that chance would explain leaves
    # too many false alarms, and removing none costs power, so remove half.
    chance = 1 / (graphs - 1)
    real = np.sqrt(max(mean_square - chance, 0) / ((1 - chance) * max(mean_square, chance)))
    share = min((1 + real) / 2, 1.0)
    latent = np.sqrt(share) * rng.standard_normal((count, graphs, len(loadings))) @ loadings
    latent += np.sqrt(1 - share + 1e-9) * rng.standard_normal(edges.shape)
    dealt = np.empty_like(edges)
    np.put_along_axis(dealt, latent.argsort(axis=0), np.sort(edges, axis=0), axis=0)
    return dealt
