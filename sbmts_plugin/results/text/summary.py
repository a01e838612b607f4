"""A result in words, for a reader who is no statistician."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from ...analysis.aspects import ASPECTS, FAMILIES
from ...analysis.aspects.blocks import side_names
from ...checks.names import counted, in_a_row
from ...engine.fit import BlockFit, side_sizes
from ...engine.inference.pvalues import LEVEL
from ..finding import Finding
from .blocks import has_legend, member_facts, shares_table
from .markup import render
from .tables import MAX_ROWS, TextTable, family_table, resamples, wrapped


@dataclass(frozen=True)
class Summary:
    """What `print` and a notebook show."""

    verdicts: Sequence[str]
    facts: Sequence[tuple[str, str]]
    tables: Sequence[TextTable]
    warnings: Sequence[str]
    notes: Sequence[str]

    @property
    def messages(self) -> list[str]:
        return [f"Warning: {x}" for x in self.warnings] + [f"Note: {x}" for x in self.notes]

    def as_text(self) -> str:
        indent = max(10, *(len(name) + 2 for name, _ in self.facts))
        paragraphs = [
            "\n".join(self.verdicts),
            "\n".join(
                wrapped(f"{name + ':':<{indent}}{value}", indent) for name, value in self.facts
            ),
            *(table.as_text() for table in self.tables),
            "\n".join(wrapped(message, 2) for message in self.messages),
        ]
        return "\n\n".join(filter(None, paragraphs))

    def as_html(self) -> str:
        return render("summary.html", summary=self)


def p_is(pvalue: float) -> str:
    return f"p = {pvalue:.3g}" if pvalue > 0 else "p < 1e-300"


def verdict(finding: Finding, misfit: bool = False) -> str:
    p, name = p_is(finding.evidence.pvalue), finding.term.name
    if _is_at_floor(finding, finding.evidence.pvalue):
        p += f", the smallest that {resamples(finding)} can give"
    beyond = " beyond overall density" if finding.run.plan.density_adjustment else ""
    if finding.run.plan.aspects != ("blocks",):
        return _verdict_by_aspect(finding, p, beyond)
    if finding.term.is_samples:
        claim, some = f"the samples differ in how their blocks connect{beyond}", "differ"
    else:
        claim, some = f"how the blocks connect depends on {name}{beyond}", "depend on it"
    if misfit:
        return f"No verdict: {p}, but the model behind it does not fit these graphs."
    if finding.evidence.pvalue <= LEVEL:
        return f"{claim[0].upper()}{claim[1:]} ({p})."
    if finding.differs.any():  # the overall test dilutes a change in few block pairs
        return f"No evidence overall that {claim} ({p}), but some block pairs {some}."
    return f"No evidence that {claim} ({p})."


def _is_at_floor(finding: Finding, pvalue: float) -> bool:
    return bool(finding.evidence.is_at_floor(pvalue)) and not finding.is_from_earlier_release


def _verdict_by_aspect(finding: Finding, p: str, beyond: str) -> str:
    term, tested = finding.term, finding.by_aspect

    def claim(aspects: str) -> str:
        if term.is_samples:
            return f"the samples differ in {aspects} ({p})"
        return f"{term.name} is associated with {aspects} ({p})"

    if finding.evidence.pvalue > LEVEL:
        text = claim(_in_words(tested, "or", beyond))
        marked = [x for x in finding.shown if finding.families[x].is_marked.any()]
        if items := " and ".join(FAMILIES[x].plural.lower() for x in marked):
            return f"No evidence overall that {text}, but some {items} are marked."
        return f"No evidence that {text}."
    found = [name for name, each in tested.items() if each.pvalue <= LEVEL]
    text = claim(_in_words(found or tested, "and", beyond) + ("" if found else ", taken together"))
    return f"T{text[1:]}." if term.is_samples else f"The term {text}."


def _in_words(aspects: Iterable[str], conjunction: str, beyond: str) -> str:
    chosen = [ASPECTS[name] for name in aspects]
    nouns = [x.noun + beyond * all(y.scaled for y in x.families.values()) for x in chosen]
    return in_a_row(nouns, conjunction)


def summary_of(finding: Finding, df: int, *, misfit: bool = False) -> Summary:
    graphs = [("Graphs", describe_graphs(finding.fits))]
    if finding.term.is_samples:
        each = (list(compress(finding.fits, x)) for x in finding.term.members.values())
        graphs = list(zip(finding.term.levels, map(describe_graphs, each), strict=True))
    tables = [shares_table(finding)] if has_legend(finding) else []
    tables += [
        family_table(finding, x, most=5 if FAMILIES[x].is_long else MAX_ROWS)
        for x in finding.differing_first
    ]
    return Summary(
        [verdict(finding, misfit)],
        [*graphs, *block_facts(finding), *member_facts(finding), *calibration_facts(finding, df)],
        tables,
        finding.warnings,
        finding.run.texts(warnings=False, term=finding.term.name),
    )


def describe_graphs(fits: Sequence[BlockFit]) -> str:
    sizes = np.array(list(map(side_sizes, fits))).T
    spans = [" to ".join(f"{x:,}" for x in np.unique([min(each), max(each)])) for each in sizes]
    kind = "".join(f"{x} " for x in ("weighted", "directed", "bipartite") if getattr(fits[0], x))
    if fits[0].bipartite:
        spans = [f"{span} {side}" for span, side in zip(spans, side_names(fits), strict=True)]
    return f"{counted(len(fits), kind + 'graph')} of {' and '.join(spans)} nodes"


def block_facts(finding: Finding) -> list[tuple[str, str]]:
    run = finding.run
    ks = ", ".join(map(str, run.ks)) + " on each side" * finding.fits[0].bipartite
    facts = [
        ("Blocks", f"k = {ks}, from {' and '.join(run.origins)}; {run.plan.matching} matching")
    ]
    if "blocks" not in finding.shown:
        return join_facts(run.joins)
    return facts + join_facts(run.joins)


def join_facts(joins: Mapping[str, str]) -> list[tuple[str, str]]:
    return [(what.capitalize(), f"matched {how}") for what, how in joins.items()]


def resampling(finding: Finding) -> str:
    """Say what the statistic was compared with."""
    evidence, design = finding.evidence, finding.term.design
    count = 0 if evidence.null is None else evidence.null.size
    if finding.run.plan.method == "bootstrap":
        return f"bootstrap, over {count:,} replicates from the pooled model"
    if finding.run.plan.method == "jackknife":
        return f"jackknife, over {finding.run.subgraphs:,} random subgraphs of each graph"
    what = "splits of the graphs" if design.smaller_group is not None else "orders of the graphs"
    if evidence.by_subject:
        what = "orders of the subjects' mean graphs"
    elif design.subjects is not None:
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
    rule = f"; {plan.combine} rule" if plan.combine != "sum" and "blocks" in plan.aspects else ""
    statistic = f"; statistic {evidence.statistic:.4g}" if finding.has_statistic else ""
    facts = [("Test", f"{how}{rule}{statistic}")]
    if len(finding.by_aspect) > 1:
        each = (
            f"{name} {p_is(x.pvalue)}" + " (the floor)" * _is_at_floor(finding, x.pvalue)
            for name, x in finding.by_aspect.items()
        )
        facts.append(("Aspects", f"{', '.join(each)}; each on its own"))
    if len(evidence.pvalue_by_k) > 1:
        alone = ", ".join(f"{p:.3g}" for p in evidence.pvalue_by_k)
        rule = "Fisher" if plan.method == "permutation" else "Bonferroni"
        facts.append(("Each k", f"p = {alone}, combined by {rule}'s rule"))
    return facts
