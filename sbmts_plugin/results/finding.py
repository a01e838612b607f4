"""All that is known of one test. Words, tables and figures are made from this alone."""

import pickle
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from .._typing import Array
from ..designs.coefficients import Coefficient
from ..designs.terms import Term
from ..engine.arrays import frozen, ratio
from ..engine.compare import Comparison, Plan
from ..engine.fit import BlockFit
from ..engine.inference.effects import Estimate, difference, effects
from ..engine.inference.evidence import LEVEL, Evidence
from ..engine.study import Blocks
from ..fitting.settings import Settings


@dataclass(frozen=True)
class Run:
    """What was done to the graphs, whichever term is tested."""

    plan: Plan
    ks: Sequence[int]
    fits: Mapping[int, Sequence[BlockFit]]  # at each k that a result describes
    graph_names: Sequence[str]
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    settings: Settings | None = None  # None if they were lost in a pickle
    seed: int | None = None
    versions: Mapping[str, str] = field(default_factory=dict)
    members: Sequence[Mapping[Hashable, str]] = ()  # see `FittedStudy`
    uncut_sizes: Array | None = None
    joins: Mapping[str, str] | None = None  # how "rows", "partners" and "nodes" met

    @property
    def origins(self) -> list[str]:
        return sorted({fit.origin or "ready fits" for fits in self.fits.values() for fit in fits})

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the user's own functions, which need not exist where the result is opened."""
        state, settings = dict(vars(self)), self.settings
        if settings is not None:
            portable = not (callable(settings.detector) or callable(settings.transform))
            state["settings"] = (
                replace(settings) if portable and _pickles(replace(settings)) else None
            )
        if not _pickles(self.members):
            state["members"] = ()
        return state


@dataclass(frozen=True)
class Contrast:
    """A difference or a slope for each pair of blocks, as k x k arrays."""

    name: str  # of the column that it is the coefficient of
    label: str  # in words
    estimate: Array
    low: Array
    high: Array
    standardized: Array  # in standard deviations of the graphs
    signs: tuple[str, str] = ("a positive value", "a negative one")  # what each means


@dataclass(frozen=True)
class Finding:
    run: Run
    term: Term
    evidence: Evidence
    blocks: Blocks
    block_pvalues: Array
    means: Mapping[str, Array]  # of each level, or of all graphs
    contrasts: Sequence[Contrast]
    sums_of_squares: Array
    r_squared: float

    @classmethod
    def of(cls, run: Run, term: Term, comparison: Comparison, *, welch: bool = False) -> Self:
        """Describe a test. With ``welch``, the term is two independent samples."""
        blocks, design = comparison.blocks, term.design
        groups = np.zeros(len(blocks.sizes)) if term.groups is None else term.groups
        means = {x: blocks.mean(groups == i) for i, x in enumerate(term.levels or ["All graphs"])}
        found = effects(design.without_levels(blocks.table), design)
        estimates = [difference(*means.values())] if welch else found.coefficients
        absent = np.isnan([each.value for each in means.values()]).sum(axis=0) >= max(
            len(means) - 1, 1
        )

        def matrix(values: Array) -> Array:
            return frozen(blocks.cells.to_matrix(values))

        def contrast(meaning: Coefficient, estimate: Estimate) -> Contrast:
            value = np.where(absent, np.nan, estimate.value)
            standardized = ratio(value * meaning.step, found.spread, np.nan)
            low, high = matrix(value - estimate.margin), matrix(value + estimate.margin)
            signs = meaning.positive, meaning.negative
            return Contrast(
                meaning.name, meaning.label, matrix(value), low, high, matrix(standardized), signs
            )

        return cls(
            run,
            term,
            comparison.evidence,
            blocks,
            matrix(comparison.cell_pvalues),
            {level: matrix(each.value) for level, each in means.items()},
            list(map(contrast, term.coefficients, estimates)),
            matrix(found.sums_of_squares),
            found.r_squared,
        )

    @property
    def fits(self) -> Sequence[BlockFit]:
        return self.run.fits[self.blocks.cells.k]

    @property
    def block_names(self) -> tuple[str, ...]:
        names = self.fits[0].block_names if self.run.plan.matching in ("shared", "joint") else None
        return names or tuple(map(str, range(self.blocks.cells.k)))

    @property
    def unit(self) -> str:
        """What a cell's value is, in a few words."""
        if not self.fits[0].weighted:
            return "Edge density"
        kinds = {"fisher(": "Mean Fisher's z", "log(": "Mean log(1 + weight)", "rank(": "Mean rank"}
        origin = self.run.origins[0].partition("weighted by ")[2]
        return next((x for start, x in kinds.items() if origin.startswith(start)), "Mean weight")

    @property
    def differs(self) -> Array:
        return np.asarray(self.block_pvalues <= LEVEL)

    def pairs(self) -> list[tuple[int, int]]:
        """Return the pairs of blocks that were compared, strongest first."""
        estimates = np.array([each.estimate for each in self.contrasts])
        size = np.abs(np.nan_to_num(estimates)).max(axis=0)
        # Where the reference level lacks a block, the other levels are still compared.
        known = ~np.isnan(estimates).all(axis=0)
        if len(self.contrasts) > 1:
            known |= self.sums_of_squares > 0
        pairs = [
            (int(a), int(b)) for a, b in zip(*self.blocks.cells.ends, strict=True) if known[a, b]
        ]
        return sorted(pairs, key=lambda pair: (self.block_pvalues[pair], -size[pair]))

    def pair_name(self, a: int, b: int) -> str:
        names = self.block_names
        return f"within {names[a]}" if a == b else f"{names[a]} to {names[b]}"

    def values(self) -> Array:
        """Return each graph's value in each cell; NaN where it has none."""
        table, pairs = self.blocks.table, self.blocks.cells.pair_counts(self.blocks.sizes)
        return np.where(
            (pairs > 0) | (table.weights > 1e-9 * table.weights.max(0)), table.values, np.nan
        )


def _pickles(value: object) -> bool:
    try:
        pickle.dumps(value)
    except Exception:  # each kind of object fails in its own way
        return False
    return True
