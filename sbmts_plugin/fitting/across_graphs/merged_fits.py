"""Merge the blocks of a fit, which has lost its nodes, as those of its graph would be merged."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._typing import Array
from ...engine.arrays import ratio
from ...engine.fit import BlockFit, block_pairs_of
from ...graphs.merging import merge_targets


def has_own_blocks(fit: BlockFit) -> bool:
    """Tell a fit of one graph's own partition, whose labels mean nothing in other graphs."""
    return bool((fit._provenance or {}).get("blocks") == "own")


def merged_fit(fit: BlockFit, k: int) -> BlockFit:
    """Return the fit in k blocks. What it knew of single nodes is lost."""
    entries = block_pairs_of(fit).entries
    sums = fit.edge_counts if fit.weight_sums is None else fit.weight_sums
    between = np.maximum(sums * entries, 0.0)
    between /= between.sum() / max((fit.edge_counts * entries).sum(), 1) or 1
    targets = merge_targets(between, np.zeros(fit.k, dtype=int), k)
    members = np.eye(k)[np.unique(targets, return_inverse=True)[1]]

    def added(values: Array) -> Array:
        total = members.T @ (values * entries) @ members
        if fit.directed:
            return np.asarray(total)
        return np.asarray((total + total.T) / 2 / (1 + np.eye(k)))

    changes: dict[str, Any] = {}
    if fit.weight_sums is not None:
        weight_sums = added(fit.weight_sums)
        squares = added(fit.weight_scatter + ratio(fit.weight_sums**2, fit.pair_counts))
        scatter = squares - ratio(weight_sums**2, added(fit.pair_counts))
        changes = {"weight_sums": weight_sums, "weight_scatter": scatter.clip(min=0)}
    return replace(
        fit,
        sizes=fit.sizes @ members,
        edge_counts=added(fit.edge_counts),
        block_names=tuple(map(str, range(k))),
        dispersion=None,
        merged_communities=fit.merged_communities + fit.k - k,
        **changes,
    )
