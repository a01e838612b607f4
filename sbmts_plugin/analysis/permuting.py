"""The test of any term by permutation, in all aspects at once and on the same resamples."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self, cast

import numpy as np

from .._typing import Array
from ..engine.inference.design import Design
from ..engine.inference.permutation import by_permutation
from ..engine.inference.pvalues import Advance, TestResult, over_all_aspects, over_subsamples
from ..engine.inference.resampling import DEFAULT_PERMUTATIONS
from ..engine.study import Study
from .aspects.base import Aspect, Units
from .aspects.blocks import BlockAspect, block_names
from .plan import Plan


@dataclass(frozen=True)
class Analysis:
    """Graphs aligned once, blind to the design, and ready for the test of any term."""

    aspects: Mapping[str, Aspect]  # the blocks too, where they are only described
    graph_order: Array
    plan: Plan
    rng: np.random.Generator  # as alignment left it; every test starts from here
    cut: Array | None = None  # the share of each graph's pairs that a subsample lacks

    @classmethod
    def of(
        cls,
        subsamples: Sequence[Study],
        others: Mapping[str, Aspect],
        plan: Plan,
        precision: float,
        rng: np.random.Generator,
    ) -> Self:
        first, tested, shown = subsamples[0], [], {}
        for study in subsamples:
            alignments = dict(enumerate(study.align(plan.model(study.fits[0]), rng, precision)))
            tested.append({i: study.as_tested(each) for i, each in alignments.items()})
            for i, each in alignments.items() if study is first else ():
                shown[i] = study.show(i, study.realigned(each, rng, precision))[0]
        names = [block_names(fits, plan) for fits in first.fits]
        blocks = BlockAspect(shown, tested, names, plan.combine)
        return cls({blocks.name: blocks, **others}, first.graph_order, plan, rng, first.cut)

    @property
    def blocks(self) -> BlockAspect:
        return cast(BlockAspect, self.aspects[BlockAspect.name])

    def test(self, design: Design, advance: Advance, among: Array | None = None) -> TestResult:
        """Test a term; ``among`` marks the graphs to use, if not all."""
        graphs = self.graph_order if among is None else self.graph_order[among[self.graph_order]]
        is_skewed = any(each.is_skewed for each in self.aspects.values())
        units = Units.of(design, graphs, average_subjects=is_skewed)
        tests = {
            (name, subsample): start
            for name, aspect in self.aspects.items()
            for subsample, start in enumerate(aspect.tests(units))
        }
        count, rng = self.plan.n_resamples or DEFAULT_PERMUTATIONS, copy.deepcopy(self.rng)
        results = by_permutation(tests, units.of_subjects or units.of_graphs, count, rng, advance)
        shared = 0 if self.cut is None else units.of_graphs.excess_influence(self.cut[units.graphs])
        found = {
            name: over_subsamples([x for (each, _), x in results.items() if each == name], shared)
            for name in self.aspects
        }
        tested = {name: found[name] for name in self.plan.aspects}
        weights = [self.aspects[name].weight(tested) for name in tested]
        return replace(
            over_all_aspects(list(tested.values()), weights),
            pvalue_by_k=found[BlockAspect.name].pvalue_by_k,
            best=found[BlockAspect.name].best,
            local={family: x for each in found.values() for family, x in each.local.items()},
            by_aspect=tested,
            by_subject=units.of_subjects is not None,
            first_visits=units.first_visits,
        )
