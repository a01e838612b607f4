"""Sum up each graph's structure in a few distributions, and one plain number for each."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._typing import Array
from ...engine.arrays import chunks, ratio
from ..adjacency import Edges, row_of_entries
from ..measures import degree_bins
from ..search import SOURCES, evenly_spaced
from .census import MOTIFS, Census, motif_counts, transitive_shares, triad_counts
from .dense import dense_census
from .sampled import in_own_order, sampled_census
from .union import Union, links_of

LARGEST_EXACT = 500  # nodes
#: The upper ends of the bins of a share. 0 and 1 have bins of their own.
OVERLAP_BINS = 0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.6, 0.8, 1 - 1e-6, 1
CLUSTERING_BINS = 0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1 - 1e-6, 1
_COUNT_BINS = np.array(degree_bins(96))
_STACKED_ENTRIES = 2**19
_DECIMALS = 9  # beyond these, values depend on the order of the nodes


class Summary(NamedTuple):
    """One part of the structure of some graphs."""

    numbers: Array  # (graphs,), with NaN where one is undefined
    columns: Array  # (graphs, columns)


def structures(graphs: Sequence[Edges], seed: int) -> list[dict[str, Any]]:
    """Return each graph's columns by part, and under "numbers" each part's plain number."""
    found: list[dict[str, Any]] = [{"numbers": {}} for _ in graphs]
    # A mix of kinds is refused later, with all graphs in view.
    for kind in {graph.kind for graph in graphs}:
        places = [i for i, graph in enumerate(graphs) if graph.kind == kind and graph.n]
        places.sort(key=lambda place: graphs[place].n)
        if not places:
            continue
        for among, name, summary in _summaries([graphs[place] for place in places], seed):
            numbers, rows = (array.round(_DECIMALS).tolist() for array in summary)
            for place, number, row in zip(places[among], numbers, rows, strict=True):
                while row and not row[-1]:  # so that a graph's row does not depend on its batch
                    row.pop()
                found[place][name] = row
                found[place]["numbers"][name] = number
    return found


def _summaries(graphs: Sequence[Edges], seed: int) -> Iterator[tuple[slice, str, Summary]]:
    """Yield the parts of graphs of one kind and of rising size, each for some of those graphs."""
    matrices, sources, large = [], [], {}
    for place, graph in enumerate(graphs):
        links, nodes = links_of(graph), np.arange(graph.n)
        if graph.n > LARGEST_EXACT and links.nnz:
            links, rng = in_own_order(links, seed)
            large[place] = sampled_census(links, directed=graph.directed, rng=rng)
            linked = np.flatnonzero(np.diff(links.indptr))
            nodes = linked[evenly_spaced(linked.size, SOURCES, rng)]
        matrices.append(links)
        sources.append(nodes if links.nnz else nodes[:0])
    union = Union.of(matrices)
    sources = [nodes + start for nodes, start in zip(sources, union.starts, strict=False)]
    for name, summary in _of_whole_graphs(union, np.concatenate(sources)).items():
        yield slice(None), name, summary

    for among in _runs_of_one_size(union.sizes):
        if among.start in large:
            census = large[among.start]
        elif union.sizes[among.start] > LARGEST_EXACT:  # it has no edges, as one node has none
            census = dense_census(np.zeros((1, 2, 2)), directed=graphs[0].directed, seed=seed)
        else:
            census = dense_census(union.stacked(among), directed=graphs[0].directed, seed=seed)
        for name, summary in _of_a_census(census, graphs[among], Union.of(matrices[among])).items():
            yield among, name, summary


def _runs_of_one_size(sizes: Array) -> Iterator[slice]:
    cuts = np.flatnonzero(np.diff(sizes, prepend=-1, append=-1)).tolist()
    for start, stop in itertools.pairwise(cuts):
        n = int(sizes[start])
        for part in chunks(stop - start, n * n, _STACKED_ENTRIES if n <= LARGEST_EXACT else 1):
            yield slice(start + part.start, start + part.stop)


def _of_whole_graphs(union: Union, sources: Array) -> dict[str, Summary]:
    count = union.sizes.size
    graphs, distances, paths = union.distances(sources)
    of_distances = _distribution(graphs, distances, _count_bins(distances) - 1, count, paths)
    cores = union.core_numbers()
    graphs, sizes = union.components()
    components, largest = np.bincount(graphs, minlength=count), np.zeros(count)
    np.maximum.at(largest, graphs, sizes)
    return {
        "cores": _distribution(union.owners, cores, _count_bins(cores), count),
        "distances": of_distances,
        "components": Summary(1.0 * components, np.c_[components, largest / union.sizes]),
    }


def _of_a_census(census: Census, graphs: Sequence[Edges], union: Union) -> dict[str, Summary]:
    count, edges, links = len(graphs), census.edges, union.links
    rows = row_of_entries(links.indptr)
    ends = np.array([rows, links.indices])[:, rows < links.indices]
    motifs = motif_counts(census, union.owners[ends[0]], union.degrees[ends])
    of_four = motifs[:, MOTIFS.index("4-path") :].sum(axis=1) / union.sizes
    # The mean squared eigenvalue is the chance that a random walk is back after two steps.
    returns, gaps = (census.moments[:, 0] + 1) / 2, 1 - census.ends[:, 0]
    found = {
        "four_cycles": _distribution(edges.graphs, edges.cycles, _count_bins(edges.cycles), count)
    }
    if graphs[0].sides is not None:  # it has no triangles, and its spectrum is symmetric
        return found | {
            "motifs": Summary(of_four, _by_side(motifs, graphs)),
            "spectrum": Summary(returns, census.moments[:, ::2]),
            "spectrum_ends": Summary(gaps, census.ends[:, :1]),
        }

    triangles = edges.triangles
    overlaps = np.minimum(ratio(triangles, edges.degrees.sum(axis=0) - 2 - triangles), 1)
    clustering = census.clustering.ravel()
    of_nodes = np.repeat(np.arange(count), census.clustering.shape[1])
    found |= {
        "motifs": Summary(of_four, motifs),
        "shared_partners": _distribution(edges.graphs, triangles, _count_bins(triangles), count),
        "overlap": _distribution(edges.graphs, overlaps, _bins(overlaps, OVERLAP_BINS), count),
        "clustering": _distribution(
            of_nodes, clustering, _bins(clustering, CLUSTERING_BINS), count
        ),
        "spectrum": Summary(returns, census.moments),
        "spectrum_ends": Summary(gaps, census.ends),
    }
    if census.closed is not None:
        kinds = 3 * rows.astype(int) + links.data.astype(int) - 1
        by_direction = np.bincount(kinds, minlength=3 * links.shape[0]).reshape(-1, 3)
        triads = triad_counts(census.closed, union.owners, 1.0 * by_direction)
        found["triads"] = Summary(transitive_shares(triads), triads)
    return found


def _by_side(motifs: Array, graphs: Sequence[Edges]) -> Array:
    """Return the 3-paths and the stars by the side of their centre, the 4-paths and 4-cycles."""
    rows = []
    for graph, counts in zip(graphs, motifs, strict=True):
        degrees, sides = np.diff(graph.matrix.indptr).astype(float), np.asarray(graph.sides)
        pairs = degrees * (degrees - 1) / 2
        paths, stars = (np.bincount(sides, x, 2) for x in (pairs, pairs * (degrees - 2) / 3))
        rows.append([*paths, *stars, *(counts[MOTIFS.index(x)] for x in ("4-path", "4-cycle"))])
    return np.array(rows)


def _count_bins(counts: Array) -> Array:
    return np.asarray(_COUNT_BINS.searchsorted(np.round(counts), side="right") - 1)


def _bins(shares: Array, upper_ends: Sequence[float]) -> Array:
    return np.searchsorted(upper_ends, shares - 1e-9)


def _distribution(
    graphs: Array, values: Array, bins: Array, count: int, weights: Array | None = None
) -> Summary:
    """Return the mean of each graph's values, and their shares in each bin."""
    if weights is None:
        weights = np.ones(values.size)
    width = int(bins.max(initial=0)) + 1
    totals = np.bincount(graphs * width + bins, weights, count * width).reshape(count, width)
    means = ratio(np.bincount(graphs, weights * values, count), totals.sum(axis=1), np.nan)
    return Summary(means, ratio(totals, totals.sum(axis=1, keepdims=True)))
