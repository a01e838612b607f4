"""The command as a real process, among plugins, pipes and signals that misbehave."""

import json
import signal
import subprocess
import sys

import networkx as nx
import psutil
import pytest

from helpers import draw_graphs, is_gone, wait_until

PLUGINS = """
import os, sys, time
from joblib.externals.loky.backend import get_context
from sbmts_plugin import hookimpl

def plugin(detect=lambda: None, reason=lambda: None):
    class Plugin:
        @hookimpl
        def sbmts_detect_communities(self, adjacency, k):
            detect()
            return [node % k for node in range(adjacency.shape[0])]

        @hookimpl
        def sbmts_unavailable_reason(self):
            return reason()

    return Plugin

print("loading")
chatty = plugin(lambda: (print("from Python"), os.write(1, b"from C")))
leaving = plugin(reason=lambda: sys.exit("no licence"))
dying = plugin(lambda: (get_context("loky").Semaphore(), os._exit(9)))  # and leaves one behind
slow = plugin(lambda: (open(f"{os.getpid()}.busy", "w").close(), time.sleep(600)))
"""


@pytest.fixture
def start(tmp_path):
    """Start a line of shell, in which `sbmts` has the samples `a` and `b`, and those plugins."""
    for seed, name in enumerate("ab"):
        (tmp_path / name).mkdir()
        for i, graph in enumerate(draw_graphs(5, 30, seed=seed)):
            nx.write_edgelist(graph, tmp_path / name / f"{i}.txt")
    (tmp_path / "odd.py").write_text(PLUGINS)
    (info := tmp_path / "odd-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: odd\nVersion: 1\n")
    entries = "".join(f"{name} = odd:{name}\n" for name in ("chatty", "leaving", "dying", "slow"))
    (info / "entry_points.txt").write_text(f"[sbmts_plugin.detectors]\n{entries}")

    def start(line):
        command = ["sh", "-c", line.replace("sbmts", 'exec "$0" -m sbmts_plugin'), sys.executable]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen(command, cwd=tmp_path, **pipes)

    return start


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_plugin_that_prints_leaves_the_json_whole(start, n_jobs):
    output, errors = start(
        f"sbmts test a b -k 2 --json --detector chatty --n-jobs {n_jobs}"
    ).communicate()
    assert json.loads(output)["k"] == 2
    assert "from C" in errors


def test_a_plugin_that_exits_hides_no_other(start):
    problems = {
        x["name"]: x["problem"]
        for x in json.loads(start("sbmts detectors --json").communicate()[0])
    }
    assert (problems["spectral"], problems["leaving"]) == (
        None,
        "it failed with SystemExit: no licence",
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("sbmts test a b -k 2 --detector dying --n-jobs 2", "a worker process died"),
        ("sbmts test a b -k 2 >&-", "standard output is closed"),
        ("sbmts test a b -k 2 >/dev/full", "No space left"),
        ("sbmts --help >/dev/full", "No space left"),
        ("sbmts test a/0.txt b/0.txt -k 50", "more blocks than any graph has nodes"),
        ("touch G_list1.csv; sbmts test G_list1.csv b -k 2", "sample A, G_list1.csv: the file is"),
        ("sbmts test a b a -k 2", "`sbmts anova`"),
    ],
)
def test_a_failure_is_one_line(start, line, message):
    errors = (process := start(line)).communicate()[1].replace("loading\n", "")
    assert (process.returncode, errors.count("\n")) == (2, 1), errors
    assert message in errors


def test_files_are_written_before_a_pipe_can_close(start, tmp_path):
    (process := start("sbmts test a b -k 2 --json --plot x.png --table x.csv")).stdout.close()
    assert (process.stderr.read(), process.wait()) == ("", 1)
    assert (tmp_path / "x.png").read_bytes().endswith(b"IEND\xaeB`\x82")
    assert (tmp_path / "x.csv").read_text().count("\n") == 4


def test_a_failed_write_leaves_the_old_file(start, tmp_path):
    (tmp_path / "x.png").write_text("old")
    errors = start("ulimit -f 8; sbmts test a b -k 2 --plot x.png").communicate()[1]
    assert "x.png cannot be written" in errors
    assert ((tmp_path / "x.png").read_text(), list(tmp_path.glob(".*"))) == ("old", [])


def test_ctrl_c_while_the_libraries_load(start):
    process = start("sbmts test a b -k 2 --detector slow")
    wait_until(lambda: any("numpy" in x.path for x in psutil.Process(process.pid).memory_maps()))
    process.send_signal(signal.SIGINT)
    errors = process.communicate(timeout=60)[1]
    assert errors.replace("loading\n", "") == "sbmts: stopped: interrupted.\n"
    assert process.returncode == 130


def test_no_worker_outlives_a_killed_command(start, tmp_path):
    with start("sbmts fit a -k 2 -o fits.jsonl --detector slow --n-jobs 2") as process:
        wait_until(lambda: list(tmp_path.glob("*.busy")))
        workers = psutil.Process(process.pid).children(recursive=True)
        process.kill()
        wait_until(lambda: all(map(is_gone, workers)), seconds=20)
