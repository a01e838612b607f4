"""Whether graphs' sizes differ with a term, and whether a detector's errors make that matter."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc, ndtr

from .._typing import Array
from .arrays import chunks, ratio, sums_by
from .fit import BlockFit, block_pairs_of, has_detected_blocks, side_sizes
from .inference.design import Design
from .inference.pvalues import LEVEL

_LEVEL = 0.01  # at which size must be associated with the term, and by this ratio at least:
_LEAST_RATIO = 1.2
_CLEAR_RATIO, _FEW = 1.5, 10  # such a ratio needs less of a test, among so few graphs
# The estimated shares of mislabelled nodes at which false alarms begin to rise for some B, and for
# most, with 20 graphs against 20. More graphs can find a smaller bias.
MAY_MATTER, MISLABELLING_MATTERS, _AT_PRECISION = 0.0015, 0.005, 10


@dataclass(frozen=True)
class Association:
    """How a measure of the graphs is associated with a term, beyond the other terms."""

    pvalue: float  # of the F test; NaN where no variation is left to test against
    low: Array  # the graphs for which the term predicts less than the mean
    gap: float  # between its predictions for the others and for them


def association(measure: Array, design: Design) -> Association:
    """Return how a measure of shape (graphs,) is associated with the design's term."""
    left = measure - design.basis @ (design.basis.T @ measure)
    if np.abs(left).max() <= 1e-12 * np.abs(measure).max():  # only rounding is left
        left *= 0
    predicted = design.contrasts @ (design.contrasts.T @ left)
    columns, units = design.contrasts.shape[1], len(measure)
    explained, rest = predicted @ predicted, ((left - predicted) ** 2).sum()
    free = units - design.basis.shape[1] - columns
    if design.subjects is not None:
        # Only subjects are independent: compare the summed scores with their spread.
        scores = sums_by(design.subjects, design.contrasts * (left - predicted)[:, None])
        free = len(scores) - 1 - (0 if design.is_paired else columns)
        rest = (scores**2).sum() * len(scores) / columns
    low = predicted < 0
    if explained <= 1e-20 * (left @ left) or not low.any():
        return Association(1.0, low, 0.0)
    gap = float(predicted[~low].mean() - predicted[low].mean())
    if free < 1:
        return Association(np.nan, low, gap)
    pvalue = fdtrc(columns, free, explained / columns / max(rest / free, 1e-300 * explained))
    return Association(float(pvalue), low, gap)


class Bias(NamedTuple):
    """Something that is associated with a term, and makes a detector err more."""

    cause: str  # "size", "noise" or "density"
    factor: float
    k: int
    mislabelled: float  # the share of nodes, at worst


def detector_bias(
    at_each_k: Sequence[Sequence[BlockFit]], design: Design, pvalue: float, density_adjusted: bool
) -> Bias | None:
    """Return the cause, if a detector's errors may pass for an effect or may just have done so."""
    fits = at_each_k[0]
    if not any(map(has_detected_blocks, fits)):
        return None
    by_side = np.array(list(map(side_sizes, fits)))
    causes = [("size", sizes) for sizes in by_side.clip(min=1).T]
    if fits[0].weighted:
        causes.append(("noise", _noise(fits)))
    if density_adjusted:  # else a difference in density is a true one
        densities = [(fit.edge_counts.sum() + 1) / (fit.pair_counts.sum() + 1) for fit in fits]
        causes.append(("density", np.array(densities)))
    found = (_bias(*cause, at_each_k, design, pvalue) for cause in causes)
    return next(filter(None, found), None)


def _noise(fits: Sequence[BlockFit]) -> Array:
    """Return the standard deviation of each graph's weights within blocks, over their level."""
    scatter = np.array([np.sum(np.asarray(fit.weight_scatter)) for fit in fits])
    squares = np.array([np.nansum(fit.pair_counts * fit.connectivity**2) for fit in fits])
    return np.asarray(np.sqrt(ratio(scatter, squares)).clip(1e-6, 1e6))


def _bias(
    cause: str,
    measure: Array,
    at_each_k: Sequence[Sequence[BlockFit]],
    design: Design,
    pvalue: float,
) -> Bias | None:
    found = association(np.log(measure), design)
    clear = measure.size < _FEW and found.gap >= np.log(_CLEAR_RATIO) and not found.pvalue > LEVEL
    if not (found.pvalue <= _LEVEL or clear) or found.gap < np.log(_LEAST_RATIO):
        return None
    limit = MAY_MATTER if pvalue <= LEVEL else MISLABELLING_MATTERS
    for fits in at_each_k:
        parts = chunks(len(fits), fits[0].k ** 3)
        shares = np.concatenate([mislabelled_shares(fits[part]) for part in parts])
        # A fit to noise looks clearer than it is, so the small graphs' share can even be the lower.
        worse = max(shares[found.low].mean(), shares[~found.low].mean())
        if worse > limit * min(1, np.sqrt(_AT_PRECISION / design.precision)):
            return Bias(cause, float(np.exp(found.gap)), fits[0].k, float(worse))
    return None


def same_block_chances(fits: Sequence[BlockFit]) -> Array:
    """Return (graphs, sides): the chance that two distinct nodes of a side share a block.

    It needs no matching of blocks, and has no bias in small graphs.
    """
    sizes = np.array([fit.sizes for fit in fits], dtype=float).reshape(len(fits), -1, fits[0].k)
    nodes = sizes.sum(axis=2)
    return ratio((sizes * (sizes - 1)).sum(axis=2), nodes * (nodes - 1), 1.0)


def mislabelled_shares(fits: Sequence[BlockFit]) -> Array:
    """Estimate from each fit the share of nodes that a good detector puts in a wrong block.

    A node of block a looks more like one of b with a chance near Phi(-sqrt(2 D)), where D is
    the Bhattacharyya distance between the laws of their edges.
    """
    sizes = np.array([fit.sizes for fit in fits])
    block_pairs = block_pairs_of(fits[0])

    def squares(field: str) -> Array:
        matrices = np.nan_to_num([getattr(fit, field) for fit in fits])
        return block_pairs.to_square(block_pairs.from_matrix(matrices))

    means, pairs = squares("connectivity"), squares("pair_counts")
    scatter = squares("weight_scatter") if fits[0].weighted else None
    distances = np.zeros(means.shape)
    directions = [(0, 1, 2)]
    if fits[0].directed:  # the edges into a node tell of its block too
        directions.append((0, 2, 1))
    for axes in directions:
        a, b = means.transpose(axes)[:, :, None], means.transpose(axes)[:, None]
        if scatter is None:
            per_node = (np.sqrt(a * (1 - b)) - np.sqrt(b * (1 - a))) ** 2 / 2
        else:
            variance = ratio(scatter, pairs - 1).transpose(axes)
            per_node = ratio((a - b) ** 2, 4 * (variance[:, :, None] + variance[:, None]), np.inf)
            per_node = np.where(a == b, 0, np.minimum(per_node, 1e3))
        distances += np.einsum("gabc,gc->gab", per_node, sizes)
    rivals = (block_pairs.sides == block_pairs.sides[:, None]) - np.eye(block_pairs.blocks)
    chances = ndtr(-np.sqrt(2 * distances)) * rivals * (sizes > 0)[:, None]
    return ratio((np.minimum(chances.sum(axis=2), 1) * sizes).sum(axis=1), sizes.sum(axis=1))
