"""The figure that any family of items can have."""

from typing import TYPE_CHECKING

import numpy as np

from ..designs.terms import Term
from ..drawing import by_group, set_title
from .family import Family

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WIDE = 30  # the ratio of the largest value to the smallest, beyond which the axis is logarithmic


def item_panel(axes: "Axes", family: Family, term: Term, item: int) -> None:
    """Draw each graph's value of one item: by group, or against a number."""
    values = np.asarray(family.graph_values)[:, item]
    by_group(axes, term, values, [mean[item] for mean in family.means.values()])
    if np.nanmin(values) > 0 and np.nanmax(values) > _WIDE * np.nanmin(values):
        axes.set_yscale("log")
    title_item(axes, family, item)


def title_item(axes: "Axes", family: Family, item: int) -> None:
    """Head a panel with its item's name and adjusted p-value."""
    name = next(iter(family.keys.values()))[item]
    star = " *" if family.differs[item] else ""
    pvalue = family.pvalues[item]
    test = "not tested" if np.isnan(pvalue) else f"adjusted p = {pvalue:.2g}{star}"
    set_title(axes, name, test, width=26)
