"""Stream the graphs of samples through a function, in batches, on any joblib backend."""

import contextlib
import functools
import sys
import threading
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import joblib
from threadpoolctl import ThreadpoolController

from .._arguments import is_integer
from .._errors import InputError
from ..graphs.clean import CleanGraph, Cleaning
from .progress import progress_bar
from .samples import GraphFile, Member, Ready, Sample, empty_sample

T = TypeVar("T")
M = TypeVar("M", bound=Member)

# A batch is large enough to share NumPy's cost a call among small graphs, and small enough to
# keep memory flat and workers evenly loaded.
_BATCH_COST = 500_000
_COST_OF_A_GRAPH = 1_000
_SATURATION_CHECK = 20  # graphs


@dataclass(frozen=True)
class Job(Generic[T]):
    """What to do with each graph. All of it is sent to the workers."""

    work: Callable[[Sequence[CleanGraph]], Sequence[T]]
    cleaning: Cleaning
    in_batches: bool


@dataclass(frozen=True)
class Outcome(Generic[T]):
    name: str
    value: T | Ready
    saturated: bool = False


def run(
    job: Job[T], samples: Sequence[Sample], n_jobs: int | None, progress: bool | None
) -> list[list[Outcome[T]]]:
    """Return the outcomes of each sample, in its own order."""
    results: list[list[Outcome[T]]] = [[] for _ in samples]
    with contextlib.closing(stream(job, samples, n_jobs, progress)) as outcomes:
        for index, outcome in outcomes:
            results[index].append(outcome)
    return results


def stream(
    job: Job[T], samples: Sequence[Sample], n_jobs: int | None, progress: bool | None
) -> Generator[tuple[int, Outcome[T]], None, None]:
    """Yield each graph's outcome, with the position of its sample, as soon as it is known."""
    if n_jobs is not None and (not is_integer(n_jobs) or n_jobs == 0):
        raise InputError(f"n_jobs must be None or an integer other than 0; got {n_jobs!r}.")
    sizes = [sample.size for sample in samples]
    total = None if None in sizes else sum(filter(None, sizes))
    seen = [0] * len(samples)
    saturated: list[list[str]] = [[] for _ in samples]
    # Arguments ride inside the partial. Dask would scatter large ones to a single worker, and
    # lose them if that worker died.
    tasks = (
        joblib.delayed(functools.partial(_run_batch, job, index, batch))()
        for index, sample in enumerate(samples)
        for batch in _batches(sample.members, job.in_batches)
    )
    with (
        progress_bar(progress, "Graphs", total) as advance,
        one_thread(),
        _results_of(tasks, n_jobs) as results,
    ):
        for index, members, outcomes in results:
            for outcome in outcomes:
                seen[index] += 1
                saturated[index] += [outcome.name] * outcome.saturated
                if seen[index] == _SATURATION_CHECK:
                    _check_saturation(saturated[index], seen[index])
                yield index, outcome
            advance(members)
    for sample, count, names in zip(samples, seen, saturated, strict=True):
        if not count and not sample.may_be_empty:
            raise empty_sample(sample.name)
        _check_saturation(names, count)


def _check_saturation(names: Sequence[str], count: int) -> None:
    if 2 * len(names) > count:
        raise InputError(
            f"{names[0]}: nearly every pair of nodes has a weight, in {len(names)} of {count} "
            "graphs. Weights are ignored, so these would be complete graphs and look all alike "
            "(p = 1). Pass threshold (--threshold) to keep only the edges above some weight."
        )


@contextlib.contextmanager
def _results_of(tasks: Iterable[Any], n_jobs: int | None) -> Iterator[Iterable[Any]]:
    options = {"n_jobs": n_jobs and int(n_jobs), "batch_size": 1, "max_nbytes": None}
    try:
        parallel = joblib.Parallel(return_as="generator", **options)
    except ValueError:  # this backend cannot stream its results
        yield joblib.Parallel(**options)(tasks)
        return
    results = parallel(tasks)
    try:
        yield results
    finally:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that tasks were cancelled, which is the point
            results.close()


def _run_batch(
    job: Job[T], index: int, batch: Sequence[Member]
) -> tuple[int, int, list[Outcome[T]]]:
    members = (
        graph
        for member in batch
        for graph in (member.graphs(job.cleaning) if isinstance(member, GraphFile) else [member])
    )
    outcomes: list[Outcome[T]] = []
    with one_thread():
        for part in _batches(members, job.in_batches):
            graphs = [member for member in part if isinstance(member, CleanGraph)]
            values = iter(job.work(graphs) if graphs else ())
            outcomes += [
                Outcome(member.name, member)
                if isinstance(member, Ready)
                else Outcome(member.name, next(values), member.edges.saturated)
                for member in part
            ]
    return index, len(batch), outcomes


def _batches(members: Iterable[M], in_batches: bool) -> Iterator[list[M]]:
    batch: list[M] = []
    cost = 0
    for member in members:
        batch.append(member)
        cost += _COST_OF_A_GRAPH
        if isinstance(member, CleanGraph):
            cost += member.adjacency.nnz + member.adjacency.shape[0]
        elif isinstance(member, GraphFile):
            cost += member.size
        if cost >= _BATCH_COST or not (in_batches or isinstance(member, Ready)):
            yield batch
            batch, cost = [], 0
    if batch:
        yield batch


class _ThreadLimit:
    """Hold BLAS and OpenMP to one thread while any thread of this process is inside.

    That spares workers from crowding each other, and makes rounding, and so the labels, the same
    for every ``n_jobs``.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._controller: Any = None
        self._modules = 0
        self._limiter: Any = None

    @contextlib.contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._users:
                # Finding the libraries takes milliseconds, and only an import can add one.
                if self._modules != len(sys.modules):
                    self._controller, self._modules = ThreadpoolController(), len(sys.modules)
                self._limiter = self._controller.limit(limits=1)
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._limiter.restore_original_limits()


one_thread = _ThreadLimit()
