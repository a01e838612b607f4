"""A result as one web page, which loads nothing from elsewhere and runs no script."""

import base64
import html
import importlib.util
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from ..files.paths import PathLike
from ..files.writing import write_whole
from . import figures
from .finding import Finding
from .graph_checks import association_listing, graph_listings
from .methods import methods
from .summary import MAX_ROWS, Summary, pair_listing, signs_in_words, tagged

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
_PIXELS = 88  # on the screen, for an inch of a figure
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_READING = (
    "Each graph's nodes are divided into blocks, and the test looks at how strongly each pair of "
    "blocks is connected. A p-value of 0.05 or less counts as evidence of a difference. A larger "
    "one does not show that there is none. The adjusted p-values say which pairs differ, and allow "
    "for looking at them all. The 95% intervals do not, so one can leave out 0 for a pair that is "
    "not marked."
)
_APART = (
    "This is no part of the test, which compares only how blocks connect. Graphs can differ in "
    "their size or their mean degree where it finds no evidence. These are plain regression tests "
    "of each measure, not adjusted for each other."
)


class Section(NamedTuple):
    title: str
    verdict: str
    finding: Finding
    means: Sequence[str] = ()  # see `pair_listing`


def page(
    title: str, summary: Summary, sections: Sequence[Section], question: str, path: PathLike | None
) -> str:
    """Return the page, and write it to ``path``. The summary's tables are shown as its overview."""
    findings = [section.finding for section in sections]
    outliers, graphs = graph_listings(findings[0])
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
        tagged("h2", "The study") + summary.facts_as_html(),
        (f"<ul>{tagged('li', *summary.notes)}</ul>" if summary.notes else ""),
        tagged("h3", "How to read this page") + tagged("p", _READING),
        *(part for i, each in enumerate(sections) for part in _section(each, first=not i)),
        f"<aside>{tagged('h2', 'Beside the test: size and degree')}{tagged('p', _APART)}",
        f"{association_listing(findings).as_html()}</aside>",
        tagged("h2", "The graphs"),
        outliers.as_html() if outliers.rows else tagged("p", outliers.caption),
        _folded("Each graph's size and density", graphs.as_html()),
        tagged("h2", "Methods") + tagged("p", paragraph) + f"<ul>{tagged('li', *works)}</ul>",
        "</body></html>\n",
    ]
    text = "\n".join(parts)
    if path is not None:
        write_whole(path, text.encode(errors="backslashreplace"))
    return text


def _folded(label: str, content: str) -> str:
    return f"<details>{tagged('summary', label)}{content}</details>"


def _section(section: Section, *, first: bool) -> Iterator[str]:
    finding, means = section.finding, section.means
    yield tagged("h2", section.title) + tagged("p", section.verdict)
    listing = pair_listing(finding, means=means)
    yield replace(listing, caption=f"{listing.caption} {signs_in_words(finding)}").as_html()
    if (count := len(finding.pairs())) > MAX_ROWS:
        yield _folded(
            f"All {count:,} pairs", pair_listing(finding, means=means, most=None).as_html()
        )
    if importlib.util.find_spec("matplotlib") is None:
        yield (
            tagged("p", "For figures, install matplotlib and write this page again.")
            if first
            else ""
        )
        return
    side = 2.9 + 0.6 * (finding.blocks.block_pairs.k > 10)
    square = side, side
    # The network's labels lie inside its axes.
    width = side + 0.17 * min(max(map(len, finding.block_names)), 22)
    colours = " ".join(
        f"In {x.label!r}, orange means {x.signs[0]}, and purple {x.signs[1]}."
        for x in finding.contrasts[:6]
    )
    network = figures.network_panel(finding)
    given = ", with the other terms held equal" if finding.term.design.basis.shape[1] > 1 else ""
    yield _figure(
        [*((x, square) for x in figures.change_panels(finding)), (network, (width, side + 0.4))],
        f"The change in each pair of blocks{given}. {colours} In the "
        "network, a block's area is its size, and its colour is the change within it.",
    )
    joined = (
        " Lines join the graphs of one subject." if finding.term.design.subjects is not None else ""
    )
    differing = sum(finding.differs[pair] for pair in finding.pairs())
    yield _figure(
        [(x, (2.7, 2.5)) for x in figures.point_panels(finding, min(max(differing, 1), 3))],
        f"Each graph's value in the strongest pairs{', not adjusted' if given else ''}.{joined}",
    )
    if finding.term.levels or first:
        caption = f"{finding.unit} in each pair of blocks{', not adjusted' if given else ''}."
        yield _figure([(x, square) for x in figures.mean_panels(finding)], caption)


def _figure(panels: Sequence[tuple[figures.Panel, tuple[float, float]]], caption: str) -> str:
    """Draw each panel as its own image, so that they stack on a narrow screen."""
    images = []
    for draw, size in panels:
        image = figures.cropped_image(draw, size)
        source = "data:image/png;base64," + base64.b64encode(image.png).decode()
        alt = html.escape(image.title.replace("\n", "; "))
        images.append(f'<img alt="{alt}" width={image.inches * _PIXELS:.0f} src="{source}">')
    if not images:
        return ""
    return (
        f"<figure><div class=panels>{''.join(images)}</div>{tagged('figcaption', caption)}</figure>"
    )
