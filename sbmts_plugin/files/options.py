"""How to read a file, where it does not say so itself."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, TypeAlias

from .._errors import InputError
from ..checks.arguments import check_choice, check_flag
from ..graphs.raw import RawGraph

LAYOUTS = ("edgelist", "matrix", "edge-index")
FORMATS = (
    *LAYOUTS,
    *("sif", "graphml", "gml", "gexf", "pajek", "graph6", "mtx", "json"),
    *("npy", "npz", "mat", "xlsx", "gt", "triu"),
)

#: A graph, and the key that its file has for it, if any.
Found: TypeAlias = "tuple[Hashable | None, RawGraph]"


@dataclass(frozen=True)
class ReadOptions:
    """See `read_graphs`."""

    format: str | None = None
    header: bool | None = None
    delimiter: str | None = None
    comments: str | None = None
    encoding: str | None = None
    undirected: bool = False
    by: Any = None
    source: Hashable | None = None
    target: Hashable | None = None
    directed: bool | None = None
    missing: str | None = None
    variable: str | None = None
    bipartite: bool = False

    def __post_init__(self) -> None:
        if self.format is not None:
            check_choice("format", self.format, FORMATS)
        if self.missing is not None:
            check_choice("missing", self.missing, ["zero"])
        for name in ("header", "directed"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, check_flag(name, getattr(self, name)))
        if self.delimiter is not None and len(str(self.delimiter)) != 1:
            raise InputError(f"delimiter must be one character; got {self.delimiter!r}.")
        if (self.source is None) != (self.target is None):
            raise InputError("source and target (--source, --target) go together. Name both.")
        if self.source is not None and self.source == self.target:
            raise InputError("source and target name the same column. Name two.")
        if self.undirected and self.directed:
            raise InputError("undirected and directed contradict each other. Pass one.")

    @property
    def split_by(self) -> tuple[Hashable, ...]:
        if isinstance(self.by, list | tuple):
            return tuple(self.by)
        return () if self.by is None else (self.by,)
