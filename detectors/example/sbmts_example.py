"""A third-party detector to copy: NetworkX's greedy modularity, cut at k communities."""

from typing import Any

import networkx as nx

from sbmts_plugin import hookimpl


@hookimpl
def sbmts_detect_communities(adjacency: Any, k: int) -> list[int]:
    # A hook names only the arguments that it uses. This one is deterministic, and needs no seed.
    graph = nx.from_scipy_sparse_array(adjacency)
    communities = nx.community.greedy_modularity_communities(graph, cutoff=k, best_n=k)
    # They come largest first. Any beyond the k-th join the last block.
    block_of = {node: min(i, k - 1) for i, nodes in enumerate(communities) for node in nodes}
    return [block_of[node] for node in graph]


@hookimpl
def sbmts_describe() -> str:
    return "NetworkX's greedy modularity: assortative blocks only."
