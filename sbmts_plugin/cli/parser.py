"""The parser of the whole command."""

import argparse
import importlib
from collections.abc import Sequence
from importlib import metadata
from typing import Any, NoReturn

from .._errors import InputError

# Each command's module, and what it does.
_COMMANDS = {
    "test": ("two_sample", "Test whether two samples of graphs differ."),
    "anova": ("anova", "Test a whole study: several groups, covariates and repeated measures."),
    "fit": ("fit", "Fit graphs and store the fits. Run it again to resume."),
    "choose-k": ("choose_k", "Choose k by simulating changes to one sample."),
    "detectors": ("detectors", "List the detectors, and whether each can run here."),
    "demo": ("demo", "Test samples that it generates, or write a synthetic study."),
}


class Shown(Exception):
    """Carries the help or the version to where all output is written."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, **options)

    def _print_message(self, message: str, file: Any = None) -> NoReturn:
        raise Shown(message)

    def error(self, message: str) -> NoReturn:
        if message.startswith("unrecognized arguments: ") and ": -" not in message:
            message = (
                f"{message[:120]} (put a glob in quotes; for three or more groups, use "
                "`sbmts anova` with a table of them)"
            )
        raise InputError(f"{message}. See `{self.prog} --help`.")


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """Return the parsed arguments. Only the command that is named is imported."""
    parser = _Parser(prog="sbmts", description="Do groups of networks differ, and where?")
    version = f"sbmts {metadata.version('sbmts-plugin')}"
    parser.add_argument("--version", action="version", version=version)
    commands = parser.add_subparsers(dest="command", required=True)
    for name, (home, purpose) in _COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=purpose)
        if name in argv:
            module = importlib.import_module(f".{home}", __package__)
            module.add_arguments(command)
            command.set_defaults(command=module.execute)
    return parser.parse_args(argv)
