"""The steps that both tests share: fit the graphs, settle the plan, and keep the record."""

import contextlib
import itertools
import platform
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np

from .._errors import InputError, InputWarning, warn
from .._typing import Array
from ..checks.joins import Join
from ..checks.names import listing
from ..designs.terms import Term
from ..engine.alignment.matching import MATCHERS
from ..engine.arrays import ratio
from ..engine.compare import Plan
from ..engine.edge_table import Edges
from ..engine.fit import BlockFit
from ..engine.inference.design import Design
from ..engine.inference.pvalues import Advance
from ..engine.inference.resampling import ENOUGH_FOR_PERMUTATION, smallest_pvalue
from ..engine.measures import MEASURES, OF_DENSITY, OF_LINKS, Measures, are_full_matrices
from ..engine.study import Study
from ..fitting.aspects import name_of
from ..fitting.common_blocks import Outcomes, fits_by_k, shared_orders
from ..fitting.common_edges import gather_edges
from ..fitting.nodes import NoCommonNodesError, NodeNumbers
from ..fitting.parallel import Outcome, doubts_of
from ..fitting.pipeline import FittedStudy, Selector, fit_study
from ..fitting.progress import progress_bar
from ..fitting.provenance import common_provenance, is_on_atlas
from ..fitting.subsampling import SizeRule
from ..fitting.threads import one_thread
from ..results import notes as noted
from ..results.cautions import Caution, about_the_fits, stacked_files, unused_labels
from ..results.run import Run
from .one_against_one import jackknifed, needs_jackknife
from .options import Options


def fit(
    options: Options,
    samples: Mapping[str, Any],
    size_rule: SizeRule,
    select: Selector | None = None,
) -> FittedStudy:
    return fit_study(
        samples,
        options.settings,
        options.ks,
        options.seed,
        options.running,
        matching=options.matching,
        size_rule=size_rule if options.match_sizes else None,
        aspects=options.tested,
        select=select,
    )


def with_edges(options: Options, fitted: FittedStudy) -> FittedStudy:
    """Gather the graphs' edges, if they are tested. Under "all", only if they can be."""
    # Nodes that are in other blocks from graph to graph are only numbered alike.
    is_unlike = options.partition is not None and not fitted.members
    if options.tested.edges and not (options.tested.all and (fitted.has_ready_fits or is_unlike)):
        try:
            scaled = options.fits_scales([each.value.fits[0] for each in fitted.outcomes])
            edges = gather_edges(fitted.outcomes, scaled=scaled)
        except NoCommonNodesError:
            if not options.tested.all:
                raise
        else:
            fitted = replace(fitted, edges=edges, nodes=fitted.nodes or edges.numbers)
            if fitted.measured is None:
                fitted = fitted.updated(
                    "measured", (np.packbits(x).tobytes() for x in edges.measured)
                )
    return fitted.updated("edges", itertools.repeat(None))


def _measures(options: Options, outcomes: Outcomes, fits: Sequence[BlockFit]) -> Measures | None:
    if "measures" not in options.tested.names:
        return None
    held = [fit.measures or {} for fit in fits]
    own = [name_of(function) for function in options.tested.functions]
    for name in [*(["nodes"] if options.tested.measures else []), *own]:
        if lacking := [x.name for x, has in zip(outcomes, held, strict=True) if name not in has]:
            raise InputError(
                f"{lacking[0]} is a fit without the measure {name!r}. Fit it with the same aspects "
                "(sbmts fit --aspects measures), or pass the graphs."
            )
        if all(has[name] is None for has in held):
            raise InputError(f"the measure {name!r} is NaN for every graph. Mend it, or drop it.")
    names = own
    if options.tested.measures:
        common = [name for name in held[0] if all(name in has for has in held)]
        built_in = [name for name in MEASURES if any(name in has for has in held)]
        names = list(dict.fromkeys([*built_in, *common, *own]))
    without = [
        *(["nodes"] if options.match_sizes else []),
        *(OF_DENSITY if options.density_adjustment else ()),
        *(OF_LINKS if are_full_matrices(fits) else ()),
    ]
    return Measures.of(fits, names, without)


def without_explained_measures(
    study: Study, plan: Plan, covariates: Mapping[str, Array]
) -> tuple[Study, list[str]]:
    """Drop the measures that are numbers of the formula, and return notes that say so.

    What a straight line leaves of such a measure is its curvature, which passes for an effect.
    """
    if (measures := study.measures) is None:
        return study, []
    causes = {x: name for name, values in covariates.items() for x in measures.explained_by(values)}
    is_last = len(causes) == len(measures.names)
    if is_last and plan.aspects == ("measures",):
        raise InputError(
            f"the only measures, {listing(list(causes))}, are terms of the formula, so nothing is "
            "left to test. Drop those terms, or test other measures."
        )

    def without(each: Study) -> Study:
        left = Measures.of(each.fits[0], measures.names, () if is_last else causes)
        if is_last:  # the table keeps its rows, with nothing to compare
            left = replace(left, table=replace(left.table, weights=0 * left.table.weights))
        return replace(each, measures=left)

    notes = [
        f"The measure {x} was not tested, since it is the term {y}." for x, y in causes.items()
    ]
    return replace(without(study), others=list(map(without, study.others))), notes


def _edges(fitted: FittedStudy, fits: Sequence[Sequence[BlockFit]]) -> Edges | None:
    if fitted.edges is None:
        return None
    blocks = []
    for members, (first, *_) in zip(fitted.members, fits, strict=False):
        code = {name: i for i, name in enumerate(first.block_names or ())}
        blocks.append(np.array([code[members[node]] for node in fitted.edges.nodes], dtype=int))
    return Edges(fitted.edges.table, blocks)


def settle(
    options: Options, fitted: FittedStudy, design: Design, *, bootstraps: bool
) -> tuple[Study, Plan]:
    """Bring the fits together, and decide all that was left to "auto"."""
    outcomes, matching, combine = fitted.outcomes, options.matching, options.combine
    if matching == "auto":
        matching = "shared" if all(is_on_atlas(x.value.fits[0]) for x in outcomes) else "pooled"
    fits = fits_by_k(outcomes, options.ks, by_name=matching == "shared")
    options.check_fits(fits, matching)
    aspects = tuple(x for x in options.tested.names if x != "edges" or fitted.edges)
    bootstraps &= aspects == ("blocks",)
    bootstraps &= not (matching == "joint" or combine in ("max", "adaptive"))
    method = _method(options, fitted, fits, design, has_model=bootstraps)
    if combine == "auto":
        is_shared = matching in ("shared", "joint")
        combine = "adaptive" if is_shared and method == "permutation" else "sum"
    _check_ready_fits(options, fits[0][0])
    scaled = options.fits_scales(fits[0])
    plan = Plan(matching, method, combine, options.n_resamples, scaled, aspects)
    study, *others = (_study(options, each, plan) for each in (fitted, *fitted.others))
    if others and fitted.uncut_sizes is not None:
        kept = ratio(np.array([fit.sizes.sum() for fit in fits[0]]), fitted.uncut_sizes, 1.0)
        study = replace(study, others=others, cut=1 - kept**2)
    return study, plan


def _method(
    options: Options,
    fitted: FittedStudy,
    fits: Sequence[Sequence[BlockFit]],
    design: Design,
    *,
    has_model: bool,
) -> str:
    """``has_model`` says whether the design and the options allow anything but permutation."""
    method, n, n1 = options.method, len(fitted.outcomes), int(design.tested.sum())
    can_jackknife = has_model and bool(fitted.pair) and options.matching not in MATCHERS
    can_bootstrap = has_model and not fits[0][0].weighted
    if method == "auto" and can_jackknife and needs_jackknife(fitted, fits):
        return "jackknife"
    if method == "auto":
        few = can_bootstrap and smallest_pvalue(n1, n - n1) > ENOUGH_FOR_PERMUTATION
        method = "bootstrap" if few else "permutation"
    if method == "jackknife" and n > 2:
        raise InputError(
            f"method='jackknife' compares one graph with one other, and there are {n:,} graphs. "
            "Leave out method, so that the test can see how the graphs vary."
        )
    if method == "jackknife" and not can_jackknife:
        raise InputError("method='jackknife' fits subgraphs, which a fit lacks. Pass the graphs.")
    if method == "permutation" and n == 2:
        cure = "Use method='auto'." if can_bootstrap or can_jackknife else "Collect more graphs."
        if has_model and fitted.has_ready_fits and not can_bootstrap:
            cure = "Pass the graphs in place of their fits, for the jackknife."
        raise InputError(f"one graph against one leaves nothing to permute. {cure}")
    return method


def _study(options: Options, fitted: FittedStudy, plan: Plan) -> Study:
    fits = fits_by_k(fitted.outcomes, options.ks, by_name=plan.matching == "shared")
    is_shared = plan.matching in ("shared", "joint")
    orders = shared_orders(fitted.outcomes, fits) if is_shared else None
    study = Study.of(fits, orders, scaled=plan.density_adjustment)
    if plan.method == "jackknife":
        return replace(study, estimates=jackknifed(options, fitted, fits))
    return study.beside(_measures(options, fitted.outcomes, fits[0]), _edges(fitted, fits))


def _check_ready_fits(options: Options, first: BlockFit) -> None:
    """No option can change them, so say where one would."""
    if options.settings.cleaning().tests_weights and not first.weighted:
        raise InputError("weight is given, but these ready fits hold no weights. Fit with it.")
    if options.directed not in (None, first.directed):
        raise InputError(
            f"directed={options.directed} cannot change ready fits. Fit the graphs with it."
        )


@contextlib.contextmanager
def resampling(options: Options) -> Iterator[tuple[np.random.Generator, Advance]]:
    with progress_bar(options.progress, "Resampling", 1, shares=True) as advance, one_thread():
        yield np.random.default_rng([options.seed, 2]), advance


def record(
    options: Options,
    fitted: FittedStudy,
    study: Study,
    plan: Plan,
    terms: Sequence[Term],
    *,
    notes: Iterable[str],
    cautions: Iterable[Caution],
    joins: Mapping[str, Join],
) -> Run:
    """Raise the warnings, and keep them with all else that a report needs."""
    fits, outcomes, settings = study.fits[0], fitted.outcomes, options.settings
    matched, doubts = joins_and_doubts(joins, outcomes, fitted.nodes)
    raised = [Caution(InputWarning, doubt) for doubt in doubts]
    raised += [
        *cautions,
        *stacked_files(outcomes, terms),
        *about_the_fits(settings, outcomes, fits),
    ]
    if options.matching == "auto" and plan.matching == "pooled" and "blocks" in plan.aspects:
        raised += unused_labels(fits)
    for kind, text in raised:
        warn(text, kind)
    return Run(
        plan,
        ks=[each[0].k for each in study.fits],
        fits={each[0].k: each for each in study.fits},
        graph_names=_graph_names(outcomes),
        notes=[
            *notes,
            *noted.isolated_notes(outcomes, terms),
            *noted.atlas_notes(settings.partition, fitted.members),
            *noted.repeat_notes(outcomes),
            *noted.scale_notes(options.density_adjustment, plan),
            *noted.matching_notes(plan, fits),
            *noted.subsampling_notes(fits, fitted.uncut_sizes, len(fitted.others) + 1),
            *noted.detector_notes(settings.chosen, fits[0], plan.matching == "joint"),
            *noted.graph_notes(fits),
            *noted.aspect_notes(options.tested, plan, study.measures, fits),
        ],
        warnings=[text for _, text in raised],
        settings=settings,
        provenance=common_provenance(fits),
        seed=options.seed,
        versions=_versions(),
        members=fitted.members,
        uncut_sizes=fitted.uncut_sizes,
        subsamples=len(fitted.others) + 1,
        subgraphs=study.estimates[-1][0].subgraphs if study.estimates else 0,
        joins=matched,
        nodes=fitted.edges.titles if fitted.edges else (),
    )


def joins_and_doubts(
    joins: Mapping[str, Join], outcomes: Sequence[Outcome[Any]], nodes: NodeNumbers | None
) -> tuple[dict[str, str], list[str]]:
    """Say how rows, partners and nodes were matched, and what is in doubt about the input."""
    matched = {what: each.how for what, each in joins.items()}
    doubts = [each.doubt for each in joins.values() if each.doubt] + doubts_of(outcomes)
    ways = {x.matched.partition(":")[0]: x.matched for x in reversed(outcomes) if x.matched}
    if ways:
        matched["nodes"] = "with the partition " + "; or ".join(reversed(ways.values()))
    elif nodes is not None:
        matched["nodes"] = nodes.how
        doubts += nodes.doubts.values()
    return matched, doubts


def _graph_names(outcomes: Outcomes) -> list[str]:
    """A name that graphs of one sample share, as from a NetworkX generator, tells none apart."""
    counts = Counter((each.sample, each.tag.name) for each in outcomes)
    return [(counts[x.sample, x.tag.name] == 1 and x.tag.name) or x.tag.where for x in outcomes]


@cache
def _versions() -> dict[str, str]:
    versions = {
        "sbmts-plugin": metadata.version("sbmts-plugin"),
        "Python": platform.python_version(),
    }
    return versions | {x: __import__(x.lower()).__version__ for x in ("NumPy", "SciPy", "NetworkX")}
