"""The blocks' shares of the nodes, free of what the graphs' sizes and densities do to them."""

from collections.abc import Sequence

import numpy as np

from .._typing import Array
from .arrays import chunks, ratio
from .block_pairs import all_orders
from .fit import BlockFit
from .sizes import same_block_chances
from .study import Blocks


def shares_of(blocks: Blocks) -> Array:
    """Return (graphs, blocks): each block's share of the nodes of its side."""
    sizes = blocks.sizes.reshape(len(blocks.sizes), -1, blocks.block_pairs.k)
    return ratio(sizes, sizes.sum(axis=2, keepdims=True)).reshape(len(sizes), -1)


def by_pattern(shares: Array, blocks: Blocks, fits: Sequence[BlockFit]) -> Array:
    """Return the shares under the block order in which each graph's B best follows the mean B.

    That is the shown order wherever blocks connect differently. Where they connect alike, the shown
    one goes by likelihood, and so puts the large block first in dense graphs and last in sparse
    ones. A correlation sees neither sizes nor scale. Orders that tie are averaged.
    """
    block_pairs = blocks.block_pairs
    if not block_pairs.is_enumerable:
        return shares
    own = block_pairs.from_matrix(np.array([fit.connectivity for fit in fits]))
    own = np.nan_to_num(block_pairs.reorder(own, blocks.orders))
    orders, _ = all_orders(block_pairs)
    patterns = own.mean(axis=0)[np.argsort(block_pairs.sources(orders))]
    matched = np.empty_like(shares)
    for some in chunks(len(own), orders.size):
        scores = own[some] @ patterns.T
        best = scores.max(axis=1, keepdims=True)
        is_best = scores >= best - 1e-9 * np.abs(best)
        sums = np.einsum("go,gob->gb", 1.0 * is_best, shares[some][:, orders])
        matched[some] = sums / is_best.sum(axis=1, keepdims=True)
    # Empty blocks are shown last, and have no pattern.
    return np.where((shares > 0).all(axis=1, keepdims=True), matched, shares)


def chances_apart_from_size(fits: Sequence[BlockFit]) -> Array:
    """Return `same_block_chances`, or their form with replacement if that follows size less.

    The first has no bias where nodes fall into blocks at random, and the second where the blocks'
    shares are fixed, as in planted partitions. The choice does not see the design.
    """
    sizes = np.array([fit.sizes for fit in fits], dtype=float).reshape(len(fits), -1, fits[0].k)
    nodes = sizes.sum(axis=2).clip(min=1)
    distinct, replaced = same_block_chances(fits), (sizes**2).sum(axis=2) / nodes**2
    smallness = 1 / nodes - (1 / nodes).mean(axis=0)

    def dependence(chances: Array) -> Array:
        centred = (chances - chances.mean(axis=0)).round(12)
        return ratio(np.abs((centred * smallness).sum(axis=0)), np.linalg.norm(centred, axis=0))

    return np.where(dependence(replaced) < dependence(distinct) - 1e-9, replaced, distinct)
