"""A result as one web page, which loads nothing from elsewhere and runs no script."""

from collections.abc import Sequence

from ...files.paths import PathLike
from ...files.writing import write_whole
from ..finding import Finding
from ..text.answers import results_paragraph
from ..text.graphs import association_table, graph_tables
from ..text.markup import render
from ..text.methods import methods
from ..text.summary import Summary
from .answer import answer_of
from .sections import can_draw, section, what_the_blocks_are


def page(
    title: str, summary: Summary, findings: Sequence[Finding], question: str, path: PathLike | None
) -> str:
    """Return the page, and write it to ``path``. The summary's tables are shown as its overview."""
    first = findings[0]
    outliers, graphs = graph_tables(first)
    paragraph, works = methods(findings, question)
    sections = [
        section(finding, verdict, is_first=finding is first, is_alone=len(findings) == 1)
        for finding, verdict in zip(findings, summary.verdicts, strict=True)
    ]
    has_verdict = not any(x.code == "dependent_edges" for x in first.run.diagnostics)
    answers = [answer_of(finding, has_verdict=has_verdict) for finding in findings]
    leading = min(range(len(findings)), key=lambda i: findings[i].evidence.pvalue)
    text = render(
        "page.html",
        title=title,
        summary=summary,
        shown=first.shown,
        can_draw=can_draw(),
        legend=what_the_blocks_are(first, drawn=True),
        sections=sections,
        answers=answers,
        leading=leading,
        results=results_paragraph(findings, summary.verdicts) if has_verdict else "",
        associations=None if "measures" in first.by_aspect else association_table(findings),
        outliers=outliers,
        graphs=graphs,
        methods=paragraph,
        works=works,
    )
    if path is not None:
        write_whole(path, text.encode(errors="backslashreplace"))
    return text
