"""Turn a sample, in whatever form it comes, into a stream of named members."""

import itertools
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sized, ValuesView
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path, PurePath
from typing import Any, NamedTuple, Self, TypeAlias

import networkx as nx
import numpy as np
import scipy.sparse as sp

from ..._errors import InputError, located
from ...engine.fit import BlockFit
from ...files.options import Found, ReadOptions
from ...files.paths import expand, is_path
from ...files.reading import format_of, read_file, read_frame
from ...files.tables.frames import is_frame
from ...graphs.clean import CleanGraph, clean
from ...graphs.communities import is_state
from ...graphs.edge_index import is_batch, with_edge_index
from ...graphs.foreign import is_foreign
from ...graphs.matrices import graphs_first
from ...graphs.options import Cleaning
from ...graphs.own import WithOwn
from ...names.text import as_text, listing
from ..fit_file import is_fit_file, read_records


class Tag(NamedTuple):
    """What a graph is called."""

    where: str  # in errors
    key: Hashable | None = None  # in a dict, or in a file of many graphs
    file: str | None = None  # its path; or a graph's own name, which `read_graphs` sets so
    place: int = 0  # in that file
    found: bool = False  # whether a folder or a glob chose its place in the sample

    @property
    def name(self) -> str | None:
        """The graph's key or its file's name, as a result shows it; None if it has neither."""
        if self.key is not None:
            return ", ".join(map(as_text, self.key if isinstance(self.key, tuple) else [self.key]))
        if not self.file:
            return self.file
        number = f" #{self.place + 1}" if self.place > 0 else ""
        return PurePath(self.file).name + number

    @property
    def briefly(self) -> str:
        """What a warning or a note calls the graph: by its folder and file, if it has those."""
        if self.file and self.file in self.where and (folder := PurePath(self.file).parent.name):
            file = f"{folder}/{PurePath(self.file).name}"
            return file + self.where.rpartition(self.file)[2]
        return self.where

    def named(self, name: str) -> "Tag":
        """Take back a `name`, which `read_graphs` has given to a NetworkX graph."""
        file, _, number = name.rpartition(" #")
        if file and number.isdecimal() and int(number) > 1:
            return self._replace(file=file, place=int(number) - 1)
        return self._replace(file=name)


@dataclass(frozen=True)
class StoredFit:
    """A graph that is already fitted, at one or more k."""

    tag: Tag
    fits: tuple[BlockFit, ...]
    atlas: str | None = None  # the digest of its partition, if a fit file records one


@dataclass(frozen=True)
class Loaded:
    tag: Tag
    graph: CleanGraph


@dataclass(frozen=True)
class GraphFile:
    """A file that the process which fits it will read."""

    tag: Tag
    path: Path
    options: ReadOptions
    size: int

    def graphs(self, how: Cleaning) -> Iterator[Loaded]:
        """Read the file, and yield its graphs, cleaned."""
        return _load(self.tag, read_file(self.path, self.options), how)


@dataclass(frozen=True)
class Source:
    """A sample, with what the command line knows about it."""

    graphs: Any
    name: str  # in errors
    options: ReadOptions = field(default_factory=ReadOptions)
    leave_out: Path | None = None  # the table of participants, which may lie among the graphs
    unordered: bool = False  # whether the order of its paths means nothing


Member: TypeAlias = Loaded | GraphFile | StoredFit


@dataclass(frozen=True)
class Sample:
    name: str
    members: Callable[[], Iterator[Member]]
    size: int | None = None  # the number of members, if known
    #: Whether it is the user's own iterator, which serves once, and in the user's thread alone.
    fleeting: bool = False
    may_be_empty: bool = False
    #: A bipartite graph that has these sides the other way round is turned.
    side_names: tuple[str, ...] | None = None

    def held(self) -> Self:
        """Return a sample that can be gone over again. It holds only what cannot be read again."""
        if not self.fleeting:
            return self
        members = list(self.members())
        return replace(self, members=partial(iter, members), size=len(members), fleeting=False)

    def held_if_single(self) -> Self:
        """Return a sample that can be gone over again, if it turns out to have one member."""
        if not self.fleeting and self.size == 1:  # else its graph would be converted twice
            return replace(self, members=partial(_again, cache(lambda: list(self.members()))))
        if not self.fleeting:
            return self
        first: list[Member] = []

        def noting(place: int, member: Member) -> Member:
            first[:] = [] if place else [member]
            return member

        def members() -> Iterator[Member]:
            return iter(first) if first else map(noting, itertools.count(), self.members())

        return replace(self, members=members)


def _again(members: Callable[[], list[Member]]) -> Iterator[Member]:
    return iter(members())


def open_sample(sample: Any, name: str, how: Cleaning, *, alone: bool = False) -> Sample:
    """Return a sample whose members can be streamed.

    What can be checked at once is checked, so that a wrong path does not surface hours later.
    """
    source = sample if isinstance(sample, Source) else Source(sample, name)
    if how.directed is not None and not source.options.undirected:
        source = replace(source, options=replace(source.options, directed=how.directed))
    if how.is_bipartite:
        source = replace(source, options=replace(source.options, bipartite=True))
        if isinstance(source.graphs, np.ndarray) and source.graphs.ndim == 3:
            source = replace(source, graphs=list(source.graphs))
    tags, graphs = _tagged(source.graphs, source.name, alone)
    # Built of map and chain alone: a loop variable would keep each graph alive while the next is
    # being made, and double the peak memory.
    items = itertools.chain.from_iterable(map(partial(_unfold, source), tags, graphs))

    def members(items: Iterable[tuple[Tag, Any]]) -> Iterator[Member]:
        prepare = partial(_prepare, source.options, how)
        return itertools.chain.from_iterable(itertools.starmap(prepare, items))

    if not isinstance(graphs, list | tuple | np.ndarray | ValuesView):
        size = len(graphs) if isinstance(graphs, Sized) else None
        return Sample(source.name, partial(members, items), size, fleeting=True)
    if not (listed := list(items)):
        raise empty_sample(source.name)
    return Sample(source.name, partial(members, listed), len(listed))


def _tagged(sample: Any, name: str, alone: bool) -> tuple[Iterable[Tag], Iterable[Any]]:
    """Return a sample's items, whatever holds them, and a tag for each."""
    if isinstance(sample, Mapping) and "__header__" in sample and "__globals__" in sample:
        variables = [key for key in sample if not key.startswith("__")]
        raise InputError(
            f"{name} is a whole MATLAB file, from loadmat. Pick the variable that holds the "
            f"graphs, of {listing(variables)}; or pass the file's path."
        )
    if is_batch(sample):
        sample = sample.to_data_list()
    if alone or is_one_graph(sample):
        return [Tag(name)], [sample]
    if isinstance(sample, Mapping) or hasattr(sample, "iloc"):  # or a Series
        pairs = list(sample.items())
        return [Tag(f"{name}[{key!r}]", key) for key, _ in pairs], [item for _, item in pairs]
    if not isinstance(sample, Iterable) or getattr(sample, "ndim", 1) == 0:
        raise InputError(
            f"{name} must be a graph or an iterable of graphs; got a {type(sample).__name__}."
        )
    numbered = (Tag(f"{name}[{i}]") for i in itertools.count())
    if isinstance(sample, np.ndarray) and sample.ndim == 3:
        with located(name):
            return numbered, graphs_first(sample)
    if isinstance(sample, np.ndarray) and sample.dtype == object:  # a cell array
        return numbered, sample.ravel()
    return numbered, sample


def _prepare(options: ReadOptions, how: Cleaning, tag: Tag, item: Any) -> Iterable[Member]:
    """Clean what is in memory. Files and fits go on as they are."""
    if isinstance(item, GraphFile | StoredFit):
        return [item]
    if is_frame(item):
        with located(tag.where):
            found = list(read_frame(item, options))
        return list(_load(tag, found, how))
    graph = item.graph if isinstance(item, WithOwn) else item
    if isinstance(graph, nx.Graph) and graph.name and tag.key is None:
        tag = tag.named(str(graph.name))
    with located(tag.where):
        return [Loaded(tag, clean(item, tag.where, how))]


def empty_sample(name: str) -> InputError:
    """Return the error for a sample without graphs."""
    return InputError(
        f"{name} is empty. A sample needs at least one graph, and a generator serves only once."
    )


def _load(tag: Tag, found: Iterable[Found], how: Cleaning) -> Iterator[Loaded]:
    graphs = enumerate(found)
    while True:
        with located(tag.where):
            if (entry := next(graphs, None)) is None:
                return
        index, (key, raw) = entry
        if key is not None:
            where = f"{tag.where}: graph {key!r}"
        elif index:
            where = f"{tag.where}: graph {index}"
        else:
            where = tag.where
        with located(where):
            graph = clean(raw, where, how)
        del entry, raw
        yield Loaded(
            tag._replace(where=where, key=tag.key if key is None else key, place=index), graph
        )


def is_one_graph(item: Any) -> bool:
    """Tell one graph, fit or path from a collection of them."""
    cells = isinstance(item, np.ndarray) and item.dtype == object and 1 in item.shape
    return (
        isinstance(item, nx.Graph | BlockFit | WithOwn)
        or is_state(item)
        or is_path(item)
        or sp.issparse(item)
        or is_foreign(item)
        or with_edge_index(item) is not None
        or (getattr(item, "ndim", None) == 2 and not cells)
    )


def _unfold(source: Source, tag: Tag, item: Any) -> Iterable[tuple[Tag, Any]]:
    if isinstance(item, BlockFit):
        return [(tag, StoredFit(tag, (item,)))]
    if not is_path(item):
        return [(tag, item)]
    with located(tag.where):
        paths = expand(item)
    tag = tag._replace(found=source.unordered or not Path(item).expanduser().is_file())
    if source.leave_out is not None and tag.found:
        paths = [path for path in paths if path.resolve() != source.leave_out.resolve()]
    return [(tag, member) for path in paths for member in _open(tag, path, source.options)]


def _open(tag: Tag, path: Path, options: ReadOptions) -> list[GraphFile | StoredFit]:
    where = f"{tag.where}, {path}"
    with located(where):
        if is_fit_file(path):
            records = read_records(path)
            found = tag.found or len({record.source for record in records}) > 1
            return [
                StoredFit(
                    Tag(
                        f"{where}: fit of {record.source}",
                        record.key,
                        record.source,
                        record.index,
                        found,
                    ),
                    record.fits,
                    record.atlas,
                )
                for record in records
            ]
        if path.suffix == ".jsonl" and not options.format:
            raise InputError("it holds no fits. Write them with `sbmts fit GRAPHS -k K -o FILE`.")
        format_of(path, options)
    # A worker may have another working directory.
    tag = tag._replace(where=where, file=str(path))
    return [GraphFile(tag, path.absolute(), options, path.stat().st_size)]
