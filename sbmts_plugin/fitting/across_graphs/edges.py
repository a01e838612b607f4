"""Gather the edges of graphs with common nodes into one table."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..._errors import InputError
from ..._limits import check_edge_table
from ..._typing import Array
from ...engine.arrays import ratio
from ...engine.edge_table import EdgeTable
from ..each_graph.edges import GraphEdges, all_pairs
from ..parallel.streaming import Outcome
from .nodes import NodeNumbers, check_have_common_nodes

CURE = "aspects='edges' needs graphs with common nodes; use 'measures' if they differ."


class CommonEdges(NamedTuple):
    table: EdgeTable
    nodes: Sequence[Hashable]  # as the graphs call them
    titles: Sequence[Hashable]  # as tables do
    numbers: NodeNumbers
    measured: Array  # (graphs, nodes)

    def take(self, graphs: Array) -> "CommonEdges":
        """Return the edges of only these graphs."""
        table = replace(self.table, values=self.table.values[:, graphs])
        return self._replace(table=table, measured=self.measured[graphs])


def within_limit(outcomes: Iterable[Outcome[Any]], graphs: int) -> Iterator[Outcome[Any]]:
    """Yield the outcomes, and refuse too many edges as soon as that shows.

    ``graphs`` is how many there are at least.
    """
    for seen, outcome in enumerate(outcomes, 1):
        if isinstance(edges := getattr(outcome.value, "edges", None), GraphEdges):
            check_edge_table(max(seen, graphs), int(np.count_nonzero(edges.weights)))
        yield outcome


def gather_edges(outcomes: Sequence[Outcome[Any]], *, scaled: bool) -> CommonEdges:
    """Return all graphs' edges in one table, with the nodes that each graph has.

    With ``scaled``, each graph is divided by its overall density.
    """
    graphs = [_edges_of(outcome) for outcome in outcomes]
    numbers = NodeNumbers(CURE)
    ids = [
        numbers.add(outcome.name, graph.nodes, graph.aliases, graph.unnamed_size)
        for outcome, graph in zip(outcomes, graphs, strict=True)
    ]
    numbers.check_numbering()
    check_have_common_nodes(outcomes, ids, CURE)
    n = len(numbers)
    nodes, ids = _in_order_of_the_fullest(numbers.nodes, ids)
    measured = np.zeros((len(graphs), n), dtype=bool)
    titles = list(nodes)
    for row, own, graph in zip(measured, ids, graphs, strict=True):
        row[own] = True
        for number, title in zip(own.tolist(), graph.titles or (), strict=False):
            titles[number] = title
    keys = np.zeros(0, dtype=np.int64)
    for graph, own in zip(graphs, _keys(graphs, ids, n), strict=True):
        linked = own[graph.weights != 0]
        if not np.array_equal(linked, keys) and (new := linked[_places(keys, linked) < 0]).size:
            keys = np.sort(np.append(keys, new))
            check_edge_table(len(graphs), keys.size)
    ends = np.array(np.divmod(keys, max(n, 1)))
    rows = _Rows(graphs, ids, keys, ends, measured)
    if scaled:
        rows = replace(rows, scales=_scales(rows))
    return CommonEdges(_table(rows, ends, n), nodes, titles, numbers, measured)


def _in_order_of_the_fullest(
    nodes: Sequence[Hashable], ids: Sequence[Array]
) -> tuple[list[Hashable], list[Array]]:
    """Renumber the nodes, so that those which the first graph lacks keep their place in tables."""
    fullest = max(ids, key=len)
    order = np.append(fullest, np.setdiff1d(np.arange(len(nodes)), fullest))
    places = np.argsort(order)
    renumbered = {id(own): places[own] for own in ids}  # graphs of the same nodes share an array
    return [nodes[i] for i in order.tolist()], [renumbered[id(own)] for own in ids]


def _edges_of(outcome: Outcome[Any]) -> GraphEdges:
    edges: GraphEdges | None = getattr(outcome.value, "edges", None)
    if edges is None:
        raise InputError(
            f"{outcome.name} is a fit, which has lost its edges, and aspects='edges' needs them. "
            "Pass the graphs."
        )
    return edges


def _keys(graphs: Sequence[GraphEdges], ids: Sequence[Array], n: int) -> Iterator[Array]:
    """Yield a number for each edge of each graph. Whole matrices of the same nodes share theirs."""
    last = keys = None
    for graph, own in zip(graphs, ids, strict=True):
        if keys is None or graph.ends is not None or own is not last:
            ends = (
                np.nonzero(all_pairs(own.size, graph.directed))
                if graph.ends is None
                else graph.ends
            )
            a, b = own[ends[0]].astype(np.int64), own[ends[1]].astype(np.int64)
            keys = a * n + b if graph.directed else np.minimum(a, b) * n + np.maximum(a, b)
        last = own if graph.ends is None else None
        yield keys


def _places(keys: Array, wanted: Array) -> Array:
    if not keys.size:
        return np.full(wanted.size, -1)
    places = keys.searchsorted(wanted).clip(max=keys.size - 1)
    return np.where(keys[places] == wanted, places, -1)


@dataclass(frozen=True)
class _Rows:
    """Each graph's value of every edge, made afresh each time so that only one is held."""

    graphs: Sequence[GraphEdges]
    ids: Sequence[Array]
    keys: Array
    ends: Array
    measured: Array
    scales: Array | None = None

    def __iter__(self) -> Iterator[Array]:
        last = places = None
        for i, own in enumerate(_keys(self.graphs, self.ids, self.measured.shape[1])):
            if own is not last or places is None:
                last, places = own, _places(self.keys, own)
            row = np.zeros(self.keys.size + 1)  # the last takes the pairs that no graph links
            row[places] = self.graphs[i].weights
            row = row[:-1] if self.scales is None else row[:-1] / self.scales[i]
            if not self.measured[i].all():
                row[~self.measured[i][self.ends].all(axis=0)] = np.nan
            yield row


def _scales(rows: _Rows) -> Array:
    """Return each graph's sum over that of the mean graph, on the nodes that it has."""
    sums, counts = np.zeros((2, rows.keys.size))
    for row in rows:
        sums += np.nan_to_num(row)
        counts += ~np.isnan(row)
    means = ratio(sums, counts)
    scales = np.array([ratio(np.nansum(row), means @ ~np.isnan(row)) for row in rows])
    return np.where(scales > 0, scales, np.nan)


def _table(rows: _Rows, ends: Array, n: int) -> EdgeTable:
    lowest, highest = np.full((2, ends.shape[1]), np.nan)
    for row in rows:
        np.fmin(lowest, row, out=lowest)
        np.fmax(highest, row, out=highest)
    # Equal values, up to rounding, become exact zeros.
    varies = highest - lowest > 1e-12 * np.fmax(np.abs(lowest), np.abs(highest))
    units = np.where(varies, highest - lowest, 0)
    inverse = np.divide(1, units, out=np.zeros_like(units), where=varies)
    values = np.empty((len(rows.graphs), ends.shape[1]), dtype=np.float32)
    for own, row in zip(values, rows, strict=True):
        own[:] = (row - lowest) * inverse
    return EdgeTable(values.T, lowest, units, ends, n)
