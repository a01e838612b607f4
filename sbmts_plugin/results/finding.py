"""All that is known of one test. Words, tables and figures are made from this alone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from .._errors import InputError
from .._typing import Array
from ..aspects.base import Aspect
from ..aspects.blocks import BlockAspect, block_names
from ..aspects.family import PATTERN, Contrast, Family
from ..aspects.registry import aspect_of, family_names
from ..checks.arguments import check_choice
from ..designs.terms import Term
from ..engine.arrays import frozen
from ..engine.fit import BlockFit
from ..engine.inference.pvalues import LEVEL, Evidence
from ..engine.study import Blocks
from ..fitting.pipeline import FittedGraphs
from ..procedures.effect import Effect
from .run import Run
from .typical import TypicalGraph, typical_graphs


@dataclass(frozen=True)
class Finding:
    run: Run
    term: Term
    evidence: Evidence
    blocks: Blocks  # at the k with the strongest evidence
    families: Mapping[str, Family]
    typical: Mapping[str, TypicalGraph] = field(default_factory=dict)  # of each group
    effect: Effect | None = None  # None in results of earlier releases

    @classmethod
    def of(
        cls,
        run: Run,
        term: Term,
        evidence: Evidence,
        blocks: BlockAspect,
        others: Mapping[str, Aspect],
        fitted: FittedGraphs | None = None,
        effect: Effect | None = None,
    ) -> Self:
        """Return the finding, in which each aspect has described its items."""
        families: dict[str, Family] = {}
        for aspect in (blocks, *others.values()):
            families |= aspect.describe(term, evidence, families)
        if evidence.lacks_counterparts:
            families = {name: family.without_estimates() for name, family in families.items()}
        shown = blocks.at_best_k(term, evidence)
        typical = typical_graphs(fitted, run, term, shown) if fitted else {}
        return cls(run, term, evidence, shown, families, typical, effect)

    @property
    def by_aspect(self) -> Mapping[str, Evidence]:
        return self.evidence.by_aspect

    @property
    def by_detector(self) -> Mapping[str, Evidence]:
        """The test on each detector's blocks alone, by its name."""
        facts = self.run.provenance
        if self.evidence.by_detector or facts is None or not facts.detector:
            return self.evidence.by_detector
        return {facts.detector: self.evidence}

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.run.texts(warnings=True, term=self.term.name)

    @property
    def is_from_earlier_release(self) -> bool:
        """Such a result lacks what tells averaged blocks, and is printed as it was."""
        return self.blocks.averaged is None

    @property
    def has_statistic(self) -> bool:
        """Whether the statistic says more than the p-values that it may be made of."""
        run = self.run
        is_one_test = len(run.plan.aspects) == len(run.ks) == run.subsamples == 1
        if len(self.evidence.pvalue_by_part) > 1 or self.evidence.by_detector:
            is_one_test = False
        is_adaptive = "edges" in run.plan.aspects or (
            "blocks" in run.plan.aspects and run.plan.combine == "adaptive"
        )
        return self.is_from_earlier_release or (is_one_test and not is_adaptive)

    def family(self, what: object) -> Family:
        """Return a family by its name, or say how to have it tested."""
        check_choice("what", what, family_names())
        if what == "labels" and what not in self.families:
            raise InputError("labels were not tested. Name an attribute with labels in node_attr.")
        if what not in self.families:
            aspect = aspect_of(str(what)).name
            raise InputError(f"{what} were not tested. Run the test with aspects={aspect!r}.")
        return self.families[str(what)]

    @property
    def shown(self) -> list[str]:
        """The families that a report has. Blocks that were not tested may still have patterns."""
        has_blocks = "blocks" in self.by_aspect or (
            PATTERN in self.families["blocks"].columns and self.blocks.block_pairs.k > 1
        )
        tested = [name for name in family_names() if name in self.families]
        return [name for name in tested if has_blocks or name != "blocks"]

    @property
    def differing_first(self) -> list[str]:
        return sorted(self.shown, key=lambda name: not self.families[name].is_marked.any())

    @property
    def fits(self) -> Sequence[BlockFit]:
        return self.run.fits[self.blocks.block_pairs.k]

    @property
    def unit(self) -> str:
        return self.run.unit

    # The pairs of blocks as k x k matrices, for the public attributes and the figures.

    @property
    def block_names(self) -> tuple[str, ...]:
        return block_names(self.fits, self.run.plan)

    @cached_property
    def block_pvalues(self) -> Array:
        return frozen(self.blocks.block_pairs.to_matrix(self.families["blocks"].pvalues))

    @cached_property
    def means(self) -> dict[str, Array]:
        means, to_matrix = self.families["blocks"].means, self.blocks.block_pairs.to_matrix
        return {level: frozen(to_matrix(mean)) for level, mean in means.items()}

    @cached_property
    def contrasts(self) -> list[Contrast]:
        cells = self.blocks.block_pairs.cells
        return [contrast.take(cells) for contrast in self.families["blocks"].contrasts]

    @property
    def differs(self) -> Array:
        return np.asarray(self.block_pvalues <= LEVEL)

    def pairs(self) -> list[tuple[int, int]]:
        """Return the places in B of the pairs of blocks that were compared, strongest first."""
        order, block_pairs = self.families["blocks"].ranking(), self.blocks.block_pairs
        a, b = block_pairs.kind.cells(block_pairs.k)
        return list(zip(a[order].tolist(), b[order].tolist(), strict=True))

    @property
    def axis_names(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The names of the blocks down B, and across it."""
        names, k = self.block_names, self.blocks.block_pairs.k
        return names[:k], names[-k:]

    def pair_name(self, a: int, b: int) -> str:
        """Return what tables call the pair of blocks at a place in B."""
        first, second = self.axis_names[0][a], self.axis_names[1][b]
        return f"within {first}" if first == second else f"{first} to {second}"

    def values(self) -> Array:
        """Return each graph's value in each block pair; NaN where it has none."""
        return self.blocks.known_values()
