"""What limits one term's test, and what else than an effect could be behind its evidence."""

import shlex
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from .._messages import Diagnostic, phrase
from .._typing import Array
from ..designs.terms import Term
from ..engine.confounds import ENOUGH_OVERLAP, measured_nodes_pvalue, overlap, unequal_variances
from ..engine.fit import density, has_detected_blocks
from ..engine.inference.pvalues import LEVEL
from ..engine.inference.resampling import ENOUGH_FOR_PERMUTATION, smallest_pvalue
from ..engine.model_check import share_beyond_degrees
from ..engine.sizes import association, detector_bias
from ..fitting.provenance import common_provenance
from ..names.text import counted, in_a_row
from ..planning.methods import why_not
from .case import Case
from .of_blocks import about_the_blocks
from .of_size import about_size, advice_on_size

_FEWEST_SUBJECTS = 6  # of equal influence, for sign flips to reach and keep the level 0.05
_FEW = 10  # graphs; the notes on so few say enough, unless the test rejects
_TOO_FEW_TO_STUDENTIZE = 24  # graphs, or subjects of equal influence
_CLEAR = 0.002  # a p-value that would stand if it were ten times too small
_NEARLY_FULL = 0.9  # a density at which missing links are only weights that were rounded to 0
_HAVE_DEG_CORR = "spectral", "likelihood", "graph-tool"
_MORE_ISOLATED = 0.03  # of the nodes
_MOSTLY_LAST = 0.7  # of the isolated nodes
_MERELY_DEGREES = 0.1  # of what the blocks explain; the rest, the degrees explain as well
_MOST = 0.75  # of the graphs
_ENOUGH_FOR_A_MEDIAN = 50  # graphs
#: A warning that names the cause makes these others needless.
_EXPLAINS = {
    "unequal_spread": ("unequal_variances",),
    "unequal_blocks": ("unequal_variances",),
    "padded_matrices": ("detector_errors", "unequal_blocks", "sizes_differ"),
    "no_counterparts": ("detector_errors", "cannot_reject", "few_subjects", "high_floor"),
    "levels_apart": ("detector_errors", "cannot_reject", "few_subjects", "high_floor"),
    "cutting_thins": ("detector_errors",),
}
#: For each cause of a detector's errors: what differs, and which graphs suffer.
_CAUSES = {
    "size": ("The graphs' sizes differ", "small"),
    "noise": ("The noise in the graphs' weights differs", "noisy"),
    "density": ("The graphs' densities differ", "sparse"),
}


def about_a_test(test: Case, covariates: Mapping[str, Array] | None = None) -> list[Diagnostic]:
    """Return the warnings and notes on one term's test. ``covariates`` are a formula's numbers."""
    has_model = test.plan.method == "jackknife" or not why_not("bootstrap", test.situation)
    found = [
        *_dependent_edges(test),
        *_poor_overlap(test.term, covariates or {}),
        *detector_errors(test),
        *_isolated_nodes(test),
        *about_size(test),
        *(model_limits(test) if has_model else _too_few(test)),
        *_confounded(test),
        *_unequal_variances(test),
        *_unadjusted_density(test),
        *_blocks(test),
    ]
    if not test.evidence.lacks_counterparts:
        found += about_the_blocks(test)
    found += _of_other_detectors(test, {diagnostic.code for diagnostic in found})
    found += _odd_graph(test)
    for aspect in test.other_aspects.values():
        found += aspect.diagnostics(test.term, test.evidence)
    if any(x.code == "detector_errors" and x.facts["graphs"] == "small" for x in found):
        found = [diagnostic for diagnostic in found if diagnostic.code != "sizes_differ"]
    explained = {code for cause in found for code in _EXPLAINS.get(cause.code, ())}
    found = [diagnostic for diagnostic in found if diagnostic.code not in explained]
    return [diagnostic.about(test.term.name) for diagnostic in _with_each_cure_once(found)]


def _of_other_detectors(test: Case, said: set[str]) -> Iterator[Diagnostic]:
    """Their blocks count towards the p-value too, so their faults must not go unsaid."""
    if test.evidence.lacks_counterparts:
        return
    for name, other in test.other_detectors.items():
        for diagnostic in (*detector_errors(other), *about_the_blocks(other)):
            if diagnostic.is_warning and diagnostic.code not in said:
                said = said | {diagnostic.code}
                yield Diagnostic.of(diagnostic.code, **diagnostic.facts, by_detector=name)


def _odd_graph(test: Case) -> Iterator[Diagnostic]:
    if test.effect is None or test.fitted is None or (odd := test.effect.odd_graph) is None:
        return
    term, name = test.term, test.fitted.graph_names[odd.graph]
    if term.groups is not None:
        name += f" ({term.levels[term.groups[odd.graph]]})"
    if term.design.subjects is not None:
        name += ", with its partner," if term.is_samples else ", with its subject's other graphs,"
    yield Diagnostic.of("odd_graph", graph=name, share=odd.share, pvalue=odd.pvalue)


def _with_each_cure_once(diagnostics: Iterable[Diagnostic]) -> Iterator[Diagnostic]:
    said = set()
    for diagnostic in diagnostics:
        cure = diagnostic.facts.get("cure", "")
        if cure and cure in said:
            yield Diagnostic.of(diagnostic.code, **{**diagnostic.facts, "cure": ""})
        else:
            yield diagnostic
        said.add(cure)


def _dependent_edges(test: Case) -> Iterator[Diagnostic]:
    is_pair = len(test.fits[0]) == 2
    with_the_graphs = replace(test.situation, has_graphs=True)
    cure = phrase("use_defaults" if why_not("jackknife", with_the_graphs) else "use_jackknife")
    if failed := test.blocks.contradictions:
        found = ", and ".join(phrase(f"{kind}_vary", ratio=ratio) for kind, ratio in failed)
        yield Diagnostic.of("dependent_edges", found=found, cure=cure)
    elif is_pair and test.fitted is not None:
        is_jackknife, are_given = test.plan.method == "jackknife", test.fits[0][0].block_names
        # The jackknife allows for unstable blocks only if it can find them anew.
        if (are_given or not is_jackknife) and (reason := test.instability):
            cure = phrase("use_a_detector") if are_given else cure
            yield Diagnostic.of("fixed_blocks", reason=reason, cure=cure)


def detector_errors(test: Case) -> Iterator[Diagnostic]:
    """Say so if a detector's errors alone could tell the groups apart."""
    pvalues = {name: own.pvalue for name, own in test.evidence.by_aspect.items()}
    # A sparser graph shows fewer blocks, and other sizes of them.
    rests_on_proportions = pvalues.get("proportions", 1) <= LEVEL < pvalues.get("blocks", 1)
    if (pvalue := pvalues.get("proportions" if rests_on_proportions else "blocks")) is None:
        return
    minds_density = rests_on_proportions or test.plan.density_adjustment
    if bias := detector_bias(test.fits, test.term.design, pvalue, minds_density):
        cure = advice_on_size(test) if bias.cause == "size" else phrase("use_known_blocks")
        is_cut = test.fitted is not None and test.fitted.uncut_sizes is not None
        if test.plan.matching == "joint" or (is_cut and bias.cause == "size"):
            cure = ""
        cause, graphs = _CAUSES[bias.cause]
        facts = bias._asdict() | {"cause": cause, "between": test.term.between}
        yield Diagnostic.of("detector_errors", **facts, graphs=graphs, cure=cure)
    elif pvalues.get("proportions", 1) <= LEVEL:
        # The blocks differ too, so the overall p-value is right, and only this aspect is in doubt.
        bias = detector_bias(test.fits, test.term.design, pvalue, density_adjusted=True)
        if bias is not None:
            yield Diagnostic.of("faint_proportions", factor=bias.factor, between=test.term.between)


def _isolated_nodes(test: Case) -> Iterator[Diagnostic]:
    known = [outcome.isolated for outcome in test.fitted.outcomes] if test.fitted else [None]
    if not test.rejects or None in known:
        return
    shares, last = np.array(known).T
    found = association(shares, test.term.design)
    if found.pvalue > LEVEL or found.gap < _MORE_ISOLATED:
        return
    facts = {"fewer": shares[found.low].mean(), "more": shares[~found.low].mean()}
    is_padded = last[~found.low].mean() >= _MOSTLY_LAST * facts["more"]
    code = "padded_matrices" if is_padded else "isolated_nodes"
    yield Diagnostic.of(code, between=test.term.between, **facts)


def _poor_overlap(term: Term, covariates: Mapping[str, Array]) -> Iterator[Diagnostic]:
    groups = term.groups
    if groups is None and term.covariate and np.unique(term.covariate[1]).size == 2:
        groups = np.unique(term.covariate[1], return_inverse=True)[1]
    elif groups is None or not term.is_factor:
        return
    for name, values in covariates.items():
        # A straight line is right for a covariate of two values.
        if np.unique(values).size > 2 and (share := overlap(values, groups)) < ENOUGH_OVERLAP:
            cure = phrase("use_common_range") if share else ""
            yield Diagnostic.of(
                "poor_overlap", covariate=name, name=term.name, share=share, cure=cure
            )


def _too_few(test: Case) -> Iterator[Diagnostic]:
    design, floor, name = test.term.design, test.evidence.least_pvalue, test.term.test
    units = "graphs" if design.subjects is None else "pairs" if design.is_paired else "subjects"
    if floor > LEVEL:
        yield Diagnostic.of("cannot_reject", units=units, test=name, floor=floor)
        return
    # Pairs are exact however few they are.
    if units == "subjects" and (subjects := design.effective_subjects) < _FEWEST_SUBJECTS - 1e-6:
        yield Diagnostic.of("few_subjects", test=name, subjects=subjects, fewest=_FEWEST_SUBJECTS)
    if floor > ENOUGH_FOR_PERMUTATION:
        yield Diagnostic.of("high_floor", test=name, floor=floor)


def model_limits(test: Case) -> Iterator[Diagnostic]:
    """Yield what limits a test of two samples that a model could calibrate."""
    plan, fits = test.plan, test.fits[0]
    n, n1 = len(fits), int(test.term.design.tested.sum())
    if n == 2:
        yield Diagnostic.of("one_against_one")
    if n == 3 and plan.method == "bootstrap" and not test.rejects:
        yield Diagnostic.of("three_graphs")
    assumes_independence = plan.method == "chi2" or (n == 2 and plan.method == "bootstrap")
    if assumes_independence and any(fit.dispersion is None for fit in fits):
        yield Diagnostic.of("bare_counts")
    if plan.method == "chi2" and plan.follows_the_paper and n > 2:
        yield Diagnostic.of("alike_blocks")
    if test.evidence.exact and (floor := smallest_pvalue(n1, n - n1)) > LEVEL:
        code = "high_floor" if why_not("bootstrap", test.situation) else "permutation_floor"
        yield Diagnostic.of(code, test=test.term.test, floor=floor)


def _confounded(test: Case) -> Iterator[Diagnostic]:
    term, graphs = test.term, len(test.fits[0])
    if term.is_mixed and test.rejects:
        yield Diagnostic.of("mixed_slope", name=term.name)
    measured = test.fitted.measured if test.fitted else None
    # Graphs that each have nodes of their own, as villages have households, lack none.
    if (
        measured is not None
        and not np.median(measured.sum(axis=0)) == 1 < measured.sum(axis=1).min()
    ):
        pvalue = measured_nodes_pvalue(measured, term.design)
        if pvalue <= (LEVEL if test.rejects else 0.01):
            yield Diagnostic.of("measured_nodes", between=term.between, pvalue=pvalue)
    is_lone = term.design.subjects is None and term.design.lone_graphs.any()
    if is_lone and graphs > 3 and (graphs >= _FEW or test.rejects):
        yield Diagnostic.of("single_graph", test=term.test)


def _unequal_variances(test: Case) -> Iterator[Diagnostic]:
    design, own = test.term.design, test.evidence.by_aspect.get("blocks")
    if own is None or own.null is None or design.is_paired or design.lone_graphs.any():
        return
    units = len(design.tested) if design.subjects is None else design.effective_subjects
    clear = max(_CLEAR, min(own.least_pvalue, 2 * _CLEAR))
    if units > _TOO_FEW_TO_STUDENTIZE or not clear < own.pvalue <= LEVEL:
        return
    if factor := unequal_variances(test.blocks.tested_at_best_k(test.term, test.evidence), design):
        fit = test.fits[0][0]
        is_transformed = (fit._provenance or {}).get("transform")
        cure = phrase("use_transform") if fit.weighted and not is_transformed else ""
        yield Diagnostic.of(
            "unequal_variances", factor=factor, between=test.term.between, cure=cure
        )


def _unadjusted_density(test: Case) -> Iterator[Diagnostic]:
    found = [
        x for x, own in test.evidence.by_aspect.items() if x != "blocks" and own.pvalue <= LEVEL
    ]
    if not (found and test.plan.density_adjustment):
        return
    densities = np.array([density(fit) for fit in test.fits[0]])
    if not 0 < densities.mean() < _NEARLY_FULL:
        return
    if association(np.log(densities + 0.01 * densities.mean()), test.term.design).pvalue <= LEVEL:
        yield Diagnostic.of(
            "unadjusted_density", between=test.term.between, aspects=" and ".join(found)
        )


def _blocks(test: Case) -> Iterator[Diagnostic]:
    plan, blocks = test.plan, test.blocks.shown[test.evidence.best]
    if "blocks" not in plan.aspects:
        return
    if test.term.is_samples and not test.blocks.degrees_of_freedom(test.term, test.evidence):
        yield Diagnostic.of("nothing_compared")
    fits = test.fits[test.evidence.best]
    if has_detected_blocks(fits[0]) and fits[0].k > 1:
        some = fits[:: 1 + len(fits) // _ENOUGH_FOR_A_MEDIAN]
        if np.median(list(map(share_beyond_degrees, some))) < _MERELY_DEGREES:
            yield Diagnostic.of("sorted_by_degree", k=fits[0].k, cure=_advice_on_degrees(test))
    for averaged, count in blocks.averaged_sets():
        names = in_a_row([test.blocks.names[test.evidence.best][block] for block in averaged])
        note = Diagnostic.of(
            "averaged_blocks",
            k=test.fits[test.evidence.best][0].k,
            blocks=names if fits[0].bipartite else f"blocks {names}",
            count=count,
            graphs=counted(len(blocks.sizes), "graph"),
        )
        # It matters where a reader is told of a difference in a block that most graphs blur.
        is_marked = test.blocks.local_tests(test.evidence).adjusted <= LEVEL
        a, b = blocks.block_pairs.ends
        is_blurred = np.isin(a, averaged) != np.isin(b, averaged)
        is_blurred |= np.isin(a, averaged) & (a == b)
        matters = count > _MOST * len(blocks.sizes) and (is_marked & is_blurred).any()
        yield replace(note, is_minor=not matters)


def _advice_on_degrees(test: Case) -> str:
    facts = common_provenance(test.fits[test.evidence.best])
    if not facts or facts.blocks != "plugin" or facts.detector not in _HAVE_DEG_CORR:
        return ""
    if facts.deg_corr:
        return ""
    if test.plan.detectors:
        name = test.plan.detectors[0]
        return phrase("use_deg_corr_of_first", name=name, quoted=shlex.quote(name))
    return phrase("use_deg_corr")
