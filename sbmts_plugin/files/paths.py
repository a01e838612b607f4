"""Expand folders and globs into files."""

import glob
import os
import re
from pathlib import Path
from typing import TypeAlias

from .._errors import InputError
from .._messages import warn
from ..names.text import natural_key

PathLike: TypeAlias = str | os.PathLike[str]

_NOT_DATA = re.compile(
    r"(readme|licen[cs]e|changes)(\.\w+)?|thumbs\.db|desktop\.ini|~\$.*|.*~"
    r"|participants\.(tsv|json)|dataset_description\.json"  # BIDS reserves these
    r"|.*_(sessions|scans|dseg)\.tsv",
    re.IGNORECASE,
)


def is_path(item: object) -> bool:
    """Tell whether an item is a string or a path."""
    return isinstance(item, str | os.PathLike)


def is_hidden(name: str) -> bool:
    """Tell the names that systems give to files and folders of their own."""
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
    collections = {p.name.removeprefix("out.") for p in found if is_from_konect(p)}
    found = [p for p in found if not any(_describes(p, name) for name in collections)]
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


def is_from_konect(path: Path) -> bool:
    """Tell KONECT's edge lists, by their names and their first line."""
    if not (path.name.startswith("out.") and path.is_file()):
        return False
    with path.open("rb") as stream:
        start = stream.read(100).replace(b"\0", b"")  # in any encoding
    return bool(re.match(rb"[^\w%]*%+\s*(a?sym|bip)\b", start))


def _describes(path: Path, collection: str) -> bool:
    return path.name.startswith(
        tuple(f"{prefix}.{collection}" for prefix in ("meta", "ent", "README"))
    )


def _stem(path: Path) -> Path:
    return path.with_name(path.name.removesuffix(".gz")).with_suffix("")


def _is_sidecar(path: Path) -> bool:
    return path.suffix.lower() == ".json" and path.is_file() and b'"nodes"' not in path.read_bytes()
