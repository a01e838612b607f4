"""graph-tool's Bayesian inference by minimum description length, held to k blocks.

It runs in this process where graph-tool imports, and otherwise in a worker under a Python that
has it.
"""

import contextlib
import io
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import scipy.sparse as sp

from sbmts_plugin import hookimpl

from . import _graph_tool_fit, _graph_tool_workers
from ._options import parse
from ._stack import Array, Sparse

_in_process = threading.Lock()  # graph-tool has one random generator for all threads


@dataclass(frozen=True)
class Options:
    deg_corr: bool = False
    n_init: int = 1  # fits to run; the shortest description wins


@hookimpl
def sbmts_describe() -> str:
    return "graph-tool's Bayesian inference: any block structure, and much slower."


@hookimpl
def sbmts_unavailable_reason() -> str | None:
    try:
        if not _imports_here():
            _graph_tool_workers.ensure_started()
    except _graph_tool_workers.WorkerError as error:
        return str(error)
    return None


@hookimpl
def sbmts_detect_communities(
    adjacency: Sparse, k: int, seed: int, options: Mapping[str, Any]
) -> Array:
    settings = parse(Options(), options)
    upper = sp.triu(adjacency, format="coo")  # in sorted order: edge order changes the fit
    head = [adjacency.shape[0], k, seed, settings.deg_corr, settings.n_init]
    request = np.concatenate([head, np.column_stack([upper.row, upper.col]).ravel()])
    if not _imports_here():
        return _graph_tool_workers.ask(request)
    with _in_process:
        return np.asarray(_graph_tool_fit.fit(request))


@cache
def _imports_here() -> bool:
    # Beside the wrong NumPy it fails in several ways, and prints a page about it.
    with _in_process, contextlib.redirect_stderr(io.StringIO()):
        try:
            _graph_tool_fit.load()
        except Exception:
            return False
    return True
