"""`--dry-run`: read and match everything, say how, and test nothing."""

import json
from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._diagnostics import Diagnostic
from ..api.options import Options
from ..checks.joins import Join
from ..checks.names import counted
from ..diagnostics.of_input import how_names_matched
from ..engine.fit import edge_count
from ..fitting.common_blocks import SHARED_CURE, number_nodes
from ..fitting.nodes import NodeNumbers
from ..fitting.parallel import Job, Outcome, run
from ..fitting.samples import Ready, Source, open_sample
from ..graphs.clean import CleanGraph
from ..results.text.summary import Summary, join_facts
from ..results.text.tables import TextTable

_MOST_ROWS = 10


class _Seen(NamedTuple):
    layout: str
    size: int
    edges: int
    nodes: Sequence[Hashable] = ()
    aliases: Sequence[Hashable] | None = None


class Matched(NamedTuple):
    joins: Mapping[str, Join]
    diagnostics: Sequence[Diagnostic] = ()


def dry_run(
    options: Options,
    sources: Sequence[Source],
    match: Callable[[Sequence[Outcome[Any]]], Matched],
    *,
    as_json: bool,
) -> str:
    is_common = options.aspects.edges or options.plan.shares_blocks
    across = is_common and options.settings.partition is None
    job = Job(_describe, options.settings.cleaning(keep_nodes=across), in_batches=True)
    outcomes = run(job, [open_sample(x, x.name, job.cleaning) for x in sources], options.running)
    matched, numbers = match(outcomes), None
    if across and not any(isinstance(each.value, Ready) for each in outcomes):
        number_nodes(outcomes, numbers := NodeNumbers(SHARED_CURE))
    joins, found = how_names_matched(matched.joins, outcomes, numbers)
    found += matched.diagnostics
    for each in found:
        each.emit()
    warnings, notes = ([x.text for x in found if x.is_warning is kind] for kind in (True, False))
    names, seen = [x.tag.name or x.name for x in outcomes], [_seen(x.value) for x in outcomes]
    if as_json:
        graphs = [
            {"graph": name, "layout": x.layout, "nodes": x.size, "edges": x.edges}
            for name, x in zip(names, seen, strict=True)
        ]
        return json.dumps({"graphs": graphs, "joins": joins, "notes": notes, "warnings": warnings})
    layouts = Counter(each.layout for each in seen)
    facts = [
        ("Read", "; ".join(f"{counted(n, 'graph')}, as {x}" for x, n in layouts.items())),
        ("Sizes", f"{_span([x.size for x in seen])} nodes, {_span([x.edges for x in seen])} edges"),
        *join_facts(joins),
    ]
    rows = [
        [name, x.layout, f"{x.size:,}", f"{x.edges:,}"] for name, x in zip(names, seen, strict=True)
    ]
    caption = f"The first {_MOST_ROWS} graphs; --json lists all." if rows[_MOST_ROWS:] else ""
    table = TextTable(caption, ["Graph", "Read as", "Nodes", "Edges"], rows[:_MOST_ROWS])
    return Summary(["A dry run: nothing was tested."], facts, [table], warnings, notes).as_text()


def _describe(graphs: Sequence[CleanGraph]) -> list[_Seen]:
    return [
        _Seen(
            x.layout + (" without labels" if x.unnamed_size is not None else ""),
            x.edges.n,
            x.edges.matrix.nnz // (1 if x.edges.directed else 2),
            x.nodes,
            x.aliases,
        )
        for x in graphs
    ]


def _seen(value: _Seen | Ready) -> _Seen:
    if isinstance(value, Ready):
        return _Seen("a ready fit", int(value.fits[0].sizes.sum()), edge_count(value.fits[0]))
    return value


def _span(counts: Sequence[int]) -> str:
    return " to ".join(f"{x:,}" for x in np.unique([min(counts), max(counts)]))
