"""The panels for measures, nodes and edges. Each draws on one matplotlib axes."""

import itertools
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..._typing import Array
from ...aspects.family import Contrast
from ...aspects.measure_columns import OF_ATTRIBUTE, degree_shares
from ...aspects.panels import item_panel, title_item
from ...drawing import (
    AS_IS,
    BLUE,
    GROUP_COLOURS,
    legend,
    set_title,
    shortened,
)
from ...engine.inference.pvalues import LEVEL
from ...graphs.measure_list import BUILT_IN, DISTRIBUTION
from ...graphs.measures import degree_bins
from ...names.text import as_text
from ..finding import Finding
from ..text.tables import with_side_names
from .graph_panels import block_colours
from .panels import DIVERGING, change_scale, change_title, colour_bar, font_size

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_NODES = 20
_MOST_LABELS = 8
_MOST_CURVES = 500
_MOST_ON_A_CIRCLE = 120  # names
_LARGEST_IMAGE = 1000  # nodes; beyond that, only the edges that differ are drawn
_MOST_NAMED = 40  # nodes that a matrix has room to name


def measure(axes: "Axes", finding: Finding, item: int) -> None:
    """Draw each graph's value of one measure: by group, or against a number."""
    family = finding.families["measures"]
    name = family.keys["measure"][item]
    if family.graph_values is None:  # a result of an earlier release has them only in its fits
        values = np.full((len(finding.fits), family.pvalues.size), np.nan)
        if name != DISTRIBUTION:
            values[:, item] = [(fit.measures or {}).get(name) for fit in finding.fits]
        family = replace(family, graph_values=values)
    if finding.fits[0].bipartite:
        names = [with_side_names(finding, measure) for measure in family.keys["measure"]]
        family = replace(family, keys={"measure": np.array(names, dtype=object)})
    if item not in family.profiles and not np.isnan(np.asarray(family.graph_values)[:, item]).all():
        item_panel(axes, family, finding.term, item)
        return
    if name.removesuffix(BUILT_IN) == DISTRIBUTION:
        _degrees(axes, finding)
        title_item(axes, family, finding.term, item)
    else:
        _labels(axes, finding, name.removesuffix(OF_ATTRIBUTE))
        title_item(axes, family, finding.term, item, remark="plain means")


def _labels(axes: "Axes", finding: Finding, measure: str) -> None:
    """Draw the labels, or the pairs of labels, with the strongest evidence."""
    family = finding.families["labels"]
    attribute, _, part = measure.rpartition("_")
    names, firsts, seconds = family.keys.values()
    own = (names == attribute) & (np.equal(seconds, np.array(None)) == (part == "composition"))
    ranking = family.ranking()
    top = ranking[own[ranking]][:_MOST_LABELS]
    height = 0.8 / len(family.means)
    bars = []
    for i, (means, colour) in enumerate(zip(family.means.values(), itertools.cycle(GROUP_COLOURS))):
        bars.append(
            axes.barh(
                np.arange(top.size) + height * (i + 0.5) - 0.4, means[top], height, color=colour
            )
        )
    labels = [
        shortened(" with ".join(filter(None, (firsts[i], seconds[i]))))
        + (" *" if family.differs[i] else "")
        for i in top
    ]
    axes.set_yticks(range(top.size), labels, fontsize=8, **AS_IS)
    axes.set(
        xlabel=f"Share of {'nodes' if part == 'composition' else 'edges'}",
        ylim=(top.size - 0.4, -0.6),
    )
    legend(axes, bars, list(map(shortened, family.means)), frameon=False)
    axes.spines[["top", "right"]].set_visible(False)


def _degrees(axes: "Axes", finding: Finding) -> None:
    shares = degree_shares(finding.fits)
    members = finding.term.groups_to_draw
    first = int(shares.any(axis=0).argmax())
    shares = finding.families["measures"].as_drawn(finding.term, shares)
    bins = degree_bins(shares.shape[1] + 1)
    places = np.arange(first, shares.shape[1])
    lines = []
    for graphs, colour in zip(members.values(), itertools.cycle(GROUP_COLOURS)):
        # A wider bin holds more nodes, which would look like a peak.
        heights = shares[graphs].mean(axis=0).clip(min=0) / np.diff(bins)
        lines += axes.plot(places, heights[first:], "o-", ms=3, color=colour)
    ticks = places[:: -(-places.size // 7)]
    axes.set_xticks(ticks, [str(bins[i]) for i in ticks])
    axes.set(xlabel="Degree, from", ylabel="Share of nodes with each degree")
    legend(axes, lines, list(map(shortened, members)), frameon=False)
    axes.spines[["top", "right"]].set_visible(False)


def nodes(axes: "Axes", finding: Finding) -> None:
    """Draw the nodes with the strongest evidence as bars."""
    family = finding.families["nodes"]
    top = family.ranking()[:MOST_NODES]
    differs, places = family.differs[top], np.arange(top.size)
    axes.barh(places, family.columns["statistic"][top], 0.7, color=np.where(differs, BLUE, "0.8"))
    labels = [
        shortened(as_text(node)) + ("" if block is None else f" ({shortened(block)})")
        for node, block in zip(family.keys["node"][top], family.keys["block"][top], strict=True)
    ]
    axes.set_yticks(places, labels, fontsize=8, **AS_IS)
    axes.set(xlabel="Standard deviations above chance", ylim=(top.size - 0.4, -0.6))
    axes.spines[["top", "right"]].set_visible(False)
    count = f"{family.differs.sum():,} of {family.differs.size:,}"
    set_title(axes, "The nodes that differ most", f"blue: adjusted p ≤ {LEVEL} ({count})")


def edges(axes: "Axes", finding: Finding, contrast: Contrast | None) -> None:
    """Draw each edge's change in a matrix whose nodes are ordered by their blocks."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    family, of_nodes = finding.families["edges"], finding.families["nodes"]
    if contrast is None or family.ends is None:
        set_title(axes, "No graph has an edge")
        return
    blocks = _blocks_of_nodes(finding)
    order, n = np.argsort(blocks, kind="stable"), blocks.size
    rows, columns = np.argsort(order)[family.ends]
    directed = finding.blocks.block_pairs.directed
    differs = family.differs
    if not directed:
        rows, columns = np.maximum(rows, columns), np.minimum(rows, columns)
    sizes = np.abs(np.nan_to_num(contrast.estimate))
    reach = (
        max(np.quantile(sizes, 0.995), np.median(sizes[differs]) if differs.any() else 0)
        or sizes.max()
        or 1
    )
    norm = Normalize(-reach, reach)
    colours = ScalarMappable(norm, DIVERGING)
    if n <= _LARGEST_IMAGE:
        image = np.full((n, n), np.nan)
        image[rows, columns] = contrast.estimate
        axes.imshow(image, cmap=colours.cmap, norm=norm, interpolation="nearest")
    # One pixel would be lost among 400 nodes, so the marks have a least size.
    size = float(np.clip(230 / n, 2.4, 9)) ** 2
    if directed:
        axes.scatter(columns[differs], rows[differs], size / 2, "black", linewidths=0)
    else:
        shades = colours.to_rgba(np.nan_to_num(contrast.estimate[differs]))
        axes.scatter(
            rows[differs], columns[differs], size, shades, edgecolors="black", linewidths=0.25
        )
    axes.set(xlim=(-0.5, n - 0.5), ylim=(n - 0.5, -0.5), aspect="equal")
    _label_nodes(axes, finding, blocks[order], of_nodes.keys["node"][order])
    differ = "differ" if len(family.contrasts) == 1 else "depend on the term"
    where = "black dots" if directed else "above the diagonal"
    set_title(
        axes,
        *change_title(finding, contrast),
        f"{where}: edges that {differ} ({differs.sum():,})",
        width=60,
    )
    colour_bar(axes, colours, change_scale(finding, contrast))


def circle(axes: "Axes", finding: Finding, contrast: Contrast | None) -> None:
    """Draw the nodes on a circle by block, with a curve for each edge that differs."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize
    from matplotlib.patches import FancyArrowPatch
    from matplotlib.path import Path

    family, of_nodes = finding.families["edges"], finding.families["nodes"]
    if contrast is None or family.ends is None:
        set_title(axes, "No graph has an edge")
        return
    blocks = _blocks_of_nodes(finding)
    # A gap parts each block from the next.
    gap = max(1, blocks.size // 60) if blocks.any() else 0
    steps = np.argsort(np.argsort(blocks, kind="stable")) + gap * blocks
    angles = np.pi / 2 - 2 * np.pi * steps / (steps.max() + 1 + gap)
    places = np.column_stack([np.cos(angles), np.sin(angles)])
    differing = family.ranking()[: int(family.differs.sum())]
    drawn = differing[:_MOST_CURVES]
    changes = np.nan_to_num(contrast.estimate)
    reach = np.abs(changes[drawn]).max(initial=0) or 1
    colours = ScalarMappable(Normalize(-reach, reach), DIVERGING)
    style = "-|>" if finding.blocks.block_pairs.directed else "-"
    for edge in drawn[::-1]:
        first, second = places[family.ends[:, edge]]
        path = Path([first, (first + second) / 6, second], [Path.MOVETO, Path.CURVE3, Path.CURVE3])
        shade = colours.to_rgba(changes[edge])
        axes.add_patch(FancyArrowPatch(path=path, arrowstyle=style, color=shade, mutation_scale=9))
    palette = block_colours(len(finding.block_names))
    axes.scatter(
        places[:, 0], places[:, 1], np.clip(4000 / blocks.size, 6, 50), palette[blocks], zorder=3
    )
    degrees = np.bincount(family.ends[:, drawn].ravel(), minlength=blocks.size)
    named = np.flatnonzero(degrees) if blocks.size > _MOST_ON_A_CIRCLE else np.arange(blocks.size)
    for node in named[np.argsort(-degrees[named], kind="stable")][:_MOST_ON_A_CIRCLE]:
        is_left = places[node, 0] < 0
        axes.text(
            1.05 * places[node, 0],
            1.05 * places[node, 1],
            shortened(as_text(of_nodes.keys["node"][node])),
            rotation=np.degrees(angles[node]) + (180 if is_left else 0),
            rotation_mode="anchor",
            ha="right" if is_left else "left",
            va="center",
            fontsize=6.5,
            **AS_IS,
        )
    if blocks.any():
        dots = [axes.plot([], [], "o", color=colour)[0] for colour in palette]
        names = list(map(shortened, finding.block_names))
        below = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "ncols": 4}
        legend(axes, dots, names, frameon=False, **below)
    axes.set(xlim=(-1.4, 1.4), ylim=(-1.4, 1.4), aspect="equal")
    axes.set_axis_off()
    shown = f"; the strongest {drawn.size} are drawn" if drawn.size < differing.size else ""
    counts = f"edges that differ: {differing.size:,}{shown}"
    set_title(axes, *change_title(finding, contrast), counts, width=60)
    colour_bar(axes, colours, change_scale(finding, contrast))


def _blocks_of_nodes(finding: Finding) -> Array:
    position = {name: i for i, name in enumerate(finding.block_names)}
    return np.array([position.get(block, 0) for block in finding.families["nodes"].keys["block"]])


def _label_nodes(axes: "Axes", finding: Finding, blocks: Array, names: Array) -> None:
    n, starts = blocks.size, np.flatnonzero(np.diff(blocks, prepend=-1))
    for start in starts[1:]:
        axes.axhline(start - 0.5, color="0.25", lw=0.5)
        axes.axvline(start - 0.5, color="0.25", lw=0.5)
    if starts.size > 1:
        centres = (starts + np.append(starts[1:], n) - 1) / 2
        ticks = _apart(centres, n)
        labels = [finding.block_names[block] for block in blocks[starts]]
    else:
        ticks = np.arange(0, n, -(-n // _MOST_NAMED))
        labels = list(map(as_text, names[ticks]))
    labels = list(map(shortened, labels))
    style = {"fontsize": font_size(len(labels), {12: 9, 30: 7}, smallest=6), **AS_IS}
    axes.set_xticks(ticks, labels, rotation=90, **style)
    axes.set_yticks(ticks, labels, **style)
    axes.tick_params(length=0)
    if finding.blocks.block_pairs.directed:
        axes.set(xlabel="To", ylabel="From")


def _apart(centres: Array, n: int) -> Array:
    """Move the labels of small blocks just so far that they do not overprint."""
    gap = n / max(_MOST_NAMED, centres.size) * np.arange(centres.size)
    forward = np.maximum.accumulate(centres - gap)
    backward = np.minimum.accumulate((centres - gap)[::-1])[::-1]
    return np.asarray(np.clip((forward + backward) / 2, 0, n - 1 - gap[-1]) + gap)
