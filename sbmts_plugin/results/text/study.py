"""The summary of a study with a formula: its terms, and what differs in each."""

from collections.abc import Iterator, Sequence

from ...aspects.registry import aspect_of
from ...engine.inference.pvalues import LEVEL
from ...names.text import counted
from ..finding import Finding
from .blocks import has_legend, member_facts, shares_table
from .detectors import agreement, detector_table, has_detector_grid
from .size import interval_text, percent
from .summary import Summary, block_facts, describe_graphs, overlap_facts, resampling, verdict
from .tables import TextTable, family_table, floor_in_words


def summary_of_study(findings: Sequence[Finding]) -> Summary:
    """Return what a study's result prints, from the findings of its terms."""
    strongest = min(findings, key=lambda finding: finding.evidence.pvalue)
    run, subjects = strongest.run, strongest.term.design.subjects
    graphs = describe_graphs(strongest)
    if subjects is not None:
        graphs += f", from {counted(subjects.max() + 1, 'subject')}"
    facts = [("Graphs", graphs), *block_facts(strongest)]
    one_for_each_k = {finding.blocks.block_pairs.k: finding for finding in findings}
    for finding in one_for_each_k.values():
        facts += member_facts(finding)
    rule = f"; {run.plan.combine} rule" if "blocks" in run.plan.aspects else ""
    facts.append(("Test", "; or ".join(dict.fromkeys(map(resampling, findings))) + rule))
    for finding in findings:
        facts += overlap_facts(finding, f"Overlap, {finding.term.name}")
    notes = dict(
        zip(run.texts(warnings=False), _with_their_terms(findings, warnings=False), strict=True)
    )
    main = run.main_notes()
    return Summary(
        list(map(verdict, findings)),
        facts,
        [_terms_table(findings), *_tables(findings)],
        _with_their_terms(findings, warnings=True),
        [notes[note] for note in main],
        [f"{x.term.name}: {agreement(x)}" for x in findings if has_detector_grid(x)],
        [labelled for note, labelled in notes.items() if note not in main],
    )


def _terms_table(findings: Sequence[Finding]) -> TextTable:
    first = findings[0]
    tests = [finding.evidence for finding in findings]
    columns = {
        "Term": [finding.term.name for finding in findings],
        "df": [str(len(finding.term.columns)) for finding in findings],
    }
    if first.has_statistic:
        columns["Statistic"] = [f"{test.statistic:.4g}" for test in tests]
    caption = "Each term is tested given the others. "
    if first.effect is None:
        columns["R²"] = [f"{finding.families['blocks'].r_squared:.3f}" for finding in findings]
        caption += "R² is its share of the blocks' variation that they leave."
    else:
        shares = (finding.effect.explained if finding.effect else None for finding in findings)
        columns["Explains"] = ["" if share is None else percent(share) for share in shares]
        columns["95% interval"] = list(map(interval_text, findings))
        caption += (
            "It explains a share of the variance that they leave. Where there is no evidence, it "
            "could still explain as much as its interval allows."
        )
    if len(first.by_aspect) > 1:
        for aspect in first.by_aspect:
            columns[f"p, {aspect}"] = [
                "" if test.lacks_counterparts else f"{test.by_aspect[aspect].pvalue:.3g}"
                for test in tests
            ]
    columns["p"] = ["none" if test.lacks_counterparts else f"{test.pvalue:.3g}" for test in tests]
    columns[""] = ["*" if test.pvalue <= LEVEL else "" for test in tests]
    floors = (
        floor_in_words(
            finding, [test.pvalue for test in (finding.evidence, *finding.by_aspect.values())]
        )
        for finding in findings
    )
    caption += "".join(dict.fromkeys(floors))
    return TextTable(caption, list(columns), list(zip(*columns.values(), strict=True)))


def _tables(findings: Sequence[Finding]) -> Iterator[TextTable]:
    shares: list[object] = []
    for finding in findings:
        title = f"{finding.term.name}: "
        if has_detector_grid(finding):
            yield detector_table(finding, title)
        if has_legend(finding):
            table = shares_table(finding, title=title)
            # Terms that group the graphs alike, or whose groups agree, need only one table.
            if (numbers := [set(row[1:]) for row in table.rows]) not in shares:
                shares.append(numbers)
                yield table
        for what in finding.differing_first:
            aspect = finding.by_aspect.get(aspect_of(what).name)
            if finding.families[what].differs.any() or (aspect and aspect.pvalue <= LEVEL):
                yield family_table(finding, what, most=5, title=title)


def _with_their_terms(findings: Sequence[Finding], *, warnings: bool) -> list[str]:
    """Name the terms that a warning or a note concerns, unless it concerns all."""
    run = findings[0].run
    found = []
    own = {
        finding.term.name: run.texts(warnings=warnings, term=finding.term.name)
        for finding in findings
    }
    for text in run.texts(warnings=warnings):
        terms = [name for name, texts in own.items() if text in texts]
        found.append(text if len(terms) == len(own) else f"({', '.join(terms)}) {text}")
    return found
