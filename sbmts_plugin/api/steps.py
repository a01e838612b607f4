"""The steps that both tests share: fit the graphs, settle the plan, and keep the record."""

import contextlib
import platform
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np

from .._errors import InputError, InputWarning, warn
from ..checks.joins import Join
from ..engine.compare import Plan
from ..engine.fit import BlockFit
from ..engine.inference.design import Design
from ..engine.inference.pvalues import Advance
from ..engine.inference.resampling import ENOUGH_FOR_PERMUTATION, smallest_pvalue
from ..engine.study import Study
from ..fitting.common_blocks import Outcomes, fits_by_k, shared_orders
from ..fitting.nodes import NodeNumbers
from ..fitting.parallel import Outcome, doubts_of
from ..fitting.pipeline import FittedStudy, Selector, fit_study
from ..fitting.progress import progress_bar
from ..fitting.provenance import common_provenance, is_on_atlas
from ..fitting.subsampling import SizeRule
from ..fitting.threads import one_thread
from ..results import notes as noted
from ..results.cautions import Caution, about_the_fits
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
        select=select,
    )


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
    plan = Plan(matching, method, combine, options.n_resamples, options.density_adjustment)
    return Study.of(fits, orders, scaled=plan.density_adjustment), plan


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
    for kind, text in raised:
        warn(text, kind)
    return Run(
        plan,
        ks=[each[0].k for each in study.fits],
        fits={each[0].k: each for each in study.fits},
        graph_names=_graph_names(outcomes),
        notes=[
            *notes,
            *noted.subsampling_notes(fits, fitted.uncut_sizes),
            *noted.detector_notes(settings.chosen, fits[0], plan.matching == "joint"),
            *noted.graph_notes(fits),
        ],
        warnings=[text for _, text in raised],
        settings=settings,
        provenance=common_provenance(fits),
        seed=options.seed,
        versions=_versions(),
        members=fitted.members,
        uncut_sizes=fitted.uncut_sizes,
        joins=met,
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
