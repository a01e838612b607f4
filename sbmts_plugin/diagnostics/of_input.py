"""What a reader should know of how the graphs were taken, whichever term is tested."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np

from .._messages import Diagnostic, phrase
from ..designs.terms import Term
from ..engine.fit import BlockFit, density
from ..engine.inference.pvalues import LEVEL
from ..engine.sizes import association
from ..files.tables.grid import number
from ..fitting.across_graphs.blocks import Outcomes
from ..fitting.across_graphs.nodes import NodeNumbers
from ..fitting.across_graphs.repeats import repeats
from ..fitting.parallel.streaming import Outcome, warnings_of
from ..fitting.pipeline import FittedGraphs
from ..fitting.provenance import mixes_node_orders
from ..fitting.samples.opening import StoredFit
from ..fitting.settings import DEFAULT_DETECTOR, Settings
from ..graphs.atlas import Atlas
from ..graphs.bipartite import side_key
from ..names.joins import Join
from ..names.text import counted, listing, natural_key
from ..planning.plan import Plan, Request
from ..plugins.functions import ignores_weights
from ..procedures.options import Options
from ..procedures.settling import Comparison

_NEARLY_COMPLETE = 0.7  # a density
_UNNAMED_SIDES = {("0", "1"), ("row", "column"), ("source", "target")}


def how_names_matched(
    joins: Mapping[str, Join], outcomes: Sequence[Outcome[Any]], nodes: NodeNumbers | None
) -> tuple[dict[str, str], list[Diagnostic]]:
    """Say how rows, partners and nodes were matched. Also return the warnings of reading."""
    matched = {what: join.how for what, join in joins.items()}
    found = [join.diagnostic for join in joins.values() if join.diagnostic] + warnings_of(outcomes)
    ways = {x.matched.partition(":")[0]: x.matched for x in reversed(outcomes) if x.matched}
    if ways:
        matched["nodes"] = "with the partition " + "; or ".join(reversed(ways.values()))
    elif nodes is not None:
        matched["nodes"] = nodes.how
        found += nodes.diagnostics
    return matched, found


def about_the_input(
    options: Options, comparison: Comparison, terms: Sequence[Term]
) -> Iterator[Diagnostic]:
    """Yield the warnings and notes that concern every term."""
    fitted, plan, fits = comparison.fitted, comparison.plan, comparison.fits[0]
    yield from _dependent_graphs(fitted.outcomes, terms)
    yield from _mixed_fits(options.settings, fitted.outcomes, fits)
    has_graphs = not all(isinstance(outcome.value, StoredFit) for outcome in fitted.outcomes)
    if "lambda 2" in options.aspects.functions and fitted.has_ready_fits and has_graphs:
        yield Diagnostic.of("numbered_lambdas")
    yield from _given_blocks(fitted, fits, options.settings, options.request, plan)
    yield from _sizes(fitted, fits, terms)
    yield from _detector(options.settings, fits[0], plan)
    for settings, other in zip(
        options.settings.of_other_detectors, comparison.other_detectors, strict=True
    ):
        yield from _detector(settings, fits[0], plan)
        yield from warnings_of(other.fitted.outcomes)
    yield from about_the_graphs(fits, are_ready=fitted.has_ready_fits)
    yield from _merged(fitted.outcomes)
    yield from _sides(fits)
    if options.request.density_adjustment and not plan.density_adjustment:
        yield Diagnostic.of("signed_ranks")
    yield from comparison.left_out
    never_tried = options.aspects.optional - set(options.aspects.names)
    if "edges" in never_tried and not fits[0].bipartite:
        yield Diagnostic.of("edges_left_out")


def about_the_graphs(fits: Sequence[BlockFit], *, are_ready: bool) -> Iterator[Diagnostic]:
    """Yield what was dropped from the graphs, or ignored in them."""
    if count := sum(fit.self_loops for fit in fits):
        yield Diagnostic.of("self_loops", count=count)
    if count := sum(fit.parallel_edges for fit in fits):
        how = "added up" if fits[0].weighted else "counted once"
        yield Diagnostic.of("repeated_edges", how=how, count=count)
    if ignored := [fit for fit in fits if fit.ignored_weights]:
        names = sorted({str(fit.ignored_weights) for fit in ignored})
        cure = phrase("fit_with_weight" if are_ready else "use_weight", name=names[0])
        if len({name.lower() for name in names}) > 1:
            cure = phrase("use_one_weight_name")
        full = sum(fit.sizes.sum() >= 5 and density(fit) >= _NEARLY_COMPLETE for fit in ignored)
        if 4 * full >= len(fits):
            graphs = counted(len(fits), "graph")
            yield Diagnostic.of("complete_without_weights", count=full, graphs=graphs, cure=cure)
        else:
            graphs, either = counted(len(ignored), "graph"), " or ".join(map(repr, names))
            yield Diagnostic.of("ignored_weights", names=either, graphs=graphs, cure=cure)
    if count := sum(fit.zero_edges for fit in fits):
        yield Diagnostic.of("zero_edges", count=count)
    for code in ("unmeasured_nodes", "unlabelled_nodes"):
        if counts := [getattr(fit, code) for fit in fits if getattr(fit, code)]:
            yield Diagnostic.of(code, count=sum(counts), graphs=counted(len(counts), "graph"))


def _sides(fits: Sequence[BlockFit]) -> Iterator[Diagnostic]:
    """Say which sides were compared, where the graphs name them differently."""
    spellings = list(dict.fromkeys(fit.side_names or ("0", "1") for fit in fits if fit.bipartite))
    keys = {tuple(map(side_key, names)) for names in spellings}
    if len(keys) < 2 or keys <= _UNNAMED_SIDES:
        return
    first, second = (listing(list(dict.fromkeys(side))) for side in zip(*spellings, strict=True))
    have_one_name = any(len(set(side)) == 1 for side in zip(*keys, strict=True))
    yield Diagnostic.of(
        "matched_sides" if have_one_name else "guessed_sides", first=first, second=second
    )


def _merged(outcomes: Outcomes) -> Iterator[Diagnostic]:
    found = []
    for outcome in outcomes:
        merged = [fit for fit in outcome.value.fits if fit.merged_communities]
        found.append(max((fit.k + fit.merged_communities for fit in merged), default=0))
    if any(found):
        count, graphs = sum(map(bool, found)), counted(len(found), "graph")
        yield Diagnostic.of("merged_communities", count=count, graphs=graphs, most=max(found))


def _dependent_graphs(outcomes: Outcomes, terms: Sequence[Term]) -> Iterator[Diagnostic]:
    # A file for each group is usual, and so are a few large ones for sites. More such files are
    # likely to be one for each subject.
    graphs = Counter((x.sample, x.tag.file) for x in outcomes if x.tag.file)
    stacks = [file for (_, file), count in graphs.items() if count > 1]
    has_subjects = terms[0].design.subjects is not None and not terms[0].is_samples
    are_sites = len(stacks) < 6 and max(graphs.values(), default=0) > 10
    if not (has_subjects or are_sites) and len(stacks) > max(2, *(len(x.levels) for x in terms)):
        yield Diagnostic.of("stacked_files", count=len(stacks), file=stacks[0])
    if anywhere := repeats(outcomes, within_samples=False):
        # A graph that both samples have only hides a difference, so it gets no warning.
        within = repeats(outcomes, within_samples=True)
        (copy, original), *others = within or anywhere
        more = f", and {len(others):,} more are identical to others" if others else ""
        code = "identical_graphs" if within else "in_both_samples"
        yield Diagnostic.of(code, copy=copy, original=original, more=more)


def _mixed_fits(
    settings: Settings, outcomes: Outcomes, fits: Sequence[BlockFit]
) -> Iterator[Diagnostic]:
    # Stored fits need no detector, so settings that name only the weights say nothing of one.
    given = settings.partition, settings.threshold, settings.transform
    said = settings.detector != DEFAULT_DETECTOR or settings.detector_options
    asked_for = settings.origin if said or given != (None,) * 3 else None
    origins = sorted(set(filter(None, [asked_for, *(fit.origin for fit in fits)])))
    # The first release's fits name no version of their detector, which is no sign of another one.
    bare = {origin: re.sub(r"^(\S+) \d[^ (,]*", r"\1", origin) for origin in origins}
    if len(set(bare.values())) > 1 or sum(origin != bare[origin] for origin in origins) > 1:
        yield Diagnostic.of("mixed_settings", origins=origins)
    if mixes_node_orders(fits):
        yield Diagnostic.of("mixed_node_orders")
    ready = [outcome.value for outcome in outcomes if isinstance(outcome.value, StoredFit)]
    if len({stored.atlas for stored in ready} - {None}) > 1:
        yield Diagnostic.of("mixed_atlases")
    # Fits that were built by hand record no settings that these could be compared with.
    options = " and ".join(
        x for x in ("threshold", "transform") if getattr(settings, x) is not None
    )
    if options and (by_hand := [stored.tag.where for stored in ready if not stored.fits[0].origin]):
        count = counted(len(by_hand), "fit")
        yield Diagnostic.of("unused_options", options=options, fits=count, example=by_hand[0])


def _given_blocks(
    fitted: FittedGraphs, fits: Sequence[BlockFit], settings: Settings, asked: Request, plan: Plan
) -> Iterator[Diagnostic]:
    if isinstance(atlas := settings.partition, Atlas) and fitted.members:
        codes = np.delete(atlas.labels.codes, [] if atlas.optional is None else atlas.optional)
        if (unused := int((codes >= 0).sum()) - len(fitted.members[0])) > 0:
            yield Diagnostic.of("unused_atlas_nodes", nodes=counted(unused, "node"))
    if plan.shares_blocks or not fits[0].block_names or "blocks" not in plan.aspects:
        return
    # Words that all graphs use for their blocks most likely mean the same in each.
    used = [set(compress(fit.block_names or (), fit.sizes)) for fit in fits]
    labels = max(used, key=len)
    are_shared = len(labels) > 1 and all(own and own <= labels for own in used)
    is_open = are_shared and asked.matching == "auto"
    if is_open and any(number(label) is None for label in labels):
        yield Diagnostic.of("unused_labels", labels=listing(sorted(labels, key=natural_key)))
    elif len(labels) > 1:
        cure = phrase("use_shared_matching") if is_open else ""
        yield Diagnostic.of("matched_by_connectivity", cure=cure)


def _sizes(
    fitted: FittedGraphs, fits: Sequence[BlockFit], terms: Sequence[Term]
) -> Iterator[Diagnostic]:
    sizes = np.array([fit.sizes.sum() + fit.unlabelled_nodes for fit in fits])
    pvalues = (association(np.log(sizes.clip(1)), term.design).pvalue for term in terms)
    if not all(x.lists_isolated for x in fitted.outcomes) and any(x <= LEVEL for x in pvalues):
        yield Diagnostic.of("lost_isolated_nodes")
    if (uncut := fitted.uncut_sizes) is not None and fitted.others:
        yield Diagnostic.of(
            "subsampled",
            cut=(sizes < uncut).sum(),
            graphs=counted(len(fits), "graph"),
            nodes=1 - sizes.sum() / uncut.sum(),
            pairs=1 - (sizes**2).sum() / (uncut**2).sum(),
            subsamples=len(fitted.others) + 1,
        )


def _detector(settings: Settings, fit: BlockFit, plan: Plan) -> Iterator[Diagnostic]:
    detector = settings.chosen
    if detector and not detector.is_plugin and fit.weighted and ignores_weights(detector.source):
        yield Diagnostic.of("unweighted_detector", name=detector.name)
    if detector is None or detector.takes_matrices:
        return
    seen = ["the edges without direction"] if fit.directed else []
    if fit.weighted or plan.matching == "joint":
        seen.append("only the pairs above the graph's mean weight")
    if seen:
        yield Diagnostic.of("plain_detector", name=detector.name, seen=", and ".join(seen))
