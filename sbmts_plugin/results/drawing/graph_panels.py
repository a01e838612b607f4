"""The panels of a typical graph: its drawing and its matrix. Each draws on one matplotlib axes."""

from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np

from ..._typing import Array
from ...drawing import (
    AS_IS,
    legend,
    set_title,
    shortened,
)
from ...engine.arrays import ratio
from ...names.text import counted
from ..finding import Finding
from ..typical import TypicalGraph

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Paul Tol's muted colours stay apart under colour blindness, and from the groups' colours.
BLOCK_COLOURS = "#332288", "#CC6677", "#44AA99", "#999933", "#88CCEE", "#AA4499", "#117733"
_MOST_NAMED = 14  # nodes
_MOST_IN_LEGEND = 8  # blocks; beyond that, the matrix beside the drawing names the colours
_WEIGHTED_EDGES = 6  # for each node; the rest of a nearly full matrix would hide the strongest


def block_colours(k: int) -> Array:
    """Return an RGBA colour for each block, in an array of shape (k, 4)."""
    from matplotlib import colormaps, colors

    if k <= len(BLOCK_COLOURS):
        return np.asarray(colors.to_rgba_array(list(BLOCK_COLOURS[:k])))
    return np.asarray(colormaps["tab20"](np.arange(k) * 2 % 20 + np.arange(k) // 10 % 2))


def drawing(axes: "Axes", finding: Finding, group: str) -> None:
    """Draw a group's typical graph, coloured by block, and name its best-connected nodes."""
    from matplotlib.collections import LineCollection
    from matplotlib.lines import Line2D

    graph = finding.typical[group]
    k, n = finding.blocks.block_pairs.blocks, len(graph.nodes)
    ends = _drawn_edges(graph)
    colours = block_colours(k)
    is_bipartite = finding.blocks.block_pairs.bipartite
    places = _in_two_columns(graph, k) if is_bipartite else _layout(graph, ends, k)
    opacity = float(np.clip(12 / np.sqrt(ends.shape[1] + 1), 0.1, 0.7))
    axes.add_collection(LineCollection(list(places[ends.T]), colors="0.35", lw=0.6, alpha=opacity))
    strengths = graph.strengths.clip(min=0)
    areas = (0.25 + ratio(strengths, strengths.max(initial=0))) * np.clip(6000 / max(n, 1), 30, 110)
    axes.scatter(
        places[:, 0],
        places[:, 1],
        s=areas,
        c=colours[graph.blocks],
        edgecolors="white",
        lw=0.4,
        zorder=2,
    )
    by_block = [graph.hubs(block) for block in range(k)]
    ranks = range(max(map(len, by_block)))
    named = [hubs[rank] for rank in ranks for hubs in by_block if rank < len(hubs)]
    _name_nodes(axes, graph, places, named[:_MOST_NAMED], colours, by_side=is_bipartite)
    axes.set(xlim=(-1.9, 1.9), ylim=(-1.45, 1.1), aspect="equal")
    axes.set_axis_off()
    sizes = finding.blocks.sizes[graph.graph]
    if 1 < k <= _MOST_IN_LEGEND:
        dots = [Line2D([], [], ls="", marker="o", color=colour) for colour in colours]
        labels = [
            f"{f'Block {name}' if name.isdigit() else shortened(name)}: {counted(size, 'node')}"
            for name, size in zip(finding.block_names, sizes, strict=True)
        ]
        tight = {"handletextpad": 0, "columnspacing": 0.8, "borderpad": 0, "frameon": False}
        most_columns = 4 if k > 6 else 3
        columns = 2 if is_bipartite else min(k, most_columns)
        legend(axes, dots, labels, loc="lower center", ncols=columns, **tight)
    uncut = finding.run.uncut_sizes
    whole = sizes.sum() if uncut is None else uncut[graph.graph]
    part = f"{n} of its {counted(whole, 'node')}" if n < whole else counted(whole, "node")
    if ends.shape[1] < (graph.weights > 0).sum():
        part += ", strongest edges"
    name = finding.run.graph_names[graph.graph]
    set_title(axes, f"{group}: a typical graph", f"{name} ({part})", width=64)


def sorted_matrix(axes: "Axes", finding: Finding, group: str) -> None:
    """Draw the matrix of a group's typical graph, with its nodes sorted by block and degree."""
    graph, pairs = finding.typical[group], finding.blocks.block_pairs
    order = np.lexsort((-graph.strengths, graph.blocks))
    n = max(len(graph.nodes), 1)
    rows, columns = np.argsort(order)[graph.ends]
    image = np.zeros((n, n))
    image[rows, columns] = graph.weights
    image = image if pairs.directed else image + image.T
    reach = np.quantile(np.abs(graph.weights), 0.95) if graph.weights.size else 1
    is_signed = bool((graph.weights < 0).any())
    scale = {"cmap": "PuOr_r", "vmin": -reach} if is_signed else {"cmap": "Greys", "vmin": 0}
    # A weak edge must not look like none.
    shades = image if is_signed else np.where(image > 0, 0.25 * reach + 0.6 * image, 0)
    axes.imshow(shades, vmax=reach, interpolation="nearest", **scale)
    sizes = np.bincount(graph.blocks, minlength=pairs.k)
    starts = sizes.cumsum() - sizes - 0.5
    filled = np.flatnonzero(sizes)
    width = 0.03 * n
    colours = block_colours(pairs.k)[filled]
    bars: dict[str, Any] = {"left": -0.5 - 1.3 * width, "color": colours, "align": "edge"}
    axes.barh(starts[filled], width, sizes[filled], **bars)
    bars["bottom"] = bars.pop("left")
    axes.bar(starts[filled], width, sizes[filled], **bars)
    for start in starts[filled[1:]]:
        axes.plot(
            [start, start, np.nan, -0.5, n - 0.5],
            [-0.5, n - 0.5, np.nan, start, start],
            color="0.4",
            lw=0.5,
        )
    # The labels of small blocks would overprint.
    labelled = filled[sizes[filled] >= 0.025 * n] if pairs.k > _MOST_IN_LEGEND else filled
    labels = [shortened(finding.block_names[block]) for block in labelled]
    axes.set_yticks(
        (starts + sizes / 2)[labelled], labels, fontsize=9 if pairs.k <= 8 else 7, **AS_IS
    )
    axes.set(xticks=[], xlim=(-0.5 - 1.3 * width, n - 0.5), ylim=(n - 0.5, -0.5 - 1.3 * width))
    axes.tick_params(length=0)
    axes.spines[["top", "left"]].set_visible(False)
    mark = "darker: more weight" if finding.fits[0].weighted else "a mark for each edge"
    if is_signed:
        mark = "orange: positive; purple: negative"
    if pairs.directed:
        mark += ", from row to column"
    set_title(axes, "Its nodes, sorted by block", mark)


def biadjacency(axes: "Axes", finding: Finding, group: str) -> None:
    """Draw a typical bipartite graph's matrix, with the first side down and the second across."""
    graph, pairs = finding.typical[group], finding.blocks.block_pairs
    sides = pairs.sides[graph.blocks]
    order = np.lexsort((-graph.strengths, graph.blocks))
    down, across = np.bincount(sides, minlength=2)
    rows, columns = np.sort(np.argsort(order)[graph.ends], axis=0)
    image = np.zeros((max(down, 1), max(across, 1)))
    sizes = np.abs(graph.weights)
    reach = np.quantile(sizes, 0.95) if sizes.size else 1
    image[rows, columns - down] = 0.25 * reach + 0.6 * sizes
    axes.imshow(image, cmap="Greys", vmin=0, vmax=reach, interpolation="nearest", aspect="auto")
    counts = np.bincount(graph.blocks, minlength=pairs.blocks).reshape(2, -1)
    colours = block_colours(pairs.blocks).reshape(2, pairs.k, -1)
    for side, (axis, line) in enumerate(((axes.yaxis, axes.axhline), (axes.xaxis, axes.axvline))):
        filled = np.flatnonzero(counts[side])
        ends = counts[side].cumsum() - 0.5
        labels = [shortened(finding.axis_names[side][block]) for block in filled]
        axis.set_ticks((ends - counts[side] / 2)[filled], labels, fontsize=9, **AS_IS)
        for label, colour in zip(axis.get_ticklabels(), colours[side, filled], strict=True):
            label.set(color=colour, rotation=45 * side, ha="right")
        for end in ends[filled[:-1]]:
            line(end, color="0.3", lw=0.8)
    axes.tick_params(length=0)
    mark = "darker: more weight" if finding.fits[0].weighted else "a mark for each link"
    set_title(axes, "Its nodes, sorted by block", mark)


def _in_two_columns(graph: TypicalGraph, blocks: int) -> Array:
    """Put each side in a column, by block and then by degree, with a gap after each block."""
    places = np.zeros((len(graph.nodes), 2))
    order = np.lexsort((-graph.strengths, graph.blocks))
    for side in (0, 1):
        nodes = order[graph.blocks[order] // (blocks // 2) == side]
        steps = (np.arange(nodes.size) + 0.5) / max(nodes.size, 1) + 0.06 * graph.blocks[nodes]
        steps -= 0.06 * side * (blocks // 2)
        places[nodes, 0] = 1.2 * side - 0.6
        places[nodes, 1] = 1 - 2 * steps / (0.94 + 0.03 * blocks)
    return places


def _drawn_edges(graph: TypicalGraph) -> Array:
    order = np.argsort(-graph.weights, kind="stable")[: np.count_nonzero(graph.weights > 0)]
    is_weighted = bool(order.size and np.ptp(graph.weights))
    kept = order[: _WEIGHTED_EDGES * len(graph.nodes)] if is_weighted else order
    return graph.ends[:, kept].astype(int)


def _layout(graph: TypicalGraph, ends: Array, k: int) -> Array:
    """Lay the nodes out by springs. Each is also tied to its block's place on a circle."""
    n = len(graph.nodes)
    degrees = np.bincount(ends.ravel(), minlength=n)
    angles = np.pi * (0.75 - 2 * np.arange(k) / k)
    radius = 1 if k > 1 else 0
    anchors = np.column_stack([np.cos(angles), np.sin(angles)]) * radius
    start = np.vstack(
        [anchors[graph.blocks] + np.random.default_rng(0).normal(0, 0.3, (n, 2)), anchors]
    )
    springs: nx.Graph[int] = nx.empty_graph(n + k)
    # A node's edges pull about as hard in all as its block does, or dense blocks would collapse.
    pulls = 1 / np.sqrt(degrees[ends[0]] * degrees[ends[1]])
    springs.add_weighted_edges_from(zip(*ends.tolist(), pulls.tolist(), strict=True))
    springs.add_weighted_edges_from(
        (node, n + int(block), 1.0) for node, block in enumerate(graph.blocks)
    )
    found = nx.spring_layout(
        springs, 0.9 / (n + 1) ** (1 / 3), dict(enumerate(start)), range(n, n + k), seed=0
    )
    places = np.array([found[node] for node in range(n)]).reshape(n, 2)
    if not n:
        return places
    places -= (places.min(axis=0) + places.max(axis=0)) / 2
    return ratio(places, np.abs(places).max())


def _name_nodes(
    axes: "Axes",
    graph: TypicalGraph,
    places: Array,
    named: list[int],
    colours: Array,
    *,
    by_side: bool,
) -> None:
    """Put the names in a column on each side, where they hide neither nodes nor each other."""
    from_left = sorted(named, key=lambda node: places[node, 0])
    left = int((places[named, 0] < 0).sum()) if by_side else len(named) // 2
    for side, nodes in ((-1, from_left[:left]), (1, from_left[left:])):
        heights = np.linspace(-1, 1, len(nodes) + 2)[1:-1]
        from_bottom = sorted(nodes, key=lambda node: places[node, 1])
        for node, height in zip(from_bottom, heights, strict=True):
            colour = colours[graph.blocks[node]]
            line = {"arrowstyle": "-", "color": colour, "lw": 0.7, "relpos": ((1 - side) / 2, 0.5)}
            axes.annotate(
                shortened(graph.nodes[node]),
                places[node],
                ((0.85 if by_side else 1.12) * side, height),
                ha="left" if side > 0 else "right",
                va="center",
                fontsize=8,
                color="black",
                arrowprops=line,
                bbox={"boxstyle": "round,pad=0.2", "fc": "white", "ec": colour, "lw": 1},
                **AS_IS,
            )
