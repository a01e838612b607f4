"""The values of graphs with common nodes, for each pair of nodes that some graph links."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._typing import Array
from .arrays import chunks, sums_by
from .table import Table


@dataclass(frozen=True)
class EdgeTable:
    #: (edges, graphs), in single precision, each edge centred and scaled; NaN where not measured.
    values: Array
    centres: Array
    units: Array
    ends: Array  # (2, edges): the nodes' numbers
    nodes: int

    def subject_means(self, graphs: Array, subjects: Array) -> Array:
        """Return (edges, subjects), for the subject of each of these graphs.

        An edge that a subject has at only some visits counts as not measured.
        """
        counts = np.bincount(subjects)
        means = np.empty((len(self.values), counts.size), dtype=np.float32)
        for part in chunks(len(self.values), graphs.size, 2**18):
            means[part] = sums_by(subjects, self.values[part][:, graphs].T.astype(float)).T / counts
        return means

    def tables(self) -> Iterator[tuple[Array, Table]]:
        """Yield some edges at a time, in their own unit. One column of weights may serve all."""
        graphs = self.values.shape[1]
        for part in chunks(len(self.values), graphs, 2**18):
            values = self.values[part] * self.units[part, None] + self.centres[part, None]
            known = ~np.isnan(values)
            whole = known.all(axis=1)
            edges = np.arange(part.start, part.stop)
            if whole.any():
                yield edges[whole], Table(values[whole].T, np.ones((graphs, 1)))
            if not whole.all():
                yield edges[~whole], Table(np.nan_to_num(values[~whole]).T, 1.0 * known[~whole].T)
