"""From alignments to p-values: by permutation, by bootstrap, or by the chi-squared law."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.special import chdtrc

from .._typing import Array
from .alignment import Alignment, Pairwise
from .arrays import chunks, ratio
from .imbalance import welch_factors
from .replicates import draw_edges
from .resampling import (
    DEFAULT_PERMUTATIONS,
    ENOUGH_FOR_PERMUTATION,
    Permutations,
    Splits,
    fisher,
    less_rounding,
    pvalues,
    smallest_pvalue,
)
from .statistic import is_compared

#: Told, after each batch, the share of all the resampling that it was.
Advance: TypeAlias = Callable[[float], object]


@dataclass(frozen=True)
class Calibration:
    """A test over one or more k, with an entry for each k in the lists."""

    statistic: float
    pvalue: float
    null: Array | None
    exact: bool
    pvalue_by_k: list[float]
    cell_pvalues: list[Array]  # adjusted for every cell at every k
    best: int  # the position of the k with the strongest evidence


def degrees_of_freedom(alignment: Alignment) -> int:
    """Count the cells that enter the statistic, less one for a fitted overall density."""
    weights, in_first = alignment.template.weights[0], alignment.in_first
    compared = is_compared(weights[in_first].sum(axis=0), weights[~in_first].sum(axis=0))
    return max(int(compared.sum()) - alignment.model.scaled, 0)


def by_permutation(
    alignments: Sequence[Alignment], plan: Permutations, rng: np.random.Generator, advance: Advance
) -> Calibration:
    terms = [alignment.observed() for alignment in alignments]
    nulls, largest = np.empty((len(terms), plan.count)), np.zeros(plan.count)
    done = 0
    for splits in plan.batches(rng, width=16 * terms[-1].size):
        part = slice(done, done + len(splits.leaders))
        for null, alignment in zip(nulls, alignments, strict=True):
            resampled = _permuted(alignment, splits)
            null[part] = resampled.sum(axis=1)
            largest[part] = np.maximum(largest[part], resampled.max(axis=1))
        advance((part.stop - done) / plan.count)
        done = part.stop

    observed, exact = np.array([each.sum() for each in terms]), plan.exact
    by_k = [float(pvalues(*pair, exact=exact)) for pair in zip(observed, nulls, strict=True)]
    several = len(terms) > 1
    statistic, null = fisher(observed, nulls, exact=exact) if several else (observed[0], nulls[0])
    pvalue = float(pvalues(np.asarray(statistic), null, exact=exact))
    by_cell = [pvalues(each, largest, exact=exact) for each in terms]
    best = _strongest(by_k, observed, nulls)
    return Calibration(float(statistic), pvalue, null, exact, by_k, by_cell, best)


def _permuted(alignment: Alignment, splits: Splits) -> Array:
    """Return the splits' terms, on the scale of the observed ones."""
    terms = alignment.permuted(splits)
    if isinstance(alignment, Pairwise):  # each split has its own matching, and no common weights
        return terms
    factors = welch_factors(alignment.template, np.vstack([alignment.in_first, splits.in_first]))
    return terms * ratio(factors[0], factors[1:], 1.0)[:, None]


def by_bootstrap(
    alignments: Sequence[Alignment], count: int, rng: np.random.Generator, advance: Advance
) -> Calibration:
    """Redraw every graph's counts from the pooled fit, and align each replicate afresh.

    Counts drawn at one k say nothing of another k, so several k have no joint replicates. They
    are combined by Bonferroni's rule, and the statistic is that of the strongest k.
    """
    tests = len(alignments)
    observed, nulls = np.empty(tests), np.empty((tests, count))
    by_k, by_cell = [], []
    for position, alignment in enumerate(alignments):
        template, pairs = alignment.null_template(), alignment.aligned.pairs
        largest = np.empty(count)
        # The draws get their correlation by rank, which needs a few dozen in a batch.
        for part in chunks(count, pairs.size, max(2**16, 50 * pairs.size)):
            edges = draw_edges(template, pairs, part.stop - part.start, rng)
            resampled = alignment.replicated(edges, np.broadcast_to(pairs, edges.shape) * 1.0)
            nulls[position, part], largest[part] = resampled.sum(axis=1), resampled.max(axis=1)
            advance(len(edges) / (count * tests))
        terms = alignment.observed()
        observed[position] = terms.sum()
        splits = _few_splits(alignment, rng)
        overall, each_cell = 0.0, np.zeros(terms.size)
        if splits is not None:
            overall, each_cell = _permutation_floors(terms, splits, _floor(alignment))
            stretch = _stretch(nulls[position], splits, alignment)
            nulls[position] *= stretch
            largest *= stretch
        by_k.append(max(float(pvalues(terms.sum(), nulls[position], exact=False)), overall))
        adjusted = np.maximum(pvalues(terms, largest, exact=False), each_cell)
        by_cell.append(np.minimum(tests * adjusted, 1))
    best = _strongest(by_k, observed, nulls)
    pvalue = min(tests * by_k[best], 1.0)
    return Calibration(float(observed[best]), pvalue, nulls[best], False, by_k, by_cell, best)


def _floor(alignment: Alignment) -> float:
    return smallest_pvalue(int(alignment.in_first.sum()), int((~alignment.in_first).sum()))


def _few_splits(alignment: Alignment, rng: np.random.Generator) -> Array | None:
    """Return the terms of every split of the graphs, where these are too few to permute."""
    n, n1 = alignment.in_first.size, int(alignment.in_first.sum())
    # Algorithm 2's statistic varies with each list's first graph, so its splits do not compare.
    if n == 2 or _floor(alignment) <= ENOUGH_FOR_PERMUTATION or isinstance(alignment, Pairwise):
        return None
    batches = Permutations(n, n1, DEFAULT_PERMUTATIONS).batches(rng)
    return np.concatenate([alignment.permuted(each) for each in batches])


def _stretch(null: Array, splits: Array, alignment: Alignment) -> float:
    """Return the factor that gives the replicates' statistics the mean of the splits'.

    A spread fitted to a few graphs is rough. The mean over the splits needs no model, so the
    replicates supply only the shape of the law.
    """
    if not alignment.template.rho.any():  # nothing was fitted, and binomial noise is the least
        return 1.0
    factor = float(ratio(splits.sum(axis=1).mean(), null.mean(), 1.0))
    # A lone graph's statistic crowds against its upper bound, which must not be lowered.
    lone = min(alignment.in_first.sum(), (~alignment.in_first).sum()) == 1
    return max(factor, 1.0) if lone else factor


def _permutation_floors(terms: Array, splits: Array, floor: float) -> tuple[float, Array]:
    """Return lower bounds for the bootstrap's p-values: overall, and for each cell.

    The bootstrap is there to go below the least p-value that permutation can reach. It may do so
    only if no other split of the same graphs looks more different, whatever its model says.
    """
    beaten = terms.sum() < less_rounding(splits.sum(axis=1).max())
    return floor * float(beaten), floor * (terms < less_rounding(splits.max()))


def by_chi2(alignment: Alignment) -> Calibration:
    terms, df = alignment.observed(), degrees_of_freedom(alignment)
    pvalue = float(chdtrc(df, terms.sum())) if df else 1.0
    # Sidak's rule is the law of the largest of independent terms.
    family = max(df + alignment.model.scaled, 1)
    single = np.minimum(chdtrc(1, terms), np.nextafter(1, 0))
    by_cell = np.where(terms > 0, -np.expm1(family * np.log1p(-single)), 1.0)
    return Calibration(float(terms.sum()), pvalue, None, False, [pvalue], [by_cell], 0)


def _strongest(by_k: Sequence[float], observed: Array, nulls: Array) -> int:
    """Pick the smallest p-value; where several are at the floor, the furthest from its null."""
    distance = (observed - nulls.mean(axis=1)) / (nulls.std(axis=1) + 1e-12)
    return int(np.lexsort((-distance, by_k))[0])
