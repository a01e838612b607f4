"""From clean graphs to block fits: what runs in the workers."""

import numbers
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._arguments import detector_seed
from .._errors import InputError, located
from .._limits import MAX_BLOCKS
from .._typing import Array, Sparse
from ..engine.diagnostics import node_dispersion
from ..engine.fit import BlockFit
from ..files.paths import natural_key
from ..graphs.clean import CleanGraph, Cleaning
from ..plugins.detector import Detector, resolve_detector
from .parallel import Job

DEFAULT_DETECTOR = "spectral"


@dataclass(frozen=True)
class Fitted:
    """One graph's fit at each k and, if asked for, its nodes and their labels at each k."""

    fits: tuple[BlockFit, ...]
    nodes: Sequence[Hashable] = ()
    labels: tuple[Array, ...] = ()


@dataclass(frozen=True)
class Fitter:
    ks: tuple[int, ...]
    detector: Detector | None  # None reads the blocks from the partition attribute
    seed: int
    origin: str
    keep_labels: bool

    def __call__(self, graphs: Sequence[CleanGraph]) -> list[Fitted]:
        if self.detector is None:
            return [self._from_partition(graph) for graph in graphs]
        if not self.ks:
            raise InputError(
                f"{graphs[0].name}: k, the number of blocks, is needed to fit this graph. "
                "Pass k=2, say, or k=range(1, 5) to test several; or name a partition."
            )
        labels = [self.detector.detect(graphs, k, self.seed) for k in self.ks]
        fits = [self._count(graphs, *pair) for pair in zip(labels, self.ks, strict=True)]
        return [
            Fitted(fit, graph.nodes, found) if self.keep_labels else Fitted(fit)
            for graph, fit, found in zip(
                graphs, zip(*fits, strict=True), zip(*labels, strict=True), strict=True
            )
        ]

    def _from_partition(self, graph: CleanGraph) -> Fitted:
        blocks = graph.blocks or ()
        name_of = {block: _block_name(block) for block in set(blocks)}
        names = sorted(name_of.values(), key=natural_key)
        limit = min(self.ks, default=MAX_BLOCKS)
        with located(graph.name):
            if len(names) > limit:
                raise InputError(
                    f"its partition has {len(names)} blocks, and k allows {limit}. "
                    "Merge blocks, or leave out k."
                )
            if len(set(names)) < len(names):
                raise InputError("its partition mixes blocks like 1 and '1'. Use one type.")
        position = {name: i for i, name in enumerate(names)}
        labels = np.array([position[name_of[block]] for block in blocks], dtype=np.int32)
        names = names or [empty_block_name(0)]
        return Fitted(tuple(self._count([graph], [labels], len(names), tuple(names))))

    def _count(
        self,
        graphs: Sequence[CleanGraph],
        labels: Sequence[Array],
        k: int,
        names: tuple[str, ...] | None = None,
    ) -> list[BlockFit]:
        sums = [_block_sums(g.adjacency, each, k) for g, each in zip(graphs, labels, strict=True)]
        sizes, totals, squares = (np.array(each) for each in zip(*sums, strict=True))
        dispersions = node_dispersion(sizes, totals, squares).tolist()
        edge_counts = (totals / (1 + np.eye(k))).astype(np.int64)  # inner edges were seen twice
        return [
            BlockFit(
                sizes[i],
                edge_counts[i],
                block_names=names,
                origin=self.origin,
                dispersion=dispersions[i],
                self_loops=graph.edges.self_loops,
                parallel_edges=graph.edges.parallel_edges,
            )
            for i, graph in enumerate(graphs)
        ]


def fitting_job(
    ks: tuple[int, ...],
    seed: int,
    *,
    detector: object,
    detector_options: Mapping[str, Any] | None,
    partition: Hashable | None,
    weight: Hashable | None,
    threshold: float | None,
    keep_labels: bool = False,
) -> tuple[Job[Fitted], str]:
    """Check the arguments that the public functions share. Return the job, and its origin."""
    chosen = None
    if partition is None:
        chosen = resolve_detector(detector, detector_options)
    elif detector != DEFAULT_DETECTOR or detector_options:
        raise InputError("partition gives the blocks, so no detector runs. Pass one or the other.")
    elif len(ks) > 1:
        raise InputError("partition settles the blocks, so several k have no meaning. Leave out k.")
    as_networkx = chosen is not None and chosen.takes_networkx
    keep_labels = keep_labels and chosen is not None
    cleaning = Cleaning(weight, threshold, partition, keep_labels or as_networkx, as_networkx)
    origin = chosen.describe() if chosen else f"partition {partition!r}"
    if threshold is not None:
        origin += f", {str(weight or 'weight').lower()} > {float(threshold)!r}"
    fitter = Fitter(ks, chosen, detector_seed(seed), origin, keep_labels)
    return Job(fitter, cleaning, chosen is None or chosen.takes_batches), origin


def empty_block_name(position: int) -> str:
    return f"(empty {position})"


def _block_name(block: Hashable) -> str:
    # Equal numbers must get one name in every graph, whatever their types.
    whole = isinstance(block, numbers.Real) and not isinstance(block, bool) and block % 1 == 0
    return str(int(block) if whole else block)  # type: ignore[call-overload]


def _block_sums(adjacency: Sparse, labels: Array, k: int) -> tuple[Array, Array, Array]:
    """Return block sizes, and by block the sums of nodes' neighbour counts and of their squares."""
    members = (labels == np.arange(k)[:, None]).astype(np.float32)
    if adjacency.nnz * k < 100_000:  # building a sparse matrix would cost more than this product
        neighbours = (adjacency @ members.T).astype(float)
    else:
        # Relabel each entry's column by its block; densifying then sums the repeats.
        columns = labels.astype(adjacency.indices.dtype, copy=False)[adjacency.indices]
        by_block = sp.csr_array((adjacency.data, columns, adjacency.indptr), shape=members.T.shape)
        neighbours = by_block.toarray().astype(float)
    return np.bincount(labels, minlength=k), members @ neighbours, members @ neighbours**2
