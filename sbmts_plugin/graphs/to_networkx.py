"""Make a NetworkX graph of what a file holds, with its repeated edges merged."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any, TypeAlias

import networkx as nx
import numpy as np
import scipy.sparse as sp

from .._errors import InputError
from .directions import Merge
from .lists import both_ways, listed_edges
from .matrices import check_matrix, is_symmetric, without_gaps
from .options import Cleaning
from .raw import (
    FROM_EDGE_LIST,
    MERGE,
    MERGED_EDGES,
    REPEATS,
    TWO_WAY_WEIGHTS,
    UNMEASURED_ROWS,
    EdgeList,
    Graph,
    Matrix,
    RawGraph,
    edge_list_of,
)
from .weights import may_be_weight

_Edge: TypeAlias = tuple[Hashable, Hashable, dict[Any, Any]]


def to_networkx(raw: RawGraph, directed: bool | None) -> Graph:
    """Build the graph. Repeats add up if ``directed`` is given, and else the heaviest stays."""
    if isinstance(raw, Matrix):
        raw = _listed(raw, directed)
    listed = raw if isinstance(raw, EdgeList) else edge_list_of(raw)
    is_directed = listed.directed if directed is None else directed
    graph: Graph = nx.DiGraph() if is_directed else nx.Graph()
    if isinstance(raw, EdgeList):
        graph.graph.update(raw.attributes)
        if not raw.ordered:
            graph.graph[FROM_EDGE_LIST] = True
        graph.add_nodes_from(
            (
                node,
                {
                    name: column[i]
                    for name, column in raw.node_attributes.items()
                    if column[i] is not None
                },
            )
            for i, node in enumerate(raw.nodes)
        )
    else:
        graph.graph.update(raw.graph)
        graph.add_nodes_from(raw.nodes(data=True))
    if directed is False and (merge := merge_of(listed)):
        graph.graph.setdefault(MERGE, merge)
    edges = _edges(listed)
    if graph.is_directed() and listed.directed is False:
        edges += [(v, u, data) for u, v, data in edges if u != v]
    graph.add_edges_from(edges)
    if graph.number_of_edges() < len(edges):
        repeats = sum(u != v for u, v, _ in edges) - sum(u != v for u, v in graph.edges)
        graph.graph[MERGED_EDGES] = graph.graph.get(MERGED_EDGES, 0) + repeats
    if MERGED_EDGES in graph.graph or listed.gaps is not None:
        once, two_way = ([], []) if graph.is_directed() else _directions(listed)
        if two_way and directed is None and listed.directed is None:
            graph.graph[TWO_WAY_WEIGHTS] = ",".join(map(str, two_way))
        _merge(graph, edges, once, add=directed is not None)
    return graph


def merge_of(listed: EdgeList) -> str | None:
    """Say how the edges' weights become one a pair, if they have any."""
    try:
        merge = listed_edges(listed, Cleaning(weight=True, directed=False)).merge
    except InputError:
        return None
    # A symmetric matrix is listed as one of its triangles.
    mirrored = merge == Merge.SINGLE and listed.layout == "a matrix" and not listed.directed
    if mirrored:
        return str(Merge.MIRRORED)
    return str(merge) if merge else None


def _listed(matrix: Matrix, directed: bool | None) -> EdgeList:
    check_matrix(matrix.values)
    if not sp.issparse(matrix.values):
        values, kept = without_gaps(matrix.values, matrix.nodes)
        if kept is not None:
            names = range(len(matrix.values)) if matrix.nodes is None else matrix.nodes
            dropped = ",".join(map(str, np.setdiff1d(np.arange(len(names)), kept)))
            matrix = Matrix(
                values,
                [names[i] for i in kept.tolist()],
                {**matrix.attributes, UNMEASURED_ROWS: dropped},
                {
                    name: [column[i] for i in kept]
                    for name, column in matrix.node_attributes.items()
                },
            )
        matrix = replace(matrix, values=values)
    return matrix.to_edge_list(directed=not is_symmetric(matrix.values) or directed is True)


def _edges(listed: EdgeList) -> list[_Edge]:
    rows = slice(None) if listed.gaps is None else ~listed.gaps
    columns = {name: values[rows].tolist() for name, values in listed.edge_attributes.items()}
    ends = zip(listed.sources[rows].tolist(), listed.targets[rows].tolist(), strict=True)
    nodes = listed.nodes
    return [
        (
            nodes[u],
            nodes[v],
            {name: column[i] for name, column in columns.items() if column[i] is not None},
        )
        for i, (u, v) in enumerate(ends)
    ]


def _directions(listed: EdgeList) -> tuple[list[Any], list[Any]]:
    """Name the attributes that every edge has alike both ways, and those that differ."""
    links, n = listed.sources != listed.targets, len(listed.nodes)
    once, two_way = [], []
    for name, values in listed.edge_attributes.items():
        if not listed.directed and may_be_weight(name) and all(map(_is_number, values.tolist())):
            ends = listed.sources[links], listed.targets[links]
            weights = np.nan_to_num(values[links].astype(float))
            answered, differing = both_ways(sp.csr_array((weights, ends), shape=(n, n)))
            if differing:
                two_way.append(name)
            elif answered:
                once.append(name)
    return once, two_way


def _merge(graph: Graph, edges: Iterable[_Edge], once: list[Any], *, add: bool) -> None:
    repeats: dict[int, list[_Edge]] = {}
    for edge in edges:
        repeats.setdefault(id(graph[edge[0]][edge[1]]), []).append(edge)
    for group in (group for group in repeats.values() if len(group) > 1):
        u, v, _ = group[0]
        kept = graph[u][v]
        for name in list(kept):
            values = [data[name] for *_, data in group if name in data]
            kept[name] = values[0]
            if all(map(_is_number, values)):
                kept[name] = np.max(values).item()
                total = sum(values) / (2 if name in once and u != v else 1)
                if may_be_weight(name) and add:
                    kept[name] = total
                elif may_be_weight(name) and kept[name] and abs(total / kept[name] - 1) > 1e-5:
                    kept[f"{name}{REPEATS}"] = total / kept[name]


def _is_number(value: object) -> bool:
    return isinstance(value, int | float)
