"""Streaming, joblib's backends, a real Dask cluster, threads and Ctrl-C."""

import contextlib
import gc
import os
import signal
import sqlite3
import subprocess
import sys
import weakref
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import joblib
import networkx as nx
import psutil
import pytest
from threadpoolctl import threadpool_info

from helpers import FRIENDLY, draw_graphs, is_gone, python, wait_until, with_arbitrary_labels
from sbmts_plugin import InputError, hookimpl, register_detector, sbm_two_sample_test
from sbmts_plugin.generators import sbm_graph

SAMPLES = draw_graphs(6, 30), draw_graphs(6, 30, seed=1)


def run(samples=SAMPLES, **options):
    return sbm_two_sample_test(*samples, 2, seed=0, n_resamples=99, **options).to_dict()


def test_a_graph_is_dropped_before_the_next_is_made():
    made = []

    def make(seed):
        gc.collect(1)
        assert not any(reference() for reference in made)
        made.append(weakref.ref(graph := sbm_graph(30, FRIENDLY, seed=seed)))
        return graph

    assert len(run((map(make, range(5)), map(make, range(5, 10))))["fits2"]) == 5


def test_n_jobs_does_not_change_the_result(detector):
    assert run(detector=detector, n_jobs=2) == run(detector=detector)


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_callables_and_registered_detectors_reach_the_workers(backend):
    class Local:
        @hookimpl
        def sbmts_detect_communities(self, adjacency):
            assert [pool for pool in threadpool_info() if pool["num_threads"] != 1] == []
            return adjacency.sum(axis=1).ravel() > 8

    register_detector("local", Local())
    for detector in ("local", lambda G, k: nx.community.kernighan_lin_bisection(G)):
        expected = run(detector=detector)
        with joblib.parallel_config(backend=backend, n_jobs=2):
            assert run(detector=detector) == expected


@with_arbitrary_labels
def test_parallel_config_is_obeyed():
    here = os.getpid()
    with joblib.parallel_config(n_jobs=2):
        result = run(detector=lambda G, k: [int(os.getpid() != here)] + [0] * (len(G) - 1))
    assert all(min(fit["sizes"]) == 1 for fit in result["fits1"])


def test_an_error_in_a_stream_or_a_worker_keeps_its_type(tmp_path):
    (bad := tmp_path / "bad.csv").write_text("")
    for member in (nx.DiGraph(), bad):
        with pytest.raises(InputError, match=r"G_list2\[12\]"):
            run((SAMPLES[0], iter([*SAMPLES[1] * 2, member])), n_jobs=2, detector=lambda G, k: [G])


def test_a_dask_cluster_survives_a_killed_worker(tmp_path):
    from distributed import Client, LocalCluster

    paths = [tmp_path / f"{i}.graphml" for i in range(12)]
    for graph, path in zip(SAMPLES[0] + SAMPLES[1], paths, strict=True):
        nx.write_graphml(graph, path)
    files, here, marker = (paths[:6], paths[6:]), os.getpid(), str(tmp_path / "killed")
    fatal = SAMPLES[1][1].size()

    def dies_once(G, k):
        if os.getpid() != here and G.size() == fatal:
            with contextlib.suppress(FileExistsError):
                Path(marker).touch(exist_ok=False)
                os.kill(os.getpid(), signal.SIGKILL)
        # Its own seed, as Dask's threads draw from `random` while they retry a dead peer.
        return nx.community.kernighan_lin_bisection(G, seed=0)

    directed = [draw_graphs(6, 30, seed=i, directed=True, weights=9 * FRIENDLY) for i in (0, 1)]

    def results():
        joint = run(directed, weight=True, transform="rank", matching="joint", match_sizes=True)
        return run(files), run(), joint, run(files, detector=dies_once)

    expected = results()
    shape = {"n_workers": 2, "threads_per_worker": 1, "processes": True, "dashboard_address": None}
    with (
        LocalCluster(host="127.0.0.1", **shape) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        assert results() == expected
    assert Path(marker).exists()


@pytest.mark.usefixtures("graph_tool")
def test_ctrl_c_stops_the_run_and_every_process():
    code = """
import sbmts_plugin as s
graphs = [s.generators.sbm_graph(3000, [[0.1]], seed=i, sparse=True) for i in range(4)]
print(flush=True)
s.sbm_two_sample_test(graphs, graphs, 2, detector="graph-tool", n_jobs=2)
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], start_new_session=True, **pipes) as parent:
        parent.stdout.readline()

        def busy():
            with contextlib.suppress(psutil.NoSuchProcess):
                family = psutil.Process(parent.pid).children(recursive=True)
                return sum(child.cpu_times().user > 2.5 for child in family) >= 2 and family

        try:
            family = wait_until(busy)
            os.killpg(parent.pid, signal.SIGINT)
            assert b"KeyboardInterrupt" in parent.communicate(timeout=30)[1]
            wait_until(lambda: all(map(is_gone, family)), seconds=10)
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(parent.pid, signal.SIGKILL)


@with_arbitrary_labels
def test_a_generator_is_consumed_in_the_callers_thread():
    with contextlib.closing(sqlite3.connect(":memory:")) as database:

        def graphs():
            for seed in range(60):
                yield nx.gnp_random_graph(*database.execute("select 20, 0.3").fetchone(), seed=seed)

        options = {"detector": lambda G, k: [node % k for node in G], "n_resamples": 9}
        result = sbm_two_sample_test(graphs(), graphs(), 2, n_jobs=2, **options)
    assert (len(result.fits1), result.fits1) == (60, result.fits2)


def test_scipys_blas_is_limited_though_a_detector_loads_it():
    python("""
        import networkx as nx, sbmts_plugin, threadpoolctl

        def detector(G, k):
            import scipy.linalg

            assert {pool["num_threads"] for pool in threadpoolctl.threadpool_info()} == {1}
            return [G]

        sbmts_plugin.fit_sbm(nx.path_graph(5), 2, detector=detector)
    """)


def test_the_limit_holds_in_any_thread_and_is_put_back():
    before, seen = threadpool_info(), []

    def spy(G, k):
        seen.extend(pool["num_threads"] for pool in threadpool_info())
        return [G]

    with ThreadPoolExecutor(1) as other:
        for _ in range(2):
            run(detector=spy)
            other.submit(run, detector=spy).result()
    assert set(seen) == {1}
    assert [pool for pool in before if pool not in threadpool_info()] == []
