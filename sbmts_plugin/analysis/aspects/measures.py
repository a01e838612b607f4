"""The aspect "measures": numbers that describe a whole graph."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from typing import ClassVar, Self

import numpy as np

from ..._diagnostics import Diagnostic, phrase
from ..._errors import InputError
from ..._typing import Array
from ...checks.names import counted, listing
from ...designs.terms import Term
from ...engine.arrays import orthonormal
from ...engine.confounds import ENOUGH_OVERLAP, overlap
from ...engine.fit import BlockFit
from ...engine.inference.permutation import WithLocalTests
from ...engine.inference.pvalues import LEVEL, TestResult
from ...engine.inference.tables import TableTest
from ...engine.sizes import association
from ...engine.table import Table
from ...fitting.aspect_choice import name_of
from ...graphs.attributes import attribute_key
from ...graphs.measures import DISTRIBUTION, MEASURES
from ..family import Family, described
from ..plan import Plan
from . import attributes
from .attributes import Column, LabelShares
from .base import Aspect, FamilyLabels, Material, Starter, Units

_NEARLY_ALL = 0.9  # of the pairs of nodes
_DISTRIBUTIONS_WORTH = 2  # measures; other ways to count its bins gained at most 0.02 in power


@dataclass(frozen=True)
class MeasureAspect(Aspect):
    names: Sequence[str]
    values: Array  # (graphs, names), in their own units; NaN where undefined, and for distributions
    tables: Sequence[Table]  # as tested in each subsample, with a column for each bin
    labels: LabelShares | None = None  # of the node attributes
    notes: Sequence[Diagnostic] = field(default=(), compare=False)  # on those that were left out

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
    def of(cls, material: Material) -> Self:
        fits = material.fits[0][0]
        names, notes = _applicable(material)
        # What a straight line leaves of a measure that is a term is its curvature, which would be
        # mistaken for an effect.
        explained = {
            name: covariate
            for covariate, numbers in material.covariates.items()
            for name, values in zip(names, _values(fits, names).T, strict=True)
            if _is_explained(name, values, numbers)
        }
        notes += [
            Diagnostic.of("explained_measure", name=x, covariate=y) for x, y in explained.items()
        ]
        left = [name for name in names if name not in explained]
        columns, labels, said = _attributes(material)
        if not names and not columns[0]:
            if material.plan.aspects == (cls.name,):
                raise InputError(
                    "no measure is left to test: match_sizes sets sizes aside, and nearly every "
                    "pair has a weight. Set a threshold, or test the blocks."
                )
            names = list(fits[0].measures or ())[:1]
        if not left and not columns[0] and material.plan.aspects == (cls.name,):
            raise InputError(
                f"the only measures, {listing(names)}, are terms of the formula, so nothing is "
                "left to test. Drop those terms, or test other measures."
            )
        kept = left if left or columns[0] else names
        columns = [
            _columns(x[0], kept) + own for x, own in zip(material.fits, columns, strict=True)
        ]
        tables = list(map(_table, columns))
        if kept is not left:  # the table keeps its rows, with nothing to compare
            tables = [replace(each, weights=0 * each.weights) for each in tables]
        values = np.column_stack([each.values for each in columns[0]])
        return cls([each.name for each in columns[0]], values, tables, labels, notes + said)

    def weight(self, tested: Collection[str]) -> float:
        return 1 if "edges" in tested else 3

    def sort_keys(self) -> Array:
        return self.tables[0].values.round(8)

    def tests(self, units: Units) -> list[Starter]:
        first, *others = (
            partial(TableTest, self.name, [units.rows_of(x)], "whitened") for x in self.tables
        )
        if self.labels is None:
            return [first, *others]
        of_labels = partial(TableTest, "labels", [units.rows_of(self.labels.table)], "sum")
        return [partial(WithLocalTests, first, of_labels), *others]

    def describe(
        self, term: Term, evidence: TestResult, earlier: Mapping[str, Family]
    ) -> dict[str, Family]:
        local, table = evidence.local[self.name], self.tables[0]
        family = Family(
            {"measure": np.array(self.names, dtype=object)},
            local.adjusted,
            *described(term, Table(np.nan_to_num(self.values), 1.0 * ~np.isnan(self.values))),
            qvalues=local.qvalues,
            scores=local.scores,
            tested=np.bincount(np.asarray(table.items), table.weights.any(axis=0)) > 0,
            graph_values=self.values,
        )
        found = {self.name: family.agreeing_with_intervals()}
        if self.labels is not None:
            found["labels"] = self.labels.family(term, evidence.local["labels"])
        return found

    def diagnostics(self, term: Term, evidence: TestResult) -> Iterator[Diagnostic]:
        yield from self.notes
        for name, values in zip(self.names, self.values.T, strict=True):
            if 0 < (count := int(np.isnan(values).sum())) < values.size:
                yield Diagnostic.of("undefined_measure", name=name, graphs=counted(count, "graph"))
            lacking = [x for x, members in term.members.items() if np.isnan(values[members]).all()]
            if 0 < len(lacking) < len(term.members):
                yield Diagnostic.of("incomparable_measure", name=name, level=lacking[0])
            if (
                name in MEASURES
                and MEASURES[name].of_size
                and association(np.log(values.clip(1)), term.design).pvalue <= LEVEL
            ):
                is_apart = term.groups is not None and overlap(values, term.groups) < ENOUGH_OVERLAP
                cure = phrase("use_match_sizes" if is_apart else "use_size_term")
                yield Diagnostic.of("measures_follow_size", between=term.between, cure=cure)

    @classmethod
    def methods(cls, plan: Plan) -> str:
        return "The graphs' measures were standardized, and tested by their whitened sum."


def _applicable(material: Material) -> tuple[list[str], list[Diagnostic]]:
    """Name the measures that were asked for, and that the other options leave something to say."""
    fits, choice = material.fits[0][0], material.choice
    held, own = [fit.measures or {} for fit in fits], list(map(name_of, choice.functions))
    for name in [*["first_side_nodes" if fits[0].bipartite else "nodes"] * choice.measures, *own]:
        graphs = zip(material.fitted.outcomes, held, strict=True)
        if lacking := [graph.name for graph, has in graphs if name not in has]:
            raise InputError(
                f"{lacking[0]} is a fit without the measure {name!r}. Fit it with the same aspects "
                "(sbmts fit --aspects measures), or pass the graphs."
            )
        if all(has[name] is None for has in held):
            raise InputError(f"the measure {name!r} is NaN for every graph. Mend it, or drop it.")
    names = own
    if choice.measures:
        common = [
            name
            for name in held[0]
            if all(name in x and not isinstance(x[name], Mapping) for x in held)
        ]
        built_in = [name for name in MEASURES if any(name in has for has in held)]
        names = list(dict.fromkeys([*built_in, *common, *own]))
    # In correlation matrices, a pair is unlinked only because its value was rounded to 0.
    are_full = fits[0].weighted and all(
        (x.get("connectance") or 0) >= _NEARLY_ALL
        or ("mean_degree" in x and x["mean_degree"] >= _NEARLY_ALL * (x["nodes"] - 1))
        for x in held
    )
    without = {
        name
        for name, measure in MEASURES.items()
        if (measure.of_size and material.match_sizes)
        or (measure.of_density and material.plan.density_adjustment)
        or (measure.of_links and are_full)
    }
    notes = [Diagnostic.of("full_matrices")] if are_full and choice.measures else []
    return [name for name in names if name not in without], notes


def _values(fits: Sequence[BlockFit], names: Sequence[str]) -> Array:
    held = [fit.measures or {} for fit in fits]
    rows = [[None if name == DISTRIBUTION else has.get(name) for name in names] for has in held]
    return np.array(rows, dtype=float)


def _attributes(
    material: Material,
) -> tuple[list[list[Column]], LabelShares | None, list[Diagnostic]]:
    """Return the node attributes' measures in each subsample, and their labels in the first."""
    columns: list[list[Column]] = [[] for _ in material.fits]
    labels, notes = [], []
    for name in material.choice.node_attr:
        key = attribute_key(name)
        for graph, fit in zip(material.fitted.outcomes, material.fits[0][0], strict=True):
            if key not in (fit.measures or {}):
                raise InputError(
                    f"{graph.name} is a fit without the node attribute {name!r}. Fit it with "
                    "node_attr (--node-attr), or pass the graphs."
                )
        held = [[(fit.measures or {})[key] for fit in each[0]] for each in material.fits]
        is_labelled, said = attributes.are_labels(name, list(chain(*held)))
        notes += said
        for own, graphs in zip(columns, held, strict=True):
            if is_labelled:
                found, shares = attributes.of_labels(name, graphs)
                labels += [shares] * (own is columns[0])
            own.extend(found if is_labelled else attributes.of_numbers(name, graphs))
    return columns, LabelShares.joined(labels) if labels else None, notes


def _columns(fits: Sequence[BlockFit], names: Sequence[str]) -> list[Column]:
    columns = []
    for name, values in zip(names, _values(fits, names).T, strict=True):
        tested, worth = _as_tested(name, values)[:, None], 1.0
        if name == DISTRIBUTION:
            tested = np.sqrt(degree_shares(fits))
            worth = _DISTRIBUTIONS_WORTH / max(_varies(tested).sum(), 1)
        columns.append(Column(name, values, tested, np.full(tested.shape[1], worth)))
    return columns


def _table(columns: Sequence[Column]) -> Table:
    tested, emphasis = (
        np.hstack([getattr(x, name) for x in columns]) for name in ("tested", "worth")
    )
    items = np.repeat(np.arange(len(columns)), [each.worth.size for each in columns])
    weights = 1.0 * (~np.isnan(tested) & _varies(tested))
    return Table(np.nan_to_num(tested), weights, emphasis=emphasis, items=items)


def _varies(tested: Array) -> Array:
    spans = np.fmax.reduce(tested) - np.fmin.reduce(tested)
    return np.asarray(spans > 1e-9 * np.abs(np.nan_to_num(tested)).max(axis=0))


def _is_explained(name: str, values: Array, covariate: Array) -> bool:
    """Tell a measure that is this covariate, in any unit, or as its root or logarithm."""
    # Two values lie on a line whatever they are, and would be a true finding.
    if not np.isfinite(values).all() or np.unique(values).size <= 2:
        return False
    forms = [covariate]
    if covariate.min() > 0:
        forms += [np.log(covariate), np.sqrt(covariate), covariate**2]
    bases = [orthonormal(np.column_stack([np.ones(covariate.size), x])) for x in forms]
    # The covariate may have been rounded to a few digits.
    return any(
        (y - basis @ (basis.T @ y)).std() < 1e-3 * y.std()
        for basis in bases
        for y in (values, _as_tested(name, values))
    )


def degree_shares(fits: Sequence[BlockFit]) -> Array:
    """Return each graph's share of nodes in each bin of degrees."""
    rows = [(fit.measures or {}).get(DISTRIBUTION, ()) for fit in fits]
    shares = np.zeros((len(rows), max(1, *map(len, rows))))
    for own, row in zip(shares, rows, strict=True):
        own[: len(row)] = row
    return shares


def _as_tested(name: str, values: Array) -> Array:
    """A graph without edges counts as half the sparsest other, and not as undefined."""
    positive, is_logarithmic = values[values > 0], name in MEASURES and MEASURES[name].logarithmic
    if not is_logarithmic or not positive.size or (values < 0).any():
        return values
    return np.asarray(np.log(np.where(values == 0, positive.min() / 2, values)))
