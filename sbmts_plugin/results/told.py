"""What the results of both tests can do."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

from . import communities, figures
from .finding import Finding
from .words import Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Told(ABC):
    _finding: Finding

    @abstractmethod
    def _summary(self) -> Summary: ...

    @property
    def joins(self) -> dict[str, str]:
        """How ``"rows"``, ``"partners"`` and ``"nodes"`` met, if they had to, with an example."""
        return dict(self._finding.run.joins or {})

    def communities(self, G: Any = None) -> dict[str, set[Any]]:
        """Return each block's set of nodes, by its name and in the result's own order.

        Parameters
        ----------
        G : graph, optional
            Needed only where each graph has its own blocks. It is fitted again, as in the test.
            One that was not tested gets the block order that is closest to the tested graphs'.
        """
        return communities.communities(self._finding, G)

    def __str__(self) -> str:
        return self._summary().as_text()

    def _repr_html_(self) -> str:
        return self._summary().as_html()


class Drawn(Told):
    df: int

    def plot(self, kind: str | None = None, *, ax: Any = None, pair: Any = None) -> "Figure":
        """Draw the result, or one part of it. Needs matplotlib.

        Parameters
        ----------
        kind : str, optional
            ``"difference"``, ``"means"``, ``"network"``, ``"graphs"`` or ``"null"``; or the name
            of one sample, level or coefficient, for its matrix. By default, all in one figure.
        ax : matplotlib axes, or several, optional
            Where to draw; without ``kind``, the difference. A kind with several panels fills as
            many axes as it gets.
        pair : (str, str), optional
            The two blocks whose graphs to show as points. By default, the strongest pairs.
        """
        return figures.plot(self._finding, self._summary().verdicts[0], self.df, kind, ax, pair)
