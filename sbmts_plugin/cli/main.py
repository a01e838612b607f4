"""Run a command. Whatever happens, the user gets its output or one line, and never a traceback.

The library is imported late, so that a Ctrl-C while it loads is caught as well.
"""

import contextlib
import os
import re
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn, TextIO


def run() -> NoReturn:
    """The entry point. Only the result reaches standard output: a plugin's prints go to stderr."""
    # After a worker dies, joblib's helper process tidies up behind it, and would say so at length.
    sys.warnoptions.append("ignore:resource_tracker:UserWarning")
    output = None
    with contextlib.suppress(OSError):  # it may be closed
        output = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding, errors="backslashreplace")
    with contextlib.suppress(OSError):
        os.dup2(2 if sys.stderr else os.open(os.devnull, os.O_WRONLY), 1)
    status = _main(None, output)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # all that is left is to stop the workers
    with contextlib.suppress(OSError):
        if output:
            output.close()
    sys.exit(status)


def main(argv: Sequence[str]) -> int:
    """Run a command inside a Python process, and return its exit status."""
    return _main(argv, sys.stdout)


def _main(argv: Sequence[str] | None, output: TextIO | None) -> int:
    # Libraries turn a KeyboardInterrupt during their import into other errors.
    interrupted = []

    def interrupt(*_: object) -> None:
        interrupted.append(True)
        raise KeyboardInterrupt

    if argv is None and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)
    try:
        status, text = _execute(argv, hold_warnings=_is_standard_error(output))
        if interrupted:
            raise KeyboardInterrupt
        return max(status, _deliver(text, output)) if text else status
    except BaseException as error:
        if not (interrupted or isinstance(error, KeyboardInterrupt)):
            raise
        _say("stopped", "interrupted.")
        return 130


def _is_standard_error(output: TextIO | None) -> bool:
    """Whether the result and the warnings go to one terminal or file."""
    try:
        return output is not None and os.path.sameopenfile(output.fileno(), sys.stderr.fileno())
    except (AttributeError, OSError, ValueError):  # either may be closed, or no file
        return False


def _execute(argv: Sequence[str] | None, *, hold_warnings: bool) -> tuple[int, str]:
    from .._errors import SBMTestError, SBMTestWarning
    from .outputs import PartlyDelivered
    from .parser import Shown, parse

    status = 2
    text = ""
    failure = None
    held = []

    def show(message: object, *_: object, **__: object) -> None:
        if hold_warnings:
            held.append(str(message))
        else:
            _say("warning", message)

    try:
        with warnings.catch_warnings(), contextlib.redirect_stdout(sys.stderr):
            warnings.simplefilter("ignore", DeprecationWarning)  # those are for programmers
            warnings.simplefilter("always", SBMTestWarning)
            warnings.showwarning = show
            arguments = parse(sys.argv[1:] if argv is None else argv)
            status, text = 0, arguments.command(arguments)
    except Shown as shown:
        status, text = 0, str(shown).rstrip()
    except PartlyDelivered as error:
        failure, text = str(error), error.text
    except (SBMTestError, OSError) as error:
        failure = str(error)
    except MemoryError:
        failure = "ran out of memory. Use a machine with more, or a smaller k."
    printed = "".join(text.split())
    for message in held:
        if "".join(message.split()) not in printed:
            _say("warning", message)
    if failure is not None:
        _say("error", failure)
    return status, text


def _deliver(text: str, output: TextIO | None) -> int:
    if output is None:
        _say("error", "standard output is closed, so the result cannot be shown.")
        return 2
    try:
        print(text, file=output, flush=True)
    except BrokenPipeError:  # as under `| head`
        return 1
    except OSError as error:
        _say("error", f"standard output cannot be written ({error.strerror}).")
        return 2
    return 0


def _say(kind: str, message: object) -> None:
    text = re.sub(r"\s*\n\s*", " ", str(message))
    if sys.stderr:
        with contextlib.suppress(OSError):
            print(f"sbmts: {kind}: {text}", file=sys.stderr, flush=True)
