"""Cut graphs down to random sets of nodes, which leaves a block model as it is."""

import zlib
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from .._errors import InputError
from .._typing import Array
from ..engine.fit import side_sizes
from ..graphs.adjacency import Edges
from ..graphs.clean import CleanGraph
from .parallel import Changes, Outcome
from .samples import Ready

#: Given all graphs' outcomes and sizes, returns the size to cut each down to.
SizeRule: TypeAlias = Callable[[Sequence[Outcome[Array]], Array], Array]

#: With one subsample the seed can decide the verdict. Each further one costs a whole test.
SUBSAMPLES = 12
_WEIGHTS_COMPARED = 1000


def count_nodes(graphs: Sequence[CleanGraph]) -> list[Array]:
    return [graph.edges.side_sizes for graph in graphs]


def by_quantile(sizes: Array, groups: Array) -> Array:
    """Give each group, quantile by quantile, the least of the groups' sizes."""
    targets, ranked = sizes.copy(), [np.sort(sizes[groups == x]) for x in np.unique(groups)]
    for group in np.unique(groups):
        members = np.flatnonzero(groups == group)
        members = members[np.argsort(sizes[members], kind="stable")]
        levels = (np.arange(members.size) + 0.5) / members.size
        targets[members] = np.min(
            [each[(levels * each.size).astype(int)] for each in ranked], axis=0
        )
    return targets


def subsamples(
    outcomes: Sequence[Outcome[Array]], rule: SizeRule, seed: int
) -> tuple[list[dict[int, Changes]], Array]:
    """Return, for each subsample, what to do to each member's graphs; and their sizes before."""
    values = [outcome.value for outcome in outcomes]
    sizes = np.array([side_sizes(x.fits[0]) if isinstance(x, Ready) else x for x in values])
    targets = np.column_stack([rule(outcomes, side) for side in sizes.T])
    count = SUBSAMPLES if (targets < sizes).any() else 1
    changes: list[dict[int, Any]] = [{} for _ in range(count)]
    for outcome, size, target in zip(outcomes, sizes, targets, strict=True):
        if (target < size).any() and isinstance(outcome.value, Ready):
            raise InputError(
                f"{outcome.name} is a fit, which match_sizes cannot cut down. Pass the graphs."
            )
        for number, own in enumerate(changes):
            subsample = partial(_subsample, sizes=target.tolist(), seed=seed, number=number)
            own.setdefault(outcome.member, {})[outcome.tag.place] = subsample
    return changes, sizes.sum(axis=1)


def _subsample(graph: CleanGraph, sizes: Sequence[int], seed: int, number: int) -> CleanGraph:
    """The draw depends on the graph, and not on its place in a sample."""
    if sum(sizes) >= graph.edges.n:
        return graph
    rng = np.random.default_rng([seed, 6, fingerprint(graph.edges), *[number] * bool(number)])
    return graph.among(graph.edges.random_nodes(sizes, rng))


def fingerprint(edges: Edges) -> int:
    """Tell graphs apart, so that each keeps other nodes. Complete ones differ only in weights."""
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
