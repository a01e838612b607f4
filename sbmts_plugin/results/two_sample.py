"""What the test returns."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from .._typing import Array
from ..engine.arrays import frozen
from ..engine.fit import BlockFit
from ..files.paths import PathLike
from . import frames
from .base import SingleTestResult, run_fields
from .finding import Finding
from .report.page import page
from .storage.from_fields import finding_from_fields
from .text import summary as summaries

if TYPE_CHECKING:
    import pandas as pd

UNNAMED = ("Sample 1", "Sample 2")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TwoSampleResult(SingleTestResult):
    """The result of `sbm_two_sample_test`. It unpacks as ``statistic, pvalue``.

    Attributes
    ----------
    statistic, pvalue : float
        Over all aspects that were tested.
    method : str
        The calibration used: ``"permutation"``, ``"bootstrap"``, ``"jackknife"`` or ``"chi2"``.
    matching, combine : str
        As they were used, never ``"auto"``.
    density_adjustment, paired : bool
    names : (str, str)
        Of the samples.
    k : int, or tuple of int if several were tested
    best_k : int
        The k with the strongest evidence. Everything about blocks describes this k.
    pvalue_by_k : dict
        Each k's own p-value, not adjusted for the others.
    df : int
        The number of block pairs compared, less one under ``density_adjustment``.
    null_distribution : ndarray or None
        The resampled statistics, on the scale of ``statistic``; None where that is referred to a
        known law, as under ``"jackknife"`` and ``"chi2"``.
    exact : bool
        Whether every split of the graphs was tried.
    connectivity1, connectivity2 : ndarray, shape (k, k)
        The samples' aligned edge densities or mean weights; NaN where a sample has no node pairs.
        If directed, ``[a, b]`` is from block a to block b.
    difference_interval : (ndarray, ndarray)
        The ends of a 95% interval for each entry of `difference`, taken one at a time.
    block_pvalues : ndarray, shape (k, k)
        A p-value for each pair of blocks, adjusted for all pairs at all k.
    proportions1, proportions2 : ndarray, shape (k,)
        The mean share of nodes in each block. They are tested only as the aspect
        ``"proportions"``. Bipartite graphs have 2k blocks here and below,
        the first side's first, with their shares of their own side.
    block_names : tuple of str
        The names from ``partition`` under ``matching="shared"``, else the positions.
    fits1, fits2 : tuple of BlockFit
        If paired, partners are at the same position.
    block_orders1, block_orders2 : ndarray, shape (graphs, k)
        Block ``a`` of the result is block ``block_orders1[i, a]`` of ``fits1[i]``.
    model_misfit : str or None
        The text of the `ModelFitWarning`, if there was one.
    notes, warnings : tuple of str
        As the report gives them.
    """

    statistic: float
    pvalue: float
    method: str
    matching: str
    density_adjustment: bool
    k: int | tuple[int, ...]
    best_k: int
    pvalue_by_k: dict[int, float]
    df: int
    null_distribution: Array | None
    exact: bool
    connectivity1: Array
    connectivity2: Array
    difference_interval: tuple[Array, Array]
    block_pvalues: Array
    proportions1: Array
    proportions2: Array
    block_names: tuple[str, ...]
    fits1: tuple[BlockFit, ...]
    fits2: tuple[BlockFit, ...]
    block_orders1: Array
    block_orders2: Array
    model_misfit: str | None
    # With defaults, for programs that build a result of the fields above alone.
    combine: str = "sum"
    paired: bool = False
    names: tuple[str, str] = UNNAMED
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    _finding: Finding = None  # type: ignore[assignment]

    _DERIVED: ClassVar[tuple[str, ...]] = (
        "difference",
        "self_loops",
        "parallel_edges",
        "joins",
        *SingleTestResult._DERIVED,
    )

    def __post_init__(self) -> None:
        if self._finding is None:
            finding = finding_from_fields(self)
            texts = {name: run_fields(finding)[name] for name in ("notes", "warnings")}
            vars(self).update(texts, _finding=finding)

    def __setstate__(self, saved: dict[str, Any]) -> None:
        super().__setstate__(saved)
        self.__post_init__()

    @classmethod
    def _of(cls, finding: Finding, df: int) -> Self:
        """Return the result that shows a finding about two samples."""
        plan, blocks = finding.run.plan, finding.blocks
        (contrast,) = finding.contrasts
        first, second = finding.means.values()
        in_first = np.asarray(finding.term.groups) == 0
        n1 = int(np.sum(in_first))
        misfits = (
            diagnostic.text
            for diagnostic in finding.run.diagnostics
            if diagnostic.code == "dependent_edges"
        )
        return cls(
            **cls._fields_of(finding),
            **run_fields(finding),
            method=plan.method,
            density_adjustment=plan.density_adjustment,
            df=df,
            connectivity1=first,
            connectivity2=second,
            difference_interval=(contrast.low, contrast.high),
            proportions1=frozen(blocks.proportions(in_first)),
            proportions2=frozen(blocks.proportions(~in_first)),
            fits1=tuple(finding.fits[:n1]),
            fits2=tuple(finding.fits[n1:]),
            block_orders1=frozen(blocks.orders[:n1]),
            block_orders2=frozen(blocks.orders[n1:]),
            model_misfit=next(misfits, None),
            paired=finding.term.design.subjects is not None,
            names=(finding.term.levels[0], finding.term.levels[1]),
        )

    @property
    def difference(self) -> Array:
        """``connectivity1 - connectivity2``; under ``adjust_for``, the adjusted difference."""
        if self._finding.run.plan.adjust_for:
            return self._finding.contrasts[0].estimate
        return np.asarray(self.connectivity1 - self.connectivity2)

    @property
    def self_loops(self) -> int:
        """How many self-loops were dropped from all graphs."""
        return sum(fit.self_loops for fit in self.fits1 + self.fits2)

    @property
    def parallel_edges(self) -> int:
        """How many repeats of an edge were dropped from all graphs."""
        return sum(fit.parallel_edges for fit in self.fits1 + self.fits2)

    def graph_frame(self) -> "pd.DataFrame":
        """Return a DataFrame with a row for each graph and pair of blocks."""
        counts = len(self.fits1), len(self.fits2)
        traits: dict[str, Any] = {"sample": np.repeat(self.names, counts).tolist()}
        if self.paired:
            traits["pair"] = self._finding.term.design.subjects
        return frames.graph_frame(self._finding, traits)

    def to_html(self, path: PathLike | None = None) -> str:
        """Return the report as one self-contained page, and write it to ``path`` if given."""
        summary = self._summary()
        first, second = self.names
        question = (
            f"whether {'the paired samples ' if self.paired else ''}{first} and {second} differ"
        )
        return page(
            f"{first} against {second}",
            replace(summary, tables=()),
            [self._finding],
            question,
            path,
        )

    def _summary(self) -> summaries.Summary:
        return summaries.summary_of(self._finding, self.df, misfit=bool(self.model_misfit))

    def __repr__(self) -> str:
        shown = (
            f"{name}={getattr(self, name)!r}" for name in ("statistic", "pvalue", "method", "k")
        )
        return f"TwoSampleResult({', '.join(shown)})"
