"""Hold the numerical libraries to one thread."""

import contextlib
import sys
import threading
from collections.abc import Iterator
from functools import lru_cache

from threadpoolctl import ThreadpoolController

_held = threading.Lock()


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """Spare workers from crowding each other, and make rounding the same for every ``n_jobs``.

    OpenMP's limit belongs to each thread. The others belong to the process, and threadpoolctl lets
    only the thread that set them put them back. So the first thread inside holds them for all.
    """
    import scipy.linalg  # noqa: F401  SciPy's own BLAS must be loaded to be limited

    libraries = _libraries(len(sys.modules))
    with contextlib.ExitStack() as limits:
        if _held.acquire(blocking=False):
            limits.callback(_held.release)
            limits.enter_context(libraries.limit(limits=1))
        limits.enter_context(libraries.select(user_api="openmp").limit(limits=1))
        yield


@lru_cache(maxsize=1)
def _libraries(_modules: int) -> ThreadpoolController:
    """Finding them takes milliseconds, and only an import can add one."""
    return ThreadpoolController()
