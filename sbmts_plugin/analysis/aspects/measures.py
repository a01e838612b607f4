"""The aspect "measures": numbers that describe a whole graph."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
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
from ...engine.inference.pvalues import LEVEL, TestResult
from ...engine.inference.tables import TableTest
from ...engine.sizes import association
from ...engine.table import Table
from ...fitting.aspect_choice import name_of
from ...graphs.measures import DISTRIBUTION, MEASURES
from ..family import Family, described
from ..plan import Plan
from .base import Aspect, FamilyLabels, Material, Starter, Units

_NEARLY_ALL = 0.9  # of the pairs of nodes
_DISTRIBUTIONS_WORTH = 2  # measures; other ways to count its bins gained at most 0.02 in power


@dataclass(frozen=True)
class MeasureAspect(Aspect):
    names: Sequence[str]
    values: Array  # (graphs, names), in their own units; NaN where undefined, and for distributions
    tables: Sequence[Table]  # as tested in each subsample, with a column for each bin
    notes: Sequence[Diagnostic] = field(default=(), compare=False)  # on those that were left out

    name = "measures"
    noun = "whole-graph measures"
    description = "Measures of whole graphs, such as their mean degree"
    families: ClassVar = {
        "measures": FamilyLabels(
            "Measure",
            "Measures",
            "Which measures",
            "Measures of whole graphs, each in its own unit",
            scaled=False,
        )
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
        if not left and material.plan.aspects == (cls.name,):
            raise InputError(
                f"the only measures, {listing(names)}, are terms of the formula, so nothing is "
                "left to test. Drop those terms, or test other measures."
            )
        tables = [_table(each[0], left or names) for each in material.fits]
        if not left:  # the table keeps its rows, with nothing to compare
            tables = [replace(each, weights=0 * each.weights) for each in tables]
        return cls(left or names, _values(fits, left or names), tables, notes)

    def weight(self, tested: Collection[str]) -> float:
        return 1 if "edges" in tested else 3

    def sort_keys(self) -> Array:
        return self.tables[0].values.round(8)

    def tests(self, units: Units) -> list[Starter]:
        return [partial(TableTest, self.name, [units.rows_of(x)], "whitened") for x in self.tables]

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
        )
        return {self.name: family.agreeing_with_intervals()}

    def diagnostics(self, term: Term, evidence: TestResult) -> Iterator[Diagnostic]:
        yield from self.notes
        for name, values in zip(self.names, self.values.T, strict=True):
            if 0 < (count := int(np.isnan(values).sum())) < values.size:
                yield Diagnostic.of("undefined_measure", name=name, graphs=counted(count, "graph"))
            lacking = [x for x, members in term.members.items() if np.isnan(values[members]).all()]
            if 0 < len(lacking) < len(term.members):
                yield Diagnostic.of("incomparable_measure", name=name, level=lacking[0])
            if name == "nodes" and association(np.log(values.clip(1)), term.design).pvalue <= LEVEL:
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
    for name in [*(["nodes"] if choice.measures else []), *own]:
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
        common = [name for name in held[0] if all(name in has for has in held)]
        built_in = [name for name in MEASURES if any(name in has for has in held)]
        names = list(dict.fromkeys([*built_in, *common, *own]))
    # In correlation matrices, a pair is unlinked only because its value was rounded to 0.
    are_full = fits[0].weighted and all(
        "mean_degree" in x and x["mean_degree"] >= _NEARLY_ALL * (x["nodes"] - 1) for x in held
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


def _table(fits: Sequence[BlockFit], names: Sequence[str]) -> Table:
    parts = [
        np.sqrt(degree_shares(fits)) if name == DISTRIBUTION else _as_tested(name, values)[:, None]
        for name, values in zip(names, _values(fits, names).T, strict=True)
    ]
    tested = np.hstack(parts)
    items = np.repeat(np.arange(len(names)), [part.shape[1] for part in parts])
    spans = np.fmax.reduce(tested) - np.fmin.reduce(tested)
    varies = spans > 1e-9 * np.abs(np.nan_to_num(tested)).max(axis=0)
    is_bin = np.array([name == DISTRIBUTION for name in names])[items]
    emphasis = np.where(is_bin, _DISTRIBUTIONS_WORTH / max((is_bin & varies).sum(), 1), 1.0)
    weights = 1.0 * (~np.isnan(tested) & varies)
    return Table(np.nan_to_num(tested), weights, emphasis=emphasis, items=items)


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
