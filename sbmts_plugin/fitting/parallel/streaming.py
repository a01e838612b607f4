"""Stream the graphs of samples through a function, in batches."""

import contextlib
import functools
import itertools
from collections.abc import Callable, Container, Generator, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, TypeVar

from ..._errors import InputError
from ..._messages import Diagnostic
from ...graphs.adjacency import Isolated, isolated_nodes
from ...graphs.bipartite import are_crossed, turned
from ...graphs.clean import LOOKS_BIPARTITE, CleanGraph
from ...graphs.directions import mixed_merges
from ...graphs.options import Cleaning
from ...graphs.partition_quality import FLAWS
from ..samples.opening import GraphFile, Loaded, Member, Sample, StoredFit, Tag, empty_sample
from .progress import progress_bar
from .threads import one_thread
from .workers import results_of

T = TypeVar("T")

#: What to do with each of a member's graphs first, by its place in its file.
Changes = Mapping[int, Callable[[CleanGraph], CleanGraph]]

# A batch is large enough to share NumPy's cost a call among small graphs, and small enough to
# keep memory flat and workers evenly loaded.
_BATCH_COST = 500_000
_COST_OF_A_GRAPH = 1_000
_SATURATION_CHECK = 20  # graphs


class _Task(NamedTuple):
    member: Member
    number: int  # counted through all samples
    changes: Changes


class Parallelism(NamedTuple):
    n_jobs: int | None = 1
    progress: bool | None = False


@dataclass(frozen=True)
class Job(Generic[T]):
    """What to do with each graph. All of it is sent to the workers."""

    work: Callable[[Sequence[CleanGraph]], Sequence[T]]
    cleaning: Cleaning
    in_batches: bool
    minds_saturation: bool = True  # see `Edges.is_saturated`


@dataclass(frozen=True)
class Outcome(Generic[T]):
    tag: Tag
    value: T | StoredFit
    sample: int  # its sample's position
    member: int  # its member's, counted through all samples
    saturated: bool = False
    matched: str | None = None  # how its nodes were matched to an atlas
    diagnostics: tuple[Diagnostic, ...] = ()
    merge: str | None = None  # see `Edges`
    checksum: int | None = None
    lists_isolated: bool = True  # see `CleanGraph`
    isolated: Isolated | None = None

    @property
    def name(self) -> str:
        return self.tag.where


def run(job: Job[T], samples: Sequence[Sample], parallelism: Parallelism) -> list[Outcome[T]]:
    """Return every graph's outcome, in order."""
    return list(stream(job, samples, parallelism))


def stream(
    job: Job[T],
    samples: Sequence[Sample],
    parallelism: Parallelism,
    changes: Mapping[int, Changes] | None = None,
    skipped: Container[tuple[int, int]] | None = None,
) -> Generator[Outcome[T], None, None]:
    """Yield each graph's outcome, in order, as soon as it is known.

    ``skipped`` holds the member and the place of graphs to pass over.
    """
    sizes = [sample.size for sample in samples]
    total = None if None in sizes else sum(filter(None, sizes))
    seen = [0] * len(samples)
    saturated: list[list[str]] = [[] for _ in samples]
    tasks = _batch_calls(job, samples, changes or {})
    fleeting = any(sample.fleeting for sample in samples)
    with (
        progress_bar(parallelism.progress, "Graphs", total) as advance,
        one_thread(),
        contextlib.closing(
            results_of(tasks, parallelism.n_jobs, in_this_thread=fleeting)
        ) as results,
    ):
        for outcomes in results:
            for outcome in outcomes:
                seen[outcome.sample] += 1
                if outcome.saturated and job.minds_saturation:
                    saturated[outcome.sample].append(outcome.name)
                if seen[outcome.sample] == _SATURATION_CHECK:
                    _check_saturation(saturated[outcome.sample], _SATURATION_CHECK)
                if (outcome.member, outcome.tag.place) not in (skipped or ()):
                    yield outcome
            advance(len({outcome.member for outcome in outcomes}))
    for sample, count, names in zip(samples, seen, saturated, strict=True):
        if not count and not sample.may_be_empty:
            raise empty_sample(sample.name)
        _check_saturation(names, count)


def _batch_calls(
    job: Job[T], samples: Sequence[Sample], changes: Mapping[int, Changes]
) -> Iterator[Callable[[], list[Outcome[T]]]]:
    """Yield, for each batch of members, a call that returns their outcomes."""
    numbers = itertools.count()

    def task_for(member: Member) -> _Task:
        number = next(numbers)
        return _Task(member, number, changes.get(number, {}))

    for index, sample in enumerate(samples):
        for batch in _batches(map(task_for, sample.members()), job.in_batches):
            yield functools.partial(_run_batch, job, index, batch, sample.side_names)


def warnings_of(outcomes: Iterable[Outcome[Any]]) -> list[Diagnostic]:
    """Return each kind of warning about the graphs once, with the first graph that raised it."""
    raised: dict[str, list[tuple[Diagnostic, str]]] = {}
    merges: dict[str, str] = {}
    count = 0
    for outcome in outcomes:
        count += 1
        merges.setdefault(outcome.merge or "", outcome.name)
        for diagnostic in outcome.diagnostics:
            raised.setdefault(diagnostic.code, []).append((diagnostic, outcome.name))
    if len(raised.get(LOOKS_BIPARTITE, ())) < count:
        raised.pop(LOOKS_BIPARTITE, None)
    flawed = [raised.pop(flaw) for flaw in FLAWS if flaw in raised]
    if 2 * sum(map(len, flawed)) > count:  # a few graphs may well have no communities
        raised["flaw"] = max(flawed, key=len)
    found = [mixed] if (mixed := mixed_merges(merges)) else []
    for (first, graph), *others in raised.values():
        more = f", and {len(others):,} more" if others else ""
        found.append(replace(first, text=f"{first.text} (In {graph}{more}.)"))
    return found


def _check_saturation(names: Sequence[str], count: int) -> None:
    if 2 * len(names) > count:
        raise InputError(
            f"{names[0]}: nearly every pair of nodes has a weight, in {len(names)} of {count} "
            "graphs. Weights are ignored, so these would be complete graphs and look all alike "
            "(p = 1). Test the weights with weight=True (--weight), or keep only the edges above "
            "some weight with threshold (--threshold)."
        )


def _run_batch(
    job: Job[T], sample: int, batch: Sequence[_Task], side_names: tuple[str, ...] | None
) -> list[Outcome[T]]:
    """A file may hold many graphs, so they are batched again as they are read."""
    outcomes: list[Outcome[T]] = []
    graphs = (graph for task in batch for graph in _graphs_of(task, job.cleaning, side_names))
    with one_thread():
        for part in _batches(graphs, job.in_batches):
            loaded = [task.member.graph for task in part if isinstance(task.member, Loaded)]
            values = iter(job.work(loaded) if loaded else ())
            for member, number, _ in part:
                if isinstance(member, Loaded):
                    outcomes.append(_outcome(member, next(values), sample, number))
                elif isinstance(member, StoredFit):
                    outcomes.append(Outcome(member.tag, member, sample, number))
    return outcomes


def _graphs_of(task: _Task, how: Cleaning, side_names: tuple[str, ...] | None) -> Iterator[_Task]:
    """Read a member if it is a file, and make its changes."""
    member, number, changes = task
    for item in member.graphs(how) if isinstance(member, GraphFile) else [member]:
        if isinstance(item, Loaded) and are_crossed(item.graph.edges.side_names, side_names):
            item = Loaded(item.tag, replace(item.graph, edges=turned(item.graph.edges)))
        if isinstance(item, Loaded) and item.tag.place in changes:
            item = Loaded(item.tag, changes[item.tag.place](item.graph))
        yield _Task(item, number, {})


def _outcome(member: Loaded, value: T, sample: int, number: int) -> Outcome[T]:
    graph = member.graph
    return Outcome(
        member.tag,
        value,
        sample,
        number,
        saturated=graph.edges.is_saturated,
        matched=graph.labels.matched if graph.labels else None,
        diagnostics=(*graph.diagnostics, *getattr(value, "diagnostics", ())),
        isolated=isolated_nodes(graph.edges),
        merge=graph.edges.merge,
        checksum=graph.checksum,
        lists_isolated=graph.lists_isolated,
    )


def _batches(tasks: Iterable[_Task], in_batches: bool) -> Iterator[list[_Task]]:
    batch: list[_Task] = []
    cost = 0
    for task in tasks:
        batch.append(task)
        member = task.member
        cost += _COST_OF_A_GRAPH
        if isinstance(member, Loaded):
            cost += member.graph.edges.stored.size + member.graph.edges.n
        elif isinstance(member, GraphFile):
            cost += member.size
        if cost >= _BATCH_COST or not (in_batches or isinstance(member, StoredFit)):
            yield batch
            batch, cost = [], 0
    if batch:
        yield batch
