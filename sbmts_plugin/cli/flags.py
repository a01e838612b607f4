"""The flags that several commands share, and the library's arguments that they stand for."""

import json
import re
from argparse import Action, ArgumentParser, ArgumentTypeError, BooleanOptionalAction, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

from .._errors import InputError
from ..checks.arguments import check_k
from ..designs.atlas import read_atlas
from ..files.options import FORMATS, ReadOptions
from ..fitting.settings import DEFAULT_DETECTOR
from ..graphs.options import TRANSFORMS
from ..planning.plan import COMBINES, MATCHINGS

Adder: TypeAlias = Callable[..., None]

SAMPLE = "a folder, a quoted glob, a graph file, or the output of `sbmts fit`"
COLUMNS: dict[str, Any] = {
    "action": "extend",
    "type": lambda text: text.split(","),
    "metavar": "COLUMNS",
}


class _Names(Action):
    """Takes names with commas or spaces between them."""

    def __call__(
        self, parser: ArgumentParser, namespace: Namespace, values: Any, flag: str | None = None
    ) -> None:
        setattr(namespace, self.dest, ",".join(values).split(","))


def handed_on(parser: ArgumentParser, title: str | None = None, to: str = "keywords") -> Adder:
    """Return an `add_argument` whose flags all reach the library, as keywords of the same names."""
    group = parser.add_argument_group(title) if title else parser

    def add(*names: str, **details: Any) -> None:
        name = group.add_argument(*names, **details).dest
        parser.set_defaults(**{to: [*(parser.get_default(to) or ()), name]})

    return add


def add_blocks(parser: ArgumentParser) -> None:
    """Add the flags that say what to test, and in which blocks."""
    add = handed_on(parser)
    add(
        "--aspects",
        nargs="+",
        action=_Names,
        default="blocks",
        metavar="NAME",
        help="what to test: blocks (the default), proportions, measures, structure, edges or a "
        "measure's name; several of them; or any, for all that the graphs allow",
    )
    add("--node-attr", nargs="+", action=_Names, metavar="NAME", help="node attributes to compare")
    add("-k", type=_ks, help="the number of blocks, or several: 3 or 2,3,5; by default 1-4")
    add(
        "--partition",
        metavar="NAME|FILE:COLUMN",
        help="known blocks: a node attribute, or an atlas table's column, as atlas.csv:system",
    )


def add_testing(parser: ArgumentParser) -> Adder:
    """Add the flags of the test, and return a function that adds more to their group."""
    add = handed_on(parser, "testing")
    add("--matching", choices=MATCHINGS, default="auto", help="joint: detect blocks once for all")
    add("--combine", choices=COMBINES, default="auto", help="the pairs of blocks")
    add("--n-resamples", type=int, metavar="N")
    add(
        "--adjust-for",
        nargs="+",
        action=_Names,
        metavar="NAME",
        help="size, density or both: compare graphs that are alike in these",
    )
    add("--density-adjustment", action="store_true", help="set overall density aside")
    add("--match-sizes", action="store_true", help="cut graphs down to the same sizes")
    parser.add_argument(
        "--dry-run", action="store_true", help="show how the input is read and matched, and stop"
    )
    return add


def add_fitting(parser: ArgumentParser, *, plain: bool = False) -> None:
    """Add the flags for fitting and reading. ``plain`` is for undirected edge counts only."""
    add = handed_on(parser, "fitting")
    add(
        "--detector",
        default=DEFAULT_DETECTOR,
        metavar="NAME",
        help="see `sbmts detectors`; a test takes several, as spectral,likelihood",
    )
    add(
        "--detector-option",
        dest="detector_options",
        action="append",
        default=[],
        type=_option,
        metavar="NAME=VALUE",
        help="such as deg_corr=true, or among several detectors likelihood:deg_corr=true; may be "
        "repeated",
    )
    add("--threshold", type=float, help="count the edges whose weight is above this")
    purpose = "for --threshold" if plain else "to test, or for --threshold"
    add(
        "--weight",
        nargs="?",
        const=True,
        metavar="NAME",
        help=f"the weights {purpose}; by default 'weight'",
    )
    if not plain:
        add("--transform", choices=TRANSFORMS, help="of each graph's weights")
        add("--directed", action=BooleanOptionalAction, help="keep directions, or add the two up")
        add(
            "--bipartite",
            nargs="?",
            const=True,
            metavar="NAME",
            help="rows and columns are two kinds of node; or the node attribute that tells them",
        )
    add("--seed", type=int, default=0, help="default: 0")
    add("--n-jobs", type=int, metavar="N", help="processes; -1 for one a core")
    add("--progress", action=BooleanOptionalAction)

    add = handed_on(parser, "reading graphs (an error says when one is needed)", to="reading")
    add("--by", **COLUMNS, help="what splits one table into many graphs")
    add("--source", metavar="COLUMN", help="with --target, the columns of nodes")
    add("--target", metavar="COLUMN")
    add("--missing", choices=["zero"], help="take a blank or NaN for no edge")
    add("--variable", metavar="NAME", help="of a .mat or .npz file; or a workbook's sheet")
    add("--format", choices=FORMATS)
    add("--header", action=BooleanOptionalAction)
    add("--delimiter", type=lambda text: text.replace("\\t", "\t"), metavar="CHARACTER")
    add("--comments", metavar="MARK")
    add("--encoding", metavar="NAME")
    add("--undirected", action="store_true", help="ignore the direction of edges")


def add_inputs(parser: ArgumentParser) -> None:
    """Add the arguments that name one sample's graphs."""
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help="folders, globs or graph files")
    parser.add_argument(
        "--class", dest="tu_class", type=int, metavar="LABEL", help="one class of a TU set"
    )


def reading(arguments: Namespace) -> ReadOptions:
    """Return the options for reading graph files that the flags ask for."""
    given = {name: getattr(arguments, name) for name in arguments.reading}
    # A command for plain graphs has no such flag.
    directed, bipartite = (getattr(arguments, name, None) for name in ("directed", "bipartite"))
    return ReadOptions(**given, directed=directed, bipartite=bool(bipartite))


def keywords(arguments: Namespace) -> dict[str, Any]:
    """Return the flags that were declared with `handed_on`. A function that lacks one will fail."""
    given = {name: getattr(arguments, name) for name in arguments.keywords}
    given["detector_options"] = dict(given["detector_options"])
    if "," in given["detector"]:
        given["detector"] = [name.strip() for name in given["detector"].split(",")]
        given["detector_options"] = _by_detector(given["detector_options"])
    if given.get("partition"):
        given["partition"] = _partition(given["partition"])
    return given


def _by_detector(options: dict[str, Any]) -> dict[str, Any]:
    """Sort options such as likelihood:deg_corr. One that names no detector is refused later."""
    by_detector: dict[str, Any] = {}
    for key, value in options.items():
        detector, colon, name = key.rpartition(":")
        if colon:
            by_detector.setdefault(detector, {})[name] = value
        else:
            by_detector[key] = value
    return by_detector


def _partition(text: str) -> Any:
    file, _, column = text.rpartition(":")
    if Path(text).expanduser().is_file() and Path(text).suffix:
        return read_atlas(Path(text).expanduser(), None)
    if file and (Path(file).expanduser().is_file() or Path(file).suffix):
        return read_atlas(Path(file).expanduser(), column)
    if Path(text).suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx"):
        raise InputError(f"there is no file {text!r}. Check the path.")
    return text


def _ks(text: str) -> list[int]:
    parts = [re.fullmatch(r"\s*(\d+)(?:-(\d+))?\s*", part) for part in text.split(",")]
    try:
        spans = [(check_k(int(m[1])), check_k(int(m[2] or m[1]))) for m in parts if m]
    except InputError as error:
        raise ArgumentTypeError(str(error).rstrip(".")) from error
    if len(spans) < len(parts) or any(low > high for low, high in spans):
        raise ArgumentTypeError(f"{text!r} is not like 3, 1-4 or 2,3,5")
    return [k for low, high in spans for k in range(low, high + 1)]


def _option(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise ArgumentTypeError(f"{text!r} is not like NAME=VALUE")
    try:
        return name, json.loads(value.lower() if value in ("True", "False") else value)
    except ValueError:
        return name, value
