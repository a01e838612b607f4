"""Bring the fits together, and decide all that was left to "auto"."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._errors import DirectedGraphError, InputError
from .._messages import Diagnostic
from .._typing import Array
from ..aspects.base import Aspect, AspectInput
from ..aspects.choice import AspectChoice
from ..aspects.registry import aspect_named, with_vectors
from ..engine.arrays import ratio
from ..engine.fit import BlockFit
from ..engine.inference.design import Design
from ..engine.inference.resampling import ENOUGH_FOR_PERMUTATION, smallest_pvalue
from ..engine.study import SortedFits
from ..fitting.across_graphs.blocks import fits_by_k, shared_orders
from ..fitting.pipeline import FittedGraphs
from ..fitting.provenance import are_on_one_atlas, common_provenance
from ..fitting.settings import Settings
from ..planning.methods import Situation, why_not
from ..planning.plan import Combine, Matching, Method, Plan, follows_the_paper, shares_blocks
from .one_against_one import jackknifed, needs_jackknife, unstable_blocks
from .options import Options

_ALWAYS_ALLOWED_K = 10  # beyond it, blocks that no graph could fill would take minutes to align


@dataclass(frozen=True)
class Comparison:
    """Fitted graphs and a settled plan: all that a test needs, beside its design."""

    fitted: FittedGraphs
    plan: Plan
    situation: Situation
    subsamples: Sequence[SortedFits]  # one, unless graphs were cut down
    other_aspects: Mapping[str, Aspect]  # beside the blocks, which are yet to be aligned
    instability: str | None = None  # of one graph against one; see `unstable_blocks`
    left_out: Sequence[Diagnostic] = ()  # why optional aspects are not tested
    #: The same comparison on each further detector's blocks, in the aspects that look at those.
    other_detectors: Sequence["Comparison"] = ()

    @property
    def fits(self) -> Sequence[Sequence[BlockFit]]:
        """Each graph's fit at each k, in the first subsample."""
        return self.subsamples[0].fits


def settle(
    options: Options, fitted: FittedGraphs, design: Design, covariates: Mapping[str, Array]
) -> Comparison:
    """Return the comparison that the options ask for. ``covariates`` are a formula's numbers."""
    request = options.request
    first_fits = [outcome.value.fits[0] for outcome in fitted.outcomes]
    options = replace(options, aspects=with_vectors(options.aspects, first_fits))
    # Weights of both signs have no scale, but their ranks are on a common one already.
    scaled = request.density_adjustment and not any(fit.signed for fit in first_fits)
    for name in options.aspects.names:
        fitted = aspect_named(name).gathered(fitted, options.aspects, scaled)

    matching = request.matching
    if matching == "auto":
        matching = "shared" if are_on_one_atlas(first_fits) else "pooled"
    parts = [fitted, *fitted.others]
    fits = [fits_by_k(part.outcomes, fitted.ks, by_name=matching == "shared") for part in parts]
    situation = _situation(options, matching, fitted, fits[0])
    if len(fits[0]) > 1 and options.settles_density(situation):
        fits[0] = [at_k for at_k in fits[0] if at_k[0].k > 1]
        situation = _situation(options, matching, fitted, fits[0])
    options.check(situation)
    _check_fits(options, matching, fits[0][-1])

    instability = unstable_blocks(fitted, fits[0]) if situation.graph_count == 2 else None
    method = _method(options, situation, fits[0], design, instability)
    aspects, left_out = _allowed_aspects(options, fitted)
    combine = _combine(options, matching, method)
    plan = Plan(
        matching,
        method,
        combine,
        request.n_resamples,
        scaled,
        aspects,
        request.adjust_for,
        tuple(options.settings.by_detector),
    )

    given = AspectInput(fitted, fits, plan, options.aspects, options.match_sizes, covariates)
    others = {name: aspect_named(name).of(given) for name in aspects if name != "blocks"}
    first, *rest = (_sorted(options, plan, *part) for part in zip(parts, fits, strict=True))
    keys = [aspect.sort_keys() for aspect in others.values()]
    first = first.sorted_by([key for key in keys if key is not None])
    if rest and fitted.uncut_sizes is not None:
        kept = ratio(np.array([fit.sizes.sum() for fit in first_fits]), fitted.uncut_sizes, 1.0)
        first = replace(first, cut=1 - kept**2)
    further = [
        settle(
            _on_blocks_of(own, options, plan), fitted.by_other_detector(place), design, covariates
        )
        for place, own in enumerate(options.settings.of_other_detectors)
    ]
    return Comparison(
        fitted, plan, situation, [first, *rest], others, instability, left_out, further
    )


def _on_blocks_of(settings: Settings, options: Options, plan: Plan) -> Options:
    """Return the options of a further detector. Aspects without blocks are tested only once."""
    names = tuple(name for name in plan.aspects if aspect_named(name).needs_blocks)
    request = replace(options.request, matching=plan.matching, method=plan.method)
    return replace(options, settings=settings, request=request, aspects=AspectChoice(names))


def _situation(
    options: Options, matching: Matching, fitted: FittedGraphs, fits: Sequence[Sequence[BlockFit]]
) -> Situation:
    first = fits[0][0]
    return replace(
        options.situation,
        matching=matching,
        ks=tuple(at_k[0].k for at_k in fits),
        weighted=first.weighted,
        bipartite=first.bipartite,
        graph_count=len(fitted.outcomes),
        has_graphs=not fitted.has_ready_fits,
        has_one_size=len({int(fit.sizes.sum()) for fit in fits[0]}) == 1,
    )


def _method(
    options: Options,
    situation: Situation,
    fits: Sequence[Sequence[BlockFit]],
    design: Design,
    instability: str | None,
) -> Method:
    """Permute, unless the graphs are too few for that and a model can serve."""
    if options.request.method != "auto":
        return options.request.method
    if not why_not("jackknife", situation) and (instability or needs_jackknife(fits)):
        return "jackknife"
    if not why_not("bootstrap", situation):
        n1 = int(design.tested.sum())
        if smallest_pvalue(n1, len(fits[0]) - n1) > ENOUGH_FOR_PERMUTATION:
            return "bootstrap"
    if reason := why_not("permutation", situation):
        raise InputError(reason)
    return "permutation"


def _combine(options: Options, matching: Matching, method: Method) -> Combine:
    if options.request.combine != "auto":
        return options.request.combine
    return "adaptive" if shares_blocks(matching) and method == "permutation" else "sum"


def _allowed_aspects(
    options: Options, fitted: FittedGraphs
) -> tuple[tuple[str, ...], list[Diagnostic]]:
    """Return the aspects to test, and why the optional others are left out."""
    allowed, reasons = [], []
    for name in options.aspects.names:
        reason = aspect_named(name).why_not(fitted, options.aspects)
        if reason is None:
            allowed.append(name)
        elif name in options.aspects.optional and not (
            name == "structure" and options.aspects.vectors
        ):
            reasons.append(reason)
        else:
            raise InputError(reason.text)
    return tuple(allowed), reasons


def _sorted(
    options: Options, plan: Plan, fitted: FittedGraphs, fits: Sequence[Sequence[BlockFit]]
) -> SortedFits:
    orders = shared_orders(fitted.outcomes, fits) if plan.shares_blocks else None
    sorted_fits = SortedFits.of(fits, orders, scaled=plan.density_adjustment)
    if plan.method == "jackknife":
        return replace(sorted_fits, estimates=jackknifed(options, fitted, fits))
    return sorted_fits


def _check_fits(options: Options, matching: Matching, fits: Sequence[BlockFit]) -> None:
    """Refuse what only the fits at the largest k can show to be wrong."""
    first = fits[0]
    if first.directed and follows_the_paper(matching):
        raise DirectedGraphError(
            f"the graphs are directed, and matching={matching!r} runs the paper's Algorithm 2, "
            "which is not. Leave out matching, or pass directed=False (--no-directed)."
        )
    if options.request.density_adjustment and any(fit.signed for fit in fits):
        provenance = common_provenance(fits)
        if provenance is None or provenance.transform != "rank":
            raise InputError(
                "density_adjustment divides each graph by its scale, and weights of both signs "
                "have none. Use transform='rank' (--transform rank)."
            )
    filled = max(int(fit.sizes.sum()) for fit in fits)
    if matching == "shared":
        filled = max(filled, int(np.any([fit.sizes for fit in fits], axis=0).sum()))
    if first.k > max(filled, _ALWAYS_ALLOWED_K):
        raise InputError(
            f"k = {first.k} is more blocks than any graph has nodes ({filled}). Use a smaller k, "
            "which leaves several nodes in each block."
        )
    _check_ready_fits(options, first)


def _check_ready_fits(options: Options, first: BlockFit) -> None:
    """Refuse an option that stored fits contradict, since it cannot be applied to them."""
    settings = options.settings
    if settings.tests_weights and not first.weighted:
        raise InputError("weight is given, but these stored fits hold no weights. Fit with it.")
    if settings.is_bipartite and not first.bipartite:
        raise InputError("bipartite cannot change stored fits. Fit the graphs with it.")
    if settings.directed not in (None, first.directed):
        raise InputError(
            f"directed={settings.directed} cannot change stored fits. Fit the graphs with it."
        )
