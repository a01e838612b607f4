"""What is counted around the edges and nodes of some graphs, and the motifs that follow from it."""

import itertools
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import networkx as nx
import numpy as np

from ..._typing import Array
from ...engine.arrays import ratio
from .union import BOTH, IN, OUT

HIGHEST_POLYNOMIAL = 12  # of Chebyshev's, whose means over the eigenvalues describe the spectrum
MOTIFS = "3-path", "triangle", "4-path", "star", "4-cycle", "paw", "diamond", "4-clique"
#: The connected ones, by the names of Holland and Leinhardt's census.
TRIADS = (
    *("021D", "021U", "021C", "111D", "111U", "201"),
    *("030T", "030C", "120D", "120U", "120C", "210", "300"),
)


class EdgeCounts(NamedTuple):
    """Flat arrays over all edges of some graphs, or over an even sample of each graph's edges."""

    graphs: Array
    degrees: Array  # (2, edges), of the two ends
    triangles: Array
    cycles: Array  # of four nodes through the edge, with or without chords


class CycleKinds(NamedTuple):
    """The four-cycles through some edges, by their chords. It covers `EdgeCounts` or a sample."""

    edges: Array  # positions in the `EdgeCounts`
    one_chord: Array
    two_chords: Array


@dataclass(frozen=True)
class Census:
    """What dense.py counts exactly, and sampled.py estimates."""

    edges: EdgeCounts
    kinds: CycleKinds
    clustering: Array  # (graphs, nodes), of all nodes or of an even sample
    moments: Array  # (graphs, polynomials from the second on)
    ends: Array  # (graphs, 2): the second largest eigenvalue, and the smallest
    #: (graphs, 3, 3, 3): the ordered triangles u, v, w by the directions of uv, uw and vw.
    closed: Array | None


def motif_counts(census: Census, owners: Array, degrees: Array) -> Array:
    """Return (graphs, `MOTIFS`): the numbers of induced subgraphs.

    ``owners`` and ``degrees`` are those of `EdgeCounts`, but over all edges. The formulas are those
    of Ahmed, Neville, Rossi and Duffield (2015). They are exact if all edges were looked at.
    """
    count = len(census.moments)
    edges, (picked, one_chord, two_chords) = census.edges, census.kinds
    graphs, shared = edges.graphs[picked], edges.triangles[picked]
    others = edges.degrees[:, picked] - 1.0  # each end's other neighbours
    own = (others - shared).clip(min=0)  # those that the other end lacks
    chordless = (edges.cycles[picked] - one_chord - two_chords).clip(min=0)
    paws = shared * own.sum(axis=0) - one_chord

    def total(values: Array, of_all: Array, of_picked: Array) -> Array:
        """Scale a sum over the picked edges by a like quantity, which is known for all edges."""
        scales = ratio(np.bincount(owners, of_all, count), np.bincount(graphs, of_picked, count))
        return np.asarray(scales * np.bincount(graphs, values, count).clip(min=0))

    def plain_total(values: Array) -> Array:
        return total(values, np.ones(owners.size), np.ones(graphs.size))

    def pairs(counts: Array) -> Array:
        return np.asarray((counts * (counts - 1) / 2).sum(axis=0))

    # A few edges at hubs hold most of the trees, so those are scaled by what the degrees allow.
    all_others = degrees - 1.0
    counts = [
        total(own.sum(axis=0) / 2, all_others.sum(axis=0), others.sum(axis=0)),
        plain_total(shared / 3),
        total(own.prod(axis=0) - chordless, all_others.prod(axis=0), others.prod(axis=0)),
        total((pairs(own) - paws / 2) / 3, pairs(all_others), pairs(others)),
        plain_total(chordless / 4),
        plain_total(paws / 2),
        plain_total(one_chord / 4),
        plain_total(two_chords / 12),
    ]
    return np.column_stack(counts)


def triad_counts(closed: Array, owners: Array, by_direction: Array) -> Array:
    """Return (graphs, `TRIADS`). ``by_direction`` is (nodes, 3): each node's edges of each kind."""
    triples = np.zeros((len(closed), 3, 3, 4))
    triples[..., 1:] = closed
    for a, b in itertools.product(range(3), repeat=2):
        wedges = by_direction[:, a] * (by_direction[:, b] - (a == b))
        all_wedges = np.bincount(owners, wedges, len(closed))
        triples[:, a, b, 0] = (all_wedges - closed[:, a, b].sum(axis=1)).clip(min=0)
    return np.asarray(triples.reshape(len(closed), -1) @ _triads_of_triples())


def transitive_shares(triads: Array) -> Array:
    """Return each graph's share of the paths a -> b -> c that have the edge a -> c; NaN if none."""
    arcs = [nx.to_numpy_array(nx.triad_graph(name)) for name in TRIADS]
    paths = [a @ a * (1 - np.eye(3)) for a in arcs]
    closed = [(path * a).sum() for path, a in zip(paths, arcs, strict=True)]
    return ratio(triads @ closed, triads @ np.sum(paths, axis=(1, 2)), np.nan)


@cache
def _triads_of_triples() -> Array:
    """Return (36, `TRIADS`): what each ordered triple, by its three directions, adds to a triad."""
    directions = OUT, IN, BOTH
    rows = []
    for uv, uw, vw in itertools.product(directions, directions, (0, *directions)):
        triad: nx.DiGraph[int] = nx.DiGraph()
        for (a, b), direction in zip(((0, 1), (0, 2), (1, 2)), (uv, uw, vw), strict=True):
            if direction & OUT:
                triad.add_edge(a, b)
            if direction & IN:
                triad.add_edge(b, a)
        orders = 6 if vw else 2  # in which the triad is met
        rows.append((np.array(TRIADS) == nx.triad_type(triad)) / orders)
    return np.array(rows)
