"""Call a detector, whether a plugin or a plain function, and trust nothing that it returns."""

import copy
import random
import threading
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any

import numpy as np
import pluggy

from .._errors import DetectorError, InputError, located
from .._messages import Diagnostic, warn
from .._typing import Array, Sparse
from ..graphs.adjacency import Edges
from ..graphs.clean import CleanGraph
from ..graphs.communities import LabelError, is_collection, is_library_partition, labels_of_nodes
from ..graphs.merging import as_blocks
from ..graphs.partition_quality import flaw_of
from .calling import labels_by, safe_for_cdlib
from .estimators import is_estimator
from .functions import (
    cure_for_singletons,
    method_name,
    missing_arguments,
    takes_any_order,
    unclear_argument,
)
from .registry import Plugin, find_plugin, plain_backend

_global_generators = threading.RLock()
_IF_UNDIRECTED = ". If it takes only undirected graphs, pass directed=False (--no-directed)."
_IN_A_BATCH = {"adjacency": "adjacencies", "matrix": "matrices", "sides": "sides"}


@dataclass(frozen=True)
class Detector:
    """A detector with its options, ready to be sent to another process."""

    name: str
    source: Plugin | Callable[..., Any]
    options: dict[str, Any]
    takes_batches: bool = False
    #: Whether it sees weights and directions, and not only `Edges.adjacency`.
    takes_matrices: bool = True
    backend: dict[str, str] = field(default_factory=dict)
    takes_networkx: bool = True
    takes_sides: bool = True

    @property
    def is_plugin(self) -> bool:
        return isinstance(self.source, Plugin)

    @property
    def sees_node_order(self) -> bool:
        """Whether the order or the names of the nodes may decide its blocks, for all we know."""
        if isinstance(self.source, Plugin):
            return not self.source.is_built_in
        return not takes_any_order(self.source, self.options)

    @property
    def shuffles_nodes(self) -> bool:
        """Whether it gets the nodes in a random order, which it did not before 0.5.0."""
        if isinstance(self.source, Plugin):
            return self.source.is_built_in and self.name in ("louvain", "greedy-modularity")
        return not self.sees_node_order

    def doubts(self, graph: CleanGraph, labels: Array) -> tuple[Diagnostic, ...]:
        """Say what is amiss with the communities that it gave a graph. Ours need no such check."""
        is_ours = isinstance(self.source, Plugin) and self.source.is_built_in
        if is_ours or (flaw := flaw_of(graph.edges, labels)) is None:
            return ()
        source = f"The detector {self.name!r}"
        return (Diagnostic.of(flaw, source=source, cure=cure_for_singletons(self.source)),)

    def describe(self) -> str:
        """Return the detector's name, with its backend's version and its options."""
        options = ", ".join(f"{name}={value!r}" for name, value in sorted(self.options.items()))
        name = " ".join(filter(None, (self.name, self.backend.get("version"))))
        return f"{name}({options})" if options else name

    def detect(self, graphs: Sequence[CleanGraph], k: int, seed: int) -> list[Array]:
        """Return each graph's labels, from 0 to k - 1. All graphs are of one kind."""
        found = zip(graphs, self.communities(graphs, k, seed), strict=True)
        return [as_blocks(graph.edges, labels, k)[0] for graph, labels in found]

    def estimate_k(self, graph: CleanGraph, seed: int) -> int | None:
        """Return the detector's own count of a graph's blocks, or None if it has none."""
        if not isinstance(self.source, Plugin) or not graph.edges.matrix.nnz:
            return None
        hook = self.source.load().sbmts_estimate_k
        if graph.edges.sides is not None and "sides" not in _arguments(hook):
            return None
        with self.blame(graph.name):
            given = self._lent(graph, _arguments(hook)) | self._common(graph, seed)
            if (found := hook(**given)) is None:
                return None
            if isinstance(found, bool) or not isinstance(found, int | np.integer) or found < 1:
                raise LabelError(f"{found!r} as the number of blocks, not a positive integer")
        return int(found)

    def communities(self, graphs: Sequence[CleanGraph], k: int, seed: int) -> list[Array]:
        """Return each graph's labels as the detector gave them, which may be more than k."""
        if graphs[0].edges.sides is not None and not self.takes_sides:
            raise InputError(
                f"detector {self.name!r} does not take bipartite graphs, since its hook has no "
                "argument `sides`. Use 'spectral', 'likelihood' or 'graph-tool'."
            )
        labels = [self._obvious_labels(graph.edges, k) for graph in graphs]
        hard = [graph for graph, known in zip(graphs, labels, strict=True) if known is None]
        if isinstance(self.source, Plugin):
            found = self._ask_plugin(self.source, hard, k, seed)
        else:
            found = self._ask_function(self.source, hard, k, seed)
        return [next(found) if known is None else known for known in labels]

    def check_available(self, hooks: pluggy.HookRelay, where: str) -> None:
        """Raise if the plugin says that it cannot run here."""
        with self.blame(where):
            reason = hooks.sbmts_unavailable_reason()
        if reason:
            raise DetectorError(f"detector {self.name!r} cannot run here: {reason}")

    def _obvious_labels(self, edges: Edges, k: int) -> Array | None:
        if edges.n <= k:
            return np.arange(edges.n, dtype=np.int32)
        if k == 1 or not (edges.matrix if self.takes_matrices else edges.adjacency).nnz:
            return np.zeros(edges.n, dtype=np.int32)
        return None

    def _ask_plugin(
        self, plugin: Plugin, graphs: Sequence[CleanGraph], k: int, seed: int
    ) -> Iterator[Array]:
        hooks = plugin.load()
        if not self.backend:  # else the user's own process has asked
            self.check_available(hooks, graphs[0].name)
        common = self._common(graphs[0], seed) | {"k": k}
        single, batched = hooks.sbmts_detect_communities, hooks.sbmts_detect_communities_batch
        wanted = _arguments(single) | _arguments(batched)

        def alone(graph: CleanGraph) -> Any:
            with self.blame(graph.name):
                if "graph" not in wanted:
                    return single(**self._lent(graph, wanted), **common)
                given, positions = safe_for_cdlib(graph, single.get_hookimpls()[0].function)
                answer = single(**self._lent(given, wanted), **common)
                return _hook_labels(answer, given.nodes)[positions]

        answers: Any = map(alone, graphs)
        if self.takes_batches and len(graphs) > 1:
            lent = [self._lent(graph, wanted) for graph in graphs]
            lists: dict[str, Any] = {
                many: [forms[one] for forms in lent] for one, many in _IN_A_BATCH.items()
            }
            lists["sides"] = None if graphs[0].edges.sides is None else lists["sides"]
            try:
                with self.blame(f"the batch of {len(graphs)} graphs from {graphs[0].name}"):
                    batch = list(batched(**lists, **common))
                    if len(batch) != len(graphs):
                        raise LabelError(f"{len(batch)} labellings")
            except DetectorError:
                list(answers)  # if one graph is the cause, this names it
                raise
            answers = batch
        for graph, answer in zip(graphs, answers, strict=True):
            with self.blame(graph.name):
                nodes = graph.nodes if "graph" in wanted else range(graph.edges.n)
                labels = _hook_labels(answer, nodes)
            yield labels

    def _common(self, graph: CleanGraph, seed: int) -> dict[str, Any]:
        options, backend = MappingProxyType(self.options), MappingProxyType(self.backend)
        return {
            "seed": seed,
            "directed": graph.edges.directed,
            "options": options,
            "backend": backend,
        }

    def _lent(self, graph: CleanGraph, wanted: set[str]) -> dict[str, Any]:
        """Build only those forms of a graph that a hook names."""
        return {
            "adjacency": _lend(graph.adjacency) if wanted & {"adjacency", "adjacencies"} else None,
            "matrix": _lend(graph.edges.matrix) if wanted & {"matrix", "matrices"} else None,
            "graph": graph.to_networkx() if "graph" in wanted else None,
            "sides": None if graph.edges.sides is None else graph.edges.sides.copy(),
        }

    def _ask_function(
        self, method: Any, graphs: Sequence[CleanGraph], k: int, seed: int
    ) -> Iterator[Array]:
        for graph in graphs:
            cure = _IF_UNDIRECTED if graph.edges.directed else ""
            with self.blame(graph.name, cure), seeded_globals(seed):
                labels = labels_by(method, graph, k, seed, self.options)
            yield _in_order_of_appearance(labels)

    @contextmanager
    def blame(self, where: str, cure: str = "") -> Iterator[None]:
        """Turn any failure inside into an error that names this detector and the graph."""
        try:
            yield
        except LabelError as error:
            raise DetectorError(f"{where}: detector {self.name!r} returned {error}.") from None
        except InputError as error:  # a detector's verdict on its options
            raise InputError(f"{where}: detector {self.name!r}: {error}") from error
        except MemoryError:
            with located(where):
                raise
        except (Exception, SystemExit) as error:
            raise DetectorError(
                f"{where}: detector {self.name!r} failed with {type(error).__name__}: {error}"
                + cure
            ) from error


def _hook_labels(returned: Any, nodes: Sequence[Hashable]) -> Array:
    """Integers keep their values, so that a plugin decides the order of its blocks."""
    returned = list(returned) if isinstance(returned, Iterator) else returned
    is_sets = isinstance(returned, list | tuple) and returned and all(map(is_collection, returned))
    if is_sets or isinstance(returned, Mapping) or is_library_partition(returned):
        return _in_order_of_appearance(labels_of_nodes(returned, nodes))
    try:
        labels = np.asarray(returned)
    except (TypeError, ValueError):
        labels = np.asarray(None)
    if labels.ndim == 0:
        raise LabelError(f"a {type(returned).__name__}, not one integer a node")
    if labels.shape != (len(nodes),):
        raise LabelError(f"labels of shape {labels.shape} for {len(nodes)} nodes")
    if labels.dtype.kind not in "biu":
        raise LabelError(f"labels of type {labels.dtype}, not integers")
    return labels


def _in_order_of_appearance(labels: Sequence[Hashable]) -> Array:
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(label, len(numbers)) for label in labels])


def resolve_detector(detector: Any, options: Mapping[str, Any] | None) -> Detector:
    """Return the `Detector` that the arguments ``detector`` and ``detector_options`` describe."""
    options = {} if options is None else options
    if not isinstance(options, Mapping) or not all(isinstance(name, str) for name in options):
        raise InputError(f"detector_options must be a dict with string keys; got {options!r}.")
    if isinstance(detector, str):
        return plugin_detector(find_plugin(detector), options)
    if isinstance(detector, list | tuple):
        raise InputError("only the tests take a list of detectors. Pass one at a time here.")
    if hasattr(detector, "sbmts_detect_communities") or not (
        callable(detector) or is_estimator(detector)
    ):
        raise InputError(
            f"detector must be a name or a function of a graph that returns its communities, or "
            f"a scikit-learn estimator; got {detector!r}. "
            "Give a plugin a name with register_detector."
        )
    if missing := missing_arguments(detector, options):
        wanted = ", ".join(f"{name!r}: ..." for name in missing)
        raise InputError(
            f"detector {method_name(detector)!r} has no default for {' or '.join(missing)}. Pass "
            f"detector_options={{{wanted}}}."
        )
    if name := unclear_argument(detector, options):
        warn("unclear_argument", function=method_name(detector), name=name)
    return Detector(method_name(detector), detector, dict(options))


def plugin_detector(plugin: Plugin, options: Mapping[str, Any]) -> Detector:
    """Return a plugin as a `Detector`, with what its hooks take and the backend that it chose."""
    hooks = plugin.load()
    single, batched = hooks.sbmts_detect_communities, hooks.sbmts_detect_communities_batch
    of_single, of_batch = _arguments(single), _arguments(batched)
    has_batch_hook = bool(batched.get_hookimpls())
    takes_options = "options" in of_single and (not has_batch_hook or "options" in of_batch)
    if options and not takes_options:
        raise InputError(
            f"detector {plugin.name!r} takes no options, and got {sorted(options)}. "
            "Leave out detector_options."
        )
    takes_matrices = "matrix" in of_single or "graph" in of_single
    takes_sides = "sides" in of_single
    # A batch hook that sees less than the single one would label the same graph otherwise.
    sees_the_same = (
        "graph" not in of_single
        and ("matrices" in of_batch) == takes_matrices
        and ("sides" in of_batch) == takes_sides
    )
    detector = Detector(
        plugin.name,
        plugin,
        dict(options),
        takes_batches=has_batch_hook and sees_the_same,
        takes_matrices=takes_matrices,
        takes_networkx="graph" in of_single | _arguments(hooks.sbmts_estimate_k),
        takes_sides=takes_sides,
    )
    with detector.blame("choosing a backend"):
        backend = plain_backend(hooks.sbmts_backend())
    if backend:
        detector.check_available(hooks, "choosing a backend")
    return replace(detector, backend=backend)


def _arguments(hook: pluggy.HookCaller) -> set[str]:
    return {
        name
        for implementation in hook.get_hookimpls()
        for name in (*implementation.argnames, *implementation.kwargnames)
    }


def _lend(matrix: Sparse) -> Sparse:
    """Return a read-only twin, so that a detector can neither edit nor replace our arrays."""
    twin = copy.copy(matrix)
    for name in ("data", "indices", "indptr"):
        view = getattr(matrix, name).view()
        view.flags.writeable = False
        setattr(twin, name, view)
    twin.has_canonical_format = True
    return twin


@contextmanager
def seeded_globals(seed: int) -> Iterator[None]:
    """Seed the generators that NetworkX's algorithms fall back on, and put them back after."""
    with _global_generators:
        states = random.getstate(), np.random.get_state()  # noqa: NPY002
        random.seed(seed)
        np.random.seed(seed)  # noqa: NPY002
        try:
            yield
        finally:
            random.setstate(states[0])
            np.random.set_state(states[1])  # noqa: NPY002
