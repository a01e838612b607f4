"""Find the edges of a NetworkX graph."""

import operator
import random
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, compress, islice
from typing import Any

import numpy as np

from .._typing import Array
from .adjacency import Edges, Irregularities, keep_entries, matrix_from, row_of_entries
from .directions import Merge
from .lists import listed_edges
from .options import Cleaning
from .raw import MERGE, MERGED_EDGES, REPEATS, TWO_WAY_WEIGHTS, EdgeList, Graph, edge_list_of
from .weights import as_numbers, two_way_error, unused_weights, weighed, weight_key

# A look at every edge's attributes would take longer than all the rest of a large graph's fit.
_EDGES_SAMPLED, _NODES_SAMPLED = 2000, 100
_NAMES_OF_WEIGHTS = "weight", "value"  # the second is GML's and d3's


def networkx_edges(graph: Graph, how: Cleaning) -> tuple[Sequence[Hashable], Edges]:
    """Return the graph's n nodes, and its edges as an (n, n) matrix in their order."""
    if hasattr(graph, "_graph"):
        # A view's rows can misstate their lengths, and disagree about an edge that they share.
        graph = graph.copy()
    if graph.is_multigraph() or (graph.is_directed() and how.directed is False):
        listed = edge_list_of(graph)
        if how.reads_weights and listed.sources.size:
            listed = _with_full_weights(listed, graph.is_multigraph(), how)
        nodes, edges = listed.nodes, listed_edges(listed, how)
    else:
        nodes, edges = _simple_edges(graph, how)
    if how.reads_weights and not edges.directed and not graph.is_directed():
        edges = replace(edges, merge=graph.graph.get(MERGE, Merge.SINGLE))
    repeats = edges.irregularities.parallel_edges + graph.graph.get(MERGED_EDGES, 0)
    return nodes, edges.noting(parallel_edges=repeats) if repeats else edges


def _with_full_weights(listed: EdgeList, is_multigraph: bool, how: Cleaning) -> EdgeList:
    """Give a multigraph's unweighted edges a 1, and merged edges the weight of their repeats."""
    columns = dict(listed.edge_attributes)
    has_weights = any(str(name).lower() in _NAMES_OF_WEIGHTS for name in columns)
    if is_multigraph and how.attribute == "weight" and not has_weights:
        columns["weight"] = np.ones(listed.sources.size)
    key = weight_key(columns, how)
    if is_multigraph:  # as NetworkX counts an edge without a weight
        filled = (1 if weight is None else weight for weight in columns[key])
        columns[key] = np.fromiter(filled, object, listed.sources.size)
    if (factors := columns.get(f"{key}{REPEATS}")) is not None and how.tests_weights:
        columns[key] = as_numbers(columns[key], key) * [factor or 1 for factor in factors]
    return replace(listed, edge_attributes=columns)


def _simple_edges(graph: Graph, how: Cleaning) -> tuple[Sequence[Hashable], Edges]:
    """Read the adjacency dictionaries in bulk; `nx.to_scipy_sparse_array` is far slower."""
    rows = dict(graph.adjacency())
    nodes, neighbours, n = list(rows), list(rows.values()), len(rows)
    indptr = np.zeros(n + 1, dtype=np.int64)
    np.cumsum(np.fromiter(map(len, neighbours), np.int64, n), out=indptr[1:])
    ends: Iterable[Any] = chain.from_iterable(neighbours)
    if set(map(type, nodes)) != {int} or nodes != list(range(n)):
        ends = map(dict(zip(nodes, range(n), strict=True)).__getitem__, ends)
    indices = np.fromiter(ends, np.int32, indptr[-1])
    directed = graph.is_directed() or how.directed is True
    irregularities = Irregularities()

    weights = _weights(graph, neighbours, indices.size, how) if how.reads_weights else None
    is_loop = None
    if any(map(operator.contains, neighbours, nodes)):
        is_loop = row_of_entries(indptr) == indices
        counted = is_loop if weights is None or how.threshold is None else weights > how.threshold
        irregularities = Irregularities(self_loops=int((is_loop & counted).sum()))
        indices, indptr = keep_entries(indices, indptr, ~is_loop)
        weights = None if weights is None else weights[~is_loop]
    matrix = matrix_from(indices, indptr, weights)
    if graph.is_directed():
        matrix.sort_indices()
    elif not matrix.has_sorted_indices:
        transposed = matrix.tocsc()  # the same matrix, sorted in linear time
        matrix.indices, matrix.data = transposed.indices, transposed.data
        matrix.has_sorted_indices = True
    if weights is not None:
        return nodes, weighed(matrix, directed, how, irregularities)

    ignored = _ignored_weights(neighbours, indices.size, is_loop)
    if "zero_edges" in ignored and not graph.is_directed():
        ignored["zero_edges"] //= 2  # each was seen from both of its ends
    return nodes, Edges(matrix, directed, irregularities=irregularities._replace(**ignored))


def _ignored_weights(
    neighbours: Sequence[Any], count: int, is_loop: Array | None
) -> dict[str, Any]:
    """Look for an attribute that varies. If none does in a sample of the edges, look no further."""
    n = len(neighbours)
    if count <= 2 * _EDGES_SAMPLED and not any(_edge_data(neighbours)):
        return {}
    # In a dense graph the weights are all that there is to test, so none may be missed.
    if count <= 2 * _EDGES_SAMPLED or count >= n * (n - 1) / 2:
        sample = list(_edge_data(neighbours))
    else:
        linked = list(filter(None, neighbours))
        rng = random.Random(0)
        rows = rng.sample(linked, min(len(linked), _NODES_SAMPLED))
        step = 1 + sum(map(len, rows)) // _EDGES_SAMPLED
        slices = (islice(row.values(), rng.randrange(step), None, step) for row in rows)
        sample = list(chain.from_iterable(slices))
    if not sample or _are_alike(sample):
        return {}

    def values_of(name: Any) -> Array:
        value_of = operator.methodcaller("get", name, 1 if name == "weight" else None)
        values = map(value_of, _edge_data(neighbours))
        return np.array(list(values if is_loop is None else compress(values, ~is_loop)), float)

    return unused_weights(dict.fromkeys(chain.from_iterable(sample)), values_of)


def _are_alike(attributes: list[Any]) -> bool:
    try:
        return attributes.count(attributes[0]) == len(attributes)
    except (TypeError, ValueError):  # arrays do not compare to one truth value
        return False


def _edge_data(neighbours: Iterable[Any]) -> Iterator[Any]:
    return chain.from_iterable(map(operator.methodcaller("values"), neighbours))


def _weights(graph: Graph, neighbours: Sequence[Any], count: int, how: Cleaning) -> Array:
    if not count:
        return np.zeros(0)
    key = weight_key(next(_edge_data(neighbours)), how)
    try:
        weights = np.fromiter(map(operator.itemgetter(key), _edge_data(neighbours)), float, count)
    except (KeyError, TypeError, ValueError):
        weights = np.array([np.nan])
    weights = as_numbers(weights, key)
    if how.tests_weights and str(key) in graph.graph.get(TWO_WAY_WEIGHTS, "").split(","):
        raise two_way_error(key)
    if how.tests_weights and MERGED_EDGES in graph.graph:
        weights *= [data.get(f"{key}{REPEATS}", 1) for data in _edge_data(neighbours)]
    return weights
