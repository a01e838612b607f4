"""What a layout answers."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from enum import IntEnum
from typing import Any, NamedTuple, TypeAlias

from ..._messages import Diagnostic
from ..options import Found, ReadOptions
from .grid import Grid


class Support(IntEnum):
    """How firmly a table itself says that it is of some layout."""

    SHAPE = 0  # it merely could be
    LIKELY = 1  # its values or its header suggest so
    SYMMETRY = 2  # it mirrors itself under a header, which no other table does by chance
    NAMES = 3  # its header says so


class Reading(NamedTuple):
    """One way to read a table."""

    what: str
    cure: str  # the options that choose it
    graphs: Callable[[], Iterable[Found]]
    support: Support = Support.SHAPE
    ends: tuple[int, int] | None = None  # the columns of nodes, in an edge list

    def with_warning(self, diagnostic: Diagnostic) -> "Reading":
        def graphs() -> Iterable[Found]:
            found: Iterable[tuple[Any, Any]] = self.graphs()
            return ((key, replace(raw, diagnostic=diagnostic)) for key, raw in found)

        return self._replace(graphs=graphs)


#: Returns the readings of its kind that fit. It may raise `Misfit` to say why there is none.
Layout: TypeAlias = Callable[[Grid, ReadOptions], list[Reading]]
