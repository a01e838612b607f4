"""A family's items as a table of text, strongest first."""

import html
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..._typing import Array
from ...checks.names import as_text
from ...engine.inference.pvalues import LEVEL
from ..family import PATTERN, Family
from ..finding import Finding

MAX_ROWS = 10
_MOST_CONTRASTS = 6
_MARKS = "*", "†"
_HEADS = {"blocks": "Blocks", "measures": "Measure", "nodes": "Node", "edges": "Edge"}
ITEMS = {"blocks": "Block pairs", "measures": "Measures", "nodes": "Nodes", "edges": "Edges"}


@dataclass(frozen=True)
class TextTable:
    """A table of text."""

    caption: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]

    def as_text(self) -> str:
        widths = [max(map(len, column)) for column in zip(self.columns, *self.rows, strict=True)]
        lines = [
            "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
            for row in (self.columns, *self.rows)
        ]
        return "\n".join(filter(None, [wrapped(self.caption, 0), *lines])) if self.rows else ""

    def as_html(self) -> str:
        body = "".join(
            f"<tr{' class=marked' if row[-1].startswith(_MARKS) else ''}>{tagged('td', *row)}</tr>"
            for row in self.rows
        )
        head = f"<thead><tr>{tagged('th', *self.columns)}</tr></thead>"
        table = f'<div style="overflow-x:auto"><table>{head}<tbody>{body}</tbody></table></div>'
        return tagged("p", *filter(None, [self.caption])) + table


def tagged(tag: str, *texts: str) -> str:
    return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)


def wrapped(text: str, indent: int) -> str:
    return textwrap.fill(text, 88, subsequent_indent=" " * indent)


def family_table(
    finding: Finding, what: str, *, most: int | None = MAX_ROWS, title: str = ""
) -> TextTable:
    family = finding.families[what]
    ranking, patterns = family.ranking(), family.columns.get(PATTERN)
    marks = np.where(family.differs, "*", "").astype(object)
    if patterns is not None:
        ranking = ranking[np.argsort(np.fmin(family.pvalues, patterns)[ranking], kind="stable")]
        marks[patterns <= LEVEL] += "†"
    items = ranking[:most]
    columns = {_HEADS[what]: item_names(finding, what, items)}
    if what == "nodes":
        columns |= _node_columns(finding, family, items)
    estimates = list(_estimates(finding, what, ranking, items))
    tests = {"Adjusted p": family.pvalues, "By pattern": patterns}
    tests["q"] = family.qvalues if what in ("nodes", "edges") else None
    tested = [(head, [f"{p:.2g}" for p in x[items]]) for head, x in tests.items() if x is not None]
    heads, texts = zip(*columns.items(), *estimates, *tested, ("", marks[items]), strict=True)
    caption = title + _caption(finding, what, ranking)
    if items.size < ranking.size:
        caption += f" The first {items.size} are shown."
    return TextTable(caption, heads, list(zip(*texts, strict=True)))


def item_names(finding: Finding, what: str, items: Array) -> list[str]:
    keys = [list(map(as_text, each[items])) for each in finding.families[what].keys.values()]
    if what == "blocks":
        return [f"within {a}" if a == b else f"{a} to {b}" for a, b in zip(*keys, strict=True)]
    if what == "edges":
        joiner = " to " if finding.blocks.block_pairs.directed else " and "
        return list(map(joiner.join, zip(*keys, strict=True)))
    return keys[0]


def signs_in_words(finding: Finding) -> str:
    first, *others = finding.contrasts
    return f"A positive {first.label!r} means {first.signs[0]}{', and so on' if others else ''}."


def _caption(finding: Finding, what: str, ranking: Array) -> str:
    family, run = finding.families[what], finding.run
    is_weighted = finding.fits[0].weighted
    caption = {
        "blocks": finding.unit if is_weighted else "Share of node pairs that are linked",
        "measures": "Measures of whole graphs, each in its own unit",
        "nodes": "Each node, by all of its edges",
        "edges": finding.unit if is_weighted else "Share of graphs that have each edge",
    }[what]
    if run.plan.density_adjustment and what == "edges" and not is_weighted:
        caption = "Each edge, as 1 or 0 over its graph's relative density"
    elif run.plan.density_adjustment and what != "measures":
        caption += ", at a common overall density"
    if what == "blocks" and len(run.ks) > 1:
        caption += f", at k = {finding.blocks.block_pairs.k}"
    caption += (
        f". {ITEMS[what]} that differ (*): {family.differs[ranking].sum():,} of {ranking.size:,}"
    )
    if PATTERN in family.columns:
        caption += (
            f"; by the pattern of their edges (†), {(family.columns[PATTERN] <= LEVEL).sum():,}"
        )
    if what in ("nodes", "edges") and family.qvalues is not None:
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
        style = "+" + _format(np.abs(changes[items]), finding.fits[0].weighted)
        columns["Mean change"] = [_number(x, style) for x in changes[items]]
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
    means = family.means if is_samples or (what == "measures" and len(family.means) == 2) else {}
    sizes = np.abs(
        [x.estimate for x in contrasts] if not means else [np.abs(list(means.values())).sum(axis=0)]
    )
    margins = np.abs([x.high - x.estimate for x in contrasts])
    if what == "measures":  # each has a unit of its own
        styles = [_format(sizes[:, i], True, finest=margins[:, i]) for i in items]
    else:
        style = _format(sizes[:, ranking], finding.fits[0].weighted, finest=margins[:, ranking])
        styles = [style] * items.size

    def texts(values: Array, sign: str = "+") -> list[str]:
        return [_number(x, sign + style) for x, style in zip(values[items], styles, strict=True)]

    for level, values in means.items():
        yield level, texts(values, "")
    for each in contrasts:
        estimates = texts(each.estimate)
        ends = zip(estimates, texts(each.low), texts(each.high), strict=True)
        yield "Difference" if is_samples else each.label, estimates
        yield "95% interval", [f"{low} to {high}" if x and low else "" for x, low, high in ends]


def _number(value: float, style: str) -> str:
    return "" if np.isnan(value) else format(value, style)


def _format(sizes: Array, has_any_unit: bool, finest: Array | None = None) -> str:
    """Choose one format, with three digits of the largest size and two of the median ``finest``."""
    power = np.floor(np.log10(np.nan_to_num(sizes).max(initial=0) or 1))
    if finest is not None and (resolved := finest[finest > 10 ** (power - 6)]).size:
        power = min(power, np.floor(np.log10(np.median(resolved))) + 1)
    if not has_any_unit:
        return f".{int(np.clip(2 - power, 3, 10))}f"
    return f".{int(max(2 - power, 0))}f" if -6 < power < 7 else ".2e"
