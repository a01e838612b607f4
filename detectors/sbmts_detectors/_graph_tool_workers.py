"""Long-lived worker processes under a Python that has graph-tool."""

import atexit
import contextlib
import os
import shutil
import subprocess
import tempfile
import weakref
from pathlib import Path

from . import _graph_tool_fit as protocol
from ._stack import Array

VARIABLE = "SBMTS_GRAPH_TOOL_PYTHON"
_SYSTEM_PYTHONS = ("/usr/bin/python3", "/usr/local/bin/python3", "/opt/homebrew/bin/python3")
_HOW_TO_INSTALL = (
    "graph-tool is not on PyPI. Install it with `apt-get install python3-graph-tool` or "
    f"`conda install -c conda-forge graph-tool`, and set {VARIABLE} to that Python if it is "
    "not found."
)


class WorkerError(RuntimeError):
    """A worker could not start, has died, or reports a failed fit."""


class Worker:
    def __init__(self, python: str, chosen_by: str | None) -> None:
        self.chosen_by = chosen_by  # the variable's value when this worker was started
        self._python = python
        # Our own import path would hand it our NumPy, beside which graph-tool may not import.
        environment = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "PYTHONHOME")}
        with contextlib.ExitStack() as files, contextlib.ExitStack() as theirs:
            self._log = files.enter_context(tempfile.TemporaryFile())
            (watched, lifeline), (replies, answers) = os.pipe(), os.pipe()
            self._replies = files.enter_context(os.fdopen(replies, "rb"))
            self._lifeline = files.enter_context(os.fdopen(lifeline, "wb"))
            theirs.callback(os.close, watched)
            theirs.callback(os.close, answers)
            self.process = subprocess.Popen(
                [python, protocol.__file__, str(watched), str(answers)],
                stdin=subprocess.PIPE,
                stdout=self._log,  # replies have their own pipe, which no stray print can garble
                stderr=self._log,
                pass_fds=(watched, answers),
                env=environment | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
                start_new_session=True,  # Ctrl-C is for the parent, which then stops the worker
            )
            self._files = files.pop_all()
        _alive.add(self)
        self.ask(None)

    def ask(self, request: Array | None) -> Array:
        """Send a request, or none to await the greeting. Any failure stops the worker."""
        try:
            if request is not None and self.process.stdin:
                protocol.send(self.process.stdin, request)
            reply: Array = protocol.receive(self._replies)
            if reply[0] != protocol.OK:
                raise WorkerError(bytes(reply[1:].tolist()).decode(errors="replace"))
        except (EOFError, OSError):
            with contextlib.suppress(subprocess.TimeoutExpired):
                self.process.wait(1)
            self._log.seek(0)
            last = self._log.read().decode(errors="replace").strip().rpartition("\n")[2]
            self.stop()
            raise WorkerError(
                f"the graph-tool worker under {self._python} died with status "
                f"{self.process.returncode} ({last or 'no message; it may be out of memory'}). "
                "The next call starts a new one."
            ) from None
        except BaseException:
            self.stop()
            raise
        return reply[1:]

    def stop(self) -> None:
        _alive.discard(self)
        self.process.kill()
        self.process.wait()
        with contextlib.suppress(OSError):
            if self.process.stdin:
                self.process.stdin.close()
        self._files.close()

    def disown(self) -> None:
        """In a forked child: let go of the lifeline, or the worker would outlive its parent."""
        self._lifeline.close()


_idle: list[Worker] = []  # one for each thread that has been fitting at once
_alive: weakref.WeakSet[Worker] = weakref.WeakSet()


def ask(request: Array) -> Array:
    worker = _acquire()
    reply = worker.ask(request)
    _idle.append(worker)
    return reply


def ensure_started() -> None:
    _idle.append(_acquire())


def _acquire() -> Worker:
    named = os.environ.get(VARIABLE) or None
    with contextlib.suppress(IndexError):
        while worker := _idle.pop():
            if worker.chosen_by == named and worker.process.poll() is None:
                return worker
            worker.stop()
    if os.name != "posix":
        raise WorkerError(f"graph-tool needs Linux, macOS or WSL. {_HOW_TO_INSTALL}")
    failures = []
    for python in [named] if named else _candidates():
        try:
            return Worker(python, named)
        except (OSError, WorkerError) as error:
            failures.append(f"{python}: {error}")
    tried = f"{VARIABLE} names a Python without it" if named else "no Python here has it"
    raise WorkerError(f"{_HOW_TO_INSTALL} As it is, {tried} ({'; '.join(failures)}).")


def _candidates() -> list[str]:
    conda = os.environ.get("CONDA_PREFIX")
    paths = [*_SYSTEM_PYTHONS, conda and f"{conda}/bin/python", shutil.which("python3")]
    return [path for path in dict.fromkeys(paths) if path and Path(path).exists()]


@atexit.register
def _stop_all() -> None:
    for worker in list(_alive):
        worker.stop()


def _forget_all() -> None:
    for worker in _alive:
        worker.disown()
    _alive.clear()
    _idle.clear()


if os.name == "posix":
    os.register_at_fork(after_in_child=_forget_all)
