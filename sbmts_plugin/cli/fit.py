"""`sbmts fit`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..aspects.registry import work_for_fits
from ..checks.arguments import check_ks, resolve_seed
from ..fitting.parallel.streaming import Parallelism
from ..fitting.resume import find_sources, fit_into
from ..fitting.settings import Settings
from . import flags


def add_arguments(parser: ArgumentParser) -> None:
    flags.add_inputs(parser)
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="such as fits.jsonl")
    flags.add_blocks(parser)
    flags.add_fitting(parser)


def execute(arguments: Namespace) -> str:
    given, output = flags.keywords(arguments), Path(arguments.output).expanduser()
    ks, seed = check_ks(given.pop("k")), resolve_seed(given.pop("seed"))
    parallelism = Parallelism(given.pop("n_jobs"), given.pop("progress"))
    work = work_for_fits(given.pop("aspects"), given.pop("node_attr"))
    if not ks and arguments.partition is None and work.needs_blocks:
        ks = work.default_ks
    settings = Settings(**given)
    sources = find_sources(arguments.inputs, output, flags.reading(arguments), arguments.tu_class)
    had, added = fit_into(output, sources, settings, ks, seed, parallelism, work)
    return f"{output}: {added} fitted now, {had} before."
