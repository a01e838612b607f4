"""What a referee asks next, answered for one test; and a paragraph of results for a paper."""

from collections.abc import Sequence

import numpy as np

from ...aspects.registry import aspect_named
from ...engine.inference.pvalues import LEVEL
from ...engine.sizes import association
from ...names.text import counted, in_a_row
from ..finding import Finding
from .detectors import agreement
from .differences import in_words, strongest_items
from .size import percent, size_in_words
from .summary import describe_graphs, overlap_facts


def checks(finding: Finding) -> list[tuple[str, str]]:
    """Return each question on whether the verdict holds up, with its answer."""
    answers = {
        "Size": _of_size(finding),
        "Other differences": _of_aspects(finding),
        "Detectors": _of_detectors(finding),
        "Single graphs": _of_graphs(finding),
    }
    return [(question, answer) for question, answer in answers.items() if answer]


def _of_size(finding: Finding) -> str:
    if "size" in finding.run.plan.adjust_for:
        ((_, overlap),) = overlap_facts(finding)
        return f"It is allowed for: {overlap}."
    if finding.run.uncut_sizes is not None:
        return "The graphs were cut down to the same sizes."
    nodes = np.array([fit.sizes.sum() for fit in finding.fits])
    if not np.ptp(nodes):
        return "All graphs have the same number of nodes."
    pvalue = association(np.log(nodes.clip(min=1)), finding.term.design).pvalue
    if np.isnan(pvalue):
        return "It is not allowed for."
    evidence = "differ" if pvalue <= LEVEL else "show no clear difference"
    test = "p < 0.001" if pvalue < 0.001 else f"p = {pvalue:.2g}"
    return (
        f"It is not allowed for. The numbers of nodes {evidence} {finding.term.between} ({test})."
    )


def _of_aspects(finding: Finding) -> str:
    tested = in_a_row([aspect_named(name).noun for name in finding.by_aspect])
    if "structure" in finding.by_aspect and len(finding.by_aspect) > 1:
        return f"One p-value covers {tested}."
    return f"The test looked only at {tested}."


def _of_detectors(finding: Finding) -> str:
    facts = finding.run.provenance
    if finding.evidence.by_detector:
        return agreement(finding)
    needs_blocks = any(aspect_named(name).needs_blocks for name in finding.by_aspect)
    if needs_blocks and facts is not None and facts.is_detected:
        return f"Only {facts.detector} was used."
    return ""


def _of_graphs(finding: Finding) -> str:
    effect, term = finding.effect, finding.term
    if effect is None or effect.without is None:
        return ""
    unit = "graph" if term.design.subjects is None else "pair" if term.is_samples else "subject"
    least, most = percent(effect.without.min()), percent(effect.without.max())
    text = f"Without any one {unit}, the variance explained is {least}"
    text += "." if least == most else f" to {most}."
    if (odd := effect.odd_graph) is not None:
        name = finding.run.graph_names[odd.graph]
        whose = name if unit == "graph" else f"the {unit} of {name}"
        text += f" One {unit} dominates: without {whose}, p = {odd.pvalue:.2g}."
    return text


def results_paragraph(findings: Sequence[Finding], verdicts: Sequence[str]) -> str:
    """Return what a paper would say of these tests. The warnings are left to its author."""
    first = findings[0]
    sentences = [f"We analysed {describe_graphs(first)}."]
    if first.term.is_samples:
        groups = [
            f"{name} ({describe_graphs(first, members)})"
            for name, members in first.term.members.items()
        ]
        sentences = [f"We compared {groups[0]} with {groups[1]}."]
    for finding, verdict in zip(findings, verdicts, strict=True):
        sentences += [_as_a_sentence(verdict), size_in_words(finding)]
        marked = [item for item in strongest_items(finding) if item.pvalue <= LEVEL]
        sentences += [in_words(finding, item) for item in marked]
        if finding.run.plan.adjust_for:
            ((_, overlap),) = overlap_facts(finding)
            sentences.append(f"{overlap[0].upper()}{overlap[1:]}.")
        if count := len(finding.evidence.by_detector):
            sentences += [f"The p-value covers {counted(count, 'detector')}.", agreement(finding)]
        if finding.effect is not None and finding.effect.odd_graph is not None:
            sentences.append(_of_graphs(finding))
    return " ".join(filter(None, sentences))


def _as_a_sentence(verdict: str) -> str:
    return f"There is n{verdict[1:]}" if verdict.startswith("No ") else verdict
