"""The aspect "measures": numbers that describe a whole graph."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import ClassVar, Self

import numpy as np

from .._errors import InputError
from .._messages import Diagnostic
from .._typing import Array
from ..designs.terms import Term
from ..engine.arrays import orthonormal
from ..engine.growth import counts_of, traits_of
from ..engine.inference.permutation import CombinedTest
from ..engine.inference.pvalues import Evidence
from ..engine.inference.tables import TableTest
from ..engine.table import Columns, Table
from ..fitting.each_graph.steps import GraphStep
from ..fitting.pipeline import FittedGraphs
from ..graphs.measure_list import (
    BUILT_IN,
    DISTRIBUTION,
    Measure,
    built_in_measures,
    built_in_value,
)
from ..names.text import counted, listing
from ..planning.plan import Plan
from .attributes import Column, LabelShares
from .base import Aspect, AspectInput, AspectTestFactory, FamilyLabels, Units
from .choice import AspectChoice
from .family import Family, family_of_items
from .measure_columns import (
    attribute_columns,
    built_in_columns,
    degree_profile,
    measures_asked_for,
    named_apart_from,
)
from .measuring import measure_graphs
from .table_aspect import varies


@dataclass(frozen=True)
class MeasureAspect(Aspect):
    names: Sequence[str]
    values: Array  # (graphs, names), in their own units; NaN where undefined
    tables: Sequence[Table]  # as tested in each subsample, with a column for each bin
    labels: LabelShares | None = None  # of the node attributes
    notes: Sequence[Diagnostic] = field(default=(), compare=False)  # on those that were left out
    measures: Sequence[Measure] = field(default=(), compare=False)  # one for each name

    name = "measures"
    noun = "whole-graph measures"
    description = "Measures of whole graphs, such as their size and clustering"
    families: ClassVar = {
        "measures": FamilyLabels(
            "Measure",
            "Measures",
            "Which measures",
            "Measures of whole graphs, each in its own unit",
            scaled=False,
            own_units=True,
        ),
        "labels": FamilyLabels(
            "Label",
            "Labels",
            "Which labels",
            "Share of the nodes with each label, and of the edges between each two",
            scaled=False,
            is_long=True,
        ),
    }

    @classmethod
    def step(cls, choice: AspectChoice) -> GraphStep:
        recorded: dict[str, object] = {}
        if choice.has_built_in_measures:
            recorded["measures"] = True
        if choice.node_attr:
            recorded["node_attr"] = list(choice.node_attr)
        return GraphStep(
            partial(measure_graphs, choice),
            needs_nodes=bool(choice.functions),
            needs_attributes=bool(choice.functions or choice.node_attr),
            recorded=recorded,
        )

    @classmethod
    def why_not(cls, fitted: FittedGraphs, choice: AspectChoice) -> Diagnostic | None:
        """Outside "any", a fit that lacks a measure gets an error that names it."""
        if not choice.is_any or choice.own_measures or choice.node_attr:
            return None
        for outcome in fitted.outcomes:
            fit = outcome.value.fits[0]
            if built_in_value(fit, built_in_measures(fit)[0].name) is None:
                return Diagnostic.of("fit_lacks_aspect", graph=outcome.name, name=cls.name)
        return None

    @classmethod
    def of(cls, given: AspectInput) -> Self:
        columns, notes = measures_asked_for(given)
        # What a straight line leaves of a measure that is a term is its curvature, which would be
        # mistaken for an effect.
        explained = {
            column.measure.name: covariate
            for covariate, numbers in given.covariates.items()
            for column in columns[0]
            if _is_explained(column, numbers)
        }
        for name, covariate in explained.items():
            notes.append(Diagnostic.of("explained_measure", name=name, covariate=covariate))
        if given.plan.adjust_for:  # a user's function may well compute one of those
            traits = np.exp(traits_of(counts_of(given.fits[0][0]), given.plan.adjust_for))
            for column in columns[0]:
                if any(_is_explained(column, trait) for trait in traits.T):
                    explained[column.measure.name] = "adjust_for"
                    notes.append(Diagnostic.of("adjusted_measure", name=column.measure.name))
        of_attributes, labels, said = attribute_columns(given)
        left = [
            [column for column in own if column.measure.name not in explained]
            + named_apart_from(more, own)
            for own, more in zip(columns, of_attributes, strict=True)
        ]
        if left[0]:
            tables = list(map(_table, left))
        elif given.plan.aspects == (cls.name,):
            raise _nothing_left(list(explained))
        else:  # the table keeps its rows, with nothing to compare
            left = columns if explained else [built_in_columns(fits[0])[:1] for fits in given.fits]
            tables = [replace(table, weights=0 * table.weights) for table in map(_table, left)]
        measures = [column.measure for column in left[0]]
        names = [measure.name for measure in measures]
        values = np.column_stack([column.values for column in left[0]])
        return cls(names, values, tables, labels, notes + said, measures)

    def weight(self, tested: Collection[str]) -> float:
        return 1 if "edges" in tested or "structure" in tested else 3

    def columns(self) -> Columns:
        pooled = [item for item, measure in enumerate(self.measures) if measure.is_distribution]
        return Columns.of(self.tables[0], pooled)

    def sort_keys(self) -> Array:
        return self.tables[0].values.round(8)

    def tests(self, units: Units) -> list[AspectTestFactory]:
        first, *others = (
            partial(TableTest, self.name, [units.rows_of(x)], "whitened") for x in self.tables
        )
        if self.labels is None:
            return [first, *others]
        of_labels = partial(TableTest, "labels", [units.rows_of(self.labels.table)], "sum")
        return [partial(CombinedTest, {self.name: (1, first), "labels": (0, of_labels)}), *others]

    def describe(
        self, term: Term, evidence: Evidence, earlier: Mapping[str, Family]
    ) -> dict[str, Family]:
        limits = np.where([measure.is_share for measure in self.measures], 1.0, np.inf)
        keys, local = {"measure": self.names}, evidence.local[self.name]
        table = self.tables[0]
        profiles = {
            item: degree_profile(table.values[:, table.items == item] ** 2)
            for item, measure in enumerate(self.measures)
            if measure.name.removesuffix(BUILT_IN) == DISTRIBUTION and measure.is_distribution
        }
        family = family_of_items(keys, self.values, table, term, local, limits, profiles)
        found = {
            self.name: replace(family, meanings=[measure.meaning for measure in self.measures])
        }
        if self.labels is not None:
            found["labels"] = self.labels.family(term, evidence.local["labels"])
        return found

    def diagnostics(self, term: Term, evidence: Evidence) -> Iterator[Diagnostic]:
        yield from self.notes
        for measure, values in zip(self.measures, self.values.T, strict=True):
            yield from about_gaps(measure.name, np.isnan(values), term)

    @classmethod
    def methods(cls, plan: Plan) -> str:
        return "The graphs' measures were standardized, and tested by their whitened sum."


def _nothing_left(explained: Sequence[str]) -> InputError:
    if explained:
        return InputError(
            f"the only measures, {listing(explained)}, are terms of the formula or adjusted for, "
            "so nothing is left to test. Drop those terms, or test other measures."
        )
    return InputError(
        "no measure is left to test: those of size or density are set aside or adjusted for, and "
        "those of links need a threshold where nearly every pair has a weight. Test others."
    )


def about_gaps(name: str, is_undefined: Array, term: Term) -> Iterator[Diagnostic]:
    """Yield the notes on a measure that some graphs lack."""
    if 0 < (count := int(is_undefined.sum())) < is_undefined.size:
        yield Diagnostic.of("undefined_measure", name=name, graphs=counted(count, "graph"))
    lacking = [level for level, members in term.members.items() if is_undefined[members].all()]
    if 0 < len(lacking) < len(term.members):
        yield Diagnostic.of("incomparable_measure", name=name, level=lacking[0])


def _table(columns: Sequence[Column]) -> Table:
    tested = np.hstack([column.tested for column in columns])
    emphasis = np.hstack([column.worth for column in columns])
    items = np.repeat(np.arange(len(columns)), [column.worth.size for column in columns])
    alike = np.ones(len(tested))
    weights = np.column_stack([alike if x.weights is None else x.weights for x in columns])[
        :, items
    ]
    weights *= ~np.isnan(tested) & varies(tested)
    return Table(np.nan_to_num(tested), weights, emphasis=emphasis, items=items)


def _is_explained(column: Column, covariate: Array) -> bool:
    """Tell a measure that is this covariate, in any unit, or as its root or logarithm."""
    values = column.values
    if column.measure.is_distribution or not np.isfinite(values).all():
        return False
    # Two values lie on a line whatever they are, and would be a true finding.
    if np.unique(values).size <= 2:
        return False
    forms = [covariate]
    if covariate.min() > 0:
        forms += [np.log(covariate), np.sqrt(covariate), covariate**2]
    bases = [orthonormal(np.column_stack([np.ones(covariate.size), x])) for x in forms]
    # The covariate may have been rounded to a few digits.
    return any(
        (y - basis @ (basis.T @ y)).std() < 1e-3 * y.std()
        for basis in bases
        for y in (values, column.tested[:, 0])
    )
