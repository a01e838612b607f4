"""A family of tested items, such as the pairs of blocks: their names, estimates and p-values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from .._typing import Array
from ..designs.coefficients import Coefficient
from ..designs.terms import Term
from ..engine.arrays import frozen, ratio
from ..engine.inference.effects import Estimate, difference, effects, group_mean
from ..engine.inference.pvalues import LEVEL
from ..engine.table import Table

PATTERN = "pattern_pvalue_adjusted"
_ARRAYS = "estimate", "low", "high", "standardized", "standard_error", "pvalue"


@dataclass(frozen=True)
class Contrast:
    """A difference or a slope, with a value for each item."""

    name: str  # of the column that it is the coefficient of
    label: str  # in words
    estimate: Array
    low: Array
    high: Array
    standardized: Array  # in standard deviations of the graphs
    signs: tuple[str, str] = ("a positive value", "a negative one")  # what each means
    # Results of earlier releases lack these two.
    standard_error: Array | None = None
    pvalue: Array | None = None  # of the t test that the interval inverts

    @classmethod
    def of(cls, meaning: Coefficient, found: Estimate, deviation: Array) -> Self:
        low, high = found.value - found.margin, found.value + found.margin
        change = found.value * meaning.step
        standardized = ratio(change, deviation * (deviation > 1e-12 * np.abs(change)), np.nan)
        signs = meaning.positive, meaning.negative
        error = np.where(np.isnan(found.value), np.nan, np.sqrt(found.variance))
        arrays = found.value, low, high, standardized
        return cls(meaning.name, meaning.label, *arrays, signs, error, found.pvalue)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        whole: dict[str, Any] = {
            x: np.concatenate([getattr(part, x) for part in parts]) for x in _ARRAYS
        }
        return replace(parts[0], **whole)

    def take(self, items: Array) -> Self:
        """Pick items; a matrix of positions gives matrices."""
        picked: dict[str, Any] = {
            name: frozen(values[items])
            for name in _ARRAYS
            if (values := getattr(self, name)) is not None
        }
        return replace(self, **picked)


@dataclass(frozen=True)
class Family:
    """Every array has a value for each item."""

    keys: Mapping[str, Array]  # the columns that name the items
    pvalues: Array  # adjusted for the whole family
    means: Mapping[str, Array] = field(default_factory=dict)  # of each level, or of all graphs
    contrasts: Sequence[Contrast] = ()
    columns: Mapping[str, Array] = field(default_factory=dict)  # what else its table has
    qvalues: Array | None = None
    scores: Array | None = None  # to rank items of equal p-values by; by default, their estimates
    tested: Array | None = None  # marks the items; by default, those that have an estimate
    ends: Array | None = None  # of edges, as positions among the nodes
    own_pvalues: Array | None = None  # not adjusted, for items that have no contrasts
    graph_values: Array | None = None  # (graphs, items), to draw
    r_squared: float = 0.0  # the term's share of the variation, over all items

    @property
    def differs(self) -> Array:
        return np.asarray(self.pvalues <= LEVEL)

    @property
    def is_marked(self) -> Array:
        """Mark the items that differ, or whose edges' pattern does."""
        return np.asarray(self.differs | (self.columns.get(PATTERN, 1) <= LEVEL))

    def agreeing_with_intervals(self) -> Self:
        """Raise the p-values of items that would be marked beside an interval around 0.

        The test pools the graphs' variances, and the interval takes each group's own. An item must
        pass both. With several coefficients, two levels may differ though neither does from the
        reference.
        """
        if len(self.contrasts) != 1:
            return self
        (contrast,) = self.contrasts
        covers_zero = (contrast.low <= 0) & (contrast.high >= 0)
        own = np.fmax(np.asarray(contrast.pvalue), np.nextafter(LEVEL, 1))

        def raised(pvalues: Array) -> Array:
            return np.where(covers_zero & (pvalues <= LEVEL), own, pvalues)

        qvalues = None if self.qvalues is None else raised(self.qvalues)
        return replace(self, pvalues=raised(self.pvalues), qvalues=qvalues)

    @property
    def is_tested(self) -> Array:
        if self.tested is not None:
            return self.tested
        if not self.contrasts:
            return np.ones(self.pvalues.size, dtype=bool)
        return np.asarray(~np.isnan([each.estimate for each in self.contrasts]).all(axis=0))

    def ranking(self) -> Array:
        """Return the items that were compared, strongest first."""
        compared, size = self.is_tested, np.zeros(self.pvalues.size)
        if self.contrasts:
            size = np.abs(np.nan_to_num([each.estimate for each in self.contrasts])).max(axis=0)
        if self.scores is not None:
            size = self.scores
        if len(self.contrasts) > 1 and "sum_sq" in self.columns:
            # Where the reference level lacks a block, the other levels are still compared.
            compared = compared | (self.columns["sum_sq"] > 0)
        order = np.lexsort((-size, self.pvalues))
        if PATTERN in self.columns:
            least = np.where(self.differs, -1, np.fmin(self.pvalues, self.columns[PATTERN]))
            order = order[np.argsort(least[order], kind="stable")]
        return np.asarray(order[compared[order]])

    def table(self, estimate: str, *, contrasts: Sequence[Contrast] | None = None) -> Any:
        """Return a DataFrame. With ``contrasts``, it has only those, and no means."""
        import pandas as pd

        means = self.means if contrasts is None and len(self.means) > 1 else {}
        columns = {**self.keys, **{f"mean_{level}": each for level, each in means.items()}}
        contrasts = self.contrasts if contrasts is None else contrasts
        added: dict[str, Array] = {}  # these come last, so that the others keep their places
        for each in contrasts:
            which = f" ({each.name})" if len(contrasts) > 1 else ""
            own = {
                estimate: each.estimate,
                "ci_low": each.low,
                "ci_high": each.high,
                "effect_size": each.standardized,
            }
            columns |= {name + which: x for name, x in own.items()}
            planned = {"standard_error": each.standard_error, "pvalue": each.pvalue}
            added |= {name + which: x for name, x in planned.items() if x is not None}
        untested = ~self.is_tested & (self.pvalues == 1)
        tests = {"pvalue_adjusted": self.pvalues, "qvalue": self.qvalues}
        if self.own_pvalues is not None:
            added["pvalue"] = self.own_pvalues
        for name, column in {**self.columns, **tests, **added}.items():
            if column is not None:
                columns[name] = np.where(untested, np.nan, column) if untested.any() else column
        return pd.DataFrame(columns)


def described(term: Term, table: Table) -> tuple[dict[str, Array], list[Contrast]]:
    """Return the levels' plain means, and the term's coefficients."""
    design = term.design
    means, has_gaps = {}, table.weights.shape == table.values.shape
    if has_gaps and design.is_paired:  # the means are those of the pairs that have a difference
        table = replace(table, weights=1.0 * (design.weighing(table).weights > 0))
    for level, members in term.members.items():
        found = group_mean(own := table.take(members))
        means[level] = replace(found, value=np.where(own.weights.any(axis=0), found.value, np.nan))
    if has_gaps:
        table = design.without_levels(design.weighing(table))
    fitted = effects(table, design)
    is_welch = term.is_samples and design.subjects is None
    estimates = fitted.coefficients
    if is_welch:
        # These weights say nothing of the variance, so a group with one value takes the other's.
        is_lone = np.isinf([each.df for each in means.values()]).any(axis=0)
        welch, pooled = difference(*means.values()), estimates[0]
        variance = np.where(is_lone, pooled.variance, welch.variance)
        estimates = [Estimate(welch.value, variance, np.where(is_lone, pooled.df, welch.df))]
    unknown = np.where(table.weights.any(axis=0), 0, np.nan)
    contrasts = [
        Contrast.of(meaning, replace(x, value=x.value + unknown), fitted.deviation)
        for meaning, x in zip(term.coefficients, estimates, strict=True)
    ]
    return {level: each.value for level, each in means.items()}, contrasts
