"""Give all bipartite graphs of a study their two sides in one order."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from ...graphs.options import Cleaning
from .opening import GraphFile, Loaded, Member, Sample


def with_sides_alike(samples: Sequence[Sample], how: Cleaning) -> list[Sample]:
    """Return samples whose graphs will be turned to match the names of the first graph's sides."""
    first, *others = samples
    members = first.members()
    seen = list(itertools.islice(members, 1))
    if first.fleeting:
        rest = itertools.chain(seen, members)
        first = replace(first, members=partial(iter, rest)).held_if_single()
    names = _side_names(seen[0], how) if seen else None
    return [replace(sample, side_names=names) for sample in (first, *others)]


def _side_names(member: Member, how: Cleaning) -> tuple[str, ...] | None:
    if isinstance(member, GraphFile):
        return next((loaded.graph.edges.side_names for loaded in member.graphs(how)), None)
    return (member.graph.edges if isinstance(member, Loaded) else member.fits[0]).side_names
