"""Node attributes as measures: the shares of labels and of their pairs, or a number's moments."""

import re
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ..._diagnostics import Diagnostic
from ..._errors import InputError
from ..._typing import Array
from ...checks.names import natural_key
from ...designs.terms import Term
from ...engine.arrays import ratio
from ...engine.inference.pvalues import Local
from ...engine.table import Table
from ...graphs.attributes import NO_LABEL
from ..family import Family, described

_MOST_LABELS = 30
_OTHERS = "(other)"
_WORTH = 4  # measures, for the labels' shares, and again for their pairs'
_FEW_VALUES = 12
_OF_LABELS = re.compile(r"(.*[\W_])?(labels?|types?|class|code|id|kind|group|atom|block)", re.I)
_OF_NUMBERS = re.compile(r"(.*[\W_])?(age|years?|size|count|weight|mass|score|degree|income)", re.I)


class Column(NamedTuple):
    """One measure. It has one value a graph, or else several columns that are tested together."""

    name: str
    values: Array  # in its own unit; NaN where it is undefined, or has several columns
    tested: Array  # (graphs, columns)
    worth: Array  # of each column that varies, in measures


@dataclass(frozen=True)
class LabelShares:
    """An item for each label, and for each pair of labels."""

    attributes: Sequence[str]
    firsts: Sequence[str]
    seconds: Sequence[str | None]  # None for a label's share of the nodes
    shares: Array  # (graphs, items); NaN for a graph without nodes, or without edges

    @classmethod
    def joined(cls, parts: Sequence["LabelShares"]) -> "LabelShares":
        keys = (
            [*chain(*(getattr(x, name) for x in parts))]
            for name in ("attributes", "firsts", "seconds")
        )
        return cls(next(keys), next(keys), next(keys), np.hstack([x.shares for x in parts]))

    @property
    def table(self) -> Table:
        varies = np.fmax.reduce(self.shares) > np.fmin.reduce(self.shares)
        return Table(np.sqrt(np.nan_to_num(self.shares)), 1.0 * (~np.isnan(self.shares) & varies))

    def family(self, term: Term, local: Local) -> Family:
        names = {"attribute": self.attributes, "label_a": self.firsts, "label_b": self.seconds}
        return Family(
            {name: np.array(each, dtype=object) for name, each in names.items()},
            local.adjusted,
            *described(term, Table(np.nan_to_num(self.shares), 1.0 * ~np.isnan(self.shares))),
            qvalues=local.qvalues,
            scores=local.scores,
            tested=np.asarray(self.table.weights.any(axis=0)),
        ).agreeing_with_intervals()


def are_labels(
    name: Hashable, graphs: Sequence[Mapping[str, Any]]
) -> tuple[bool, list[Diagnostic]]:
    """Whole numbers may be codes or amounts, so a note says how they were taken."""
    as_labels, as_numbers = (all(key in each for each in graphs) for key in ("labels", "mean"))
    # True in one graph and 1 in another would be two labels.
    has_only_numbers = any("mean" in each and each["mean"] is not None for each in graphs)
    has_truths = any({"True", "False"} & set(each.get("labels", ())) for each in graphs)
    if not (as_labels or as_numbers) or (has_only_numbers and has_truths):
        raise InputError(
            f"the node attribute {name!r} holds numbers in some graphs and labels in others. Give "
            "it one type in all."
        )
    if not (as_labels and as_numbers):
        return as_labels, []
    are_few = len(set(chain(*(each["labels"] for each in graphs))) - {NO_LABEL}) <= _FEW_VALUES
    are_floats = all(each.get("floats") or each["mean"] is None for each in graphs)
    are_amounts = are_floats or not are_few or _OF_NUMBERS.fullmatch(str(name))
    chosen = bool(_OF_LABELS.fullmatch(str(name)) or not are_amounts)
    if are_floats and not chosen:
        return False, []
    return chosen, [Diagnostic.of("integer_labels" if chosen else "integer_amounts", name=name)]


def of_numbers(name: Hashable, graphs: Sequence[Mapping[str, Any]]) -> list[Column]:
    parts = ["mean", "spread", "assortativity"]
    parts += ["missing"] * any(each["missing"] for each in graphs)
    return [_single(f"{name}_{x}", np.array([each[x] for each in graphs], float)) for x in parts]


def of_labels(
    name: Hashable, graphs: Sequence[Mapping[str, Any]]
) -> tuple[list[Column], LabelShares]:
    totals: Counter[str] = Counter()
    for each in graphs:
        totals.update(each["labels"])
    commonest = sorted(totals, key=lambda x: (-round(totals[x], 9), natural_key(x)))
    names = sorted(commonest[:_MOST_LABELS], key=natural_key) + [_OTHERS] * (
        len(totals) > _MOST_LABELS
    )
    position = dict.fromkeys(totals, len(names) - 1) | {x: i for i, x in enumerate(names)}
    nodes, edges = (
        np.zeros((len(graphs), len(names))),
        np.zeros((len(graphs), len(names), len(names))),
    )
    for i, each in enumerate(graphs):
        for label, share in each["labels"].items():
            nodes[i, position[label]] += share
        for a, row in each["pairs"].items():
            for b, share in row.items():
                edges[i, *sorted((position[a], position[b]))] += share
    a, b = np.nonzero(edges.any(axis=0))
    parts = [np.where(x.any(axis=1, keepdims=True), x, np.nan) for x in (nodes, edges[:, a, b])]
    columns = [
        _shares(f"{name}_composition", parts[0]),
        _shares(f"{name}_mixing", parts[1]),
        _single(f"{name}_assortativity", np.array([_assortativity(x["pairs"]) for x in graphs])),
    ]
    firsts, seconds = (
        [*names, *(names[i] for i in a)],
        [*[None] * len(names), *(names[i] for i in b)],
    )
    return columns, LabelShares([str(name)] * len(firsts), firsts, seconds, np.hstack(parts))


def _single(name: str, values: Array) -> Column:
    return Column(name, values, values[:, None], np.ones(1))


def _shares(name: str, shares: Array) -> Column:
    """Roots of shares have like noise, so they are scaled together. Rare labels count little."""
    roots = np.sqrt(shares) if shares.size else np.full((len(shares), 1), np.nan)
    known = roots[~np.isnan(roots[:, 0])]
    variances = known.var(axis=0) if len(known) else np.zeros(roots.shape[1])
    return Column(
        name, np.full(len(roots), np.nan), roots, _WORTH * ratio(variances, variances.sum())
    )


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
