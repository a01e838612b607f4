"""The parser of the whole command."""

import argparse
from importlib import metadata
from typing import Any, NoReturn

from .._errors import InputError
from . import anova, choose_k, demo, detectors, fit, two_sample

_COMMANDS = {
    "test": two_sample,
    "anova": anova,
    "fit": fit,
    "choose-k": choose_k,
    "detectors": detectors,
    "demo": demo,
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


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="sbmts", description="Do groups of networks differ, and where?")
    version = f"sbmts {metadata.version('sbmts-plugin')}"
    parser.add_argument("--version", action="version", version=version)
    commands = parser.add_subparsers(dest="command", required=True)
    for name, module in _COMMANDS.items():
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(command)
        command.set_defaults(command=module.execute)
    return parser
