"""One graph against one, by a jackknife over nodes that detects the blocks again.

The bootstrap keeps each graph's labels and assumes independent edges. Here the variance of a
graph's B comes from random subgraphs, so it includes the detector's own variation, and hubs.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.special import fdtrc

from .._typing import Array
from .alignment import matching
from .arrays import ratio
from .block_pairs import BlockPairs, all_orders
from .fit import BlockFit, block_pairs_of, side_sizes
from .inference.pvalues import Evidence, Local, sidak

KEPT_SHARE = 0.7  # of a graph's nodes, in each subgraph
_FEWEST_SUBGRAPHS = 30
_SUBGRAPHS_A_BLOCK_PAIR = 4  # with fewer, the covariance's small eigenvalues are far too small


def subgraph_count(block_pairs: BlockPairs, *, are_cheap: bool) -> int:
    """Return how many subgraphs to draw from each graph.

    With more subgraphs the p-value depends less on the seed.
    """
    fewest = _FEWEST_SUBGRAPHS * (2 if are_cheap else 1)
    return max(fewest, _SUBGRAPHS_A_BLOCK_PAIR * block_pairs.count)


@dataclass(frozen=True)
class GraphEstimate:
    """One graph's value in each block pair, NaN where it has no pairs, and their covariance."""

    block_pairs: BlockPairs
    values: Array
    covariance: Array
    pairs: Array
    variances: Array  # of a single pair of nodes
    subgraphs: int
    free_nodes: int  # the degrees of freedom of the covariance

    @classmethod
    def of(cls, fit: BlockFit, subgraphs: Sequence[BlockFit]) -> Self:
        """Return the estimate from a graph's fit and those of its subgraphs.

        The subgraphs' blocks must be in the order of the whole graph's.
        """
        block_pairs = block_pairs_of(fit)
        values = block_pairs.from_matrix(fit.connectivity)
        errors = _standard_errors(fit)
        parts = block_pairs.from_matrix(np.array(list(map(_filled, subgraphs))))
        scores = ratio(parts - parts.mean(axis=0), errors)
        # The smaller side's nodes vary most, and of so few, the share that is kept is rounded much.
        side = side_sizes(fit).argmin()
        nodes, kept = side_sizes(fit)[side], side_sizes(subgraphs[0])[side]
        share = kept / nodes if 0 < kept < nodes else KEPT_SHARE
        covariance = scores.T @ scores / (len(parts) - 1) * share / (1 - share)
        # A pair is kept only with both of its nodes, so its noise was counted 1 + 1 / f times.
        eigenvalues, vectors = np.linalg.eigh(covariance)
        covariance = (vectors * np.maximum(eigenvalues - 1 / share, 1)) @ vectors.T
        covariance *= np.outer(errors, errors)
        pairs = block_pairs.pair_counts(fit.sizes)
        variances = errors**2 * pairs
        free = max(int(nodes) - fit.k, 1)
        return cls(block_pairs, values, covariance, pairs, variances, len(parts), free)

    def reordered(self, order: Array) -> Self:
        """Return the estimate under a block order of shape (blocks,)."""
        sources = self.block_pairs.sources(order)
        covariance = self.covariance[np.ix_(sources, sources)]
        values, pairs, variances = (
            array[sources] for array in (self.values, self.pairs, self.variances)
        )
        return replace(self, values=values, covariance=covariance, pairs=pairs, variances=variances)

    def beside(self, other: Self, unit: float) -> Array:
        """Return the covariance, with no less noise than the two graphs' pairs show together.

        A small graph that lacks the tail of skewed weights has a low mean and a low variance at
        once. ``unit`` brings the other graph's weights to the scale of this one's.
        """
        pooled = self.pairs * self.variances + other.pairs * other.variances * unit**2
        lacking = ratio(pooled, self.pairs + other.pairs) - self.variances
        return np.asarray(self.covariance + np.diag(ratio(lacking.clip(min=0), self.pairs)))


def _standard_errors(fit: BlockFit) -> Array:
    """Return those under independent pairs. One more pair, unlike the rest, keeps them above 0."""
    block_pairs = block_pairs_of(fit)
    pairs = block_pairs.pair_counts(fit.sizes)
    if fit.weight_scatter is None:
        smoothed = (block_pairs.from_matrix(fit.edge_counts) + 1) / (pairs + 2)
        return np.sqrt(ratio(smoothed * (1 - smoothed), pairs))
    scatter = block_pairs.from_matrix(fit.weight_scatter)
    means = np.nan_to_num(block_pairs.from_matrix(fit.connectivity))
    mean = ratio(means @ pairs, pairs.sum())
    variance = ratio(scatter.sum() + (means - mean) ** 2 @ pairs, pairs.sum())
    return np.sqrt(ratio(scatter + (variance or 1e-12 * mean**2), pairs**2.0))


def _filled(fit: BlockFit) -> Array:
    """A block that a subgraph lacks could be any set of its nodes, so it gets the overall mean."""
    mean = ratio(np.nansum(fit.connectivity * fit.pair_counts), fit.pair_counts.sum())
    return np.nan_to_num(fit.connectivity, nan=float(mean))


class Match(NamedTuple):
    """The comparison of two graphs under one order of the second's blocks."""

    order: Array
    statistic: float
    df: int
    scale: float  # of the first graph over the second's
    terms: Array  # of each block pair on its own
    free_nodes: int  # of both graphs

    @property
    def pvalue(self) -> float:
        """The variances come from the nodes, which may be few, so the law is F."""
        return float(fdtrc(self.df, self.free_nodes, self.statistic / self.df)) if self.df else 1.0


def closest_match(
    first: GraphEstimate, second: GraphEstimate, order: Array | None, scaled: bool
) -> Match:
    """Return the comparison of two graphs under a block order.

    Without a known order, take the one under which the graphs differ least.
    """
    block_pairs = first.block_pairs

    def best(orders: Sequence[Array]) -> Match:
        matches = [_match(first, second, candidate, scaled) for candidate in orders]
        # An order that pairs full blocks with empty ones would leave nothing to compare.
        return min(matches, key=lambda match: (-match.df, match.statistic))

    if order is not None:
        return best([order])
    if block_pairs.is_enumerable:
        return best(list(all_orders(block_pairs)[0]))
    source, target = (np.nan_to_num(estimate.values)[None] for estimate in (second, first))
    order = matching.match_pairs(block_pairs, matching.search, source, target)[0]
    while (found := best([order, *_swaps(order, block_pairs)])).order is not order:
        order = found.order
    return found


def _swaps(order: Array, block_pairs: BlockPairs) -> list[Array]:
    pairs = block_pairs.kind.swaps(block_pairs.k)
    return [np.where(order == a, b, np.where(order == b, a, order)) for a, b in pairs]


def _match(first: GraphEstimate, second: GraphEstimate, order: Array, scaled: bool) -> Match:
    second = second.reordered(order)
    variances = first.covariance.diagonal() + second.covariance.diagonal()
    used = ~np.isnan(first.values + second.values) & (variances > 0)
    a, b = first.values[used], second.values[used]
    free_nodes = first.free_nodes + second.free_nodes
    if scaled and not (a.any() and b.any()):
        return Match(order, 0.0, 0, 1.0, np.zeros(used.size), free_nodes)
    unit = float(a.sum() / b.sum()) if scaled else 1.0
    covariances = first.beside(second, unit), second.beside(first, 1 / unit)
    of_a, of_b = (covariance[np.ix_(used, used)] for covariance in covariances)

    def squared_distance(scale: float) -> float:
        gap = a - scale * b
        return float(gap @ np.linalg.solve(of_a + scale**2 * of_b, gap))

    scale = 1.0
    if scaled:
        from scipy.optimize import minimize_scalar

        bounds = np.log(unit) - 3, np.log(unit) + 3
        scale = np.exp(minimize_scalar(lambda x: squared_distance(np.exp(x)), bounds=bounds).x)
    terms = np.zeros(used.size)
    terms[used] = ratio((a - scale * b) ** 2, (of_a + scale**2 * of_b).diagonal())
    df = int(used.sum())
    if scaled:  # the fitted scale takes one
        df = max(df - 1, 0)
    return Match(order, squared_distance(scale), df, scale, terms, free_nodes)


def by_jackknife(at_each_k: Sequence[Match]) -> Evidence:
    """Return the p-values of the comparisons at each k.

    Several k are combined by Bonferroni's rule, and the statistic is that of the strongest.
    """
    by_k = [match.pvalue for match in at_each_k]
    tests = len(at_each_k)
    best = int(np.lexsort(([-match.statistic for match in at_each_k], by_k))[0])
    match = at_each_k[best]
    alone = fdtrc(1, match.free_nodes, match.terms)
    adjusted = np.minimum(tests * sidak(alone, max(match.df, 1)), 1)
    local = {"blocks": Local(adjusted, adjusted)}
    return Evidence(match.statistic, min(tests * by_k[best], 1.0), None, False, by_k, best, local)
