"""How large a term's effect is, over the aspects that were tested, and what each graph adds."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from .._typing import Array
from ..aspects.base import Aspect
from ..designs.terms import Term
from ..engine.inference.design import Design
from ..engine.inference.positions import Positions
from ..engine.inference.pvalues import Evidence
from ..engine.inference.variance import Decomposition, Explained
from ..engine.table import Columns
from .odd_graph import OddGraph


@dataclass(frozen=True)
class Effect:
    """All but the positions are unknown where a group has one graph, or there is no verdict."""

    positions: Positions
    explained: float | None = None  # the share of the variance
    interval: tuple[float, float] | None = None
    by_aspect: Mapping[str, float | None] = field(default_factory=dict)
    without: Array | None = None  # what is explained without each graph, or its whole subject
    odd_graph: OddGraph | None = None


def effect_of(term: Term, evidence: Evidence, aspects: Mapping[str, Aspect]) -> Effect:
    """Return the effect. The aspects count by their weights in the test."""
    design, names = term.design, list(evidence.by_aspect)
    columns = {name: aspects[name].columns() for name in names}
    weights = {name: aspects[name].weight(names) for name in names}
    unknown = Effect(Positions.of(list(columns.values()), list(weights.values()), design))
    if evidence.lacks_counterparts or design.lone_graphs.any():
        return unknown

    decomposition = Decomposition(design, term.groups if term.is_samples else None)
    found = {
        name: decomposition.explained(_in_whole_pairs(columns[name], design)) for name in names
    }
    known = {name: own for name, own in found.items() if own is not None}
    if not known:
        return unknown
    overall = Explained.mean_of(list(known.values()), [weights[name] for name in known])
    return replace(
        unknown,
        explained=overall.share,
        interval=decomposition.interval(overall),
        by_aspect={name: None if own is None else own.share for name, own in found.items()},
        without=decomposition.of_graphs(overall.without),
    )


def _in_whole_pairs(columns: Columns, design: Design) -> Columns:
    """A pair that lacks a value in either graph has no difference there."""
    if not design.is_paired or not np.isnan(columns.values).any():
        return columns
    first, second = np.argsort(np.asarray(design.subjects), kind="stable").reshape(-1, 2).T
    partners = np.empty(len(columns.values), dtype=int)
    partners[first], partners[second] = second, first
    lacks_partner = np.isnan(columns.values[partners])
    return replace(columns, values=np.where(lacks_partner, np.nan, columns.values))
