"""Stream the graphs of samples through a function, in batches."""

import contextlib
import functools
import itertools
from collections.abc import Callable, Container, Generator, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, TypeVar

from .._errors import InputError
from ..graphs.clean import CleanGraph
from ..graphs.directions import mixed_merges
from ..graphs.options import Cleaning
from .progress import progress_bar
from .samples import GraphFile, Loaded, Member, Ready, Sample, Tag, empty_sample
from .threads import one_thread
from .workers import results_of

T = TypeVar("T")
M = TypeVar("M", bound=Member)

#: What to do with each of a member's graphs first, by its place in its file.
Changes = Mapping[int, Callable[[CleanGraph], CleanGraph]]

# A batch is large enough to share NumPy's cost a call among small graphs, and small enough to
# keep memory flat and workers evenly loaded.
_BATCH_COST = 500_000
_COST_OF_A_GRAPH = 1_000
_SATURATION_CHECK = 20  # graphs
_SAME_OPENING = 24  # characters; doubts of one kind differ only in the names that follow


class Running(NamedTuple):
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
    value: T | Ready
    sample: int  # its sample's position
    member: int  # its member's, counted through all samples
    saturated: bool = False
    met: str | None = None  # how its nodes met an atlas
    doubts: tuple[str, ...] = ()
    merge: str | None = None  # see `Edges`

    @property
    def name(self) -> str:
        return self.tag.where


def run(job: Job[T], samples: Sequence[Sample], running: Running) -> list[Outcome[T]]:
    return list(stream(job, samples, running))


def stream(
    job: Job[T],
    samples: Sequence[Sample],
    running: Running,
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

    def tasks() -> Iterator[Callable[[], list[Outcome[T]]]]:
        numbers = itertools.count()
        for index, sample in enumerate(samples):
            for batch in _batches(sample.members(), job.in_batches):
                numbered = [(x, i := next(numbers), (changes or {}).get(i)) for x in batch]
                yield functools.partial(_run_batch, job, index, numbered)

    fleeting = any(sample.fleeting for sample in samples)
    with (
        progress_bar(running.progress, "Graphs", total) as advance,
        one_thread(),
        contextlib.closing(results_of(tasks(), running.n_jobs, in_this_thread=fleeting)) as results,
    ):
        for outcomes in results:
            for outcome in outcomes:
                seen[outcome.sample] += 1
                saturated[outcome.sample] += [outcome.name] * (
                    outcome.saturated and job.minds_saturation
                )
                if seen[outcome.sample] == _SATURATION_CHECK:
                    _check_saturation(saturated[outcome.sample], _SATURATION_CHECK)
                if (outcome.member, outcome.tag.place) not in (skipped or ()):
                    yield outcome
            advance(len({outcome.member for outcome in outcomes}))
    for sample, count, names in zip(samples, seen, saturated, strict=True):
        if not count and not sample.may_be_empty:
            raise empty_sample(sample.name)
        _check_saturation(names, count)


def doubts_of(outcomes: Iterable[Outcome[Any]]) -> list[str]:
    """Word each kind of doubt once, with the first graph that raised it."""
    raised: dict[str, list[tuple[str, str]]] = {}
    merges: dict[str, str] = {}
    for outcome in outcomes:
        merges.setdefault(outcome.merge or "", outcome.name)
        for doubt in outcome.doubts:
            raised.setdefault(doubt[:_SAME_OPENING], []).append((doubt, outcome.name))
    return list(filter(None, [mixed_merges(merges)])) + [
        f"{cases[0][0]} (In {cases[0][1]}{f', and {len(cases) - 1:,} more' if cases[1:] else ''}.)"
        for cases in raised.values()
    ]


def _check_saturation(names: Sequence[str], count: int) -> None:
    if 2 * len(names) > count:
        raise InputError(
            f"{names[0]}: nearly every pair of nodes has a weight, in {len(names)} of {count} "
            "graphs. Weights are ignored, so these would be complete graphs and look all alike "
            "(p = 1). Test the weights with weight=True (--weight), or keep only the edges above "
            "some weight with threshold (--threshold)."
        )


def _run_batch(
    job: Job[T], sample: int, batch: Sequence[tuple[Member, int, Changes | None]]
) -> list[Outcome[T]]:
    numbers: list[int] = []

    def unpacked() -> Iterator[Loaded | Ready]:
        for member, number, changes in batch:
            graphs = member.graphs(job.cleaning) if isinstance(member, GraphFile) else [member]
            for each in graphs:
                numbers.append(number)
                change = changes.get(each.tag.place) if changes else None
                if change and isinstance(each, Loaded):
                    yield Loaded(each.tag, change(each.graph))
                else:
                    yield each

    outcomes: list[Outcome[T]] = []
    with one_thread():
        for part in _batches(unpacked(), job.in_batches):
            graphs = [member.graph for member in part if isinstance(member, Loaded)]
            values = iter(job.work(graphs) if graphs else ())
            for each in part:
                place = sample, numbers[len(outcomes)]
                if isinstance(each, Ready):
                    outcomes.append(Outcome(each.tag, each, *place))
                else:
                    graph = each.graph
                    met = graph.labels.met if graph.labels else None
                    outcome = Outcome(each.tag, next(values), *place, graph.edges.is_saturated)
                    outcomes.append(
                        replace(outcome, met=met, doubts=graph.doubts, merge=graph.edges.merge)
                    )
    return outcomes


def _batches(members: Iterable[M], in_batches: bool) -> Iterator[list[M]]:
    batch: list[M] = []
    cost = 0
    for member in members:
        batch.append(member)
        cost += _COST_OF_A_GRAPH
        if isinstance(member, Loaded):
            cost += member.graph.edges.stored.size + member.graph.edges.n
        elif isinstance(member, GraphFile):
            cost += member.size
        if cost >= _BATCH_COST or not (in_batches or isinstance(member, Ready)):
            yield batch
            batch, cost = [], 0
    if batch:
        yield batch
