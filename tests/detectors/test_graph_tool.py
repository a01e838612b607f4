"""The real graph-tool, in a worker and in this process."""

import os
import subprocess
import sys
import threading
from pathlib import Path

import networkx as nx
import numpy as np
import psutil
import pytest

from helpers import ROOT, draw_graphs, is_gone, mislabelled, python, wait_until
from sbmts_detectors import _graph_tool_workers as workers
from sbmts_detectors import bayesian
from sbmts_plugin import DetectorError, fit_sbm

pytestmark = pytest.mark.usefixtures("graph_tool")
KARATE = nx.karate_club_graph()


@pytest.fixture
def _by_worker(monkeypatch):
    monkeypatch.setattr(bayesian, "_import_here", lambda: (None, None))


def fit(G=KARATE, **options):
    return fit_sbm(G, 2, detector="graph-tool", seed=0, **options)


def wait_until_fitting(process):
    start = process.cpu_times().user
    wait_until(lambda: process.cpu_times().user > start + 0.3)


def test_degree_correction_is_off_by_default():
    # Two communities, in each of which half of the nodes are four times as active.
    activity, community = np.array([1, 0.25, 1, 0.25]), np.array([0, 0, 1, 1])
    B = np.outer(activity, activity) * np.where(community[:, None] == community, 0.9, 0.4)
    (G,) = draw_graphs(1, 200, B)
    blocks = dict(G.nodes(data="block"))
    for options, truth in [({}, activity < 1), ({"deg_corr": True, "n_init": 2}, community)]:
        nx.set_node_attributes(G, {v: int(truth[block]) for v, block in blocks.items()}, "block")
        assert mislabelled(G, 2, detector="graph-tool", detector_options=options, seed=0) < 0.05


@pytest.mark.usefixtures("_by_worker")
def test_a_worker_lives_on_and_is_replaced_when_it_dies():
    expected = fit()
    worker = workers._idle[-1].process
    assert fit() == expected
    assert workers._idle[-1].process is worker

    def kill():
        wait_until_fitting(psutil.Process(worker.pid))
        worker.kill()

    (large,) = draw_graphs(1, 1500, sparse=True)
    (killer := threading.Thread(target=kill)).start()
    with pytest.raises(DetectorError, match=r"G: detector 'graph-tool'.*worker.*died"):
        fit(large)
    killer.join()
    assert fit() == expected


def test_no_worker_outlives_a_killed_parent():
    code = """
import sbmts_plugin as s
from sbmts_detectors import bayesian
bayesian._import_here = lambda: (None, None)
large = s.generators.sbm_graph(4000, [[0.1, 0.05], [0.05, 0.1]], seed=0, sparse=True)
print(bayesian.sbmts_unavailable_reason(), flush=True)
s.fit_sbm(large, 2, detector="graph-tool")
"""
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as parent:
        assert parent.stdout.readline().strip() == b"None"
        (worker,) = psutil.Process(parent.pid).children()
        wait_until_fitting(worker)
        parent.kill()
    wait_until(lambda: is_gone(worker), seconds=5)


@pytest.mark.usefixtures("_by_worker")
def test_without_graph_tool_the_error_says_how_to_get_it(monkeypatch, tmp_path):
    python(f"import venv; venv.create({str(tmp_path)!r})")
    for named in (tmp_path / "bin/python", tmp_path / "absent"):
        monkeypatch.setenv("SBMTS_GRAPH_TOOL_PYTHON", str(named))
        with pytest.raises(DetectorError, match=r"apt-get install python3-graph-tool.*conda"):
            fit()


@pytest.mark.usefixtures("_by_worker")
def test_in_process_path_and_graph_tool_input(tmp_path):
    """Run the package under graph-tool's own Python, lending it our pure-Python dependencies."""
    expected = fit()
    executable = workers._idle[-1].process.args[0]
    if subprocess.run([executable, "-c", "import scipy, tomllib"], check=False).returncode:
        pytest.skip("graph-tool's Python lacks SciPy, or is older than 3.11")
    lent = "networkx", "pluggy", "joblib", "threadpoolctl", "tqdm", "cloudpickle", "sbmts_plugin-"
    for item in Path(nx.__file__).parents[1].iterdir():
        if item.name.startswith(lent):
            (tmp_path / item.name).symlink_to(item)
    code = f"""
        import pickle, random, warnings
        import networkx as nx, numpy as np
        import sbmts_plugin as s
        from sbmts_detectors import _graph_tool_workers

        G = nx.karate_club_graph()
        state = lambda: pickle.dumps((np.random.get_state(), random.getstate()))
        before = state()
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            found = s.fit_sbm(G, 2, detector="graph-tool", seed=0)
        assert found.to_dict()["edge_counts"] == {expected.edge_counts.tolist()}
        assert not _graph_tool_workers._alive
        assert state() == before

        import graph_tool as gt
        g = gt.Graph(directed=False)
        g.ep.weight = g.new_ep("double")
        g.add_edge_list(list(G.edges(data="weight")), eprops=[g.ep.weight])
        g.vp.club = g.new_vp("string", [club for _, club in G.nodes(data="club")])
        options = dict(partition="club", threshold=2)
        assert s.fit_sbm(g, **options) == s.fit_sbm(G, **options)
        view = gt.GraphView(g, vfilt=lambda v: int(v) % 5 > 0)
        assert s.fit_sbm(view, **options) == s.fit_sbm(G.subgraph(v for v in G if v % 5), **options)
        assert s.sbm_two_sample_test([g] * 3, [G] * 3, 2, seed=0).pvalue == 1
        g.set_directed(True)
        try:
            s.fit_sbm(g, 2)
        except nx.NetworkXNotImplemented:
            print("refused")
    """
    path = os.pathsep.join(map(str, (tmp_path, ROOT, ROOT / "detectors")))
    done = python(code, executable=executable, env=os.environ | {"PYTHONPATH": path})
    assert done.stdout.strip() == "refused"
