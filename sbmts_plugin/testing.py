"""Check a detector against the contract that the test relies on."""

import itertools
import random
from collections.abc import Callable, Mapping
from typing import Any

import networkx as nx
import numpy as np

from ._errors import DetectorError, SBMTestError
from .engine.alignment.overlap import mislabelled
from .generators import sbm_graph
from .graphs.clean import CleanGraph, clean
from .graphs.options import Cleaning
from .plugins.detector import Detector, plugin_detector, resolve_detector
from .plugins.registry import Plugin

__all__ = ["check_detector"]

_SEED = 12345


class ContractError(DetectorError, AssertionError):
    """A detector has failed `check_detector`."""


def check_detector(detector: object, *, options: Mapping[str, Any] | None = None) -> None:
    """Run a detector through its contract, and raise if it breaks any part.

    The detector must return valid labels on awkward graphs, leave its input untouched, give the
    same labels for the same seed whether alone or in a batch, leave the global random generators
    alone, and recover an easy block model. A plugin that takes ``matrix`` must do all that on
    weighted and directed graphs too.

    Parameters
    ----------
    detector : str, plugin or callable
        A detector's name; a module, class or object with the hooks; or a function ``(G, k)``.
    options : dict, optional
        As ``detector_options``.

    Raises
    ------
    DetectorError
        Also an `AssertionError`. It lists every check that failed.

    Examples
    --------
    >>> check_detector("spectral")
    """
    if hasattr(detector, "sbmts_detect_communities"):
        name = getattr(detector, "__name__", type(detector).__name__)
        chosen = plugin_detector(Plugin(name, "under test", implementation=detector), options or {})
    else:
        chosen = resolve_detector(detector, options)
    checks: dict[str, Callable[[Detector], str | None]] = {
        "valid labels and untouched input": _survives_awkward_graphs,
        "reproducible": _is_reproducible,
        "global generators": _spares_global_generators,
        "easy model": _recovers_an_easy_model,
    }
    failures = []
    for title, check in checks.items():
        try:
            problem = check(chosen)
        except SBMTestError as error:
            problem = str(error)
        if problem:
            failures.append(f"- {title}: {problem}")
    if failures:
        raise ContractError(
            "\n".join([f"detector {chosen.name!r} breaks its contract:", *failures])
        )


def _prepared(name: str, graph: Any, **kind: Any) -> CleanGraph:
    how = Cleaning(weight="weights" in kind, directed="directed" in kind, keep_nodes=True)
    return clean(graph, name, how)


def _kinds(detector: Detector) -> list[dict[str, Any]]:
    """Return the generator's options for each kind of graph that a plugin asks to see."""
    if not detector.is_plugin or not detector.takes_matrices:
        return []
    signed = {"weights": np.eye(2) - 0.5, "distribution": "normal"}
    return [
        {"weights": 2 + 6 * np.eye(2)},
        signed,
        {"directed": True},
        {"directed": True, **signed},
    ]


def _batches(detector: Detector) -> list[list[CleanGraph]]:
    def drawn(kind: dict[str, Any], n: int, p: float) -> CleanGraph:
        matrix = sbm_graph(n, np.full((2, 2), p), seed=n, sparse=True, **kind)
        return _prepared(f"a graph of {n} nodes from sbm_graph with {list(kind)}", matrix, **kind)

    sizes = (6, 1), (30, 0.04), (25, 0.4)
    return [
        _awkward_graphs(),
        *([drawn(kind, *size) for size in sizes] for kind in _kinds(detector)),
    ]


def _awkward_graphs() -> list[CleanGraph]:
    one_edge = nx.empty_graph(8)
    one_edge.add_edge(0, 1)
    graphs = {
        "a path of four nodes": nx.path_graph(4),
        "a star": nx.star_graph(9),
        "a complete graph": nx.complete_graph(8),
        "a complete bipartite graph": nx.complete_bipartite_graph(4, 5),
        "a cycle": nx.cycle_graph(12),
        "five separate cliques": nx.caveman_graph(5, 4),
        "one edge among isolated nodes": one_edge,
        "a graph with isolated last nodes": nx.disjoint_union(nx.wheel_graph(7), nx.empty_graph(3)),
        "a random graph": nx.gnp_random_graph(40, 0.15, seed=1),
        "a larger random graph": nx.gnp_random_graph(230, 0.02, seed=2),
    }
    return [_prepared(name, graph) for name, graph in graphs.items()]


def _survives_awkward_graphs(detector: Detector) -> str | None:
    for graph in itertools.chain(*_batches(detector)):
        lent = graph.adjacency, graph.edges.matrix
        arrays = [
            array for matrix in lent for array in (matrix.data, matrix.indices, matrix.indptr)
        ]
        before = [array.copy() for array in arrays]
        for k in (2, 3):
            detector.detect([graph], k, _SEED)
            if not all(map(np.array_equal, arrays, before)):
                return f"it changed the matrix of {graph.name}. Work on a copy."
    return None


def _is_reproducible(detector: Detector) -> str | None:
    return next(filter(None, (_repeats(detector, batch) for batch in _batches(detector))), None)


def _repeats(detector: Detector, graphs: list[CleanGraph]) -> str | None:
    first = [detector.detect([graph], 3, _SEED)[0] for graph in graphs]
    again = [detector.detect([graph], 3, _SEED)[0] for graph in reversed(graphs)][::-1]
    batched = detector.detect(graphs, 3, _SEED)
    for graph, labels, second, third in zip(graphs, first, again, batched, strict=True):
        if mislabelled(labels, second):
            return f"one seed gave two labellings of {graph.name}. Draw only from `seed`."
        if mislabelled(labels, third):
            return f"{graph.name} is labelled differently in a batch than alone."
    return None


def _spares_global_generators(detector: Detector) -> str | None:
    def states() -> tuple[object, ...]:
        legacy: Any = np.random.get_state()  # noqa: NPY002
        return random.getstate(), legacy[1].tobytes(), legacy[2:]

    before = states()
    for seed in (_SEED, _SEED + 1):  # two, as seeding them again could land on the same state
        detector.detect(_awkward_graphs()[-2:-1], 2, seed)
        if states() != before:
            return "it uses `random` or `np.random`. Use np.random.default_rng(seed)."
    return None


def _recovers_an_easy_model(detector: Detector) -> str | None:
    plain: list[tuple[int, dict[str, Any]]] = [(k, {}) for k in (2, 3)]
    for k, kind in plain + [
        (2, options) for options in _kinds(detector) if "distribution" not in options
    ]:
        B = 0.03 + 0.57 * np.eye(k)
        matrix, blocks = sbm_graph(40 * k, B, seed=k, sparse=True, return_blocks=True, **kind)
        name = f"{k} clear communities" + (f", drawn with {list(kind)}" if kind else "")
        (labels,) = detector.detect([_prepared(name, matrix, **kind)], k, _SEED)
        if (share := mislabelled(labels, blocks)) > 0.05:
            return f"it mislabels {share:.0%} of the nodes in {name}."
    return None
