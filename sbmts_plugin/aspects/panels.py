"""The figure that any family of items can have."""

from typing import TYPE_CHECKING

import numpy as np

from .._typing import Array
from ..designs.terms import Term
from ..drawing import by_group, set_title
from .family import Family

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WIDE = 30  # the ratio of the largest value to the smallest, beyond which the axis is logarithmic


ADJUSTED = "values adjusted too"


def item_panel(axes: "Axes", family: Family, term: Term, item: int) -> None:
    """Draw each graph's value of one item: by group, or against a number."""
    values = np.asarray(family.graph_values)[:, item]
    values = draw_values(axes, family, term, values, [mean[item] for mean in family.means.values()])
    if np.nanmin(values) > 0 and np.nanmax(values) > _WIDE * np.nanmin(values):
        axes.set_yscale("log")
    title_item(axes, family, term, item)


def draw_values(
    axes: "Axes", family: Family, term: Term, values: Array, means: list[float]
) -> Array:
    """Draw (graphs,) and the groups' means, adjusted as the test is. Return what was drawn."""
    if family.is_drawn_adjusted(term):
        values = family.as_drawn(term, values[:, None])[:, 0]
        is_known = ~np.isnan(values)
        means = [
            values[members & is_known].mean() if (members & is_known).any() else np.nan
            for members in term.members.values()
        ]
    by_group(axes, term, values, means)
    return values


def title_item(axes: "Axes", family: Family, term: Term, item: int, remark: str = ADJUSTED) -> None:
    """Head a panel with its item's name and adjusted p-value; under adjust_for, with a remark."""
    name = next(iter(family.keys.values()))[item]
    star = " *" if family.differs[item] else ""
    pvalue = family.pvalues[item]
    lines = [name, "not tested" if np.isnan(pvalue) else f"adjusted p = {pvalue:.2g}{star}"]
    if family.is_drawn_adjusted(term):
        lines.append(remark)
    set_title(axes, *lines, width=26)
