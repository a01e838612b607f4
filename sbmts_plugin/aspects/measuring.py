"""The step of the aspect "measures" on each graph."""

import math
import numbers
import sys
from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np

from .._errors import InputError, located
from ..graphs.attributes import attribute_key, attribute_summary
from ..graphs.bipartite_measures import bipartite_measures
from ..graphs.clean import CleanGraph
from ..graphs.measure_list import beside_own, vector_key
from ..graphs.measures import graph_measures
from ..plugins.detector import seeded_globals
from .choice import AspectChoice


def measure_graphs(
    choice: AspectChoice, graphs: Sequence[CleanGraph], seed: int
) -> list[dict[str, Any]]:
    """Return each graph's built-in measures, node attributes, and the user's measures."""
    return [_measure(choice, graph, seed) for graph in graphs]


def _measure(choice: AspectChoice, graph: CleanGraph, seed: int) -> dict[str, Any]:
    found: dict[str, Any] = {}
    if choice.has_built_in_measures:
        if graph.edges.sides is None:
            built_in = graph_measures(graph.edges, seed)
        else:
            built_in = bipartite_measures(graph.edges)
        found = beside_own(built_in, choice.functions)
    for name in choice.node_attr:
        with located(graph.name):
            found[attribute_key(name)] = attribute_summary(graph, name)
    for name, function in choice.functions.items():
        value = _called(name, function, graph, seed)
        found[vector_key(name) if isinstance(value, list) else name] = value
    return found


def _called(
    name: str, function: Callable[..., Any], graph: CleanGraph, seed: int
) -> float | list[float | None] | None:
    where = f"{graph.name}: the measure {name!r}"
    try:
        with seeded_globals(seed):
            value = function(graph.to_networkx())
    except MemoryError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(
            f"{where} failed with {type(error).__name__}: {error}. Where it is undefined for a "
            "graph, let it return NaN."
        ) from error
    if isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0:
        return _as_vector(value, where)
    if isinstance(value, np.ndarray | np.bool_) and not value.ndim:
        value = value.item()
    if not isinstance(value, numbers.Real) or abs(cast(float, value)) > sys.float_info.max:
        raise InputError(
            f"{where} returned {value!r:.40}, which is no finite number. It must return one for "
            "the whole graph, or a vector of them, or NaN where it is undefined."
        )
    return None if math.isnan(value) else float(value)


def _as_vector(value: Any, where: str) -> list[float | None]:
    try:
        vector = np.asarray(value)
    except (TypeError, ValueError):
        vector = np.asarray(None)
    is_flat = vector.size and vector.size == max(vector.shape, default=0)
    if not is_flat or vector.dtype.kind not in "biuf" or np.isinf(vector).any():
        raise InputError(
            f"{where} returned {value!r:.40}, which is no vector of finite numbers. It must return "
            "one row of them, with NaN where one is undefined."
        )
    return [None if math.isnan(entry) else entry for entry in vector.ravel().astype(float).tolist()]
