"""Turn a sample, in whatever form it comes, into a stream of named members."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import networkx as nx
import numpy as np
import scipy.sparse as sp

from .._errors import InputError, located
from ..engine.fit import BlockFit
from ..files.formats import check_stack
from ..files.paths import expand, is_path
from ..files.reading import ReadOptions, format_of, read_file
from ..graphs.clean import CleanGraph, Cleaning, clean, is_graph_tool
from .fit_file import is_fit_file, read_records


@dataclass(frozen=True)
class Ready:
    """A graph that is already fitted, at one or more k."""

    name: str
    fits: tuple[BlockFit, ...]


@dataclass(frozen=True)
class GraphFile:
    """A file that the process which fits it will read."""

    name: str
    path: Path
    options: ReadOptions
    size: int

    def graphs(self, how: Cleaning) -> Iterator[CleanGraph]:
        with located(self.name):
            for i, raw in enumerate(read_file(self.path, self.options)):
                if i == 0:
                    yield clean(raw, self.name, how)
                else:
                    with located(f"graph {i}"):
                        yield clean(raw, f"{self.name}: graph {i}", how)


@dataclass(frozen=True)
class Files:
    """Paths that come with reading options, as from the command line."""

    pattern: str | Path
    options: ReadOptions


Member: TypeAlias = CleanGraph | GraphFile | Ready


@dataclass(frozen=True)
class Sample:
    name: str
    members: Iterator[Member]
    size: int | None  # the number of members, if known
    may_be_empty: bool = False


def open_sample(sample: Any, name: str, how: Cleaning, *, alone: bool = False) -> Sample:
    """Check what can be checked at once, so that a wrong path does not surface hours later."""
    labels: Iterable[str] = (f"{name}[{i}]" for i in itertools.count())
    if alone or _is_one_graph(sample):
        labels, sample = [name], [sample]
    elif isinstance(sample, Mapping):
        labels, sample = [f"{name}[{key!r}]" for key in sample], sample.values()
    elif isinstance(sample, np.ndarray) and sample.ndim == 3:
        with located(name):
            check_stack(sample)
    elif not isinstance(sample, Iterable) or getattr(sample, "ndim", 1) == 0:
        raise InputError(
            f"{name} must be a graph or an iterable of graphs; got a {type(sample).__name__}."
        )

    def prepare(label: str, item: Any) -> Member:
        if isinstance(item, GraphFile | Ready):
            return item
        with located(label):
            return clean(item, label, how)

    # Built of map and chain alone: a loop variable would keep each graph alive while the next is
    # being made, and double the peak memory.
    items: Iterable[tuple[str, Any]] = itertools.chain.from_iterable(map(_unfold, labels, sample))
    size = None
    if isinstance(sample, list | tuple | np.ndarray | type({}.values())):
        size = len(items := list(items))
        if not size:
            raise empty_sample(name)
    return Sample(name, itertools.starmap(prepare, items), size)


def empty_sample(name: str) -> InputError:
    return InputError(
        f"{name} is empty. A sample needs at least one graph, and a generator serves only once."
    )


def _is_one_graph(item: Any) -> bool:
    return (
        isinstance(item, nx.Graph | BlockFit | Files)
        or is_path(item)
        or sp.issparse(item)
        or is_graph_tool(item)
        or getattr(item, "ndim", None) == 2
    )


def _unfold(label: str, item: Any) -> Iterable[tuple[str, Any]]:
    if isinstance(item, BlockFit):
        return [(label, Ready(label, (item,)))]
    if is_path(item):
        item = Files(item, ReadOptions())
    if not isinstance(item, Files):
        return [(label, item)]
    with located(label):
        paths = expand(item.pattern)
    return [(label, member) for path in paths for member in _open(label, path, item.options)]


def _open(label: str, path: Path, options: ReadOptions) -> list[GraphFile | Ready]:
    name = f"{label}, {path}"
    with located(name):
        if is_fit_file(path):
            records = read_records(path)
            return [Ready(f"{name}: fit of {each.source}", each.fits) for each in records]
        if path.suffix == ".jsonl" and not options.format:
            raise InputError("it holds no fits. Write them with `sbmts fit GRAPHS -k K -o FILE`.")
        format_of(path, options)
    # A worker may have another working directory.
    return [GraphFile(name, path.absolute(), options, path.stat().st_size)]
