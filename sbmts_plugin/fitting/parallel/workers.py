"""Run tasks on any joblib backend, and get their results in order."""

import contextlib
import itertools
import os
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from typing import Any, TypeVar

import joblib

from ..._errors import DetectorError, InputError
from ...checks.arguments import is_integer

T = TypeVar("T")

_WAVE = 8  # tasks a worker


def results_of(
    tasks: Iterable[Callable[[], T]], n_jobs: int | None, *, in_this_thread: bool
) -> Generator[T, None, None]:
    """Yield the results. With ``in_this_thread``, no other thread draws from ``tasks``.

    joblib's own thread would, which a generator over sqlite3 refuses. So those tasks go in waves,
    each drawn while the one before it runs.
    """
    if n_jobs is not None and (not is_integer(n_jobs) or n_jobs == 0):
        raise InputError(f"n_jobs must be None or an integer other than 0; got {n_jobs!r}.")
    if n_jobs is not None:
        n_jobs = int(n_jobs)
    tasks = iter(tasks)
    workers = joblib.effective_n_jobs(n_jobs)
    if workers == 1 or not in_this_thread:
        with _running(tasks, n_jobs) as results:
            yield from results
        return
    wave = list(itertools.islice(tasks, _WAVE * workers))
    while wave:
        with _running(wave, n_jobs) as results:
            wave = list(itertools.islice(tasks, _WAVE * workers))
            yield from results


@contextlib.contextmanager
def _running(tasks: Iterable[Callable[[], T]], n_jobs: int | None) -> Iterator[Iterable[T]]:
    # Arguments ride inside each task. Dask would scatter large ones to a single worker, and lose
    # them if that worker died.
    calls = (joblib.delayed(task)() for task in tasks)
    options: dict[str, Any] = {"n_jobs": n_jobs, "batch_size": 1, "max_nbytes": None}
    # Ours would replace the initializer of the user's parallel_config, so it calls that too.
    given = getattr(joblib.parallel.get_active_backend()[0], "backend_kwargs", {})
    theirs = given.get("initializer"), given.get("initargs", ())
    options |= {"initializer": _start_worker, "initargs": (os.getpid(), *theirs)}
    try:
        parallel = joblib.Parallel(return_as="generator", **options)
    except ValueError:  # this backend cannot stream its results
        parallel = joblib.Parallel(**options)
    results = None
    try:
        yield (results := parallel(calls))
    except Exception as error:
        if not isinstance(error, BrokenExecutor) and type(error).__name__ != "KilledWorker":
            raise
        raise DetectorError(
            "a worker process died: it ran out of memory, or the detector crashed. Try fewer "
            "processes, with n_jobs (--n-jobs), or another detector."
        ) from error
    finally:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that tasks were cancelled, which is the point
            if results is not None and hasattr(results, "close"):
                results.close()


def _start_worker(parent: int, initializer: Callable[..., Any] | None, arguments: Any) -> None:
    _end_with_parent(parent)
    if initializer is not None:
        initializer(*arguments)


def _end_with_parent(parent: int) -> None:
    """Let no worker outlive a parent that was killed outright."""

    def watch() -> None:
        try:
            while True:
                os.kill(parent, 0)  # sends nothing, and fails if there is no such process
                if os.getppid() != adopter:  # the parent is dead, and not yet reaped
                    break
                time.sleep(0.5)
        finally:
            os._exit(1)

    adopter = os.getppid()
    if os.name == "posix" and os.getpid() != parent:
        threading.Thread(target=watch, daemon=True).start()
