"""The census of one large graph, from samples, in time and memory proportional to its edges."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._typing import Array, Sparse
from ...engine.arrays import chunks, ratio
from ..adjacency import row_of_entries
from ..search import evenly_spaced, node_colours
from .census import Census, CycleKinds, EdgeCounts
from .spectrum import estimated_spectrum

_LOOKUPS = 200_000, 2_000_000  # the fewest and the most in one pass; between them, 4 an edge
_SAMPLE = 500, 10_000  # the fewest and the most edges, and nodes
_MOST_PRODUCTS = 2**25  # for exact counts at the sampled edges; a product is cheaper than a lookup


def in_own_order(links: Sparse, seed: int) -> tuple[Sparse, np.random.Generator]:
    """Return the graph with its nodes sorted by degree and colour, and a generator of its own.

    Samples then ignore how the nodes were listed, and an even one has hubs in their due share.
    """
    colours = node_colours(links)
    # With one draw for all graphs, similar ones would share its error.
    rng = np.random.default_rng([seed, 8, int(colours.sum())])
    order = np.lexsort((rng.random(colours.size), colours, np.diff(links.indptr)))
    rows = links[order]
    renumbered = sp.csr_array((rows.data, np.argsort(order)[rows.indices], rows.indptr), rows.shape)
    renumbered.sort_indices()
    return renumbered, rng


class _Visits(NamedTuple):
    """Flat arrays over the neighbours of a list of nodes."""

    origins: Array  # positions in that list
    nodes: Array
    directions: Array  # from the origin to the neighbour
    weights: Array  # for how many neighbours each one stands


class _Sampler:
    """Looks at neighbours within a budget. The nodes must be in the order of their degrees."""

    def __init__(self, links: Sparse, rng: np.random.Generator) -> None:
        self._links, self._rng = links, rng
        self.degrees = np.diff(links.indptr).astype(np.int64)
        self.rows = row_of_entries(links.indptr).astype(np.int64)
        self._keys = self.rows * self.degrees.size + links.indices
        self.budget = int(np.clip(2 * links.nnz, *_LOOKUPS))

    def some(self, costs: Array) -> Array:
        """Return the positions of as many items as the budget allows, at these costs."""
        count = np.clip(self.budget / max(costs.mean(), 1), *_SAMPLE)
        return evenly_spaced(costs.size, int(count), self._rng)

    def directions(self, origins: Array, targets: Array) -> Array:
        """Return each pair's entry of the links, which is 0 if it is not linked."""
        keys = origins.astype(np.int64) * self.degrees.size + targets
        places = self._keys.searchsorted(keys).clip(max=self._keys.size - 1)
        return np.asarray(self._links.data[places] * (self._keys[places] == keys), dtype=int)

    def neighbours(self, nodes: Array, budget: float) -> _Visits:
        """Visit all neighbours of most nodes, and an even sample of those of the busiest ones."""
        degrees = self.degrees[nodes]
        counts = np.minimum(degrees, _largest_cap(degrees, budget))
        origins = np.repeat(np.arange(nodes.size), counts)
        ranks = np.arange(origins.size) - (counts.cumsum() - counts)[origins]
        weights = ratio(degrees, counts)[origins]
        offsets = ((ranks + self._rng.random(nodes.size)[origins]) * weights).astype(np.int64)
        entries = self._links.indptr[nodes][origins] + offsets
        directions = self._links.data[entries].astype(int)
        return _Visits(origins, self._links.indices[entries], directions, weights)

    def shared(self, first: Array, second: Array) -> _Visits:
        """Visit the common neighbours of pairs, from the node of each that has the fewer edges."""
        visits = self.neighbours(np.minimum(first, second), self.budget)
        is_shared = self.directions(np.maximum(first, second)[visits.origins], visits.nodes) > 0
        return _Visits(*(array[is_shared] for array in visits))

    def walks(self, first: Array, second: Array, is_wanted: Array) -> Array:
        """Count the walks of three steps between pairs of nodes; NaN if unwanted, or too dear.

        The noise of an estimate would widen a distribution over edges or nodes.
        """
        links = sp.csr_array(self._links > 0, dtype=np.int32)
        costs = links @ self.degrees
        is_cheaper = costs[first] <= costs[second]
        starts, ends = np.where(is_cheaper, first, second), np.where(is_cheaper, second, first)
        most = _MOST_PRODUCTS // max(is_wanted.sum(), 1)
        counted = np.flatnonzero(is_wanted & (costs[starts] <= most))
        walks = np.full(first.size, np.nan)
        for part in chunks(counted.size, min(most, self.degrees.size), 2**22):
            pairs = counted[part]
            two_steps = links[starts[pairs]] @ links
            walks[pairs] = two_steps.multiply(links[ends[pairs]]).sum(axis=1)
        return walks


def _largest_cap(degrees: Array, budget: float) -> int:
    """Return the most neighbours that each node may have visited, for so many visits in all."""
    at_least = np.bincount(degrees, minlength=1)[::-1].cumsum()[::-1][1:]
    return max(int(at_least.cumsum().searchsorted(budget, side="right")), 1)


def sampled_census(links: Sparse, *, directed: bool, rng: np.random.Generator) -> Census:
    """Return the census of a graph that has edges, and is in its own order."""
    sampler = _Sampler(links, rng)
    is_downward = links.indices < sampler.rows
    low, high = links.indices[is_downward], sampler.rows[is_downward]
    picked = sampler.some(sampler.degrees[low] ** 2)
    low, high = low[picked], high[picked]

    partners = sampler.shared(low, high)
    triangles = np.bincount(partners.origins, partners.weights, picked.size)
    by_chords = _cycles_by_chords(sampler, low, high)
    degrees = 1.0 * sampler.degrees[np.array([low, high])]
    cycles = by_chords.sum(axis=1).round(6)
    edges = EdgeCounts(np.zeros(picked.size, dtype=int), degrees, triangles, cycles)
    kinds = CycleKinds(np.arange(picked.size), by_chords[:, 1], by_chords[:, 2])

    closed = None
    if directed:
        closed = _closed_triples(sampler, low, high, partners)[None] * links.nnz / 2 / picked.size
    moments, ends = estimated_spectrum(links, rng)
    return Census(edges, kinds, _clustering(sampler)[None], moments[None], ends[None], closed)


def _cycles_by_chords(sampler: _Sampler, u: Array, v: Array) -> Array:
    """Return (edges, 3): the cycles u, w, x, v through each edge, with 0, 1 and 2 chords."""
    first = sampler.neighbours(u, np.sqrt(sampler.budget * u.size))
    first = _Visits(*(array[first.nodes != v[first.origins]] for array in first))
    second = sampler.shared(first.nodes, v[first.origins])
    edges = first.origins[second.origins]
    w, x = first.nodes[second.origins], second.nodes
    chords = 1 * (sampler.directions(v[edges], w) > 0) + (sampler.directions(u[edges], x) > 0)
    weights = first.weights[second.origins] * second.weights * (x != u[edges])
    by_chords = np.bincount(3 * edges + chords, weights, 3 * u.size).reshape(-1, 3)

    # Of the walks from u to v, those that go back along an edge close no cycle.
    is_estimated = sampler.degrees[u] ** 2 > sampler.budget / u.size
    exact = sampler.walks(u, v, is_estimated) - sampler.degrees[u] - sampler.degrees[v] + 1
    estimated = by_chords.sum(axis=1, keepdims=True)
    kinds = np.where(estimated > 0, ratio(by_chords, estimated), [1, 0, 0])
    return np.where(np.isnan(exact)[:, None], by_chords, kinds * exact[:, None])


def _clustering(sampler: _Sampler) -> Array:
    """Return the local clustering of an even sample of the nodes."""
    nodes = sampler.some(sampler.degrees**2)
    first = sampler.neighbours(nodes, np.sqrt(sampler.budget * nodes.size))
    second = sampler.shared(nodes[first.origins], first.nodes)
    weights = first.weights[second.origins] * second.weights
    closed = np.bincount(first.origins[second.origins], weights, nodes.size)
    degrees = sampler.degrees[nodes]
    exact = sampler.walks(nodes, nodes, degrees**2 > sampler.budget / nodes.size)
    closed = np.where(np.isnan(exact), closed, exact)
    return np.minimum(ratio(closed, degrees * (degrees - 1.0)), 1)


def _closed_triples(sampler: _Sampler, low: Array, high: Array, partners: _Visits) -> Array:
    """Return (3, 3, 3), as in `Census`, over the triangles of these edges in both their orders."""
    closed, w = np.zeros(27), partners.nodes
    for u, v in ((low, high), (high, low)):
        u, v = u[partners.origins], v[partners.origins]
        kinds = [sampler.directions(*pair) - 1 for pair in ((u, v), (u, w), (v, w))]
        closed += np.bincount(np.ravel_multi_index(kinds, (3, 3, 3)), partners.weights, 27)
    return closed.reshape(3, 3, 3)
