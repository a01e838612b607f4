"""What limits one term's test, and what else than an effect could be behind its evidence."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .._diagnostics import Diagnostic, phrase
from .._typing import Array
from ..analysis.aspects.base import Aspect
from ..analysis.aspects.blocks import BlockAspect
from ..analysis.plan import Plan
from ..checks.names import counted, in_a_row
from ..designs.terms import Term
from ..engine.block_count import count_blocks
from ..engine.confounds import ENOUGH_OVERLAP, measured_nodes_pvalue, overlap, unequal_variances
from ..engine.fit import BlockFit, density, has_detected_blocks
from ..engine.inference.pvalues import LEVEL, TestResult
from ..engine.inference.resampling import ENOUGH_FOR_PERMUTATION, smallest_pvalue
from ..engine.model_check import share_beyond_degrees
from ..engine.sizes import MISLABELLING_MATTERS, association, detector_bias, mislabelled_shares
from ..fitting.pipeline import FittedStudy
from ..fitting.threads import one_thread

_FEWEST_SUBJECTS = 6  # of equal influence, for sign flips to reach and keep the level 0.05
_FEW = 10  # graphs; the notes on so few say enough, unless the test rejects
_TOO_FEW_TO_STUDENTIZE = 24  # graphs, or subjects of equal influence
_CLEAR = 0.002  # a p-value that would stand if it were ten times too small
_NEARLY_FULL = 0.9  # a density at which missing links are only weights that were rounded to 0
_MUCH_LARGER = 1.5
_MERELY_DEGREES = 0.1  # of what the blocks explain; the rest, the degrees explain as well
_ENOUGH_FOR_A_MEDIAN = 50  # graphs
#: For each cause of a detector's errors: what differs, and which graphs suffer.
_CAUSES = {
    "size": ("The graphs' sizes differ", "small"),
    "noise": ("The noise in the graphs' weights differs", "noisy"),
    "density": ("The graphs' densities differ", "sparse"),
}


@dataclass(frozen=True)
class Test:
    """One term's test, and what it was run on."""

    term: Term
    evidence: TestResult
    blocks: BlockAspect
    plan: Plan
    fits: Sequence[Sequence[BlockFit]]  # at each k
    fitted: FittedStudy | None = None  # None if the result was built from its public fields

    @property
    def rejects(self) -> bool:
        return self.evidence.pvalue <= LEVEL

    @property
    def has_model(self) -> bool:
        """Whether a model could stand in for permutation, as for two samples of counts."""
        is_plain = self.term.is_samples and self.term.design.subjects is None
        is_modelled = self.plan.method == "jackknife" or not self.fits[0][0].weighted
        return is_plain and is_modelled and self.plan.aspects == ("blocks",)


def about_a_test(
    test: Test, others: Mapping[str, Aspect], covariates: Mapping[str, Array] | None = None
) -> list[Diagnostic]:
    found = [
        *_dependent_edges(test),
        *_poor_overlap(test.term, covariates or {}),
        *detector_errors(test),
        *(model_limits(test) if test.has_model else _too_few(test)),
        *_confounded(test),
        *_unequal_variances(test),
        *_unadjusted_density(test),
        *_blocks(test),
        *(x for each in others.values() for x in each.diagnostics(test.term, test.evidence)),
    ]
    cures: set[str] = set()
    for i, each in enumerate(found):
        if (cure := each.facts.get("cure", "")) and cure in cures:
            found[i] = Diagnostic.of(each.code, **{**each.facts, "cure": ""})
        cures.add(cure)
    return [each.about(test.term.name) for each in found]


def _dependent_edges(test: Test) -> Iterator[Diagnostic]:
    is_pair = len(test.fits[0]) == 2
    cure = phrase("use_jackknife" if is_pair else "use_defaults")
    if failed := test.blocks.contradictions:
        found = ", and ".join(phrase(f"{kind}_vary", ratio=ratio) for kind, ratio in failed)
        yield Diagnostic.of("dependent_edges", found=found, cure=cure)
    elif is_pair and test.fitted is not None:
        is_jackknife, are_given = test.plan.method == "jackknife", test.fits[0][0].block_names
        # The jackknife allows for unstable blocks only if it can find them anew.
        if (are_given or not is_jackknife) and (reason := unstable_blocks(test.fitted, test.fits)):
            cure = phrase("use_a_detector") if are_given else cure
            yield Diagnostic.of("fixed_blocks", reason=reason, cure=cure)


def unstable_blocks(fitted: FittedStudy, at_each_k: Sequence[Sequence[BlockFit]]) -> str | None:
    """Say why a detector's blocks may vary from graph to graph, which the bootstrap leaves out."""
    k = max(fits[0].k for fits in at_each_k)
    if k == 1 or not any(map(has_detected_blocks, at_each_k[0])):
        return None
    for fits in at_each_k:
        if (share := mislabelled_shares(fits).max()) > MISLABELLING_MATTERS:
            return f"at k = {fits[0].k}, about {share:.1%} of a graph's nodes may be mislabelled"
    if not fitted.pair:
        return f"ready fits cannot show whether the graphs have {k} blocks"
    with one_thread():
        fewest = min(count_blocks(graph.adjacency, graph.edges.sides) for graph in fitted.pair)
    return f"one graph shows only {counted(fewest, 'block')}, and k is {k}" if fewest < k else None


def detector_errors(test: Test) -> Iterator[Diagnostic]:
    if (own := test.evidence.by_aspect.get("blocks")) is None:
        return
    if bias := detector_bias(test.fits, test.term.design, own.pvalue, test.plan.density_adjustment):
        cure = phrase("use_match_sizes" if bias.cause == "size" else "use_known_blocks")
        is_cut = test.fitted is not None and test.fitted.uncut_sizes is not None
        if test.plan.matching == "joint" or (is_cut and bias.cause == "size"):
            cure = ""
        cause, graphs = _CAUSES[bias.cause]
        facts = bias._asdict() | {"cause": cause, "between": test.term.between}
        yield Diagnostic.of("detector_errors", **facts, graphs=graphs, cure=cure)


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


def _too_few(test: Test) -> Iterator[Diagnostic]:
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


def model_limits(test: Test) -> Iterator[Diagnostic]:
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
        is_open = plan.matching != "joint" and plan.combine != "max"
        yield Diagnostic.of(
            "permutation_floor" if is_open else "high_floor", test=test.term.test, floor=floor
        )


def _confounded(test: Test) -> Iterator[Diagnostic]:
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


def _unequal_variances(test: Test) -> Iterator[Diagnostic]:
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


def _unadjusted_density(test: Test) -> Iterator[Diagnostic]:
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


def _blocks(test: Test) -> Iterator[Diagnostic]:
    plan, blocks = test.plan, test.blocks.shown[test.evidence.best]
    if "blocks" not in plan.aspects:
        return
    if test.term.is_samples:
        if not test.blocks.degrees_of_freedom(test.term, test.evidence):
            yield Diagnostic.of("nothing_compared")
        nodes = blocks.sizes.sum(axis=1)
        small, large = sorted(np.median(nodes[each]) for each in test.term.members.values())
        # Density adjustment needs more than one block, and weights of one sign.
        is_open = test.fits[-1][0].k > 1 and not any(fit.signed for fit in test.fits[0])
        if (
            large > _MUCH_LARGER * small
            and test.rejects
            and is_open
            and not plan.density_adjustment
        ):
            yield Diagnostic.of("larger_graphs")
    fits = test.fits[test.evidence.best]
    if has_detected_blocks(fits[0]) and fits[0].k > 1:
        some = fits[:: 1 + len(fits) // _ENOUGH_FOR_A_MEDIAN]
        if np.median(list(map(share_beyond_degrees, some))) < _MERELY_DEGREES:
            has_option = re.match("spectral|likelihood|graph-tool", str(fits[0].origin))
            is_tried = "deg_corr=True" in str(fits[0].origin)
            cure = phrase("use_deg_corr") if has_option and not is_tried else ""
            yield Diagnostic.of("sorted_by_degree", k=fits[0].k, cure=cure)
    for averaged, count in blocks.averaged_sets():
        yield Diagnostic.of(
            "averaged_blocks",
            k=test.fits[test.evidence.best][0].k,
            blocks="blocks " * (not fits[0].bipartite)
            + in_a_row([test.blocks.names[test.evidence.best][block] for block in averaged]),
            count=count,
            graphs=counted(len(blocks.sizes), "graph"),
        )
