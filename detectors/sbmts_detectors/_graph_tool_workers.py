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
from ._types import Array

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
    def __init__(self, python: str) -> None:
        self.python = python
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
        self.version = bytes(self.ask(None).tolist()).decode()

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
                f"the graph-tool worker under {self.python} died with status "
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
_found: list[str] = []  # the Python that the last search ended at
_alive: weakref.WeakSet[Worker] = weakref.WeakSet()


def ask(request: Array, python: str, version: str) -> Array:
    """Return the reply of a worker under ``python``, which must have this version of graph-tool."""
    worker = _acquire(python)
    if worker.version != version:
        worker.stop()
        raise WorkerError(
            f"this run uses graph-tool {version}, but {python} has {worker.version} here. Their "
            "fits differ, so install one version on every machine."
        )
    reply = worker.ask(request)
    _idle.append(worker)
    return reply


def find() -> tuple[str, str]:
    """Return the Python that is named, or else the first that has graph-tool; and its version."""
    if os.name != "posix":
        raise WorkerError(f"graph-tool needs Linux, macOS or WSL. {_HOW_TO_INSTALL}")
    named = os.environ.get(VARIABLE)
    pythons = [named] if named else _found + _candidates()
    failures = []
    for python in pythons:
        try:
            _idle.append(worker := _acquire(python))
        except (OSError, WorkerError) as error:
            failures.append(f"{python}: {error}")
        else:
            if not named:
                _found[:] = [python]
            return python, worker.version
    tried = f"It does not load under {VARIABLE}" if named else "It loads under no Python here"
    raise WorkerError(f"{tried} ({'; '.join(failures)}). {_HOW_TO_INSTALL}")


def _acquire(python: str) -> Worker:
    with contextlib.suppress(IndexError):
        while worker := _idle.pop():
            if worker.python == python and worker.process.poll() is None:
                return worker
            worker.stop()
    return Worker(python)


def _candidates() -> list[str]:
    conda = os.environ.get("CONDA_PREFIX")
    paths = [conda and f"{conda}/bin/python", *_SYSTEM_PYTHONS, shutil.which("python3")]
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
