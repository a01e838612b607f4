"""Which aspects of the graphs are tested, and what is taken from each graph for them."""

import math
import numbers
import sys
from collections.abc import Callable, Collection, Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Self, cast

import numpy as np

from .._errors import InputError, located
from ..checks.arguments import check_choice
from ..graphs.attributes import attribute_key, attribute_summary
from ..graphs.bipartite_measures import bipartite_measures
from ..graphs.clean import CleanGraph
from ..graphs.measures import DISTRIBUTION, MEASURES, graph_measures
from ..graphs.options import Cleaning
from ..plugins.detector import seeded_globals


@dataclass(frozen=True)
class AspectChoice:
    names: tuple[str, ...] = ("blocks",)
    measures: bool = False  # whether the built-in ones are among them
    functions: tuple[Callable[..., Any], ...] = ()
    all: bool = False  # then edges are tested only where they can be
    node_attr: tuple[Hashable, ...] = ()

    @classmethod
    def of(cls, given: Any, known: Collection[str], node_attr: Any = None) -> Self:
        several = isinstance(given, Iterable) and not isinstance(given, str)
        items = list(given) if several else [given]
        if not items:
            raise InputError("aspects is empty. Name one, such as 'blocks', or pass 'all'.")
        functions = tuple(filter(callable, items))
        names = [item for item in items if not callable(item)]
        for name in names:
            check_choice("each of aspects", name, (*known, "all"))
        is_all = "all" in names and "edges" not in names
        chosen = {*names, *(set(known) - {"edges"} if "all" in names else ())}
        taken = set(MEASURES) if "measures" in chosen else {DISTRIBUTION}
        for name in map(name_of, functions):
            if name in taken:
                raise InputError(
                    f"another measure is named {name!r}. Give your function a name of its own, "
                    "with def or by setting its __name__."
                )
            taken.add(name)
        attributes = _attribute_names(node_attr)
        has_own = functions or attributes
        tested = tuple(x for x in known if x in chosen or (x == "measures" and has_own))
        return cls(tested, "measures" in chosen, functions, is_all, attributes)

    @property
    def blocks(self) -> bool:
        return "blocks" in self.names

    @property
    def edges(self) -> bool:
        return "edges" in self.names

    @property
    def default_ks(self) -> tuple[int, ...]:
        """The numbers of blocks to detect, where none are named."""
        return (1, 2, 3, 4) if self.blocks else (1,)

    def with_edges(self, wanted: bool) -> Self:
        others = tuple(name for name in self.names if name != "edges")
        return replace(self, names=(*others, "edges") if wanted else others)

    def for_fits(self) -> Self:
        if self.edges:
            raise InputError(
                "a fit cannot hold its graph's edges. Fit with aspects='measures', or pass the "
                "graphs themselves to the test."
            )
        return self

    def cleaning(self, how: Cleaning) -> Cleaning:
        """Keep what these aspects need of each graph."""
        return replace(
            how,
            keep_nodes=how.keep_nodes or self.edges or bool(self.functions),
            keep_attributes=how.keep_attributes or bool(self.functions or self.node_attr),
        )

    def measure(self, graph: CleanGraph, seed: int) -> dict[str, Any] | None:
        found: dict[str, Any] = {}
        if self.measures:
            is_plain = graph.edges.sides is None
            found = (
                graph_measures(graph.edges, seed) if is_plain else bipartite_measures(graph.edges)
            )
        for name in self.node_attr:
            with located(graph.name):
                found[attribute_key(name)] = attribute_summary(graph, name)
        return found | {name_of(x): _called(x, graph, seed) for x in self.functions} or None


ONLY_BLOCKS = AspectChoice()


def _attribute_names(given: Any) -> tuple[Hashable, ...]:
    names = [] if given is None else given if isinstance(given, list | tuple) else [given]
    if not all(isinstance(x, Hashable) and not isinstance(x, bool) for x in names):
        raise InputError(
            f"node_attr must name a node attribute, or list several; got {given!r:.60}."
        )
    return tuple(dict.fromkeys(names))


def name_of(function: Callable[..., Any]) -> str:
    inner = getattr(function, "func", function)  # of a partial
    return str(getattr(function, "__name__", getattr(inner, "__name__", type(function).__name__)))


def _called(function: Callable[..., Any], graph: CleanGraph, seed: int) -> float | None:
    where = f"{graph.name}: the measure {name_of(function)!r}"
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
    value = value.item() if isinstance(value, np.ndarray | np.bool_) and not value.ndim else value
    if not isinstance(value, numbers.Real) or abs(cast(float, value)) > sys.float_info.max:
        raise InputError(
            f"{where} returned {value!r:.40}, which is no finite number. It must return one for "
            "the whole graph, or NaN where it is undefined."
        )
    return None if math.isnan(value) else float(value)
