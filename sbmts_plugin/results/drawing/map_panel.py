"""Every graph as a point, on the first two principal components of what was tested."""

from typing import TYPE_CHECKING

import numpy as np

from ..._errors import InputError
from ...drawing import AS_IS, join_subjects, scatter_groups, set_title, shortened
from ...engine.inference.positions import Positions
from ...names.text import in_a_row
from ..finding import Finding

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def positions_of(finding: Finding) -> Positions:
    """Return the graphs' positions, or say why a result has none."""
    if finding.effect is None:
        raise InputError("results of earlier releases have no map. Run the test again.")
    return finding.effect.positions


def graph_map(axes: "Axes", finding: Finding) -> None:
    """Draw the map, and name the graph that lies farthest from its group."""
    positions, term = positions_of(finding), finding.term
    x, y = positions.points.T
    is_crowded = x.size > 200
    if (subjects := term.design.subjects) is not None:
        order = np.argsort(subjects, kind="stable")
        join_subjects(axes, subjects[order], x[order], y[order], alpha=0.25 if is_crowded else 0.6)
    scatter_groups(axes, term, x, y, area=8 if is_crowded else 28)

    far = int(positions.ranking()[0])
    if positions.distances[far]:
        is_right = x[far] > (x.min() + x.max()) / 2
        axes.annotate(
            shortened(finding.run.graph_names[far]),
            (x[far], y[far]),
            xytext=(-5 if is_right else 5, 4),
            textcoords="offset points",
            ha="right" if is_right else "left",
            fontsize=8,
            **AS_IS,
        )
    first, second = positions.shares
    axes.set_xlabel(f"First component ({first:.0%} of the variance)")
    axes.set_ylabel(f"Second component ({second:.0%})")
    axes.margins(0.08)
    title = "Each graph, by what was tested"
    if traits := finding.run.plan.adjust_for:
        title += f", apart from {in_a_row(traits)}"
    elif term.design.basis.shape[1] > 1:
        title += ", apart from the other terms"
    set_title(axes, title, width=50)
