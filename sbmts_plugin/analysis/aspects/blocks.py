"""The aspect "blocks": how strongly each two blocks connect. It is described in every result."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np

from ...designs.terms import Term
from ...engine.fit import BlockFit
from ...engine.inference.effects import difference, effects
from ...engine.inference.pvalues import TestResult
from ...engine.inference.tables import TableTest
from ...engine.model_check import Contradiction
from ...engine.study import Blocks
from ...engine.table import Table
from ...engine.two_groups import is_compared
from ..family import Contrast, Family
from ..plan import Plan
from .base import Aspect, FamilyLabels, Starter, Units

_COMBINED = {
    "sum": "summed",
    "max": "reduced to their maximum",
    "adaptive": "combined adaptively, from their sum, their maximum and their whitened sum",
}


@dataclass(frozen=True)
class BlockAspect(Aspect):
    """The mappings are by the position of k. Only permutation needs more than the strongest."""

    shown: Mapping[int, Blocks]
    tested: Sequence[Mapping[int, Table]]  # behind the overall p-value, for each subsample
    names: Sequence[tuple[str, ...]]  # of the blocks, at each k
    combine: str
    contradictions: Sequence[Contradiction] = ()  # of independent edges, where those are assumed

    name = "blocks"
    noun = "block connectivity"
    description = "How strongly the blocks connect, on average"
    families: ClassVar = {
        "blocks": FamilyLabels(
            "Blocks",
            "Block pairs",
            "Which blocks differ",
            "Share of node pairs that are linked",
            in_weights=True,
        )
    }

    def weight(self, tested: Collection[str]) -> float:
        return 1

    def tests(self, units: Units) -> list[Starter]:
        first, *others = ([units.rows_of(x) for x in each.values()] for each in self.tested)
        shown = [units.rows_of(each.table) for each in self.shown.values()]
        return [
            partial(TableTest, self.name, first, self.combine, shown=shown),
            *(partial(TableTest, self.name, each, self.combine) for each in others),
        ]

    def at_best_k(self, term: Term, evidence: TestResult) -> Blocks:
        blocks = self.shown[evidence.best]
        return replace(blocks, table=term.design.weighing(blocks.table))

    def tested_at_best_k(self, term: Term, evidence: TestResult) -> Table:
        return term.design.weighing(self.tested[0][evidence.best])

    def degrees_of_freedom(self, term: Term, evidence: TestResult) -> int:
        """Count the block pairs in which two samples were compared, less one for a fitted scale."""
        weights = self.tested_at_best_k(term, evidence).weights
        compared = is_compared(*(weights[each].sum(axis=0) for each in term.members.values()))
        return max(int(compared.sum()) - self.shown[evidence.best].model.scaled, 0)

    def describe(
        self, term: Term, evidence: TestResult, earlier: Mapping[str, Family]
    ) -> dict[str, Family]:
        design, blocks = term.design, self.at_best_k(term, evidence)
        means = {level: blocks.mean(members) for level, members in term.members.items()}
        found = effects(design.without_levels(blocks.table), design)
        is_welch = term.is_samples and design.subjects is None
        estimates = [difference(*means.values())] if is_welch else found.coefficients
        lacking = np.isnan([each.value for each in means.values()]).sum(axis=0)
        absent = np.where(lacking >= max(len(means) - 1, 1), np.nan, 0)
        contrasts = [
            Contrast.of(meaning, replace(each, value=each.value + absent), found.deviation)
            for meaning, each in zip(term.coefficients, estimates, strict=True)
        ]
        names, (a, b) = np.array(self.names[evidence.best], dtype=object), blocks.block_pairs.ends
        family = Family(
            {"block_a": names[a], "block_b": names[b]},
            evidence.local[self.name].adjusted,
            {level: each.value for level, each in means.items()},
            contrasts,
            {"sum_sq": found.sums_of_squares},
            evidence.local[self.name].qvalues,
            r_squared=found.r_squared,
        )
        return {self.name: family.agreeing_with_intervals()}

    @classmethod
    def methods(cls, plan: Plan) -> str:
        return f"The block pairs' statistics were {_COMBINED[plan.combine]}."


def block_names(fits: Sequence[BlockFit], plan: Plan) -> tuple[str, ...]:
    """Blocks that are matched by how they connect only have numbers."""
    if (fit := fits[0]).bipartite:
        return tuple(f"{side} block {i}" for side in side_names(fits) for i in range(fit.k))
    return (plan.shares_blocks and fit.block_names) or tuple(map(str, range(fit.k)))


def side_names(fits: Sequence[BlockFit]) -> tuple[str, ...]:
    """NetworkX calls the sides 0 and 1 top and bottom."""
    first, *others = {fit.side_names for fit in fits}
    return first if first and not others and first[0] != first[1] else ("top", "bottom")
