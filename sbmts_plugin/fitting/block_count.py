"""Estimate how many blocks the graphs of a sample show."""

import statistics
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._errors import InputError
from .._limits import MAX_BLOCKS
from ..checks.arguments import detector_seed
from ..engine.block_count import count_blocks
from ..graphs.adjacency import Edges, keep_entries, matrix_from
from ..graphs.clean import CleanGraph
from ..graphs.options import Cleaning
from ..plugins.detector import Detector
from .each_graph.fitter import blocks_on_a_side
from .parallel.streaming import Job, Parallelism, run, warnings_of
from .samples.opening import Sample, StoredFit, open_sample
from .settings import Settings


def estimated_k(
    graphs: Any, name: str, settings: Settings, seed: int, parallelism: Parallelism | None = None
) -> int:
    """Return the number of blocks that is typical of the graphs."""
    how = settings.cleaning()
    job = Job(partial(_counts, settings.chosen, detector_seed(seed)), how, in_batches=True)
    sample = open_sample(graphs, name, how, alone=parallelism is None)
    outcomes = run(job, [sample], parallelism or Parallelism())
    counts = []
    for outcome in outcomes:
        if isinstance(outcome.value, StoredFit):
            raise InputError(f"{outcome.name} is a fit, which has lost its nodes. Pass the graph.")
        counts.append(outcome.value)
    if parallelism:  # else the fit will warn
        for diagnostic in warnings_of(outcomes):
            diagnostic.emit()
    return typical_count(counts)


def typical_count(counts: Sequence[int]) -> int:
    """Return the lower median; but not 1 if a quarter of the graphs show more.

    One block would hide from a test that some graphs have communities and others none.
    """
    several = [count for count in counts if count > 1]
    median = statistics.median_low(counts)
    if median == 1 and 4 * len(several) >= len(counts):
        median = statistics.median_low(several)
    return min(median, MAX_BLOCKS)


def k_for_own_partitions(samples: Sequence[Sample], how: Cleaning) -> tuple[int, ...]:
    """Return the number of blocks to test, or nothing if all partitions have the same number.

    At the largest number, most graphs would lack most blocks. So they are merged down to as many
    as the graphs show, which is often far fewer than a method has cut them into.
    """

    def over_all_graphs(count: Callable[[Sequence[CleanGraph]], list[int]]) -> list[Any]:
        return [outcome.value for outcome in run(Job(count, how, True), samples, Parallelism())]

    given = over_all_graphs(partial(_counts, None, 0))
    if any(isinstance(count, StoredFit) for count in given) or len(set(given)) == 1:
        return ()
    shown = over_all_graphs(_shown_counts)
    return (max(min(typical_count(shown), typical_count(given)), 2),)


def _shown_counts(graphs: Sequence[CleanGraph]) -> list[int]:
    return [_count(graph.edges) for graph in graphs]


def _counts(detector: Detector | None, seed: int, graphs: Sequence[CleanGraph]) -> list[int]:
    if detector is None:
        return list(map(blocks_on_a_side, graphs))
    return [detector.estimate_k(graph, seed) or _count(graph.edges) for graph in graphs]


def _count(edges: Edges) -> int:
    """Blocks may show in the links, in their directions, or in which of them are heavy."""
    views = [edges.adjacency]
    matrix = edges.matrix
    if edges.weighted and matrix.nnz:
        is_heavy = matrix.data > np.median(matrix.data)
        matrix = matrix_from(*keep_entries(matrix.indices, matrix.indptr, is_heavy))
        if not edges.directed:
            views.append(matrix)
    counts = [count_blocks(view, edges.sides) for view in views]
    if edges.directed and matrix.nnz:
        senders_and_receivers = sp.csr_array(sp.bmat([[None, matrix], [matrix.T, None]]))
        counts.append(count_blocks(senders_and_receivers, np.repeat([0, 1], edges.n)))
    return max(counts)
