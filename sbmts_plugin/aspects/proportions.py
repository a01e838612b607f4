"""The aspect "proportions": how many blocks the graphs have, and how large those are."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import ClassVar, Self

import numpy as np

from .._messages import Diagnostic
from ..designs.terms import Term
from ..drawing import Panel
from ..engine.block_count import count_blocks
from ..engine.fit import BlockFit, has_detected_blocks
from ..engine.inference.pvalues import Evidence
from ..engine.inference.tables import TableTest
from ..engine.shares import by_pattern, chances_apart_from_size, shares_of
from ..engine.sizes import same_block_chances
from ..engine.study import Blocks
from ..fitting.pipeline import FittedGraphs
from ..graphs.clean import CleanGraph
from ..planning.plan import Plan
from .base import AspectInput, AspectTestFactory, FamilyLabels, Units
from .blocks import side_names
from .choice import AspectChoice
from .family import Family
from .panels import item_panel
from .table_aspect import TableAspect, table_of

_COUNT = "number of blocks"
_MOST_DRAWN = 8


@dataclass(frozen=True)
class ProportionAspect(TableAspect):
    notes: tuple[Diagnostic, ...] = field(default=(), compare=False)
    fits: Mapping[int, Sequence[BlockFit]] = field(default_factory=dict, compare=False)  # by k
    are_matched: bool = field(default=False, compare=False)  # by how they connect

    name = "proportions"
    noun = "block proportions"
    description = "How many blocks there are, and how large"
    families: ClassVar = {
        "proportions": FamilyLabels(
            "Item",
            "Proportions",
            "Which proportions",
            "Blocks' shares of the nodes, and how many blocks a graph shows",
            scaled=False,
            own_units=True,
        )
    }
    needs_blocks = True

    @classmethod
    def of_graph(cls, graph: CleanGraph) -> dict[str, float]:
        """A detector that is held to k cuts two blocks into four, so their sizes hide that."""
        return {_COUNT: count_blocks(graph.adjacency, graph.edges.sides)}

    @classmethod
    def why_not(cls, fitted: FittedGraphs, choice: AspectChoice) -> Diagnostic | None:
        fits = [max(outcome.value.fits, key=lambda fit: fit.k) for outcome in fitted.outcomes]
        if max(fitted.ks or [fit.k for fit in fits]) == 1:
            return Diagnostic.of("one_block")
        are_fixed = bool(fitted.members) or (
            fits[0].block_names and not has_detected_blocks(fits[0])
        )
        if are_fixed and all(np.array_equal(fit.sizes, fits[0].sizes) for fit in fits):
            return Diagnostic.of("fixed_proportions")
        return None

    @classmethod
    def of(cls, given: AspectInput) -> Self:
        """Return what needs no alignment. Only the first subsample is tested."""
        at_each_k = [fits for fits in given.fits[0] if fits[0].k > 1]
        firsts, largest_k = at_each_k[0], at_each_k[-1][0].k
        counts, notes = {}, []
        if graph := cls.lacking_in(given.fitted):
            notes.append(Diagnostic.of("uncounted_blocks", graph=graph))
        else:
            counts[_COUNT] = np.array([held[_COUNT] for held in cls.held_by(firsts)])
            if has_detected_blocks(firsts[0]):
                # Beyond the blocks that graphs show, a detector's cuts follow their density.
                largest_k = max(int(np.quantile(counts[_COUNT], 0.9, method="higher")), firsts[0].k)

        by_k = {fits[0].k: fits for fits in at_each_k if fits[0].k <= largest_k}
        shown, tested = {}, []
        sides = [f"{side} " for side in side_names(firsts)] if firsts[0].bipartite else [""]
        for k, fits in by_k.items():
            for side, chances in zip(sides, same_block_chances(fits).T, strict=True):
                shown[f"chance that two {side}nodes share a block, k = {k}"] = chances
            tested.append(chances_apart_from_size(fits))
        values = np.column_stack(list((shown | counts).values()))
        columns = np.column_stack([*tested, *counts.values()])
        table = table_of(columns, emphasis=np.ones(columns.shape[1]))
        are_matched = not given.plan.shares_blocks
        return cls([*shown, *counts], values, [table], tuple(notes), by_k, are_matched)

    def with_blocks(self, shown: Mapping[int, Blocks], names: Sequence[Sequence[str]]) -> Self:
        """Add each block's share of its side's nodes."""
        (table,) = self.tables
        items, shares, emphasis = list(self.items), [], [np.asarray(table.emphasis)]
        for position, blocks in shown.items():
            if (k := blocks.block_pairs.k) in self.fits:
                noun = "" if blocks.block_pairs.bipartite else "block "
                items += [f"share of {noun}{name}, k = {k}" for name in names[position]]
                own = shares_of(blocks)
                shares.append(by_pattern(own, blocks, self.fits[k]) if self.are_matched else own)
                emphasis.append(np.full(blocks.block_pairs.blocks, 1 / k))
        table = table_of(np.hstack([table.values, *shares]), emphasis=np.hstack(emphasis))
        return replace(self, items=items, values=np.hstack([self.values, *shares]), tables=[table])

    def weight(self, tested: Collection[str]) -> float:
        return 0.5

    def tests(self, units: Units) -> list[AspectTestFactory]:
        return [partial(TableTest, self.name, [units.rows_of(self.tables[0])], "adaptive")]

    def describe(
        self, term: Term, evidence: Evidence, earlier: Mapping[str, Family]
    ) -> dict[str, Family]:
        family = super().describe(term, evidence, earlier)[self.name]
        meaning = "how many a graph shows, whatever k is; by its Bethe Hessian, as in estimate_k"
        meanings = [meaning if item == _COUNT else "" for item in self.items]
        return {self.name: replace(family, meanings=meanings)}

    def diagnostics(self, term: Term, evidence: Evidence) -> Iterator[Diagnostic]:
        return iter(self.notes)

    @classmethod
    def methods(cls, plan: Plan) -> str:
        return (
            "Block proportions were tested by each block's share of the nodes, the chance that two "
            "nodes share a block and, where it was known, the number of blocks that a graph shows "
            "(Saade et al., 2014)."
        )

    @classmethod
    def panels(cls, family: Family, term: Term) -> list[Panel]:
        items = family.ranking()[:_MOST_DRAWN].tolist()
        return [partial(item_panel, family=family, term=term, item=item) for item in items]
