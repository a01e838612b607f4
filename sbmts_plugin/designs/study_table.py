"""A table of participants as it is kept, and the rows of it that the graphs use."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._errors import InputError
from .._messages import Diagnostic
from .._typing import Array
from ..checks.arguments import check_choice
from ..fitting.samples.opening import Source, Tag
from ..names.joins import Join
from ..names.text import counted, listing
from .data import column, load, missing_in
from .formula import Formula, names_in, parse_formula
from .model import build_model
from .rows import row_keys, rows_by_name, rows_in_order
from .terms import Model

if TYPE_CHECKING:
    import pandas as pd

INCOMPLETE = ("raise", "drop")


@dataclass(frozen=True)
class Selection:
    graphs: Array  # the positions of those that are tested
    frame: "pd.DataFrame"  # a row for each of them
    join: Join
    diagnostics: Sequence[Diagnostic]


@dataclass(frozen=True)
class StudyTable:
    frame: "pd.DataFrame"
    formula: Formula
    on: Sequence[Hashable]
    subject: Sequence[Hashable]
    strata: Sequence[Hashable]
    drops: bool

    @classmethod
    def of(
        cls, data: Any, formula: str, *, on: Any, subject: Any, strata: Any, incomplete: str
    ) -> Self:
        """Return the table, checked as far as it can be before a graph is read."""
        check_choice("incomplete", incomplete, INCOMPLETE)
        roles = {"on": _columns(on), "subject": _columns(subject), "strata": _columns(strata)}
        frame = load(
            data, names_in(formula) | {str(name) for names in roles.values() for name in names}
        )
        for role, names in roles.items():
            for name in names:
                column(frame, name, role)
        table = cls(frame, parse_formula(formula, frame), **roles, drops=incomplete == "drop")
        if table.on:
            row_keys(frame, table.on)
        elif not table.drops:  # every row will be used
            table.model(frame)
        return table

    def model(self, rows: "pd.DataFrame") -> Model:
        """Return the formula's model for these rows, one for each graph."""
        return build_model(self.formula, rows, self.subject, self.strata)

    def select(self, tags: Sequence[Tag], source: Source) -> Selection:
        """Return the graphs and their rows, without those that ``incomplete`` lets go."""
        if self.on:
            shared = bool(self.subject)
            matched = rows_by_name(tags, self.frame, self.on, shared=shared, partial=self.drops)
        else:
            self._check_index(source)
            keyed = isinstance(source.graphs, Mapping) or bool(source.options.split_by)
            matched = rows_in_order(tags, self.frame, keyed=keyed, named=not self._lines_up(source))
        reasons = {"a row": matched.positions < 0}
        if self.drops:
            for name in (*self.subject, *self.strata, *self.formula.variables):
                lacks = missing_in(self.frame[name])[matched.positions]
                reasons[f"a value of {name!r}"] = lacks & (matched.positions >= 0)
        notes = []
        for what, marked in reasons.items():
            if names := [tag.name or tag.where for tag in compress(tags, marked)]:
                facts = {"graphs": counted(len(names), "graph"), "names": listing(names, 100)}
                notes.append(Diagnostic.of("dropped_graphs", what=what, **facts))
        kept = np.flatnonzero(~np.any(list(reasons.values()), axis=0))
        if not kept.size:
            causes = " ".join(note.text for note in notes)
            raise InputError(f"no graph is left to test. {causes} Fill in the table.")
        if (spare := np.setdiff1d(np.arange(len(self.frame)), matched.positions)).size:
            keys = row_keys(self.frame, self.on)
            facts = {"rows": counted(spare.size, "row"), "names": listing([keys[i] for i in spare])}
            notes.append(Diagnostic.of("dropped_rows", **facts))
        return Selection(kept, self.frame.iloc[matched.positions[kept]], matched, notes)

    def _check_index(self, source: Source) -> None:
        """A Series of graphs may be indexed by what the table is, in another order."""
        if not hasattr(source.graphs, "iloc") or source.graphs.ndim != 1:
            return
        ours, theirs = source.graphs.index.tolist(), self.frame.index.tolist()
        if set(ours) == set(theirs) and ours != theirs:
            raise InputError(
                "the graphs and the table have one index, in different orders. Line them up with "
                "graphs.loc[data.index], or pass list(graphs) to go by position."
            )

    def _lines_up(self, source: Source) -> bool:
        """Tell a Series whose index only counts, or is the table's own."""
        if not hasattr(source.graphs, "iloc") or source.graphs.ndim != 1:
            return False
        index = source.graphs.index.tolist()
        if source.graphs.index.name in self.frame.columns:
            return False
        return index in (list(range(len(index))), self.frame.index.tolist())


def _columns(names: Any) -> list[Hashable]:
    if names is None:
        return []
    return list(names) if isinstance(names, list | tuple) else [names]
