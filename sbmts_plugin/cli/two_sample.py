"""`sbmts test`."""

from argparse import ArgumentParser, Namespace

from .._errors import InputError
from ..api.two_sample import sbm_two_sample_test
from ..engine.compare import METHODS
from ..files.tu import read_tu_class
from ..fitting.samples import Source
from . import flags, outputs


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("A", help=flags.SAMPLE)
    parser.add_argument("B", nargs="?", help="the same; left out with --classes")
    flags.add_blocks(parser)
    add = parser.add_argument
    add("--paired", action="store_true", help="files of like name belong to one subject")
    add("--names", nargs=2, metavar="NAME", help="of the samples; by default, their folders'")
    add("--classes", nargs=2, type=int, metavar="LABEL", help="compare two classes of the TU set A")
    flags.add_testing(parser)("--method", choices=METHODS, default="auto")
    outputs.add_outputs(parser)
    flags.add_fitting(parser)


def execute(arguments: Namespace) -> str:
    if (arguments.B is None) == (arguments.classes is None):
        raise InputError("give two samples, A and B; or one TU data set, and --classes.")
    outputs.check_outputs(arguments)
    samples = [arguments.A, arguments.B]
    if arguments.classes:
        samples = [read_tu_class(arguments.A, label) for label in arguments.classes]
    reading = flags.reading(arguments)
    first, second = (
        Source(x, f"sample {name}", reading) for x, name in zip(samples, "AB", strict=True)
    )
    result = sbm_two_sample_test(first, second, **flags.keywords(sbm_two_sample_test, arguments))
    return outputs.deliver(result, arguments)
