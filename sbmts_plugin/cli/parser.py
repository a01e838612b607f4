"""The arguments of the ``sbmts`` command."""

import argparse
import json
import re
from typing import Any, NoReturn

from .. import __version__
from .._arguments import check_k
from .._errors import InputError
from ..engine.compare import MATCHINGS, METHODS
from ..files.reading import FORMATS
from ..fitting.fitter import DEFAULT_DETECTOR

_SAMPLE = "a folder, a quoted glob, a graph file, or the output of `sbmts fit`"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        if message.startswith("unrecognized arguments: ") and ": -" not in message:
            message = f"{message[:120]} (put a glob in quotes)"
        raise InputError(f"{message}. See `{self.prog} --help`.")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="sbmts", description="Do two groups of networks differ, and where?")
    parser.add_argument("--version", action="version", version=f"sbmts {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=purpose, description=purpose)

    test = command("test", "Test whether two samples of graphs differ.")
    test.add_argument("A", help=_SAMPLE)
    test.add_argument("B", nargs="?", help="the same; left out with --classes")
    _add_blocks(test)
    test.add_argument(
        "--classes", nargs=2, type=int, metavar="LABEL", help="compare two classes of the TU set A"
    )
    test.add_argument("--matching", choices=MATCHINGS, default="pooled")
    test.add_argument("--method", choices=METHODS, default="auto")
    test.add_argument("--n-resamples", type=int, metavar="N")
    test.add_argument("--density-adjustment", action="store_true", help="set overall density aside")
    _add_output(test)

    fit = command("fit", "Fit graphs and store the fits. Run it again to resume.")
    fit.add_argument("inputs", nargs="+", metavar="INPUT", help="folders, globs or graph files")
    fit.add_argument("-o", "--output", required=True, metavar="FILE", help="such as fits.jsonl")
    _add_blocks(fit)

    choose = command("choose-k", "Choose k by simulating changes to one sample.")
    choose.add_argument("inputs", nargs="+", metavar="INPUT", help="folders, globs or graph files")
    choose.add_argument("--k-max", type=int, default=10, metavar="K")
    choose.add_argument("--n-replications", type=int, default=50, metavar="N")
    _add_output(choose)

    for each in (fit, choose):
        each.add_argument(
            "--class", dest="tu_class", type=int, metavar="LABEL", help="one class of a TU set"
        )
    for each in (test, fit, choose):
        _add_detection(each)
        _add_reading(each)
    listing = command("detectors", "List the detectors, and whether each can run here.")
    listing.add_argument("--json", action="store_true", help="print JSON")
    _add_output(command("demo", "Run the test on samples that it generates."))
    return parser


def _add_blocks(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-k", type=_ks, help="the number of blocks, or several: 3, 1-4 or 2,3,5")
    parser.add_argument("--partition", metavar="NAME", help="node attribute with known blocks")


def _add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    parser.add_argument("--plot", metavar="FILE", help="save a figure: .png, .pdf or .svg")


def _add_detection(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("fitting").add_argument
    add("--detector", default=DEFAULT_DETECTOR, metavar="NAME", help="see `sbmts detectors`")
    add(
        "--detector-option",
        action="append",
        default=[],
        type=_option,
        metavar="NAME=VALUE",
        help="such as deg_corr=true; may be repeated",
    )
    add("--threshold", type=float, help="keep the edges whose weight is above this")
    add("--weight", metavar="NAME", help="the edge attribute that --threshold judges")
    add("--seed", type=int, default=0, help="default: 0")
    add("--n-jobs", type=int, metavar="N", help="processes; -1 for one a core")
    add("--progress", action=argparse.BooleanOptionalAction)


def _add_reading(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading files (only if an error asks for one)").add_argument
    add("--format", choices=FORMATS)
    add("--header", action=argparse.BooleanOptionalAction)
    add("--delimiter", type=lambda text: text.replace("\\t", "\t"), metavar="CHARACTER")
    add("--comments", metavar="MARK")
    add("--encoding", metavar="NAME")
    add("--undirected", action="store_true", help="ignore the direction of edges")


def _ks(text: str) -> list[int]:
    parts = [re.fullmatch(r"\s*(\d+)(?:-(\d+))?\s*", part) for part in text.split(",")]
    try:
        spans = [(check_k(int(m[1])), check_k(int(m[2] or m[1]))) for m in parts if m]
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error).rstrip(".")) from error
    if len(spans) < len(parts) or any(low > high for low, high in spans):
        raise argparse.ArgumentTypeError(f"{text!r} is not like 3, 1-4 or 2,3,5")
    return [k for low, high in spans for k in range(low, high + 1)]


def _option(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not like NAME=VALUE")
    try:
        return name, json.loads(value.lower() if value in ("True", "False") else value)
    except ValueError:
        return name, value
