"""What the page says first of a test: how large, in what, whether it holds up, and the map."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from ...engine.inference.pvalues import LEVEL
from ..drawing.map_panel import graph_map
from ..finding import Finding
from ..text.answers import checks
from ..text.differences import in_words, strongest_items
from ..text.size import size_in_words
from .sections import Figure, figure_of


class Answer(NamedTuple):
    size: str
    heading: str  # of the differences
    differences: Sequence[str]
    checks: Sequence[tuple[str, str]]
    map: Figure


def answer_of(finding: Finding, *, has_verdict: bool) -> Answer:
    """Return the answer. Where the model behind the p-value does not fit, it claims nothing."""
    items = strongest_items(finding) if has_verdict else []
    heading = "The strongest differences"
    if items and items[0].pvalue > LEVEL:
        heading = "No single item differs beyond chance. These come closest"
    panels = []
    if finding.effect is not None and len(finding.fits) > 2:
        panels = [(partial(graph_map, finding=finding), (4.3, 3.6))]
    caption = "Graphs that lie close together are alike. The one farthest from its group is named."
    return Answer(
        size_in_words(finding) if has_verdict else "",
        heading,
        [in_words(finding, item) for item in items],
        checks(finding),
        figure_of(panels, caption),
    )
