"""The aspect "structure": motifs, clustering, cores, distances, spectrum and users' vectors."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from .._errors import InputError
from .._messages import Diagnostic
from .._typing import Array
from ..designs.terms import Term
from ..drawing import Panel
from ..engine.arrays import ratio
from ..engine.fit import BlockFit
from ..engine.inference.neighbours import NeighbourTest
from ..engine.inference.permutation import CombinedTest
from ..engine.inference.pvalues import Evidence
from ..engine.inference.tables import TableTest
from ..engine.table import Columns, Table
from ..fitting.each_graph.steps import GraphStep
from ..fitting.pipeline import FittedGraphs
from ..graphs.clean import CleanGraph
from ..graphs.measure_list import BUILT_IN, vector_key, vector_names
from ..graphs.structure.summary import structures
from ..planning.plan import Plan
from .base import AspectInput, AspectTestFactory, FamilyLabels, Units
from .blocks import side_names
from .choice import AspectChoice
from .family import Family, family_of_items
from .measure_columns import are_full_matrices
from .measures import about_gaps
from .profile_panels import profile_panel
from .profiles import Profile, padded
from .structure_parts import Part, built_in_parts, own_part
from .table_aspect import TableAspect, table_of, varies

NEIGHBOURS = "nearest neighbours"
_FEWEST_DRAWN = 3  # parts


class _Values(NamedTuple):
    """One part, in all graphs."""

    part: Part
    numbers: Array  # (graphs,)
    columns: Array  # (graphs, columns), as the fits hold them


@dataclass(frozen=True)
class StructureAspect(TableAspect):
    profiles: Sequence[Profile] = field(default=(), compare=False)
    meanings: Sequence[str] = field(default=(), compare=False)
    distributions: Sequence[int] = field(default=(), compare=False)  # among the parts

    name = "structure"
    noun = "structure"
    description = "Structure: motifs, clustering, cores, distances and spectrum"
    families: ClassVar = {
        "structure": FamilyLabels(
            "Part",
            "Parts",
            "Which parts of the structure",
            "Parts of the structure. Each is tested as a whole, and shown by one number",
            scaled=False,
            own_units=True,
        )
    }
    is_skewed = True

    @classmethod
    def step(cls, choice: AspectChoice) -> GraphStep:
        """The user's vectors are found along with the user's measures."""
        return super().step(choice) if choice.structure else GraphStep()

    @classmethod
    def _measure(cls, graphs: Sequence[CleanGraph], seed: int) -> list[dict[str, Any]]:
        return [{cls.key(): found} for found in structures([x.edges for x in graphs], seed)]

    @classmethod
    def why_not(cls, fitted: FittedGraphs, choice: AspectChoice) -> Diagnostic | None:
        if not choice.structure:
            return None
        if are_full_matrices([outcome.value.fits[0] for outcome in fitted.outcomes]):
            return Diagnostic.of("no_structure")
        return super().why_not(fitted, choice)

    @classmethod
    def of(cls, given: AspectInput) -> Self:
        own = _own_vectors(given)
        tables, first = [], None
        for at_each_k in given.fits:
            fits = at_each_k[0]
            parts = cls._built_in(fits, own) if given.choice.structure else []
            parts += [_of_vector(name, fits, given.fitted) for name in own]
            nodes = np.array([max(fit.sizes.sum(), 1) for fit in fits])
            tables.append(_table([x.part.tested(x.columns, nodes) for x in parts]))
            first = first or (parts, nodes)
        assert first is not None
        parts, nodes = first
        return cls(
            [x.part.name for x in parts],
            np.column_stack([x.numbers for x in parts]),
            tables,
            [x.part.profile(x.columns, nodes) for x in parts],
            [x.part.meaning for x in parts],
            [item for item, x in enumerate(parts) if x.part.holds == "shares"],
        )

    @classmethod
    def _built_in(cls, fits: Sequence[BlockFit], taken: Collection[str]) -> list[_Values]:
        held, found = cls.held_by(fits), []
        sides = side_names(fits) if fits[0].bipartite else None
        for part in built_in_parts(directed=fits[0].directed, sides=sides):
            # A graph without nodes has no parts.
            numbers = np.array([graph["numbers"].get(part.name) for graph in held], dtype=float)
            columns = padded([graph.get(part.name, ()) for graph in held], part.least_width)
            named = replace(part, name=part.name + BUILT_IN) if part.name in taken else part
            found.append(_Values(named, numbers, columns))
        return found

    def weight(self, tested: Collection[str]) -> float:
        return 5

    def columns(self) -> Columns:
        return Columns.of(self.tables[0], self.distributions)

    def tests(self, units: Units) -> list[AspectTestFactory]:
        tests: list[AspectTestFactory] = []
        for table in map(units.rows_of, self.tables):
            unscaled = replace(table, emphasis=None)
            statistics: dict[str, tuple[float, AspectTestFactory]] = {
                "whitened sum": (2, partial(TableTest, self.name, [table], "whitened")),
                NEIGHBOURS: (2, partial(NeighbourTest, table)),
                "largest column": (1, partial(TableTest, "largest column", [unscaled], "max")),
            }
            tests.append(partial(CombinedTest, statistics))
        return tests

    def describe(
        self, term: Term, evidence: Evidence, earlier: Mapping[str, Family]
    ) -> dict[str, Family]:
        keys = {"part": self.items, "number": [profile.number for profile in self.profiles]}
        local = evidence.local[self.name]
        family = family_of_items(
            keys, self.values, self.tables[0], term, local, profiles=dict(enumerate(self.profiles))
        )
        changes = np.array([x.largest_change for x in family.profiles.values()], dtype=object)
        columns = {"largest_change": changes}
        return {self.name: replace(family, columns=columns, meanings=self.meanings)}

    def diagnostics(self, term: Term, evidence: Evidence) -> Iterator[Diagnostic]:
        for name, profile in zip(self.items, self.profiles, strict=True):
            yield from about_gaps(name, np.asarray(np.isnan(profile.values).all(axis=1)), term)

    @classmethod
    def methods(cls, plan: Plan) -> str:
        return (
            "The columns of the structure were standardized, and each part was given the same "
            "variance. They were tested by their whitened sum, by the graphs' nearest neighbours "
            "and by the largest column."
        )

    @classmethod
    def panels(cls, family: Family, term: Term) -> list[Panel]:
        """Return the parts that differ, or else the strongest few; and always the motifs."""
        ranking = family.ranking().tolist()
        drawn = ranking[: max(int(family.differs.sum()), _FEWEST_DRAWN)]
        drawn += [item for item in ranking[len(drawn) :] if family.keys["part"][item] == "motifs"]
        return [partial(profile_panel, family=family, term=term, item=item) for item in drawn]


def _own_vectors(given: AspectInput) -> list[str]:
    """Name the vectors that were asked for; beside the built-in parts, those of the fits too."""
    held = [vector_names(fit) for fit in given.fits[0][0]] if given.choice.structure else [[]]
    common = [name for name in held[0] if all(name in names for names in held)]
    return list(dict.fromkeys([*common, *given.choice.vectors]))


def _of_vector(name: str, fits: Sequence[BlockFit], fitted: FittedGraphs) -> _Values:
    rows = [(fit.measures or {}).get(vector_key(name)) for fit in fits]
    examples = {}
    for outcome, fit, row in zip(fitted.outcomes, fits, rows, strict=True):
        if row is not None:
            examples[len(row)] = outcome.name
        elif (fit.measures or {}).get(name, True) is not None:  # NaN says that it is undefined
            raise InputError(
                f"{outcome.name} has no vector from {name!r}, as other graphs have. Let it return "
                "a vector for every graph, and make any stored fits with it too."
            )
    if len(examples) > 1:
        (short, one), *_, (long, other) = sorted(examples.items())
        raise InputError(
            f"{name!r} returned {short:,} numbers for {one}, and {long:,} for {other}. Each entry "
            "must mean the same in every graph, so return a fixed number of them, such as a "
            "histogram with fixed bins."
        )
    (length,) = examples
    columns = np.array([[None] * length if row is None else row for row in rows], dtype=float)
    means = ratio(np.nansum(columns, axis=1), (~np.isnan(columns)).sum(axis=1), np.nan)
    if length > 1 and not varies(means[:, None]).any() and (np.nan_to_num(columns) >= 0).all():
        # The entries of a histogram of shares have the same mean in every graph.
        centres = ratio(columns @ np.arange(length), columns.sum(axis=1), np.nan)
        return _Values(own_part(name, length, "mean position"), centres, columns)
    return _Values(own_part(name, length, "mean of its entries"), means, columns)


def _table(parts: Sequence[Array]) -> Table:
    """Give each part the same variance in all, however many columns it has."""
    widths = [part.shape[1] for part in parts]
    emphasis = np.repeat([1 / max(varies(part).sum(), 1) for part in parts], widths)
    items = np.repeat(np.arange(len(parts)), widths)
    return table_of(np.hstack(parts), emphasis=emphasis, items=items)
