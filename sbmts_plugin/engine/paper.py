"""The paper's Algorithm 2 and its chi-squared law. It matches blocks within each group."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np
from scipy.special import chdtrc

from .._typing import Array
from .alignment import matching
from .alignment.aligned import in_known_order
from .alignment.totals import Totals
from .arrays import ratio
from .block_pairs import BlockPairs
from .inference.local import LocalTest, benjamini_hochberg
from .inference.pvalues import Advance, Local, TestResult, over_all_k, sidak
from .inference.resampling import DEFAULT_PERMUTATIONS, Permutations, Splits
from .models.counts import CountModel
from .models.template import EdgeModel, Template, fit_aligned
from .two_groups import TwoGroups, pair_terms


@dataclass(frozen=True)
class _Matching:
    """Match within each sample to its first graph, then across the samples."""

    block_pairs: BlockPairs
    matcher: matching.Matcher
    in_first: Array
    leader_of: Array

    def match(self, source: Array, target: Array) -> Array:
        return matching.match_pairs(self.block_pairs, self.matcher, source, target)

    def run(self, values: Array) -> tuple[Array, Array, Array]:
        """Return the orders within the samples, the order across them, and the terms."""
        within = self.match(values[2], values[2][:, self.leader_of])
        within[:, self.leader_of] = np.arange(self.block_pairs.k)
        aligned = self.block_pairs.reorder(values, within)
        first, second = (aligned[:, :, each].sum(2) for each in (self.in_first, ~self.in_first))
        return within, *self.across(first, second)

    def across(self, first: Array, second: Array) -> tuple[Array, Array]:
        """Match the samples' mean matrices, given their summed pairs, edges and densities."""
        n1 = self.in_first.sum()
        orders = self.match(second[2] / (self.in_first.size - n1), first[2] / n1)
        (pairs1, edges1, _), (pairs2, edges2, _) = first, self.block_pairs.reorder(second, orders)
        pooled = ratio(edges1 + edges2, pairs1 + pairs2)
        # Pearson's statistic of each block pair's 2 x 2 table.
        return orders, ratio(pair_terms(pairs1, edges1, pairs2, edges2), pooled * (1 - pooled))


@dataclass(frozen=True)
class Algorithm2(TwoGroups):
    """Every resample repeats the matching."""

    null_model: EdgeModel
    _matching: _Matching
    _values: Array
    _orders_under: Callable[[int], Array]

    @classmethod
    def of(
        cls, totals: Totals, in_first: Array, leaders: Array, matcher: str, model: EdgeModel
    ) -> Self:
        """Align the graphs; ``leaders`` are the two that head the samples' lists."""
        leader_of = np.where(in_first, leaders[0], leaders[1])
        how = _Matching(totals.block_pairs, matching.MATCHERS[matcher], in_first, leader_of)
        values = _with_densities(totals.data)

        @lru_cache(max(2, 2**24 // totals.sizes.size))
        def orders_under(leader: int) -> Array:
            orders = how.match(values[2], values[2][leader])
            orders[leader] = np.arange(totals.block_pairs.k)
            return orders

        within, across, _ = how.run(values[:, None])
        orders = np.where(in_first[:, None], within[0], within[0][:, across[0]])
        alignment = in_known_order(totals, CountModel(spread=False, scaled=False), orders)
        return cls(alignment, in_first, model, how, values, orders_under)

    def null_template(self) -> Template:
        return fit_aligned(self.alignment.aligned.data[:, None], self.null_model)

    def permuted(self, splits: Splits) -> Array:
        sums = np.empty((2, 3, len(splits.leaders), self._values.shape[-1]))
        for sample, members in enumerate((splits.in_first, 1 - splits.in_first)):
            for leader in np.unique(splits.leaders[:, sample]):
                led = splits.leaders[:, sample] == leader
                aligned = self._matching.block_pairs.reorder(
                    self._values, self._orders_under(leader)
                )
                sums[sample][:, led] = members[led] @ aligned
        return self._matching.across(*sums)[1]

    def replicated(self, data: Array) -> Array:
        return self._matching.run(_with_densities(data))[2]


def by_permutation(
    at_each_k: Sequence[TwoGroups], count: int | None, rng: np.random.Generator, advance: Advance
) -> TestResult:
    in_first, terms = at_each_k[0].in_first, [each.observed() for each in at_each_k]
    plan = Permutations(
        in_first.size, int(in_first.sum()), count or DEFAULT_PERMUTATIONS, ordered=True
    )
    sums, local = [], LocalTest(np.hstack(terms), exact=plan.exact)
    for splits in plan.batches(rng, width=16 * terms[-1].size):
        resampled = [each.permuted(splits) for each in at_each_k]
        sums.append([each.sum(axis=1) for each in resampled])
        local.add(np.ascontiguousarray(np.hstack(resampled).T))
        advance(len(splits.leaders) / plan.count)
    evidence = over_all_k(
        np.array([each.sum() for each in terms]), np.hstack(sums), exact=plan.exact
    )
    start = sum(each.size for each in terms[: evidence.best])
    own = slice(start, start + terms[evidence.best].size)
    return replace(evidence, local={"blocks": local.result().take(own)})


def by_chi2(groups: TwoGroups) -> TestResult:
    terms, df = groups.observed(), max(groups.compared - groups.alignment.model.scaled, 0)
    pvalue = float(chdtrc(df, terms.sum())) if df else 1.0
    single = chdtrc(1, terms)
    adjusted = sidak(single, max(groups.compared, 1))
    local = {"blocks": Local(adjusted, benjamini_hochberg(single, terms > 0))}
    return TestResult(float(terms.sum()), pvalue, None, False, [pvalue], 0, local)


def _with_densities(data: Array) -> Array:
    return np.concatenate([data, matching.filled_densities(data)[None]])
