"""Write a result's files, and then return what to print, so that a closed pipe loses none."""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from .._errors import InputError
from ..files.writing import write_whole
from ..results.figures import image_bytes, pyplot
from ..results.frames import TABLE_SUFFIXES, table_bytes


def add_outputs(parser: ArgumentParser, *, tables: bool = True, drawn: str = "a figure") -> None:
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print the result as JSON")
    add("--plot", metavar="FILE", help=f"save {drawn}: .png, .pdf or .svg")
    if tables:
        add(
            "--table",
            metavar="FILE",
            help="save a row for each pair of blocks: .csv, .tsv or .xlsx",
        )
        add("--report", metavar="FILE", help="save everything as one web page: .html")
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
    inputs = [getattr(arguments, name, None) for name in ("data", "A", "B", "partition")]
    inputs += getattr(arguments, "inputs", ())
    taken = {Path(x).resolve() for text in inputs if text for x in (text, text.rpartition(":")[0])}
    for flag in ("plot", "table", "report"):
        if file := getattr(arguments, flag):
            if not Path(file).expanduser().parent.is_dir():
                raise InputError(f"--{flag} cannot write {file!r}. Create its folder first.")
            if Path(file).resolve() in taken or Path(file).is_dir():
                raise InputError(
                    f"--{flag} would replace {file!r}, which is in use. Name another file."
                )
            taken.add(Path(file).resolve())


def deliver(result: Any, arguments: Namespace, drawn: Any = None) -> str:
    if arguments.table:
        write_whole(arguments.table, table_bytes(result.to_frame(), arguments.table))
    if arguments.report:
        result.to_html(arguments.report)
    if arguments.plot:
        figure = (result if drawn is None else drawn).plot()
        write_whole(arguments.plot, image_bytes(figure, Path(arguments.plot).suffix[1:].lower()))
        pyplot().close(figure)
    return json.dumps(result.to_dict()) if arguments.json else str(result)
