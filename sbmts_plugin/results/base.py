"""What the results of both tests share."""

import copy
import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, ClassVar, Self

from .._errors import InputError
from ..aspects.registry import family_names
from ..checks.arguments import check_choice, check_number
from ..engine.arrays import frozen
from ..engine.inference.pvalues import LEVEL
from . import communities, frames
from .drawing import figures, images
from .finding import Finding
from .overviews import OVERVIEWS
from .storage import schema as state
from .text.summary import Summary, summary_of

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Result(ABC):
    """A frozen dataclass, whose public fields are plain data."""

    _finding: Finding
    #: The properties that `to_dict` has beside the fields.
    _DERIVED: ClassVar[tuple[str, ...]] = ("joins",)

    @abstractmethod
    def _summary(self) -> Summary: ...

    @property
    def joins(self) -> dict[str, str]:
        """How any ``"rows"``, ``"partners"`` and ``"nodes"`` were matched, with an example."""
        return dict(self._finding.run.joins)

    def communities(self, G: Any = None) -> dict[str, set[Any]]:
        """Return each block's set of nodes, by its name and in the result's own order.

        Parameters
        ----------
        G : graph, optional
            Needed only where each graph has its own blocks. It is fitted again, as in the test.
            One that was not tested gets the block order that is closest to the tested graphs'.
        """
        return communities.communities(self._finding, G)

    def to_dict(self) -> dict[str, Any]:
        """Return every attribute as plain data for `json.dumps`, with None for NaN."""
        names = [name for name in self._field_names() if not name.startswith("_")]
        return {name: frames.plain(getattr(self, name)) for name in (*names, *self._DERIVED)}

    def _field_names(self) -> list[str]:
        this: Any = self
        return [field.name for field in dataclasses.fields(this)]

    def __str__(self) -> str:
        return self._summary().as_text()

    def _repr_html_(self) -> str:
        return self._summary().as_html()

    # A copy, unlike a pickle, keeps the user's own functions.

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = memo[id(self)] = object.__new__(type(self))
        vars(twin).update(copy.deepcopy(vars(self), memo))
        return twin

    def __getstate__(self) -> dict[str, Any]:
        return state.saved({name: getattr(self, name) for name in self._field_names()})

    def __setstate__(self, saved: dict[str, Any]) -> None:
        vars(self).update(state.restored(saved))


class SingleTestResult(Result):
    """The result of one test: of two samples, or of a term. It unpacks as ``statistic, pvalue``."""

    statistic: float
    pvalue: float
    df: int

    _DERIVED: ClassVar[tuple[str, ...]] = (
        "pvalue_by_aspect",
        "pvalue_by_detector",
        "variance_explained",
        "variance_explained_interval",
        "variance_explained_by_aspect",
    )

    @property
    def pvalue_by_aspect(self) -> dict[str, float]:
        """Each tested aspect's own p-value, not adjusted for the others."""
        return {name: evidence.pvalue for name, evidence in self._finding.by_aspect.items()}

    @property
    def pvalue_by_detector(self) -> dict[str, float]:
        """Each detector's own p-value, over all k and aspects; empty if none found the blocks."""
        return {name: own.pvalue for name, own in self._finding.by_detector.items()}

    @property
    def variance_explained(self) -> float | None:
        """The share of the graphs' variance, in all that was tested, that the groups explain.

        It is omega squared, whose mean does not depend on the number of graphs. Two samples count
        alike; in a formula every graph does. Chance is taken out, so it can be a little below 0. It
        is None where a group has one graph, where there is no verdict, and in results of releases
        before 0.5.
        """
        return None if (effect := self._finding.effect) is None else effect.explained

    @property
    def variance_explained_interval(self) -> tuple[float, float] | None:
        """The ends of a 95% interval for `variance_explained`."""
        return None if (effect := self._finding.effect) is None else effect.interval

    @property
    def variance_explained_by_aspect(self) -> dict[str, float | None] | None:
        """The variance explained in each tested aspect; None for one in which nothing varies."""
        effect = self._finding.effect
        return None if effect is None or effect.explained is None else dict(effect.by_aspect)

    def to_dict(self) -> dict[str, Any]:
        """Return every attribute as plain data for `json.dumps`, with None for NaN.

        Beyond the blocks, ``"tables"`` has the rows of `to_frame`; of edges, only those whose
        ``pvalue_adjusted`` or ``qvalue`` is at most 0.05. Under ``adjust_for``, it also has that,
        the number of ``"counterparts"``, and ``"has_verdict"``.
        """
        plain, evidence = super().to_dict(), self._finding.evidence
        if traits := self._finding.run.plan.adjust_for:
            plain["adjust_for"], plain["counterparts"] = list(traits), evidence.counterparts
            plain["has_verdict"] = not evidence.lacks_counterparts
        if self._finding.run.plan.aspects == ("blocks",):
            return plain
        tables = {what: self.to_frame(what) for what in self._finding.shown}
        if (edges := tables.get("edges")) is not None:
            tables["edges"] = edges[(edges[["pvalue_adjusted", "qvalue"]] <= LEVEL).any(axis=1)]
        rows = {what: frames.records(table) for what, table in tables.items()}
        return plain | {"tables": rows}

    @staticmethod
    def _fields_of(finding: Finding) -> dict[str, Any]:
        """Return the fields that the result of every single test has."""
        evidence, ks = finding.evidence, finding.run.ks
        return {
            "statistic": evidence.statistic,
            "pvalue": evidence.pvalue,
            "null_distribution": None if evidence.null is None else frozen(evidence.null),
            "exact": evidence.exact,
            "best_k": ks[evidence.best],
            "pvalue_by_k": dict(zip(ks, evidence.pvalue_by_k, strict=True)),
            "block_names": finding.block_names,
            "block_pvalues": finding.block_pvalues,
            "_finding": finding,
        }

    def to_frame(self, what: str = "blocks") -> "pd.DataFrame":
        """Return a DataFrame with a row for each tested item.

        Parameters
        ----------
        what : str
            ``"blocks"``, for their pairs; or, where ``aspects`` had them, ``"proportions"``,
            ``"measures"``, ``"labels"``, ``"structure"``, ``"nodes"`` or ``"edges"``. Each table is
            its own family: ``pvalue_adjusted`` and ``qvalue`` allow for all of its rows, and no
            others. ``pvalue`` is the row's own, for a hypothesis that was planned. ``"graphs"`` has
            a row for each graph instead, and ``"detectors"`` one for each detector and k.
        """
        check_choice("what", what, (*family_names(), *OVERVIEWS))
        if what in OVERVIEWS:
            return OVERVIEWS[what](self._finding)
        estimate = "difference" if self._finding.term.is_samples else "coefficient"
        return self._finding.family(what).table(estimate)

    def to_networkx(self, level: float = 0.05, by: str = "pvalue_adjusted") -> Any:
        """Return a graph of every node, and of the edges that differ.

        Parameters
        ----------
        level : float
            Edges are kept if their ``by`` is at most this.
        by : {"pvalue_adjusted", "qvalue"}
            To hold the family-wise error, or the false discovery rate.

        Returns
        -------
        networkx.Graph or networkx.DiGraph
            Nodes and edges have the columns of their tables as attributes. In their names, an
            underscore replaces what GML does not allow, as in ``mean_Sample_1``.
        """
        check_choice("by", by, ("pvalue_adjusted", "qvalue"))
        if not 0 < check_number("level", level) <= 1:
            raise InputError(f"level must be above 0 and at most 1; got {level!r}.")
        edges = self.to_frame("edges")
        directed = self._finding.blocks.block_pairs.directed
        return frames.as_networkx(self.to_frame("nodes"), edges[edges[by] <= level], directed)

    def plot(self, kind: str | None = None, *, ax: Any = None, pair: Any = None) -> "Figure":
        """Draw the result, or one part of it. Needs matplotlib.

        Parameters
        ----------
        kind : str, optional
            ``"blocks"``, for a typical graph of each group; ``"difference"``, ``"means"``,
            ``"network"``, ``"graphs"`` or ``"null"``; ``"map"``, for each graph as a point;
            ``"size"``, for the strongest item against the graphs' size;
            where they were tested, ``"proportions"``, ``"measures"``,
            ``"structure"``, ``"nodes"``, ``"edges"`` or ``"circle"``; or the name of one sample,
            level or coefficient, for its matrix. By default, an overview in one figure.
        ax : matplotlib axes, or several, optional
            Where to draw; without ``kind``, the difference. A kind with several panels fills as
            many axes as it gets.
        pair : (str, str), optional
            The two blocks whose graphs to show as points. By default, the strongest pairs.
        """
        verdict = self._summary().verdicts[0]
        return images.shown_once(figures.plot(self._finding, verdict, self.df, kind, ax, pair))

    def _summary(self) -> Summary:
        return summary_of(self._finding, self.df)

    def __iter__(self) -> Iterator[float]:
        return iter((self.statistic, self.pvalue))


def run_fields(finding: Finding) -> dict[str, Any]:
    """Return the fields that describe a whole run."""
    run = finding.run
    return {
        "matching": run.plan.matching,
        "combine": run.plan.combine,
        "k": tuple(run.ks) if len(run.ks) > 1 else run.ks[0],
        "notes": run.texts(warnings=False),
        "warnings": run.texts(warnings=True),
    }
