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
from ..checks.joins import Join
from ..engine.compare import Plan
from ..engine.edges import Edges
from ..engine.fit import BlockFit
from ..engine.inference.design import Design
from ..engine.inference.pvalues import Advance
from ..engine.inference.resampling import ENOUGH_FOR_PERMUTATION, smallest_pvalue
from ..engine.measures import MEASURES, OF_DENSITY, OF_LINKS, Measures, are_full_matrices
from ..engine.study import Study
from ..fitting.aspects import name_of
from ..fitting.common_blocks import Outcomes, fits_by_k, shared_orders
from ..fitting.edges import gather_edges
from ..fitting.nodes import NoCommonNodesError, NodeNumbers
from ..fitting.parallel import Outcome, doubts_of
from ..fitting.pipeline import FittedStudy, Selector, fit_study
from ..fitting.progress import progress_bar
from ..fitting.provenance import common_provenance, is_on_atlas
from ..fitting.samples import Ready
from ..fitting.subsampling import SizeRule
from ..fitting.threads import one_thread
from ..results import notes as noted
from ..results.cautions import Caution, about_the_fits, unused_labels
from ..results.run import Run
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
    is_ready = any(isinstance(each.value, Ready) for each in fitted.outcomes)
    # Nodes that are in other blocks from graph to graph are only numbered alike.
    is_unlike = options.partition is not None and not fitted.members
    if options.tested.edges and not (options.tested.all and (is_ready or is_unlike)):
        try:
            edges = gather_edges(fitted.outcomes, scaled=options.density_adjustment)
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
    outcomes = fitted.outcomes
    matching, method, combine = options.matching, options.method, options.combine
    if matching == "auto":
        matching = "shared" if all(is_on_atlas(x.value.fits[0]) for x in outcomes) else "pooled"
    fits = fits_by_k(outcomes, options.ks, by_name=matching == "shared")
    options.check_fits(fits, matching)
    n = len(outcomes)
    aspects = tuple(x for x in options.tested.names if x != "edges" or fitted.edges)
    bootstraps &= aspects == ("blocks",)
    bootstraps &= not (fits[0][0].weighted or matching == "joint" or combine in ("max", "adaptive"))
    if method == "auto":
        n1 = int(design.tested.sum())
        few = bootstraps and smallest_pvalue(n1, n - n1) > ENOUGH_FOR_PERMUTATION
        method = "bootstrap" if few else "permutation"
    if method == "permutation" and n == 2:
        cure = "Use method='auto' or 'bootstrap'." if bootstraps else "Collect more graphs."
        raise InputError(f"one graph against one leaves nothing to permute. {cure}")
    is_shared = matching in ("shared", "joint")
    if combine == "auto":
        combine = "adaptive" if is_shared and method == "permutation" else "sum"
    _check_ready_fits(options, fits[0][0])
    orders = shared_orders(outcomes, fits) if is_shared else None
    plan = Plan(matching, method, combine, options.n_resamples, options.density_adjustment, aspects)
    study = Study.of(fits, orders, scaled=plan.density_adjustment)
    return study.beside(_measures(options, outcomes, fits[0]), _edges(fitted, fits)), plan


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
    *,
    notes: Iterable[str],
    cautions: Iterable[Caution],
    joins: Mapping[str, Join],
) -> Run:
    """Raise the warnings, and keep them with all else that a report needs."""
    fits, outcomes, settings = study.fits[0], fitted.outcomes, options.settings
    met, doubts = joins_and_doubts(joins, outcomes, fitted.nodes)
    raised = [Caution(InputWarning, doubt) for doubt in doubts]
    raised += [*cautions, *about_the_fits(settings, outcomes, fits)]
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
            *noted.matching_notes(plan, fits),
            *noted.subsampling_notes(fits, fitted.uncut_sizes),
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
        joins=met,
        nodes=fitted.edges.titles if fitted.edges else (),
    )


def joins_and_doubts(
    joins: Mapping[str, Join], outcomes: Sequence[Outcome[Any]], nodes: NodeNumbers | None
) -> tuple[dict[str, str], list[str]]:
    """Say how rows, partners and nodes met, and what is in doubt about the input."""
    met = {what: each.how for what, each in joins.items()}
    doubts = [each.doubt for each in joins.values() if each.doubt] + doubts_of(outcomes)
    ways = {x.met.partition(":")[0]: x.met for x in reversed(outcomes) if x.met}
    if ways:
        met["nodes"] = "with the partition " + "; or ".join(reversed(ways.values()))
    elif nodes is not None:
        met["nodes"] = nodes.how
        doubts += nodes.doubts.values()
    return met, doubts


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
