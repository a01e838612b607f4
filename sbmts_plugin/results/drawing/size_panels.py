"""The strongest item against the graphs' size, so that a reader sees how the groups overlap."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ..._typing import Array
from ...aspects.blocks import side_names
from ...drawing import AS_IS, Panel, scatter_groups, set_title
from ...engine.growth import counts_of, densities
from ..finding import Finding
from ..strongest import ranked_items, values_of
from ..text.tables import item_names

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WIDE = 4  # the ratio of the largest size to the smallest, beyond which the axis is logarithmic


def size_panels(finding: Finding) -> list[Panel]:
    """Return a panel for each side's size, and for the density if that was adjusted for."""
    fit, counts, adjust_for = finding.fits[0], counts_of(finding.fits), finding.run.plan.adjust_for
    density = "Connectance" if fit.bipartite else "Mean degree"
    of_density = densities(counts) / (2 if fit.directed else 1)
    name, values = density, of_density
    for item in ranked_items(finding):
        held = values_of(finding, item)
        # Size against itself would show nothing.
        if held is not None and not any(np.array_equal(held, side) for side in counts[:, :-1].T):
            (name,), values = item_names(finding, item.family, np.array([item.position])), held
            name = f"{finding.unit} {name}" if item.family == "blocks" else name
            break
    traits = {}
    if adjust_for != ("density",):
        sides = (
            [f"Nodes, {side}" for side in side_names(finding.fits)] if fit.bipartite else ["Nodes"]
        )
        traits = dict(zip(sides, counts[:, :-1].T, strict=True))
    if "density" in adjust_for:
        traits[density] = of_density
    return [partial(_against, finding=finding, x=x, y=(name, values)) for x in traits.items()]


def _against(axes: "Axes", finding: Finding, x: tuple[str, Array], y: tuple[str, Array]) -> None:
    (trait, sizes), (name, values) = x, y
    scatter_groups(axes, finding.term, sizes, values, area=8 if sizes.size > 200 else 22)
    if sizes.min() > 0 and sizes.max() > _WIDE * sizes.min():
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("" if sizes.max() > 12 * sizes.min() else "{x:g}")
        axes.tick_params(axis="x", which="minor", labelsize=6)
    axes.set_xlabel(trait, **AS_IS)
    set_title(axes, name, width=34)
