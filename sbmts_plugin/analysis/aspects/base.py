"""What an aspect of the graphs supplies, so that it can be tested and reported."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Self, TypeAlias

from ..._diagnostics import Diagnostic
from ..._typing import Array
from ...designs.terms import Term
from ...engine.confounds import common_visits, visit_numbers
from ...engine.fit import BlockFit
from ...engine.inference.design import Design
from ...engine.inference.permutation import AspectTest
from ...engine.inference.pvalues import TestResult
from ...engine.inference.schemes import Scheme
from ...engine.table import Table
from ...fitting.aspect_choice import AspectChoice
from ...fitting.pipeline import FittedStudy
from ..family import Family
from ..plan import Plan

Starter: TypeAlias = Callable[[Design, Scheme], AspectTest]


@dataclass(frozen=True)
class Material:
    """What an aspect is made from."""

    fitted: FittedStudy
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


class Aspect(ABC):
    """An aspect's values for all graphs of a study. They never depend on the design."""

    name: ClassVar[str]
    noun: ClassVar[str]  # in a verdict
    description: ClassVar[str]  # in a table of aspects
    families: ClassVar[Mapping[str, FamilyLabels]]
    #: Whether its values can be too skewed for sign flips, so that subjects must be averaged.
    is_skewed: ClassVar[bool] = False

    @classmethod
    def of(cls, material: Material) -> Self | None:
        """Return None if the graphs do not allow it. Blocks are built by their alignment."""
        return None

    @abstractmethod
    def weight(self, tested: Collection[str]) -> float:
        """Return how much its 1 / p counts beside the other tested aspects'.

        The weights set the power, and never the level. Blocks alone had the least in real studies.
        """

    @abstractmethod
    def tests(self, units: Units) -> Sequence[Starter]:
        """Return its test in each subsample."""

    @abstractmethod
    def describe(
        self, term: Term, evidence: TestResult, earlier: Mapping[str, Family]
    ) -> Mapping[str, Family]:
        """Return its families, and any earlier aspect's to which it adds."""

    @classmethod
    @abstractmethod
    def methods(cls, plan: Plan) -> str:
        """Say how it is tested, for a paper."""

    def sort_keys(self) -> Array | None:
        """Return a row for each graph, which orders graphs whose fits are equal."""
        return None

    def diagnostics(self, term: Term, evidence: TestResult) -> Iterator[Diagnostic]:
        return iter(())
