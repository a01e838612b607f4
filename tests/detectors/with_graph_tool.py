"""Checks that need graph-tool's own objects. test_graph_tool.py runs them under its Python."""

import warnings

import networkx as nx
import numpy as np

import sbmts_plugin as s
from sbmts_detectors import _graph_tool_fit


def converted(G, seed):
    """The vertices have names, and come in an order of their own."""
    gt = _graph_tool_fit.load()
    nodes = np.random.default_rng(seed).permutation(len(G)).tolist()
    g = gt.Graph(directed=False)
    g.add_vertex(len(G))
    g.vp.name = g.new_vp("string", [f"v{x}" for x in nodes])
    g.ep.w = g.new_ep("double")
    edges = [(nodes.index(u), nodes.index(v), 1.0 + u % 3) for u, v in G.edges]
    g.add_edge_list(edges, eprops=[g.ep.w])
    labels = np.random.default_rng(seed).choice(50, 2, replace=False)
    return g, gt.inference.BlockState(g, b=g.new_vp("int", [labels[x // 25] for x in nodes]))


def refused(function, *arguments, **options):
    try:
        function(*arguments, **options)
    except s.SBMTestError as error:
        return str(error)
    raise AssertionError("no error")


def main():
    gt = _graph_tool_fit.load()
    warnings.simplefilter("error", s.SBMTestWarning)
    drawn = [
        nx.stochastic_block_model([25, 25], [[0.3 + 0.15 * (i > 5), 0.05], [0.05, 0.8]], seed=i)
        for i in range(12)
    ]
    graphs, states = map(list, zip(*map(converted, drawn, range(12)), strict=True))

    def compare(members, **options):
        return s.sbm_two_sample_test(members[:6], members[6:], seed=0, **options)

    expected = compare(drawn, partition="block")
    nested = [gt.inference.NestedBlockState(x.g, bs=[x.b.a, np.zeros(50, int)]) for x in states]
    for result in (
        compare(states),
        compare(nested),
        compare(graphs, partition=[x.get_blocks() for x in states]),
        compare([s.fit_sbm(x.g, partition=x.get_blocks()) for x in states]),
        compare(graphs, partition={f"v{i}": i // 25 for i in range(50)}, combine="sum"),
    ):
        assert (result.k, result.pvalue) == (2, expected.pvalue)
    assert compare(states).communities(states[0])["0"] == {f"v{i}" for i in range(25, 50)}
    assert "this one has none" in refused(compare, [*states[:11], graphs[11]])

    by_name = compare(states, weight="w").connectivity1
    assert np.allclose(compare(states, weight=graphs[0].ep.w).connectivity1, by_name)
    unnamed = [g.ep.w.copy() for g in graphs]
    assert np.allclose(compare(states, weight=unnamed).connectivity1, by_name)
    assert "of this graph" in refused(compare, states, weight=unnamed[::-1])

    by_index = s.fit_sbm(graphs[0], partition={i: states[0].b[i] for i in range(50)})
    assert sorted(by_index.edge_counts.flat) == sorted(s.fit_sbm(states[0]).edge_counts.flat)
    assert s.estimate_k(graphs[:3], detector="graph-tool", seed=0) == 2

    with warnings.catch_warnings():
        real = _graph_tool_fit._model
        _graph_tool_fit._model = lambda *x: (real(*x)[0], {"misspelt": 1})
        assert "misspelt" in refused(s.fit_sbm, graphs[0], 2, detector="graph-tool")

    web = nx.bipartite.random_graph(8, 12, 0.4, seed=0)
    g = gt.Graph(directed=False)
    g.add_vertex(20)
    g.add_edge_list(list(web.edges))
    g.vp.kind = g.new_vp("string", ["host"] * 8 + ["parasite"] * 12)
    assert s.fit_sbm(g, 1, bipartite="kind").connectivity == web.size() / 96
    print("passed")


if __name__ == "__main__":
    main()
