"""The words of every warning about a test. Doubts of the input stand beside its readers' errors."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from .._errors import InputWarning, SBMTestWarning, SizeWarning, WeightWarning
from .._typing import Array
from ..checks.names import counted, listing, natural_key
from ..designs.terms import Term
from ..engine.compare import Comparison, Plan
from ..engine.confounds import (
    ENOUGH_OVERLAP,
    edge_noise,
    measured_nodes_pvalue,
    overlap,
    unequal_variances,
)
from ..engine.diagnostics import Contradiction
from ..engine.fit import BlockFit
from ..engine.inference.pvalues import LEVEL, TestResult
from ..engine.sizes import association, detector_bias
from ..engine.study import Study
from ..engine.table import Table
from ..files.tables.grid import number
from ..fitting.common_blocks import Outcomes
from ..fitting.repeats import in_words, repeats
from ..fitting.samples import Ready
from ..fitting.settings import DEFAULT_DETECTOR, Settings
from .notes import density, to_test_weights

#: From this many subjects of equal influence, flipping signs reaches and keeps the level 0.05.
_FEWEST_SUBJECTS = 6
_FEW = 10  # graphs; the notes on so few say enough, unless the test rejects
_TOO_FEW_TO_STUDENTIZE = 24  # graphs, or subjects of equal influence
_CLEAR = 0.002  # a p-value that would stand if it were ten times too small
_NEARLY_COMPLETE = 0.7  # a density
_NEARLY_FULL = 0.9  # a density at which missing links are only weights that were rounded to 0
_SKEWED = 1  # the mean skewness of the edges
_BIASES = {
    "size": (
        "The graphs' sizes go with",
        "small graphs, which alone can look like a difference. To check, cut the large graphs down "
        "with match_sizes=True (--match-sizes).",
    ),
    "noise": (
        "The noise in the graphs' weights goes with",
        "noisy graphs, which alone can look like a difference. To check, use known or joint "
        "blocks.",
    ),
    "density": (
        "The graphs' densities go with",
        "sparse graphs, which density adjustment cannot undo. To check, use known or joint blocks.",
    ),
}
_CONTRADICTIONS = {
    "nodes": "nodes of one block vary in their edge counts {:.1f} times as much as independent "
    "edges would",
    "graphs": "graphs of one sample vary in their densities {:.1f} times as much as independent "
    "edges would",
    "reciprocity": "edges are reciprocated {:.1f} times as often as by chance",
}


class Caution(NamedTuple):
    kind: type[SBMTestWarning]
    text: str


def about_a_test(
    term: Term, comparison: Comparison, study: Study, plan: Plan, measured: Array | None
) -> list[Caution]:
    """Say what limits a test, or what else than an effect could be behind its evidence."""
    evidence, of_blocks = comparison.evidence, comparison.by_aspect.get("blocks")
    # Two samples of counts have a model to fall back on, and notes that say so.
    has_model = term.is_samples and term.design.subjects is None and not study.fits[0][0].weighted
    has_model &= plan.aspects == ("blocks",)
    texts = [
        None if has_model else _too_small(term, evidence),
        _mixed_slope(term, evidence),
        _measured_nodes(term, evidence, measured),
        _lone_graph(term, evidence),
        _unadjusted_density(term, comparison, study.fits[0]) if plan.density_adjustment else None,
        _unequal_variances(term, of_blocks, comparison.tested) if of_blocks else None,
        _noisier_edges(term, comparison),
    ]
    bias = detector_errors(term, of_blocks, study.fits, plan) if of_blocks else None
    found = [Caution(SizeWarning, bias)] if bias else []
    return found + [Caution(SBMTestWarning, text) for text in texts if text]


def poor_overlap(term: Term, covariates: Mapping[str, Array]) -> Iterator[Caution]:
    groups = term.groups
    if groups is None and term.covariate and np.unique(term.covariate[1]).size == 2:
        groups = np.unique(term.covariate[1], return_inverse=True)[1]
    elif groups is None or not term.is_factor:
        return
    for name, values in covariates.items():
        # A straight line is right for a covariate of two values.
        if np.unique(values).size > 2 and (share := overlap(values, groups)) < ENOUGH_OVERLAP:
            yield Caution(
                SBMTestWarning,
                f"The values of {name} barely overlap between the levels of {term.name}: "
                f"{share:.0%} of the graphs lie in the range that all levels cover. Any effect of "
                f"{name} that the formula does not model, such as a curve, passes for one of "
                f"{term.name}. To check, test only the graphs in that range.",
            )


def stacked_files(outcomes: Outcomes, terms: Sequence[Term]) -> Iterator[Caution]:
    """A file for each group is usual. More such files are likely to be one for each subject."""
    graphs = Counter((x.sample, x.tag.file) for x in outcomes if x.tag.file)
    stacks = [file for (_, file), count in graphs.items() if count > 1]
    has_subjects = terms[0].design.subjects is not None and not terms[0].is_samples
    # A few large files are more likely to be one for each site.
    are_sites = len(stacks) < 6 and max(graphs.values(), default=0) > 10
    if not (has_subjects or are_sites) and len(stacks) > max(
        2, *(len(term.levels) for term in terms)
    ):
        yield Caution(
            InputWarning,
            f"{len(stacks):,} files, such as {stacks[0]}, each hold several graphs, and all were "
            "taken as independent. If a file's graphs belong to one subject, as its frequency "
            "bands or sessions do, the p-value is too small. Test one graph of each file, or their "
            "mean; or pass subject to sbm_anova.",
        )


def about_the_fits(
    settings: Settings, outcomes: Outcomes, fits: Sequence[BlockFit]
) -> Iterator[Caution]:
    for kind, text in (
        (SBMTestWarning, _mixed_origins(settings, fits)),
        (InputWarning, _identical_graphs(outcomes)),
        (SBMTestWarning, _mixed_atlases(outcomes)),
        (InputWarning, _unused_options(settings, outcomes)),
        (WeightWarning, _ignored_weights(fits)),
    ):
        if text:
            yield Caution(kind, text)


def unused_labels(fits: Sequence[BlockFit]) -> Iterator[Caution]:
    """Words that all graphs use for their blocks most likely mean the same in each."""
    used = [set(compress(fit.block_names or (), fit.sizes)) for fit in fits]
    labels = max(used, key=len)
    are_shared = len(labels) > 1 and all(own and own <= labels for own in used)
    if are_shared and any(number(label) is None for label in labels):
        yield Caution(
            InputWarning,
            f"All graphs use the labels {listing(sorted(labels, key=natural_key))}, but their "
            "blocks were matched by how they connect. If a label means the same in every graph, "
            "pass matching='shared' (--matching shared); if not, pass matching='pooled'.",
        )


def misfit(contradictions: Sequence[Contradiction], graphs: int) -> str | None:
    if not contradictions:
        return None
    cure = "Use the default matching and method, which allow graphs to vary."
    if graphs == 2:
        cure = (
            "Do not report it. Test the graphs themselves with method='jackknife', or collect "
            "more graphs: with five a sample, the test needs no model."
        )
    found = ", and ".join(_CONTRADICTIONS[kind].format(ratio) for kind, ratio in contradictions)
    return (
        f"This p-value assumes that edges are independent given the blocks, but {found}. It may be "
        f"far off. {cure}"
    )


def fixed_blocks(reason: str | None) -> Iterator[Caution]:
    if reason:
        yield Caution(
            SBMTestWarning,
            f"This p-value takes each graph's blocks as known, but {reason}. Two graphs can then "
            "differ by the detector's choices alone. Test the graphs themselves with "
            "method='jackknife', which allows for that.",
        )


def detector_errors(
    term: Term, evidence: TestResult, fits: Sequence[Sequence[BlockFit]], plan: Plan
) -> str | None:
    if not (bias := detector_bias(fits, term.design, evidence.pvalue, plan.density_adjustment)):
        return None
    opening, ending = _BIASES[bias.cause]
    return (
        f"{opening} {term.subject}, by a factor of {bias.factor:.1f}, and their blocks are faint: "
        f"at k = {bias.k}, up to about {bias.mislabelled:.1%} of nodes may be mislabelled. A "
        f"detector errs more in {ending}"
    )


def _too_small(term: Term, evidence: TestResult) -> str | None:
    design = term.design
    units = "graphs" if design.subjects is None else "pairs" if design.is_paired else "subjects"
    if evidence.least_pvalue > LEVEL:
        return (
            f"With so few {units}, {term.test} cannot go below p = {evidence.least_pvalue:.2g}, "
            f"however large the difference. Collect more {units}."
        )
    # Pairs are exact however few they are.
    if units == "subjects" and design.effective_subjects < _FEWEST_SUBJECTS - 1e-6:
        return (
            f"In effect, {term.test} rests on {design.effective_subjects:.1f} subjects. Below "
            f"{_FEWEST_SUBJECTS}, it can hardly find an effect, and its level is not assured. "
            "Collect more subjects."
        )
    return None


def _mixed_slope(term: Term, evidence: TestResult) -> str | None:
    if not term.is_mixed or evidence.pvalue > LEVEL:
        return None
    return (
        f"The slope of {term.name} lies both between and within subjects, and some have fewer "
        "visits. If those who stayed differ from the rest, that passes for an effect. To check, "
        "split it into each subject's first value and the change since, and test both."
    )


def _lone_graph(term: Term, evidence: TestResult) -> str | None:
    design, graphs = term.design, len(term.design.tested)
    if design.subjects is not None or not design.lone_graphs.any() or graphs <= 3:
        return None
    if graphs < _FEW and evidence.pvalue > LEVEL:
        return None
    return (
        f"In part, {term.test} rests on a single graph, which has a level to itself. If that graph "
        "is only noisier than the others, it passes for an effect. Collect more subjects for that "
        "level, or leave it out."
    )


def _unequal_variances(term: Term, evidence: TestResult, table: Table) -> str | None:
    design = term.design
    if design.is_paired or design.lone_graphs.any() or evidence.null is None:
        return None
    units = len(design.tested) if design.subjects is None else design.effective_subjects
    clear = max(_CLEAR, min(evidence.least_pvalue, 2 * _CLEAR))
    if units > _TOO_FEW_TO_STUDENTIZE or not clear < evidence.pvalue <= LEVEL:
        return None
    if not (factor := unequal_variances(table, design)):
        return None
    return (
        f"Some graphs vary about {factor:.1f} times as much as the others, and that goes with "
        f"{term.subject}. Among so few graphs, it can make the p-value several times too small. "
        "Collect more graphs. If they have skewed weights, a transform can help too."
    )


def _noisier_edges(term: Term, comparison: Comparison) -> str | None:
    if comparison.edges is None or term.design.is_within_subjects:
        return None
    of_edges = comparison.by_aspect["edges"]
    least = min(each.adjusted.min(initial=1) for each in of_edges.local.values())
    if min(least, of_edges.pvalue, comparison.evidence.pvalue) > LEVEL:
        return None
    if not (noise := edge_noise(comparison.edges.table.values, term.design)):
        return None
    opening = (
        f"The edges of some graphs vary about {noise.factor:.1f} times as much as those of the "
        f"others, and that is associated with {term.subject}."
    )
    if noise.skewness > _SKEWED:
        return (
            f"{opening} They are also skewed, so the test of edges can reject although their means "
            "are equal. Report it as a difference in the edges' distributions."
        )
    return (
        f"{opening} Up to 15% of such studies name a node or an edge by chance, so rely only on "
        "adjusted p-values well below 0.05."
    )


def _unadjusted_density(term: Term, comparison: Comparison, fits: Sequence[BlockFit]) -> str | None:
    found = [
        x for x, each in comparison.by_aspect.items() if x != "blocks" and each.pvalue <= LEVEL
    ]
    densities = np.array([density(fit) for fit in fits])
    if not found or not 0 < densities.mean() < _NEARLY_FULL:
        return None
    if association(np.log(densities + 0.01 * densities.mean()), term.design).pvalue > LEVEL:
        return None
    return (
        f"The share of linked pairs goes with {term.subject}, and density adjustment cannot free "
        f"the {' and '.join(found)} from that. They may differ by density alone. To look beyond "
        "density, test the blocks."
    )


def _measured_nodes(term: Term, evidence: TestResult, measured: Array | None) -> str | None:
    # Graphs that each have nodes of their own, as villages have households, lack none.
    if measured is None or np.median(measured.sum(axis=0)) == 1 < measured.sum(axis=1).min():
        return None
    pvalue = measured_nodes_pvalue(measured, term.design)
    if pvalue > (LEVEL if evidence.pvalue <= LEVEL else 0.01):
        return None
    return (
        f"Which nodes were measured goes with {term.subject} (p = {pvalue:.2g}). The graphs are "
        "then compared on different nodes, which alone can look like a difference. To "
        "check, keep only the nodes that all graphs have."
    )


def _identical_graphs(outcomes: Outcomes) -> str | None:
    if not (found := repeats(outcomes, within_samples=True)):
        return None
    return (
        f"{in_words(found)} The test takes all graphs as independent, so copies make the p-value "
        "too small. Unless they arose independently, keep one of each."
    )


def _mixed_origins(settings: Settings, fits: Sequence[BlockFit]) -> str | None:
    # Ready fits need no detector, so settings that name only the weights say nothing of one.
    given = settings.partition, settings.threshold, settings.transform
    said = settings.detector != DEFAULT_DETECTOR or settings.detector_options
    asked_for = settings.origin if said or given != (None,) * 3 else None
    origins = sorted(set(filter(None, [asked_for, *(fit.origin for fit in fits)])))
    # The first release's fits name no version of their detector, which is no sign of another one.
    bare = {origin: re.sub(r"^(\S+) \d[^ (,]*", r"\1", origin) for origin in origins}
    if len(set(bare.values())) <= 1 and sum(origin != bare[origin] for origin in origins) <= 1:
        return None
    return (
        f"Ready fits keep the settings that made them, so this test mixes settings: {origins}. "
        "That alone can make samples differ. Fit all graphs in one way."
    )


def _mixed_atlases(outcomes: Outcomes) -> str | None:
    if len({x.value.atlas for x in outcomes if isinstance(x.value, Ready)} - {None}) <= 1:
        return None
    return (
        "These fit files were made with different atlases, which alone can make samples differ. "
        "Fit all graphs with one."
    )


def _unused_options(settings: Settings, outcomes: Outcomes) -> str | None:
    """Fits that record their settings are compared with these; those built by hand cannot be."""
    given = [name for name in ("threshold", "transform") if getattr(settings, name) is not None]
    bare = [x.name for x in outcomes if isinstance(x.value, Ready) and not x.value.fits[0].origin]
    if not (given and bare):
        return None
    return (
        f"{' and '.join(given)} cannot change ready fits, so {counted(len(bare), 'fit')}, such as "
        f"{bare[0]}, went in as given. Apply that to the graphs before they are counted."
    )


def _ignored_weights(fits: Sequence[BlockFit]) -> str | None:
    full = [
        fit.ignored_weights
        for fit in fits
        if fit.ignored_weights and fit.sizes.sum() >= 5 and density(fit) >= _NEARLY_COMPLETE
    ]
    if 4 * len(full) < len(fits):
        return None
    return (
        f"Weights were ignored, and without them {len(full):,} of {counted(len(fits), 'graph')} "
        f"are nearly complete, so little is left to differ. {to_test_weights(full)}"
    )
