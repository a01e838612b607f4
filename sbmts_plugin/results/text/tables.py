"""A family's items as a table of text, strongest first."""

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..._typing import Array
from ...aspects.blocks import side_names
from ...aspects.family import PATTERN, Family
from ...aspects.registry import labels_of
from ...engine.inference.pvalues import LEVEL
from ...names.text import as_text, in_a_row
from ..finding import Finding

MAX_ROWS = 10
_MOST_CONTRASTS = 6
_MOST_MARKED = 30  # rows that are printed because they differ


@dataclass(frozen=True)
class TextTable:
    """A table of text."""

    caption: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]

    def as_text(self) -> str:
        """Return the caption and the aligned columns; nothing if there are no rows."""
        widths = [max(map(len, column)) for column in zip(self.columns, *self.rows, strict=True)]
        lines = [
            "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
            for row in (self.columns, *self.rows)
        ]
        return "\n".join(filter(None, [wrapped(self.caption, 0), *lines])) if self.rows else ""


def wrapped(text: str, indent: int) -> str:
    """Return the text in lines of 88 characters, with all but the first indented."""
    return textwrap.fill(text, 88, subsequent_indent=" " * indent)


def family_table(
    finding: Finding, what: str, *, most: int | None = MAX_ROWS, title: str = ""
) -> TextTable:
    """Return a family's items as a table, cut to ``most`` rows unless more of them are marked."""
    family = finding.families[what]
    ranking, patterns = family.ranking(), family.columns.get(PATTERN)
    marks = np.where(family.differs, "*", "").astype(object)
    if patterns is not None:
        marks[patterns <= LEVEL] += "†"
    marked = min(int(family.is_marked.sum()), _MOST_MARKED)
    items = ranking if most is None else ranking[: max(most, marked)]
    columns = {labels_of(what).column: item_names(finding, what, items)}
    if "number" in family.keys:
        columns["Number"] = list(family.keys["number"][items])
    if what == "nodes":
        columns |= _node_columns(finding, family, items)
    estimates = list(_estimates(finding, what, ranking, items))
    tests = {"Adjusted p": family.pvalues, "By pattern": patterns}
    if finding.evidence.lacks_counterparts:
        tests = {}
    elif labels_of(what).is_long:
        tests["q"] = family.qvalues
    tested = [
        (head, [f"{p:.2g}" for p in pvalues[items]])
        for head, pvalues in tests.items()
        if pvalues is not None
    ]
    heads, texts = zip(*columns.items(), *estimates, *tested, ("", marks[items]), strict=True)
    caption = title + _caption(finding, what, ranking)
    if items.size < ranking.size:
        caption += f" The first {items.size} are shown."
    if tests:
        caption += floor_in_words(finding, family.pvalues[items])
    return TextTable(caption, heads, list(zip(*texts, strict=True)))


def floor_in_words(finding: Finding, pvalues: Sequence[float] | Array) -> str:
    """Return a sentence on those p-values that could not have been smaller."""
    at_floor = np.asarray(pvalues)[finding.evidence.is_at_floor(np.asarray(pvalues))]
    if not at_floor.size or finding.is_from_earlier_release or finding.evidence.lacks_counterparts:
        return ""
    return f" {at_floor[0]:.2g} is the smallest p-value that {resamples(finding)} can give."


def resamples(finding: Finding) -> str:
    """Return a phrase such as "999 permutations"."""
    noun = "replicates" if finding.run.plan.method == "bootstrap" else "permutations"
    return f"{np.size(np.asarray(finding.evidence.null)):,} {noun}"


def item_names(finding: Finding, what: str, items: Array) -> list[str]:
    """Return the names of a family's items at these positions, which are a flat array."""
    if what == "labels":
        rows = zip(*(key[items] for key in finding.families[what].keys.values()), strict=True)
        return [
            f"{name}: {a}" if b is None else f"{name}: edges of {a} with {b}" for name, a, b in rows
        ]
    keys = [list(map(as_text, key[items])) for key in finding.families[what].keys.values()]
    if what == "blocks":
        return [f"within {a}" if a == b else f"{a} to {b}" for a, b in zip(*keys, strict=True)]
    if what == "edges":
        joiner = " to " if finding.blocks.block_pairs.directed else " and "
        return list(map(joiner.join, zip(*keys, strict=True)))
    if what == "measures":
        return [with_side_names(finding, name) for name in keys[0]]
    return keys[0]


def with_side_names(finding: Finding, text: str) -> str:
    """Call the sides of bipartite graphs by their names, in a measure's name or its meaning."""
    if not finding.fits[0].bipartite or finding.is_from_earlier_release:
        return text
    for place, name in zip(("first", "second"), side_names(finding.fits), strict=True):
        text = text.replace(f"{place}_side", name).replace(f"{place} side", f"{name} side")
    return text


def signs_in_words(finding: Finding) -> str:
    """Return a sentence that says what a positive estimate means."""
    first, *others = finding.contrasts
    return f"A positive {first.label!r} means {first.signs[0]}{', and so on' if others else ''}."


def _what_is_shown(finding: Finding, what: str) -> str:
    family, run, labels = finding.families[what], finding.run, labels_of(what)
    is_weighted = finding.fits[0].weighted
    caption = finding.unit if is_weighted and labels.in_weights else labels.caption
    if run.plan.density_adjustment and what == "edges" and not is_weighted:
        caption = "Each edge, as 1 or 0 over its graph's relative density"
    elif run.plan.density_adjustment and labels.scaled:
        caption += ", at a common overall density"
    if what == "blocks" and len(run.ks) > 1:
        caption += f", at k = {finding.blocks.block_pairs.k}"
    if what == "proportions" and not run.plan.shares_blocks:
        caption += (
            ". Here blocks are matched by their pattern alone, so shares can differ elsewhere"
        )
    if what == "measures":
        for profile in family.profiles.values():
            caption += f". A distribution is tested as a whole, and shown by the {profile.number}"
    return caption


def _caption(finding: Finding, what: str, ranking: Array) -> str:
    family, run, labels = finding.families[what], finding.run, labels_of(what)
    caption = _what_is_shown(finding, what)
    if finding.evidence.lacks_counterparts:
        return f"{caption}. The means are raw, and cannot be adjusted or tested."
    if run.plan.adjust_for:
        caption += f". Means are raw, and the rest is adjusted for {in_a_row(run.plan.adjust_for)}"
    caption += (
        f". {labels.plural} that differ (*): {family.differs[ranking].sum():,} of {ranking.size:,}"
    )
    if PATTERN in family.columns:
        caption += (
            f"; by the pattern of their edges (†), {(family.columns[PATTERN] <= LEVEL).sum():,}"
        )
    if labels.is_long and family.qvalues is not None:
        caption += (
            f"; at a false discovery rate of {LEVEL:.0%}, {(family.qvalues <= LEVEL).sum():,}"
        )
    lacking = family.pvalues.size - ranking.size
    return caption + (f". Another {lacking:,} had nothing to compare." if lacking else ".")


def _node_columns(finding: Finding, family: Family, items: Array) -> dict[str, list[str]]:
    columns = {}
    if (blocks := family.keys["block"][items]).size and blocks[0] is not None:
        columns["Block"] = list(blocks)
    if (changes := family.columns.get("mean_change")) is not None:
        style = "+" + number_format(np.abs(changes[items]), finding.fits[0].weighted)
        columns["Mean change"] = [_number(change, style) for change in changes[items]]
    return columns | {
        "Edges that differ": list(map(str, family.columns["edges_that_differ"][items]))
    }


def _estimates(
    finding: Finding, what: str, ranking: Array, items: Array
) -> Iterable[tuple[str, list[str]]]:
    """Yield the columns of means, of changes and of their intervals."""
    family, is_samples = finding.families[what], finding.term.is_samples
    contrasts = family.contrasts[:_MOST_CONTRASTS]
    if not contrasts:
        return
    means = (
        family.means
        if is_samples or (what not in ("blocks", "edges") and len(family.means) == 2)
        else {}
    )
    if means:
        sizes = np.abs([np.abs(list(means.values())).sum(axis=0)])
    else:
        sizes = np.abs([contrast.estimate for contrast in contrasts])
    margins = np.abs([contrast.high - contrast.estimate for contrast in contrasts])
    if labels_of(what).own_units:
        styles = [number_format(sizes[:, i], True, finest=margins[:, i]) for i in items]
    else:
        style = number_format(
            sizes[:, ranking], finding.fits[0].weighted, finest=margins[:, ranking]
        )
        styles = [style] * items.size

    def texts(values: Array, sign: str = "+") -> list[str]:
        return [
            _number(value, sign + style) for value, style in zip(values[items], styles, strict=True)
        ]

    for level, values in means.items():
        yield level, texts(values, "")
    for contrast in contrasts:
        estimates = texts(contrast.estimate)
        ends = zip(estimates, texts(contrast.low), texts(contrast.high), strict=True)
        if finding.evidence.lacks_counterparts:
            return
        heading = "Adjusted difference" if finding.run.plan.adjust_for else "Difference"
        yield heading if is_samples else contrast.label, estimates
        yield (
            "95% interval",
            [f"{low} to {high}" if estimate and low else "" for estimate, low, high in ends],
        )


def _number(value: float, style: str) -> str:
    return "" if np.isnan(value) else format(value, style)


def number_format(sizes: Array, has_any_unit: bool, finest: Array | None = None) -> str:
    """Choose one format, with three digits of the largest size and two of the median ``finest``."""
    power = np.floor(np.log10(np.nan_to_num(sizes).max(initial=0) or 1))
    if finest is not None and (resolved := finest[finest > 10 ** (power - 6)]).size:
        power = min(power, np.floor(np.log10(np.median(resolved))) + 1)
    if not has_any_unit:
        return f".{int(np.clip(2 - power, 3, 10))}f"
    return f".{int(max(2 - power, 0))}f" if -6 < power < 7 else ".2e"
