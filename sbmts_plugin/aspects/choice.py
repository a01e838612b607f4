"""What the arguments ``aspects`` and ``node_attr`` ask for."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class AspectChoice:
    names: tuple[str, ...] = ("blocks",)
    #: Those that a word such as "all" brought in. They are left out where the graphs forbid them.
    optional: frozenset[str] = frozenset()
    is_any: bool = False  # then so are those that stored fits lack
    measures: bool = False  # whether all built-in ones are tested
    named_measures: tuple[str, ...] = ()  # or else these
    structure: bool = False  # whether its built-in parts are tested
    functions: Mapping[str, Callable[..., Any]] = field(default_factory=dict)  # the user's own
    vectors: tuple[str, ...] = ()  # those functions that turned out to return several numbers
    node_attr: tuple[Hashable, ...] = ()

    @property
    def blocks(self) -> bool:
        return "blocks" in self.names

    @property
    def has_built_in_measures(self) -> bool:
        return self.measures or bool(self.named_measures)

    @property
    def own_measures(self) -> list[str]:
        """The names of the user's functions that return one number."""
        return [name for name in self.functions if name not in self.vectors]
