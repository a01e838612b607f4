"""Cut graphs down to random sets of nodes, which leaves a block model as it is."""

import zlib
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from .._errors import InputError
from .._typing import Array
from ..engine.growth import counts_of
from ..graphs.adjacency import Edges
from ..graphs.clean import CleanGraph
from .parallel.streaming import Changes, Outcome
from .samples.opening import StoredFit

#: Given all graphs' outcomes and sizes, returns the size to cut each down to.
SizeRule: TypeAlias = Callable[[Sequence[Outcome[Array]], Array], Array]

#: With one subsample the seed can decide the verdict. Each further one costs a whole test.
SUBSAMPLES = 12
_WEIGHTS_COMPARED = 1000


def count_nodes(graphs: Sequence[CleanGraph]) -> list[Array]:
    """Return each graph's number of nodes on each side, and then its number of edges."""
    counts = []
    for edges in (graph.edges for graph in graphs):
        entries = np.count_nonzero(edges.stored) if edges.is_dense else edges.stored.nnz
        counts.append(np.append(edges.side_sizes, entries if edges.directed else entries // 2))
    return counts


def by_quantile(sizes: Array, groups: Array) -> Array:
    """Return the size to cut each graph down to. All three arrays have the shape (graphs,).

    Each group gets, quantile by quantile, the least of the groups' sizes.
    """
    targets = sizes.copy()
    ranked = [np.sort(sizes[groups == group]) for group in np.unique(groups)]
    for group in np.unique(groups):
        members = np.flatnonzero(groups == group)
        members = members[np.argsort(sizes[members], kind="stable")]
        levels = (np.arange(members.size) + 0.5) / members.size
        targets[members] = np.min(
            [group_sizes[(levels * group_sizes.size).astype(int)] for group_sizes in ranked], axis=0
        )
    return targets


def subsamples(
    outcomes: Sequence[Outcome[Array]], rule: SizeRule, seed: int
) -> tuple[list[dict[int, Changes]], Array]:
    """Return, for each subsample, what to do to each member's graphs.

    Also return their sizes before that, of shape (graphs,).
    """
    values = [outcome.value for outcome in outcomes]
    counts = np.array(
        [counts_of(value.fits)[0] if isinstance(value, StoredFit) else value for value in values]
    )
    sizes = counts[:, :-1]
    targets = np.column_stack([rule(outcomes, side) for side in sizes.T])
    count = SUBSAMPLES if (targets < sizes).any() else 1
    changes: list[dict[int, Any]] = [{} for _ in range(count)]
    for outcome, size, target in zip(outcomes, sizes, targets, strict=True):
        if (target < size).any() and isinstance(outcome.value, StoredFit):
            raise InputError(
                f"{outcome.name} is a fit, which match_sizes cannot cut down. Pass the graphs."
            )
        for number, own in enumerate(changes):
            subsample = partial(_subsample, sizes=target.tolist(), seed=seed, number=number)
            own.setdefault(outcome.member, {})[outcome.tag.place] = subsample
    return changes, counts


def _subsample(graph: CleanGraph, sizes: Sequence[int], seed: int, number: int) -> CleanGraph:
    """The draw depends on the graph, and not on its place in a sample."""
    if sum(sizes) >= graph.edges.n:
        return graph
    entropy = [seed, 6, fingerprint(graph.edges)]
    if number:
        entropy.append(number)
    rng = np.random.default_rng(entropy)
    return graph.among(graph.edges.random_nodes(sizes, rng))


def fingerprint(edges: Edges) -> int:
    """Return a checksum that tells graphs apart, so that each keeps other nodes.

    Complete graphs differ only in their weights.
    """
    matrix = edges.matrix
    parts = [np.diff(matrix.indptr)]
    if np.unique(parts[0]).size == 1:
        parts.append(matrix.indices)
    if edges.weighted:
        # Their order shows neither their unit nor their last digits.
        weights = matrix.data[:: 1 + matrix.nnz // _WEIGHTS_COMPARED]
        rounded = (weights / np.abs(weights).max(initial=1e-300)).astype(np.float32)
        parts.append(np.argsort(rounded, kind="stable"))
    return zlib.crc32(np.concatenate(parts).astype(np.int64).tobytes())
