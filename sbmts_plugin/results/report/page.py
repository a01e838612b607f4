"""A result as one web page, which loads nothing from elsewhere and runs no script."""

import html
from collections.abc import Iterator, Sequence

from ...files.paths import PathLike
from ...files.writing import write_whole
from ..finding import Finding
from ..text.graphs import association_table, graph_tables
from ..text.methods import methods
from ..text.summary import Summary
from ..text.tables import tagged
from .sections import Section, can_draw, folded, section_html, what_the_blocks_are

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff; max-width: 68rem;
  margin: 0 auto; padding: 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.6rem } h2 { margin-top: 2.2rem; border-bottom: 1px solid #ccc }
p, li { max-width: 48rem }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .6rem; text-align: right; white-space: nowrap;
  border-bottom: 1px solid #e4e4e4 }
th:first-child, td:first-child, .facts td { text-align: left }
thead th, .facts td { white-space: normal; overflow-wrap: normal }
.facts th { vertical-align: top }
.marked { font-weight: 600; background: #fdf3df }
.verdict { font-size: 1.15rem; margin: .4rem 0 }
.warning { border-left: 4px solid #d55e00; background: #fdf0e8; padding: .5rem .8rem }
aside { border: 1px solid #bbb; background: #f6f6f6; padding: 0 1rem 1rem; margin-top: 2rem }
aside h2 { margin-top: 1rem; border: 0 }
figure { margin: 1.2rem 0 } figcaption { font-size: .9rem; color: #444; max-width: 48rem }
.panels { display: flex; flex-wrap: wrap; gap: 1rem 2rem; align-items: flex-start }
img { max-width: 100%; height: auto } summary { cursor: pointer; margin: .6rem 0 }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_READING = (
    "Each network is a graph: nodes, such as brain regions or people, and edges between them. A "
    "p-value is how often chance alone would give so large a difference. One of 0.05 or less "
    "counts as evidence. A larger one does not show that there is no difference."
)
_BLOCKS = (
    "A block is a set of nodes, such as a lobe or a circle of friends. The test looks at how "
    "strongly the nodes are connected within each block, and between each two blocks."
)
_ADJUSTED = (
    "Each table is its own family of tests. Its adjusted p-values allow for looking at all of its "
    "rows, so the chance of any false mark (*) in it is 5%. The 95% intervals do not, so one can "
    "leave out 0 in a row that is not marked."
)
_DISCOVERIES = (
    " The q-values answer another question: of the rows with q ≤ 0.05, about 5% are false."
)
_APART = (
    "This is no part of the test, which did not look at measures. Graphs can differ in "
    "their size or their mean degree where it finds no evidence. These are plain regression tests "
    "of each measure, not adjusted for each other."
)


def page(
    title: str, summary: Summary, sections: Sequence[Section], question: str, path: PathLike | None
) -> str:
    """Return the page, and write it to ``path``. The summary's tables are shown as its overview."""
    findings = [section.finding for section in sections]
    outliers, graphs = graph_tables(findings[0])
    paragraph, works = methods(findings, question)
    parts = [
        "<!doctype html><html lang=en><head><meta charset=utf-8>",
        '<meta name=viewport content="width=device-width, initial-scale=1">',
        f'<meta http-equiv=Content-Security-Policy content="{_POLICY}">',
        '<link rel=icon href="data:,">',
        f"{tagged('title', title)}<style>{_STYLE}</style></head><body>{tagged('h1', title)}",
        *(f"<p class=verdict>{tagged('strong', each)}</p>" for each in summary.verdicts),
        *(
            f"<p class=warning><strong>Warning:</strong> {html.escape(x)}</p>"
            for x in summary.warnings
        ),
        *(table.as_html() for table in summary.tables),
        *what_the_blocks_are(findings[0], "h2", drawn=True),
        tagged("h2", "The study") + summary.facts_as_html(),
        (f"<ul>{tagged('li', *summary.notes)}</ul>" if summary.notes else ""),
        tagged("h3", "How to read this page") + tagged("p", *_how_to_read(findings[0])),
        *(part for i, each in enumerate(sections) for part in section_html(each, first=not i)),
        ""
        if can_draw()
        else tagged("p", "For figures, install matplotlib and write this page again."),
        "" if "measures" in findings[0].by_aspect else _aside(findings),
        tagged("h2", "The graphs"),
        outliers.as_html() if outliers.rows else tagged("p", outliers.caption),
        folded("Each graph's size and density", graphs.as_html()),
        tagged("h2", "Methods") + tagged("p", paragraph) + f"<ul>{tagged('li', *works)}</ul>",
        "</body></html>\n",
    ]
    text = "\n".join(parts)
    if path is not None:
        write_whole(path, text.encode(errors="backslashreplace"))
    return text


def _aside(findings: Sequence[Finding]) -> str:
    heading = tagged("h2", "Beside the test: size and degree")
    return f"<aside>{heading}{tagged('p', _APART)}{association_table(findings).as_html()}</aside>"


def _how_to_read(finding: Finding) -> Iterator[str]:
    yield _READING
    if "blocks" in finding.shown:
        yield _BLOCKS
    yield _ADJUSTED + (_DISCOVERIES if "edges" in finding.shown else "")
