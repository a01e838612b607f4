"""Find the edges of a list, in which they may repeat and come in either direction."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from .._typing import Array, Sparse
from .adjacency import Edges, Irregularities, adjacency_from_pairs, canonical, matrix_from
from .directions import Merge, merge_by_adding
from .options import Cleaning
from .raw import EdgeList
from .weights import as_numbers, differ, two_way_error, unused_weights, weighed, weight_key


def listed_edges(listed: EdgeList, how: Cleaning) -> Edges:
    """Return a list's edges as an (n, n) matrix, with loops dropped and repeats merged."""
    n, sources, targets = len(listed.nodes), listed.sources, listed.targets
    directed = bool(listed.directed if how.directed is None else how.directed)
    ordered = directed and listed.directed is not False  # else each edge goes both ways
    is_loop = sources == targets
    is_edge = np.ones_like(is_loop) if listed.gaps is None else ~listed.gaps
    loops = int((is_edge & is_loop).sum())
    keep = is_edge & ~is_loop

    def pattern(rows: Array) -> tuple[Sparse, int]:
        ends = (sources, targets) if rows.all() else (sources[rows], targets[rows])
        adjacency = adjacency_from_pairs(n, *ends, ordered)
        return adjacency, int(rows.sum()) - adjacency.nnz // (1 if ordered else 2)

    if not how.reads_weights:
        adjacency, repeats = pattern(keep)
        columns = listed.edge_attributes
        unused = unused_weights(columns, lambda name: columns[name][keep])
        return Edges(adjacency, directed, irregularities=Irregularities(loops, repeats, **unused))

    weights = np.zeros(sources.size)
    key = None
    if keep.any():
        key = weight_key(listed.edge_attributes, how)
        weights[keep] = as_numbers(listed.edge_attributes[key][keep], key)
    if how.threshold is not None and how.directed is None:  # the heaviest repeat decides
        if how.transform is not None:
            heaviest = _heaviest(n, sources[keep], targets[keep], weights[keep], ordered)
            return weighed(heaviest, directed, how, Irregularities(loops, pattern(keep)[1]))
        if key is not None:
            own = np.asarray(listed.edge_attributes[key][is_edge & is_loop], dtype=float)
            loops = int((own > how.threshold).sum())
        adjacency, repeats = pattern(keep & (weights > how.threshold))
        return Edges(adjacency, directed, irregularities=Irregularities(loops, repeats))

    ends = sources[~is_loop], targets[~is_loop]
    repeats = pattern(keep)[1]
    matrix = sp.csr_array((weights[~is_loop], ends), shape=(n, n))  # which adds the repeats
    merge = None
    if not ordered:
        matrix, merge, mirrored_pairs = _symmetrized(matrix, listed, how, key)
        repeats = max(repeats - mirrored_pairs, 0)
    edges = weighed(canonical(matrix), directed, how, Irregularities(loops, repeats))
    return replace(edges, merge=merge)


def _symmetrized(
    matrix: Sparse, listed: EdgeList, how: Cleaning, key: object
) -> tuple[Sparse, Merge | None, int]:
    """Return the symmetric weights, how they were merged, and how many pairs were mirrored."""
    is_unstated = listed.directed is None and how.directed is None
    answered, differing = both_ways(matrix)
    if differing and is_unstated:
        raise two_way_error(key)
    if answered and not differing and not listed.directed:  # each edge is listed twice
        mirrored = matrix.maximum(matrix.T)
        pairs = int(np.count_nonzero(mirrored.data)) // 2
        return mirrored, Merge.MIRRORED if matrix.nnz else None, pairs
    merge: Merge | None = merge_by_adding(matrix)
    if merge is Merge.ADDED and is_unstated:
        merge = None  # some edges are repeats, and no one has spoken of directions
    return matrix + matrix.T, merge, 0


def both_ways(matrix: Sparse) -> tuple[bool, bool]:
    """Tell whether every stored entry has its mirror stored, and whether any such two differ."""
    entries = matrix.tocoo()
    rows, columns, n = entries.row.astype(np.int64), entries.col.astype(np.int64), matrix.shape[0]
    _, forward, backward = np.intersect1d(rows * n + columns, columns * n + rows, True, True)
    differing = differ(entries.data[forward], entries.data[backward]).any()
    return forward.size == entries.data.size, bool(differing)


def _heaviest(n: int, sources: Array, targets: Array, weights: Array, ordered: bool) -> Sparse:
    if not ordered:
        sources, targets = np.append(sources, targets), np.append(targets, sources)
        weights = np.tile(weights, 2)
    keys = sources.astype(np.int64) * n + targets
    order = np.lexsort((-weights, keys))
    keys, first = np.unique(keys[order], return_index=True)
    return matrix_from(keys % n, np.searchsorted(keys, np.arange(n + 1) * n), weights[order][first])
