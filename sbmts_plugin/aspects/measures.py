"""The aspect "measures": numbers that describe a whole graph."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from typing import ClassVar, Self

import numpy as np

from .._errors import InputError
from .._messages import Diagnostic
from .._typing import Array
from ..designs.terms import Term
from ..engine.arrays import orthonormal
from ..engine.fit import BlockFit, density, edge_count
from ..engine.growth import counts_of, traits_of
from ..engine.inference.permutation import CombinedTest
from ..engine.inference.pvalues import Evidence
from ..engine.inference.tables import TableTest
from ..engine.table import Columns, Table
from ..fitting.each_graph.steps import GraphStep
from ..fitting.pipeline import FittedGraphs
from ..graphs.attributes import attribute_key
from ..graphs.measure_list import (
    BUILT_IN,
    DISTRIBUTION,
    Measure,
    built_in_measures,
    built_in_value,
    own_names,
)
from ..graphs.measures import degree_bins
from ..names.text import counted, listing
from ..planning.plan import Plan
from . import attributes
from .attributes import Column, LabelShares
from .base import Aspect, AspectInput, AspectTestFactory, FamilyLabels, Units
from .choice import AspectChoice
from .family import Family, family_of_items
from .measuring import measure_graphs
from .profiles import Profile, count_bins, padded
from .table_aspect import varies

OF_ATTRIBUTE = " (attribute)"
_NEARLY_ALL = 0.9  # of the pairs of nodes
_DISTRIBUTIONS_WORTH = 2  # measures; other ways to count its bins gained at most 0.02 in power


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
        columns, notes = _asked_for(given)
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
        of_attributes, labels, said = _attributes(given)
        left = [
            [column for column in own if column.measure.name not in explained]
            + _apart_from(more, own)
            for own, more in zip(columns, of_attributes, strict=True)
        ]
        if left[0]:
            tables = list(map(_table, left))
        elif given.plan.aspects == (cls.name,):
            raise _nothing_left(list(explained))
        else:  # the table keeps its rows, with nothing to compare
            left = columns if explained else [_built_in(fits[0])[:1] for fits in given.fits]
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
            item: _degree_profile(table.values[:, table.items == item] ** 2)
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


def _asked_for(given: AspectInput) -> tuple[list[list[Column]], list[Diagnostic]]:
    """Return each subsample's built-in measures that have something to say, and the user's."""
    fits, choice = given.fits[0][0], given.choice
    own = choice.own_measures
    _check_held(given, own)
    if not choice.has_built_in_measures:
        columns = [[_own(at_each_k[0], name) for name in own] for at_each_k in given.fits]
        return columns, list(_mistaken_for_own(given, own))
    held = [own_names(fit) for fit in fits]
    if choice.measures:
        own = list(dict.fromkeys([*(x for x in held[0] if all(x in has for has in held)), *own]))
    are_full = are_full_matrices(fits)

    def is_set_aside(measure: Measure) -> bool:
        return (
            not (choice.measures or measure.name.removesuffix(BUILT_IN) in choice.named_measures)
            or (measure.of_size and given.match_sizes)
            or (measure.of_density and given.plan.density_adjustment)
            or (measure.of_links and are_full)
            or (measure.of_size and "size" in given.plan.adjust_for)
            or (measure.is_density and "density" in given.plan.adjust_for)
        )

    columns = []
    for at_each_k in given.fits:
        built_in = [x for x in _built_in(at_each_k[0], own) if not is_set_aside(x.measure)]
        columns.append(built_in + [_own(at_each_k[0], name) for name in own])
    if are_full:
        return columns, [Diagnostic.of("full_matrices")]
    kept = {column.measure.name.removesuffix(BUILT_IN) for column in columns[0]}
    lost = [name for name in choice.named_measures if name not in kept]
    return columns, [Diagnostic.of("measure_set_aside", name=name) for name in lost]


def _check_held(given: AspectInput, own: Sequence[str]) -> None:
    fits, needed = given.fits[0][0], list(own)
    if given.choice.has_built_in_measures:
        names = [measure.name for measure in built_in_measures(fits[0])]
        for name in set(given.choice.named_measures) - set(names):
            raise InputError(
                f"these graphs have no measure {name!r}, which needs weights, directions, or "
                f"another number of sides. They have {', '.join(names)}."
            )
        needed = [names[0], *own, *(name + BUILT_IN for name in names if name in own)]
    held = [fit.measures or {} for fit in fits]
    for name in needed:
        for graph, has in zip(given.fitted.outcomes, held, strict=True):
            # A graph without nodes has no other built-in measure.
            if name not in has and not (name.endswith(BUILT_IN) and has.get("nodes") == 0):
                raise InputError(
                    f"{graph.name} is a fit without the measure {name!r}. Fit it with the same "
                    "aspects (sbmts fit --aspects measures), or pass the graphs."
                )
        if name in own and all(has[name] is None for has in held):
            raise InputError(f"the measure {name!r} is NaN for every graph. Mend it, or drop it.")


def _mistaken_for_own(given: AspectInput, own: Sequence[str]) -> Iterator[Diagnostic]:
    """A fit that has the built-in measures holds one of those under each of their names."""
    for name in own:
        for graph, fit in zip(given.fitted.outcomes, given.fits[0][0], strict=True):
            names = {measure.name for measure in built_in_measures(fit)}
            if names <= set(fit.measures or ()) and name not in own_names(fit):
                yield Diagnostic.of("built_in_for_own", graph=graph.name, name=name)
                break


def _apart_from(columns: Sequence[Column], others: Sequence[Column]) -> list[Column]:
    """Rename a node attribute's measures where others have their names, as degree_spread does."""
    taken = {column.measure.name for column in others}
    return [
        column._replace(measure=replace(column.measure, name=column.measure.name + OF_ATTRIBUTE))
        if column.measure.name in taken
        else column
        for column in columns
    ]


def about_gaps(name: str, is_undefined: Array, term: Term) -> Iterator[Diagnostic]:
    """Yield the notes on a measure that some graphs lack."""
    if 0 < (count := int(is_undefined.sum())) < is_undefined.size:
        yield Diagnostic.of("undefined_measure", name=name, graphs=counted(count, "graph"))
    lacking = [level for level, members in term.members.items() if is_undefined[members].all()]
    if 0 < len(lacking) < len(term.members):
        yield Diagnostic.of("incomparable_measure", name=name, level=lacking[0])


def are_full_matrices(fits: Sequence[BlockFit]) -> bool:
    """In correlation matrices, a pair is unlinked only because its value was rounded to 0."""
    return fits[0].weighted and all(map(_is_full, fits))


def _is_full(fit: BlockFit) -> bool:
    if fit.bipartite:
        return bool((built_in_value(fit, "connectance") or density(fit)) >= _NEARLY_ALL)
    if (degree := built_in_value(fit, "mean_degree")) is None:
        return density(fit) >= _NEARLY_ALL
    return bool(degree >= _NEARLY_ALL * (built_in_value(fit, "nodes") - 1))


def _built_in(fits: Sequence[BlockFit], own: Collection[str] = ()) -> list[Column]:
    """Return those that the fits hold. Where the user's measure has one's name, it keeps it."""
    columns = []
    for measure in built_in_measures(fits[0]):
        keys = {measure.name, measure.name + BUILT_IN}
        if not any(keys & set(fit.measures or ()) for fit in fits):
            continue
        if measure.is_distribution:
            shares = degree_shares(fits)
            values, tested = shares[:, : _median_cut(shares)].sum(axis=1), np.sqrt(shares)
            worth = _DISTRIBUTIONS_WORTH / max(varies(tested).sum(), 1)
        else:
            values = np.array([built_in_value(fit, measure.name) for fit in fits], dtype=float)
            tested, worth = (_logarithms(values) if measure.logarithmic else values)[:, None], 1.0
        shown = replace(measure, name=measure.name + BUILT_IN) if measure.name in own else measure
        columns.append(Column(shown, values, tested, np.full(tested.shape[1], worth)))
    return columns


def _own(fits: Sequence[BlockFit], name: str) -> Column:
    values = np.array([(fit.measures or {})[name] for fit in fits], dtype=float)
    return Column(Measure(name), values, values[:, None], np.ones(1))


def _attributes(
    given: AspectInput,
) -> tuple[list[list[Column]], LabelShares | None, list[Diagnostic]]:
    """Return the node attributes' measures in each subsample, and their labels in the first."""
    columns: list[list[Column]] = [[] for _ in given.fits]
    labels, notes = [], []
    for name in given.choice.node_attr:
        key = attribute_key(name)
        for graph, fit in zip(given.fitted.outcomes, given.fits[0][0], strict=True):
            if key not in (fit.measures or {}):
                raise InputError(
                    f"{graph.name} is a fit without the node attribute {name!r}. Fit it with "
                    "node_attr (--node-attr), or pass the graphs."
                )
        held = [[(fit.measures or {})[key] for fit in at_each_k[0]] for at_each_k in given.fits]
        is_labelled, said = attributes.are_labels(name, list(chain(*held)))
        notes += said
        if is_labelled:
            spelling, said = attributes.in_one_spelling(name, list(chain(*held)))
            held = [[attributes.respelled(x, spelling) for x in graphs] for graphs in held]
            notes += said
        for subsample, graphs in enumerate(held):
            fits = given.fits[subsample][0]
            counts = np.array([(fit.sizes.sum(), edge_count(fit)) for fit in fits])
            if not is_labelled:
                columns[subsample] += attributes.of_numbers(name, graphs, counts)
                continue
            found, shares = attributes.of_labels(name, graphs, counts)
            columns[subsample] += found
            if subsample == 0:
                labels.append(shares)
    return columns, LabelShares.joined(labels) if labels else None, notes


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


def degree_shares(fits: Sequence[BlockFit]) -> Array:
    """Return each graph's share of nodes in each bin of degrees."""
    return padded([built_in_value(fit, DISTRIBUTION) or () for fit in fits])


def _median_cut(shares: Array) -> int:
    """Return how many bins of degrees come closest to holding half of the nodes, in all graphs."""
    below = shares.mean(axis=0).cumsum()[:-1]
    return int(np.abs(below - 0.5).round(9).argmin()) + 1 if below.size else 1


def _degree_profile(shares: Array) -> Profile:
    cut = _median_cut(shares)
    return Profile(
        "the degree distribution",
        f"share of nodes of degree {degree_bins(cut + 1)[cut] - 1} or less",
        count_bins(shares.shape[1]),
        "the share of nodes of degree {}",
        ("Degree", "Share of nodes"),
        shares,
    )


def _logarithms(values: Array) -> Array:
    """A graph without edges counts as half the sparsest other, and not as undefined."""
    positive = values[values > 0]
    if not positive.size or (values < 0).any():
        return values
    return np.asarray(np.log(np.where(values == 0, positive.min() / 2, values)))
