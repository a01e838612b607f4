"""Detect blocks once, on the mean of graphs that have common nodes."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from ..._errors import InputError
from ..._typing import Array
from ...engine.arrays import ratio
from ...graphs.adjacency import Edges, canonical, row_of_entries
from ...graphs.atlas import Atlas
from ...graphs.clean import CleanGraph
from ...graphs.labels import Labels
from ...names.text import natural_key
from ...plugins.detector import Detector
from ..each_graph.block_sums import block_fits
from ..parallel.streaming import Outcome
from .blocks import mixed_kinds
from .nodes import NodeNumbers

JOINT_CURE = (
    "matching='joint' needs graphs with common nodes; use matching='pooled' if they differ."
)
_MOST_COMPLETED = 5000  # nodes; that takes a dense matrix
_COMPLETION_STEPS = 60


class _RunningSum:
    """The sum of matrices over nodes that are numbered as they come."""

    def __init__(self, numbers: NodeNumbers) -> None:
        self.numbers = numbers
        self.node_sets: Counter[bytes] = Counter()
        self._dense = np.zeros((0, 0))
        self._sparse = sp.csr_array((0, 0))
        self._waiting: list[tuple[Array, Array, Array]] = []
        self._entries = 0

    def add(self, graph: CleanGraph) -> bytes:
        """Add a graph, and return the key of its set of nodes."""
        ids = self.numbers.add(graph.name, graph.nodes, graph.aliases, graph.unnamed_size)
        self.node_sets[key := np.sort(ids).tobytes()] += 1
        matrix = graph.edges.stored
        # Unless most nodes are in each graph, a dense sum would be mostly zeros.
        if graph.edges.is_dense and 2 * ids.size > len(self.numbers):
            if growth := len(self.numbers) - len(self._dense):
                self._dense = np.pad(self._dense, (0, growth))
            in_order = np.array_equal(ids, np.arange(len(self._dense)))
            self._dense[slice(None) if in_order else np.ix_(ids, ids)] += matrix
            return key
        matrix = graph.edges.matrix
        self._waiting.append((ids[row_of_entries(matrix.indptr)], ids[matrix.indices], matrix.data))
        self._entries += matrix.nnz
        if self._entries > self._sparse.nnz + 10**6:
            self._settle()
        return key

    def _settle(self) -> None:
        self._sparse.resize(shape := (len(self.numbers),) * 2)
        if self._waiting:
            rows, columns, data = map(np.concatenate, zip(*self._waiting, strict=True))
            self._sparse = self._sparse + sp.csr_array(
                (data.astype(float), (rows, columns)), shape=shape
            )
        self._waiting, self._entries = [], 0

    def unseen(self) -> Array | None:
        """Mark the pairs that no graph holds, if there are any, among the sorted nodes."""
        n = len(self.numbers)
        if n > _MOST_COMPLETED or any(len(key) == 8 * n for key in self.node_sets):
            return None
        present = np.zeros((len(self.node_sets), n), dtype=np.float32)
        place = self._places()
        for row, key in zip(present, self.node_sets, strict=True):
            row[place[np.frombuffer(key, dtype=np.int64)]] = 1
        unseen = present.T @ present == 0
        return unseen if unseen.any() else None

    def _sorted(self) -> list[Hashable]:
        """The nodes are sorted, so that the order of the graphs does not show."""
        return sorted(self.numbers.nodes, key=lambda node: natural_key(repr(node)))

    def _places(self) -> Array:
        return np.argsort([self.numbers.number[node] for node in self._sorted()])

    def mean(self, directed: bool) -> CleanGraph:
        """Average each pair over the graphs that hold both of its nodes."""
        dense = sp.coo_array(self._dense)
        self._waiting.append((dense.row, dense.col, dense.data))
        self._settle()
        total = self._sparse.tocoo()
        counts = np.zeros(total.nnz)
        for key, graphs in self.node_sets.items():
            present = np.zeros(len(self.numbers), dtype=bool)
            present[np.frombuffer(key, dtype=int)] = True
            counts += graphs * (present[total.row] & present[total.col])
        nodes, place = self._sorted(), self._places()
        mean = sp.csr_array(
            (total.data / counts, (place[total.row], place[total.col])), shape=total.shape
        )
        mean = canonical(mean if directed else (mean + mean.T) / 2)
        return CleanGraph("the mean of all graphs", Edges(mean, directed, weighted=True), nodes)


def joint_blocks(
    outcomes: Iterable[Outcome[CleanGraph]],
    numbers: NodeNumbers,
    detectors: Sequence[Detector],
    ks: Sequence[int],
    seed: int,
) -> list[list[Atlas]]:
    """Return, for each detector and k, the blocks of the mean graph, densest first."""
    mean, unseen = _mean_graph(outcomes, numbers)
    place = {node: i for i, node in enumerate(mean.nodes)}
    entries = place | {spelling: place[numbers.nodes[i]] for spelling, i in numbers.number.items()}
    by_detector: list[list[Atlas]] = [[] for _ in detectors]
    for k in ks:
        whole = mean if unseen is None else _completed(mean, unseen, k)
        for atlases, detector in zip(by_detector, detectors, strict=True):
            labels = Labels(tuple(map(str, range(k))), _densest_first(whole, detector, k, seed))
            atlases.append(Atlas(labels, (entries,), ordered=False))
    return by_detector


def _densest_first(graph: CleanGraph, detector: Detector, k: int, seed: int) -> Array:
    (labels,) = detector.detect([graph], k, seed)
    (fit,) = block_fits([graph.edges], [labels], k)
    within = np.nan_to_num(fit.connectivity.diagonal())
    # Rounded, so that the weights' unit cannot break a tie.
    density = np.where(fit.sizes > 0, ratio(within, np.abs(within).max()).round(9), -np.inf)
    return np.argsort(np.argsort(-density, kind="stable"))[labels].astype(np.int32)


def _completed(mean: CleanGraph, unseen: Array, k: int) -> CleanGraph:
    """Fill in the pairs that no graph holds from the best matrix of rank k, as k blocks have.

    Left at 0, they would set the nodes that only one group has apart from the other group's.
    """
    values = mean.edges.matrix.toarray()
    unknown = unseen | np.eye(len(values), dtype=bool)
    if unknown.all():
        return mean
    known = values[~unknown]
    values[unknown] = known.mean()
    basis = np.random.default_rng(0).normal(size=(len(values), k))
    for step in range(_COMPLETION_STEPS):
        basis = np.linalg.qr(values @ (values.T @ basis))[0]
        if step >= 10:  # the basis has settled on the data
            values[unknown] = (basis @ (basis.T @ values))[unknown].clip(known.min(), known.max())
    np.fill_diagonal(values, 0)
    values = values if mean.edges.directed else (values + values.T) / 2
    return replace(mean, edges=replace(mean.edges, stored=canonical(values)))


def _mean_graph(
    outcomes: Iterable[Outcome[CleanGraph]], numbers: NodeNumbers
) -> tuple[CleanGraph, Array | None]:
    total = _RunningSum(numbers)
    kinds: dict[bool, str] = {}
    examples: dict[tuple[int, bytes], str] = {}
    for outcome in outcomes:
        if not isinstance(graph := outcome.value, CleanGraph):
            raise InputError(
                f"{outcome.name} is a fit, which has lost its nodes, and matching='joint' needs "
                "them. Pass the graphs."
            )
        kinds.setdefault(graph.edges.directed, outcome.name)
        if len(kinds) > 1:
            raise mixed_kinds("directed", kinds[True], kinds[False])
        examples.setdefault((outcome.sample, total.add(graph)), outcome.name)

    numbers.check_numbering()
    graphs_with = np.zeros(len(numbers), dtype=int)
    for key, graphs in total.node_sets.items():
        graphs_with[np.frombuffer(key, dtype=int)] += graphs
    in_sample = np.zeros((max(sample for sample, _ in examples) + 1, graphs_with.size), dtype=bool)
    for (sample, key), name in examples.items():
        in_sample[sample, ids := np.frombuffer(key, dtype=int)] = True
        if ids.size and graphs_with[ids].max() == 1:
            raise InputError(f"{name} shares no node with any other graph. {JOINT_CURE}")
    if not in_sample.all(axis=0).any():
        raise InputError(f"the two samples share no node. {JOINT_CURE}")
    return total.mean(directed=True in kinds), total.unseen()
