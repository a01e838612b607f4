"""A result in words, for a reader who is no statistician."""

import html
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from ..checks.names import counted, natural_key
from ..engine.fit import BlockFit
from ..engine.inference.pvalues import LEVEL
from .finding import Finding

MAX_ROWS = 10
_ASPECTS = {
    "blocks": "how their blocks connect",
    "measures": "their measures",
    "edges": "single edges",
}


@dataclass(frozen=True)
class Listing:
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
        return "\n".join(filter(None, [_wrap(self.caption, 0), *lines])) if self.rows else ""

    def as_html(self) -> str:
        body = "".join(
            f"<tr{' class=marked' if row[-1].startswith('*') else ''}>{tagged('td', *row)}</tr>"
            for row in self.rows
        )
        head = f"<thead><tr>{tagged('th', *self.columns)}</tr></thead>"
        table = f'<div style="overflow-x:auto"><table>{head}<tbody>{body}</tbody></table></div>'
        return tagged("p", *filter(None, [self.caption])) + table


@dataclass(frozen=True)
class Summary:
    """What `print` and a notebook show."""

    verdicts: Sequence[str]
    facts: Sequence[tuple[str, str]]
    tables: Sequence[Listing]
    warnings: Sequence[str]
    notes: Sequence[str]

    @property
    def remarks(self) -> list[str]:
        return [f"Warning: {x}" for x in self.warnings] + [f"Note: {x}" for x in self.notes]

    def as_text(self) -> str:
        indent = max(10, *(len(name) + 2 for name, _ in self.facts))
        paragraphs = [
            "\n".join(self.verdicts),
            "\n".join(
                _wrap(f"{name + ':':<{indent}}{value}", indent) for name, value in self.facts
            ),
            *(table.as_text() for table in self.tables),
            "\n".join(_wrap(remark, 2) for remark in self.remarks),
        ]
        return "\n\n".join(filter(None, paragraphs))

    def as_html(self) -> str:
        verdicts = "".join(f"<p>{tagged('strong', each)}</p>" for each in self.verdicts)
        tables = "".join(table.as_html() for table in self.tables)
        return f"<div>{verdicts}{self.facts_as_html()}{tables}{tagged('p', *self.remarks)}</div>"

    def facts_as_html(self) -> str:
        rows = (f"<tr>{tagged('th', name)}{tagged('td', value)}</tr>" for name, value in self.facts)
        return f"<table class=facts>{''.join(rows)}</table>"


def tagged(tag: str, *texts: str) -> str:
    return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)


def p_is(pvalue: float) -> str:
    return f"p = {pvalue:.3g}" if pvalue > 0 else "p < 1e-300"


def verdict(finding: Finding, misfit: bool = False) -> str:
    p, name = p_is(finding.evidence.pvalue), finding.term.name
    beyond = " beyond overall density" if finding.run.plan.density_adjustment else ""
    if finding.run.plan.aspects != ("blocks",):
        return _verdict_by_aspect(finding, p, beyond)
    if finding.term.is_samples:
        claim, some = f"the samples differ in how their blocks connect{beyond}", "differ"
        overall = f"No overall difference{beyond}"
    else:
        claim, some = f"how the blocks connect depends on {name}{beyond}", "depend on it"
        overall = f"No overall effect of {name}{beyond}"
    if misfit:
        return f"No verdict: {p}, but the model behind it does not fit these graphs."
    if finding.evidence.pvalue <= LEVEL:
        return f"{claim[0].upper()}{claim[1:]} ({p})."
    if finding.differs.any():  # the overall test dilutes a change in few block pairs
        return f"{overall} ({p}), but some block pairs {some}."
    return f"No evidence that {claim} ({p})."


def _verdict_by_aspect(finding: Finding, p: str, beyond: str) -> str:
    term, tested = finding.term, finding.by_aspect
    claim = "the samples differ" if term.is_samples else f"the graphs depend on {term.name}"
    if finding.evidence.pvalue > LEVEL:
        return f"No evidence that {claim}{beyond} in {in_words(tested, 'or')} ({p})."
    found = [name for name, each in tested.items() if each.pvalue <= LEVEL]
    where = in_words(found, "and") if found else f"{in_words(tested, 'and')}, taken together"
    return f"{claim[0].upper()}{claim[1:]}{beyond} in {where} ({p})."


def in_words(aspects: Iterable[str], conjunction: str) -> str:
    *others, last = (_ASPECTS[name] for name in aspects)
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def summary_of(
    finding: Finding, df: int, samples: Sequence[str] = (), *, misfit: bool = False
) -> Summary:
    """Summarize one test. Two samples are shown under the names in ``samples``."""
    graphs = [("Graphs", describe_graphs(finding.fits))]
    if samples:
        each = (list(compress(finding.fits, x)) for x in finding.term.members.values())
        graphs = list(zip(samples, map(describe_graphs, each), strict=True))
    return Summary(
        [verdict(finding, misfit)],
        [*graphs, *block_facts(finding), *calibration_facts(finding, df)],
        [pair_listing(finding, means=samples)],
        finding.run.warnings,
        finding.run.notes,
    )


def describe_graphs(fits: Sequence[BlockFit]) -> str:
    nodes = [int(fit.sizes.sum()) for fit in fits]
    span = f"{min(nodes):,}" + (f" to {max(nodes):,}" if min(nodes) < max(nodes) else "")
    kind = ("weighted " if fits[0].weighted else "") + ("directed " if fits[0].directed else "")
    return f"{counted(len(fits), kind + 'graph')} of {span} nodes"


def block_facts(finding: Finding) -> list[tuple[str, str]]:
    run = finding.run
    ks = ", ".join(map(str, run.ks))
    facts = [
        ("Blocks", f"k = {ks}, from {' and '.join(run.origins)}; {run.plan.matching} matching")
    ]
    facts += join_facts(run.joins)
    if run.plan.matching == "joint" and run.members:
        members = run.members[finding.evidence.best]
        for name in finding.block_names:
            nodes = sorted(
                (str(x) for x, block in members.items() if block == name), key=natural_key
            )
            some = ", ".join(nodes[:5]) + (", ..." if len(nodes) > 5 else "")
            facts.append(
                (f"Block {name}", counted(len(nodes), "node") + (f": {some}" if nodes else ""))
            )
    return facts


def join_facts(joins: Mapping[str, str]) -> list[tuple[str, str]]:
    return [(what.capitalize(), f"met {how}") for what, how in joins.items()]


def resampling(finding: Finding) -> str:
    """Say what the statistic was compared with."""
    evidence, design = finding.evidence, finding.term.design
    count = 0 if evidence.null is None else evidence.null.size
    if finding.run.plan.method == "bootstrap":
        return f"bootstrap, over {count:,} replicates from the pooled model"
    what = "splits of the graphs" if design.smaller_group is not None else "orders of the graphs"
    if design.subjects is not None:
        what = "swaps within pairs" if design.is_paired else "sign flips of whole subjects"
    elif design.strata is not None:
        what += " within strata"
    how_many = f"all {count:,}" if evidence.exact else f"{count:,} random"
    return f"permutation, over {how_many} {what}"


def calibration_facts(finding: Finding, df: int) -> list[tuple[str, str]]:
    evidence, plan = finding.evidence, finding.run.plan
    how = (
        f"chi-squared, with {df} degrees of freedom"
        if plan.method == "chi2"
        else resampling(finding)
    )
    rule = f"; {plan.combine} rule" if plan.combine != "sum" else ""
    facts = [("Test", f"{how}{rule}; statistic {evidence.statistic:.4g}")]
    if len(finding.by_aspect) > 1:
        each = (f"{name} {p_is(x.pvalue)}" for name, x in finding.by_aspect.items())
        facts.append(("Aspects", f"{', '.join(each)}; each on its own"))
    if len(evidence.pvalue_by_k) > 1:
        alone = ", ".join(f"{p:.3g}" for p in evidence.pvalue_by_k)
        rule = "Fisher" if plan.method == "permutation" else "Bonferroni"
        facts.append(("Each k", f"p = {alone}, combined by {rule}'s rule"))
    return facts


def pair_listing(
    finding: Finding, *, means: Sequence[str] = (), most: int | None = MAX_ROWS, title: str = ""
) -> Listing:
    """List the pairs of blocks, strongest first. ``means`` heads the levels' columns."""
    pairs, contrasts = finding.pairs(), finding.contrasts
    shown = list(finding.means.values())[: len(means)]
    sizes = [np.abs(shown).sum(axis=0)] if shown else [each.estimate for each in contrasts]
    fixed = _format([abs(each[pair]) for each in sizes for pair in pairs], finding)
    rows = []
    for pair in pairs[:most]:
        row = [
            finding.pair_name(*pair),
            *("" if np.isnan(x[pair]) else format(x[pair], fixed) for x in shown),
        ]
        for each in contrasts:
            estimate, low, high = (
                format(x[pair], f"+{fixed}") for x in (each.estimate, each.low, each.high)
            )
            row += ["", ""] if np.isnan(each.estimate[pair]) else [estimate, f"{low} to {high}"]
        rows.append(
            [*row, f"{finding.block_pvalues[pair]:.2g}", ("*" if finding.differs[pair] else "")]
        )
    caption = title + (
        finding.unit if finding.fits[0].weighted else "Share of node pairs that are linked"
    )
    caption += ", at a common overall density" if finding.run.plan.density_adjustment else ""
    caption += f", at k = {finding.blocks.block_pairs.k}" if len(finding.run.ks) > 1 else ""
    caption += (
        f". Block pairs that differ (*): {sum(finding.differs[x] for x in pairs)} of {len(pairs)}."
    )
    lacking = finding.blocks.table.values.shape[1] - len(pairs)
    caption += f" Another {lacking} had nothing to compare." if lacking > 0 else ""
    caption += f" The first {len(rows)} are shown." if len(pairs) > len(rows) else ""
    heads = ["Difference"] if len(means) == 2 else [each.label for each in contrasts]
    estimates = [x for head in heads for x in (head, "95% interval")]
    return Listing(caption, ["Blocks", *means, *estimates, "Adjusted p", ""], rows)


def signs_in_words(finding: Finding) -> str:
    first, *others = finding.contrasts
    return f"A positive {first.label!r} means {first.signs[0]}{', and so on' if others else ''}."


def _format(sizes: Iterable[float], finding: Finding) -> str:
    """Choose one format for a table, which shows three digits of its largest number."""
    power = np.floor(np.log10(max((x for x in sizes if x > 0), default=1)))
    if not finding.fits[0].weighted:
        return f".{int(np.clip(2 - power, 3, 10))}f"
    return f".{int(max(2 - power, 0))}f" if -6 < power < 7 else ".2e"


def _wrap(text: str, indent: int) -> str:
    return textwrap.fill(text, 88, subsequent_indent=" " * indent)
