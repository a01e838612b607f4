"""What the page says of one test, from coarse to fine. The template lays it out."""

import importlib.util
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from ...analysis.aspects import ASPECT_OF, ASPECTS, FAMILIES
from ...analysis.aspects.blocks import side_names
from ...analysis.family import PATTERN
from ...engine.inference.pvalues import LEVEL
from ...graphs.measures import meaning_of
from ..drawing import figures, images
from ..finding import Finding
from ..text.blocks import descriptions, differences, has_legend, shares_table
from ..text.tables import TextTable, family_table, floor_in_words, signs_in_words

_MOST_FOLDED = 100  # rows of a long table; the others get six times as many
_SMALL = 2.7, 2.5  # inches


class Figure(NamedTuple):
    images: Sequence[images.Image]
    caption: str


class Part(NamedTuple):
    heading: str
    content: Sequence["Content"]
    is_open: bool = False


#: A string is a paragraph, and a list of them is a list of points.
Content: TypeAlias = str | list[str] | TextTable | Figure | Part | None


def can_draw() -> bool:
    return importlib.util.find_spec("matplotlib") is not None


def section(finding: Finding, verdict: str, *, is_first: bool, is_alone: bool) -> Part:
    """Open with the verdict and the main figure. Only a lone test has its differences unfolded."""
    own = {name: finding.by_aspect.get(ASPECT_OF[name]) for name in finding.shown}
    strongest = min(
        (x for x in reversed(own) if x in _FIGURES),
        key=lambda name: getattr(own[name], "pvalue", 2),
    )
    strongest = "blocks" if getattr(own.get("blocks"), "pvalue", 1) <= LEVEL else strongest
    parts, main = [], None
    if not is_first:
        parts.append(what_the_blocks_are(finding, drawn=_is_worth_drawing(finding, "blocks")))
    if len(finding.by_aspect) > 1:
        parts.append(Part("In which aspect", [_aspect_table(finding)], is_alone))
    for name in finding.shown:
        drawn = []
        if name == strongest or _is_worth_drawing(finding, name):
            drawn = list(_FIGURES[name](finding)) if name in _FIGURES else []
        if name == strongest and drawn:
            main = drawn.pop(0)
        is_open = is_alone and (name == strongest or finding.families[name].is_marked.any())
        content = [_introduction(finding, name), *_tables(finding, name), *drawn]
        parts.append(Part(FAMILIES[name].heading, content, bool(is_open)))
    heading = "How they differ" if finding.term.is_samples else finding.term.name
    in_words = differences(finding) if "blocks" in finding.shown else ""
    return Part(heading, [verdict, in_words, main, *parts])


def what_the_blocks_are(finding: Finding, *, drawn: bool) -> Part | None:
    if "blocks" not in finding.shown:
        return None
    k, several = finding.blocks.block_pairs.k, len(finding.run.ks) > 1
    which = "" if finding.term.is_samples else f", for {finding.term.name}"
    content: list[Content] = []
    if finding.fits[0].bipartite:
        content.append(_two_sides(finding))
    if drawn:
        caption = (
            "One graph of each group, close to its group's medians in size and in its blocks. "
            "Colours are blocks. Larger nodes are better connected, and the best-connected of each "
            "block are named. The matrix shows which two nodes are linked."
        )
        panels = figures.typical_panels(finding)
        for i in range(0, len(panels), 2):
            row = [(panels[i], (5.6, 3.76)), (panels[i + 1], (3.3, 3.3))]
            content.append(_figure(row, "" if panels[i + 2 :] else caption))
        content.append(figures.not_drawn(finding))
    if has_legend(finding):
        content += [descriptions(finding), shares_table(finding, most=None)]
    return Part(f"What the blocks are{f' at k = {k}{which}' if several else ''}", content)


def _two_sides(finding: Finding) -> str:
    sides = [f"the {name} nodes" for name in side_names(finding.fits)]
    for graph in list(finding.typical.values())[:1]:
        for side in (0, 1):
            own = finding.blocks.block_pairs.sides[graph.blocks] == side
            if own.any():
                sides[side] += (
                    f", such as {graph.nodes[(own * (1 + abs(graph.strengths))).argmax()]}"
                )
    return (
        f"The graphs have two kinds of node, and links only between them. The first side is "
        f"{sides[0]}; and the second side is {sides[1]}. Each side's nodes are sorted into blocks "
        "that have like partners. The blocks of different graphs are matched by how they link."
    )


def _aspect_table(finding: Finding) -> TextTable:
    rows = [
        [ASPECTS[name].description, f"{each.pvalue:.3g}", "*" if each.pvalue <= LEVEL else ""]
        for name, each in finding.by_aspect.items()
    ]
    caption = "The p-value above covers all aspects. These are for each on its own."
    caption += floor_in_words(finding, [each.pvalue for each in finding.by_aspect.values()])
    return TextTable(caption, ["Aspect", "p", ""], rows)


def _introduction(finding: Finding, what: str) -> Content:
    family = finding.families[what]
    if "measure" in family.keys:
        names = family.keys["measure"][family.is_tested]
        return [f"{name}: {meaning}" for name in names if (meaning := meaning_of(name))]
    if PATTERN in family.columns:
        return (
            "A pair of blocks is tested twice: by its mean, and by its pattern. The pattern also "
            "finds edges that rise and fall around an unchanged mean."
        )
    return None


def _tables(finding: Finding, what: str) -> Iterator[Content]:
    table, family = family_table(finding, what), finding.families[what]
    if family.contrasts or "mean_change" in family.columns:
        table = replace(table, caption=f"{table.caption} {signs_in_words(finding)}")
    yield table
    is_long, count = FAMILIES[what].is_long, family.ranking().size
    most = _MOST_FOLDED if is_long else 6 * _MOST_FOLDED
    if count > len(table.rows) and (not is_long or family.differs.any()):
        label = (
            f"All {count:,}" if count <= most else f"The first {most}; --table or to_frame has all"
        )
        yield Part(label, [replace(family_table(finding, what, most=most), caption="")])


def _is_worth_drawing(finding: Finding, what: str) -> bool:
    """A study's terms get further figures only where there is evidence."""
    own = finding.by_aspect.get(ASPECT_OF[what], finding.evidence)
    return bool(
        finding.term.is_samples or finding.families[what].differs.any() or own.pvalue <= LEVEL
    )


def _of_measures(finding: Finding) -> Iterator[Figure]:
    panels = [(panel, _SMALL) for panel in figures.measure_panels(finding)]
    yield _figure(panels, _points_caption(finding, "Each graph's measures"))


def _of_blocks(finding: Finding) -> Iterator[Figure]:
    side = 3.5 if finding.blocks.block_pairs.k > 10 else 2.9
    yield _figure(
        [(panel, (side, side)) for panel in figures.change_panels(finding)],
        f"The change in each pair of blocks{_given(finding)}. {_colours(finding)}",
    )
    count = min(max(int(finding.families["blocks"].differs.sum()), 1), figures.STRONGEST)
    panels = [(panel, _SMALL) for panel in figures.point_panels(finding, count)]
    yield _figure(panels, _points_caption(finding, "Each graph's value in the strongest pairs"))
    caption = f"{finding.unit} in each pair of blocks{', not adjusted' if _given(finding) else ''}."
    yield _figure([(panel, (side, side)) for panel in figures.mean_panels(finding)], caption)


def _of_nodes(finding: Finding) -> Iterator[Figure]:
    panels = [(panel, (3.6, 3.6)) for panel in figures.aspect_figures(finding, "nodes")]
    yield _figure(panels, "A long bar says that a node's edges differ, whichever way each does.")


def _of_edges(finding: Finding) -> Iterator[Figure]:
    panels = [(panel, (5.2, 5.2)) for panel in figures.aspect_figures(finding, "edges")]
    caption = f"The change in each edge{_given(finding)}. Each row and column is a node. "
    yield _figure(panels, caption + _colours(finding))


#: A family that is not listed here gets its table alone.
_FIGURES = {"blocks": _of_blocks, "measures": _of_measures, "nodes": _of_nodes, "edges": _of_edges}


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


def _figure(panels: Sequence[tuple[figures.Panel, tuple[float, float]]], caption: str) -> Figure:
    if not can_draw():
        return Figure([], caption)
    with images.own_style():
        return Figure([images.cropped_image(draw, size) for draw, size in panels], caption)
