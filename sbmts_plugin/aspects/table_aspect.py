"""The simplest kind of aspect: a few numbers for each graph."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np

from .._messages import Diagnostic
from .._typing import Array
from ..designs.terms import Term
from ..engine.fit import BlockFit
from ..engine.inference.pvalues import Evidence
from ..engine.inference.tables import TableTest
from ..engine.table import Columns, Table
from ..fitting.each_graph.steps import GraphStep
from ..fitting.pipeline import FittedGraphs
from ..graphs.clean import CleanGraph
from ..planning.plan import Plan
from .base import Aspect, AspectInput, AspectTestFactory, Units
from .choice import AspectChoice
from .family import Family, family_of_items


@dataclass(frozen=True)
class TableAspect(Aspect):
    """A subclass needs only its words and `of_graph`. It has one family, of the same name."""

    items: Sequence[str]
    values: Array  # (graphs, items), as they are shown; NaN where one is undefined
    tables: Sequence[Table]  # as they are tested, in each subsample

    @classmethod
    def of_graph(cls, graph: CleanGraph) -> Mapping[str, float]:
        """Return one graph's value of each item."""
        raise NotImplementedError

    @classmethod
    def key(cls) -> str:
        """Return where a fit's measures hold this aspect."""
        return f"aspect {cls.name}"

    @classmethod
    def step(cls, choice: AspectChoice) -> GraphStep:
        return GraphStep(cls._measure, recorded={cls.name: True})

    @classmethod
    def _measure(cls, graphs: Sequence[CleanGraph], seed: int) -> list[dict[str, Any]]:
        return [{cls.key(): cls.of_graph(graph)} for graph in graphs]

    @classmethod
    def why_not(cls, fitted: FittedGraphs, choice: AspectChoice) -> Diagnostic | None:
        graph = cls.lacking_in(fitted)
        return Diagnostic.of("fit_lacks_aspect", graph=graph, name=cls.name) if graph else None

    @classmethod
    def lacking_in(cls, fitted: FittedGraphs) -> str | None:
        """Name a stored fit that was made without this aspect's step, if there is one."""
        for outcome in fitted.outcomes:
            if cls.key() not in (outcome.value.fits[0].measures or {}):
                return outcome.name
        return None

    @classmethod
    def held_by(cls, fits: Sequence[BlockFit]) -> list[Mapping[str, Any]]:
        """Return what the step found in each graph."""
        return [(fit.measures or {})[cls.key()] for fit in fits]

    @classmethod
    def of(cls, given: AspectInput) -> Self:
        held = [cls.held_by(at_each_k[0]) for at_each_k in given.fits]
        items = list(dict.fromkeys(item for graph in held[0] for item in graph))
        values = [
            np.array([[graph.get(item) for item in items] for graph in subsample], dtype=float)
            for subsample in held
        ]
        return cls(items, values[0], [table_of(subsample) for subsample in values])

    def weight(self, tested: Collection[str]) -> float:
        return 1

    def columns(self) -> Columns:
        return Columns.of(self.tables[0])

    def sort_keys(self) -> Array:
        return self.tables[0].values.round(8)

    def tests(self, units: Units) -> list[AspectTestFactory]:
        return [
            partial(TableTest, self.name, [units.rows_of(table)], "whitened")
            for table in self.tables
        ]

    def describe(
        self, term: Term, evidence: Evidence, earlier: Mapping[str, Family]
    ) -> dict[str, Family]:
        keys = {self.families[self.name].column.lower(): self.items}
        local = evidence.local[self.name]
        return {self.name: family_of_items(keys, self.values, self.tables[0], term, local)}

    @classmethod
    def methods(cls, plan: Plan) -> str:
        return f"The items of the aspect {cls.name!r} were tested by their whitened sum."


def table_of(values: Array, **details: Any) -> Table:
    """Return the table of (graphs, columns). Gaps and constant columns get no weight."""
    return Table(np.nan_to_num(values), 1.0 * (~np.isnan(values) & varies(values)), **details)


def varies(values: Array) -> Array:
    """Mark the columns of (graphs, columns) that vary by more than rounding."""
    spans = np.fmax.reduce(values) - np.fmin.reduce(values)
    return np.asarray(spans > 1e-9 * np.abs(np.nan_to_num(values)).max(axis=0))
