"""`sbmts choose-k`."""

from argparse import ArgumentParser, Namespace

from ..api.choose_k import choose_k
from ..files.tu import read_tu_class
from ..fitting.samples.opening import Source
from . import flags, outputs


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's arguments to its parser."""
    flags.add_inputs(parser)
    add = flags.handed_on(parser)
    add("--k-max", type=int, default=10, metavar="K")
    add("--n-replications", type=int, default=50, metavar="N")
    outputs.add_outputs(parser, tables=False)
    flags.add_fitting(parser, plain=True)


def execute(arguments: Namespace) -> str:
    """Choose k, and return the text to print."""
    outputs.check_outputs(arguments)
    graphs = arguments.inputs
    if arguments.tu_class is not None:
        graphs = [G for path in graphs for G in read_tu_class(path, arguments.tu_class)]
    source = Source(graphs, "the sample", flags.reading(arguments))
    return outputs.deliver(choose_k(source, **flags.keywords(arguments)), arguments)
