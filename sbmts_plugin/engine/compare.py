"""The whole test, from block fits to numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._typing import Array
from . import calibration, cells, effects
from .alignment import Alignment, Pairwise, Pooled, Shared
from .counts import Counts, canonical_block_orders, canonical_graph_order
from .diagnostics import contradictions
from .fit import BlockFit
from .matching import MATCHERS
from .resampling import (
    DEFAULT_PERMUTATIONS,
    DEFAULT_REPLICATES,
    ENOUGH_FOR_PERMUTATION,
    Permutations,
    smallest_pvalue,
)
from .template import Model

MATCHINGS = ("pooled", "shared", *MATCHERS)
METHODS = ("auto", "permutation", "bootstrap", "chi2")


@dataclass(frozen=True)
class Design:
    """How to test; the choices are already known to go together."""

    matching: str
    method: str
    n_resamples: int | None
    density_adjustment: bool


@dataclass(frozen=True)
class Comparison:
    """The outcome. Its arrays describe the k at position ``calibration.best``."""

    method: str
    calibration: calibration.Calibration
    df: int
    connectivity: tuple[Array, Array]
    proportions: tuple[Array, Array]
    margin: Array
    block_pvalues: Array
    orders: Array  # for each graph as listed
    contradictions: list[str]


def compare(
    fits: Sequence[Sequence[BlockFit]],
    n1: int,
    design: Design,
    rng: np.random.Generator,
    advance: calibration.Advance,
    shared_orders: Sequence[Array] | None = None,
) -> Comparison:
    """Test the first ``n1`` graphs against the rest; ``fits`` has all graphs' fits for each k.

    ``shared_orders`` gives, for each k, the block orders that ``matching="shared"`` stands for.
    """
    n = len(fits[0])
    method = design.method
    if method == "auto":
        enough = smallest_pvalue(n1, n - n1) <= ENOUGH_FOR_PERMUTATION
        method = "permutation" if enough else "bootstrap"
    # With two graphs, a spread between graphs would absorb the whole difference.
    spread = method != "chi2" and n > 2
    model = Model(spread, design.density_adjustment, sceptical=method == "permutation")

    listed = [Counts.from_fits(each) for each in fits]
    block_orders = shared_orders or [canonical_block_orders(each) for each in listed]
    listed = [each.reorder(order) for each, order in zip(listed, block_orders, strict=True)]
    graph_order = canonical_graph_order(listed)
    place, in_first = np.argsort(graph_order), graph_order < n1
    alignments = [
        _align(each.take(graph_order), in_first, place[[0, n1]], design.matching, model, rng)
        for each in listed
    ]
    outcome = _calibrate(alignments, method, design.n_resamples, rng, advance)

    best = alignments[outcome.best]
    first, second = effects.summarize(best, in_first), effects.summarize(best, ~in_first)
    shown = np.arange(best.counts.k)
    if design.matching != "shared":  # the blocks have no order of their own: densest first
        within = np.diag(cells.to_matrix(best.template.density[0, 0]))
        shown = np.argsort(-within, kind="stable")

    def matrix(values: Array) -> Array:
        return cells.to_matrix(cells.reorder(values, shown))

    sorted_fits = [fits[outcome.best][graph] for graph in graph_order]
    assumes_independence = method != "permutation" and not spread
    return Comparison(
        method=method,
        calibration=outcome,
        df=calibration.degrees_of_freedom(best),
        connectivity=(matrix(first.density), matrix(second.density)),
        proportions=(first.proportions[shown], second.proportions[shown]),
        margin=matrix(effects.margin_of_error(first, second)),
        block_pvalues=matrix(outcome.cell_pvalues[outcome.best]),
        orders=np.take_along_axis(block_orders[outcome.best], best.orders[place][:, shown], 1),
        contradictions=contradictions(sorted_fits, best) if assumes_independence else [],
    )


def _align(
    counts: Counts,
    in_first: Array,
    leaders: Array,
    matching: str,
    model: Model,
    rng: np.random.Generator,
) -> Alignment:
    if matching in MATCHERS:
        return Pairwise(counts, in_first, model, matching, leaders)
    if matching == "shared" or counts.k == 1:
        return Shared(counts, in_first, model)
    return Pooled(counts, in_first, model, rng)


def _calibrate(
    alignments: Sequence[Alignment],
    method: str,
    n_resamples: int | None,
    rng: np.random.Generator,
    advance: calibration.Advance,
) -> calibration.Calibration:
    if method == "chi2":
        return calibration.by_chi2(alignments[0])
    if method == "bootstrap":
        count = n_resamples or DEFAULT_REPLICATES
        return calibration.by_bootstrap(alignments, count, rng, advance)
    in_first = alignments[0].in_first
    n, n1 = in_first.size, int(in_first.sum())
    ordered = isinstance(alignments[0], Pairwise)
    if not ordered:
        n1 = min(n1, n - n1)  # the statistic is symmetric, so swapped samples get the same splits
    plan = Permutations(n, n1, n_resamples or DEFAULT_PERMUTATIONS, ordered)
    return calibration.by_permutation(alignments, plan, rng, advance)
