"""A result in words, for a reader who is no statistician."""

import html
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..engine.cells import Cells
from ..engine.fit import BlockFit
from ..engine.inference.resampling import smallest_pvalue

if TYPE_CHECKING:
    from .two_sample import TwoSampleResult

LEVEL = 0.05
_MAX_ROWS = 10
_COLUMNS = ("Blocks", "Sample 1", "Sample 2", "Difference", "95% interval", "Adjusted p", "")


def as_text(result: "TwoSampleResult") -> str:
    caption, rows = _table(result)
    widths = [max(map(len, column)) for column in zip(_COLUMNS, *rows, strict=True)]
    lines = [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in (_COLUMNS, *rows)
    ]
    paragraphs = [
        verdict(result),
        "\n".join(_wrap(f"{name + ':':<10}{value}", 10) for name, value in _facts(result)),
        "\n".join([_wrap(caption, 0), *lines]) if rows else "",
        "\n".join(_wrap(note, 2) for note in _notes(result)),
    ]
    return "\n\n".join(filter(None, paragraphs))


def as_html(result: "TwoSampleResult") -> str:
    def tagged(tag: str, *texts: str) -> str:
        return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

    caption, rows = _table(result)
    facts = "".join(f"<tr>{tagged('th', k)}{tagged('td', v)}</tr>" for k, v in _facts(result))
    body = "".join(f"<tr>{tagged('td', *row)}</tr>" for row in rows)
    return (
        f"<div><p>{tagged('strong', verdict(result))}</p><table>{facts}</table>"
        f"{tagged('p', caption)}<table><thead><tr>{tagged('th', *_COLUMNS)}</tr></thead>"
        f"<tbody>{body}</tbody></table>{tagged('p', *_notes(result))}</div>"
    )


def verdict(result: "TwoSampleResult") -> str:
    p = f"p = {result.pvalue:.3g}" if result.pvalue > 0 else "p < 1e-300"
    if result.model_misfit:
        return f"No verdict: {p}, but the model behind it does not fit these graphs."
    beyond = " beyond overall density" * result.density_adjustment
    if result.pvalue <= LEVEL:
        return f"The samples differ in how their blocks connect{beyond} ({p})."
    if (result.block_pvalues <= LEVEL).any():  # the overall test dilutes a change in few cells
        return f"No overall difference{beyond} ({p}), but some block pairs differ."
    return f"No evidence that the samples differ in how their blocks connect{beyond} ({p})."


def misfit(contradictions: Sequence[str], graphs: int) -> str | None:
    if not contradictions:
        return None
    cure = "Use the default matching and method, which allow graphs to vary."
    if graphs == 2:
        cure = (
            "Do not report it. Collect more graphs: with three a sample the test allows graphs to "
            "vary, and with five it needs no model."
        )
    return (
        "This p-value assumes that edges are independent given the blocks, but "
        f"{', and '.join(contradictions)}. It may be far off. {cure}"
    )


def _wrap(text: str, indent: int) -> str:
    return textwrap.fill(text, 88, subsequent_indent=" " * indent)


def _node_counts(fits: Sequence[BlockFit]) -> list[int]:
    return [int(fit.sizes.sum()) for fit in fits]


def _describe_sample(fits: Sequence[BlockFit]) -> str:
    nodes = _node_counts(fits)
    span = f"{min(nodes):,}" + f" to {max(nodes):,}" * (min(nodes) < max(nodes))
    return f"{len(fits):,} graph{'s' * (len(fits) > 1)} of {span} nodes"


def _facts(result: "TwoSampleResult") -> list[tuple[str, str]]:
    count = 0 if result.null_distribution is None else result.null_distribution.size
    method = {
        "permutation": f"permutation, over {'all ' * result.exact}{count:,} "
        f"{'random ' * (not result.exact)}splits of the graphs",
        "bootstrap": f"bootstrap, over {count:,} replicates from the pooled model",
        "chi2": f"chi-squared, with {result.df} degrees of freedom",
    }[result.method]
    origins = sorted({fit.origin or "ready fits" for fit in result.fits1 + result.fits2})
    ks = ", ".join(map(str, result.pvalue_by_k))
    facts = [
        ("Sample 1", _describe_sample(result.fits1)),
        ("Sample 2", _describe_sample(result.fits2)),
        ("Blocks", f"k = {ks}, from {' and '.join(origins)}; {result.matching} matching"),
        ("Test", f"{method}; statistic {result.statistic:.4g}"),
    ]
    if len(result.pvalue_by_k) > 1:
        alone = ", ".join(f"{p:.3g}" for p in result.pvalue_by_k.values())
        rule = "Fisher" if result.method == "permutation" else "Bonferroni"
        facts.append(("Each k", f"p = {alone}, combined by {rule}'s rule"))
    return facts


def _table(result: "TwoSampleResult") -> tuple[str, list[tuple[str, ...]]]:
    difference, p, names = result.difference, result.block_pvalues, result.block_names
    low, high = result.difference_interval
    pairs = [
        pair for pair in zip(*Cells(len(p)).ends, strict=True) if not np.isnan(difference[pair])
    ]
    pairs.sort(key=lambda pair: (p[pair], -abs(difference[pair])))
    largest = max((result.connectivity1[c] + result.connectivity2[c] for c in pairs), default=0)
    digits = int(np.clip(2 - np.floor(np.log10(largest or 1)), 3, 10))
    rows: list[tuple[str, ...]] = [
        (
            f"within {names[a]}" if a == b else f"{names[a]} to {names[b]}",
            f"{result.connectivity1[a, b]:.{digits}f}",
            f"{result.connectivity2[a, b]:.{digits}f}",
            f"{difference[a, b]:+.{digits}f}",
            f"{low[a, b]:+.{digits}f} to {high[a, b]:+.{digits}f}",
            f"{p[a, b]:.2g}",
            "*" * bool(p[a, b] <= LEVEL),
        )
        for a, b in pairs[:_MAX_ROWS]
    ]
    differing = sum(p[pair] <= LEVEL for pair in pairs)
    caption = "Share of node pairs that are linked"
    caption += ", at a common overall density" * result.density_adjustment
    caption += f", at k = {result.best_k}" * (len(result.pvalue_by_k) > 1)
    caption += f". Block pairs that differ (*): {differing} of {len(pairs)}."
    return caption + f" The first {_MAX_ROWS} are shown." * (len(pairs) > _MAX_ROWS), rows


def _notes(result: "TwoSampleResult") -> list[str]:
    n1, n2 = len(result.fits1), len(result.fits2)
    small, large = sorted(np.median(_node_counts(fits)) for fits in (result.fits1, result.fits2))
    confounded = large > 1.5 * small and result.pvalue <= LEVEL
    trusts_model = result.method == "chi2" or n1 + n2 == 2
    unchecked = any(fit.dispersion is None for fit in result.fits1 + result.fits2)
    floor = smallest_pvalue(n1, n2) if result.exact else 0
    notes = {
        "One graph against one compares these two graphs, and says nothing of the groups that "
        "they came from.": n1 + n2 == 2,
        "Three graphs can hardly tell a difference between samples from the spread within them, "
        "so a large one can be missed. Collect more graphs.": n1 + n2 == 3
        and result.method == "bootstrap"
        and result.pvalue > LEVEL,
        "The p-value assumes independent edges, which fits built from bare counts cannot "
        "confirm.": trusts_model and unchecked,
        "This p-value is too small if two blocks connect alike, as in a planted partition. The "
        "default matching allows for that.": result.method == "chi2"
        and result.matching != "shared"
        and n1 + n2 > 2,
        f"With so few graphs, permutation can hardly go below p = {floor:.2g}. The bootstrap "
        "can.": floor > LEVEL,
        "No pair of blocks could be compared: each is empty, full, or missing from a sample.": (
            result.df == 0
        ),
        "One sample's graphs are much larger, and larger networks tend to be sparser. Density "
        "adjustment asks whether the samples differ beyond that.": confounded
        and not result.density_adjustment,
        "Faint blocks are mislabelled more in small graphs, so a gap in size alone can make "
        "samples differ. To check, cut the large graphs down to random sets of nodes.": confounded
        and result.best_k > 1
        and not result.fits1[0].block_names,
        f"Self-loops dropped: {result.self_loops:,}. Repeated edges counted once: "
        f"{result.parallel_edges:,}.": result.self_loops + result.parallel_edges > 0,
    }
    warning = [f"Warning: {result.model_misfit}"] if result.model_misfit else []
    return warning + [f"Note: {note}" for note, applies in notes.items() if applies]
