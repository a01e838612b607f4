"""Hold the numerical libraries to one thread."""

import contextlib
import sys
import threading
from collections.abc import Iterator
from typing import Any

from threadpoolctl import ThreadpoolController


class _ThreadLimit:
    """Hold BLAS and OpenMP to one thread while any thread of this process is inside.

    That spares workers from crowding each other, and makes rounding, and so the labels, the same
    for every ``n_jobs``.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._controller: Any = None
        self._modules = 0
        self._limiter: Any = None

    @contextlib.contextmanager
    def __call__(self) -> Iterator[None]:
        import scipy.linalg  # noqa: F401  SciPy's own BLAS must be loaded to be limited

        with self._lock:
            if not self._users:
                # Finding the libraries takes milliseconds, and only an import can add one.
                if self._modules != len(sys.modules):
                    self._controller, self._modules = ThreadpoolController(), len(sys.modules)
                self._limiter = self._controller.select(user_api="blas").limit(limits=1)
            self._users += 1
        try:
            # OpenMP's limit belongs to each thread, and BLAS's to the process.
            with self._controller.select(user_api="openmp").limit(limits=1):
                yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._limiter.restore_original_limits()


one_thread = _ThreadLimit()
