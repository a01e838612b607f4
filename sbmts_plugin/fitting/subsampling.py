"""Cut graphs down to random sets of nodes, which leaves a block model as it is."""

import zlib
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from .._errors import InputError
from .._typing import Array
from ..graphs.adjacency import Edges
from ..graphs.clean import CleanGraph
from .parallel import Changes, Outcome
from .samples import Ready

#: Given all graphs' outcomes and sizes, returns the size to cut each down to.
SizeRule: TypeAlias = Callable[[Sequence[Outcome[int]], Array], Array]

#: With one subsample the seed can decide the verdict. Each further one costs a whole test.
SUBSAMPLES = 12
_WEIGHTS_COMPARED = 1000


def count_nodes(graphs: Sequence[CleanGraph]) -> list[int]:
    return [graph.edges.n for graph in graphs]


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
    outcomes: Sequence[Outcome[int]], rule: SizeRule, seed: int
) -> tuple[list[dict[int, Changes]], Array]:
    """Return, for each subsample, what to do to each member's graphs; and their sizes before."""
    values = [outcome.value for outcome in outcomes]
    sizes = np.array([x.fits[0].sizes.sum() if isinstance(x, Ready) else x for x in values])
    targets = rule(outcomes, sizes)
    changes: list[dict[int, Any]] = [{} for _ in range(SUBSAMPLES if any(targets < sizes) else 1)]
    for outcome, size, target in zip(outcomes, sizes, targets, strict=True):
        if target < size and isinstance(outcome.value, Ready):
            raise InputError(
                f"{outcome.name} is a fit, which match_sizes cannot cut down. Pass the graphs."
            )
        for number, own in enumerate(changes):
            subsample = partial(_subsample, size=int(target), seed=seed, number=number)
            own.setdefault(outcome.member, {})[outcome.tag.place] = subsample
    return changes, sizes


def _subsample(graph: CleanGraph, size: int, seed: int, number: int) -> CleanGraph:
    """The draw depends on the graph, and not on its place in a sample."""
    if size >= graph.edges.n:
        return graph
    rng = np.random.default_rng([seed, 6, fingerprint(graph.edges), *[number] * bool(number)])
    return graph.among(np.sort(rng.choice(graph.edges.n, size, replace=False)))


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
