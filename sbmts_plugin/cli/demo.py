"""`sbmts demo`."""

import shlex
from argparse import ArgumentParser, Namespace
from pathlib import Path

import numpy as np

from .._errors import InputError
from ..api.two_sample import sbm_two_sample_test
from ..generators import sbm_graph
from . import outputs
from .synthetic import write_study

_ANOVA = (
    "sbmts anova scans --data participants.tsv --on participant_id,visit --subject participant_id "
    "--formula 'group + visit + age' --partition atlas.tsv:system --weight --transform fisher "
    "--report report.html"
)


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's arguments to its parser."""
    parser.add_argument(
        "--write", metavar="DIR", help="write the tutorial's study into a new folder"
    )
    outputs.add_outputs(parser)


def execute(arguments: Namespace) -> str:
    """Run the demonstration or write the study, and return the text to print."""
    if arguments.write is not None:
        if arguments.json or arguments.plot or arguments.table or arguments.report:
            raise InputError("--write only writes the study. Leave out the other flags.")
        write_study(Path(arguments.write).expanduser())
        folder = shlex.quote(arguments.write)
        return f"Wrote a synthetic study to {folder}. To test it:\n\ncd {folder}\n{_ANOVA}"
    outputs.check_outputs(arguments)
    rng = np.random.default_rng(0)
    B = np.array([[0.6, 0.1, 0.05], [0.1, 0.45, 0.1], [0.05, 0.1, 0.3]])
    changed = B.copy()
    changed[0, 2] = changed[2, 0] = 0.08
    first, second = (
        [sbm_graph(n, connectivity, seed=rng) for n in rng.integers(100, 200, size=12)]
        for connectivity in (B, changed)
    )
    preface = (
        "Two samples of random graphs with three blocks. They differ in one way: blocks 0\n"
        "and 2 are linked with probability 0.05 in the first, and 0.08 in the second.\n\n"
    )
    text = outputs.deliver(sbm_two_sample_test(first, second, 3, seed=0), arguments)
    return text if arguments.json else preface + text
