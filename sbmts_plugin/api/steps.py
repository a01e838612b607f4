"""The steps that both tests share: fit the graphs, resample, and keep the record."""

import contextlib
import platform
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np

from .._messages import Diagnostic
from .._typing import Array
from ..aspects.blocks import BlockAspect
from ..designs.terms import Term
from ..diagnostics.case import Case
from ..diagnostics.of_input import about_the_input, how_names_matched
from ..engine.inference.pvalues import Advance, Evidence
from ..fitting.parallel.progress import progress_bar
from ..fitting.parallel.threads import one_thread
from ..fitting.pipeline import FittedGraphs, Selector, fit_graphs
from ..fitting.provenance import common_provenance
from ..fitting.subsampling import SizeRule
from ..names.joins import Join
from ..procedures.by_permutation import AlignedGraphs
from ..procedures.effect import effect_of
from ..procedures.odd_graph import odd_graph
from ..procedures.options import Options
from ..procedures.settling import Comparison
from ..results.finding import Finding
from ..results.run import Run


def fit(
    options: Options,
    samples: Mapping[str, Any],
    size_rule: SizeRule,
    select: Selector | None = None,
) -> FittedGraphs:
    """Return each graph's fits. ``size_rule`` applies only under ``match_sizes``."""
    return fit_graphs(
        samples,
        options.settings,
        options.ks,
        options.seed,
        options.parallelism,
        matching=options.request.matching,
        size_rule=size_rule if options.match_sizes else None,
        work=options.work,
        select=select,
    )


@contextlib.contextmanager
def resampling(options: Options) -> Iterator[tuple[np.random.Generator, Advance]]:
    """Yield the random generator of a test, and the function that moves its progress bar."""
    with (
        progress_bar(options.parallelism.progress, "Resampling", 1, shares=True) as advance,
        one_thread(),
    ):
        yield np.random.default_rng([options.seed, 2]), advance


def permutation_case(
    options: Options,
    comparison: Comparison,
    aligned: AlignedGraphs,
    term: Term,
    evidence: Evidence,
    covariates: Mapping[str, Array],
) -> Case:
    """Return a term's test, with its size and the checks of whether it holds up."""
    effect = effect_of(term, evidence, aligned.aspects)
    odd = odd_graph(options, comparison, aligned, term, evidence, effect.positions, covariates)
    further = zip(
        comparison.plan.detectors[1:],
        comparison.other_detectors,
        aligned.other_detectors,
        strict=True,
    )
    return replace(
        Case.of(comparison, term, evidence, aligned.blocks),
        other_aspects=aligned.other_aspects,
        effect=replace(effect, odd_graph=odd),
        other_detectors={
            name: Case.of(other, term, evidence.by_detector[name], own.blocks)
            for name, other, own in further
        },
    )


def model_case(comparison: Comparison, term: Term, evidence: Evidence, blocks: BlockAspect) -> Case:
    """Return a test that a model has calibrated, with its size."""
    effect = effect_of(term, evidence, {blocks.name: blocks})
    return replace(Case.of(comparison, term, evidence, blocks), effect=effect)


def finding_of(run: Run, case: Case) -> Finding:
    """Return all that a result knows of one term's test."""
    return Finding.of(
        run, case.term, case.evidence, case.blocks, case.other_aspects, case.fitted, case.effect
    )


def record(
    options: Options,
    comparison: Comparison,
    terms: Sequence[Term],
    diagnostics: Iterable[Diagnostic],
    joins: Mapping[str, Join],
) -> Run:
    """Raise the warnings, and keep them with all else that a report needs."""
    fitted, plan, first = comparison.fitted, comparison.plan, comparison.subsamples[0]
    matched, found = how_names_matched(joins, fitted.outcomes, fitted.nodes)
    found += diagnostics
    found += about_the_input(options, comparison, terms)
    found = _with_short_names(found, fitted)
    for diagnostic in {diagnostic.text: diagnostic for diagnostic in found}.values():
        diagnostic.emit()
    return Run(
        plan,
        ks=[fits[0].k for fits in first.fits],
        fits={fits[0].k: fits for fits in first.fits},
        graph_names=fitted.graph_names,
        diagnostics=found,
        settings=replace(options.settings, by_detector={}),
        provenance=common_provenance(first.fits[0]),
        seed=options.seed,
        versions=_versions(),
        members=fitted.members,
        uncut_sizes=fitted.uncut_sizes,
        uncut_counts=fitted.uncut_counts,
        joins=matched,
        other_origins={
            name: settings.origin
            for name, settings in list(options.settings.by_detector.items())[1:]
        },
        subsamples=len(comparison.subsamples),
        subgraphs=first.estimates[-1][0].subgraphs if first.estimates else 0,
    )


def _with_short_names(diagnostics: Iterable[Diagnostic], fitted: FittedGraphs) -> list[Diagnostic]:
    """An error needs a file's whole path, and a result that is passed on does not."""
    tags = [outcome.tag for outcome in fitted.outcomes if outcome.tag.file]
    shortened = []
    for diagnostic in diagnostics:
        text = diagnostic.text
        for tag in tags:
            if tag.where in text:
                text = text.replace(tag.where, tag.briefly)
        shortened.append(replace(diagnostic, text=text))
    return shortened


@cache
def _versions() -> dict[str, str]:
    versions = {
        "sbmts-plugin": metadata.version("sbmts-plugin"),
        "Python": platform.python_version(),
    }
    return versions | {x: __import__(x.lower()).__version__ for x in ("NumPy", "SciPy", "NetworkX")}
