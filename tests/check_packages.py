"""Install each kind of package afresh, and use it as a user would. Run by `make test-packages`."""

import json
import subprocess
import sys

import pytest

from helpers import DETECTORS, ROOT


@pytest.fixture(scope="module")
def dist(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    subprocess.run([sys.executable, "-m", "build", "--outdir", folder, ROOT], check=True)
    return folder


def run(*command, cwd):
    return subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.PIPE).stdout


def compare_fiction(*sbmts, data, cwd):
    """Return each detector's statistic and p-value for all the films against all the seasons."""
    test = *sbmts, "test", data / "starwars", data / "got", "-k", "3", "--json", "--detector"
    reports = {name: json.loads(run(*test, name, cwd=cwd)) for name in DETECTORS}
    return {(name, key): reports[name][key] for name in reports for key in ("statistic", "pvalue")}


@pytest.fixture(scope="module")
def checkout(data, graph_tool):
    return compare_fiction(sys.executable, "-m", "sbmts_plugin", data=data, cwd=ROOT)


@pytest.mark.parametrize("kind", ["whl", "tar.gz", "git"])
def test_a_fresh_install_gives_the_answers_of_the_checkout(kind, checkout, dist, data, tmp_path):
    package = f"git+{ROOT.as_uri()}" if kind == "git" else next(dist.glob(f"*.{kind}"))
    run(sys.executable, "-m", "venv", "env", cwd=tmp_path)
    run("env/bin/pip", "install", "--quiet", "--no-compile", package, cwd=tmp_path)
    assert not list(tmp_path.glob("env/lib/*/site-packages/detectors"))

    installed = compare_fiction("env/bin/sbmts", data=data, cwd=tmp_path)
    assert installed == pytest.approx(checkout)
    assert installed["spectral", "pvalue"] < 0.01
    assert installed["graph-tool", "pvalue"] < 0.01


def test_from_the_wheel_to_a_report_in_two_commands(dist, data, tmp_path):
    run(sys.executable, "-m", "venv", "env", cwd=tmp_path)
    wheel = f"{next(dist.glob('*.whl'))}[plot]"
    run("env/bin/pip", "install", "--quiet", "--no-compile", wheel, cwd=tmp_path)
    advice = run("env/bin/sbmts", "demo", "--write", "study", cwd=tmp_path).decode()
    run("sh", "-c", f"../env/bin/{advice.splitlines()[-1]}", cwd=tmp_path / "study")
    report = (tmp_path / "study/report.html").read_text("utf-8")
    assert "depends on age" in report
    assert "<img" in report

    webs = data / "webs/pollination", data / "webs/seeds", "--bipartite", "-k", "2"
    run("env/bin/sbmts", "test", *webs, "--aspects", "all", "--report", cwd=tmp_path)
    assert "nestedness" in (tmp_path / "report.html").read_text("utf-8")

    plays = data / "shakespeare/comedy", data / "shakespeare/tragedy"
    flags = "--aspects any --adjust-for size --detector spectral,likelihood,louvain --report"
    run("env/bin/sbmts", "test", *plays, *flags.split(), cwd=tmp_path)
    first_screen = (tmp_path / "report.html").read_text("utf-8").partition("<nav>")[0]
    for answer in ("like size", "structure", "95% interval", "detectors", "any one graph", "<img"):
        assert answer in first_screen
