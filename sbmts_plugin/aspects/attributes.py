"""Node attributes as measures: the shares of labels and of their pairs, or a number's moments."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from .._messages import Diagnostic
from .._typing import Array
from ..designs.terms import Term
from ..engine.arrays import ratio
from ..engine.inference.pvalues import Local, holm
from ..engine.noise import scaled_shares, weights_by_size
from ..engine.table import Table
from ..graphs.attributes import NO_LABEL, NOT_AVAILABLE, NUMERAL, OF_LABELS, SAME_NODE
from ..graphs.measure_list import Measure
from ..names.text import listing, natural_key
from .family import Family, described

_MOST_LABELS = 30
_OTHERS = "(other)"
_WORTH = 4  # measures, for the labels' shares, and again for their pairs'
_FEW_VALUES = 12
_EXACT_DIGITS = 15  # of a float
_OF_NUMBERS = re.compile(r"(.*[\W_])?(age|years?|size|count|weight|mass|score|degree|income)", re.I)


class Column(NamedTuple):
    """One measure. It has one value a graph, or else several columns that are tested together."""

    measure: Measure
    values: Array  # in its own unit; NaN where it is undefined, or has several columns
    tested: Array  # (graphs, columns)
    worth: Array  # of each column that varies, in measures
    weights: Array | None = None  # of each graph; by default, all count alike


@dataclass(frozen=True)
class LabelShares:
    """An item for each label, and for each pair of labels."""

    attributes: Sequence[str]
    firsts: Sequence[str]
    seconds: Sequence[str | None]  # None for a label's share of the nodes
    shares: Array  # (graphs, items); NaN for a graph without nodes, or without edges
    weights: Array | None = None  # of that shape; None in results that tested the shares' roots

    @classmethod
    def joined(cls, parts: Sequence["LabelShares"]) -> "LabelShares":
        keys = (
            [*chain(*(getattr(x, name) for x in parts))]
            for name in ("attributes", "firsts", "seconds")
        )
        shares = np.hstack([part.shares for part in parts])
        weights = np.hstack([np.asarray(part.weights) for part in parts])
        return cls(next(keys), next(keys), next(keys), shares, weights)

    @property
    def table(self) -> Table:
        varies = np.fmax.reduce(self.shares) > np.fmin.reduce(self.shares)
        weights = ~np.isnan(self.shares) if self.weights is None else self.weights
        return Table(np.nan_to_num(self.shares), 1.0 * weights * varies)

    def family(self, term: Term, local: Local) -> Family:
        names = {"attribute": self.attributes, "label_a": self.firsts, "label_b": self.seconds}
        family = Family(
            {name: np.array(column, dtype=object) for name, column in names.items()},
            local.adjusted,
            *described(term, Table(np.nan_to_num(self.shares), 1.0 * ~np.isnan(self.shares))),
            qvalues=local.qvalues,
            scores=local.scores,
            tested=np.asarray(self.table.weights.any(axis=0)),
        )
        return _passing_welch_too(family).checked(term, local, limits=1.0)


def _passing_welch_too(family: Family) -> Family:
    """Raise each adjusted p-value to that of the t test on the groups' own variances.

    A rare label's share is skewed, and more so in small graphs. Resamples mix small graphs with
    large ones, so the largest of their many terms falls short of the data's.
    """
    if len(family.contrasts) != 1:
        return family
    own, tested = np.nan_to_num(np.asarray(family.contrasts[0].pvalue)), family.is_tested
    pvalues = family.pvalues.copy()
    pvalues[tested] = np.maximum(pvalues[tested], holm(own[tested]))
    return replace(family, pvalues=pvalues)


def are_labels(
    name: Hashable, graphs: Sequence[Mapping[str, Any]]
) -> tuple[bool, list[Diagnostic]]:
    """Whole numbers may be codes or amounts, so a note says how they were taken."""
    as_labels, as_numbers = (all(key in graph for graph in graphs) for key in ("labels", "mean"))
    # True in one graph and 1 in another would be two labels.
    has_only_numbers = any("mean" in graph and graph["mean"] is not None for graph in graphs)
    has_truths = any({"True", "False"} & set(graph.get("labels", ())) for graph in graphs)
    if not (as_labels or as_numbers) or (has_only_numbers and has_truths):
        raise InputError(
            f"the node attribute {name!r} holds numbers in some graphs and labels in others. Give "
            "it one type in all."
        )
    is_text = any(summary.get("text") for summary in graphs)
    if not as_labels:
        return False, [Diagnostic.of("numbers_as_text", name=name)] if is_text else []
    labels = set(chain(*(summary["labels"] for summary in graphs))) - {NO_LABEL}
    if not as_numbers:
        return True, _numbers_among_labels(name, labels)
    if is_text:
        has_points = any(summary.get("floats") for summary in graphs)
        # Of so many labels most would count as one. Zeros in front are the mark of codes.
        are_too_many = len(labels) > _MOST_LABELS and not any(re.match(r"0\d", x) for x in labels)
        if has_points or are_too_many or _OF_NUMBERS.fullmatch(str(name)):
            return False, [Diagnostic.of("numbers_as_text", name=name)]
        are_many = len(labels) > _FEW_VALUES
        return True, [Diagnostic.of("integer_labels", name=name)] if are_many else []
    are_floats = all(summary.get("floats") or summary["mean"] is None for summary in graphs)
    are_amounts = are_floats or len(labels) > _FEW_VALUES or _OF_NUMBERS.fullmatch(str(name))
    chosen = bool(OF_LABELS.fullmatch(str(name)) or not are_amounts)
    if are_floats and not chosen:
        return False, []
    return chosen, [Diagnostic.of("integer_labels" if chosen else "integer_amounts", name=name)]


def _numbers_among_labels(name: Hashable, labels: set[str]) -> list[Diagnostic]:
    words = sorted(label for label in labels if not NUMERAL.fullmatch(label))
    are_mostly_numbers = len(labels) > _FEW_VALUES and 0 < len(words) <= 2
    if not are_mostly_numbers or OF_LABELS.fullmatch(str(name)):
        return []
    return [Diagnostic.of("numbers_among_labels", name=name, words=listing(words))]


def in_one_spelling(
    name: Hashable, graphs: Sequence[Mapping[str, Any]]
) -> tuple[dict[str, str], list[Diagnostic]]:
    """Return the label that each spelling stands for.

    "Male" and "male" are one label, unless a graph has both, as a molecule may have "C" and "c".
    """
    plain = {
        label: NO_LABEL if label.strip() in NOT_AVAILABLE else label.strip()
        for summary in graphs
        for label in summary["labels"]
    }
    spellings: dict[str, list[str]] = {}
    for label in sorted(set(plain.values())):
        spellings.setdefault(_spelling_key(label), []).append(label)
    stands_for: dict[str, str] = {}
    found = {}
    for twins in (twins for twins in spellings.values() if len(twins) > 1):
        if any(len({plain[x] for x in graph["labels"]} & set(twins)) > 1 for graph in graphs):
            if NO_LABEL in twins or NUMERAL.fullmatch(twins[0]):  # as the codes 1.1 and 1.10
                continue
            code = "similar_attribute_labels"
        else:
            code = "merged_spellings"
            stands_for |= dict.fromkeys(twins, twins[0])
        found[code] = Diagnostic.of(code, name=name, twins=twins)
    return {label: stands_for.get(x, x) for label, x in plain.items()}, list(found.values())


def _spelling_key(label: str) -> str:
    if label in ("na", "none", "NONE"):
        return NO_LABEL
    if NUMERAL.fullmatch(number := label.replace(",", ".")) and len(number) < _EXACT_DIGITS:
        return repr(float(number))
    return " ".join(label.casefold().split())


def respelled(summary: Mapping[str, Any], spelling: Mapping[str, str]) -> Mapping[str, Any]:
    """Return a graph's summary with its labels as `in_one_spelling` has them."""
    if all(spelling[label] == label for label in summary["labels"]):
        return summary
    labels: dict[str, float] = defaultdict(float)
    pairs: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for label, share in summary["labels"].items():
        labels[spelling[label]] += share
    for a, row in summary["pairs"].items():
        for b, share in row.items():
            pairs[spelling[a]][spelling[b]] += share
    return {**summary, "labels": labels, "pairs": pairs}


def of_numbers(name: Hashable, graphs: Sequence[Mapping[str, Any]], counts: Array) -> list[Column]:
    """Return a number's measures. ``counts`` has each graph's nodes and edges, as (graphs, 2)."""
    mean, spread, assortativity, missing = (
        np.array([summary[key] for summary in graphs], float)
        for key in ("mean", "spread", "assortativity", "missing")
    )
    # Unlike the standard deviation, the sample variance has no bias in small graphs.
    known = counts[:, 0] * (1 - missing)
    variance = ratio(spread**2 * known, known.round() - 1, np.nan)
    columns = [
        _single(Measure(f"{name}_mean"), mean, mean, counts),
        _single(Measure(f"{name}_spread"), spread, variance, counts),
        _assortativity_column(name, assortativity, graphs, counts),
    ]
    if np.nansum(missing):
        columns.append(_single(Measure(f"{name}_missing", is_share=True), missing, missing, counts))
    return columns


def of_labels(
    name: Hashable, graphs: Sequence[Mapping[str, Any]], counts: Array
) -> tuple[list[Column], LabelShares]:
    """Return a label's measures, and its single shares. ``counts`` is as in `of_numbers`."""
    totals: Counter[str] = Counter()
    # Counted by shares, the labels that small graphs have by chance would be the commonest.
    for summary, count in zip(graphs, counts[:, 0].tolist(), strict=True):
        totals.update({label: round(share * count) for label, share in summary["labels"].items()})
    commonest = sorted(totals, key=lambda x: (-totals[x], natural_key(x)))
    names = sorted(commonest[:_MOST_LABELS], key=natural_key)
    if len(totals) > _MOST_LABELS:
        names.append(_OTHERS)
    position = dict.fromkeys(totals, len(names) - 1) | {x: i for i, x in enumerate(names)}
    nodes, edges = (
        np.zeros((len(graphs), len(names))),
        np.zeros((len(graphs), len(names), len(names))),
    )
    for i, graph in enumerate(graphs):
        for label, share in graph["labels"].items():
            nodes[i, position[label]] += share
        for a, row in graph["pairs"].items():
            for b, share in row.items():
                edges[i, *sorted((position[a], position[b]))] += share
    a, b = np.nonzero(edges.any(axis=0))
    parts = [np.where(x.any(axis=1, keepdims=True), x, np.nan) for x in (nodes, edges[:, a, b])]
    composition = Measure(f"{name}_composition", "the shares of the nodes that have each label")
    mixing = Measure(f"{name}_mixing", "the shares of the edges between each two labels")
    assortativity = np.array([_assortativity(summary["pairs"]) for summary in graphs])
    columns = [
        _shares(composition, parts[0], counts),
        _shares(mixing, parts[1], counts),
        _assortativity_column(name, assortativity, graphs, counts),
    ]
    firsts = [*names, *(names[i] for i in a)]
    seconds = [*(None for _ in names), *(names[i] for i in b)]
    of_nodes, of_edges = (np.asarray(column.weights) for column in columns[:2])
    weights = np.column_stack([of_nodes if second is None else of_edges for second in seconds])
    attributes = [str(name)] * len(firsts)
    return columns, LabelShares(attributes, firsts, seconds, np.hstack(parts), weights)


def _single(measure: Measure, values: Array, tested: Array, counts: Array) -> Column:
    weights = weights_by_size(tested[:, None], counts)
    return Column(measure, values, tested[:, None], np.ones(1), weights)


def _shares(measure: Measure, shares: Array, counts: Array) -> Column:
    """The scaled shares have like noise, so they get one variance in all."""
    scaled = scaled_shares(shares) if shares.size else np.full((len(shares), 1), np.nan)
    known = scaled[~np.isnan(scaled[:, 0])]
    variances = known.var(axis=0) if len(known) else np.zeros(scaled.shape[1])
    worth = _WORTH * ratio(variances, variances.sum())
    return Column(
        measure, np.full(len(scaled), np.nan), scaled, worth, weights_by_size(scaled, counts)
    )


def _assortativity_column(
    name: Hashable, values: Array, graphs: Sequence[Mapping[str, Any]], counts: Array
) -> Column:
    """Test Newman's r without its bias, which is about -1 / nodes.

    What it expects by chance includes edges from a node to itself, which no graph here has.
    """
    if all(SAME_NODE in summary for summary in graphs):
        same_node = np.array([summary[SAME_NODE] for summary in graphs], float)
    else:  # a fit of an earlier release does not say, so take all degrees as equal
        same_node = 1 / np.maximum(counts[:, 0], 1)
    meaning = "whether nodes link to others that are like them in this"
    tested = values + same_node * (1 - values)
    return _single(Measure(f"{name}_assortativity", meaning), values, tested, counts)


def _assortativity(pairs: Mapping[str, Mapping[str, float]]) -> float:
    """Newman's (2003): the share of edges within labels, beyond what chance would give."""
    ends: dict[str, float] = {}
    for a, row in pairs.items():
        for b, share in row.items():
            for label in (a, b):
                ends[label] = ends.get(label, 0) + share / 2
    if len(ends) < 2:
        return np.nan
    within, chance = (
        sum(row.get(a, 0) for a, row in pairs.items()),
        sum(x**2 for x in ends.values()),
    )
    return (within - chance) / (1 - chance)
