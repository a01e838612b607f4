"""What a layout answers."""

from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeAlias

from ..options import Found, ReadOptions
from .grid import Grid


class Reading(NamedTuple):
    """One way to read a table."""

    what: str
    cure: str  # the options that choose it
    graphs: Callable[[], Iterable[Found]]
    labelled: int = 0  # how firmly the table itself says so: by some names, or by nearly all


#: Returns the readings of its kind that fit. It may raise `Misfit` to say why there is none.
Layout: TypeAlias = Callable[[Grid, ReadOptions], list[Reading]]
