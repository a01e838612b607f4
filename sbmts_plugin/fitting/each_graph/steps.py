"""What the aspects take from each graph, while a worker holds it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeAlias

from ...graphs.clean import CleanGraph
from ...graphs.options import Cleaning

#: Given a batch of graphs and a seed, returns what each graph's fit keeps among its ``measures``.
Measuring: TypeAlias = Callable[[Sequence[CleanGraph], int], Sequence[Mapping[str, Any]]]


@dataclass(frozen=True)
class GraphStep:
    """One aspect's step. It is sent to the workers, so it must pickle."""

    measure: Measuring | None = None
    needs_nodes: bool = False
    needs_attributes: bool = False
    keeps_edges: bool = False  # every single one, which no fit can hold
    recorded: Mapping[str, Any] = field(default_factory=dict)  # among a fit file's settings


@dataclass(frozen=True)
class GraphWork:
    """All aspects' steps."""

    steps: tuple[GraphStep, ...] = ()
    needs_blocks: bool = True  # else one block a graph will do
    least_k: int = 1  # that has anything to test

    @property
    def keeps_edges(self) -> bool:
        return any(step.keeps_edges for step in self.steps)

    @property
    def default_ks(self) -> tuple[int, ...]:
        """The numbers of blocks to detect, where none are named."""
        return tuple(range(self.least_k, 5)) if self.needs_blocks else (1,)

    def without_edges(self) -> Self:
        """Return the work without the step that keeps single edges."""
        return replace(self, steps=tuple(step for step in self.steps if not step.keeps_edges))

    def cleaning(self, how: Cleaning) -> Cleaning:
        """Return ``how``, but keeping what these steps need of each graph."""
        return replace(
            how,
            keep_nodes=how.keep_nodes or any(step.needs_nodes for step in self.steps),
            keep_attributes=how.keep_attributes
            or any(step.needs_attributes for step in self.steps),
        )

    def measure(self, graphs: Sequence[CleanGraph], seed: int) -> list[dict[str, Any] | None]:
        """Return each graph's measures, or None where nothing is measured."""
        found: list[dict[str, Any]] = [{} for _ in graphs]
        for step in self.steps:
            if step.measure is not None:
                for measures, more in zip(found, step.measure(graphs, seed), strict=True):
                    measures.update(more)
        return [measures or None for measures in found]


ONLY_BLOCKS = GraphWork()
