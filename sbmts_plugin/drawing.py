"""What all panels of a figure share. matplotlib is imported only by whoever draws."""

import itertools
import textwrap
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ._typing import Array
from .designs.terms import Term

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Draws one part of a figure.
Panel: TypeAlias = Callable[["Axes"], None]

# Okabe and Ito's colours stay apart under colour blindness.
BLUE, VERMILION = "#0072B2", "#D55E00"
GROUP_COLOURS = (BLUE, "#E69F00", "#009E73", "#CC79A7", "#56B4E9", VERMILION, "#000000")
MARKERS = "os^DvPX"
AS_IS: dict[str, Any] = {"parse_math": False, "usetex": False}  # users' names are no formulas


def by_group(axes: "Axes", term: Term, y: Array, means: Sequence[float]) -> None:
    """Draw each graph's value in ``y``, of shape (graphs,): by group, or against a number."""
    groups = np.zeros(y.size, dtype=int) if term.groups is None else term.groups
    subjects = term.design.subjects
    crowded = y.size > 200
    if term.covariate:
        x = term.covariate[1]
        axes.set_xlabel(term.covariate[0], **AS_IS)
    else:
        # A subject keeps its offset, so that the slopes of its lines can be compared.
        ids = np.arange(y.size) if subjects is None else subjects
        x = groups + 0.4 * (ids * 0.618034 % 1 - 0.5)
        labels = [shortened(level) for level in term.levels or ["All graphs"]]
        slanted: dict[str, Any] = (
            {"rotation": 30, "ha": "right"} if sum(map(len, labels)) > 20 else {}
        )
        axes.set_xticks(range(len(labels)), labels, **slanted, **AS_IS)
        axes.set_xlim(-0.6, len(labels) - 0.4)
    if subjects is not None:
        order = np.lexsort((x, subjects))
        join_subjects(axes, subjects[order], x[order], y[order], alpha=0.25 if crowded else 0.7)
    dots = []
    for i, mean in enumerate(means):
        style: dict[str, Any] = {
            "color": GROUP_COLOURS[i % len(GROUP_COLOURS)],
            "marker": MARKERS[i % len(MARKERS)],
        }
        own = groups == i
        size = 6 if crowded else 20
        dots.append(axes.scatter(x[own], y[own], s=size, alpha=0.75, lw=0, **style))
        if not term.covariate:
            axes.plot([i - 0.3, i + 0.3], [mean] * 2, color=axes.title.get_color(), lw=2)
    if term.covariate and term.levels:
        legend(axes, dots, term.levels)
    axes.spines[["top", "right"]].set_visible(False)


def join_subjects(axes: "Axes", subjects: Array, x: Array, y: Array, alpha: float) -> None:
    """Draw a line through each subject's points, which must follow each other."""
    breaks = np.flatnonzero(np.diff(subjects)) + 1
    lines = (np.insert(coordinate, breaks, np.nan) for coordinate in (x, y))
    axes.plot(*lines, color="0.6", lw=0.6, alpha=alpha, zorder=1)


def scatter_groups(axes: "Axes", term: Term, x: Array, y: Array, area: float) -> None:
    """Draw each graph as a point in its group's style, with a legend."""
    groups, dots = term.groups_to_draw, []
    styles = zip(itertools.cycle(GROUP_COLOURS), itertools.cycle(MARKERS))
    for members, (colour, marker) in zip(groups.values(), styles, strict=False):
        dots.append(
            axes.scatter(x[members], y[members], area, colour, marker=marker, alpha=0.75, lw=0)
        )
    axes.spines[["top", "right"]].set_visible(False)
    legend(axes, dots, list(map(shortened, groups)))


def legend(axes: "Axes", marks: Sequence[Any], labels: Sequence[str], **style: Any) -> None:
    """Add a legend to the axes.

    The labels are set afterwards, since matplotlib leaves out any that starts with "_".
    """
    box = axes.legend(marks, [" "] * len(marks), fontsize=8, **style)
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set(text=label, **AS_IS)


def set_title(axes: "Axes", *lines: str, width: int = 42) -> None:
    """Set the title of the axes, with each line wrapped at so many characters."""
    wrapped: Sequence[str] = [textwrap.fill(line, width, max_lines=2) for line in lines]
    # Given its height, matplotlib does not measure all labels to find one.
    axes.set_title("\n".join(wrapped), fontsize=11, y=1, **AS_IS)


def shortened(name: str) -> str:
    """Return a long name without its middle, since long names tend to differ at their ends."""
    return name if len(name) <= 22 else f"{name[:12]}…{name[-9:]}"
