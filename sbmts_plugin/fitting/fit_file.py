"""The fit file: one line of versioned JSON for each graph. docs/files.md has the format."""

import json
from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._messages import warn
from ..engine.fit import BlockFit
from .provenance import Provenance

FORMAT, VERSION = "sbmts-fit", 5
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
        """The digest of the partition that all graphs were fitted with, if there was one."""
        partition = self.settings.get("partition")
        return partition.get("crc32") if isinstance(partition, dict) else None

    def to_line(self) -> bytes:
        """Return the record as one line of JSON, with its line break."""
        # A line has the oldest version that can hold it, so that earlier releases can read it.
        version = 3 if self.settings.get("measures") else 2
        if "node_attr" in self.settings or any(
            fit.merged_communities or fit.bipartite for fit in self.fits
        ):
            version = 4
        if "structure" in self.settings or "proportions" in self.settings:
            version = VERSION
        data = {"format": FORMAT, "version": version, **vars(self)}
        return json.dumps(data | {"fits": [fit.to_dict() for fit in self.fits]}).encode() + b"\n"


def is_fit_file(path: Path) -> bool:
    """Tell whether a file begins as a fit file does."""
    try:
        with path.open("rb") as stream:
            return path.is_file() and FORMAT.encode() in stream.read(40)
    except OSError as error:
        raise InputError(f"it cannot be opened ({error.strerror}).") from error


def read_records(path: Path) -> list[Record]:
    """Return a fit file's records, and warn if its last line is unfinished."""
    data = path.read_bytes()
    records, whole = parse_records(data)
    if whole < len(data):
        warn("unfinished_fit_file", path=path)
    return records


def parse_records(data: bytes) -> tuple[list[Record], int]:
    """Return the records, and how many bytes they fill. Only a killed writer leaves more."""
    records: list[Record] = []
    reference: dict[str, Any] = {}
    seen = set()
    end = 0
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
            if not reference.get("detector_version"):
                reference = record.settings
            records.append(record)
        end += len(line)
    return records, end


def differences(old: dict[str, Any], new: dict[str, Any]) -> str:
    """Return a phrase on the settings that differ, which is empty if none does."""
    changed = [name for name in old | new if old.get(name) != new.get(name)]
    # Files from before nodes were shuffled can still be resumed, with a warning.
    changed = [name for name in changed if name != "shuffled_nodes"]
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
