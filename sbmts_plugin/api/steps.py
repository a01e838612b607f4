"""The steps that both tests share: fit the graphs, settle the plan, and keep the record."""

import contextlib
import itertools
import platform
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from importlib import metadata
from typing import Any, NamedTuple

import numpy as np

from .._diagnostics import Diagnostic
from .._errors import InputError
from .._typing import Array
from ..analysis.aspects import ASPECTS
from ..analysis.aspects.base import Aspect, Material
from ..analysis.plan import Plan
from ..checks.joins import Join
from ..designs.terms import Term
from ..diagnostics.of_input import about_the_input, how_names_matched
from ..engine.arrays import ratio
from ..engine.fit import BlockFit
from ..engine.inference.design import Design
from ..engine.inference.pvalues import Advance
from ..engine.inference.resampling import ENOUGH_FOR_PERMUTATION, smallest_pvalue
from ..engine.study import Study
from ..fitting.common_blocks import Outcomes, fits_by_k, shared_orders
from ..fitting.common_edges import gather_edges
from ..fitting.nodes import NoCommonNodesError
from ..fitting.pipeline import FittedStudy, Selector, fit_study
from ..fitting.progress import progress_bar
from ..fitting.provenance import are_on_one_atlas, common_provenance
from ..fitting.subsampling import SizeRule
from ..fitting.threads import one_thread
from ..results.run import Run
from .one_against_one import jackknifed, needs_jackknife
from .options import Options


class Settled(NamedTuple):
    """A fitted study, ready to be tested."""

    fitted: FittedStudy
    plan: Plan
    subsamples: Sequence[Study]  # one, unless graphs were cut down
    others: Mapping[str, Aspect]  # beside the blocks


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
        matching=options.plan.matching,
        size_rule=size_rule if options.match_sizes else None,
        aspects=options.aspects,
        select=select,
    )


def _with_edges(options: Options, fitted: FittedStudy) -> FittedStudy:
    """Gather the graphs' edges, if they are tested. Under "all", only if they can be."""
    # Nodes that are in other blocks from graph to graph are only numbered alike.
    is_unlike = options.settings.partition is not None and not fitted.members
    if options.aspects.edges and not (options.aspects.all and (fitted.has_ready_fits or is_unlike)):
        try:
            scaled = options.fits_scales([each.value.fits[0] for each in fitted.outcomes])
            edges = gather_edges(fitted.outcomes, scaled=scaled)
        except NoCommonNodesError:
            if not options.aspects.all:
                raise
        else:
            fitted = replace(fitted, edges=edges, nodes=fitted.nodes or edges.numbers)
            if fitted.measured is None:
                fitted = fitted.updated(
                    "measured", (np.packbits(x).tobytes() for x in edges.measured)
                )
    return fitted.updated("edges", itertools.repeat(None))


def settle(
    options: Options, fitted: FittedStudy, term: Term, covariates: Mapping[str, Array]
) -> Settled:
    """Bring the fits together, and decide all that was left to "auto"."""
    fitted, plan = _with_edges(options, fitted), options.plan
    if plan.matching == "auto":
        on_atlas = are_on_one_atlas([each.value.fits[0] for each in fitted.outcomes])
        plan = replace(plan, matching="shared" if on_atlas else "pooled")
    each_subsample = [fitted, *fitted.others]
    fits = [
        fits_by_k(x.outcomes, options.ks, by_name=plan.matching == "shared") for x in each_subsample
    ]
    options.check_fits(fits[0], plan.matching)
    plan = replace(plan, density_adjustment=options.fits_scales(fits[0][0]))
    material = Material(fitted, fits, plan, options.aspects, options.match_sizes, covariates)
    others = {name: x for name in plan.aspects if (x := ASPECTS[name].of(material)) is not None}
    has_model = term.is_samples and term.design.subjects is None and not others
    has_model &= plan.matching != "joint" and plan.combine not in ("max", "adaptive")
    method = _method(options, fitted, fits[0], term.design, has_model=has_model)
    combine = "adaptive" if plan.shares_blocks and method == "permutation" else "sum"
    _check_ready_fits(options, fits[0][0][0])
    plan = replace(
        plan,
        method=method,
        combine=combine if plan.combine == "auto" else plan.combine,
        aspects=(*["blocks"] * options.aspects.blocks, *others),
    )
    first, *rest = (_study(options, plan, *each) for each in zip(each_subsample, fits, strict=True))
    first = first.sorted_by([y for each in others.values() if (y := each.sort_keys()) is not None])
    if rest and fitted.uncut_sizes is not None:
        kept = ratio(np.array([fit.sizes.sum() for fit in fits[0][0]]), fitted.uncut_sizes, 1.0)
        first = replace(first, cut=1 - kept**2)
    return Settled(fitted, plan, [first, *rest], others)


def _method(
    options: Options,
    fitted: FittedStudy,
    fits: Sequence[Sequence[BlockFit]],
    design: Design,
    *,
    has_model: bool,
) -> str:
    """``has_model`` says whether the design and the options allow anything but permutation."""
    method, n, n1 = options.plan.method, len(fitted.outcomes), int(design.tested.sum())
    can_jackknife = has_model and bool(fitted.pair) and not options.plan.follows_the_paper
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


def _study(
    options: Options, plan: Plan, fitted: FittedStudy, fits: Sequence[Sequence[BlockFit]]
) -> Study:
    orders = shared_orders(fitted.outcomes, fits) if plan.shares_blocks else None
    study = Study.of(fits, orders, scaled=plan.density_adjustment)
    if plan.method == "jackknife":
        return replace(study, estimates=jackknifed(options, fitted, fits))
    return study


def _check_ready_fits(options: Options, first: BlockFit) -> None:
    """Refuse an option that ready fits contradict, since it cannot be applied to them."""
    settings = options.settings
    if settings.tests_weights and not first.weighted:
        raise InputError("weight is given, but these ready fits hold no weights. Fit with it.")
    if settings.is_bipartite and not first.bipartite:
        raise InputError("bipartite cannot change ready fits. Fit the graphs with it.")
    if settings.directed not in (None, first.directed):
        raise InputError(
            f"directed={settings.directed} cannot change ready fits. Fit the graphs with it."
        )


@contextlib.contextmanager
def resampling(options: Options) -> Iterator[tuple[np.random.Generator, Advance]]:
    with (
        progress_bar(options.running.progress, "Resampling", 1, shares=True) as advance,
        one_thread(),
    ):
        yield np.random.default_rng([options.seed, 2]), advance


def record(
    options: Options,
    settled: Settled,
    terms: Sequence[Term],
    diagnostics: Iterable[Diagnostic],
    joins: Mapping[str, Join],
) -> Run:
    """Raise the warnings, and keep them with all else that a report needs."""
    fitted, plan, (study, *_), _ = settled
    matched, found = how_names_matched(joins, fitted.outcomes, fitted.nodes)
    found += diagnostics
    found += about_the_input(
        fitted, study.fits[0], terms, options.settings, options.aspects, options.plan, plan
    )
    for each in {each.text: each for each in found}.values():
        each.emit()
    return Run(
        plan,
        ks=[each[0].k for each in study.fits],
        fits={each[0].k: each for each in study.fits},
        graph_names=_graph_names(fitted.outcomes),
        diagnostics=found,
        settings=options.settings,
        provenance=common_provenance(study.fits[0]),
        seed=options.seed,
        versions=_versions(),
        members=fitted.members,
        uncut_sizes=fitted.uncut_sizes,
        joins=matched,
        subsamples=len(settled.subsamples),
        subgraphs=study.estimates[-1][0].subgraphs if study.estimates else 0,
    )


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
