"""Fit random subgraphs of one graph, for the jackknife."""

from collections.abc import Sequence

import numpy as np

from .._typing import Array
from ..engine.arrays import chunks
from ..engine.block_pairs import BlockPairs
from ..engine.fit import BlockFit
from ..engine.jackknife import KEPT_SHARE
from ..graphs.clean import CleanGraph
from ..plugins.detector import Detector
from .each_graph.block_sums import block_fits
from .subsampling import fingerprint


def subgraph_fits(
    graph: CleanGraph,
    labels: Sequence[Array],
    ks: Sequence[int],
    counts: Sequence[int],
    detector: Detector | None,
    seed: int,
) -> list[list[BlockFit]]:
    """Return so many fits at each k, with their blocks in the order of the graph's own labels."""
    rng = np.random.default_rng([seed, 8, fingerprint(graph.edges)])
    n = graph.edges.n
    fits: list[list[BlockFit]] = [[] for _ in ks]
    sizes = [round(KEPT_SHARE * size) for size in graph.edges.side_sizes.tolist()]
    for batch in chunks(max(counts), graph.edges.stored.size + n):
        draws = range(batch.start, batch.stop)
        kept = [graph.edges.random_nodes(sizes, rng) for _ in draws]
        parts = [graph.among(nodes) for nodes in kept]
        for own, whole, k, count in zip(fits, labels, ks, counts, strict=True):
            if not (needed := parts[: count - len(own)]):
                continue
            found = [whole[nodes] for nodes in kept[: len(needed)]]
            if detector is not None:
                sides = BlockPairs(k, graph.edges.kind).sides
                detected = detector.detect(needed, k, seed)
                found = [_renumbered(*pair, sides) for pair in zip(detected, found, strict=True)]
            own += block_fits([part.edges for part in needed], found, k)
    return fits


def _renumbered(labels: Array, reference: Array, sides: Array) -> Array:
    """Number the blocks so that they share the most nodes with those of ``reference``."""
    from scipy.optimize import linear_sum_assignment

    k = sides.size
    overlap = np.bincount(labels * k + reference, minlength=k * k).reshape(k, k)
    overlap -= (sides != sides[:, None]) * labels.size
    return np.asarray(linear_sum_assignment(overlap, maximize=True)[1][labels])
