"""Call a detector, whether a plugin or a plain function, and trust nothing that it returns."""

import copy
import random
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np

from .._errors import DetectorError, InputError
from .._typing import Array, Sparse
from ..graphs.clean import CleanGraph
from .labels import LabelError, checked_labels, labels_of_nodes
from .registry import Plugin, find_plugin

_global_generators = threading.RLock()


@dataclass(frozen=True)
class Detector:
    """A detector with its options, ready to be sent to another process."""

    name: str
    source: Plugin | Callable[..., Any]
    options: dict[str, Any]
    takes_batches: bool = False

    @property
    def takes_networkx(self) -> bool:
        return not isinstance(self.source, Plugin)

    def describe(self) -> str:
        options = ", ".join(f"{name}={value!r}" for name, value in sorted(self.options.items()))
        return f"{self.name}({options})" if options else self.name

    def detect(self, graphs: Sequence[CleanGraph], k: int, seed: int) -> list[Array]:
        """Return each graph's labels, from 0 to k - 1."""
        labels = [_obvious_labels(graph.adjacency, k) for graph in graphs]
        hard = [graph for graph, known in zip(graphs, labels, strict=True) if known is None]
        if isinstance(self.source, Plugin):
            found = self._ask_plugin(self.source, hard, k, seed)
        else:
            found = self._ask_function(self.source, hard, k, seed)
        return [next(found) if known is None else known for known in labels]

    def _ask_plugin(
        self, plugin: Plugin, graphs: Sequence[CleanGraph], k: int, seed: int
    ) -> Iterator[Array]:
        hooks = plugin.load()
        with self._blame(graphs[0].name):
            reason = hooks.sbmts_unavailable_reason()
        if reason:
            raise DetectorError(f"detector {self.name!r} cannot run here: {reason}")
        common = {"k": k, "seed": seed, "options": MappingProxyType(self.options)}

        def alone(graph: CleanGraph) -> Any:
            with self._blame(graph.name):
                return hooks.sbmts_detect_communities(adjacency=_lend(graph.adjacency), **common)

        answers: Any = map(alone, graphs)
        if self.takes_batches and len(graphs) > 1:
            lent = [_lend(graph.adjacency) for graph in graphs]
            try:
                with self._blame(f"the batch of {len(graphs)} graphs from {graphs[0].name}"):
                    batch = list(hooks.sbmts_detect_communities_batch(adjacencies=lent, **common))
                    if len(batch) != len(graphs):
                        raise LabelError(f"{len(batch)} labellings")
            except DetectorError:
                list(answers)  # if one graph is the cause, this names it
                raise
            answers = batch
        for graph, answer in zip(graphs, answers, strict=True):
            with self._blame(graph.name):
                labels = checked_labels(answer, graph.adjacency.shape[0], k)
            yield labels

    def _ask_function(
        self, function: Callable[..., Any], graphs: Sequence[CleanGraph], k: int, seed: int
    ) -> Iterator[Array]:
        for graph in graphs:
            with self._blame(graph.name), _seeded_globals(seed):
                answer = function(graph.to_networkx(), k, **self.options)
                labels = checked_labels(labels_of_nodes(answer, graph.nodes), len(graph.nodes), k)
            yield labels

    @contextmanager
    def _blame(self, where: str) -> Iterator[None]:
        try:
            yield
        except LabelError as error:
            raise DetectorError(f"{where}: detector {self.name!r} returned {error}.") from None
        except InputError as error:  # a detector's verdict on its options
            raise InputError(f"{where}: detector {self.name!r}: {error}") from error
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
    batch = hooks.sbmts_detect_communities_batch.get_hookimpls()
    for hook in (*hooks.sbmts_detect_communities.get_hookimpls(), *batch):
        if options and "options" not in (*hook.argnames, *hook.kwargnames):
            raise InputError(
                f"detector {plugin.name!r} takes no options, and got {sorted(options)}. "
                "Leave out detector_options."
            )
    return Detector(plugin.name, plugin, dict(options), takes_batches=bool(batch))


def _obvious_labels(adjacency: Sparse, k: int) -> Array | None:
    n = adjacency.shape[0]
    if n <= k:
        return np.arange(n, dtype=np.int32)
    if k == 1 or adjacency.nnz == 0:
        return np.zeros(n, dtype=np.int32)
    return None


def _lend(adjacency: Sparse) -> Sparse:
    """Return a read-only twin, so that a detector can neither edit nor replace our arrays."""
    twin = copy.copy(adjacency)
    for name in ("data", "indices", "indptr"):
        view = getattr(adjacency, name).view()
        view.flags.writeable = False
        setattr(twin, name, view)
    twin.has_canonical_format = True
    return twin


@contextmanager
def _seeded_globals(seed: int) -> Iterator[None]:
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
