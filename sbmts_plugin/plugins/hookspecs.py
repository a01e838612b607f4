"""The hooks that a detector may implement. Only the first is required."""

from collections.abc import Mapping, Sequence
from typing import Any

import pluggy
from numpy.typing import ArrayLike

from .._typing import Array, Sparse

PROJECT = "sbmts_plugin"

hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


@hookspec(firstresult=True)
def sbmts_detect_communities(
    adjacency: Sparse,
    matrix: Sparse,
    graph: Any,
    directed: bool,
    sides: Array | None,
    k: int,
    seed: int,
    options: Mapping[str, Any],
    backend: Mapping[str, str],
) -> Any:
    """Return one integer a node, or a set of nodes for each community. More than ``k`` are merged.

    ``adjacency`` is a read-only symmetric 0/1 `scipy.sparse.csr_array` of float32, with an empty
    diagonal, sorted indices, at least one edge, and more than ``k >= 2`` nodes. ``matrix`` is the
    same but for its weights and directions, which are as they are tested; ``directed`` says
    whether it has the latter. ``seed`` is a positive integer, and must be the only source of
    randomness. ``options`` holds the user's ``detector_options``; leave the argument out to have
    them refused. ``backend`` is what `sbmts_backend` returned. ``graph`` is a NetworkX copy with
    the nodes' names and attributes; without it, sets hold the numbers of rows. ``sides`` is 0 or 1
    for each node of a bipartite graph, and else None; ``k`` then counts each side's blocks.
    """


@hookspec(firstresult=True)
def sbmts_detect_communities_batch(
    adjacencies: Sequence[Sparse],
    matrices: Sequence[Sparse],
    directed: bool,
    sides: Sequence[Array] | None,
    k: int,
    seed: int,
    options: Mapping[str, Any],
    backend: Mapping[str, str],
) -> Sequence[ArrayLike] | None:
    """Return the labels of many graphs, exactly as each would get them alone."""


@hookspec(firstresult=True)
def sbmts_estimate_k(
    adjacency: Sparse,
    matrix: Sparse,
    graph: Any,
    directed: bool,
    sides: Array | None,
    seed: int,
    options: Mapping[str, Any],
    backend: Mapping[str, str],
) -> int | None:
    """Return how many blocks a graph with edges shows, or None to leave that to estimate_k."""


@hookspec(firstresult=True)
def sbmts_backend() -> Mapping[str, str] | None:
    """Settle on the program that does the work, or return None if there is none.

    This is asked once a run, in the user's own process, and every worker gets the answer. Its
    ``"version"`` is recorded with each fit, and its ``"remark"`` is shown by ``sbmts detectors``.
    """


@hookspec(firstresult=True)
def sbmts_describe() -> str | None:
    """Describe the detector in one line."""


@hookspec(firstresult=True)
def sbmts_unavailable_reason() -> str | None:
    """Say why the detector cannot run here and what to install, or return None if it can."""
