"""Install each kind of package afresh, and use it as a user would. Run by `make test-packages`."""

import json
import subprocess
import sys

import pytest

from helpers import ROOT


@pytest.fixture(scope="module")
def dist(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    subprocess.run([sys.executable, "-m", "build", "--outdir", folder, ROOT], check=True)
    return folder


@pytest.mark.usefixtures("graph_tool")
@pytest.mark.parametrize("kind", ["whl", "tar.gz", "git"])
def test_a_fresh_install_compares_star_wars_with_game_of_thrones(kind, dist, data, tmp_path):
    def run(*command):
        return subprocess.run(command, cwd=tmp_path, check=True, stdout=subprocess.PIPE).stdout

    package = f"git+{ROOT.as_uri()}" if kind == "git" else next(dist.glob(f"*.{kind}"))
    run(sys.executable, "-m", "venv", "env")
    run("env/bin/pip", "install", "--quiet", "--no-compile", package)
    assert not list(tmp_path.glob("env/lib/*/site-packages/detectors"))
    for detector in ("spectral", "likelihood", "graph-tool"):
        test = "env/bin/sbmts", "test", data / "starwars", data / "got"
        assert json.loads(run(*test, "-k", "3", "--json", "--detector", detector))["pvalue"] < 0.01
