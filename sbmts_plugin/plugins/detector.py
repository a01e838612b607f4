"""Call a detector, whether a plugin or a plain function, and trust nothing that it returns."""

import copy
import random
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any

import numpy as np
import pluggy

from .._errors import DetectorError, InputError, located
from .._typing import Array, Sparse
from ..graphs.adjacency import Edges
from ..graphs.clean import CleanGraph
from .labels import LabelError, checked_labels, labels_of_nodes
from .registry import Plugin, find_plugin, plain_backend

_global_generators = threading.RLock()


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

    @property
    def takes_networkx(self) -> bool:
        return not isinstance(self.source, Plugin)

    def describe(self) -> str:
        options = ", ".join(f"{name}={value!r}" for name, value in sorted(self.options.items()))
        name = " ".join(filter(None, (self.name, self.backend.get("version"))))
        return f"{name}({options})" if options else name

    def detect(self, graphs: Sequence[CleanGraph], k: int, seed: int) -> list[Array]:
        """Return each graph's labels, from 0 to k - 1. All are directed, or none is."""
        labels = [self._obvious_labels(graph.edges, k) for graph in graphs]
        hard = [graph for graph, known in zip(graphs, labels, strict=True) if known is None]
        if isinstance(self.source, Plugin):
            found = self._ask_plugin(self.source, hard, k, seed)
        else:
            found = self._ask_function(self.source, hard, k, seed)
        return [next(found) if known is None else known for known in labels]

    def check_available(self, hooks: pluggy.HookRelay, where: str) -> None:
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
        common: dict[str, Any] = {"k": k, "seed": seed, "directed": graphs[0].edges.directed}
        common |= {
            "options": MappingProxyType(self.options),
            "backend": MappingProxyType(self.backend),
        }
        single, batched = hooks.sbmts_detect_communities, hooks.sbmts_detect_communities_batch
        wanted = _arguments(single) | _arguments(batched)

        def lend(graph: CleanGraph) -> tuple[Sparse | None, Sparse | None]:
            return (
                _lend(graph.adjacency) if wanted & {"adjacency", "adjacencies"} else None,
                _lend(graph.edges.matrix) if wanted & {"matrix", "matrices"} else None,
            )

        def alone(graph: CleanGraph) -> Any:
            with self.blame(graph.name):
                adjacency, matrix = lend(graph)
                return single(adjacency=adjacency, matrix=matrix, **common)

        answers: Any = map(alone, graphs)
        if self.takes_batches and len(graphs) > 1:
            adjacencies, matrices = map(list, zip(*map(lend, graphs), strict=True))
            try:
                with self.blame(f"the batch of {len(graphs)} graphs from {graphs[0].name}"):
                    batch = list(batched(adjacencies=adjacencies, matrices=matrices, **common))
                    if len(batch) != len(graphs):
                        raise LabelError(f"{len(batch)} labellings")
            except DetectorError:
                list(answers)  # if one graph is the cause, this names it
                raise
            answers = batch
        for graph, answer in zip(graphs, answers, strict=True):
            with self.blame(graph.name):
                labels = checked_labels(answer, graph.edges.n, k)
            yield labels

    def _ask_function(
        self, function: Callable[..., Any], graphs: Sequence[CleanGraph], k: int, seed: int
    ) -> Iterator[Array]:
        for graph in graphs:
            with self.blame(graph.name), seeded_globals(seed):
                answer = function(graph.to_networkx(), k, **self.options)
                labels = checked_labels(labels_of_nodes(answer, graph.nodes), len(graph.nodes), k)
            yield labels

    @contextmanager
    def blame(self, where: str) -> Iterator[None]:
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
            ) from error


def resolve_detector(detector: object, options: Mapping[str, Any] | None) -> Detector:
    """Check the arguments ``detector`` and ``detector_options``."""
    options = {} if options is None else options
    if not isinstance(options, Mapping) or not all(isinstance(name, str) for name in options):
        raise InputError(f"detector_options must be a dict with string keys; got {options!r}.")
    if isinstance(detector, str):
        return plugin_detector(find_plugin(detector), options)
    if hasattr(detector, "sbmts_detect_communities") or not callable(detector):
        raise InputError(
            f"detector must be a name or a function (G, k) -> partition; got {detector!r}. "
            "Give a plugin a name with register_detector."
        )
    return Detector(getattr(detector, "__name__", type(detector).__name__), detector, dict(options))


def plugin_detector(plugin: Plugin, options: Mapping[str, Any]) -> Detector:
    hooks = plugin.load()
    single, batched = hooks.sbmts_detect_communities, hooks.sbmts_detect_communities_batch
    takes_batches, takes_matrices = bool(batched.get_hookimpls()), "matrix" in _arguments(single)
    if options and any(
        "options" not in _arguments(x) for x in (single, batched)[: 1 + takes_batches]
    ):
        raise InputError(
            f"detector {plugin.name!r} takes no options, and got {sorted(options)}. "
            "Leave out detector_options."
        )
    # A batch hook that sees less than the single one would label the same graph otherwise.
    takes_batches &= ("matrices" in _arguments(batched)) == takes_matrices
    detector = Detector(plugin.name, plugin, dict(options), takes_batches, takes_matrices)
    with detector.blame("choosing a backend"):
        backend = plain_backend(hooks.sbmts_backend())
    if backend:
        detector.check_available(hooks, "choosing a backend")
    return replace(detector, backend=backend)


def _arguments(hook: pluggy.HookCaller) -> set[str]:
    return {name for each in hook.get_hookimpls() for name in (*each.argnames, *each.kwargnames)}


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
