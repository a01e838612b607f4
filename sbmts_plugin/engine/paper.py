"""The paper's Algorithm 2 and its chi-squared law. Comments number the steps as the paper does.

A k x k matrix is held as a vector over the pairs of blocks, and a permutation matrix P as an order
of the blocks, so that ``block_pairs.reorder(B, P)`` is P B P'. Algorithm 1 is `matching.spectral`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from scipy.special import chdtrc

from .._typing import Array
from .alignment import matching
from .alignment.aligned import in_known_order
from .alignment.totals import Totals
from .arrays import ratio
from .block_pairs import BlockPairs
from .inference.local import LocalTest, benjamini_hochberg
from .inference.pvalues import Advance, Evidence, Local, over_all_k, sidak
from .inference.resampling import DEFAULT_PERMUTATIONS, Permutations, Splits
from .models.counts import CountModel
from .models.template import EdgeModel, Template, fit_aligned
from .two_groups import TwoGroups, is_compared


class Counts(NamedTuple):
    """The last axis of each array is the pairs of blocks. Any others are problems and graphs."""

    m: Array  # pairs of nodes
    S: Array  # edges
    B: Array  # densities

    @classmethod
    def of(cls, data: Array) -> Self:
        """Step 4. Steps 2 and 3, which give m and S, are done as each graph is fitted."""
        m, S = data
        return cls(m, S, matching.filled_densities(data))


class Outcome(NamedTuple):
    """Each array has a row for each problem: the data, or one of many resamples."""

    P: Array  # brings the second sample's blocks to the first's
    terms: Array  # of the statistic T, one for each pair of blocks


@dataclass(frozen=True)
class _Steps:
    block_pairs: BlockPairs
    matcher: matching.Matcher
    in_first: Array  # marks the graphs of sample 1
    leader_of: Array  # for each graph, the first of its sample

    def match(self, source: Array, target: Array) -> Array:
        """The paper's Match(source -> target)."""
        return matching.match_pairs(self.block_pairs, self.matcher, source, target)

    def reordered(self, counts: Counts, P: Array) -> Counts:
        return Counts(*self.block_pairs.reorder(np.array(counts), P))

    def within_samples(self, graphs: Counts) -> tuple[Array, Outcome]:
        """Run the algorithm on (problems, graphs, block pairs). Also return each graph's P_rt."""
        # Step 5: match each graph to the first of its sample.
        P_rt = self.match(graphs.B, graphs.B[:, self.leader_of])
        P_rt[:, self.leader_of] = np.arange(self.block_pairs.k)
        aligned = np.array(self.reordered(graphs, P_rt))
        # Step 9, and the sum of step 7: add up each sample.
        first = Counts(*aligned[:, :, self.in_first].sum(axis=2))
        second = Counts(*aligned[:, :, ~self.in_first].sum(axis=2))
        return P_rt, self.across_samples(first, second)

    def across_samples(self, first: Counts, second: Counts) -> Outcome:
        """Go on from each sample's sums over its aligned graphs."""
        # Steps 7 and 8: match the samples' mean matrices.
        N_1 = self.in_first.sum()
        N_2 = self.in_first.size - N_1
        P = self.match(second.B / N_2, first.B / N_1)
        # Step 10: bring the second sample's sums into that order.
        second = self.reordered(second, P)
        # Step 11: the pooled densities, and their variance.
        B = ratio(first.S + second.S, first.m + second.m)
        sigma_squared = B * (1 - B)
        # Step 12: each sample's densities, where both have pairs of nodes.
        both = is_compared(first.m, second.m)
        B_1, B_2 = ratio(first.S, first.m * both), ratio(second.S, second.m * both)
        # Step 13: the terms of T, where h is the harmonic mean of the numbers of pairs.
        h = 2 * ratio(first.m * second.m, first.m + second.m)
        return Outcome(P, ratio(h * (B_1 - B_2) ** 2, 2 * sigma_squared))


@dataclass(frozen=True)
class Algorithm2(TwoGroups):
    """The algorithm on the data, and on resamples. Every resample repeats the matching."""

    null_model: EdgeModel
    _steps: _Steps
    _graphs: Counts
    _terms: Array
    _orders_under: Callable[[int], Array]  # every graph's P_rt, if this one were the first

    @classmethod
    def of(
        cls, totals: Totals, in_first: Array, leaders: Array, matcher: str, model: EdgeModel
    ) -> Self:
        """Run the algorithm; ``leaders`` are the two graphs that head the samples' lists."""
        leader_of = np.where(in_first, leaders[0], leaders[1])
        steps = _Steps(totals.block_pairs, matching.MATCHERS[matcher], in_first, leader_of)
        graphs = Counts.of(totals.data)

        @lru_cache(max(2, 2**24 // totals.sizes.size))
        def orders_under(leader: int) -> Array:
            orders = steps.match(graphs.B, graphs.B[leader])
            orders[leader] = np.arange(totals.block_pairs.k)
            return orders

        (P_rt,), ((P,), (terms,)) = steps.within_samples(Counts.of(totals.data[:, None]))
        orders = np.where(in_first[:, None], P_rt, P_rt[:, P])
        alignment = in_known_order(totals, CountModel(spread=False, scaled=False), orders)
        return cls(alignment, in_first, model, steps, graphs, terms, orders_under)

    def observed(self) -> Array:
        return self._terms

    def null_template(self) -> Template:
        return fit_aligned(self.alignment.aligned.data[:, None], self.null_model)

    def permuted(self, splits: Splits) -> Array:
        sums = np.empty((2, 3, len(splits.leaders), self._terms.size))
        for sample, members in enumerate((splits.in_first, 1 - splits.in_first)):
            for leader in np.unique(splits.leaders[:, sample]):
                led = splits.leaders[:, sample] == leader
                aligned = self._steps.reordered(self._graphs, self._orders_under(leader))
                sums[sample][:, led] = members[led] @ np.array(aligned)
        return self._steps.across_samples(Counts(*sums[0]), Counts(*sums[1])).terms

    def replicated(self, data: Array) -> Array:
        return self._steps.within_samples(Counts.of(data))[1].terms


def by_permutation(
    at_each_k: Sequence[TwoGroups], count: int | None, rng: np.random.Generator, advance: Advance
) -> Evidence:
    """Return the evidence from comparing T with its value under other splits of the graphs."""
    in_first = at_each_k[0].in_first
    terms = [groups.observed() for groups in at_each_k]
    plan = Permutations(
        in_first.size, int(in_first.sum()), count or DEFAULT_PERMUTATIONS, ordered=True
    )
    local = LocalTest(np.hstack(terms), exact=plan.exact)
    sums = []
    for splits in plan.batches(rng, width=16 * terms[-1].size):
        resampled = [groups.permuted(splits) for groups in at_each_k]
        sums.append([at_k.sum(axis=1) for at_k in resampled])
        local.add(np.ascontiguousarray(np.hstack(resampled).T))
        advance(len(splits.leaders) / plan.count)
    T = np.array([at_k.sum() for at_k in terms])
    evidence = over_all_k(T, np.hstack(sums), exact=plan.exact)
    start = sum(at_k.size for at_k in terms[: evidence.best])
    own = slice(start, start + terms[evidence.best].size)
    return replace(evidence, local={"blocks": local.result().take(own)})


def by_chi2(groups: TwoGroups) -> Evidence:
    """Return the evidence from comparing T with its chi-squared law."""
    terms = groups.observed()
    T = float(terms.sum())
    df = max(groups.compared - groups.alignment.model.scaled, 0)
    pvalue = float(chdtrc(df, T)) if df else 1.0
    single = chdtrc(1, terms)
    adjusted = sidak(single, max(groups.compared, 1))
    local = {"blocks": Local(adjusted, benjamini_hochberg(single, terms > 0))}
    return Evidence(T, pvalue, None, False, [pvalue], 0, local)
