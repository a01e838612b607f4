"""`sbmts anova`."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from typing import Any

from ..api.anova import graphs_beside, sbm_anova
from ..designs.study_table import INCOMPLETE, StudyTable
from ..fitting.parallel.streaming import Outcome
from ..fitting.samples.opening import Source
from . import flags, outputs
from .dry_run import Matched, dry_run, options_of


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="GRAPHS", help=flags.SAMPLE)
    add = flags.handed_on(parser)
    add(
        "--data", required=True, metavar="FILE", help="a table with a row for each graph or subject"
    )
    add("--formula", required=True, help="of its columns, such as 'group * visit + age'")
    add("--on", **flags.COLUMNS, help="what names each graph's file, such as participant_id,visit")
    add("--subject", **flags.COLUMNS, help="what says which graphs belong together")
    add("--strata", **flags.COLUMNS, help="within which graphs are permuted")
    add(
        "--incomplete",
        choices=INCOMPLETE,
        default="raise",
        help="drop: leave out graphs that lack a row or a value",
    )
    flags.add_blocks(parser)
    flags.add_testing(parser)
    outputs.add_outputs(parser)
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
    keywords = flags.keywords(arguments)
    if arguments.dry_run:
        return _dry_run(graphs_beside(arguments.data, source), keywords, arguments.json)
    result = sbm_anova(source, **keywords)
    return outputs.deliver(result, arguments)


def _dry_run(source: Source, keywords: dict[str, Any], as_json: bool) -> str:
    of_table = ("data", "formula", "on", "subject", "strata", "incomplete")
    table = StudyTable.of(**{name: keywords.pop(name) for name in of_table})
    options = options_of({**keywords, "method": "permutation"}, "formula")

    def match(outcomes: Sequence[Outcome[Any]]) -> Matched:
        selection = table.select([outcome.tag for outcome in outcomes], source)
        model = table.model(selection.frame)
        return Matched({"rows": selection.join}, [*selection.diagnostics, *model.diagnostics])

    return dry_run(options, [source], match, as_json=as_json)
