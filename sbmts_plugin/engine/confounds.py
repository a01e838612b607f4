"""Whether the graphs' variances, or the nodes that they have, are associated with a term."""

from functools import partial
from typing import NamedTuple

import numpy as np

from .._typing import Array
from .arrays import ratio
from .inference.design import Design
from .inference.permutation import by_permutation
from .inference.regression import Regression
from .inference.residuals import unit_residuals
from .inference.tables import TableTest
from .sizes import association
from .table import Table

ENOUGH_OVERLAP = 0.5  # of the graphs
_NOISIER = 1.1  # a ratio of standard deviations that can matter


def unequal_variances(table: Table, design: Design) -> float | None:
    """Return the ratio of the graphs' standard deviations, if it plainly differs with the term."""
    model = np.hstack([design.basis, design.contrasts])
    squares = table.weights * Regression(table, model).residuals ** 2
    variances = ratio(ratio(squares, squares.sum(axis=0)).sum(axis=1), 1 - (model**2).sum(axis=1))
    if not variances.any():
        return None
    found = association(np.log(variances + 0.01 * variances.mean()), design)
    return float(np.exp(found.gap / 2)) if found.pvalue <= 0.02 and found.gap >= np.log(2) else None


def overlap(covariate: Array, groups: Array) -> float:
    """Return the share of graphs in the range that all groups cover; 1 if chance explains it."""
    by_group = [covariate[groups == group] for group in np.unique(groups)]
    low, high = max(map(min, by_group)), min(map(max, by_group))
    design = Design(np.eye(groups.max() + 1)[groups], np.ones((groups.size, 1)))
    if not association(covariate, design).pvalue <= 0.01:
        return 1.0
    return float(np.mean((low <= covariate) & (covariate <= high)))


def common_visits(design: Design, of_subjects: Design) -> int:
    """Return how many graphs every subject has, if their numbers differ with the term; else 0.

    Means of different numbers of skewed values differ in shape, and that passes for an effect.
    """
    counts = np.bincount(np.asarray(design.subjects))
    return int(counts.min()) if association(np.log(counts), of_subjects).pvalue <= 0.1 else 0


def visit_numbers(subjects: Array) -> Array:
    """Return (graphs,): each graph's number among its subject's, from 0, as they are listed."""
    order = np.argsort(subjects, kind="stable")
    numbers = np.arange(order.size) - np.searchsorted(subjects[order], subjects[order])
    return np.asarray(numbers[np.argsort(order)])


class EdgeNoise(NamedTuple):
    factor: float  # between the standard deviations of the noisier graphs and the others
    skewness: float  # the mean size of an edge's


def edge_noise(values: Array, design: Design) -> EdgeNoise | None:
    """Describe the noise of a table of (edges, graphs), if it plainly differs with the term."""
    whole = design.with_tested_as_nuisance()
    graphs = np.arange(values.shape[1])
    squares, counts = np.zeros(graphs.size), np.zeros(graphs.size)
    skewness = []
    for _, residuals, known in unit_residuals(values, graphs, whole, np.ones(graphs.size)):
        varies = residuals.any(axis=1)
        squares += (residuals**2).sum(axis=0)
        counts += known[varies].sum(axis=0)
        skewness.append((residuals**2 * residuals)[varies].sum(axis=1) / known[varies].sum(axis=1))
    variances = ratio(squares, counts * (1 - (whole.basis**2).sum(axis=1)).round(9))
    if not variances.any():
        return None
    variances[variances == 0] = np.median(variances[variances > 0])
    found = association(np.log(variances), design)
    if not found.pvalue <= 0.02 or found.gap < 2 * np.log(_NOISIER):
        return None
    return EdgeNoise(float(np.exp(found.gap / 2)), float(np.abs(np.concatenate(skewness)).mean()))


def measured_nodes_pvalue(measured: Array, design: Design) -> float:
    """Return the term's p-value on (graphs, nodes), which marks the nodes of each graph."""
    # How many nodes are missing may be associated with it too, though no single one does.
    values = np.column_stack([measured, measured.mean(axis=1)]).astype(float)
    order = np.lexsort(np.column_stack([design.tested, values]).T)
    table = design.weighing(Table(values, np.ones(values.shape))).take(order)
    aspects = {"nodes": partial(TableTest, "nodes", [table], "adaptive")}
    evidence = by_permutation(aspects, design.take(order), 499, np.random.default_rng(0))
    return evidence["nodes"].pvalue
