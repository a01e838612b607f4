import os
import signal
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from helpers import DETECTORS
from sbmts_plugin.plugins import registry

os.environ["MPLBACKEND"] = "agg"
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure():
    """A background job ignores Ctrl-C. Child processes would inherit that, but not a handler."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI has everything, so there a skip means that something failed to install."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"skipped in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def data():
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("SBMTS_DATA", default))
    if not (folder / "got").is_dir():
        pytest.skip("the real data sets are absent; set SBMTS_DATA (see docs/contributing.md)")
    return folder


@pytest.fixture(scope="session")
def graph_tool():
    if problem := registry.detector_status("graph-tool").problem:
        pytest.skip(problem)


@pytest.fixture(params=DETECTORS)
def detector(request):
    if request.param == "graph-tool":
        request.getfixturevalue("graph_tool")
    return request.param


@pytest.fixture(autouse=True)
def _leave_nothing_behind():
    yield
    registry._registered.clear()
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
