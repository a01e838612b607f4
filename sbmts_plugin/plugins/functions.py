"""Call any library's community method, with the arguments that it has names for."""

import copy
import inspect
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._errors import InputError
from ..graphs.clean import CleanGraph
from ..graphs.communities import is_collection

_K = "k", "n_clusters", "n_communities", "num_communities", "number_of_sets", "clusters"
_WEIGHT = "weight", "weights", "edge_weights"
_SEED = "seed", "random_state"
_NEVER_K = re.compile(r".*(weight|seed|random|resolution|gamma|iter|thresh|tol|alpha|steps).*")
_A_COUNT = re.compile(
    r"_|[a-zA-Z]\d?|.*(block|communit|cluster|group|part|count|num|^k_|_k$|^n_).*"
)
_TAKE_IGRAPH = "igraph", "leidenalg"
_LIBRARIES = "networkx", "cdlib", "community", *_TAKE_IGRAPH
_LARGEST_DENSE = 5000  # nodes


def is_estimator(method: object) -> bool:
    return hasattr(method, "fit_predict")


def method_name(method: Any) -> str:
    if is_estimator(method) and hasattr(method, "get_params") and not isinstance(method, type):
        return " ".join(repr(method).split())
    inner = method.func if isinstance(method, partial) else method
    return str(getattr(inner, "__name__", type(inner).__name__))


def ignores_weights(method: Any) -> bool:
    """A user's own function may well read the weights from its graph."""
    return _library(method) in _LIBRARIES and not set(_WEIGHT) & set(_parameters(method))


def communities_by(
    method: Any, graph: CleanGraph, k: int, seed: int, options: Mapping[str, Any]
) -> Any:
    if is_estimator(method) and (isinstance(method, type) or not callable(method)):
        return _by_estimator(method, graph, k, seed, options)
    if _library(method) == "graph_tool":
        raise InputError("it needs graph-tool's graphs. Pass its fitted states, or 'graph-tool'.")
    given: Any = graph.to_networkx()
    if _library(method) in _TAKE_IGRAPH:
        given = sys.modules["igraph"].Graph.from_networkx(given)
    positional, keywords = _arguments(method, options, k, graph.edges.weighted, seed)
    found = method(given, *positional, **keywords, **options)
    if hasattr(found, "as_clustering"):  # igraph's dendrogram, which cannot join components
        return found.as_clustering(max(k, graph.edges.n - len(found.merges)))
    return _one_level(found, k) if isinstance(found, Iterator) else found


def _arguments(
    method: Any, options: Mapping[str, Any], k: int, is_weighted: bool, seed: int
) -> tuple[list[int], dict[str, Any]]:
    parameters = _parameters(method)
    settled = {*options, *getattr(method, "keywords", ())}
    others = [x for x in list(parameters.values())[1:] if x.name not in settled]
    has_k_second = _takes_k_second(method, settled)
    values: dict[str, Any] = dict.fromkeys(() if has_k_second else _K, k) | dict.fromkeys(
        _SEED, seed
    )
    is_released = has_k_second and _library(method) not in _LIBRARIES
    values |= dict.fromkeys(
        _WEIGHT[:1] if is_released else _WEIGHT, "weight" if is_weighted else None
    )
    if "best_n" in parameters and not settled & {"best_n", "cutoff"} and not has_k_second:
        values["cutoff"] = k  # the fewest that NetworkX's greedy modularity may leave
    keywords = {}
    for each in others[has_k_second:]:
        is_required = each.default is each.empty
        # A function of (G, k) that has chosen a default for its other arguments keeps it.
        is_open = is_required or each.default is None or not is_released
        if each.name in values and is_open and (is_required or values[each.name] is not None):
            keywords[each.name] = values[each.name]
    return [k] * has_k_second, keywords


def _takes_k_second(method: Any, settled: set[str]) -> bool:
    """Tell a function of (G, k), whatever it calls the two."""
    parameters = list(_parameters(method).values())
    if not parameters or parameters[0].kind is inspect.Parameter.VAR_POSITIONAL:
        return True
    if len(parameters) < 2 or (second := parameters[1]).name in settled:
        return False
    if second.kind in (second.KEYWORD_ONLY, second.VAR_KEYWORD):
        return False
    if second.name in _K or _library(method) in _LIBRARIES:
        return second.name in _K
    if _NEVER_K.fullmatch(second.name) or isinstance(second.default, float):
        return False
    is_named_later = any(x.name in _K and x.name not in settled for x in parameters[2:])
    return (
        second.default is second.empty
        or bool(_A_COUNT.fullmatch(second.name))
        or not is_named_later
    )


def unclear_argument(method: Any, options: Mapping[str, Any]) -> str | None:
    """Name a second argument that gets k, though it has a default and its name does not say so."""
    parameters = list(_parameters(method).values())
    settled = {*options, *getattr(method, "keywords", ())}
    if is_estimator(method) or len(parameters) < 2 or not _takes_k_second(method, settled):
        return None
    second = parameters[1]
    return (
        None if second.default is second.empty or _A_COUNT.fullmatch(second.name) else second.name
    )


def _parameters(method: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    try:
        return inspect.signature(method, follow_wrapped=not _is_own_wrapper(method)).parameters
    except (TypeError, ValueError):  # as for some compiled functions
        return {}


def _library(method: Any) -> str:
    inner = method.func if isinstance(method, partial) else method
    return "" if _is_own_wrapper(inner) else str(getattr(inner, "__module__", "")).partition(".")[0]


def _is_own_wrapper(method: Any) -> bool:
    """`functools.wraps` gives a user's function of (G, k) a library's module and signature."""
    if not (inspect.isfunction(method) and hasattr(method, "__wrapped__")):
        return False
    home = method.__globals__.get("__name__", _LIBRARIES[0]).partition(".")[0]
    return method.__code__.co_argcount >= 2 and home not in _LIBRARIES


def _one_level(found: Iterator[Any], k: int) -> Any:
    """Of a hierarchy's partitions, in either order, take the coarsest with at least k parts."""
    first = next(found, ())
    is_hierarchy = isinstance(first, list | tuple) and all(
        is_collection(part) and not isinstance(part, tuple) for part in first
    )
    if not (first and is_hierarchy):  # it yields communities, or labels
        return chain([first], found)
    best = first
    for level in found if len(first) != k else ():
        is_closer = len(level) > len(best) if len(best) < k else k <= len(level) <= len(best)
        best = level if is_closer else best
        if not is_closer or len(best) == k:
            break
    return best


def _by_estimator(
    estimator: Any, graph: CleanGraph, k: int, seed: int, options: Mapping[str, Any]
) -> Any:
    """Cluster the rows of the adjacency matrix, with a copy of a scikit-learn estimator."""
    own = estimator() if isinstance(estimator, type) else copy.deepcopy(estimator)
    parameters = own.get_params(deep=False) if hasattr(own, "get_params") else {}
    if (parameters | dict(options)).get("metric") == "precomputed":
        raise InputError(
            "metric='precomputed' needs distances, and the estimator gets the adjacency matrix. "
            "Use another metric, or a function that computes the distances."
        )
    changes: dict[str, Any] = {}
    count = next((x for x in ("n_clusters", "n_components") if x in parameters), None)
    if count and parameters.get("distance_threshold") is None:
        changes[count] = k
    if parameters.get("random_state", 0) is None:
        changes["random_state"] = seed
    if changes := changes | dict(options):
        own.set_params(**changes)
    matrix = sp.csr_matrix(graph.edges.matrix, dtype=float, copy=True)
    return np.asarray(
        own.fit_predict(matrix.toarray() if graph.edges.n <= _LARGEST_DENSE else matrix)
    )
