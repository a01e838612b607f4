"""Check the assumption that edges are independent given the blocks."""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtr, chdtrc

from .._typing import Array
from .alignment import Alignment
from .arrays import ratio
from .fit import BlockFit
from .template import Model, fit_aligned

# Each check must be significant at this level, and also large enough to matter: in a large
# graph, a few mislabelled nodes are significant.
_LEVEL = 0.005
_TOO_WIDE, _TOO_NARROW = 1.1, 0.5
_MIN_COUNT = 5  # Pearson's statistic needs this many edges, and gaps, to be near chi-squared


def node_dispersion(sizes: Array, totals: Array, squares: Array) -> Array:
    """Compare the spread of nodes' edge counts into each block with the binomial's.

    ``totals[..., a, b]`` sums, over the nodes of block a, their numbers of neighbours in block b,
    and ``squares`` sums the squares. Return Pearson's statistic and its mean under independent
    edges with the same totals, on the last axis.
    """
    own = np.eye(sizes.shape[-1])
    nodes = sizes[..., :, None]
    partners = sizes[..., None, :] - own
    density = ratio(totals, nodes * partners)
    pairs = nodes * partners / (1 + own)
    usable = pairs * np.minimum(density, 1 - density) >= _MIN_COUNT
    deviations = squares - totals * ratio(totals, nodes)
    statistic = ratio(deviations * usable, partners * density * (1 - density))
    expected = ratio(nodes * (pairs - partners) * usable, pairs - 1)  # hypergeometric
    return np.stack([statistic.sum(axis=(-2, -1)), expected.sum(axis=(-2, -1))], axis=-1)


def contradictions(fits: Sequence[BlockFit], alignment: Alignment) -> list[str]:
    """Return a phrase for each way in which the data contradict independent edges."""
    found = []
    for members in (alignment.in_first, ~alignment.in_first):
        known = [fits[i].dispersion for i in np.flatnonzero(members) if fits[i].dispersion]
        statistic, df = np.sum([(0.0, 0.0), *known], axis=0)
        found.append(_judge("nodes of one block vary in their edge counts", statistic, df))
        statistic, df = _graph_dispersion(alignment, members)
        found.append(_judge("graphs of one sample vary in their densities", statistic, df))
    # One phrase for each kind of check is enough.
    return [
        first or second
        for first, second in zip(found[:2], found[2:], strict=True)
        if first or second
    ]


def _judge(what: str, statistic: float, df: float) -> str:
    if df <= 0:
        return ""
    wide = statistic > _TOO_WIDE * df and chdtrc(df, statistic) < _LEVEL
    narrow = statistic < _TOO_NARROW * df and chdtr(df, max(statistic, 0)) < _LEVEL / 10
    if not (wide or narrow):
        return ""
    return f"{what} {max(statistic, 0) / df:.1f} times as much as independent edges would"


def _graph_dispersion(alignment: Alignment, members: Array) -> tuple[float, float]:
    counts = alignment.aligned.take(members)
    edges, pairs = counts.edges.astype(float), counts.pairs.astype(float)
    scaled = alignment.model.scaled
    template = fit_aligned(edges[None], pairs[None], Model(spread=False, scaled=scaled))
    total = edges.sum(axis=0)
    usable = np.minimum(total, pairs.sum(axis=0) - total) >= _MIN_COUNT
    weights, residuals = template.weights[0][:, usable], template.residuals[0][:, usable]
    df = np.maximum((weights > 0).sum(axis=0) - 1, 0).sum() - scaled * (len(edges) - 1)
    return float(ratio(residuals**2, weights).sum()), float(df)
