"""The families of measures, nodes and edges, from their tests."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from .._typing import Array
from ..designs.terms import Term
from ..engine.arrays import ratio
from ..engine.edge_table import Edges
from ..engine.inference.effects import Estimate, difference, effects, group_mean
from ..engine.inference.pvalues import Local
from ..engine.measures import Measures
from ..engine.table import Table
from .family import Contrast, Family


def measure_family(term: Term, measures: Measures, local: Local) -> Family:
    known = ~np.isnan(measures.values)
    means, contrasts = _described(term, Table(np.nan_to_num(measures.values), 1.0 * known))
    varies = np.bincount(np.asarray(measures.table.items), measures.table.weights.any(axis=0)) > 0
    keys = {"measure": np.array(measures.names, dtype=object)}
    return Family(
        keys,
        local.adjusted,
        means,
        contrasts,
        qvalues=local.qvalues,
        scores=local.scores,
        tested=varies,
    ).agreeing_with_intervals()


def edge_family(term: Term, edges: Edges, nodes: Sequence[Hashable], local: Local) -> Family:
    parts = [(rows, *_described(term, table)) for rows, table in edges.table.tables()]
    names, (a, b) = as_objects(nodes), edges.table.ends
    keys = {"node_a": names[a], "node_b": names[b]}
    if not parts:
        return Family(keys, local.adjusted, qvalues=local.qvalues)
    order = np.argsort(np.concatenate([rows for rows, _, _ in parts]))
    means = {x: np.concatenate([own[x] for _, own, _ in parts])[order] for x in term.members}
    contrasts = [
        Contrast.joined(each).take(order) for each in zip(*(x for _, _, x in parts), strict=True)
    ]
    return Family(
        keys, local.adjusted, means, contrasts, qvalues=local.qvalues, scores=local.scores
    ).agreeing_with_intervals()


def node_family(
    nodes: Sequence[Hashable], blocks: Array | None, ends: Array, edges: Family, local: Local
) -> Family:
    """A node is tested by the sum of its edges' terms, whichever way each of them changes."""

    def by_node(values: Array) -> Array:
        return np.asarray(np.bincount(ends.ravel(), np.tile(values, 2), len(nodes)))

    keys = {
        "node": as_objects(nodes),
        "block": np.full(len(nodes), None) if blocks is None else blocks,
    }
    columns = {
        "statistic": np.asarray(local.scores),
        "edges_that_differ": by_node(edges.differs).astype(int),
    }
    if len(edges.contrasts) == 1:
        changes = edges.contrasts[0].estimate
        known = by_node(~np.isnan(changes))
        columns["mean_change"] = ratio(by_node(np.nan_to_num(changes)), known, np.nan)
    # A node that only one group has can be compared in none of its edges.
    tested = by_node(edges.is_tested) > 0
    return Family(keys, local.adjusted, {}, (), columns, local.qvalues, local.scores, tested)


def as_objects(names: Sequence[Hashable]) -> Array:
    return np.fromiter(names, object, len(names))


def _described(term: Term, table: Table) -> tuple[dict[str, Array], list[Contrast]]:
    """Return the levels' plain means, and the term's coefficients."""
    design = term.design
    means, has_gaps = {}, table.weights.shape == table.values.shape
    if has_gaps and design.is_paired:  # the means are those of the pairs that have a difference
        table = replace(table, weights=1.0 * (design.weighing(table).weights > 0))
    for level, members in term.members.items():
        found = group_mean(own := table.take(members))
        means[level] = replace(found, value=np.where(own.weights.any(axis=0), found.value, np.nan))
    if has_gaps:
        table = design.without_levels(design.weighing(table))
    fitted = effects(table, design)
    is_welch = term.is_samples and design.subjects is None
    estimates = fitted.coefficients
    if is_welch:
        # These weights say nothing of the variance, so a group with one value takes the other's.
        is_lone = np.isinf([each.df for each in means.values()]).any(axis=0)
        welch, pooled = difference(*means.values()), estimates[0]
        variance = np.where(is_lone, pooled.variance, welch.variance)
        estimates = [Estimate(welch.value, variance, np.where(is_lone, pooled.df, welch.df))]
    unknown = np.where(table.weights.any(axis=0), 0, np.nan)
    contrasts = [
        Contrast.of(meaning, replace(x, value=x.value + unknown), fitted.deviation)
        for meaning, x in zip(term.coefficients, estimates, strict=True)
    ]
    return {level: each.value for level, each in means.items()}, contrasts
