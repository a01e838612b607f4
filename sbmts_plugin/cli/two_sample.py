"""`sbmts test`."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from typing import Any

from .._errors import InputError
from ..api.two_sample import sbm_two_sample_test
from ..designs.rows import partners
from ..files.tu import read_tu_class
from ..fitting.parallel.streaming import Outcome
from ..fitting.samples.opening import Source
from ..planning.plan import METHODS
from . import flags, outputs
from .dry_run import Matched, dry_run, options_of


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("A", help=flags.SAMPLE)
    parser.add_argument("B", nargs="?", help="the same; left out with --classes")
    flags.add_blocks(parser)
    add = flags.handed_on(parser)
    add("--paired", action="store_true", help="files of like name belong to one subject")
    add("--names", nargs=2, metavar="NAME", help="of the samples; by default, their folders'")
    parser.add_argument(
        "--classes", nargs=2, type=int, metavar="LABEL", help="compare two classes of the TU set A"
    )
    flags.add_testing(parser)("--method", choices=METHODS, default="auto")
    outputs.add_outputs(parser)
    flags.add_fitting(parser)


def execute(arguments: Namespace) -> str:
    if (arguments.B is None) == (arguments.classes is None):
        raise InputError("give two samples, A and B; or one TU data set, and --classes.")
    outputs.check_outputs(arguments)
    samples = [arguments.A, arguments.B]
    names = ["sample A", "sample B"]  # in errors, as the usage calls them
    if arguments.classes:
        names = arguments.names or [f"class {label}" for label in arguments.classes]
        samples = [read_tu_class(arguments.A, label) for label in arguments.classes]
    reading = flags.reading(arguments)
    first, second = (Source(x, name, reading) for x, name in zip(samples, names, strict=True))
    keywords = flags.keywords(arguments)
    if arguments.dry_run:
        options = options_of(keywords, "pairs" if arguments.paired else "two samples")

        def match(outcomes: Sequence[Outcome[Any]]) -> Matched:
            return Matched({"partners": partners(outcomes)} if arguments.paired else {})

        return dry_run(options, [first, second], match, as_json=arguments.json)
    return outputs.deliver(sbm_two_sample_test(first, second, **keywords), arguments)
