"""Write a result's files, and then return what to print, so that a closed pipe loses none."""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from .._errors import InputError
from ..files.writing import write_whole
from ..results.figures import image_bytes, pyplot
from ..results.finding import FAMILIES
from ..results.frames import TABLE_SUFFIXES, beside, table_files


def add_outputs(parser: ArgumentParser, *, tables: bool = True) -> None:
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
    if arguments.table and getattr(arguments, "aspects", "blocks") != "blocks":
        for file in (beside(arguments.table, what) for what in FAMILIES):
            if Path(file).resolve() in taken:
                raise InputError(
                    f"--table would replace {file!r}, which is in use. Name another file."
                )


def deliver(result: Any, arguments: Namespace) -> str:
    if arguments.table:
        tables = {what: result.to_frame(what) for what in result._finding.shown}
        for name, content in table_files(tables, arguments.table).items():
            write_whole(name, content)
    if arguments.report:
        result.to_html(arguments.report)
    if arguments.plot:
        figure = result.plot()
        write_whole(arguments.plot, image_bytes(figure, Path(arguments.plot).suffix[1:].lower()))
        pyplot().close(figure)
    return json.dumps(result.to_dict()) if arguments.json else str(result)
