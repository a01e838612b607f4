"""Numbers that describe a whole graph, in time proportional to its edges.

Except for strengths and reciprocity, they are those of the graph without weights and directions.
"""

import math
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._typing import Array, Sparse
from .adjacency import Edges, matrix_from
from .search import SOURCES, breadth_first, evenly_spaced, node_colours

_LARGEST_EXACT = 200  # nodes
_LARGEST_EXACT_IF_HALF_FULL = 500  # up to here, a dense product is faster than sampling
_LARGEST_EXACT_IF_SYMMETRIC = 1000  # if most nodes look alike, so that only their order is left
_MOST_PRODUCTS = 8  # steps of a search by dense products; a long chain of nodes needs far more
_MOST_EXACT_TRIPLES = 50_000
_TRIPLES = 4_000, 50_000  # the fewest and the most that are sampled
_SINGLE_DEGREES = 6


def graph_measures(edges: Edges, seed: int) -> dict[str, Any]:
    """Return the measures by name. One that is undefined is None."""
    n = edges.n
    if not n:
        return {"nodes": 0}
    links = _links(edges)
    is_dense = isinstance(links, np.ndarray)
    degrees = (links.sum(axis=1) if is_dense else np.diff(links.indptr)).astype(float)
    total, squares = degrees.sum(), degrees @ degrees
    found = {
        "nodes": n,
        "mean_degree": total / n,
        "degree_spread": np.sqrt(max(n * squares - total**2, 0)) / total if total else None,
        "transitivity": None,
        "assortativity": _assortativity(links, degrees),
        "path_length": None,
    }
    if total == n * (n - 1) and n > 2:  # as with correlations
        found |= {"transitivity": 1.0, "path_length": 1.0}
    elif total and is_dense:
        found["transitivity"], found["path_length"] = _exactly(links, squares - total)
    elif total:
        found["transitivity"], found["path_length"] = _sampled(links, degrees, seed)
    if edges.weighted:
        found |= _strengths(edges.stored, edges.directed)
    if edges.directed:
        found["reciprocity"] = 2 - total / edges.matrix.nnz if total else None
    # The last digits depend on how the graph was stored.
    rounded = {name: x if x is None else float(f"{x:.11g}") for name, x in found.items()}
    return rounded | {"degree_distribution": _distribution(degrees)}


def degree_bins(count: int) -> list[int]:
    """Return the least degree of each bin: single ones at first, then two a doubling."""
    wide = [math.ceil(_SINGLE_DEGREES * 2 ** (i / 2)) for i in range(count)]
    return [*range(_SINGLE_DEGREES), *wide][:count]


_BINS = np.array(degree_bins(64), dtype=np.int64)


def _distribution(degrees: Array) -> list[float]:
    counts = np.bincount(_BINS.searchsorted(degrees, side="right") - 1)
    shares: list[float] = (counts / degrees.size).tolist()
    return shares


def _links(edges: Edges) -> Any:
    """Return the symmetric 0/1 matrix, dense if the graph is small or has most of its links."""
    stored = edges.stored
    if _is_cheaper_dense(edges):
        linked = (stored if edges.is_dense else stored.toarray()) != 0
        return (linked | linked.T if edges.directed or edges.is_dense else linked).astype(
            np.float32
        )
    links = (
        matrix_from(edges.matrix.indices, edges.matrix.indptr) if edges.weighted else edges.matrix
    )
    if edges.directed:
        both = sp.csr_array(links + links.T)
        both.sort_indices()
        links = matrix_from(both.indices, both.indptr)
    return links


def _is_cheaper_dense(edges: Edges) -> bool:
    n = edges.n
    if n <= _LARGEST_EXACT:
        return True
    entries = np.count_nonzero(edges.stored) if edges.is_dense else edges.stored.nnz
    if n <= _LARGEST_EXACT_IF_HALF_FULL:
        return bool(2 * entries > n * n)
    return bool(edges.is_dense and entries == n * (n - 1))


def _assortativity(links: Any, degrees: Array) -> float | None:
    """Pearson's r between the degrees at the two ends of an edge."""
    if not (total := degrees.sum()):
        return None
    centred = degrees - degrees @ degrees / total
    variance = degrees @ centred**2
    return float(centred @ (links @ centred) / variance) if variance > 1e-9 else None


def _exactly(links: Array, ordered_triples: float) -> tuple[float | None, float]:
    """Return the transitivity, and the mean length of the shortest paths that exist."""
    n, walks = len(links), links @ links
    # Single precision holds each node's count exactly, but not their sum.
    closed = float(np.einsum("ij,ij->i", walks, links).sum(dtype=float))
    step = links + np.eye(n, dtype=np.float32)
    reached = np.minimum(walks + step, 1)
    counts = [n, int(np.count_nonzero(step))]
    while (count := int(np.count_nonzero(reached))) > counts[-1]:
        counts.append(count)
        if count == n * n:
            break
        if len(counts) > _MOST_PRODUCTS and n > SOURCES:
            from scipy.sparse.csgraph import shortest_path

            lengths = shortest_path(sp.csr_matrix(links), "D", unweighted=True)
            counts = np.bincount(lengths[np.isfinite(lengths)].astype(int)).cumsum().tolist()
            break
        reached = np.minimum(reached @ step, 1)
    length = sum(counts[-1] - count for count in counts[:-1]) / (counts[-1] - n)
    return closed / ordered_triples if ordered_triples else None, length


def _sampled(links: Sparse, degrees: Array, seed: int) -> tuple[float | None, float]:
    """Estimate the transitivity and the path length, from draws that ignore the order of the nodes.

    Otherwise one graph, listed in two orders, would differ from itself by the sampling error.
    """
    colours = node_colours(links)
    order = np.argsort(colours, kind="stable")
    triples = degrees @ (degrees - 1)
    if degrees.size <= _LARGEST_EXACT_IF_SYMMETRIC and 2 * np.unique(colours).size < degrees.size:
        return _exactly(links.toarray(), triples)
    # With one draw for all graphs, similar ones would share its error.
    rng = np.random.default_rng([seed, 7, int(colours.sum())])
    if triples <= _MOST_EXACT_TRIPLES:
        closed = float((links @ links).multiply(links).sum(dtype=float))
        transitivity = closed / triples if triples else None
    else:
        # Transposing sorts each row, which takes less time than sorting it.
        rows = links[order]
        renumbered = matrix_from(np.argsort(order)[rows.indices], rows.indptr).T.tocsr()
        transitivity = _transitivity(renumbered, degrees[order], rng)
    linked = order[degrees[order] > 0]
    # Evenly spaced among the colours, so that nodes of one colour can stand for each other.
    places = evenly_spaced(linked.size, SOURCES, rng)
    return transitivity, _path_length(links, degrees, linked[places])


def _transitivity(links: Any, degrees: Array, rng: np.random.Generator) -> float:
    triples = degrees * (degrees - 1)
    total = triples.sum()
    count = int(np.clip(links.nnz // 50, *_TRIPLES))
    centres = triples.cumsum().searchsorted((np.arange(count) + rng.random()) * (total / count))
    sizes, starts = degrees[centres].astype(np.int64), links.indptr[centres]
    first = (rng.random(count) * sizes).astype(np.int64)
    second = (first + 1 + (rng.random(count) * (sizes - 1)).astype(np.int64)) % sizes
    return float(
        _are_linked(links, links.indices[starts + first], links.indices[starts + second]).mean()
    )


def _are_linked(links: Sparse, rows: Array, columns: Array) -> Array:
    """Bisect all rows at once. None is empty, and each is sorted."""
    low = links.indptr[rows].astype(np.int64)
    left = links.indptr[rows + 1] - low
    while left.max() > 1:
        half = left >> 1
        low += half * (links.indices[low + half] <= columns)
        left -= half
    return np.asarray(links.indices[low] == columns)


def _path_length(links: Sparse, degrees: Array, sources: Array) -> float:
    """Return the mean length of the shortest paths from these nodes."""
    pairs = total = 0
    every_pair = sources.size * (np.count_nonzero(degrees) - 1)
    for length, (_, words) in enumerate(breadth_first(links, sources, np.arange(sources.size)), 1):
        count = int(np.count_nonzero(np.unpackbits(words.view(np.uint8))))
        pairs += count
        total += length * count
        if pairs == every_pair:
            break
    return total / pairs


def _strengths(weights: Any, directed: bool) -> dict[str, float | None]:
    """A node's strength is the sum of its edges' weights, in and out."""
    ones = np.ones(weights.shape[0])
    strengths = weights @ ones + (ones @ weights if directed else 0)
    # Weights of both signs can have a mean near 0.
    size = abs(weights).sum() * (2 if directed else 1) / ones.size
    spread = strengths.std() / size if size else None
    return {"mean_strength": strengths.mean(), "strength_spread": spread}
