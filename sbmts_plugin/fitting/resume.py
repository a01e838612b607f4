"""Fit files of graphs into a fit file, picking up where an earlier run stopped."""

import contextlib
import hashlib
import os
import sys
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from .._errors import InputError, located
from ..files.paths import expand
from ..files.reading import ReadOptions, format_of
from ..files.tu import read_tu_class
from ..graphs.clean import Cleaning, clean
from .fit_file import Record, differences, parse_records
from .fitter import Fitted
from .gather import fits_by_k
from .parallel import Job, stream
from .samples import GraphFile, Member, Sample

# These may hold many graphs, so they are opened here, to resume graph by graph.
_MANY_GRAPHS = ("graph6", "graphml", "json", "npy", "npz")


@dataclass(frozen=True)
class Source:
    """A file of graphs, or one class of a TU set."""

    path: Path
    sha256: str
    options: ReadOptions
    tu_class: int | None = None

    @property
    def name(self) -> str:
        return str(self.path) + ("" if self.tu_class is None else f", class {self.tu_class}")

    def members(self, how: Cleaning) -> Iterator[Member]:
        if self.tu_class is not None:
            for i, graph in enumerate(read_tu_class(self.path, self.tu_class)):
                with located(name := f"{self.name}: graph {i}"):
                    yield clean(graph, name, how)
            return
        file = GraphFile(self.name, self.path, self.options, self.path.stat().st_size)
        yield from file.graphs(how) if self.holds_many else [file]

    @property
    def holds_many(self) -> bool:
        return self.tu_class is not None or format_of(self.path, self.options) in _MANY_GRAPHS


def find_sources(
    patterns: Sequence[str], output: Path, options: ReadOptions, tu_class: int | None
) -> list[Source]:
    if tu_class is None:
        paths = [path.resolve() for pattern in patterns for path in expand(pattern)]
    else:
        paths = [Path(pattern).resolve() for pattern in patterns]
    sources = []
    for path in dict.fromkeys(paths):
        if path != output.resolve():
            with located(str(path)):
                if tu_class is None:
                    format_of(path, options)
                sources.append(Source(path, _digest(path, tu_class), options, tu_class))
    if not sources:
        raise InputError(f"{output} is both the input and the output. Name another output file.")
    return sources


def fit_into(
    output: Path,
    sources: Sequence[Source],
    job: Job[Fitted],
    settings: dict[str, Any],
    n_jobs: int | None,
    progress: bool | None,
) -> tuple[int, int]:
    """Append the fits that ``output`` lacks. Return how many it had, and how many were added."""
    with output.open("a+b") as file:
        with located(str(output)):
            records = _resume(file, settings)
            done = _already_fitted(records, sources)
        pending: deque[tuple[Source, int]] = deque()  # outcomes come back in this order

        def members() -> Iterator[Member]:
            for source in sources:
                for index, member in enumerate(source.members(job.cleaning)):
                    if (source.name, index) not in done:
                        pending.append((source, index))
                        yield member

        single = not any(source.holds_many for source in sources)
        left = sum((source.name, 0) not in done for source in sources) if single else None
        sample, added = Sample("the input", members(), left, may_be_empty=True), 0
        with contextlib.closing(stream(job, [sample], n_jobs, progress)) as outcomes:
            for _, outcome in outcomes:
                source, index = pending.popleft()
                at_each_k = fits_by_k([outcome], tuple(settings["k"]), by_name=False)
                fits = tuple(fit for (fit,) in at_each_k)
                file.write(Record(source.name, source.sha256, index, settings, fits).to_line())
                file.flush()
                added += 1
        os.fsync(file.fileno())
    return len(records), added


def _resume(file: IO[bytes], settings: dict[str, Any]) -> list[Record]:
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError("another `sbmts fit` is writing to it. Let that finish.") from None
        except OSError:
            pass  # a file system without locks
    file.seek(0)
    data = file.read()
    records, whole = parse_records(data)
    if records and records[0].settings != settings:
        raise InputError(
            f"it was fitted with other settings ({differences(records[0].settings, settings)}). "
            "Repeat those, or name another output file."
        )
    file.truncate(whole)  # drops only a line that a killed run left unfinished
    if whole and not data[:whole].endswith(b"\n"):
        file.write(b"\n")
    return records


def _already_fitted(records: Sequence[Record], sources: Sequence[Source]) -> set[tuple[str, int]]:
    """Match records to sources by path or, for files that have since moved, by content."""
    digests = {source.name: source.sha256 for source in sources}
    recorded = {record.source: record.sha256 for record in records}
    unclaimed: dict[str, list[str]] = {}
    for name in digests:
        if name not in recorded:
            unclaimed.setdefault(digests[name], []).append(name)
    now_called = {}
    for name, digest in recorded.items():
        if digests.get(name, digest) != digest:
            raise InputError(
                f"{name} has changed since it was fitted. Remove its line, or name another "
                "output file."
            )
        moved = name not in digests and unclaimed.get(digest) and not Path(name).exists()
        now_called[name] = unclaimed[digest].pop(0) if moved else name
    return {(now_called[record.source], record.index) for record in records}


def _digest(path: Path, tu_class: int | None) -> str:
    digest = hashlib.sha256(b"" if tu_class is None else str(tu_class).encode())
    for file in sorted(path.rglob("*.txt")) if path.is_dir() else [path]:
        with file.open("rb") as content:
            while chunk := content.read(2**20):
                digest.update(chunk)
    return digest.hexdigest()
