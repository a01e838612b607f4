"""The default test: align all graphs once, blind to their groups, and then permute the groups."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from .._typing import Array
from ..aspects.base import Aspect, Units
from ..aspects.blocks import BlockAspect, block_names
from ..engine.fit import chosen_counts
from ..engine.inference.design import Design
from ..engine.inference.permutation import by_permutation
from ..engine.inference.pvalues import (
    Advance,
    Evidence,
    over_all_aspects,
    over_detectors,
    over_subsamples,
)
from ..engine.inference.resampling import DEFAULT_PERMUTATIONS
from ..engine.table import Table
from ..planning.plan import Plan
from .settling import Comparison


@dataclass(frozen=True)
class AlignedGraphs:
    """Every aspect's tables, with a row for each graph. They serve the test of any term."""

    aspects: Mapping[str, Aspect]  # the blocks too, where they are only described
    graph_order: Array
    plan: Plan
    rng: np.random.Generator  # as alignment left it; every test starts from here
    cut: Array | None = None  # the share of each graph's pairs that a subsample lacks
    other_detectors: Sequence["AlignedGraphs"] = ()  # see `Comparison`

    @property
    def blocks(self) -> BlockAspect:
        return cast(BlockAspect, self.aspects[BlockAspect.name])

    @property
    def other_aspects(self) -> dict[str, Aspect]:
        return {name: x for name, x in self.aspects.items() if name != BlockAspect.name}


def align(comparison: Comparison, precision: float, rng: np.random.Generator) -> AlignedGraphs:
    """Return the graphs with their blocks aligned to one template, at each k.

    The alignment never sees the groups, only `Design.precision`. That makes permutation exact.
    """
    plan, first = comparison.plan, comparison.subsamples[0]
    # Each detector starts from the same generator, as it would on its own.
    further = [align(x, precision, copy.deepcopy(rng)) for x in comparison.other_detectors]
    tested = []
    shown = {}
    for subsample in comparison.subsamples:
        alignments = subsample.align(plan.model(subsample.fits[0]), rng, precision)
        tested.append(dict(enumerate(map(subsample.as_tested, alignments))))
        if subsample is first:
            for i, alignment in enumerate(alignments):
                shown[i], _ = first.show(i, first.realigned(alignment, rng, precision))

    counts = None if first.shared else chosen_counts(first.fits[-1])
    count_table = Table.of_column(counts) if counts is not None and np.ptp(counts) else None
    names = [block_names(fits, plan) for fits in first.fits]
    blocks = BlockAspect(shown, tested, names, plan.combine, counts=count_table)
    aspects: dict[str, Aspect] = {blocks.name: blocks}
    for name, aspect in comparison.other_aspects.items():
        aspects[name] = aspect.with_blocks(shown, names)
    return AlignedGraphs(aspects, first.graph_order, plan, rng, first.cut, further)


def permute(
    aligned: AlignedGraphs, design: Design, advance: Advance, among: Array | None = None
) -> Evidence:
    """Return the evidence for one term, in all aspects at once and on the same resamples.

    ``among`` marks the graphs to use, if not all.
    """
    graphs = aligned.graph_order
    if among is not None:
        graphs = graphs[among[graphs]]
    is_skewed = any(aspect.is_skewed for aspect in aligned.aspects.values())
    units = Units.of(design, graphs, average_subjects=is_skewed or design.likeness is not None)
    by_detector = [own.aspects for own in (aligned, *aligned.other_detectors)]
    tests = {
        (detector, name, subsample): test
        for detector, aspects in enumerate(by_detector)
        for name, aspect in aspects.items()
        for subsample, test in enumerate(aspect.tests(units))
    }
    count = aligned.plan.n_resamples or DEFAULT_PERMUTATIONS
    rng = copy.deepcopy(aligned.rng)
    results = by_permutation(tests, units.of_subjects or units.of_graphs, count, rng, advance)

    # Combine over the subsamples, then over the detectors, and then over the aspects.
    shared = 0.0
    if aligned.cut is not None:
        shared = units.of_graphs.excess_influence(aligned.cut[units.graphs])
    found: list[dict[str, Evidence]] = [{} for _ in by_detector]
    for detector, aspects in enumerate(by_detector):
        for name in aspects:
            of_subsamples = [x for key, x in results.items() if key[:2] == (detector, name)]
            found[detector][name] = over_subsamples(of_subsamples, shared)
    combined = {name: over_detectors([x[name] for x in found if name in x]) for name in found[0]}
    alone = {
        detector: _over_aspects(aligned, units, found[0] | own)
        for detector, own in zip(aligned.plan.detectors, found, strict=False)
    }
    return replace(_over_aspects(aligned, units, combined), by_detector=alone)


def _over_aspects(aligned: AlignedGraphs, units: Units, found: Mapping[str, Evidence]) -> Evidence:
    """Return one p-value for the aspects that are tested, with the local tests of all."""
    tested = {name: found[name] for name in aligned.plan.aspects}
    weights = [aligned.aspects[name].weight(tested) for name in tested]
    overall = over_all_aspects(list(tested.values()), weights)
    return replace(
        overall,
        pvalue=1.0 if overall.lacks_counterparts else overall.pvalue,
        pvalue_by_k=found[BlockAspect.name].pvalue_by_k,
        best=found[BlockAspect.name].best,
        local={family: local for own in found.values() for family, local in own.local.items()},
        by_aspect=tested,
        by_subject=units.of_subjects is not None,
        first_visits=units.first_visits,
    )
