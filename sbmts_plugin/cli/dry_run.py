"""`--dry-run`: read and match everything, say how, and test nothing."""

import json
from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._messages import Diagnostic
from ..checks.arguments import picked
from ..diagnostics.of_input import how_names_matched
from ..engine.fit import edge_count
from ..fitting.across_graphs.blocks import SHARED_CURE, number_nodes
from ..fitting.across_graphs.nodes import NodeNumbers
from ..fitting.parallel.streaming import Job, Outcome, Parallelism, run
from ..fitting.samples.opening import Source, StoredFit, open_sample
from ..fitting.settings import Settings
from ..graphs.clean import CleanGraph
from ..names.joins import Join
from ..names.text import counted
from ..planning.methods import StudyDesign
from ..planning.plan import Request, shares_blocks
from ..procedures.options import Options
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


def options_of(keywords: Mapping[str, Any], design: StudyDesign) -> Options:
    """Return the options that a test would make of these keywords, and refuse what it would."""
    return Options.checked(
        design,
        Settings(**picked(Settings, keywords)),
        Request.checked(**picked(Request, keywords)),
        Parallelism(keywords["n_jobs"], keywords["progress"]),
        **{name: keywords[name] for name in ("k", "aspects", "node_attr", "match_sizes", "seed")},
    )


def dry_run(
    options: Options,
    sources: Sequence[Source],
    match: Callable[[Sequence[Outcome[Any]]], Matched],
    *,
    as_json: bool,
) -> str:
    is_common = "edges" in options.aspects.names or shares_blocks(options.request.matching)
    across = is_common and options.settings.partition is None
    job = Job(_describe, options.settings.cleaning(keep_nodes=across), in_batches=True)
    outcomes = run(
        job, [open_sample(x, x.name, job.cleaning) for x in sources], options.parallelism
    )
    matched, numbers = match(outcomes), None
    if across and not any(isinstance(outcome.value, StoredFit) for outcome in outcomes):
        number_nodes(outcomes, numbers := NodeNumbers(SHARED_CURE))
    joins, found = how_names_matched(matched.joins, outcomes, numbers)
    found += matched.diagnostics
    for diagnostic in found:
        diagnostic.emit()
    warnings, notes = ([x.text for x in found if x.is_warning is kind] for kind in (True, False))
    names, seen = [x.tag.name or x.name for x in outcomes], [_seen(x.value) for x in outcomes]
    if as_json:
        graphs = [
            {"graph": name, "layout": x.layout, "nodes": x.size, "edges": x.edges}
            for name, x in zip(names, seen, strict=True)
        ]
        return json.dumps({"graphs": graphs, "joins": joins, "notes": notes, "warnings": warnings})
    layouts = Counter(graph.layout for graph in seen)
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


def _seen(value: _Seen | StoredFit) -> _Seen:
    if isinstance(value, StoredFit):
        return _Seen("a stored fit", int(value.fits[0].sizes.sum()), edge_count(value.fits[0]))
    return value


def _span(counts: Sequence[int]) -> str:
    return " to ".join(f"{x:,}" for x in np.unique([min(counts), max(counts)]))
