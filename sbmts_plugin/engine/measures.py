"""Graphs' measures as a table to test."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from .._typing import Array
from .arrays import orthonormal
from .fit import BlockFit
from .table import Table

DISTRIBUTION = "degree_distribution"
MEASURES = (
    "nodes",
    "mean_degree",
    "degree_spread",
    "transitivity",
    "assortativity",
    "path_length",
    "mean_strength",
    "strength_spread",
    "reciprocity",
    DISTRIBUTION,
)
#: These are about a graph's overall density.
OF_DENSITY = "mean_degree", "mean_strength", DISTRIBUTION
#: These ask only which pairs are linked.
OF_LINKS = (
    "mean_degree",
    "degree_spread",
    "transitivity",
    "assortativity",
    "path_length",
    "reciprocity",
    DISTRIBUTION,
)
_NEARLY_ALL = 0.9  # of the pairs of nodes
_LOGARITHMIC = "nodes", "mean_degree", "path_length", "mean_strength"
_DISTRIBUTIONS_WORTH = 2  # measures; other ways to count its bins gained at most 0.02 in power


@dataclass(frozen=True)
class Measures:
    names: Sequence[str]
    values: Array  # (graphs, names), in their own units; NaN where undefined, and for distributions
    table: Table  # as tested, with a column for each bin of the distribution

    @classmethod
    def of(cls, fits: Sequence[BlockFit], names: Sequence[str], without: Collection[str]) -> Self:
        names = [name for name in names if name not in without]
        values = np.full((len(fits), len(names)), np.nan)
        parts = []
        for i, name in enumerate(names):
            if name == DISTRIBUTION:
                parts.append(np.sqrt(degree_shares(fits)))
            else:
                values[:, i] = [(fit.measures or {}).get(name) for fit in fits]
                parts.append(_as_tested(name, values[:, [i]]))
        tested = np.hstack(parts)
        items = np.repeat(np.arange(len(names)), [part.shape[1] for part in parts])
        known = ~np.isnan(tested)
        lowest, highest = (
            np.where(known, tested, np.inf).min(axis=0),
            np.where(known, tested, -np.inf).max(axis=0),
        )
        varies = highest - lowest > 1e-9 * np.abs(np.nan_to_num(tested)).max(axis=0)
        is_bin = np.array([name == DISTRIBUTION for name in names])[items]
        emphasis = np.where(is_bin, _DISTRIBUTIONS_WORTH / max((is_bin & varies).sum(), 1), 1.0)
        table = Table(np.nan_to_num(tested), 1.0 * (known & varies), emphasis=emphasis, items=items)
        return cls(names, values, table)

    def explained_by(self, covariate: Array) -> list[str]:
        """Name the measures that are this covariate, in any unit, or as its root or logarithm."""
        forms = [covariate]
        if covariate.min() > 0:
            forms += [np.log(covariate), np.sqrt(covariate), covariate**2]
        basis = [orthonormal(np.column_stack([np.ones(covariate.size), x])) for x in forms]
        return [
            name
            for name, values in zip(self.names, self.values.T, strict=True)
            # Two values are a line whatever they are, and would be a true finding.
            if np.isfinite(values).all() and np.unique(values).size > 2
            if any(
                _is_in_span(x, each) for each in basis for x in (values, _as_tested(name, values))
            )
        ]


def _is_in_span(values: Array, basis: Array) -> bool:
    """The covariate may have been rounded to a few digits."""
    return bool((values - basis @ (basis.T @ values)).std() < 1e-3 * values.std())


def are_full_matrices(fits: Sequence[BlockFit]) -> bool:
    """As with correlations, where a pair is unlinked only because its value was rounded to 0."""
    measures = [fit.measures or {} for fit in fits]
    return fits[0].weighted and all(
        "mean_degree" in x and x["mean_degree"] >= _NEARLY_ALL * (x["nodes"] - 1) for x in measures
    )


def degree_shares(fits: Sequence[BlockFit]) -> Array:
    """Return each graph's share of nodes in each bin of degrees."""
    rows = [(fit.measures or {}).get(DISTRIBUTION, ()) for fit in fits]
    shares = np.zeros((len(rows), max(1, *map(len, rows))))
    for own, row in zip(shares, rows, strict=True):
        own[: len(row)] = row
    return shares


def _as_tested(name: str, values: Array) -> Array:
    """A graph without edges counts as half the sparsest other, and not as undefined."""
    positive = values[values > 0]
    if name not in _LOGARITHMIC or not positive.size or (values < 0).any():
        return values
    return np.asarray(np.log(np.where(values == 0, positive.min() / 2, values)))
