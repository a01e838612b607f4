"""The hooks that a detector may implement. Only the first is required."""

from collections.abc import Mapping, Sequence
from typing import Any

import pluggy
from numpy.typing import ArrayLike

from .._typing import Sparse

PROJECT = "sbmts_plugin"

hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


@hookspec(firstresult=True)
def sbmts_detect_communities(
    adjacency: Sparse, k: int, seed: int, options: Mapping[str, Any]
) -> ArrayLike | None:
    """Return one integer a node, with at most ``k`` distinct values.

    ``adjacency`` is a read-only symmetric 0/1 `scipy.sparse.csr_array` of float32, with an empty
    diagonal, sorted indices, at least one edge, and more than ``k >= 2`` nodes. ``seed`` is a
    positive integer, and must be the only source of randomness. ``options`` holds the user's
    ``detector_options``; leave the argument out to have them refused.
    """


@hookspec(firstresult=True)
def sbmts_detect_communities_batch(
    adjacencies: Sequence[Sparse], k: int, seed: int, options: Mapping[str, Any]
) -> Sequence[ArrayLike] | None:
    """Return the labels of many graphs, exactly as each would get them alone."""


@hookspec(firstresult=True)
def sbmts_describe() -> str | None:
    """Describe the detector in one line."""


@hookspec(firstresult=True)
def sbmts_unavailable_reason() -> str | None:
    """Say why the detector cannot run here and what to install, or return None if it can."""
