"""A third-party detector to copy: label propagation, which chooses its own k."""

from typing import Any

import networkx as nx

from sbmts_plugin import hookimpl


@hookimpl
def sbmts_detect_communities(graph: Any, seed: int) -> list[set[Any]]:
    # A hook names only the arguments that it uses. `graph` is a NetworkX copy, with the nodes'
    # attributes and the weights being tested. Any communities beyond k are merged.
    negative = [(u, v) for u, v, weight in graph.edges(data="weight", default=1) if weight < 0]
    graph.remove_edges_from(negative)
    return list(nx.community.asyn_lpa_communities(graph, weight="weight", seed=seed))


@hookimpl
def sbmts_estimate_k(graph: Any, seed: int) -> int:
    # This hook is optional. It answers `estimate_k`, and `sbm_communities` without a k.
    return len(sbmts_detect_communities(graph, seed))


@hookimpl
def sbmts_describe() -> str:
    return "NetworkX's label propagation: assortative blocks, as many as it finds."
