"""What limits a p-value, by how it was found."""

from collections.abc import Iterator, Sequence

from .alignment.matching import MATCHERS
from .compare import Plan
from .fit import BlockFit
from .inference.design import Design
from .inference.evidence import LEVEL, Evidence
from .inference.resampling import ENOUGH_FOR_PERMUTATION, smallest_pvalue

#: From this many subjects of equal influence, flipping signs reaches and keeps the level 0.05.
FEWEST_SUBJECTS = 6


def two_sample_notes(
    plan: Plan, fits: Sequence[BlockFit], n1: int, evidence: Evidence
) -> Iterator[str]:
    """For independent samples of counts, which a model can test where graphs are too few."""
    n = len(fits)
    if n == 2:
        yield (
            "One graph against one compares these two graphs, and says nothing of the groups that "
            "they came from."
        )
    if n == 3 and plan.method == "bootstrap" and evidence.pvalue > LEVEL:
        yield (
            "Three graphs can hardly tell a difference between samples from the spread within "
            "them, so a large one can be missed. Collect more graphs."
        )
    if (plan.method == "chi2" or n == 2) and any(fit.dispersion is None for fit in fits):
        yield (
            "The p-value assumes independent edges, which fits built from bare counts cannot "
            "confirm."
        )
    if plan.method == "chi2" and plan.matching in MATCHERS and n > 2:
        yield (
            "This p-value is too small if two blocks connect alike, as in a planted partition. The "
            "default matching allows for that."
        )
    if evidence.exact and (floor := smallest_pvalue(n1, n - n1)) > LEVEL:
        yield (
            f"With so few graphs, permutation can hardly go below p = {floor:.2g}. The bootstrap "
            "can."
        )


def floor_notes(evidence: Evidence, subject: str) -> Iterator[str]:
    if ENOUGH_FOR_PERMUTATION < evidence.least_pvalue <= LEVEL:
        yield f"With so few graphs, {subject} cannot go below p = {evidence.least_pvalue:.2g}."


def design_warning(evidence: Evidence, design: Design, subject: str) -> str | None:
    """Say if the design of ``subject``, a test in words, cannot hold or reach the level."""
    units = "graphs" if design.subjects is None else "pairs" if design.is_paired else "subjects"
    if evidence.least_pvalue > LEVEL:
        return (
            f"With so few {units}, {subject} cannot go below p = {evidence.least_pvalue:.2g}, "
            f"however large the difference. Collect more {units}."
        )
    # Pairs are exact however few they are.
    if units == "subjects" and design.effective_subjects < FEWEST_SUBJECTS - 1e-6:
        return (
            f"In effect, {subject} rests on {design.effective_subjects:.1f} subjects. Below "
            f"{FEWEST_SUBJECTS}, it can hardly find an effect, and its level is not assured. "
            "Collect more subjects."
        )
    return None


def misfit(contradictions: Sequence[str], graphs: int) -> str | None:
    if not contradictions:
        return None
    cure = "Use the default matching and method, which allow graphs to vary."
    if graphs == 2:
        cure = (
            "Do not report it. Collect more graphs: with three a sample the test allows graphs to "
            "vary, and with five it needs no model."
        )
    return (
        "This p-value assumes that edges are independent given the blocks, but "
        f"{', and '.join(contradictions)}. It may be far off. {cure}"
    )
