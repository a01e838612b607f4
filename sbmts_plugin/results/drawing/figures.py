"""Lay the panels of a result out as figures."""

import itertools
import math
import textwrap
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._errors import InputError
from ...aspects.family import Contrast
from ...aspects.registry import aspect_of, family_names
from ...drawing import (
    AS_IS,
    VERMILION,
    Panel,
)
from ...names.text import listing, suggestion
from ..finding import Finding
from . import aspect_panels, graph_panels, panels
from .images import pyplot
from .map_panel import graph_map, positions_of
from .size_panels import size_panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure


STRONGEST = 3  # pairs of blocks whose graphs are shown
_PANELS_IN_A_ROW = 4
_DRAWING_WIDTH = 1.7  # of a graph with its names, over that of its matrix
_MOST_MATRICES = 6  # of each kind


def typical_panels(finding: Finding) -> list[Panel]:
    """Return each group's drawing, and beside it its matrix."""
    matrix = graph_panels.biadjacency if finding.fits[0].bipartite else graph_panels.sorted_matrix
    return [
        partial(draw, finding=finding, group=group)
        for group in finding.typical
        for draw in (graph_panels.drawing, matrix)
    ]


def not_drawn(finding: Finding) -> str:
    """Say which groups have no typical graph, and why."""
    lacking = [x for x in finding.term.groups_to_draw if x not in finding.typical]
    if not finding.typical:
        return (
            "There is no graph to draw: fits, and results of earlier releases, hold no nodes "
            "or edges. To see the blocks, run the test on the graphs themselves."
        )
    return f"The figure has no graph of {listing(lacking)}." if lacking else ""


def mean_panels(finding: Finding) -> list[Panel]:
    levels = list(finding.means)[:_MOST_MATRICES]
    return [partial(panels.mean_matrix, finding=finding, level=level) for level in levels]


def change_panels(finding: Finding) -> list[Panel]:
    contrasts = finding.contrasts[:_MOST_MATRICES]
    return [
        partial(panels.change_matrix, finding=finding, contrast=contrast) for contrast in contrasts
    ]


def network_panel(finding: Finding) -> Panel:
    return partial(panels.network, finding=finding, contrast=_strongest(finding))


def _strongest(finding: Finding) -> Contrast:
    return max(finding.contrasts, key=_strength)


def _strength(contrast: Contrast) -> float:
    return float(np.nansum(contrast.standardized**2))


def point_panels(finding: Finding, count: int = STRONGEST) -> list[Panel]:
    return [partial(panels.points, finding=finding, pair=pair) for pair in finding.pairs()[:count]]


def measure_panels(finding: Finding) -> list[Panel]:
    items = np.flatnonzero(finding.family("measures").is_tested).tolist()
    return [partial(aspect_panels.measure, finding=finding, item=item) for item in items]


def aspect_figures(finding: Finding, kind: str) -> list[Panel]:
    """Return the panels of a family other than the blocks, or of the edges on a circle."""
    if kind == "measures":
        return measure_panels(finding)
    family = finding.family("edges" if kind == "circle" else kind)
    if kind == "nodes":
        return [partial(aspect_panels.nodes, finding=finding)]
    if kind not in ("edges", "circle"):
        return aspect_of(kind).panels(family, finding.term)
    draw = aspect_panels.circle if kind == "circle" else aspect_panels.edges
    contrasts: Sequence[Contrast | None] = family.contrasts[:_MOST_MATRICES] or (None,)
    return [partial(draw, finding=finding, contrast=contrast) for contrast in contrasts]


def plot(finding: Finding, verdict: str, df: int, kind: str | None, ax: Any, pair: Any) -> "Figure":
    """Return the figure that `SingleTestResult.plot` describes."""
    if kind is None and ax is None and pair is None:
        return _overview(finding, verdict, df)
    if kind is None and pair is not None:
        kind = "graphs"
    elif kind is None:
        kind = "difference" if "blocks" in finding.shown else finding.shown[0]
    given = None if ax is None else list(np.ravel(ax))
    of_blocks = _block_figures(finding, df, len(given) if given else STRONGEST)
    if kind == "blocks" and kind not in of_blocks and pair is None:
        return _typical_graphs(finding, given)
    chosen = _chosen_panels(finding, kind, of_blocks)
    if pair is not None:
        if kind != "graphs":
            raise InputError("pair needs kind='graphs'. Leave one of them out.")
        chosen = [partial(panels.points, finding=finding, pair=_pair(finding, pair))]
    if given is None:
        given = _new_axes(finding, kind, max(len(chosen), 1))
    for draw, axes in zip(chosen, given, strict=False):
        draw(axes)
    whole: Figure = given[0].figure.figure
    return whole


def _block_figures(finding: Finding, df: int, pairs: int) -> dict[str, Sequence[Panel]]:
    kinds: dict[str, Sequence[Panel]] = {}
    for level in finding.means:
        kinds[level] = [partial(panels.mean_matrix, finding=finding, level=level)]
    for contrast in finding.contrasts:
        kinds[contrast.name] = [partial(panels.change_matrix, finding=finding, contrast=contrast)]
    return kinds | {
        "means": mean_panels(finding),
        "difference": change_panels(finding),
        "network": [network_panel(finding)],
        "graphs": point_panels(finding, pairs),
        "null": [partial(panels.null, finding=finding, df=df)],
    }


def _chosen_panels(
    finding: Finding, kind: str, of_blocks: Mapping[str, Sequence[Panel]]
) -> Sequence[Panel]:
    of_families = [name for name in (*family_names(), "circle") if name not in ("blocks", "labels")]
    # A group may have a family's name, and then has it unless that family was tested.
    if kind in of_families and (kind in finding.families or kind not in of_blocks):
        return aspect_figures(finding, kind)
    if kind == "size" and kind not in of_blocks:
        return size_panels(finding)
    if kind == "map" and kind not in of_blocks:
        positions_of(finding)  # fails before a figure is opened
        return [partial(graph_map, finding=finding)]
    if not isinstance(kind, str) or kind not in of_blocks:
        known = [name for name in finding.shown if name in of_families]
        known += ["blocks", "map", "size", *of_blocks, "circle"]
        raise InputError(f"there is no figure {kind!r}. {suggestion(kind, known)}")
    if kind == "network" and finding.fits[0].bipartite:
        raise InputError("bipartite graphs have no figure 'network'. Use 'blocks' or 'difference'.")
    return of_blocks[kind]


def _new_axes(finding: Finding, kind: str, count: int) -> list[Any]:
    sides = {"graphs": 0.7 * side_of(finding), "nodes": 5.0, "edges": 6.5, "circle": 7, "map": 5}
    side, across = sides.get(kind, side_of(finding)), count
    if kind in finding.families and kind not in sides:  # these have a small panel for each item
        side, across = 3.0, min(count, _PANELS_IN_A_ROW)
    rows = math.ceil(count / across)
    size = 1.15 * side * across, max(side * rows, 4)
    figure = pyplot().figure(figsize=size, layout="constrained")
    axes = [figure.add_subplot(rows, across, i + 1) for i in range(count)]
    _mark_warnings(figure, finding)
    return axes


def _other_families(finding: Finding) -> list[str]:
    """Name the families that their own aspects draw."""
    drawn_here = "blocks", "measures", "labels", "nodes", "edges"
    return [name for name in finding.shown if name not in drawn_here]


def _typical_graphs(finding: Finding, given: list[Any] | None) -> "Figure":
    if not (chosen := typical_panels(finding)):
        text = not_drawn(finding)
        raise InputError(text[0].lower() + text[1:])
    if given is None:
        groups = len(finding.typical)
        figure = pyplot().figure(figsize=(10.5, 4.6 * groups), layout="constrained")
        given = list(figure.subplots(groups, 2, width_ratios=[_DRAWING_WIDTH, 1]).ravel())
        _mark_warnings(figure, finding, not_drawn(finding))
    elif len(given) < len(chosen):  # the drawings matter more than their matrices
        chosen = chosen[::2] + chosen[1::2]
    for draw, axes in zip(chosen, given, strict=False):
        draw(axes)
    whole: Figure = given[0].figure.figure
    return whole


def side_of(finding: Finding) -> float:
    """Return the inches that a matrix needs, with its labels."""
    longest = min(max(map(len, finding.block_names)), 22)
    base = 4.8 if finding.blocks.block_pairs.k > 10 else 4.2
    return base + 0.06 * longest


def _pair(finding: Finding, pair: Any) -> tuple[int, int]:
    names = finding.block_names
    if isinstance(pair, str) or np.shape(pair) != (2,):
        raise InputError(f"pair must be the names of two blocks; got {pair!r}.")
    for name in map(str, pair):
        if name not in names:
            raise InputError(f"there is no block {name!r}. {suggestion(name, names)}")
    block_pairs, (a, b) = finding.blocks.block_pairs, (names.index(str(name)) for name in pair)
    if block_pairs.index[a, b] < 0:
        raise InputError("pair must have one block of each side.")
    a, b = sorted((a, b)) if block_pairs.bipartite else (a, b)
    return a, b % block_pairs.k


def _overview(finding: Finding, verdict: str, df: int) -> "Figure":
    side, has_blocks = side_of(finding), "blocks" in finding.shown
    typical = typical_panels(finding) if has_blocks else []
    leading = _in_rows(list(zip(typical, itertools.cycle([_DRAWING_WIDTH, 1]))), 4, 0.85)
    matrices = mean_panels(finding) + change_panels(finding) if has_blocks else []
    rows = _in_rows([(x, 1) for x in matrices], 3, 0.9)
    small = point_panels(finding) if has_blocks else []
    if not typical:  # the null distribution stays the fourth axes, where programs have found it
        small.insert(0, partial(panels.null, finding=finding, df=df))
    if "measures" in finding.shown:
        small += measure_panels(finding)
    if finding.run.plan.adjust_for:
        small += size_panels(finding)
    for name in _other_families(finding):
        small += aspect_figures(finding, name)
    rows += _in_rows([(x, 1) for x in small], 4 if 5 < len(small) <= 8 else 5, 0.7)
    if "edges" in finding.shown:
        edges = aspect_figures(finding, "nodes") + aspect_figures(finding, "edges")
        rows += _in_rows([(x, 1) for x in edges], len(edges), 1.15 if len(edges) == 2 else 0.9)
    heights = [row.height * side for row in leading + rows]
    figure: Figure = pyplot().figure(
        figsize=(3.15 * side, sum(heights) + 0.7), layout="constrained"
    )
    grid = figure.add_gridspec(len(heights), 1, height_ratios=heights)
    places = [grid[i] for i in range(len(heights))]
    # The matrices stay the first axes too, though the typical graphs stand above them.
    for row, place in zip(rows + leading, places[len(leading) :] + places, strict=False):
        own = place.subgridspec(1, len(row.panels), width_ratios=[x for _, x in row.panels])
        for j, (draw, _) in enumerate(row.panels):
            draw(figure.add_subplot(own[j]))
    figure.suptitle(_title(verdict, finding), fontweight="bold", fontsize=14, **AS_IS)
    _mark_warnings(figure, finding, not_drawn(finding) if has_blocks else "")
    return figure


class _Row(NamedTuple):
    panels: list[tuple[Panel, float]]  # with their relative widths
    height: float  # over that of a matrix with its labels


def _in_rows(chosen: list[tuple[Panel, float]], across: int, height: float) -> list[_Row]:
    return [_Row(chosen[i : i + across], height) for i in range(0, len(chosen), across)]


def study_overview(findings: Sequence[Finding], verdicts: Sequence[str]) -> "Figure":
    rows = [_strongest_panels(finding) for finding in findings]
    side = side_of(findings[0])
    size = 1.15 * side * max(2, *map(len, rows)), side * len(rows)
    figure: Figure = pyplot().figure(figsize=size, layout="constrained")
    parts = figure.subfigures(len(rows), 1, squeeze=False)[:, 0]
    for part, row, finding, verdict in zip(parts, rows, findings, verdicts, strict=True):
        part.suptitle(_title(verdict, finding), fontweight="bold", fontsize=13, **AS_IS)
        for i, draw in enumerate(row):
            draw(part.add_subplot(1, len(row), i + 1))
    _mark_warnings(figure, findings[0])
    return figure


def _strongest_panels(finding: Finding) -> list[Panel]:
    found: list[Panel] = []
    if "blocks" in finding.shown:
        change = _strongest(finding)
        compared = [x for x in finding.typical if x in change.label.split(" minus ")]
        groups = compared if len(compared) == 2 else list(finding.typical)[:2]
        found += [partial(graph_panels.drawing, finding=finding, group=x) for x in groups]
        found.append(partial(panels.change_matrix, finding=finding, contrast=change))
        found += point_panels(finding, 1)
    if "measures" in finding.shown:
        items = finding.families["measures"].ranking()[:1].tolist()
        found += [partial(aspect_panels.measure, finding=finding, item=item) for item in items]
    for name in _other_families(finding):
        found += aspect_figures(finding, name)[:1]
    if "edges" in finding.shown:
        contrast = max(finding.families["edges"].contrasts, key=_strength, default=None)
        found.append(partial(aspect_panels.edges, finding=finding, contrast=contrast))
    return found


def _title(verdict: str, finding: Finding) -> str:
    mark = " See the warning below." if finding.warnings else ""
    return textwrap.fill(verdict.replace("p = ", "p\0=\0") + mark, 115).replace("\0", " ")


def _mark_warnings(figure: Any, finding: Finding, note: str = "") -> None:
    """A figure travels without its report, so it carries the warnings' first sentences."""
    found = [f"Warning: {text.partition('. ')[0].rstrip('.')}." for text in finding.warnings]
    texts = found[:3]
    if len(found) > 3:
        texts.append(f"The report has {len(found) - 3} more.")
    if texts := list(filter(None, [*texts, note])):
        lines = (textwrap.fill(x, int(13 * figure.get_figwidth()), max_lines=3) for x in texts)
        colour = VERMILION if found else "0.3"
        figure.supxlabel("\n".join(lines), color=colour, fontsize=9, **AS_IS)
