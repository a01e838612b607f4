"""The fit file: one line of versioned JSON for each graph. docs/files.md has the format."""

import json
from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._diagnostics import warn
from .._errors import InputError
from ..engine.fit import BlockFit
from .provenance import Provenance

FORMAT, VERSION = "sbmts-fit", 4
# What version 1 did not record. An unknown version of the detector matches any.
_ADDED_SETTINGS = {"transform": None, "directed": None, "detector_version": None}
_OPENING = f'{{"format": "{FORMAT}"'.encode()


@dataclass(frozen=True)
class Record:
    source: str  # the file that held the graph
    sha256: str  # of that file
    index: int  # the graph's position in it
    settings: dict[str, Any]
    fits: tuple[BlockFit, ...]
    key: Hashable | None = None  # what that file calls the graph

    @property
    def atlas(self) -> str | None:
        partition = self.settings.get("partition")
        return partition.get("crc32") if isinstance(partition, dict) else None

    def to_line(self) -> bytes:
        # A line has the oldest version that can hold it, so that earlier releases can read it.
        version = 3 if self.settings.get("measures") else 2
        if "node_attr" in self.settings or any(
            x.merged_communities or x.bipartite for x in self.fits
        ):
            version = VERSION
        data = {"format": FORMAT, "version": version, **vars(self)}
        return json.dumps(data | {"fits": [fit.to_dict() for fit in self.fits]}).encode() + b"\n"


def is_fit_file(path: Path) -> bool:
    try:
        with path.open("rb") as stream:
            return path.is_file() and FORMAT.encode() in stream.read(40)
    except OSError as error:
        raise InputError(f"it cannot be opened ({error.strerror}).") from error


def read_records(path: Path) -> list[Record]:
    data = path.read_bytes()
    records, whole = parse_records(data)
    if whole < len(data):
        warn("unfinished_fit_file", path=path)
    return records


def parse_records(data: bytes) -> tuple[list[Record], int]:
    """Return the records, and how many bytes they fill. Only a killed writer leaves more."""
    records: list[Record] = []
    reference: dict[str, Any] = {}
    seen, end = set(), 0
    for number, line in enumerate(data.splitlines(keepends=True), 1):
        if line.strip():
            try:
                record = _record(json.loads(line))
            except InputError as error:
                raise InputError(f"line {number}: {error}") from error
            except (ValueError, KeyError, TypeError) as error:
                if not line.endswith(b"\n") and _OPENING.startswith(line[: len(_OPENING)]):
                    break
                raise InputError(
                    f"line {number} is not a fit from `sbmts fit`. Remove the line if the file is "
                    "damaged, or name another file."
                ) from error
            if records and (changed := differences(reference, record.settings)):
                raise InputError(
                    f"line {number} was fitted with other settings than those before "
                    f"({changed}). Keep them apart."
                )
            if (key := (record.source, record.sha256, record.index)) in seen:
                raise InputError(f"line {number} repeats the fit of {record.source}. Remove it.")
            seen.add(key)
            reference = reference if reference.get("detector_version") else record.settings
            records.append(record)
        end += len(line)
    return records, end


def differences(old: dict[str, Any], new: dict[str, Any]) -> str:
    changed = [name for name in old | new if old.get(name) != new.get(name)]
    if None in (old["detector_version"], new["detector_version"]):
        changed = [name for name in changed if name != "detector_version"]
    return "; ".join(f"{name} {old.get(name)!r}, not {new.get(name)!r}" for name in changed)


def _record(data: dict[str, Any]) -> Record:
    if data["format"] != FORMAT or not data.get("version"):
        raise KeyError("format")
    if data["version"] not in range(1, VERSION + 1):
        raise InputError(
            f"it has format version {data['version']}, and this release reads up to {VERSION}. "
            "Upgrade sbmts-plugin."
        )
    fits = tuple(BlockFit.from_dict(fit) for fit in data["fits"])
    if not fits:
        raise KeyError("fits")
    key = tuple(data["key"]) if isinstance(data.get("key"), list) else data.get("key")
    settings = _ADDED_SETTINGS | data["settings"]
    fits = tuple(map(Provenance.of_fit_file(settings).attached_to, fits))
    return Record(str(data["source"]), str(data["sha256"]), data["index"], settings, fits, key)
