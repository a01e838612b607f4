"""Write a result's files, and then return what to print, so that a closed pipe loses none."""

import glob
import json
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from .._errors import InputError, SBMTestError
from .._messages import warn
from ..aspects.registry import family_names
from ..files.writing import write_whole
from ..names.text import listing
from ..results.drawing.images import image_bytes, own_style, pyplot
from ..results.frames import TABLE_SUFFIXES, beside, table_files, workbook_library

_FLAGS = "plot", "table", "report"
_NEVER_READ = ".html", ".htm", ".png", ".pdf", ".svg"


def add_outputs(parser: ArgumentParser, *, tables: bool = True) -> None:
    """Add the flags that save a result; without ``tables``, only those for JSON and a figure."""
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print the result as JSON")
    add("--plot", metavar="FILE", help="save a figure: .png, .pdf or .svg")
    if tables:
        add(
            "--table",
            metavar="FILE",
            help="save the tables: as sheets of an .xlsx, or as .csv or .tsv, "
            "with FILE-edges.csv and so on beside it",
        )
        add(
            "--report",
            nargs="?",
            const="report.html",
            metavar="FILE",
            help="save everything as one web page; by default report.html",
        )
    parser.set_defaults(table=None, report=None)


def check_outputs(arguments: Namespace) -> None:
    """Refuse a file that cannot be saved before the work, not after it."""
    if arguments.plot:
        pyplot().switch_backend("agg")
        if (
            Path(arguments.plot).suffix[1:].lower()
            not in pyplot().FigureCanvasBase.get_supported_filetypes()
        ):
            raise InputError(
                f"--plot cannot write {arguments.plot!r}. End its name in .png, .pdf or .svg."
            )
    if arguments.table and Path(arguments.table).suffix.lower() not in TABLE_SUFFIXES:
        raise InputError(
            f"--table cannot write {arguments.table!r}. End its name in .csv, .tsv or .xlsx."
        )
    if arguments.table and Path(arguments.table).suffix.lower() == ".xlsx":
        workbook_library()
    taken = list(_inputs(arguments))
    outputs = [(flag, file) for flag in _FLAGS if (file := getattr(arguments, flag))]
    outputs += [("table", beside(arguments.table, what)) for what in _further_tables(arguments)]
    for flag, file in outputs:
        path = Path(file).expanduser().resolve()
        if not path.parent.is_dir():
            raise InputError(f"--{flag} cannot write {file!r}. Create its folder first.")
        if path.is_dir() or any(_is_same(path, other) for other in taken):
            raise InputError(
                f"--{flag} would replace {file!r}, which is in use. Name another file."
            )
        taken.append(path)
    if arguments.table and Path(arguments.table).expanduser().resolve().parent in taken:
        warn("table_among_graphs", path=arguments.table)


def _further_tables(arguments: Namespace) -> list[str]:
    """Name the tables that may be written beside the first."""
    if not arguments.table:
        return []
    has_families = arguments.aspects != "blocks" or arguments.node_attr
    tables = list(family_names()) if has_families else []
    return [*tables, "detectors"] if "," in arguments.detector else tables


def _inputs(arguments: Namespace) -> Iterator[Path]:
    """Yield every file that the command reads, those in folders and globs too."""
    named = [getattr(arguments, name, None) for name in ("data", "A", "B", "partition")]
    for text in filter(None, [*named, *getattr(arguments, "inputs", ())]):
        for pattern in filter(None, (text, text.rpartition(":")[0])):
            path = Path(pattern).expanduser()
            matches = map(Path, glob.glob(str(path), recursive=True))  # noqa: PTH207
            found = path.iterdir() if path.is_dir() else matches
            # A page or a figure among the graphs is an earlier run's.
            yield from (file.resolve() for file in found if file.suffix.lower() not in _NEVER_READ)
            yield path.resolve()


def _is_same(path: Path, other: Path) -> bool:
    """Names that differ only in case are one file on macOS and Windows."""
    return path == other or (path.exists() and other.exists() and path.samefile(other))


class PartlyDelivered(InputError):
    """Some files could not be written. The result is still to be printed."""

    def __init__(self, failures: Sequence[str], text: str) -> None:
        super().__init__(" ".join(failures))
        self.text = text


def deliver(result: Any, arguments: Namespace) -> str:
    """Write the files that the flags ask for, and return the text to print."""
    text = json.dumps(result.to_dict()) if arguments.json else str(result)
    failures = []
    for flag, write in (("table", _tables), ("report", _report), ("plot", _plot)):
        try:
            if file := getattr(arguments, flag):
                write(result, file)
        except Exception as error:  # whatever it is, it must not cost the result of a long run
            is_ours = isinstance(error, SBMTestError)
            failures.append(str(error) if is_ours else f"--{flag} failed with {error!r}.")
    if failures:
        raise PartlyDelivered(failures, text)
    return text


def _tables(result: Any, file: str) -> None:
    shown = result._finding.shown + (["detectors"] if result._finding.run.plan.detectors else [])
    files = table_files({what: result.to_frame(what) for what in shown}, file)
    for name, content in files.items():
        write_whole(name, content)
    others = (beside(file, what) for what in (*family_names(), "detectors"))
    if stale := [name for name in others if name not in files and Path(name).expanduser().exists()]:
        warn("stale_tables", files=listing(stale))


def _report(result: Any, file: str) -> None:
    result.to_html(file)


def _plot(result: Any, file: str) -> None:
    with own_style():
        figure = result.plot()
        write_whole(file, image_bytes(figure, Path(file).suffix[1:].lower()))
    pyplot().close(figure)
