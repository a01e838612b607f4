"""Find communities with a clusterer of scikit-learn or scikit-network."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._errors import InputError
from .._typing import Array
from ..graphs.clean import CleanGraph

_LARGEST_DENSE = 5000  # nodes


def is_estimator(method: object) -> bool:
    """Tell an object, or a class, with scikit-learn's method for clustering."""
    return hasattr(method, "fit_predict")


def parameters_of(estimator: Any) -> dict[str, Any]:
    """Return the options that an estimator was made with."""
    if _is_of_sknetwork(estimator):
        return dict(estimator.get_params())
    return estimator.get_params(deep=False) if hasattr(estimator, "get_params") else {}


def reads_a_graph(estimator: Any) -> bool:
    """Tell whether an estimator takes its matrix for a graph, and not for a table of points."""
    return _is_of_sknetwork(estimator) or getattr(estimator, "affinity", None) == "precomputed"


def by_estimator(
    estimator: Any, graph: CleanGraph, k: int, seed: int, options: Mapping[str, Any]
) -> Array:
    """Return each node's label, from a copy of the estimator and the adjacency matrix."""
    own = estimator() if isinstance(estimator, type) else copy.deepcopy(estimator)
    matrix = sp.csr_matrix(graph.edges.matrix, dtype=float, copy=True)
    if _is_of_sknetwork(own):
        return _by_sknetwork(own, matrix, k, seed, options, int(graph.edges.components.max()))
    parameters = parameters_of(own)
    if (parameters | dict(options)).get("metric") == "precomputed":
        raise InputError(
            "metric='precomputed' needs distances, and the estimator gets the adjacency matrix. "
            "Use another metric, or a function that computes the distances."
        )
    changes: dict[str, Any] = {}
    count = next((name for name in ("n_clusters", "n_components") if name in parameters), None)
    if count and parameters.get("distance_threshold") is None:
        changes[count] = k
    if parameters.get("random_state", 0) is None:
        changes["random_state"] = seed
    if changes := changes | dict(options):
        own.set_params(**changes)
    labels = np.asarray(
        own.fit_predict(matrix.toarray() if graph.edges.n <= _LARGEST_DENSE else matrix)
    )
    if type(own).__module__.startswith("sklearn.") and labels.dtype.kind == "i":
        # The label -1 is for noise, which is no community. Each such node is merged on its own.
        return np.where(labels == -1, -1 - np.arange(labels.size), labels)
    return labels


def _is_of_sknetwork(estimator: Any) -> bool:
    kind = estimator if isinstance(estimator, type) else type(estimator)
    return any(base.__module__.startswith("sknetwork.") for base in kind.__mro__)


def _by_sknetwork(
    estimator: Any, matrix: Any, k: int, seed: int, options: Mapping[str, Any], spare: int
) -> Array:
    changes = {"n_clusters": k} if "n_clusters" in parameters_of(estimator) else {}
    estimator.set_params(changes | dict(options))
    if hasattr(estimator, "random_state"):  # it seeds a generator of its own when it is made
        estimator.random_state = np.random.RandomState(seed)
    found = np.asarray(estimator.fit_predict(matrix))
    if found.ndim == 1:
        return found
    # A dendrogram: row i joins two clusters, which become the cluster n + i.
    n = matrix.shape[0]
    labels = np.arange(n)
    for step, joined in enumerate(found[: max(n - k - spare, 0), :2]):
        labels[np.isin(labels, joined)] = n + step
    return labels
