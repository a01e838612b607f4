"""Calling plugins, through real entry points."""

import os
import random
import subprocess
import sys
import textwrap

import networkx as nx
import numpy as np
import pytest

from helpers import ROOT, draw_graphs, python, with_arbitrary_labels
from sbmts_detectors import spectral
from sbmts_plugin import (
    DetectorError,
    InputError,
    fit_sbm,
    hookimpl,
    list_detectors,
    register_detector,
    sbm_communities,
    sbm_two_sample_test,
)
from sbmts_plugin.cli.main import main
from sbmts_plugin.testing import check_detector

KARATE = nx.karate_club_graph()


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lay out a distribution as pip would."""

    def install(package, name, source):
        (tmp_path / f"{package}.py").write_text(textwrap.dedent(source))
        (info := tmp_path / f"{package}-1.0.dist-info").mkdir()
        (info / "METADATA").write_text(f"Name: {package}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[sbmts_plugin.detectors]\n{name} = {package}\n")
        monkeypatch.syspath_prepend(tmp_path)

    return install


def plugin(function):
    class Plugin:
        @hookimpl
        def sbmts_detect_communities(self, adjacency, k, seed):
            return function(adjacency, k, seed)

    return Plugin()


def test_the_example_installs_with_pip_and_is_used(tmp_path):
    pip = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--no-index",
    ]
    subprocess.run([*pip, "--target", tmp_path, ROOT / "detectors/example"], check=True)
    code = """
        import networkx as nx, sbmts_plugin as s
        s.testing.check_detector("label-propagation")
        G = nx.ring_of_cliques(4, 8)
        assert s.estimate_k(G, detector="label-propagation", seed=0) == 4
        assert s.fit_sbm(G, 2, detector="label-propagation", seed=0).merged_communities == 2
        print(s.list_detectors())
    """
    path = os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])
    assert "label-propagation" in python(code, env=os.environ | {"PYTHONPATH": path}).stdout


def test_only_what_is_asked_for_is_imported():
    python("""
        import sys, networkx as nx, sbmts_plugin as s
        s.list_detectors()
        loaded = lambda *names: [m for m in sys.modules if m.startswith(names)]
        assert not loaded("sbmts_detectors", "matplotlib", "dask", "distributed", "graph_tool")
        s.fit_sbm(nx.path_graph(9), 2)
        assert not loaded("sbmts_detectors.likelihood", "sbmts_detectors.bayesian")
    """)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("import absent_module", "cannot be loaded.*absent_module"),
        ("raise SystemExit(3)", "cannot be loaded"),
        ("def sbmts_detect_communities(adjacency): pass", "@hookimpl"),
        ("import sbmts_plugin\n@sbmts_plugin.hookimpl\ndef sbmts_detect(k): pass", "sbmts_detect'"),
    ],
)
def test_a_plugin_that_cannot_load_harms_no_other(install, source, message, capsys):
    install(package := f"broken_{len(source)}", "broken", source)
    with pytest.raises(DetectorError, match=f"'broken' \\({package}\\).*{message}"):
        fit_sbm(KARATE, 2, detector="broken")
    assert fit_sbm(KARATE, 2).k == 2
    assert main(["detectors"]) == 0
    listing = capsys.readouterr().out
    assert f"broken ({package} 1.0): cannot run here" in listing
    assert "): ready" in listing


def test_a_clash_names_both_sides(install):
    install("rival", "likelihood", "")
    with pytest.raises(DetectorError, match=r"'likelihood'.*rival and sbmts.plugin"):
        fit_sbm(KARATE, 2, detector="likelihood")
    assert fit_sbm(KARATE, 2).k == 2
    with pytest.raises(DetectorError, match="already provided"):
        register_detector("spectral", plugin(None))


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(InputError, match="'likelihood', 'louvain', 'spectral'"):
        fit_sbm(KARATE, 2, detector="leiden")


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda: 1 / 0, "ZeroDivisionError"),
        (lambda: None, "NoneType"),
        (lambda: [0, 1], "shape"),
        (lambda: np.zeros((34, 1), int), "shape"),
        (lambda: np.full(34, 0.5), "not integers"),
        (lambda: [{0, 1}, set(range(1, 34))], "overlap"),
    ],
)
def test_a_bad_answer_names_the_plugin_and_the_graph(answer, message):
    register_detector("mine", plugin(lambda A, k, seed: answer() if A.shape[0] == 34 else [0] * 5))
    path = nx.path_graph(5)
    with pytest.raises(DetectorError, match=rf"G_list2\[1\]: detector 'mine'.*{message}"):
        sbm_two_sample_test([path], [path, KARATE], 2, detector="mine")


def test_a_failure_in_a_batch_is_traced_to_its_graph():
    class Batched:
        @hookimpl
        def sbmts_detect_communities(self, adjacency):
            return np.zeros(adjacency.shape[0], int) + 1 // (adjacency.shape[0] - 6)

        @hookimpl
        def sbmts_detect_communities_batch(self, adjacencies):
            return [self.sbmts_detect_communities(each) for each in adjacencies]

    register_detector("batched", Batched)
    with pytest.raises(DetectorError, match=r"G_list1\[2\]: detector 'batched'"):
        sbm_two_sample_test(map(nx.path_graph, range(4, 9)), KARATE, 2, detector="batched")


@pytest.mark.filterwarnings("ignore::sbmts_plugin.SizeWarning")
def test_what_a_plugin_receives():
    seen = []

    class Spy:
        @hookimpl
        def sbmts_detect_communities(self, adjacency, seed, options=None):
            seen.append((adjacency, seed, dict(options)))
            return np.arange(adjacency.shape[0]) % 2 * 50 - 7

    register_detector("spy", Spy())
    assert "spy" in list_detectors()
    untidy = nx.MultiGraph([(3, 0), (3, 0), (1, 1), (2, 0), (1, 3)])
    trivial = [nx.empty_graph(5), nx.path_graph(2), nx.Graph()]
    sbm_two_sample_test(
        [untidy, *trivial], KARATE, [1, 2], detector="spy", detector_options={"a": 1}
    )
    (A, seed, options), (_, same_seed, _) = seen
    assert (type(A).__name__, A.indices.dtype, options) == ("csr_array", np.int32, {"a": 1})
    assert A.toarray().tolist() == [[0, 1, 1, 0], [1, 0, 0, 1], [1, 0, 0, 0], [0, 1, 0, 0]]
    assert A.indices.tolist() == [1, 2, 0, 3, 0, 1]
    assert not any(array.flags.writeable for array in (A.data, A.indices, A.indptr))
    assert type(seed) is int
    assert seed == same_seed > 0


def test_options_are_never_dropped_in_silence():
    register_detector("plain", plugin(None))
    with pytest.raises(InputError, match="takes no options"):
        fit_sbm(KARATE, 2, detector="plain", detector_options={"a": 1})


@pytest.mark.parametrize(
    "function",
    [
        lambda G, k: nx.community.greedy_modularity_communities(G, cutoff=k, best_n=k),
        lambda G, k: nx.community.asyn_fluidc(G, k),
        lambda G, k: dict(G.nodes(data="side")),
        lambda G, k: np.array([side == "left" for _, side in G.nodes(data="side")]),
    ],
)
def test_callables_get_names_and_data_and_may_answer_in_any_form(function):
    G = nx.relabel_nodes(nx.barbell_graph(6, 0), lambda v: (v, "name"))
    nx.set_node_attributes(G, {v: "left" if v[0] < 6 else "right" for v in G}, "side")
    found = sbm_communities(G, 2, detector=function, seed=0)
    assert sorted(map(sorted, found)) == [list(G)[:6], list(G)[6:]]


@pytest.mark.parametrize(
    ("answer", "message"),
    [([{0, 1}, {1, 2, 3}], "overlap"), ([{0}, {1}], "no block for node 2"), (7, "not a partition")],
)
def test_a_callable_must_return_a_partition(answer, message):
    with pytest.raises(DetectorError, match=message):
        fit_sbm(nx.path_graph(4), 2, detector=lambda G, k: answer)


@with_arbitrary_labels
def test_a_callable_cannot_alter_the_input():
    def vandal(G, k):
        G.nodes[0]["block"] = None
        G.clear_edges()
        return [0] * len(G)

    (G,), (twin,) = draw_graphs(1), draw_graphs(1)
    assert fit_sbm(G, 2, detector=vandal).edge_counts[0, 0] == twin.size()
    assert nx.utils.graphs_equal(G, twin)


def good(A, k, seed):
    return spectral.sbmts_detect_communities(A, k, seed, {})


def writes(A, k, seed):
    A.data[0] = 0


def forces_a_write(A, k, seed):
    A.data.flags.writeable = True
    A.data *= 2
    return good(A, k, seed)


def uses_globals(A, k, seed):
    random.seed(seed)
    return good(A, k, seed)


def needs_connected(A, k, seed):
    assert A.sum(axis=1).all()
    return good(A, k, seed)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda A, k, seed: good(A, k, None), "reproducible"),
        (lambda A, k, seed: np.arange(A.shape[0]) % k, "easy model"),
        (lambda A, k, seed: good(A, k, seed)[1:], "valid labels"),
        (writes, "read-only"),
        (forces_a_write, "changed the matrix"),
        (uses_globals, "global generators"),
        (needs_connected, "isolated"),
    ],
)
def test_check_detector_fails_broken_detectors(function, message):
    with pytest.raises(AssertionError, match=message):
        check_detector(plugin(function))


def test_check_detector_compares_batches_with_single_graphs():
    class Inconsistent(type(plugin(good))):
        @hookimpl
        def sbmts_detect_communities_batch(self, adjacencies, k, seed):
            return [good(A, k, seed + i) for i, A in enumerate(adjacencies)]

    with pytest.raises(DetectorError, match="in a batch"):
        check_detector(Inconsistent)


@with_arbitrary_labels
def test_keyword_only_arguments_are_passed():
    seeds = []

    class Plugin:
        @hookimpl
        def sbmts_detect_communities(self, adjacency, k, *, seed=None):
            seeds.append(seed)
            return np.arange(adjacency.shape[0]) % k

    register_detector("keywords", Plugin())
    fit_sbm(KARATE, 2, detector="keywords", seed=0)
    assert seeds[0] > 0


@with_arbitrary_labels
def test_each_kind_of_detector_sees_what_it_asks_for():
    graphs, seen = draw_graphs(10, 12, weights=np.full((3, 3), 4), directed=True), {}

    def keep(name, matrix):
        seen.setdefault(name, matrix)
        return np.arange(12) % 2

    class Released:
        @hookimpl
        def sbmts_detect_communities(self, adjacency):
            return keep("adjacency", adjacency.toarray())

    class Weighing:
        @hookimpl
        def sbmts_detect_communities(self, matrix):
            assert not matrix.data.flags.writeable
            return keep("matrix", matrix.toarray())

    register_detector("released", Released())
    register_detector("weighing", Weighing())
    released, *others = (
        sbm_two_sample_test(graphs[:5], graphs[5:], 2, detector=each, weight=True, transform="log")
        for each in ("released", "weighing", lambda G, k: keep("graph", nx.to_numpy_array(G)))
    )
    tested = np.log1p(nx.to_numpy_array(graphs[0]))
    np.testing.assert_allclose([seen["matrix"], seen["graph"]], [tested, tested])
    np.testing.assert_array_equal(seen["adjacency"], tested + tested.T > 2 * tested.sum() / 132)
    assert "without direction, and only the pairs above" in " ".join(released.notes)
    assert all("plain graphs" not in " ".join(each.notes) for each in others)
