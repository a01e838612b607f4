"""The tests beside the default: the bootstrap, the jackknife, and the paper's Algorithm 2.

Each compares the blocks of two independent samples, and nothing else.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..aspects.blocks import BlockAspect, block_names
from ..engine import bootstrap, jackknife, paper
from ..engine.alignment.aligned import in_known_order
from ..engine.arrays import ratio
from ..engine.inference.design import Design
from ..engine.inference.pvalues import Advance, Evidence, Local, over_subsamples
from ..engine.model_check import Contradiction, contradictions
from ..engine.study import Blocks, SortedFits
from ..engine.table import Table
from ..engine.two_groups import TwoGroups
from ..planning.plan import Plan
from .settling import Comparison


class _Tested(NamedTuple):
    """One subsample's evidence, and its blocks at the strongest k."""

    evidence: Evidence
    shown: Blocks
    table: Table
    contradictions: Sequence[Contradiction] = ()


def compare_by_model(
    comparison: Comparison, design: Design, rng: np.random.Generator, advance: Advance
) -> tuple[Evidence, BlockAspect]:
    """Return the evidence, and the blocks at the strongest k."""
    subsamples, plan = comparison.subsamples, comparison.plan
    test = _TESTS[plan.method]
    first, *others = (
        test(subsample, design, plan, rng, lambda share: advance(share / len(subsamples)))
        for subsample in subsamples
    )
    evidence = over_subsamples([tested.evidence for tested in (first, *others)], shared=1)
    best, names = evidence.best, [block_names(fits, plan) for fits in subsamples[0].fits]
    blocks = BlockAspect(
        {best: first.shown}, [{best: first.table}], names, plan.combine, first.contradictions
    )
    return replace(evidence, by_aspect={blocks.name: evidence}), blocks


def _by_jackknife(
    study: SortedFits, design: Design, plan: Plan, rng: np.random.Generator, advance: Advance
) -> _Tested:
    matches, matched = [], []
    for (first, second), orders in zip(study.estimates, study.block_orders, strict=True):
        first, second = first.reordered(orders[0]), second.reordered(orders[1])
        known = np.arange(orders.shape[1]) if study.shared else None
        matches.append(jackknife.closest_match(first, second, known, plan.density_adjustment))
        matched.append((first, second.reordered(matches[-1].order)))
    evidence = jackknife.by_jackknife(matches)
    match, estimates = matches[evidence.best], matched[evidence.best]
    orders = np.array([np.arange(match.order.size), match.order])[study.graph_order]
    alignment = in_known_order(study.totals[evidence.best], plan.model(study.fits[0]), orders)
    blocks, arrange = study.show(evidence.best, alignment)
    scales = np.array([[match.scale], [1]]) * 2 / (match.scale + 1)
    values = arrange(np.array([estimate.values for estimate in estimates])) / scales
    variances = (
        arrange(np.array([estimate.covariance.diagonal() for estimate in estimates])) / scales**2
    )
    table = Table(np.nan_to_num(values), ratio(1.0 * ~np.isnan(values), variances))
    local = evidence.local["blocks"].take(arrange(np.arange(match.terms.size)))
    return _Tested(replace(evidence, local={"blocks": local}), replace(blocks, table=table), table)


def _by_model(
    calibrate: Callable[..., Evidence],
    study: SortedFits,
    design: Design,
    plan: Plan,
    rng: np.random.Generator,
    advance: Advance,
) -> _Tested:
    """Run the bootstrap or the paper's Algorithm 2, which align every resample afresh."""
    model, n1 = plan.model(study.fits[0]), int(design.tested.sum())
    in_first, leaders = study.graph_order < n1, np.argsort(study.graph_order)[[0, n1]]
    groups: Sequence[TwoGroups] = (
        [paper.Algorithm2.of(x, in_first, leaders, plan.matching, model) for x in study.totals]
        if plan.follows_the_paper
        else [TwoGroups(x, in_first) for x in study.align(model, rng, design.precision)]
    )
    evidence = calibrate(groups, plan.n_resamples, rng, advance)
    best, local = groups[evidence.best], evidence.local["blocks"]
    shown = best.alignment
    if not plan.follows_the_paper:
        shown = study.realigned(shown, rng, design.precision)
    if shown is not best.alignment:
        again = calibrate([TwoGroups(shown, in_first)], plan.n_resamples, rng, lambda _: None)
        adjusted = np.minimum(len(groups) * again.local["blocks"].adjusted, 1)
        local = Local(adjusted, adjusted)
    blocks, arrange = study.show(evidence.best, shown)
    fits = [study.fits[evidence.best][graph] for graph in study.graph_order]
    assumes_independence = plan.method != "permutation" and not model.spread
    return _Tested(
        replace(evidence, local={"blocks": local.take(arrange(np.arange(local.adjusted.size)))}),
        blocks,
        study.as_tested(best.alignment),
        contradictions(fits, best) if assumes_independence else [],
    )


_TESTS: dict[str, Callable[..., _Tested]] = {
    "jackknife": _by_jackknife,
    "bootstrap": partial(_by_model, bootstrap.by_bootstrap),
    "permutation": partial(_by_model, paper.by_permutation),  # under Algorithm 2
    "chi2": partial(_by_model, lambda groups, *_: paper.by_chi2(groups[0])),
}
