"""What the test returns."""

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._typing import Array
from ..engine.arrays import frozen
from ..engine.compare import Comparison, Plan
from ..engine.fit import BlockFit
from ..engine.inference.effects import difference
from . import figures as _plots
from . import report as _report

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TwoSampleResult:
    """The result of `sbm_two_sample_test`. It unpacks as ``statistic, pvalue``.

    Attributes
    ----------
    statistic, pvalue : float
    method : str
        The calibration used: ``"permutation"``, ``"bootstrap"`` or ``"chi2"``.
    matching : str
    density_adjustment : bool
    k : int, or tuple of int if several were tested
    best_k : int
        The k with the strongest evidence. Everything about blocks describes this k.
    pvalue_by_k : dict
        Each k's own p-value, not adjusted for the others.
    df : int
        The number of block pairs compared, less one under ``density_adjustment``.
    null_distribution : ndarray or None
        The resampled statistics; None under ``"chi2"``.
    exact : bool
        Whether every split of the graphs was tried.
    connectivity1, connectivity2 : ndarray, shape (k, k)
        The samples' aligned edge densities; NaN where a sample has no node pairs.
    difference_interval : (ndarray, ndarray)
        The ends of a 95% interval for each entry of `difference`, taken one at a time.
    block_pvalues : ndarray, shape (k, k)
        A p-value for each pair of blocks, adjusted for all pairs at all k.
    proportions1, proportions2 : ndarray, shape (k,)
        The mean share of nodes in each block. They are not tested.
    block_names : tuple of str
        The names from ``partition`` under ``matching="shared"``, else the positions.
    fits1, fits2 : tuple of BlockFit
    block_orders1, block_orders2 : ndarray, shape (graphs, k)
        Block ``a`` of the result is block ``block_orders1[i, a]`` of ``fits1[i]``.
    model_misfit : str or None
        The text of the `ModelFitWarning`, if there was one.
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

    @property
    def difference(self) -> Array:
        """``connectivity1 - connectivity2``."""
        return np.asarray(self.connectivity1 - self.connectivity2)

    @property
    def self_loops(self) -> int:
        """How many self-loops were dropped from all graphs."""
        return sum(fit.self_loops for fit in self.fits1 + self.fits2)

    @property
    def parallel_edges(self) -> int:
        """How many repeats of an edge were dropped from all graphs."""
        return sum(fit.parallel_edges for fit in self.fits1 + self.fits2)

    def to_dict(self) -> dict[str, Any]:
        """Return every attribute as plain data for `json.dumps`, with None for NaN."""
        names = [field.name for field in dataclasses.fields(self)]
        names += ["difference", "self_loops", "parallel_edges"]
        return {name: _plain(getattr(self, name)) for name in names}

    def plot(self) -> "Figure":
        """Draw both matrices, their difference and the null distribution. Needs matplotlib."""
        return _plots.plot_result(self)

    def __iter__(self) -> Iterator[float]:
        return iter((self.statistic, self.pvalue))

    def __repr__(self) -> str:
        shown = (
            f"{name}={getattr(self, name)!r}" for name in ("statistic", "pvalue", "method", "k")
        )
        return f"TwoSampleResult({', '.join(shown)})"

    def __str__(self) -> str:
        return _report.as_text(self)

    def _repr_html_(self) -> str:
        return _report.as_html(self)


def build_result(
    comparison: Comparison, fits: Sequence[Sequence[BlockFit]], n1: int, design: Plan
) -> TwoSampleResult:
    outcome = comparison.evidence
    ks, shown = tuple(at_k[0].k for at_k in fits), tuple(fits[outcome.best])
    blocks, in_first = comparison.blocks, np.arange(len(shown)) < n1
    means, matrix = (blocks.mean(in_first), blocks.mean(~in_first)), blocks.cells.to_matrix
    first, second = (frozen(matrix(each.value)) for each in means)
    names = shown[0].block_names if design.matching == "shared" else None
    margin = matrix(difference(*means).margin)
    return TwoSampleResult(
        statistic=outcome.statistic,
        pvalue=outcome.pvalue,
        method=comparison.method,
        matching=design.matching,
        density_adjustment=design.density_adjustment,
        k=ks if len(ks) > 1 else ks[0],
        best_k=ks[outcome.best],
        pvalue_by_k=dict(zip(ks, outcome.pvalue_by_table, strict=True)),
        df=comparison.df,
        null_distribution=None if outcome.null is None else frozen(outcome.null),
        exact=outcome.exact,
        connectivity1=first,
        connectivity2=second,
        difference_interval=(frozen(first - second - margin), frozen(first - second + margin)),
        block_pvalues=frozen(matrix(comparison.cell_pvalues)),
        proportions1=frozen(blocks.proportions(in_first)),
        proportions2=frozen(blocks.proportions(~in_first)),
        block_names=names or tuple(map(str, range(ks[outcome.best]))),
        fits1=shown[:n1],
        fits2=shown[n1:],
        block_orders1=frozen(blocks.orders[:n1]),
        block_orders2=frozen(blocks.orders[n1:]),
        model_misfit=_report.misfit(comparison.contradictions, len(shown)),
    )


def _plain(value: Any) -> Any:
    if isinstance(value, BlockFit):
        return value.to_dict()
    if isinstance(value, np.ndarray):
        return np.where(np.isfinite(value), value.astype(object), np.array(None)).tolist()
    if isinstance(value, tuple):
        return [_plain(each) for each in value]
    if isinstance(value, dict):
        return {str(key): each for key, each in value.items()}
    return value
