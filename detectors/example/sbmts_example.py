"""A third-party detector to copy: NetworkX's greedy modularity, cut at k communities."""

from typing import Any

import networkx as nx

from sbmts_plugin import hookimpl


@hookimpl
def sbmts_detect_communities(matrix: Any, directed: bool, k: int) -> list[int]:
    # A hook names only the arguments that it uses. This one is deterministic, and needs no seed.
    # `matrix` has the weights and directions; for plain edges alone, name `adjacency` instead.
    graph = nx.from_scipy_sparse_array(matrix, create_using=nx.DiGraph if directed else nx.Graph)
    graph.remove_edges_from([edge for *edge, weight in graph.edges(data="weight") if weight < 0])
    if not graph.size():
        return [0] * len(graph)
    communities = nx.community.greedy_modularity_communities(graph, "weight", cutoff=k, best_n=k)
    # They come largest first. Any beyond the k-th join the last block.
    block_of = {node: min(i, k - 1) for i, nodes in enumerate(communities) for node in nodes}
    return [block_of[node] for node in graph]


@hookimpl
def sbmts_describe() -> str:
    return "NetworkX's greedy modularity: assortative blocks only, by their positive weights."
