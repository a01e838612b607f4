"""Expand folders and globs into files."""

import glob
import os
import re
from pathlib import Path
from typing import TypeAlias

from .._diagnostics import warn
from .._errors import InputError
from ..checks.names import natural_key

PathLike: TypeAlias = str | os.PathLike[str]

_NOT_DATA = re.compile(
    r"(readme|licen[cs]e|changes)(\.\w+)?|thumbs\.db|desktop\.ini|~\$.*|.*~"
    r"|participants\.(tsv|json)|dataset_description\.json"  # BIDS reserves these
    r"|.*_(sessions|scans|dseg)\.tsv",
    re.IGNORECASE,
)


def is_path(item: object) -> bool:
    return isinstance(item, str | os.PathLike)


def is_hidden(name: str) -> bool:
    return name.startswith(".") or name == "__MACOSX"


def expand(pattern: PathLike) -> list[Path]:
    """Return the files that a path stands for, in natural order."""
    path = Path(pattern).expanduser()
    if not os.fspath(pattern):
        raise InputError("the path is empty. Name a file, a folder or a glob.")
    if path.is_dir():
        found = list(path.iterdir())
    elif path.exists():
        return [path]
    else:
        found = [Path(name) for name in glob.glob(str(path), recursive=True)]  # noqa: PTH207
        if not found:
            raise InputError(f"no file matches {str(pattern)!r}. Check the path.")
    found = [p for p in found if not is_hidden(p.name) and not _NOT_DATA.fullmatch(p.name)]
    stems = {_stem(p) for p in found if p.suffix.lower() != ".json"}
    found = [p for p in found if not (_stem(p) in stems and _is_sidecar(p))]
    files = sorted((p for p in found if not p.is_dir()), key=lambda p: natural_key(str(p)))
    if any(p.name.endswith("_graph_indicator.txt") for p in files):
        raise InputError(f"{str(pattern)!r} is a TU data set. Read it with read_tu (--classes).")
    if not files:
        raise InputError(
            f"{str(pattern)!r} holds no files. For files in subfolders, use a glob such as "
            "'data/*/*.csv'."
        )
    if len(files) < len(found) and "**" not in str(pattern):
        warn("subfolders", pattern=str(pattern))
    return files


def _stem(path: Path) -> Path:
    return path.with_name(path.name.removesuffix(".gz")).with_suffix("")


def _is_sidecar(path: Path) -> bool:
    return path.suffix.lower() == ".json" and path.is_file() and b'"nodes"' not in path.read_bytes()
