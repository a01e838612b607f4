"""Which method can give the p-value. Refusals, "auto" and advice all ask `why_not`."""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from .plan import Auto, Combine, Matching, Method, follows_the_paper

StudyDesign: TypeAlias = Literal["two samples", "pairs", "formula"]

_NOT_FOR_TWO_SIDES = (
    "the paper's test is for graphs with one kind of node, and these are bipartite. Leave out "
    "matching and method."
)


@dataclass(frozen=True)
class Situation:
    """All that decides which methods can run. Before graphs are read, some of it is unknown."""

    design: StudyDesign
    matching: Matching | Auto
    combine: Combine | Auto
    aspects: tuple[str, ...]
    ks: tuple[int, ...]
    weighted: bool
    bipartite: bool
    graph_count: int | None = None
    has_graphs: bool = True  # themselves, and not only their fits
    is_adjusted: bool = False  # by adjust_for
    has_one_size: bool = False  # in all graphs
    has_several_detectors: bool = False


def why_not(method: Method, situation: Situation) -> str | None:
    """Return why a method cannot run, and what to do; or None if it can."""
    if method == "permutation":
        return _why_not_permutation(situation)
    if method == "chi2" and situation.bipartite:
        return _NOT_FOR_TWO_SIDES
    # The jackknife needs no model of the weights.
    if cause := _what_needs_permutation(situation, weights_too=method != "jackknife"):
        return (
            f"{cause} is calibrated by permutation alone, so it cannot have method={method!r}. "
            "Leave out method."
        )
    if method == "jackknife":
        return _why_not_jackknife(situation)
    if method == "chi2":
        return _why_not_chi2(situation)
    return None


def why_not_algorithm_2(situation: Situation) -> str | None:
    """Return why the blocks cannot be matched as in the paper, or None if they can."""
    if situation.bipartite:
        return _NOT_FOR_TWO_SIDES
    if cause := _what_needs_permutation(situation, weights_too=True):
        return (
            f"{cause} cannot have matching={situation.matching!r}: the paper's Algorithm 2 sums "
            "the edge counts of two independent samples. Leave out matching."
        )
    return None


def _what_needs_permutation(situation: Situation, *, weights_too: bool) -> str | None:
    """Name what goes beyond the blocks of two independent samples, which is all a model covers."""
    if situation.design == "pairs":
        return "a paired test"
    if situation.design == "formula":
        return "a formula"
    if situation.is_adjusted:
        return "adjust_for"
    if situation.has_several_detectors:
        return "a list of detectors"
    for aspect in situation.aspects:
        if aspect != "blocks":
            return f"the aspect {aspect!r}"
    if situation.matching == "joint":
        return "matching='joint'"
    if situation.combine in ("max", "adaptive"):
        return f"combine={situation.combine!r}"
    if situation.weighted and weights_too:
        return "a test of weights"
    return None


def _why_not_permutation(situation: Situation) -> str | None:
    if situation.graph_count != 2:
        return None
    if situation.is_adjusted:
        cure = "Leave out adjust_for, or collect more graphs."
    elif situation.has_several_detectors:
        cure = "Pass one detector, or collect more graphs."
    elif not (why_not("bootstrap", situation) and why_not("jackknife", situation)):
        cure = "Use method='auto'."
    elif not why_not("jackknife", replace(situation, has_graphs=True)):
        cure = "Pass the graphs in place of their fits, for the jackknife."
    else:
        cure = "Collect more graphs."
    return f"one graph against one leaves nothing to permute. {cure}"


def _why_not_jackknife(situation: Situation) -> str | None:
    if follows_the_paper(situation.matching):
        return (
            f"method='jackknife' matches the blocks itself, so matching={situation.matching!r} "
            "cannot apply. Leave out matching."
        )
    if situation.graph_count not in (None, 2):
        return (
            "method='jackknife' compares one graph with one other, and there are "
            f"{situation.graph_count:,} graphs. Leave out method, so that the test can see how "
            "the graphs vary."
        )
    if not situation.has_graphs:
        return "method='jackknife' fits subgraphs, which a fit lacks. Pass the graphs."
    return None


def _why_not_chi2(situation: Situation) -> str | None:
    if len(situation.ks) > 1:
        return (
            "several k cannot be combined under method='chi2', since their statistics depend on "
            "each other. Use method='auto', or one k."
        )
    if situation.matching == "pooled":
        return (
            "method='chi2' cannot have matching='pooled': the softly aligned statistic is not "
            "chi-squared. Use method='auto', or matching='spectral' for the paper's test."
        )
    return None
