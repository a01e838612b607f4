"""A family of tested items, such as the pairs of blocks: their names, estimates and p-values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from .._typing import Array
from ..designs.coefficients import Coefficient
from ..designs.terms import Term
from ..engine.arrays import frozen, ratio
from ..engine.inference.effects import Estimate, difference, effects, group_mean, without_nuisance
from ..engine.inference.pvalues import LEVEL, Local
from ..engine.table import Table
from .profiles import Profile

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

    def within(self, limits: Array | float) -> Self:
        """Cut the intervals off at the largest difference that is possible."""
        # Once it is adjusted, the estimate itself can lie beyond that.
        low = np.maximum(self.low, np.minimum(-limits, self.estimate))
        return replace(self, low=low, high=np.minimum(self.high, np.maximum(limits, self.estimate)))

    def with_fallback(self, pvalues: Array) -> Self:
        """Use these p-values for the items whose standard error is 0, but for rounding."""
        is_exact = np.asarray(self.standard_error) <= 1e-9 * np.abs(self.estimate)
        return replace(self, pvalue=np.where(is_exact, pvalues, np.asarray(self.pvalue)))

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
    meanings: Sequence[str] = ()  # of each item in plain words, or "" where its name must do
    profiles: Mapping[int, Profile] = field(default_factory=dict)  # of items with several columns

    @property
    def differs(self) -> Array:
        return np.asarray(self.pvalues <= LEVEL)

    @property
    def is_marked(self) -> Array:
        """Mark the items that differ, or whose edges' pattern does."""
        return np.asarray(self.differs | (self.columns.get(PATTERN, 1) <= LEVEL))

    def checked(self, term: Term, local: Local, limits: Array | float = np.inf) -> Self:
        """Return the family with its intervals and p-values in agreement with each other.

        ``limits`` is the most by which two groups can differ in each item, as 1 for shares.
        """
        # Where no group varies there is no t test, and only the resamples can say how rare that is.
        resampled = local.adjusted if local.alone is None else local.alone
        contrasts = [contrast.with_fallback(resampled) for contrast in self.contrasts]
        if term.is_samples or (term.is_factor and term.reference):
            contrasts = [contrast.within(limits) for contrast in contrasts]
        return replace(self, contrasts=contrasts)._agreeing_with_intervals()

    def is_drawn_adjusted(self, term: Term) -> bool:
        """Tell whether figures adjust the values as the differences are, under ``adjust_for``.

        Plain values can lie the other way round. Without a difference, there are only those.
        """
        is_blank = [np.isnan(contrast.estimate).all() for contrast in self.contrasts]
        return bool(term.design.curve_columns) and not any(is_blank)

    def as_drawn(self, term: Term, values: Array) -> Array:
        """Return (graphs, columns) as figures show them."""
        return without_nuisance(values, term.design) if self.is_drawn_adjusted(term) else values

    def without_estimates(self) -> Self:
        """Return the family with its means alone, where a difference would be an extrapolation."""
        unknown = np.full(self.pvalues.size, np.nan)
        blank: dict[str, Any] = dict.fromkeys(_ARRAYS, unknown)
        contrasts = [replace(contrast, **blank) for contrast in self.contrasts]
        return replace(
            self, contrasts=contrasts, tested=self.is_tested, pvalues=unknown, qvalues=None
        )

    def _agreeing_with_intervals(self) -> Self:
        """Raise the p-values of items that would be marked beside an interval around 0.

        The test pools the graphs' variances, and the interval takes each group's own. An item must
        pass both. With several coefficients, two levels may differ though neither does from the
        reference. A distribution can differ where its one number does not.
        """
        if len(self.contrasts) != 1:
            return self
        (contrast,) = self.contrasts
        covers_zero = (contrast.low <= 0) & (contrast.high >= 0)
        covers_zero[list(self.profiles)] = False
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
        return np.asarray(~np.isnan([contrast.estimate for contrast in self.contrasts]).all(axis=0))

    def ranking(self) -> Array:
        """Return the items that were compared, strongest first."""
        compared, size = self.is_tested, np.zeros(self.pvalues.size)
        if self.contrasts:
            size = np.abs(np.nan_to_num([contrast.estimate for contrast in self.contrasts])).max(
                axis=0
            )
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
        columns = {**self.keys, **{f"mean_{level}": mean for level, mean in means.items()}}
        contrasts = self.contrasts if contrasts is None else contrasts
        added: dict[str, Array] = {}  # these come last, so that the others keep their places
        for contrast in contrasts:
            which = f" ({contrast.name})" if len(contrasts) > 1 else ""
            own = {
                estimate: contrast.estimate,
                "ci_low": contrast.low,
                "ci_high": contrast.high,
                "effect_size": contrast.standardized,
            }
            columns |= {name + which: x for name, x in own.items()}
            planned = {"standard_error": contrast.standard_error, "pvalue": contrast.pvalue}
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
    is_welch = term.is_samples and design.is_plain
    estimates = fitted.coefficients
    if is_welch:
        # These weights say nothing of the variance, so a group with one value takes the other's.
        is_lone = np.isinf([mean.df for mean in means.values()]).any(axis=0)
        welch, pooled = difference(*means.values()), estimates[0]
        variance = np.where(is_lone, pooled.variance, welch.variance)
        estimates = [Estimate(welch.value, variance, np.where(is_lone, pooled.df, welch.df))]
    unknown = np.where(table.weights.any(axis=0), 0, np.nan)
    contrasts = [
        Contrast.of(meaning, replace(x, value=x.value + unknown), fitted.deviation)
        for meaning, x in zip(term.coefficients, estimates, strict=True)
    ]
    return {level: mean.value for level, mean in means.items()}, contrasts


def family_of_items(
    keys: Mapping[str, Sequence[str]],
    values: Array,
    tested: Table,
    term: Term,
    local: Local,
    limits: Array | float = np.inf,
    profiles: Mapping[int, Profile] | None = None,
) -> Family:
    """Describe items that have one value a graph. ``values`` is (graphs, items), with NaN for gaps.

    For ``limits``, see `Family.checked`.
    """
    has_weight = tested.weights.any(axis=0)
    if tested.items is not None:
        has_weight = np.bincount(tested.items, has_weight) > 0
    family = Family(
        {name: np.array(column, dtype=object) for name, column in keys.items()},
        local.adjusted,
        *described(term, Table(np.nan_to_num(values), 1.0 * ~np.isnan(values))),
        qvalues=local.qvalues,
        scores=local.scores,
        tested=np.asarray(has_weight),
        graph_values=values,
        profiles={
            item: profile.compared(term.design) for item, profile in (profiles or {}).items()
        },
    )
    family = family.checked(term, local, limits)
    if profiles and len(family.contrasts) == 1 and local.alone is not None:
        # The t test of a distribution's one number is not the test of that distribution.
        own = np.array(family.contrasts[0].pvalue)
        own[list(profiles)] = local.alone[list(profiles)]
        family = replace(family, own_pvalues=own)
    return family
