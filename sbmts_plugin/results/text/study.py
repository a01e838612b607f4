"""The summary of a study with a formula: its terms, and what differs in each."""

from collections.abc import Iterator, Sequence

from ...analysis.aspects import ASPECT_OF
from ...checks.names import counted
from ...engine.inference.pvalues import LEVEL
from ..finding import Finding
from .blocks import has_legend, member_facts, shares_table
from .summary import Summary, block_facts, describe_graphs, resampling, verdict
from .tables import TextTable, family_table, floor_in_words


def summary_of_study(findings: Sequence[Finding]) -> Summary:
    strongest = min(findings, key=lambda each: each.evidence.pvalue)
    run, subjects = strongest.run, strongest.term.design.subjects
    graphs = describe_graphs(strongest.fits)
    graphs += "" if subjects is None else f", from {counted(subjects.max() + 1, 'subject')}"
    facts = [("Graphs", graphs), *block_facts(strongest)]
    for each in {x.blocks.block_pairs.k: x for x in findings}.values():
        facts += member_facts(each)
    rule = f"; {run.plan.combine} rule" if "blocks" in run.plan.aspects else ""
    facts.append(("Test", "; or ".join(dict.fromkeys(map(resampling, findings))) + rule))
    return Summary(
        list(map(verdict, findings)),
        facts,
        [_terms_table(findings), *_tables(findings)],
        _with_their_terms(findings, warnings=True),
        _with_their_terms(findings, warnings=False),
    )


def _terms_table(findings: Sequence[Finding]) -> TextTable:
    first, tests = findings[0], [each.evidence for each in findings]
    columns = {
        "Term": [x.term.name for x in findings],
        "df": [str(len(x.term.columns)) for x in findings],
    }
    if first.has_statistic:
        columns["Statistic"] = [f"{x.statistic:.4g}" for x in tests]
    columns["R²"] = [f"{x.families['blocks'].r_squared:.3f}" for x in findings]
    for aspect in first.by_aspect if len(first.by_aspect) > 1 else ():
        columns[f"p, {aspect}"] = [f"{x.by_aspect[aspect].pvalue:.3g}" for x in tests]
    columns["p"] = [f"{x.pvalue:.3g}" for x in tests]
    columns[""] = ["*" if x.pvalue <= LEVEL else "" for x in tests]
    caption = (
        "Each term is tested given the others. R² is its share of the blocks' variation that they "
        "leave."
    )
    floors = (
        floor_in_words(x, [each.pvalue for each in (x.evidence, *x.by_aspect.values())])
        for x in findings
    )
    caption += "".join(dict.fromkeys(floors))
    return TextTable(caption, list(columns), list(zip(*columns.values(), strict=True)))


def _tables(findings: Sequence[Finding]) -> Iterator[TextTable]:
    shares: list[object] = []
    for each in findings:
        title = f"{each.term.name}: "
        if has_legend(each):
            table = shares_table(each, title=title)
            # Terms that group the graphs alike, or whose groups agree, need only one table.
            if (numbers := [set(row[1:]) for row in table.rows]) not in shares:
                shares.append(numbers)
                yield table
        for what in each.differing_first:
            aspect = each.by_aspect.get(ASPECT_OF[what])
            if each.families[what].differs.any() or (aspect and aspect.pvalue <= LEVEL):
                yield family_table(each, what, most=5, title=title)


def _with_their_terms(findings: Sequence[Finding], *, warnings: bool) -> list[str]:
    """Name the terms that a warning or a note concerns, unless it concerns all."""
    run, found = findings[0].run, []
    own = {x.term.name: run.texts(warnings=warnings, term=x.term.name) for x in findings}
    for text in run.texts(warnings=warnings):
        terms = [name for name, texts in own.items() if text in texts]
        found.append(text if len(terms) == len(own) else f"({', '.join(terms)}) {text}")
    return found
