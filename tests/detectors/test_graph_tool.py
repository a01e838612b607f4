"""The real graph-tool, in a worker and in this process."""

import json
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
from sbmts_plugin import DetectorError, SBMTestWarning, fit_sbm, sbm_two_sample_test
from sbmts_plugin.cli.main import main

pytestmark = pytest.mark.usefixtures("graph_tool")
KARATE = nx.karate_club_graph()
INSTALLS = {"Debian": "/usr/bin/python3", "conda-forge": ROOT / ".venv-conda/bin/python"}


@pytest.fixture
def _by_worker(monkeypatch):
    monkeypatch.setattr(bayesian, "_import_here", lambda: (None, None))


def fit(G=KARATE, **options):
    return fit_sbm(G, 2, detector="graph-tool", seed=0, **options)


def wait_until_fitting(process):
    start = process.cpu_times().user
    wait_until(lambda: process.cpu_times().user > start + 0.3)


@pytest.mark.slow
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
    monkeypatch.setenv("SBMTS_GRAPH_TOOL_PYTHON", str(tmp_path / "bin/python"))
    with pytest.raises(DetectorError, match="ModuleNotFoundError: No module named"):
        fit()


@pytest.fixture(params=INSTALLS)
def install(request):
    """Return a Python that has graph-tool, and its version."""
    executable = INSTALLS[request.param]
    code = "import scipy, tomllib, graph_tool; print(graph_tool.__version__.split()[0])"
    try:
        return str(executable), subprocess.check_output([executable, "-c", code], text=True).strip()
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"{request.param}'s graph-tool is absent; see docs/contributing.md")


def test_a_worker_runs_the_named_python_and_fits_name_its_version(install, monkeypatch, capsys):
    executable, version = install
    monkeypatch.setenv("SBMTS_GRAPH_TOOL_PYTHON", executable)
    graphs, options = draw_graphs(6, 25), {"detector": "graph-tool", "n_resamples": 9, "seed": 0}
    one, two = (sbm_two_sample_test(graphs, graphs, 2, n_jobs=n, **options) for n in (1, 2))
    assert one.fits1 == two.fits1
    assert one.fits1[0].origin == f"graph-tool {version}"
    assert main(["detectors"]) == 0
    assert f"version: {version}; python: {executable}" in capsys.readouterr().out
    (G,) = draw_graphs(1, 60, np.ones((2, 2)), weights=[[9, 3], [3, 9]], directed=True)
    assert mislabelled(G, 2, detector="graph-tool", weight=True, seed=0) == 0


@pytest.mark.filterwarnings("ignore:.*is identical to")
def test_versions_are_not_mixed_in_silence(tmp_path, capsys):
    nx.write_edgelist(KARATE, tmp_path / "a.txt")
    output = tmp_path / "fits.jsonl"
    command = [
        "fit",
        str(tmp_path / "a.txt"),
        "-k",
        "2",
        "--detector",
        "graph-tool",
        "-o",
        str(output),
    ]
    assert main(command) == 0
    version = json.loads(text := output.read_text())["settings"]["detector_version"]
    output.write_text(text.replace(f' {version}"', ' 1.0"').replace(f'"{version}"', '"1.0"'))
    assert main(command) == 2
    assert f"detector_version '1.0', not '{version}'" in capsys.readouterr().err
    with pytest.warns(SBMTestWarning, match="mixes settings"):
        sbm_two_sample_test([output] * 5, [fit()] * 5)


def lend_dependencies(folder):
    lent = "networkx", "pluggy", "joblib", "threadpoolctl", "tqdm", "cloudpickle", "sbmts_plugin-"
    for item in Path(nx.__file__).parents[1].iterdir():
        if item.name.startswith(lent):
            (folder / item.name).symlink_to(item)


def test_states_names_and_property_maps(install, tmp_path):
    lend_dependencies(tmp_path)
    path = os.pathsep.join(map(str, (tmp_path, ROOT, ROOT / "detectors")))
    script = Path(__file__).with_name("with_graph_tool.py")
    environment = os.environ | {"PYTHONPATH": path}
    run = subprocess.run([install[0], script], env=environment, capture_output=True, text=True)
    assert run.stdout.strip() == "passed", run.stderr


def test_the_posterior_finds_blocks_that_do_not_pay_for_their_description():
    graphs = draw_graphs(6, 400, np.array([[7, 1], [1, 7]]) / 400)
    assert np.mean([mislabelled(G, 2, detector="graph-tool", seed=0) for G in graphs]) < 0.15


@pytest.mark.slow
def test_in_process_path_and_graph_tool_input(install, tmp_path, monkeypatch):
    """Run the package under graph-tool's own Python, lending it our pure-Python dependencies."""
    executable, version = install
    with monkeypatch.context() as patch:
        patch.setenv("SBMTS_GRAPH_TOOL_PYTHON", executable)
        expected = fit()
    lend_dependencies(tmp_path)
    code = f"""
        import pickle, random, warnings
        import networkx as nx, numpy as np
        import sbmts_plugin as s
        from sbmts_detectors import _graph_tool_workers

        G, how = nx.karate_club_graph(), dict(detector="graph-tool", seed=0)
        state = lambda: pickle.dumps((np.random.get_state(), random.getstate()))
        before = state()
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            found = s.fit_sbm(G, 2, **how)
        assert found == s.BlockFit.from_dict({expected.to_dict()})
        assert found.origin == "graph-tool {version}"
        assert not _graph_tool_workers._alive
        assert state() == before
        assert s.sbm_two_sample_test([G] * 5, [G] * 5, 2, n_jobs=2, **how).fits2[4] == found

        import graph_tool as gt

        def draws():
            gt.seed_rng(7)
            for _ in range(4):
                yield gt.generation.price_network(30).get_edges().tobytes()
                s.fit_sbm(G, 2, **how)

        assert len(set(drawn := list(draws()))) == 4
        assert list(draws()) == drawn

        g = gt.Graph(directed=False)
        g.ep.weight = g.new_ep("double")
        g.add_edge_list(list(G.edges(data="weight")), eprops=[g.ep.weight])
        g.vp.club = g.new_vp("string", [club for _, club in G.nodes(data="club")])
        view = gt.GraphView(g, vfilt=lambda v: int(v) % 5 > 0)
        for options in (dict(partition="club", threshold=2), dict(partition="club", weight=True)):
            assert s.fit_sbm(g, **options) == s.fit_sbm(G, **options)
            part = G.subgraph(v for v in G if v % 5)
            assert s.fit_sbm(view, **options) == s.fit_sbm(part, **options)
        assert s.sbm_two_sample_test([g] * 3, [G] * 3, 2, seed=0).pvalue == 1
        g.set_directed(True)
        assert s.fit_sbm(g, 1).connectivity == 78 / (34 * 33)
        try:
            s.fit_sbm(g, partition="clbu")
        except s.InputError as error:
            print(error)
    """
    path = os.pathsep.join(map(str, (tmp_path, ROOT, ROOT / "detectors")))
    done = python(code, executable=executable, env=os.environ | {"PYTHONPATH": path})
    assert "(it has ['club'])" in done.stdout


def test_a_graph_tool_that_cannot_import_here_does_not_take_us_down(tmp_path):
    """Debian's build beside NumPy 2, as pip leaves it in an environment with system packages."""
    code = "import graph_tool; print(graph_tool.__path__[0])"
    found = subprocess.run([INSTALLS["Debian"], "-c", code], capture_output=True, text=True)
    if found.returncode:
        pytest.skip("Debian's graph-tool is absent; see docs/contributing.md")
    (tmp_path / "graph_tool").symlink_to(found.stdout.strip())
    code = "from sbmts_plugin.cli.main import main; assert main(['detectors']) == 0"
    printed = python(code, env=os.environ | {"PYTHONPATH": str(tmp_path)}).stdout
    if int(np.__version__.partition(".")[0]) >= 2:
        assert "pip install 'numpy<2'" in " ".join(printed.split())
    assert "graph-tool" in printed
