"""Sum graphs' edges and weights by block."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._typing import Array, Sparse
from ...engine.arrays import ratio
from ...engine.block_pairs import BlockPairs
from ...engine.fit import BlockFit
from ...engine.kinds import kind_of
from ...engine.model_check import node_dispersion
from ...graphs.adjacency import Edges, row_of_entries

_SMALL = 100_000  # multiplications; below this, building a sparse matrix costs more than a product


def block_fits(
    graphs: Sequence[Edges],
    labels: Sequence[Array],
    k: int,
    measures: Sequence[Any] = (),
    **common: Any,
) -> list[BlockFit]:
    """Return each graph's fit under its labels, of shape (nodes,). All graphs are of one kind."""
    # The sums are taken between all blocks, and B is the part that the kind of graph can link.
    cells = np.s_[:k, -k:]
    k = k * graphs[0].kind.sides
    block_pairs = BlockPairs(k, kind_of(directed=graphs[0].directed))
    sizes = np.array([np.bincount(graph_labels, minlength=k) for graph_labels in labels])
    extras: list[dict[str, Any]]
    if graphs[0].weighted:
        entries = block_pairs.to_matrix(block_pairs.pair_counts(sizes)) * block_pairs.entries
        found = np.array(
            [
                _weights(graph, graph_labels, graph_entries)
                for graph, graph_labels, graph_entries in zip(graphs, labels, entries, strict=True)
            ]
        )
        # One triangle stands for both, which differ by rounding.
        totals, sums, scatter = block_pairs.to_matrix(block_pairs.from_matrix(found)).transpose(
            1, 0, 2, 3
        )
        extras = [
            {
                "weight_sums": (graph_sums / block_pairs.entries)[cells],
                "weight_scatter": (graph_scatter / block_pairs.entries)[cells],
                "signed": _is_signed(graph),
            }
            for graph_sums, graph_scatter, graph in zip(sums, scatter, graphs, strict=True)
        ]
    else:
        found = np.array(
            [
                _neighbours(graph, graph_labels, k)
                for graph, graph_labels in zip(graphs, labels, strict=True)
            ]
        )
        totals, squares = found.transpose(1, 0, 2, 3)
        dispersions = node_dispersion(sizes, totals, squares, block_pairs).tolist()
        extras = [{"dispersion": dispersion} for dispersion in dispersions]
        for graph, extra in zip(graphs, extras, strict=True):
            extra["mutual_pairs"] = _mutual_pairs(graph) if graph.directed else None
    counts = (totals / block_pairs.entries).round().astype(np.int64)
    return [
        BlockFit(
            sizes[i],
            counts[i][cells],
            directed=block_pairs.directed,
            bipartite=graph.sides is not None,
            side_names=graph.side_names,
            measures=measures[i] if measures else None,
            **extras[i],
            **graph.irregularities._asdict(),
            **common,
            _is_counted_here=True,
        )
        for i, graph in enumerate(graphs)
    ]


def _neighbours(graph: Edges, labels: Array, k: int) -> tuple[Array, Array]:
    """Return, by block, the sums of nodes' neighbour counts and of their squares."""
    members = (labels == np.arange(k)[:, None]).astype(np.float32)
    matrix = graph.stored
    if graph.is_dense or matrix.nnz * k < _SMALL:
        neighbours = (matrix @ members.T).astype(float)
    else:
        # Relabel each entry's column by its block; densifying then sums the repeats.
        columns = labels.astype(matrix.indices.dtype, copy=False)[matrix.indices]
        by_block = sp.csr_array((matrix.data, columns, matrix.indptr), shape=members.T.shape)
        neighbours = by_block.toarray().astype(float)
    return members @ neighbours, members @ neighbours**2


def _is_signed(graph: Edges) -> bool:
    return bool((graph.stored if graph.is_dense else graph.stored.data).min(initial=0) < 0)


def _mutual_pairs(graph: Edges) -> int:
    if graph.is_dense or graph.n**2 < _SMALL:
        dense = graph.stored if graph.is_dense else graph.stored.toarray()
        return int(np.count_nonzero(dense * dense.T)) // 2
    return int(graph.stored.multiply(graph.stored.T).nnz) // 2


def _weights(graph: Edges, labels: Array, entries: Array) -> tuple[Array, Array, Array]:
    """Return the count of nonzero entries, their sum, and the scatter of all ``entries``."""
    summed = _dense_sums if graph.is_dense else _sparse_sums
    with np.errstate(over="ignore", invalid="ignore"):  # `BlockFit` refuses what overflows
        return summed(graph.stored, labels, entries)


def _dense_sums(matrix: Array, labels: Array, entries: Array) -> tuple[Array, Array, Array]:
    n, k = labels.size, len(entries)
    members = (labels == np.arange(k)[:, None]).astype(float)
    # Adding rows takes n^2 steps, and a dense product k times as many.
    adding = (
        sp.csc_array((np.ones(n), labels, np.arange(n + 1)), shape=(k, n))
        if n * n * k > 10 * _SMALL
        else members
    )

    def by_block(values: Array) -> Array:
        return np.asarray((adding @ values) @ members.T)

    absent = matrix == 0
    counts = entries if np.count_nonzero(absent) == n else by_block(1.0 - absent)
    sums, squares = by_block(matrix), by_block(matrix * matrix)
    means = ratio(sums, entries)
    scatter = squares - sums * means
    if ((scatter < 1e-5 * squares) & (entries > 2)).any():  # the squares have cancelled
        deviations = matrix - means[labels][:, labels]
        np.fill_diagonal(deviations, 0)
        scatter = by_block(deviations**2)
    return counts, sums, _without_rounding_error(scatter, squares) * (entries > 1)


def _sparse_sums(matrix: Sparse, labels: Array, entries: Array) -> tuple[Array, Array, Array]:
    k = len(entries)
    position = (labels * k)[row_of_entries(matrix.indptr)] + labels[matrix.indices]
    position = position.astype(np.intp, copy=False)

    def by_block(values: Array | None) -> Array:
        return np.bincount(position, values, k * k).reshape(k, k)

    counts, sums = by_block(None), by_block(matrix.data)
    means = ratio(sums, entries)
    deviations = matrix.data - means.take(position)
    scatter = by_block(np.square(deviations, out=deviations)) + (entries - counts) * means**2
    return counts, sums, _without_rounding_error(scatter, scatter + sums * means)


def _without_rounding_error(scatter: Array, squares: Array) -> Array:
    return np.asarray(np.where(scatter < 1e-26 * squares, 0, scatter))
