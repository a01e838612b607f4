"""What to take from each graph."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import TypeAlias

from numpy.typing import ArrayLike

from .._errors import InputError
from .._typing import Array
from ..checks.arguments import check_choice, check_flag, check_number
from .own import OWN_PARTITIONS

TRANSFORMS = ("log", "fisher", "rank")
Transform: TypeAlias = str | Callable[[Array], ArrayLike]


@dataclass(frozen=True)
class GraphOptions:
    """See `sbm_two_sample_test`."""

    weight: Hashable | None = None
    threshold: float | None = None
    transform: Transform | None = None
    directed: bool | None = None
    partition: Hashable | None = None  # an attribute's name, or an `Atlas`
    bipartite: Hashable | None = None  # True, or an attribute's name; False not to be warned

    def __post_init__(self) -> None:
        if self.threshold is not None:
            check_number("threshold", self.threshold)
        if self.directed is not None:
            object.__setattr__(self, "directed", check_flag("directed", self.directed))
        if not isinstance(self.weight, Hashable):
            raise InputError(
                f"weight must be True or the name of an attribute; got a "
                f"{type(self.weight).__name__}. Store the values as nx.set_edge_attributes does."
            )
        if not isinstance(self.bipartite, Hashable):
            raise InputError(
                "bipartite must be True or the name of a node attribute; got a "
                f"{type(self.bipartite).__name__}. Store the sides as nx.set_node_attributes does."
            )
        if self.is_bipartite and self.partition not in (None, OWN_PARTITIONS):
            raise InputError(
                "bipartite graphs cannot have a partition in common, since each side needs k "
                "blocks of its own. Pass a list with a partition for each graph, or none."
            )
        if self.is_bipartite and self.directed:
            raise InputError("a bipartite test has no directions. Leave out directed.")
        if self.transform is not None and not callable(self.transform):
            check_choice("transform", self.transform, TRANSFORMS)
        if self.transform is not None and not self.reads_weights:
            raise InputError(
                "transform acts on weights, and these are not being tested. Add weight=True "
                "(--weight), or name their attribute."
            )

    def check_counts_edges(self, user: str) -> None:
        """Refuse weights without a threshold, on behalf of a method that only counts edges."""
        if self.tests_weights:
            raise InputError(
                f"weight={self.weight!r} needs a threshold: {user} counts edges, and uses weights "
                "only to choose them. Pass threshold=0 to keep all positive ones."
            )

    @property
    def is_bipartite(self) -> bool:
        return self.bipartite not in (None, False)

    @property
    def reads_weights(self) -> bool:
        return self.threshold is not None or self.tests_weights

    @property
    def tests_weights(self) -> bool:
        return self.threshold is None and self.weight is not None and self.weight is not False

    @property
    def attribute(self) -> Hashable:
        """The name of the edge attribute that holds the weights."""
        return "weight" if self.weight is None or isinstance(self.weight, bool) else self.weight


@dataclass(frozen=True)
class Cleaning(GraphOptions):
    """Those options, and what a job needs of each graph beside its matrix."""

    keep_nodes: bool = False
    keep_attributes: bool = False
