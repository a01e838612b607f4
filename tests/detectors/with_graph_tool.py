"""Checks that need graph-tool's own objects. test_graph_tool.py runs them under its Python."""

import contextlib
import io
import re
import warnings
from pathlib import Path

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


def other_states(gt, graphs, states, expected):
    modular = [gt.inference.ModularityState(x.g, b=x.b) for x in states]
    assert s.sbm_two_sample_test(modular[:6], modular[6:], seed=0).pvalue == expected.pvalue
    layers = graphs[0].new_ep("int", val=0)
    for state in (
        gt.inference.OverlapBlockState(graphs[0]),
        gt.inference.LayeredBlockState(graphs[0], ec=layers, overlap=True),
        gt.inference.NestedBlockState(graphs[0], base_type=gt.inference.OverlapBlockState),
    ):
        assert "overlap" in refused(s.fit_sbm, state)
    graphs[0].vp.place = graphs[0].new_vp("vector<double>", val=[1, 2])
    assert "one label or number" in refused(s.fit_sbm, graphs[0], 1, node_attr="place")


def bipartite_states(gt):
    def state(seed, across):
        B = np.kron([[0, 1], [1, 0]], [[0.7, across], [across, 0.7]])
        g = gt.Graph(directed=False)
        g.add_vertex(50)
        g.add_edge_list(list(nx.stochastic_block_model([10, 10, 15, 15], B, seed=seed).edges))
        blocks = np.repeat(range(4), [10, 10, 15, 15])
        sides = g.new_vp("int", blocks // 2)
        return gt.inference.BlockState(g, b=g.new_vp("int", blocks), pclabel=sides)

    first, second = ([state(6 * j + i, x) for i in range(6)] for j, x in enumerate((0.05, 0.2)))
    result = s.sbm_two_sample_test(first, second, bipartite=True, seed=0)
    assert result.k == 2
    assert result.pvalue < 0.01
    assert result.fits1[0].sizes.tolist() == [10, 10, 15, 15]
    assert s.fit_sbm(first[0], bipartite=True) == result.fits1[0]


def the_manuals_example(gt):
    page = (Path(__file__).parents[2] / "docs/graph-tool.md").read_text("utf-8")
    namespace = {}
    with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore")
        exec(re.search(r"```py\n(.*?)```", page, re.S)[1], namespace)
    assert namespace["result"].pvalue <= 0.05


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

    # graph-tool's own fits have any number of blocks, and are merged down.
    gt.seed_rng(1)
    np.random.seed(1)  # noqa: NPY002
    between = [0.03] * 6 + [0.08] * 6
    plain = [nx.planted_partition_graph(2, 25, 0.4, x, seed=i) for i, x in enumerate(between)]
    fitted = [gt.inference.minimize_blockmodel_dl(converted(G, 0)[0]) for G in plain]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", s.SBMTestWarning)
        assert compare(fitted).pvalue <= 0.05
    web = nx.stochastic_block_model(
        [15, 15, 20, 20], np.kron([[0, 1], [1, 0]], 0.05 + 0.65 * np.eye(2)), seed=0
    )
    matrix = nx.to_numpy_array(web)[:30, 30:]
    options = {"bipartite": True, "detector": "graph-tool"}
    assert {s.estimate_k(matrix, seed=seed, **options) for seed in range(12)} == {2}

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
    other_states(gt, graphs, states, expected)
    bipartite_states(gt)
    the_manuals_example(gt)
    print("passed")


if __name__ == "__main__":
    main()
