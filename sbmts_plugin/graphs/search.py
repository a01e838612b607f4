"""Go through a sparse graph: from many sources at once, and without regard to the nodes' order."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from .._typing import Array, Sparse
from ..engine.arrays import hashed

SOURCES = 64  # one for each bit of a word; no other number was tried
_MOST_REFINEMENTS = 12


def node_colours(links: Sparse) -> Array:
    """Tell nodes apart by their neighbourhoods alone. This is colour refinement, with hashes."""
    colours = np.diff(links.indptr).astype(np.uint64)
    count = 0
    exact = sp.csr_array((np.ones(links.nnz, np.uint32), links.indices, links.indptr), links.shape)
    for _ in range(_MOST_REFINEMENTS):
        mixed = hashed(hashed(colours))
        colours = mixed + exact @ (mixed >> np.uint64(32)).astype(np.uint32)
        previous, count = count, int(np.count_nonzero(np.diff(np.sort(colours)))) + 1
        if count in (previous, colours.size):
            break
    return np.asarray(colours)


def evenly_spaced(total: int, count: int, rng: np.random.Generator) -> Array:
    """Return at most ``count`` of the positions below ``total``, from a random start."""
    return np.unique(((np.arange(count) + rng.random()) * total / count).astype(int))


def entries_of(links: Sparse, nodes: Array) -> Array:
    """Return the positions in ``links.indices`` of these nodes' neighbours, node by node."""
    starts, counts = links.indptr[nodes], links.indptr[nodes + 1] - links.indptr[nodes]
    offsets = np.repeat(starts - counts.cumsum() + counts, counts)
    return np.asarray(offsets + np.arange(offsets.size))


def breadth_first(links: Sparse, sources: Array, bits: Array) -> Iterator[tuple[Array, Array]]:
    """Search from all sources at once, each with one of the 64 bits of every node's word.

    For each distance, yield the nodes that lie so far from some source, and those sources' bits.
    Sources in different components may share a bit.
    """
    linked = np.flatnonzero(np.diff(links.indptr))
    active, words = sources, np.uint64(1) << bits.astype(np.uint64)
    seen = np.zeros(links.shape[0], np.uint64)
    while active.size:
        seen[active] |= words
        active, words = _step(links, linked, active, words, seen)
        if active.size:
            yield active, words


def bit_counts(words: Array) -> Array:
    """Return how many bits are set in each unsigned 64-bit word."""
    return np.asarray(_BITS_OF_16[words.view(np.uint16)].reshape(-1, 4).sum(axis=1, dtype=int))


_BITS_OF_16 = np.unpackbits(np.arange(2**16, dtype=np.uint16).view(np.uint8)).reshape(-1, 16)
_BITS_OF_16 = _BITS_OF_16.sum(axis=1, dtype=np.uint8)


def _step(
    links: Sparse, linked: Array, active: Array, words: Array, seen: Array
) -> tuple[Array, Array]:
    """Return the nodes that some sources reach for the first time, and those sources' bits."""
    counts = links.indptr[active + 1] - links.indptr[active]
    if 16 * counts.sum() > links.nnz:  # then it is faster for every node to look at its neighbours
        frontier = np.zeros_like(seen)
        frontier[active] = words
        nodes = linked
        arriving = np.bitwise_or.reduceat(frontier.take(links.indices), links.indptr[linked])
    else:
        targets = links.indices[entries_of(links, active)]
        order = np.argsort(targets)
        firsts = np.flatnonzero(np.diff(targets[order], prepend=-1))
        nodes = targets[order[firsts]]
        arriving = np.bitwise_or.reduceat(np.repeat(words, counts)[order], firsts)
    arriving &= ~seen[nodes]
    return nodes[arriving != 0], arriving[arriving != 0]
