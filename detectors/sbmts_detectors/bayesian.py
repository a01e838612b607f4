"""graph-tool's Bayesian inference by minimum description length, held to k blocks.

Its versions give different fits, so the user's own process settles on one Python for the whole
run. That is the one named in the environment; or else this one, if graph-tool imports here; or
else the first that has it. Any but this one is run as a worker.
"""

import contextlib
import importlib.util
import io
import os
import subprocess
import sys
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from sbmts_plugin import InputError, hookimpl

from . import _graph_tool_fit, _graph_tool_workers, spectral
from ._graph_tool_workers import VARIABLE, WorkerError
from ._options import parse
from ._stack import label_in_stacks
from ._types import Array, Sparse
from ._weights import is_weighted, tamed

_in_process = threading.Lock()  # graph-tool has one random generator for all threads


@dataclass(frozen=True)
class Options:
    deg_corr: bool = False
    n_init: int = 1  # fits to run; the shortest description wins


@hookimpl
def sbmts_describe() -> str:
    return "graph-tool's Bayesian inference: any block structure, and much slower."


@hookimpl
def sbmts_backend() -> dict[str, str] | None:
    with contextlib.suppress(WorkerError):
        return _settle()
    return None


@hookimpl
def sbmts_unavailable_reason() -> str | None:
    try:
        _settle()
    except WorkerError as error:
        return f"{error} {_remark()}".strip()
    return None


@hookimpl
def sbmts_detect_communities(
    matrix: Sparse,
    k: int,
    seed: int,
    options: Mapping[str, Any],
    directed: bool = False,
    backend: Mapping[str, str] | None = None,
    sides: Array | None = None,
) -> Array:
    settings = parse(Options(), options)
    first = spectral.Options(deg_corr=settings.deg_corr)
    (start,) = label_in_stacks(
        [matrix], directed, lambda stack: spectral.cluster(stack, k, seed, first), [sides]
    )
    return _ask(_request(matrix, k, seed, settings, directed, start, sides), backend or _settle())


@hookimpl
def sbmts_estimate_k(
    matrix: Sparse,
    seed: int,
    options: Mapping[str, Any],
    directed: bool = False,
    backend: Mapping[str, str] | None = None,
    sides: Array | None = None,
) -> int:
    # Without degree correction, hubs would count as blocks of their own.
    settings = parse(Options(deg_corr=True), options)
    start = np.zeros(matrix.shape[0], dtype=int)
    request = _request(matrix, 0, seed, settings, directed, start, sides)
    labels = _ask(request, backend or _settle())
    parts = [labels] if sides is None else [labels[sides == 0], labels[sides == 1]]
    return max(np.unique(part).size for part in parts)


def _request(
    matrix: Sparse,
    k: int,
    seed: int,
    settings: Options,
    directed: bool,
    start: Array,
    sides: Array | None,
) -> Array:
    weighted = is_weighted(matrix)
    matrix = tamed(matrix, weighted)
    # In sorted order: edge order changes the fit.
    edges = matrix.tocoo() if directed else sp.triu(matrix, format="coo")
    head = [matrix.shape[0], k, seed, settings.deg_corr, settings.n_init, directed, weighted]
    columns = [edges.row, edges.col]
    if weighted:
        # A shift leaves the normal model as it is, but graph-tool finds no blocks in weights
        # about 0.
        columns.append((edges.data + 2).astype("<f8").view("<i8"))
    sides = np.zeros_like(start) if sides is None else sides
    return np.concatenate(
        [[_graph_tool_fit.FIT], head, start, sides, np.column_stack(columns).ravel()]
    )


def as_graphml(path: Path) -> str:
    """Return the GraphML text of a file in graph-tool's own format."""
    request = np.array([_graph_tool_fit.CONVERT, *os.fsencode(path.absolute())])
    try:
        return _ask(request, _settle()).tobytes().decode()
    except WorkerError as error:
        raise InputError(
            f"a .gt file is read through graph-tool, which failed: {error} It can also be saved as "
            "GraphML, which needs nothing."
        ) from error


def _ask(request: Array, backend: Mapping[str, str]) -> Array:
    if backend["how"] == "in process" and _import_here()[0] == backend["version"]:
        with _in_process:
            return np.asarray(_graph_tool_fit.answer(request))
    return _graph_tool_workers.ask(request, backend["python"], backend["version"])


def _settle() -> dict[str, str]:
    if not os.environ.get(VARIABLE) and (version := _import_here()[0]):
        return {"version": version, "python": sys.executable, "how": "in process"}
    python, version = _graph_tool_workers.find()
    found = {"version": version, "python": python, "how": "in a worker"}
    if remark := _remark():
        found["remark"] = remark
    return found


def _remark() -> str:
    failure = None if os.environ.get(VARIABLE) else _import_here()[1]
    if not failure:
        return ""
    remark = f"This Python has graph-tool too, but its import fails with {failure}."
    if int(np.__version__.partition(".")[0]) >= 2:
        remark += " Debian's build needs NumPy 1: to use it here, run `pip install 'numpy<2'`."
    return remark


@cache
def _import_here() -> tuple[str | None, str | None]:
    """Return graph-tool's version, and the error if it is here and does not import."""
    if "graph_tool" not in sys.modules and importlib.util.find_spec("graph_tool") is None:
        return None, None
    if "graph_tool" not in sys.modules and (failure := _trial_import()):
        return None, failure
    # Beside the wrong NumPy it fails in several ways, and prints a page about it.
    with _in_process, contextlib.redirect_stderr(io.StringIO()):
        try:
            return _graph_tool_fit.version(), None
        except Exception as error:
            return None, f"{type(error).__name__}: {error}"


def _trial_import() -> str | None:
    """Import graph-tool in a process like this one, which may crash. Say how it failed."""
    code = "import runpy, sys; sys.path[:] = sys.argv[2:]; runpy.run_path(sys.argv[1])['version']()"
    command = [sys.executable, "-c", code, _graph_tool_fit.__file__, *map(str, sys.path)]
    try:
        trial = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace"
        )
    except OSError as error:
        return f"{type(error).__name__}: {error}"
    if trial.returncode < 0:
        return f"a crash (signal {-trial.returncode})"
    if trial.returncode:
        return trial.stderr.strip().rpartition("\n")[2] or f"status {trial.returncode}"
    return None
