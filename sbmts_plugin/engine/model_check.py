"""Check the assumption that edges are independent given the blocks."""

from collections.abc import Sequence
from itertools import chain, compress
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtr, chdtrc, xlogy

from .._typing import Array
from .alignment.aligned import Alignment
from .arrays import ratio
from .block_pairs import BlockPairs
from .fit import BlockFit, block_pairs_of
from .models.counts import CountModel
from .models.template import fit_aligned
from .two_groups import TwoGroups

# Each check must be significant at this level, and also large enough to matter.
_LEVEL = 0.005
_TOO_WIDE, _TOO_NARROW = 1.3, 0.5
# On a true block model whose blocks are too small to recover, labels that follow the noise widen
# the spread between nodes by about this much on average. So only more than that is evidence.
_DETECTORS_SHARE = 1.2
_MUTUAL = 0.1  # the correlation between a pair's two directions
_MIN_COUNT = 5  # Pearson's statistic needs this many edges, and gaps, to be near chi-squared
_SCALING_STEPS = 10


def node_dispersion(sizes: Array, totals: Array, squares: Array, block_pairs: BlockPairs) -> Array:
    """Compare the spread of nodes' edge counts into each block with the binomial's.

    ``totals[..., a, b]`` sums, over the nodes of block a, their numbers of neighbours in block b,
    and ``squares`` sums the squares. Return Pearson's statistic and its mean under independent
    edges with the same totals, on the last axis.
    """
    own = np.eye(sizes.shape[-1])
    nodes = sizes[..., :, None]
    partners = sizes[..., None, :] - own
    density = ratio(totals, nodes * partners)
    pairs = nodes * partners / block_pairs.entries
    usable = pairs * np.minimum(density, 1 - density) >= _MIN_COUNT
    deviations = squares - totals * ratio(totals, nodes)
    statistic = ratio(deviations * usable, partners * density * (1 - density))
    expected = ratio(nodes * (pairs - partners) * usable, pairs - 1)  # hypergeometric
    return np.stack([statistic.sum(axis=(-2, -1)), expected.sum(axis=(-2, -1))], axis=-1)


class Contradiction(NamedTuple):
    kind: str  # "nodes" or "graphs", which vary too much or too little; or "reciprocity"
    ratio: float  # to what independent edges would give


def contradictions(fits: Sequence[BlockFit], groups: TwoGroups) -> list[Contradiction]:
    """Return each way in which the data contradict independent edges."""
    samples = groups.in_first, ~groups.in_first
    graphs = [_graph_dispersion(groups.alignment, members) for members in samples]
    by_sample = [list(compress(fits, members)) for members in samples]
    return node_contradictions(by_sample) + _worst("graphs", graphs, 1.0)


def node_contradictions(samples: Sequence[Sequence[BlockFit]]) -> list[Contradiction]:
    """Return those that single graphs can show."""
    nodes = [np.sum([fit.dispersion or (0, 0) for fit in fits], axis=0) for fits in samples]
    return _reciprocity(list(chain(*samples))) + _worst("nodes", nodes, _DETECTORS_SHARE)


def _worst(kind: str, checks: Sequence[Any], allowed: float) -> list[Contradiction]:
    failed = [
        abs(statistic) / df for statistic, df in checks if _contradicts(statistic, df, allowed)
    ]
    return [Contradiction(kind, max(failed))] if failed else []


def _reciprocity(fits: Sequence[BlockFit]) -> list[Contradiction]:
    """Compare the pairs that are linked both ways with what independent directions would give."""
    observed = expected = variance = most = 0.0
    for fit in fits:
        if fit.mutual_pairs is None:
            continue
        there = np.nan_to_num(fit.connectivity)
        pairs = fit.pair_counts / 2
        spread = there * (1 - there) * (there * (1 - there)).T
        observed += fit.mutual_pairs
        expected += (pairs * there * there.T).sum()
        variance += (pairs * spread).sum()
        most += (pairs * np.sqrt(spread)).sum()
    excess = abs(observed - expected)
    if not variance or excess < _MUTUAL * most or chdtrc(1, excess**2 / variance) > _LEVEL:
        return []
    return [Contradiction("reciprocity", observed / expected)]


def _contradicts(statistic: float, df: float, allowed: float) -> bool:
    if df <= 0:
        return False
    wide = statistic > _TOO_WIDE * df and chdtrc(df, statistic / allowed) < _LEVEL
    narrow = statistic < _TOO_NARROW * df and chdtr(df, abs(statistic)) < _LEVEL / 10
    return bool(wide or narrow)


def _graph_dispersion(alignment: Alignment, members: Array) -> tuple[float, float]:
    data = alignment.aligned.take(members).data
    pairs, edges = data
    scaled = alignment.model.scaled
    template = fit_aligned(data[:, None], CountModel(spread=False, scaled=scaled))
    total = edges.sum(axis=0)
    usable = np.minimum(total, pairs.sum(axis=0) - total) >= _MIN_COUNT
    weights, residuals = template.weights[0][:, usable], template.residuals[0][:, usable]
    df = np.maximum((weights > 0).sum(axis=0) - 1, 0).sum()
    if scaled:  # each graph but one has a fitted scale
        df -= len(edges) - 1
    return float(ratio(residuals**2, weights).sum()), float(df)


def share_beyond_degrees(fit: BlockFit) -> float:
    """Return the share of the blocks' Poisson log-likelihood ratio that their degrees leave."""
    sums = fit.edge_counts if fit.weight_sums is None else fit.weight_sums
    block_pairs = block_pairs_of(fit)
    edges, pairs = sums * block_pairs.entries, fit.pair_counts * block_pairs.entries
    if fit.signed or not edges.any():
        return 1.0
    uniform = expected = pairs * (edges.sum() / pairs.sum())
    for _ in range(_SCALING_STEPS):  # until each block has its degrees, out and in
        expected = expected * ratio(edges.sum(axis=1), expected.sum(axis=1))[:, None]
        expected = expected * ratio(edges.sum(axis=0), expected.sum(axis=0))
    left, whole = (xlogy(edges, ratio(edges, means)).sum() for means in (expected, uniform))
    return float(left / whole) if whole > 1e-9 * edges.sum() else 1.0
