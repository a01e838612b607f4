"""The census of small graphs of one size, from products of their stacked matrices."""

import numpy as np

from ..._typing import Array
from ...engine.arrays import ratio
from ..search import evenly_spaced
from .census import HIGHEST_POLYNOMIAL, Census, CycleKinds, EdgeCounts
from .union import BOTH, IN, OUT

_MOST_PRODUCTS = 2**25  # of numbers, for the cliques of one graph; beyond it, edges are sampled
_FEWEST_EDGES = 500


def dense_census(stack: Array, *, directed: bool, seed: int) -> Census:
    """Return the census of (graphs, n, n) links. Single precision holds every count exactly."""
    links = np.minimum(stack, 1)
    degrees = links.sum(axis=2)
    squared = links @ links
    triangles = squared * links
    where = graphs, u, v = np.nonzero(np.triu(links))
    ends = np.sort([degrees[graphs, u], degrees[graphs, v]], axis=0).astype(float)
    # Of the walks of three steps, those that go along the edge itself are no cycles.
    cycles = (squared @ links)[where] - ends.sum(axis=0) + 1
    edges = EdgeCounts(graphs, ends, triangles[where].astype(float), cycles)

    scales = ratio(np.ones(1), np.sqrt(degrees, dtype=float))
    eigenvalues = np.linalg.eigvalsh(links * scales[:, :, None] * scales[:, None])
    polynomials = np.polynomial.chebyshev.chebvander(eigenvalues, HIGHEST_POLYNOMIAL)
    return Census(
        edges,
        _cycle_kinds(links, triangles, edges, u, v, seed),
        ratio(triangles.sum(axis=2, dtype=float), degrees * (degrees - 1.0)),
        polynomials[..., 2:].mean(axis=1),
        eigenvalues[:, [max(links.shape[1] - 2, 0), 0]],
        _closed_triples(stack) if directed else None,
    )


def _cycle_kinds(
    links: Array, triangles: Array, edges: EdgeCounts, u: Array, v: Array, seed: int
) -> CycleKinds:
    # Around an edge's triangles lie its own two edges, once each, and the cycles with chords.
    around = triangles @ links
    around = around[edges.graphs, u, v] + around[edges.graphs, v, u] - 2 * edges.triangles
    two_chords, is_picked = np.zeros(u.size), np.ones(u.size, dtype=bool)
    starts = edges.graphs.searchsorted(np.arange(len(links) + 1))
    most = max(_MOST_PRODUCTS // links[0].size, _FEWEST_EDGES)
    for graph in np.unique(edges.graphs[edges.triangles > 1]).tolist():
        own = np.arange(starts[graph], starts[graph + 1])
        if own.size > most:
            # Sorted by their counts, edges can stand for their neighbours in any order of nodes.
            keys = (*edges.degrees[:, own], around[own], edges.triangles[own], edges.cycles[own])
            rng = np.random.default_rng([seed, int(edges.cycles[own].sum())])
            is_picked[own] = False
            own = own[np.lexsort(keys)][evenly_spaced(own.size, most, rng)]
            is_picked[own] = True
        shared = links[graph, u[own]] * links[graph, v[own]]
        two_chords[own] = np.einsum("en,en->e", shared @ links[graph], shared)
    picked = np.flatnonzero(is_picked)
    return CycleKinds(picked, (around - 2 * two_chords)[picked], two_chords[picked])


def _closed_triples(stack: Array) -> Array:
    marks = [(stack == direction).astype(np.float32) for direction in (OUT, IN, BOTH)]
    closed = np.zeros((len(stack), 3, 3, 3))
    for b, uw in enumerate(marks):
        for c, vw in enumerate(marks):
            shared = uw @ vw.transpose(0, 2, 1)
            for a, uv in enumerate(marks):
                closed[:, a, b, c] = (shared * uv).sum(axis=(1, 2), dtype=float)
    return closed
