"""What the page says of one test, from coarse to fine. The template lays it out."""

import importlib.util
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from ...aspects.blocks import side_names
from ...aspects.family import PATTERN
from ...aspects.registry import aspect_named, aspect_of, labels_of
from ...drawing import Panel
from ...engine.inference.pvalues import LEVEL
from ...names.text import in_a_row
from ..drawing import figures, images
from ..drawing.size_panels import size_panels
from ..finding import Finding
from ..text.blocks import descriptions, differences, has_legend, shares_table
from ..text.detectors import detector_table, has_detector_grid
from ..text.size import percent
from ..text.tables import (
    TextTable,
    family_table,
    floor_in_words,
    item_names,
    signs_in_words,
    with_side_names,
)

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
    """Tell whether matplotlib is installed."""
    return importlib.util.find_spec("matplotlib") is not None


def section(finding: Finding, verdict: str, *, is_first: bool, is_alone: bool) -> Part:
    """Open with the verdict and the main figure. Only a lone test has its differences unfolded."""
    strongest = _strongest_family(finding)
    parts: list[Content] = []
    main = None
    if has_detector_grid(finding):
        parts.append(Part("By detector", [detector_table(finding)], is_alone))
    if not is_first:
        parts.append(what_the_blocks_are(finding, drawn=_is_worth_drawing(finding, "blocks")))
    if len(finding.by_aspect) > 1 and not finding.evidence.lacks_counterparts:
        parts.append(Part("In which aspect", [_aspect_table(finding)], is_alone))
    for name in finding.shown:
        drawn = []
        if name == strongest or _is_worth_drawing(finding, name):
            drawn = list(_FIGURES.get(name, partial(_of_family, name))(finding))
        if name == strongest and drawn:
            main = drawn.pop(0)
        is_open = is_alone and (name == strongest or finding.families[name].is_marked.any())
        content = [_introduction(finding, name), *_tables(finding, name), *drawn]
        parts.append(Part(labels_of(name).heading, content, bool(is_open)))
    heading = "How they differ" if finding.term.is_samples else finding.term.name
    in_words = differences(finding) if "blocks" in finding.shown else ""
    opening = [] if is_alone else [verdict]
    return Part(heading, [*opening, in_words, _of_size(finding), main, *parts])


def _strongest_family(finding: Finding) -> str:
    """Name the blocks if they differ, and else the finest family of the strongest aspect."""

    def pvalue(family: str) -> float:
        evidence = finding.by_aspect.get(aspect_of(family).name)
        return np.inf if evidence is None else evidence.pvalue

    if "blocks" in finding.shown and pvalue("blocks") <= LEVEL:
        return "blocks"
    return min((name for name in reversed(finding.shown) if name != "labels"), key=pvalue)


def what_the_blocks_are(finding: Finding, *, drawn: bool) -> Part | None:
    """Return the part of the page that shows and describes the blocks, if they are shown."""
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
            content.append(figure_of(row, "" if panels[i + 2 :] else caption))
        content.append(figures.not_drawn(finding))
    if has_legend(finding):
        content += [descriptions(finding), shares_table(finding, most=None)]
    return Part(f"What the blocks are{f' at k = {k}{which}' if several else ''}", content)


def _two_sides(finding: Finding) -> str:
    sides = [f"the {name} nodes" for name in side_names(finding.fits)]
    if graph := next(iter(finding.typical.values()), None):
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
    shares = {} if finding.effect is None else finding.effect.by_aspect
    rows = [
        [
            aspect_named(name).description,
            "" if (share := shares.get(name)) is None else percent(share),
            f"{evidence.pvalue:.3g}",
            "*" if evidence.pvalue <= LEVEL else "",
        ]
        for name, evidence in finding.by_aspect.items()
    ]
    caption = "The p-value above covers all aspects. These are for each on its own."
    caption += floor_in_words(finding, [evidence.pvalue for evidence in finding.by_aspect.values()])
    return TextTable(caption, ["Aspect", "Variance explained", "p", ""], rows)


def _introduction(finding: Finding, what: str) -> Content:
    family = finding.families[what]
    if family.meanings:
        items = np.flatnonzero(family.is_tested)
        rows = zip(item_names(finding, what, items), np.array(family.meanings)[items], strict=True)
        return [f"{name}: {with_side_names(finding, meaning)}" for name, meaning in rows if meaning]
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
    is_long, count = labels_of(what).is_long, family.ranking().size
    most = _MOST_FOLDED if is_long else 6 * _MOST_FOLDED
    if count > len(table.rows) and (not is_long or family.differs.any()):
        label = (
            f"All {count:,}" if count <= most else f"The first {most}; --table or to_frame has all"
        )
        yield Part(label, [replace(family_table(finding, what, most=most), caption="")])


def _is_worth_drawing(finding: Finding, what: str) -> bool:
    """A study's terms get further figures only where there is evidence."""
    own = finding.by_aspect.get(aspect_of(what).name, finding.evidence)
    return bool(
        finding.term.is_samples or finding.families[what].differs.any() or own.pvalue <= LEVEL
    )


def _of_measures(finding: Finding) -> Iterator[Figure]:
    panels = [(panel, _SMALL) for panel in figures.measure_panels(finding)]
    yield figure_of(panels, _points_caption(finding, "Each graph's measures"))


def _of_blocks(finding: Finding) -> Iterator[Figure]:
    side = 3.5 if finding.blocks.block_pairs.k > 10 else 2.9
    yield figure_of(
        [(panel, (side, side)) for panel in figures.change_panels(finding)],
        f"The change in each pair of blocks{_given(finding)}. {_colours(finding)}",
    )
    count = min(max(int(finding.families["blocks"].differs.sum()), 1), figures.STRONGEST)
    panels = [(panel, _SMALL) for panel in figures.point_panels(finding, count)]
    yield figure_of(panels, _points_caption(finding, "Each graph's value in the strongest pairs"))
    caption = f"{finding.unit} in each pair of blocks{', not adjusted' if _given(finding) else ''}."
    yield figure_of([(panel, (side, side)) for panel in figures.mean_panels(finding)], caption)


def _of_nodes(finding: Finding) -> Iterator[Figure]:
    panels = [(panel, (3.6, 3.6)) for panel in figures.aspect_figures(finding, "nodes")]
    yield figure_of(panels, "A long bar says that a node's edges differ, whichever way each does.")


def _of_edges(finding: Finding) -> Iterator[Figure]:
    panels = [(panel, (5.2, 5.2)) for panel in figures.aspect_figures(finding, "edges")]
    caption = f"The change in each edge{_given(finding)}. Each row and column is a node. "
    yield figure_of(panels, caption + _colours(finding))


def _of_size(finding: Finding) -> Figure | None:
    if not (traits := finding.run.plan.adjust_for):
        return None
    caption = (
        f"The strongest item against {in_a_row(traits)}, in each graph. The test rests on the "
        "ranges in which the groups overlap."
    )
    return figure_of([(panel, (3.6, 2.8)) for panel in size_panels(finding)], caption)


def _of_family(name: str, finding: Finding) -> Iterator[Figure]:
    if panels := figures.aspect_figures(finding, name):
        caption = _points_caption(finding, labels_of(name).caption)
        yield figure_of([(panel, _SMALL) for panel in panels], caption)


#: These need more than their family to be drawn. Any other is drawn by its aspect.
_FIGURES: dict[str, Callable[[Finding], Iterator[Figure]]] = {
    "blocks": _of_blocks,
    "measures": _of_measures,
    "nodes": _of_nodes,
    "edges": _of_edges,
}


def _given(finding: Finding) -> str:
    if finding.term.is_samples and finding.run.plan.adjust_for:
        return f", adjusted for {in_a_row(finding.run.plan.adjust_for)}"
    return ", with the other terms held equal" if finding.term.design.basis.shape[1] > 1 else ""


def _colours(finding: Finding) -> str:
    return " ".join(
        f"In {contrast.label!r}, orange means {contrast.signs[0]}, and purple {contrast.signs[1]}."
        for contrast in finding.contrasts[:6]
    )


def _points_caption(finding: Finding, what: str) -> str:
    if finding.term.design.curve_columns and not finding.evidence.lacks_counterparts:
        # Each panel says whether its values are adjusted.
        caption = f"{what}."
    else:
        caption = f"{what}, not adjusted." if _given(finding) else f"{what}."
    if finding.term.design.subjects is not None:
        caption += " Lines join the graphs of one subject."
    return caption


def figure_of(panels: Sequence[tuple[Panel, tuple[float, float]]], caption: str) -> Figure:
    """Return the images of panels, each with its size in inches; none without matplotlib."""
    if not can_draw():
        return Figure([], caption)
    with images.own_style():
        return Figure([images.cropped_image(draw, size) for draw, size in panels], caption)
