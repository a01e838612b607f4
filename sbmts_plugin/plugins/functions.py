"""Call any library's community method, with the arguments that it has names for."""

import inspect
import re
import sys
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from .._errors import InputError
from ..graphs.clean import CleanGraph
from .estimators import by_estimator, is_estimator, parameters_of
from .hierarchies import one_partition

_K = (
    *("k", "n_clusters", "n_communities", "num_communities", "number_of_sets", "clusters"),
    *("no_of_communities", "number_communities", "cluster_count"),
)
_WEIGHT = "weight", "weights", "edge_weights"
_SEED = "seed", "random_state"
_NEVER_K = re.compile(r".*(weight|seed|random|resolution|gamma|iter|thresh|tol|alpha|steps).*")
_A_COUNT = re.compile(
    r"_|[a-zA-Z]\d?|.*(block|communit|cluster|group|part|count|num|^k_|_k$|^n_).*"
)
_TAKE_IGRAPH = "igraph", "leidenalg"
_LIBRARIES = "networkx", "cdlib", "community", *_TAKE_IGRAPH
_OF_ESTIMATORS = "sklearn", "sknetwork"
#: Functions of NetworkX's `community` that return no partition of the whole graph.
_NO_PARTITION = {
    "k_clique_communities": "its k is the size of a clique, and its communities overlap",
    "greedy_source_expansion": "it finds one community, around one node",
    "modularity": "it scores a partition, and finds none",
    "partition_quality": "it scores a partition, and finds none",
    "is_partition": "it checks a partition, and finds none",
    "lukes_partitioning": "it cuts trees into parts of bounded size",
}
#: Methods that split a graph step by step, and so spend their first steps on its components.
_DIVISIVE = "edge_betweenness", "edge_current_flow"


def method_name(method: Any) -> str:
    """Return the name by which a user calls the method."""
    if is_estimator(method) and hasattr(method, "get_params") and not isinstance(method, type):
        return " ".join(repr(method).split())
    inner = method.func if isinstance(method, partial) else method
    name = str(getattr(inner, "__name__", type(inner).__name__))
    return name.lstrip("_") if _library(method) in _LIBRARIES else name


def takes_graphs_of_a_library(method: Any) -> bool:
    """Tell a graph library's own function from an estimator, or a user's function."""
    return _library(method) in _LIBRARIES


def calls_cdlib(method: Any, depth: int = 3) -> bool:
    """Tell cdlib's methods, and code that names cdlib, itself or through a few other functions."""
    home = method.__name__ if inspect.ismodule(method) else getattr(method, "__module__", None)
    if str(home).partition(".")[0] == "cdlib":
        return True
    if (
        not depth
        or not callable(method)
        or isinstance(method, type)
        or _library(method) in _LIBRARIES
    ):
        return False
    used = [*getattr(method, "__dict__", {}).values()]
    if isinstance(method, partial):
        used += [method.func, *method.args, *method.keywords.values()]
    elif inspect.ismethod(method):
        owner, names = method.__self__, getattr(getattr(method, "__code__", None), "co_names", ())
        used += [method.__func__, *(inspect.getattr_static(owner, name, None) for name in names)]
    elif inspect.isfunction(method):
        names = method.__code__.co_names
        if any(name.partition(".")[0] == "cdlib" for name in names):
            return True
        used += [method.__globals__.get(name) for name in names]
        used += [*(method.__defaults__ or ()), *inspect.getclosurevars(method).nonlocals.values()]
    else:
        used.append(type(method).__call__)
    return any(calls_cdlib(item, depth - 1) for item in used)


def cure_for_singletons(method: Any) -> str:
    """Name the option that makes a method return larger communities."""
    parameters = _parameters(method) if callable(method) else {}
    for option in ("objective_function", "metric"):
        if option in parameters and str(parameters[option].default).lower() == "cpm":
            return f"Pass detector_options={{{option!r}: 'modularity'}}."
    for option in ("resolution", "resolution_parameter"):
        if option in parameters:
            return f"Lower {option!r} in detector_options, to about the graphs' density."
    return "Set its options for larger communities in detector_options, or use another method."


def ignores_weights(method: Any) -> bool:
    """Tell a library's method that takes no weights. A user's may read them from its graph."""
    return _library(method) in _LIBRARIES and not set(_WEIGHT) & set(_parameters(method))


def takes_any_order(method: Any, options: Mapping[str, Any]) -> bool:
    """Tell a library's method, unless one of its options may refer to nodes, by name or by place.

    A user's own function may rely on the nodes' names and order, so it gets them as they are.
    """
    values = [*options.values(), *getattr(method, "keywords", {}).values()]
    if hasattr(method, "get_params") and not isinstance(method, type):
        values += parameters_of(method).values()
    are_plain = all(
        value is None or np.isscalar(value) or isinstance(value, type) for value in values
    )
    return are_plain and _library(method) in (*_LIBRARIES, *_OF_ESTIMATORS)


def communities_by(
    method: Any, graph: CleanGraph, k: int, seed: int, options: Mapping[str, Any]
) -> Any:
    """Call a method on one graph, and return one partition in any form that it came in."""
    if is_estimator(method) and (isinstance(method, type) or not callable(method)):
        return by_estimator(method, graph, k, seed, options)
    library, name = _library(method), method_name(method)
    if library == "graph_tool":
        raise InputError("it needs graph-tool's graphs. Pass its fitted states, or 'graph-tool'.")
    if library == "networkx" and name in _NO_PARTITION and not _is_set_up(method, options):
        raise InputError(
            f"{_NO_PARTITION[name]}. Pass a method that partitions the nodes, such as "
            "nx.community.louvain_communities."
        )
    if library == "cdlib" and name == "paris" and graph.edges.directed:
        raise InputError("it never ends on a directed graph. Pass directed=False (--no-directed).")
    given: Any = graph.to_networkx()
    if library in _TAKE_IGRAPH:
        given = sys.modules["igraph"].Graph.from_networkx(given)
        if graph.edges.weighted and ignores_weights(method):  # some refuse a graph that has any
            del given.es["weight"]
    # Each further component costs a hierarchy one cut. The spare parts are merged afterwards.
    parts = min(k + graph.edges.components.max(initial=0), graph.edges.n)
    is_divisive = library in _LIBRARIES and any(word in name for word in _DIVISIVE)
    positional, keywords = _arguments(
        method, options, int(parts) if is_divisive else k, graph.edges.weighted, seed
    )
    if library == "igraph" and "leading_eigenvector" in name:
        # Held to a number of clusters, it often stops short of it.
        positional = []
    try:
        found = method(given, *positional, **keywords, **options)
        return one_partition(found, k, int(parts), graph.edges.n)
    except NotImplementedError as error:
        if library != "networkx":
            raise
        raise InputError(
            f"{error} Upgrade NetworkX, or pass another library's method, such as leidenalg's."
        ) from error


def _is_set_up(method: Any, options: Mapping[str, Any]) -> bool:
    return bool(options or getattr(method, "keywords", None))


def missing_arguments(method: Any, options: Mapping[str, Any]) -> list[str]:
    """Name the arguments of a library's method that have no default, and that nothing fills."""
    if _library(method) not in _LIBRARIES or method_name(method) in _NO_PARTITION:
        return []
    filled = {*options, *getattr(method, "keywords", ()), *_K, *_WEIGHT, *_SEED}
    return [
        parameter.name
        for parameter in list(_parameters(method).values())[1:]
        if parameter.default is parameter.empty
        and parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        and parameter.name not in filled
    ]


def _arguments(
    method: Any, options: Mapping[str, Any], k: int, is_weighted: bool, seed: int
) -> tuple[list[int], dict[str, Any]]:
    parameters = _parameters(method)
    settled = {*options, *getattr(method, "keywords", ())}
    others = [
        parameter for parameter in list(parameters.values())[1:] if parameter.name not in settled
    ]
    has_k_second = _takes_k_second(method, settled)
    values: dict[str, Any] = dict.fromkeys(_SEED, seed)
    if has_k_second:
        positional = [k]
        others = others[1:]
    else:
        positional = []
        values |= dict.fromkeys(_K, k)
    is_own_with_k = has_k_second and _library(method) not in _LIBRARIES
    weight_names = ("weight",) if is_own_with_k else _WEIGHT
    values |= dict.fromkeys(weight_names, "weight" if is_weighted else None)
    if "best_n" in parameters and not settled & {"best_n", "cutoff"} and not has_k_second:
        values["cutoff"] = k  # the fewest that NetworkX's greedy modularity may leave
    keywords = {}
    for parameter in others:
        name = parameter.name
        is_required = parameter.default is parameter.empty
        # A function of (G, k) that has chosen a default for its other arguments keeps it.
        is_open = is_required or parameter.default is None or not is_own_with_k
        if name in values and is_open and (is_required or values[name] is not None):
            keywords[name] = values[name]
    return positional, keywords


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
    is_named_later = any(later.name in _K and later.name not in settled for later in parameters[2:])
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
        found = inspect.signature(method, follow_wrapped=not _is_own_wrapper(method)).parameters
        if _library(method) == "igraph" and "args" in found:  # it hands them on to compiled code
            compiled = getattr(sys.modules["igraph"].GraphBase, method_name(method))
            return {"graph": found["graph"], **inspect.signature(compiled).parameters}
    except (AttributeError, KeyError, TypeError, ValueError):  # as for some compiled functions
        return {}
    return found


def _library(method: Any) -> str:
    inner = method.func if isinstance(method, partial) else method
    return "" if _is_own_wrapper(inner) else str(getattr(inner, "__module__", "")).partition(".")[0]


def _is_own_wrapper(method: Any) -> bool:
    """`functools.wraps` gives a user's function of (G, k) a library's module and signature."""
    if not (inspect.isfunction(method) and hasattr(method, "__wrapped__")):
        return False
    home = method.__globals__.get("__name__", _LIBRARIES[0]).partition(".")[0]
    return method.__code__.co_argcount >= 2 and home not in _LIBRARIES
