"""What the test returns."""

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .._typing import Array
from ..designs.coefficients import of_two_levels
from ..designs.terms import Term
from ..engine import caveats
from ..engine.alignment.aligned import in_known_order
from ..engine.alignment.totals import Totals
from ..engine.arrays import frozen
from ..engine.compare import Comparison, Plan
from ..engine.fit import BlockFit
from ..engine.inference.design import Design
from ..engine.inference.evidence import Evidence
from ..engine.sizes import size_notes, size_warning
from ..engine.study import Blocks
from ..files.paths import PathLike
from ..fitting.remarks import graph_notes
from . import frames, words
from .finding import Finding, Run
from .page import Section, page
from .told import Drawn

UNNAMED = ("Sample 1", "Sample 2")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TwoSampleResult(Drawn):
    """The result of `sbm_two_sample_test`. It unpacks as ``statistic, pvalue``.

    Attributes
    ----------
    statistic, pvalue : float
    method : str
        The calibration used: ``"permutation"``, ``"bootstrap"`` or ``"chi2"``.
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
        The resampled statistics, on the scale of ``statistic``; None under ``"chi2"``.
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
        The mean share of nodes in each block. They are not tested.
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
    _named: bool = False  # by the user, and not by their folders

    def __post_init__(self) -> None:
        if self._finding is None:
            vars(self).update(_restored(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    @classmethod
    def _of(cls, finding: Finding, df: int, misfit: str | None, named: bool) -> Self:
        run, evidence, blocks = finding.run, finding.evidence, finding.blocks
        (contrast,), (first, second) = finding.contrasts, finding.means.values()
        in_first = np.asarray(finding.term.groups) == 0
        n1 = int(np.sum(in_first))
        return cls(
            statistic=evidence.statistic,
            pvalue=evidence.pvalue,
            method=run.plan.method,
            matching=run.plan.matching,
            density_adjustment=run.plan.density_adjustment,
            k=tuple(run.ks) if len(run.ks) > 1 else run.ks[0],
            best_k=run.ks[evidence.best],
            pvalue_by_k=dict(zip(run.ks, evidence.pvalue_by_table, strict=True)),
            df=df,
            null_distribution=None if evidence.null is None else frozen(evidence.null),
            exact=evidence.exact,
            connectivity1=first,
            connectivity2=second,
            difference_interval=(contrast.low, contrast.high),
            block_pvalues=finding.block_pvalues,
            proportions1=frozen(blocks.proportions(in_first)),
            proportions2=frozen(blocks.proportions(~in_first)),
            block_names=finding.block_names,
            fits1=tuple(finding.fits[:n1]),
            fits2=tuple(finding.fits[n1:]),
            block_orders1=frozen(blocks.orders[:n1]),
            block_orders2=frozen(blocks.orders[n1:]),
            model_misfit=misfit,
            combine=run.plan.combine,
            paired=finding.term.design.subjects is not None,
            names=(finding.term.levels[0], finding.term.levels[1]),
            notes=tuple(run.notes),
            warnings=tuple(run.warnings),
            _finding=finding,
            _named=named,
        )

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
        names = [field.name for field in dataclasses.fields(self) if field.name[0] != "_"]
        names += ["difference", "self_loops", "parallel_edges", "joins"]
        return {name: frames.plain(getattr(self, name)) for name in names}

    def to_frame(self) -> Any:
        """Return a DataFrame with a row for each pair of blocks; see docs/results.md."""
        return frames.pair_frame(self._finding, "difference", self._finding.contrasts, means=True)

    def graph_frame(self) -> Any:
        """Return a DataFrame with a row for each graph and pair of blocks."""
        counts = len(self.fits1), len(self.fits2)
        traits: dict[str, Any] = {"sample": np.repeat(self.names, counts).tolist()}
        if self.paired:
            traits["pair"] = self._finding.term.design.subjects
        return frames.graph_frame(self._finding, traits)

    def to_html(self, path: PathLike | None = None) -> str:
        """Return the report as one self-contained page, and write it to ``path`` if given."""
        summary, (first, second) = self._summary(self.names), self.names
        section = Section("Where", summary.verdicts[0], self._finding, self.names)
        question = f"differs between {'the paired samples ' * self.paired}{first} and {second}"
        return page(
            f"{first} against {second}", replace(summary, tables=()), [section], question, path
        )

    def _summary(self, names: Sequence[str] | None = None) -> words.Summary:
        finding, names = self._finding, names or (self.names if self._named else UNNAMED)
        samples = map(words.describe_graphs, (self.fits1, self.fits2))
        facts = [*zip(names, samples, strict=True), *words.block_facts(finding)]
        return words.Summary(
            [words.samples_verdict(finding, bool(self.model_misfit))],
            facts + words.calibration_facts(finding, self.df),
            [words.pair_listing(finding, means=names)],
            self.warnings,
            self.notes,
        )

    def __iter__(self) -> Iterator[float]:
        return iter((self.statistic, self.pvalue))

    def __repr__(self) -> str:
        shown = (
            f"{name}={getattr(self, name)!r}" for name in ("statistic", "pvalue", "method", "k")
        )
        return f"TwoSampleResult({', '.join(shown)})"


def samples_term(n1: int, n2: int, names: Sequence[str], paired: bool = False) -> Term:
    design, groups = Design.of_two_samples(n1, n2, paired), np.repeat([0, 1], [n1, n2])
    change = of_two_levels(f"{names[0]} minus {names[1]}", names[0], names[1])
    return Term("Sample", design, (change.name,), tuple(names), groups, coefficients=(change,))


def sample_notes(
    plan: Plan, fits: Sequence[BlockFit], term: Term, evidence: Evidence, df: int
) -> Iterator[str]:
    n1 = int(term.design.tested.sum())
    if term.design.subjects is None and not fits[0].weighted:
        yield from caveats.two_sample_notes(plan, fits, n1, evidence)
    else:
        yield from caveats.floor_notes(evidence, "the test")
    if not df:
        yield "No pair of blocks could be compared: each is empty, full, or missing from a sample."
    yield from size_notes(fits, n1, evidence.pvalue, plan.density_adjustment)


def _restored(result: TwoSampleResult) -> dict[str, Any]:
    """Work out what a result of the first release did not keep, from what it did.

    Each graph's values are then those under its likeliest block order.
    """
    fits, n1 = result.fits1 + result.fits2, len(result.fits1)
    plan = Plan(result.matching, result.method, result.combine, None, result.density_adjustment)
    orders = np.vstack([result.block_orders1, result.block_orders2])
    alignment = in_known_order(Totals.from_fits(fits), plan.model(fits), orders)
    cells = alignment.totals.cells
    blocks = Blocks(cells, alignment.model, alignment.table, alignment.aligned.sizes, orders)
    ks, by_k = list(result.pvalue_by_k), list(result.pvalue_by_k.values())
    evidence = Evidence(
        *(result.statistic, result.pvalue, result.null_distribution, result.exact),
        *(by_k, [], ks.index(result.best_k)),
    )
    term = samples_term(n1, len(fits) - n1, result.names)
    notes = (*sample_notes(plan, fits, term, evidence, result.df), *graph_notes(fits))
    warnings = tuple(
        filter(
            None,
            [result.model_misfit, size_warning([fits], term.design, "the samples", result.pvalue)],
        )
    )
    names = [f"{i}" for sample in (result.fits1, result.fits2) for i in range(len(sample))]
    run = Run(plan, ks, {result.best_k: fits}, names, notes, warnings)
    comparison = Comparison(evidence, blocks, cells.from_matrix(result.block_pvalues))
    finding, (low, high) = Finding.of(run, term, comparison, welch=True), result.difference_interval
    finding = replace(
        finding,
        means=dict(zip(result.names, (result.connectivity1, result.connectivity2), strict=True)),
        contrasts=[replace(finding.contrasts[0], estimate=result.difference, low=low, high=high)],
    )
    return {"_finding": finding, "notes": notes, "warnings": warnings}
