"""One test's part of the report, from coarse to fine: aspects, measures, blocks, nodes, edges."""

import base64
import html
import importlib.util
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from ...engine.inference.pvalues import LEVEL
from ..drawing import figures
from ..family import PATTERN
from ..finding import Finding
from ..text.blocks import descriptions, differences, has_legend, shares_table
from ..text.tables import MAX_ROWS, TextTable, family_table, signs_in_words, tagged

_PIXELS = 88  # on the screen, for an inch of a figure
_MOST_FOLDED = {"blocks": 600, "measures": 100, "nodes": 100, "edges": 100}  # rows
_SMALL = 2.7, 2.5  # inches
_ASPECTS = {
    "blocks": "How strongly the blocks connect, on average",
    "measures": "Measures of whole graphs, such as their mean degree",
    "edges": "Single edges: the connections between two nodes",
}
_MEASURES = {
    "nodes": "the number of nodes",
    "mean_degree": "how many edges a node has, on average",
    "degree_spread": "how unequal the nodes' numbers of edges are",
    "transitivity": "how often two neighbours of a node are linked",
    "assortativity": "whether nodes with many edges link to each other",
    "path_length": "the mean number of steps between two nodes",
    "mean_strength": "the sum of a node's weights, on average",
    "strength_spread": "how unequal those sums are",
    "reciprocity": "the share of edges that are returned",
    "degree_distribution": "the shares of nodes with few and with many edges",
}


class Section(NamedTuple):
    title: str
    verdict: str
    finding: Finding


def can_draw() -> bool:
    return importlib.util.find_spec("matplotlib") is not None


def folded(label: str, content: str) -> str:
    return f"<details>{tagged('summary', label)}{content}</details>"


def section_html(section: Section, *, first: bool) -> Iterator[str]:
    finding, shown = section.finding, section.finding.shown
    yield tagged("h2", section.title) + tagged("p", section.verdict)
    if not first:
        yield from what_the_blocks_are(
            finding, "h3", drawn=_is_worth_drawing(finding, "blocks", "blocks")
        )
    if len(finding.by_aspect) > 1:
        yield tagged("h3", "In which aspect") + _aspect_table(finding).as_html()
    if "measures" in shown:
        yield from _measures(finding)
    if "blocks" in shown:
        yield from _blocks(finding, first=first)
    if "edges" in shown:
        yield from _nodes_and_edges(finding)


def what_the_blocks_are(finding: Finding, heading: str, *, drawn: bool) -> Iterator[str]:
    if "blocks" not in finding.shown:
        return
    k, several = finding.blocks.block_pairs.k, len(finding.run.ks) > 1
    which = "" if finding.term.is_samples else f", for {finding.term.name}"
    yield tagged(heading, f"What the blocks are{f' at k = {k}{which}' if several else ''}")
    if drawn:
        caption = (
            "One graph of each group, close to its group's medians in size and in its blocks. "
            "Colours are blocks. Larger nodes are better connected, and the best-connected of each "
            "block are named. The matrix has a row and a column for each node."
        )
        panels = figures.typical_panels(finding)
        for i in range(0, len(panels), 2):
            row = [(panels[i], (5.6, 3.76)), (panels[i + 1], (3.3, 3.3))]
            yield _figure(row, "" if panels[i + 2 :] else caption)
        yield tagged("p", *filter(None, [figures.not_drawn(finding)]))
    if has_legend(finding):
        yield f"<ul>{tagged('li', *descriptions(finding))}</ul>"
        yield shares_table(finding, most=None).as_html()


def _aspect_table(finding: Finding) -> TextTable:
    rows = [
        [_ASPECTS[name], f"{each.pvalue:.3g}", "*" if each.pvalue <= LEVEL else ""]
        for name, each in finding.by_aspect.items()
    ]
    caption = "The p-value above covers all aspects. These are for each on its own."
    return TextTable(caption, ["Aspect", "p", ""], rows)


def _tables(finding: Finding, what: str) -> Iterator[str]:
    listing, family = family_table(finding, what), finding.families[what]
    if family.contrasts or "mean_change" in family.columns:
        listing = replace(listing, caption=f"{listing.caption} {signs_in_words(finding)}")
    yield listing.as_html()
    count, most = family.ranking().size, _MOST_FOLDED[what]
    if count > MAX_ROWS and (what == "blocks" or family.differs.any()):
        label = (
            f"All {count:,}" if count <= most else f"The first {most}; --table or to_frame has all"
        )
        yield folded(label, replace(family_table(finding, what, most=most), caption="").as_html())


def _is_worth_drawing(finding: Finding, aspect: str, *families: str) -> bool:
    """A study's terms without evidence get tables only."""
    differs = any(finding.families[name].differs.any() for name in families)
    return (
        finding.term.is_samples
        or differs
        or finding.by_aspect.get(aspect, finding.evidence).pvalue <= LEVEL
    )


def _measures(finding: Finding) -> Iterator[str]:
    family = finding.families["measures"]
    yield tagged("h3", "Which measures")
    names = [name for name in family.keys["measure"][family.is_tested] if name in _MEASURES]
    if names:
        yield tagged("p", "; ".join(f"{name}: {_MEASURES[name]}" for name in names) + ".")
    yield from _tables(finding, "measures")
    if _is_worth_drawing(finding, "measures", "measures"):
        panels = [(panel, _SMALL) for panel in figures.measure_panels(finding)]
        yield _figure(panels, _points_caption(finding, "Each graph's measures"))


def _blocks(finding: Finding, *, first: bool) -> Iterator[str]:
    yield tagged("h3", "Which blocks differ")
    if PATTERN in finding.families["blocks"].columns:
        yield tagged(
            "p",
            "A pair of blocks is tested twice: by its mean, and by its pattern. The pattern also "
            "finds edges that rise and fall around an unchanged mean.",
        )
    yield tagged("p", *filter(None, [differences(finding)]))
    yield from _tables(finding, "blocks")
    side = 3.5 if finding.blocks.block_pairs.k > 10 else 2.9
    yield _figure(
        [(panel, (side, side)) for panel in figures.change_panels(finding)],
        f"The change in each pair of blocks{_given(finding)}. {_colours(finding)}",
    )
    count = min(max(int(finding.families["blocks"].differs.sum()), 1), figures.STRONGEST)
    panels = [(panel, _SMALL) for panel in figures.point_panels(finding, count)]
    yield _figure(panels, _points_caption(finding, "Each graph's value in the strongest pairs"))
    if finding.term.levels or first:
        caption = (
            f"{finding.unit} in each pair of blocks{', not adjusted' if _given(finding) else ''}."
        )
        yield _figure([(panel, (side, side)) for panel in figures.mean_panels(finding)], caption)


def _nodes_and_edges(finding: Finding) -> Iterator[str]:
    is_drawn = _is_worth_drawing(finding, "edges", "nodes", "edges")
    yield tagged("h3", "Which nodes")
    yield from _tables(finding, "nodes")
    if is_drawn:
        panels = [(panel, (3.6, 3.6)) for panel in figures.aspect_figures(finding, "nodes")]
        yield _figure(
            panels, "A long bar says that a node's edges differ, whichever way each does."
        )
    yield tagged("h3", "Which edges")
    yield from _tables(finding, "edges")
    if is_drawn:
        panels = [(panel, (5.2, 5.2)) for panel in figures.aspect_figures(finding, "edges")]
        caption = f"The change in each edge{_given(finding)}. Each row and column is a node. "
        yield _figure(panels, caption + _colours(finding))


def _given(finding: Finding) -> str:
    return ", with the other terms held equal" if finding.term.design.basis.shape[1] > 1 else ""


def _colours(finding: Finding) -> str:
    return " ".join(
        f"In {each.label!r}, orange means {each.signs[0]}, and purple {each.signs[1]}."
        for each in finding.contrasts[:6]
    )


def _points_caption(finding: Finding, what: str) -> str:
    caption = f"{what}, not adjusted." if _given(finding) else f"{what}."
    if finding.term.design.subjects is not None:
        caption += " Lines join the graphs of one subject."
    return caption


def _figure(panels: Sequence[tuple[figures.Panel, tuple[float, float]]], caption: str) -> str:
    """Draw each panel as its own image, so that they stack on a narrow screen."""
    images = []
    for draw, size in panels if can_draw() else ():
        with figures.own_style():
            image = figures.cropped_image(draw, size)
        source = "data:image/png;base64," + base64.b64encode(image.png).decode()
        alt = html.escape(image.title.replace("\n", "; "))
        images.append(f'<img alt="{alt}" width={image.inches * _PIXELS:.0f} src="{source}">')
    if not images:
        return ""
    below = tagged("figcaption", caption) if caption else ""
    return f"<figure><div class=panels>{''.join(images)}</div>{below}</figure>"
