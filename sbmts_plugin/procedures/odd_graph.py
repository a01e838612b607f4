"""Find a graph that dominates what was tested, and run the test without it."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._errors import InputError
from .._typing import Array
from ..designs.terms import Term
from ..engine.arrays import are_outliers, ratio
from ..engine.growth import nodes_and_edges
from ..engine.inference.design import Design
from ..engine.inference.positions import Positions
from ..engine.inference.pvalues import LEVEL, Evidence
from .by_permutation import AlignedGraphs, align, permute
from .options import Options
from .settling import Comparison, settle

_FEWEST = 8  # graphs or subjects; among fewer, one always has a large share
_DOMINANT, _OVERWHELMING = 1 / 3, 1 / 2  # of the variation that the model leaves
_TURNED = 5  # the factor by which a p-value must change as it crosses the level


class OddGraph(NamedTuple):
    graph: int
    share: float  # of the variation that the model leaves; with subjects, that of its subject
    pvalue: float  # without it, or without its subject


def odd_graph(
    options: Options,
    comparison: Comparison,
    aligned: AlignedGraphs,
    term: Term,
    evidence: Evidence,
    positions: Positions,
    covariates: Mapping[str, Array],
) -> OddGraph | None:
    """Return the dominant graph, if a reader must know of it.

    Real studies often have one, as where a detector has made a block of two nodes. So it must also
    turn the verdict, or else be unlike the others in its mean degree or its weights.
    """
    design, distances, ranking = term.design, positions.distances, positions.ranking()
    subjects = np.arange(distances.size) if design.subjects is None else design.subjects
    shares = np.bincount(subjects, distances**2) / distances.size
    graph = int(ranking[shares[subjects[ranking]].round(6).argmax()])
    share, is_kept = float(shares[subjects[graph]]), subjects != subjects[graph]
    if shares.size < _FEWEST or share < _DOMINANT or evidence.lacks_counterparts:
        return None
    without = _test_without(options, comparison, aligned, design, is_kept, covariates)
    if without is None or without.lacks_counterparts or without.least_pvalue > LEVEL:
        return None

    low, high = sorted([evidence.pvalue, without.pvalue])
    turns_verdict = low <= LEVEL < high and high >= _TURNED * low
    if turns_verdict or (share >= _OVERWHELMING and _are_unlike(comparison)[graph]):
        return OddGraph(graph, share, without.pvalue)
    return None


def _test_without(
    options: Options,
    comparison: Comparison,
    aligned: AlignedGraphs,
    design: Design,
    is_kept: Array,
    covariates: Mapping[str, Array],
) -> Evidence | None:
    """Return the test of the other graphs, or None if they allow none."""
    kept = np.flatnonzero(is_kept)
    rest = design.take(kept)
    rank = design.contrasts.shape[1]
    if rest.contrasts.shape[1] < rank or rest.basis.shape[1] + rank >= kept.size:
        return None

    # The odd graph has also shaped the alignment and the weights, so those are made anew.
    options = replace(
        options,
        request=replace(options.request, method="permutation"),
        aspects=replace(options.aspects, names=comparison.plan.aspects),
    )
    numbers = {name: values[kept] for name, values in covariates.items()}
    try:
        others = settle(options, comparison.fitted.take(kept), rest, numbers)
    except InputError:  # as where it alone had a measure
        return None
    realigned = align(others, rest.precision, copy.deepcopy(aligned.rng))
    return permute(realigned, rest, lambda _: None)


def _are_unlike(comparison: Comparison) -> Array:
    """Mark the graphs that are outliers in their mean degree, or in their edges' mean weight."""
    fits = comparison.fits[0]
    nodes, edges = nodes_and_edges(fits).T
    weights = np.array([0 if fit.weight_sums is None else fit.weight_sums.sum() for fit in fits])
    return np.asarray(are_outliers(ratio(edges, nodes)) | are_outliers(ratio(weights, edges)))
