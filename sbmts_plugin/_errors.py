"""The package's exceptions and warnings."""

from collections.abc import Iterator
from contextlib import contextmanager

import networkx as nx


class SBMTestError(nx.NetworkXException):
    """Base class of every error that this package raises on purpose."""


class InputError(SBMTestError, ValueError):
    """An argument, a graph or a file cannot be used as it is."""


class DirectedGraphError(InputError, nx.NetworkXNotImplemented):
    """Directions where none can be used, or where it is not known whether they are meant."""


class DetectorError(SBMTestError):
    """A detector cannot be loaded, has failed, or has broken its contract."""


class MissingExtraError(SBMTestError, ImportError):
    """An optional dependency is not installed."""


class OutOfMemoryError(SBMTestError, MemoryError):
    """A graph or a file is too large for this machine."""


class SBMTestWarning(UserWarning):
    """Base class of this package's warnings."""


class InputWarning(SBMTestWarning):
    """The input was taken in a way that may not be meant."""


class ModelFitWarning(SBMTestWarning):
    """The p-value rests on independent edges, and the data contradict that."""


class SizeWarning(SBMTestWarning):
    """The graphs' sizes differ with the term, and the detector errs more in the small ones."""


class WeightWarning(SBMTestWarning):
    """Weights were ignored, and without them the graphs are nearly complete."""


@contextmanager
def located(where: str) -> Iterator[None]:
    """Say which graph or file an input error is about."""
    try:
        yield
    except InputError as error:
        error.args = (f"{where}: {error}",)
        raise
    except OutOfMemoryError:
        raise
    except MemoryError:
        raise OutOfMemoryError(
            f"{where}: ran out of memory. Use a machine with more, fewer processes (--n-jobs), or "
            "a smaller graph."
        ) from None
