"""Estimate how many blocks the graphs of a sample show."""

import statistics
from collections.abc import Sequence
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
from ..plugins.detector import Detector
from .parallel import Job, Running, run, warnings_of
from .samples import Ready, open_sample
from .settings import Settings


def estimated_k(
    graphs: Any, name: str, settings: Settings, seed: int, running: Running | None = None
) -> int:
    """Return the median over the graphs, or the lower of the two middle ones."""
    how = settings.cleaning()
    job = Job(partial(_counts, settings.chosen, detector_seed(seed)), how, in_batches=True)
    sample = open_sample(graphs, name, how, alone=running is None)
    outcomes, counts = run(job, [sample], running or Running()), []
    for each in outcomes:
        if isinstance(each.value, Ready):
            raise InputError(f"{each.name} is a fit, which has lost its nodes. Pass the graph.")
        counts.append(each.value)
    for diagnostic in warnings_of(outcomes) if running else ():  # else the fit will warn
        diagnostic.emit()
    return min(statistics.median_low(counts), MAX_BLOCKS)


def _counts(detector: Detector | None, seed: int, graphs: Sequence[CleanGraph]) -> list[int]:
    if detector is None:
        return [len(graph.labels.names) if graph.labels else 1 for graph in graphs]
    return [detector.estimate_k(graph, seed) or _count(graph.edges) for graph in graphs]


def _count(edges: Edges) -> int:
    """Blocks may show in the links, in their directions, or in which of them are heavy."""
    views, matrix = [edges.adjacency], edges.matrix
    if edges.weighted and matrix.nnz:
        is_heavy = matrix.data > np.median(matrix.data)
        matrix = matrix_from(*keep_entries(matrix.indices, matrix.indptr, is_heavy))
        views += [] if edges.directed else [matrix]
    counts = [count_blocks(each, edges.sides) for each in views]
    if edges.directed and matrix.nnz:
        senders_and_receivers = sp.csr_array(sp.bmat([[None, matrix], [matrix.T, None]]))
        counts.append(count_blocks(senders_and_receivers, np.repeat([0, 1], edges.n)))
    return max(counts)
