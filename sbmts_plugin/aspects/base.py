"""What an aspect of the graphs supplies, so that it can be tested and reported."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import ClassVar, Self, TypeAlias

import numpy as np

from .._messages import Diagnostic
from .._typing import Array
from ..designs.terms import Term
from ..drawing import Panel
from ..engine.confounds import common_visits, visit_numbers
from ..engine.fit import BlockFit
from ..engine.inference.design import Design
from ..engine.inference.permutation import AspectTest
from ..engine.inference.pvalues import Evidence
from ..engine.inference.schemes import Scheme
from ..engine.study import Blocks
from ..engine.table import Columns, Table
from ..fitting.each_graph.steps import GraphStep
from ..fitting.pipeline import FittedGraphs
from ..planning.plan import Plan
from .choice import AspectChoice
from .family import Family
from .panels import item_panel

AspectTestFactory: TypeAlias = Callable[[Design, Scheme], AspectTest]


@dataclass(frozen=True)
class AspectInput:
    """What an aspect is made from."""

    fitted: FittedGraphs
    fits: Sequence[Sequence[Sequence[BlockFit]]]  # of each subsample, at each k, of each graph
    plan: Plan
    choice: AspectChoice
    match_sizes: bool
    covariates: Mapping[str, Array] = field(default_factory=dict)  # the formula's numbers


@dataclass(frozen=True)
class Units:
    """What is resampled in the test of one term: the graphs, or their subjects' means."""

    listed: Design  # of all graphs, as they were listed
    graphs: Array  # those that are tested, in the order in which they are
    of_graphs: Design
    of_subjects: Design | None
    first_visits: int = 0  # of each subject, if only so many are tested

    @classmethod
    def of(cls, design: Design, graphs: Array, *, average_subjects: bool) -> Self:
        own = design.take(graphs)
        means = own.by_subject() if average_subjects else None
        most = 0 if means is None else common_visits(own, means)
        if most and design.subjects is not None:
            graphs = graphs[visit_numbers(design.subjects)[graphs] < most]
            own = design.take(graphs)
            means = own.by_subject()
        return cls(design, graphs, own, means, most)

    def rows_of(self, table: Table) -> Table:
        """Turn a table with a row for each listed graph into one with a row for each unit."""
        table = self.listed.without_levels(self.listed.weighing(table)).take(self.graphs)
        return table if self.of_subjects is None else self.of_graphs.subject_means(table)


@dataclass(frozen=True)
class FamilyLabels:
    """What reports call a family of tested items."""

    column: str  # above the items' names
    plural: str
    heading: str  # of its part of the page
    caption: str  # what its values are
    in_weights: bool = False  # whether, with weights, their unit is the caption
    scaled: bool = True  # whether density adjustment applies to them
    is_long: bool = False  # then tables show few rows, with their q-values
    own_units: bool = False  # whether each item has a unit of its own


class Aspect(ABC):
    """An aspect's values for all graphs of a study. They never depend on the design.

    The methods come in the order in which a test calls them. `TableAspect` fills most of them in.
    """

    name: ClassVar[str]
    noun: ClassVar[str]  # in a verdict
    description: ClassVar[str]  # in a table of aspects
    families: ClassVar[Mapping[str, FamilyLabels]]
    #: Whether its values can be too skewed for sign flips, so that subjects must be averaged.
    is_skewed: ClassVar[bool] = False
    #: Whether it looks at the blocks, so that a detector must run.
    needs_blocks: ClassVar[bool] = False

    @classmethod
    def step(cls, choice: AspectChoice) -> GraphStep:
        """Return what it takes from each graph, beside the fit."""
        return GraphStep()

    @classmethod
    def gathered(cls, fitted: FittedGraphs, choice: AspectChoice, scaled: bool) -> FittedGraphs:
        """Return the fitted graphs, with whatever of its step must be brought together."""
        return fitted

    @classmethod
    def why_not(cls, fitted: FittedGraphs, choice: AspectChoice) -> Diagnostic | None:
        """Return why these graphs do not allow it, and what to do; or None if they do."""
        return None

    @classmethod
    def of(cls, given: AspectInput) -> Self:
        """Return its values for all graphs. Blocks alone are built by their alignment instead."""
        raise NotImplementedError

    def with_blocks(self, shown: Mapping[int, Blocks], names: Sequence[Sequence[str]]) -> Self:
        """Return it with whatever depends on the aligned blocks, which are given for each k."""
        return self

    @abstractmethod
    def weight(self, tested: Collection[str]) -> float:
        """Return how much its 1 / p counts beside the other tested aspects'.

        The weights set the power, and never the level. Blocks alone had the least in real studies.
        """

    @abstractmethod
    def tests(self, units: Units) -> Sequence[AspectTestFactory]:
        """Return its test in each subsample."""

    @abstractmethod
    def describe(
        self, term: Term, evidence: Evidence, earlier: Mapping[str, Family]
    ) -> Mapping[str, Family]:
        """Return its families, and any earlier aspect's to which it adds."""

    @classmethod
    @abstractmethod
    def methods(cls, plan: Plan) -> str:
        """Say how it is tested, for a paper."""

    @abstractmethod
    def columns(self) -> Columns:
        """Return what was tested, for the variance explained and the map of the graphs."""

    def sort_keys(self) -> Array | None:
        """Return a row for each graph, which orders graphs whose fits are equal."""
        return None

    def diagnostics(self, term: Term, evidence: Evidence) -> Iterator[Diagnostic]:
        """Yield its warnings and notes on one term's test."""
        return iter(())

    @classmethod
    def panels(cls, family: Family, term: Term) -> list[Panel]:
        """Return its part of a figure or a page: by default, each item's value in each graph."""
        items = np.flatnonzero(family.is_tested).tolist() if family.graph_values is not None else []
        return [partial(item_panel, family=family, term=term, item=item) for item in items]
