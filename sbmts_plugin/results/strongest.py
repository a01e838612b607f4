"""The single items that differ most, over all families."""

from typing import NamedTuple

import numpy as np

from .._typing import Array
from .finding import Finding


class Item(NamedTuple):
    family: str
    position: int
    pvalue: float  # adjusted within its family
    effect: float  # in standard deviations of the graphs


def ranked_items(finding: Finding, most: int = 20) -> list[Item]:
    """Return each family's strongest items that have an estimate, the strongest of all first."""
    items = []
    for name in finding.shown:
        family = finding.families[name]
        if not family.contrasts:
            continue
        sizes = np.abs([contrast.standardized for contrast in family.contrasts])
        effects = np.nan_to_num(sizes).max(axis=0)
        pvalues = np.nan_to_num(family.pvalues, nan=1)
        for position in family.ranking()[:most].tolist():
            items.append(Item(name, position, pvalues[position], effects[position]))
    return sorted(items, key=lambda item: (item.pvalue, -item.effect))


def values_of(finding: Finding, item: Item) -> Array | None:
    """Return each graph's value of an item, or None if the result does not hold them."""
    held = (
        finding.values() if item.family == "blocks" else finding.families[item.family].graph_values
    )
    if held is None or np.isnan(held[:, item.position]).all():
        return None
    return np.asarray(held[:, item.position])
