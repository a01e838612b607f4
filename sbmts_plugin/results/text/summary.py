"""A result in words, for a reader who is no statistician."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..._typing import Array
from ...aspects.blocks import BLOCK_COUNTS, side_names
from ...aspects.registry import aspect_named, labels_of
from ...aspects.structure import NEIGHBOURS
from ...engine.growth import counts_of
from ...engine.inference.pvalues import LEVEL
from ...names.text import counted, in_a_row
from ..finding import Finding
from .blocks import has_legend, member_facts, shares_table
from .detectors import agreement, detector_table, has_detector_grid
from .markup import render
from .size import percent, size_in_words
from .tables import MAX_ROWS, TextTable, family_table, resamples, wrapped

_PARTS_NAMED = 3
_CAVEATS = {
    "unseen_block_counts": "the groups' graphs show different numbers of blocks",
    "block_counts": "the two graphs show different numbers of blocks",
    "little_compared": "most pairs of blocks could not be compared",
    "nothing_compared": "no pair of blocks could be compared",
}


@dataclass(frozen=True)
class Summary:
    """What `print` and a notebook show."""

    verdicts: Sequence[str]
    facts: Sequence[tuple[str, str]]
    tables: Sequence[TextTable]
    warnings: Sequence[str]
    notes: Sequence[str]  # those that are printed
    answers: Sequence[str] = ()  # under the verdicts: how large, and whether detectors agree
    other_notes: Sequence[str] = ()

    @property
    def messages(self) -> list[str]:
        """The warnings and then the notes, each with its label."""
        messages = [f"Warning: {text}" for text in self.warnings]
        messages += [f"Note: {text}" for text in self.notes]
        if self.other_notes:
            more = counted(len(self.other_notes), "lesser note")
            messages.append(f"For {more}, see result.notes or the report (--report).")
        return messages

    def as_text(self) -> str:
        """Return the summary as plain text."""
        indent = max(10, *(len(name) + 2 for name, _ in self.facts))
        paragraphs = [
            "\n".join([*self.verdicts, *(wrapped(answer, 0) for answer in self.answers)]),
            "\n".join(
                wrapped(f"{name + ':':<{indent}}{value}", indent) for name, value in self.facts
            ),
            *(table.as_text() for table in self.tables),
            "\n".join(wrapped(message, 2) for message in self.messages),
        ]
        return "\n\n".join(filter(None, paragraphs))

    def as_html(self) -> str:
        """Return the summary as HTML, for a notebook."""
        return render("summary.html", summary=self)


def p_is(pvalue: float) -> str:
    """Return a p-value as text, such as "p = 0.012"."""
    return f"p = {pvalue:.3g}" if pvalue > 0 else "p < 1e-300"


def verdict(finding: Finding, misfit: bool = False) -> str:
    """Return the sentence that says what the test found."""
    p = p_is(finding.evidence.pvalue)
    if _is_at_floor(finding, finding.evidence.pvalue):
        p += f", the smallest that {resamples(finding)} can give"
    beyond = " beyond overall density" if finding.run.plan.density_adjustment else ""
    if finding.evidence.lacks_counterparts:
        return _no_verdict(finding)
    if finding.run.plan.aspects != ("blocks",):
        return _with_caveats(finding, _verdict_by_aspect(finding, p, beyond))
    return _with_caveats(finding, _verdict_of_blocks(finding, p, beyond, misfit))


def among_like(traits: Sequence[str]) -> str:
    """Return a phrase such as "among graphs of like size"."""
    return f"among graphs of like {in_a_row(traits)}"


def _no_verdict(finding: Finding) -> str:
    traits, term = in_a_row(finding.run.plan.adjust_for), finding.term
    if "levels_apart" in _codes(finding):
        return (
            f"No verdict: some levels of {term.name} have no counterparts of like {traits}, so "
            f"their differences cannot be told from those of {traits}."
        )
    other = "in the other group" if term.is_samples else f"that differ in {term.name}"
    return (
        f"No verdict: too few graphs have counterparts of like {traits} {other}, so a difference "
        f"cannot be told from one of {traits}."
    )


def _codes(finding: Finding) -> set[str]:
    """Return the codes of the warnings and notes on this term."""
    return {
        diagnostic.code
        for diagnostic in finding.run.diagnostics
        if diagnostic.term == finding.term.name
    }


def _with_caveats(finding: Finding, verdict: str) -> str:
    """A lack of evidence must not stand alone where the test could not see a difference."""
    if traits := finding.run.plan.adjust_for:
        verdict = verdict.replace(" (p ", f", {among_like(traits)} (p ", 1)
    codes = _codes(finding)
    caveats = [words for code, words in _CAVEATS.items() if code in codes]
    if not caveats or finding.evidence.pvalue <= LEVEL:
        return verdict
    return f"{verdict} But {in_a_row(caveats)}."


def _other_than_connectivity(finding: Finding) -> str | None:
    """Name what the test of blocks has compared or found, if that is not how they connect."""
    evidence = finding.by_aspect.get("blocks")
    if evidence is None or finding.is_from_earlier_release:
        return None
    counts = evidence.local.get(BLOCK_COUNTS)
    if counts is not None and max(counts.adjusted[0], evidence.pvalue) <= LEVEL:
        also = finding.differs.any()
        return "number of blocks" + (", as well as how those connect" if also else "")
    ks, by_k = finding.run.ks, evidence.pvalue_by_k
    is_decisive = evidence.pvalue <= LEVEL < max(by_k) and by_k[0] == min(by_k)
    if ks[0] == 1 and (len(ks) == 1 or is_decisive):
        what = "overall mean weight" if finding.fits[0].weighted else "overall density"
        return f"{what}, which is all that k = 1 compares"
    return None


def _verdict_of_blocks(finding: Finding, p: str, beyond: str, misfit: bool) -> str:
    name, other = finding.term.name, _other_than_connectivity(finding)
    if finding.term.is_samples:
        what = f"their {other}" if other else f"how their blocks connect{beyond}"
        claim, some = f"the samples differ in {what}", "differ"
    elif other:
        what, comma, rest = other.partition(", ")
        claim, some = f"the graphs' {what} depends on {name}{comma}{rest}", "depend on it"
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
        text = claim(_in_words(finding, tested, "or", beyond))
        marked = [what for what in finding.shown if finding.families[what].is_marked.any()]
        if items := " and ".join(labels_of(what).plural.lower() for what in marked):
            return f"No evidence overall that {text}, but some {items} are marked."
        return f"No evidence that {text}."
    found = [name for name, evidence in tested.items() if evidence.pvalue <= LEVEL]
    text = claim(
        _in_words(finding, found or tested, "and", beyond) + ("" if found else ", taken together")
    )
    sentence = f"T{text[1:]}." if term.is_samples else f"The term {text}."
    return sentence + _strongest_parts(finding)


def _strongest_parts(finding: Finding) -> str:
    if (family := finding.families.get("structure")) is None:
        return ""
    if family.differs.any():
        items = family.ranking()[: min(family.differs.sum(), _PARTS_NAMED)]
        nouns = [family.profiles[item].noun for item in items.tolist()]
        return f" The structure differs most in {in_a_row(nouns)}."
    own = finding.by_aspect["structure"]
    if max(own.pvalue, own.pvalue_by_part.get(NEIGHBOURS, 1)) > LEVEL:
        return ""
    alike = "one group" if finding.term.is_samples else f"like {finding.term.name}"
    return f" No one part stands out, but graphs of {alike} resemble each other."


def _in_words(finding: Finding, aspects: Iterable[str], conjunction: str, beyond: str) -> str:
    nouns = []
    for name in aspects:
        aspect = aspect_named(name)
        is_scaled = all(labels.scaled for labels in aspect.families.values())
        if name == "blocks" and (other := _other_than_connectivity(finding)):
            nouns.append(other.partition(",")[0] + (" (k = 1)" if "k = 1" in other else ""))
        else:
            # Brackets keep the next aspect from reading as one more thing that is set aside.
            nouns.append(
                f"{aspect.noun} ({beyond.strip()})" if beyond and is_scaled else aspect.noun
            )
    return in_a_row(nouns, conjunction)


def summary_of(finding: Finding, df: int, *, misfit: bool = False) -> Summary:
    """Return what the result of one test prints."""
    graphs = [("Graphs", describe_graphs(finding))]
    if finding.term.is_samples:
        groups = finding.term.members
        graphs = [(name, describe_graphs(finding, members)) for name, members in groups.items()]
    tables = [shares_table(finding)] if has_legend(finding) else []
    tables += [
        family_table(finding, what, most=5 if labels_of(what).is_long else MAX_ROWS)
        for what in finding.differing_first
    ]
    if has_detector_grid(finding):
        tables.insert(0, detector_table(finding))
    notes = finding.run.texts(warnings=False, term=finding.term.name)
    main = finding.run.main_notes(finding.term.name)
    answers = [] if misfit else [size_in_words(finding), agreement(finding)]
    return Summary(
        [verdict(finding, misfit)],
        [*graphs, *block_facts(finding), *member_facts(finding), *calibration_facts(finding, df)],
        tables,
        finding.warnings,
        main,
        list(filter(None, answers)),
        [note for note in notes if note not in main],
    )


def describe_graphs(finding: Finding, members: Array | slice = slice(None)) -> str:
    """Return a phrase such as "12 weighted graphs of 40 to 60 nodes"."""
    fits, uncut = finding.fits, finding.run.uncut_counts

    def nodes(counts: Array) -> str:
        spans = []
        for side in counts[members, :-1].T:
            spans.append(" to ".join(f"{size:,}" for size in np.unique([side.min(), side.max()])))
        if fits[0].bipartite:
            spans = [f"{span} {side}" for span, side in zip(spans, side_names(fits), strict=True)]
        return f"{' and '.join(spans)} nodes"

    tested = counts_of(fits)
    words = [word for word in ("weighted", "directed", "bipartite") if getattr(fits[0], word)]
    graphs = counted(len(tested[members]), " ".join([*words, "graph"]))
    if uncut is None or np.array_equal(uncut[members, :-1], tested[members, :-1]):
        return f"{graphs} of {nodes(tested)}"
    return f"{graphs} of {nodes(uncut)}, cut down to {nodes(tested)}"


def block_facts(finding: Finding) -> list[tuple[str, str]]:
    """Return the headings and texts that say how blocks were found and names were matched."""
    run = finding.run
    ks = ", ".join(map(str, run.ks))
    if finding.fits[0].bipartite:
        ks += " on each side"
    origins = in_a_row([*run.origins, *run.other_origins.values()])
    facts = [("Blocks", f"k = {ks}, from {origins}; {run.plan.matching} matching")]
    if "blocks" not in finding.shown:
        return join_facts(run.joins)
    return facts + join_facts(run.joins)


def join_facts(joins: Mapping[str, str]) -> list[tuple[str, str]]:
    """Return a heading and a text for each kind of name that was matched."""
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
    if design.likeness is not None:
        what = (
            "swaps within pairs"
            if design.subjects is not None and not evidence.by_subject
            else what
        )
        what += f", conditional on {in_a_row(finding.run.plan.adjust_for)}"
    how_many = f"all {count:,}" if evidence.exact else f"{count:,} random"
    return f"permutation, over {how_many} {what}"


def overlap_facts(finding: Finding, heading: str = "Overlap") -> list[tuple[str, str]]:
    """Return the heading and text that say how many graphs an adjusted test rests on."""
    evidence, traits = finding.evidence, finding.run.plan.adjust_for
    if not traits:
        return []
    if "levels_apart" in _codes(finding):
        return [(heading, f"some levels have no counterparts of like {in_a_row(traits)}")]
    subjects = finding.term.design.subjects
    count, noun = len(finding.fits), "graph"
    if evidence.by_subject and subjects is not None:
        count, noun = int(subjects.max()) + 1, "subject"
    effective = count if evidence.counterparts is None else evidence.counterparts
    text = f"in effect {effective:,.0f} of {counted(count, noun)} have counterparts of like "
    return [(heading, text + in_a_row(traits))]


def calibration_facts(finding: Finding, df: int) -> list[tuple[str, str]]:
    """Return the headings and texts that say how the p-value was reached."""
    evidence, plan = finding.evidence, finding.run.plan
    how = (
        f"chi-squared, with {df} degrees of freedom"
        if plan.method == "chi2"
        else resampling(finding)
    )
    rule = f"; {plan.combine} rule" if plan.combine != "sum" and "blocks" in plan.aspects else ""
    statistic = f"; statistic {evidence.statistic:.4g}" if finding.has_statistic else ""
    facts = [("Test", f"{how}{rule}{statistic}")]
    facts += overlap_facts(finding)
    if len(finding.by_aspect) > 1 and not evidence.lacks_counterparts:
        aspects = []
        for name, own in finding.by_aspect.items():
            share = None if finding.effect is None else finding.effect.by_aspect.get(name)
            explained = "" if share is None else f" (explains {percent(share)})"
            aspects.append(f"{name} {p_is(own.pvalue)}{explained}")
        facts.append(("Aspects", f"{', '.join(aspects)}; each on its own"))
    has_several_k = "blocks" in plan.aspects and len(evidence.pvalue_by_k) > 1
    if has_several_k and not (evidence.lacks_counterparts or evidence.by_detector):
        alone = ", ".join(f"{p:.3g}" for p in evidence.pvalue_by_k)
        rule = "Fisher" if plan.method == "permutation" else "Bonferroni"
        facts.append(("Each k", f"p = {alone}, combined by {rule}'s rule"))
    return facts
