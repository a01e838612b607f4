"""Draw an item with several bins as the groups' curves, and motifs with pictures of themselves."""

import itertools
from typing import TYPE_CHECKING, Any, cast

import networkx as nx
import numpy as np

from .._typing import Array
from ..designs.terms import Term
from ..drawing import AS_IS, GROUP_COLOURS, MARKERS, legend, shortened
from ..engine.inference.effects import group_mean
from ..engine.table import Table
from ..graphs.structure.census import TRIADS
from .family import Family
from .panels import item_panel, title_item
from .profiles import Profile

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TICKS = 12
_THREE = np.array([(0, 1), (-1, -1), (1, -1)])
_FOUR = np.array([(-1, 1), (1, 1), (1, -1), (-1, -1)])
#: Each motif's edges, between the corners above.
_EDGES = {
    "3-path": "01 02",
    "triangle": "01 02 12",
    "4-path": "03 32 21",
    "star": "30 31 32",
    "4-cycle": "01 12 23 30",
    "paw": "01 13 30 32",
    "diamond": "01 12 23 30 13",
    "4-clique": "01 12 23 30 13 02",
}


def profile_panel(axes: "Axes", family: Family, term: Term, item: int) -> None:
    """Draw each group's mean in each bin, with its 95% interval."""
    profile = family.profiles[item]
    if not any(profile.axes):  # its bins have no common unit
        item_panel(axes, family, term, item)
        axes.set_ylabel(profile.number.capitalize(), **AS_IS)
        return
    is_curve = bool(profile.axes[0])
    used = np.flatnonzero(np.nan_to_num(profile.values).any(axis=0))
    places = np.arange(len(profile.bins))
    if is_curve and used.size:
        places = places[used[0] : used[-1] + 1]
    values, unit = family.as_drawn(term, profile.values), profile.axes[1]
    if max(profile.widths, default=1) > 1:
        # A wider bin holds more, which would look like a peak.
        values, unit = values / profile.widths, f"{unit}, for each value"
    least = 0 if (np.nan_to_num(profile.values) >= 0).all() else -np.inf
    # What was taken out of the values is itself uncertain.
    widening = term.design.inflation if family.is_drawn_adjusted(term) else 1.0
    groups, marks, means = term.groups_to_draw, [], []
    styles = zip(itertools.cycle(GROUP_COLOURS), itertools.cycle(MARKERS))
    for i, (members, (colour, marker)) in enumerate(zip(groups.values(), styles, strict=False)):
        mean, low, high = _band(values[members][:, places], least, widening)
        means.append(mean)
        if is_curve:
            axes.fill_between(places, low, high, color=colour, alpha=0.2, lw=0)
            marks += axes.plot(places, mean, color=colour, marker=marker, ms=3)
        else:
            x = places + 0.5 * ((i + 0.5) / len(groups) - 0.5)
            axes.vlines(x, low, high, color=colour, alpha=0.4, lw=3)
            marks += axes.plot(x, mean, color=colour, marker=marker, ms=4, ls="")
    if profile.bins[0] in TRIADS or profile.bins[0].endswith("3-path"):
        _name_motifs(axes, profile, np.array(means))
    else:
        ticks = places[:: -(-places.size // _MOST_TICKS)]
        labels = [profile.bins[i].replace(" to ", "\N{EN DASH}") for i in ticks]
        is_crowded = is_curve and len(labels) * max(map(len, labels)) > 24
        axes.set_xticks(ticks, labels, rotation=60 if is_crowded else 0, fontsize=8, **AS_IS)
    axes.set_xlim(places[0] - 0.6, places[-1] + 0.6)
    axes.set_xlabel(profile.axes[0], **AS_IS)
    axes.set_ylabel(unit, **AS_IS)
    axes.spines[["top", "right"]].set_visible(False)
    legend(axes, marks, list(map(shortened, groups)), frameon=False)
    title_item(axes, family, term, item)


def _band(values: Array, least: float, widening: float) -> tuple[Array, Array, Array]:
    """Return the mean of (graphs, bins), and the ends of its interval, none below ``least``."""
    is_known = ~np.isnan(values)
    found = group_mean(Table(np.nan_to_num(values), 1.0 * is_known))
    mean = np.where(is_known.any(axis=0), found.value, np.nan)
    margin = np.where(is_known.sum(axis=0) > 1, widening * found.margin, 0)
    middle, low, high = np.maximum([mean, mean - margin, mean + margin], least)
    return middle, low, high


def _name_motifs(axes: "Axes", profile: Profile, means: Array) -> None:
    """Put a small picture of each motif under its place, and its name under that."""
    from matplotlib.transforms import ScaledTranslation

    if (positive := means[means > 0]).size:
        axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(positive.min())), linscale=0.5)
        axes.yaxis.set_major_formatter("{x:g}")
        axes.set_ylim(0, 10 ** np.ceil(np.log10(axes.get_ylim()[1])))
    count = len(profile.bins)
    labels = [name.replace("-centred ", "-centred\n") for name in profile.bins]
    axes.set_xticks(range(count), labels, rotation=90, fontsize=7, **AS_IS)
    axes.tick_params(axis="x", length=0, pad=20)
    radius = min(0.07, 0.62 / count)  # inches
    for place, name in enumerate(profile.bins):
        under = ScaledTranslation(place, 0, cast(Any, axes.get_xaxis_transform()))
        style = {"transform": axes.figure.dpi_scale_trans + under, "clip_on": False}
        corners, edges, is_directed = _motif(name.rpartition(" ")[2])
        corners = corners * radius - (0, 0.15)
        for a, b in edges:
            _line(axes, corners[[a, b]], lw=0.7, **style)
            if is_directed:  # an edge is thicker at its head
                head = np.array([0.6 * corners[b] + 0.4 * corners[a], corners[b]])
                _line(axes, head, lw=2, solid_capstyle="butt", **style)
        _line(axes, corners, ls="", marker="o", ms=1.5 if is_directed else 2.5, **style)


def _line(axes: "Axes", points: Array, **style: object) -> None:
    """Add a line that has no say in the limits of the axes."""
    from matplotlib.lines import Line2D

    line = Line2D(*points.T, color="0.2")
    line.update(style)
    axes.add_artist(line)


def _motif(name: str) -> tuple[Array, list[tuple[int, int]], bool]:
    """Return a motif's corners, its edges, and whether those have directions."""
    if name in TRIADS:
        return (
            _THREE,
            [("abc".index(a), "abc".index(b)) for a, b in nx.triad_graph(name).edges],
            True,
        )
    edges = [(int(edge[0]), int(edge[1])) for edge in _EDGES[name].split()]
    return _FOUR if np.max(edges) == 3 else _THREE, edges, False
