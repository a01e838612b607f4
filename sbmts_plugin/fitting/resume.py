"""Fit files of graphs into a fit file, picking up where an earlier run stopped."""

import contextlib
import hashlib
import os
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

from .._errors import InputError, located
from .._messages import warn
from ..files.options import ReadOptions
from ..files.paths import expand
from ..files.reading import format_of
from ..files.tu import read_tu_class
from ..graphs.atlas import Atlas
from ..graphs.clean import clean
from ..graphs.options import Cleaning
from .across_graphs.blocks import fits_by_k
from .each_graph.fitter import fitting_job
from .each_graph.steps import GraphWork
from .fit_file import Record, differences, parse_records
from .parallel.streaming import Outcome, Parallelism, stream, warnings_of
from .samples.opening import GraphFile, Loaded, Member, Sample, Tag
from .settings import Settings

# These often hold many graphs, so they are opened here, to fit and resume graph by graph.
_MANY_GRAPHS = ("graph6", "graphml", "json", "npy", "npz", "mat", "xlsx")


@dataclass(frozen=True)
class InputFile:
    """A file of graphs, or one class of a TU set."""

    path: Path
    sha256: str
    options: ReadOptions
    tu_class: int | None = None

    @property
    def name(self) -> str:
        return str(self.path) + ("" if self.tu_class is None else f", class {self.tu_class}")

    def members(self, how: Cleaning, *, opened: bool) -> Iterator[Member]:
        tag = Tag(self.name, file=self.name)
        if self.tu_class is not None:
            for i, graph in enumerate(read_tu_class(self.path, self.tu_class)):
                with located(name := f"{self.name}: graph {i}"):
                    yield Loaded(tag._replace(where=name, place=i), clean(graph, name, how))
            return
        file = GraphFile(tag, self.path, self.options, self.path.stat().st_size)
        yield from file.graphs(how) if opened or self.holds_many else [file]

    @property
    def holds_many(self) -> bool:
        named = self.tu_class is not None or bool(self.options.split_by)
        return named or format_of(self.path, self.options) in _MANY_GRAPHS


def find_sources(
    patterns: Sequence[str], output: Path, options: ReadOptions, tu_class: int | None
) -> list[InputFile]:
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
                sources.append(InputFile(path, _digest(path, tu_class), options, tu_class))
    if not sources:
        raise InputError(f"{output} is both the input and the output. Name another output file.")
    return sources


def fit_into(
    output: Path,
    sources: Sequence[InputFile],
    settings: Settings,
    ks: tuple[int, ...],
    seed: int,
    parallelism: Parallelism,
    work: GraphWork,
) -> tuple[int, int]:
    """Append the fits that ``output`` lacks. Return how many it had, and how many were added."""
    job = fitting_job(settings, ks, seed, work)
    recorded = _as_recorded(settings, ks, seed)
    for step in work.steps:
        recorded |= step.recorded
    if settings.is_bipartite:
        recorded["bipartite"] = settings.bipartite
    if settings.provenance.shuffled_nodes:
        recorded["shuffled_nodes"] = True
    digests = {source.name: source.sha256 for source in sources}
    with output.open("a+b") as file:
        with located(str(output)):
            records = _resume(file, recorded)
            sample = _still_to_fit(sources, records, job.cleaning)
        done: list[Outcome[Any]] = []
        with contextlib.closing(stream(job, [sample], parallelism)) as outcomes:
            for outcome in outcomes:
                fits = tuple(fit for (fit,) in fits_by_k([outcome], ks, by_name=False))
                _, key, name, index, _ = outcome.tag
                record = Record(str(name), digests[str(name)], index, recorded, fits, key)
                file.write(record.to_line())
                file.flush()
                done.append(replace(outcome, value=None))  # type: ignore[arg-type]
        os.fsync(file.fileno())
    for diagnostic in warnings_of(done):
        diagnostic.emit()
    version = recorded["detector_version"]
    if done and version and any(not record.settings["detector_version"] for record in records):
        warn("unknown_detector_version", path=output, version=version)
    has_older = any(not record.settings.get("shuffled_nodes") for record in records)
    if has_older and "shuffled_nodes" in recorded:
        warn("unshuffled_fits", path=output)
    return len(records), len(done)


def _still_to_fit(sources: Sequence[InputFile], records: Sequence[Record], how: Cleaning) -> Sample:
    done, last = _already_fitted(records, sources)
    _check_same_graphs(records, sources)

    def members() -> Iterator[Member]:
        for source in sources:
            # Any table may hold many graphs, and the last that was begun may be unfinished.
            for member in source.members(how, opened=source.name == last):
                if (source.name, member.tag.place) not in done:
                    yield member

    count = None
    if not any(source.holds_many for source in sources):
        count = sum((source.name, 0) not in done for source in sources)
    return Sample("the input", members, count, may_be_empty=True)


def _as_recorded(settings: Settings, ks: tuple[int, ...], seed: int) -> dict[str, Any]:
    """How a file is read is left out: one that needs an option can then join the others."""
    partition = settings.partition
    return {
        "k": list(ks),
        "seed": seed,
        "detector": settings.detector,
        "detector_version": settings.chosen and settings.chosen.backend.get("version"),
        "detector_options": dict(settings.detector_options or {}),
        "partition": {"crc32": partition.digest} if isinstance(partition, Atlas) else partition,
        **{
            name: getattr(settings, name)
            for name in ("weight", "threshold", "transform", "directed")
        },
    }


def _check_same_graphs(records: Sequence[Record], sources: Sequence[InputFile]) -> None:
    split = {source.name for source in sources if source.options.split_by}
    if whole := [
        record.source for record in records if record.source in split and record.key is None
    ]:
        raise InputError(f"{whole[0]} was fitted without --by. Name another output file.")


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
    if changed := next(filter(None, (differences(x.settings, settings) for x in records)), None):
        raise InputError(
            f"it was fitted with other settings ({changed}). "
            "Repeat those, or name another output file."
        )
    file.truncate(whole)  # drops only a line that a killed run left unfinished
    if whole and not data[:whole].endswith(b"\n"):
        file.write(b"\n")
    return records


def _already_fitted(
    records: Sequence[Record], sources: Sequence[InputFile]
) -> tuple[set[tuple[str, int]], str | None]:
    """Match records to sources by path or, for files that have since moved, by content.

    Return the graphs that are done, and the source that the last of them came from.
    """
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
    done = {(now_called[record.source], record.index) for record in records}
    return done, now_called[records[-1].source] if records else None


def _digest(path: Path, tu_class: int | None) -> str:
    digest = hashlib.sha256(b"" if tu_class is None else str(tu_class).encode())
    for file in sorted(path.rglob("*.txt")) if path.is_dir() else [path]:
        with file.open("rb") as content:
            while chunk := content.read(2**20):
                digest.update(chunk)
    return digest.hexdigest()
