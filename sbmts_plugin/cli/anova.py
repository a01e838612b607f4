"""`sbmts anova`."""

from argparse import ArgumentParser, Namespace

from ..api.anova import sbm_anova
from ..fitting.samples import Source
from . import flags, outputs


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", metavar="GRAPHS", help=flags.SAMPLE)
    add("--data", required=True, metavar="FILE", help="a table with a row for each graph")
    add("--formula", required=True, help="of its columns, such as 'group * visit + age'")
    add("--on", **flags.COLUMNS, help="what names each graph's file, such as participant_id,visit")
    add("--subject", **flags.COLUMNS, help="what says which graphs belong together")
    add("--strata", **flags.COLUMNS, help="within which graphs are permuted")
    flags.add_blocks(parser)
    flags.add_testing(parser)
    outputs.add_outputs(parser, drawn="the first term's figure")
    flags.add_fitting(parser)


def execute(arguments: Namespace) -> str:
    outputs.check_outputs(arguments)
    inputs = arguments.inputs
    # Several files may be a glob that the shell has sorted, so like one they need --on.
    source = Source(
        inputs if inputs[1:] else inputs[0],
        "the graphs",
        flags.reading(arguments),
        unordered=bool(inputs[1:]),
    )
    result = sbm_anova(source, **flags.keywords(sbm_anova, arguments))
    return outputs.deliver(result, arguments, drawn=next(iter(result.values())))
