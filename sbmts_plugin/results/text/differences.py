"""The strongest single differences, each as a sentence with its numbers."""

import numpy as np

from ...aspects.family import Contrast, Family
from ...engine.inference.pvalues import LEVEL
from ...names.text import in_a_row
from ..finding import Finding
from ..strongest import Item, ranked_items
from .blocks import place_of
from .tables import item_names, number_format, with_side_names

_HOW_MANY = 3


def strongest_items(finding: Finding) -> list[Item]:
    """Return the strongest items that are marked; if there are none, those that come closest."""
    if finding.evidence.lacks_counterparts:
        return []
    distinct: dict[object, Item] = {}
    for item in ranked_items(finding):
        if (contrast := _contrast_of(finding, item)) is not None:
            # Some numbers are in two tables, and the blocks' shares repeat each other.
            numbers = f"{contrast.estimate[item.position]:.6g} {contrast.low[item.position]:.6g}"
            key = (numbers, item.position) if item.family in ("edges", "blocks") else numbers
            distinct.setdefault(item.family if item.family == "proportions" else key, item)
    ranked = list(distinct.values())
    return ([item for item in ranked if item.pvalue <= LEVEL] or ranked)[:_HOW_MANY]


def in_words(finding: Finding, item: Item) -> str:
    """Return a sentence such as "The mean distance is higher in A: 3.01 against 2.47 (...)"."""
    family, position = finding.families[item.family], item.position
    contrast = _contrast_of(finding, item)
    assert contrast is not None
    estimate, low, high = (x[position] for x in (contrast.estimate, contrast.low, contrast.high))
    test = f"adjusted p = {item.pvalue:.2g}"
    if position in family.profiles and low <= 0 <= high and item.pvalue <= LEVEL:
        return f"{_of_a_bin(finding, family, position)} ({test})."

    means = np.array([mean[position] for mean in family.means.values()])
    sizes = means if finding.term.is_samples else np.array([estimate])
    style = number_format(np.abs(sizes), True, finest=np.array([high - estimate]))
    if not np.isnan(low + high):
        test = f"95% interval {low:+{style}} to {high:+{style}}, {test}"
    subject = _subject(finding, item)
    if not finding.term.is_samples:
        if contrast.label.startswith("Change "):
            step = contrast.label.removeprefix("Change ")
            return f"{subject} changes by {estimate:+{style}} {step} ({test})."
        return f"{subject} differs by {estimate:+{style}} for {contrast.label} ({test})."
    first, second = finding.term.levels
    text = f"{subject} is {'higher' if estimate > 0 else 'lower'} in {first} than in {second}"
    plain = f"{means[0]:{style}} against {means[1]:{style}}"
    if traits := finding.run.plan.adjust_for:
        text += f" at like {in_a_row(traits)}"
        return f"{text} (difference {estimate:+{style}}, {test}; plain means {plain})."
    return f"{text}: {plain} (difference {estimate:+{style}}, {test})."


def _contrast_of(finding: Finding, item: Item) -> Contrast | None:
    """Return the term's coefficient that is largest in an item, or None if it has no estimate."""
    contrasts = finding.families[item.family].contrasts
    known = [x for x in contrasts if not np.isnan(x.estimate[item.position])]
    return max(known, key=lambda x: np.nan_to_num(abs(x.standardized[item.position])), default=None)


def _of_a_bin(finding: Finding, family: Family, position: int) -> str:
    """Describe a distribution that differs, although its one number does not."""
    profile = family.profiles[position]
    values = profile.values[:, profile.strongest]
    means = [
        f"{np.nanmean(values[members]):.3g} in {group}"
        for group, members in finding.term.groups_to_draw.items()
        if not np.isnan(values[members]).all()
    ]
    return (
        f"There is a difference in {profile.noun}, most of all in {profile.largest_change}, whose "
        f"plain mean is {in_a_row(means)}"
    )


def _subject(finding: Finding, item: Item) -> str:
    """Return what a sentence calls an item."""
    family, position = finding.families[item.family], item.position
    (name,) = item_names(finding, item.family, np.array([position]))
    unit = finding.unit[0].lower() + finding.unit[1:]
    if item.family == "blocks":
        block_pairs = finding.blocks.block_pairs
        if block_pairs.k == 1:
            return f"The overall {unit}"
        a, b = (int(axis[position]) for axis in block_pairs.kind.cells(block_pairs.k))
        which = f" at k = {block_pairs.k}" if len(finding.run.ks) > 1 else ""
        return f"The {unit} {place_of(finding, a, b)}{which}"
    if item.family == "edges":
        what = f"{unit} of" if finding.fits[0].weighted else "share of graphs with"
        return f"The {what} the edge {name}"
    if item.family == "labels":
        attribute, a, b = (key[position] for key in family.keys.values())
        if b is None:
            return f"The share of nodes whose {attribute} is {a}"
        return f"The share of edges that link {attribute} {a} with {b}"
    if position in family.profiles:
        number = family.profiles[position].number
        is_built_in = bool(family.meanings) and family.meanings[position]
        return f"The {number}" if is_built_in else f"For {name}, the {number}"
    if item.family == "measures" and family.meanings and (meaning := family.meanings[position]):
        return f"The measure {name} ({with_side_names(finding, meaning)})"
    return f"The measure {name}" if item.family == "measures" else f"The {name}"
