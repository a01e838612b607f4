"""The aspect "blocks": how strongly each two blocks connect. It is described in every result."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np

from ..designs.terms import Term
from ..engine.fit import BlockFit
from ..engine.inference.effects import difference, effects
from ..engine.inference.permutation import CombinedTest
from ..engine.inference.pvalues import Evidence, Local
from ..engine.inference.tables import TableTest
from ..engine.model_check import Contradiction
from ..engine.study import Blocks
from ..engine.table import Columns, Table
from ..engine.two_groups import is_compared
from ..graphs.bipartite import side_key
from ..planning.plan import Plan
from .base import Aspect, AspectTestFactory, FamilyLabels, Units
from .family import Contrast, Family
from .table_aspect import table_of, varies

BLOCK_COUNTS = "block counts"
_SORTED = 0.1  # of the values' standard deviation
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
    #: How many blocks each graph has, where the detector chose that and the graphs differ in it.
    counts: Table | None = None

    name = "blocks"
    noun = "block connectivity"
    needs_blocks = True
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

    def tests(self, units: Units) -> list[AspectTestFactory]:
        first, *others = ([units.rows_of(x) for x in tables.values()] for tables in self.tested)
        shown = [units.rows_of(blocks.table) for blocks in self.shown.values()]
        main: AspectTestFactory = partial(TableTest, self.name, first, self.combine, shown=shown)
        if self.counts is not None:
            # The blocks that two graphs both have may well connect alike.
            of_counts = partial(TableTest, BLOCK_COUNTS, [units.rows_of(self.counts)], "sum")
            main = partial(CombinedTest, {self.name: (1, main), BLOCK_COUNTS: (1, of_counts)})
        return [main, *(partial(TableTest, self.name, tables, self.combine) for tables in others)]

    def columns(self) -> Columns:
        """Each k counts alike, since the one with the strongest evidence would overstate it."""
        values = [blocks.known_values() for blocks in self.shown.values()]
        emphasis = [np.full(x.shape[1], 1 / max(varies(x).sum(), 1)) for x in values]
        if self.counts is not None:
            values.append(self.counts.values)
            emphasis.append(np.array([len(self.shown)]))
        return Columns.of(table_of(np.hstack(values), emphasis=np.hstack(emphasis)))

    def at_best_k(self, term: Term, evidence: Evidence) -> Blocks:
        blocks = self.shown[evidence.best]
        return replace(blocks, table=term.design.weighing(blocks.table))

    def tested_at_best_k(self, term: Term, evidence: Evidence) -> Table:
        return term.design.weighing(self.tested[0][evidence.best])

    def degrees_of_freedom(self, term: Term, evidence: Evidence) -> int:
        """Count the block pairs in which two samples were compared, less one for a fitted scale."""
        weights = self.tested_at_best_k(term, evidence).weights
        compared = is_compared(*(weights[members].sum(axis=0) for members in term.members.values()))
        return max(int(compared.sum()) - self.shown[evidence.best].model.scaled, 0)

    def local_tests(self, evidence: Evidence) -> Local:
        """Return the tests of the single pairs of blocks, as they are shown.

        Where blocks are alike, the shown alignment sorts the variation between graphs, and the
        tested one does so much less. A pair that they treat differently must pass both tests.
        """
        local, shown = evidence.local[self.name], self.shown[evidence.best]
        if not shown.model.noise_only or self.name not in evidence.by_aspect:
            return local
        gaps = shown.table.values - self.tested[0][evidence.best].values
        is_sorted = np.sqrt((gaps**2).mean(axis=0)) > _SORTED * shown.table.values.std(axis=0)
        own = next(iter(evidence.by_detector.values()), evidence).by_aspect[self.name]
        of_all_pairs = own.pvalue_by_part.get(self.name, own.pvalue)
        return local.at_least(np.where(is_sorted, of_all_pairs, 0))

    def describe(
        self, term: Term, evidence: Evidence, earlier: Mapping[str, Family]
    ) -> dict[str, Family]:
        design, blocks = term.design, self.at_best_k(term, evidence)
        means = {level: blocks.mean(members) for level, members in term.members.items()}
        found = effects(design.without_levels(blocks.table), design)
        is_welch = term.is_samples and design.is_plain
        estimates = [difference(*means.values())] if is_welch else found.coefficients
        lacking = np.isnan([mean.value for mean in means.values()]).sum(axis=0)
        absent = np.where(lacking >= max(len(means) - 1, 1), np.nan, 0)
        contrasts = [
            Contrast.of(meaning, replace(estimate, value=estimate.value + absent), found.deviation)
            for meaning, estimate in zip(term.coefficients, estimates, strict=True)
        ]
        names, (a, b) = np.array(self.names[evidence.best], dtype=object), blocks.block_pairs.ends
        local = self.local_tests(evidence)
        family = Family(
            {"block_a": names[a], "block_b": names[b]},
            local.adjusted,
            {level: mean.value for level, mean in means.items()},
            contrasts,
            {"sum_sq": found.sums_of_squares},
            local.qvalues,
            r_squared=found.r_squared,
        )
        largest = blocks.model.within_range(np.array(np.inf))
        return {self.name: family.checked(term, local, largest)}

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
    spellings = list(dict.fromkeys(fit.side_names for fit in fits))
    named = [names for names in spellings if names and names[0] != names[1]]
    if len(named) < len(spellings):
        return "top", "bottom"
    sides = ({side_key(name): name for name in reversed(side)} for side in zip(*named, strict=True))
    joined = tuple("/".join(sorted(side.values())) for side in sides)
    return (
        joined
        if max(name.count("/") for name in joined) <= 1 or not named[1:]
        else ("top", "bottom")
    )
