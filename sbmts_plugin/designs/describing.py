"""What a design's columns stand for: its coefficients, levels and covariates."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._typing import Array
from ..names.text import as_text
from .coefficients import Coefficient, Part, aliases, combined, described, step_of
from .formula import Formula
from .terms import Term

if TYPE_CHECKING:
    import pandas as pd


def parts_of(spec: Any, values: Array, clean: "pd.DataFrame") -> dict[str, Part]:
    """Return what each name that can be part of a column's name stands for."""
    parts = {
        name: Part(name, step=step_of(clean[name].to_numpy(dtype=float)))
        for name in clean
        if _is_number(clean[name])
    }
    for term, at in spec.term_indices.items():
        if str(term) != "1" and len(term.factors) == len(at) == 1:
            name = spec.column_names[at[0]]
            if not name.endswith("]"):
                parts[name] = Part(name, step=step_of(values[:, at[0]]))
    for factor, levels in _categories(spec).items():
        reference = _reference(factor, levels, spec)
        if reference is not None:
            for level in levels:
                parts[f"{factor}[T.{level}]"] = Part(factor, as_text(level), reference)
    return parts


def coefficients_of(
    names: Sequence[str], tested: Array, parts: Mapping[str, Part], kept: list[int], nuisance: Array
) -> tuple[Coefficient, ...]:
    """Describe the coefficient of each kept column."""
    plain = []
    parts_by_column = []
    for i, name in enumerate(names):
        held = _parts_held(name, parts)
        own_parts = [parts[part] for part in held] if ":".join(held) == name else []
        # Beside a level in some other coding, a number still gives the step.
        steps = [parts[part].step for part in held if parts[part].level is None]
        step = float(np.prod(steps)) if steps else step_of(tested[:, i])
        plain.append(described(name, own_parts, step))
        parts_by_column.append(own_parts)
    coefficients = []
    for i, shares in zip(kept, aliases(tested, kept, nuisance), strict=True):
        if shares:
            dropped = [(share, plain[j], parts_by_column[j]) for j, share in shares.items()]
            coefficients.append(combined(plain[i], parts_by_column[i], dropped))
        else:
            coefficients.append(plain[i])
    return tuple(coefficients)


def _parts_held(name: str, parts: Mapping[str, Part]) -> list[str]:
    """Return the parts that stand between the colons of a column's name, in its order."""
    padded = f":{name}:"
    held = [part for part in parts if f":{part}:" in padded]
    return sorted(held, key=lambda part: padded.find(f":{part}:"))


def _categories(spec: Any) -> dict[str, list[Any]]:
    """Return the levels of each factor."""
    return {
        factor: list(state["categories"])
        for factor, (_, state) in spec.encoder_state.items()
        if "categories" in state
    }


def _reference(factor: str, levels: Sequence[object], spec: Any) -> str | None:
    """Return the level that has no column of its own, if there is just one."""
    without_column = [
        level
        for level in levels
        if not any(f"{factor}[T.{level}]" in name for name in spec.column_names)
    ]
    return as_text(without_column[0]) if len(without_column) == 1 else None


def with_levels(
    term: Term, factors: Sequence[str], names: Sequence[str], clean: "pd.DataFrame", spec: Any
) -> Term:
    """Add what tables and figures need: the term's levels, its reference, and its covariate."""
    categories = _categories(spec)
    own_categories = {factor: categories[factor] for factor in factors if factor in categories}
    references = [_reference(factor, levels, spec) for factor, levels in own_categories.items()]
    term = replace(term, reference=", ".join(filter(None, references)) or None)

    grouping = _grouping(own_categories, names, clean)
    numbers = [name for name in names if name not in grouping and _is_number(clean[name])]
    if numbers:
        term = replace(term, covariate=(numbers[0], clean[numbers[0]].to_numpy(dtype=float)))
    if not grouping:
        return term

    rows = np.transpose([column.codes for column in grouping.values()])
    _, first, groups = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    levels = [", ".join(as_text(column[row]) for column in grouping.values()) for row in first]
    is_factor = len(factors) == 1 and not numbers
    return replace(term, levels=tuple(levels), groups=groups.ravel(), is_factor=is_factor)


def _grouping(
    categories: Mapping[str, list[Any]], names: Sequence[str], clean: "pd.DataFrame"
) -> dict[str, "pd.Categorical"]:
    """Return the table's columns whose values are a factor's levels, in that factor's order."""
    import pandas as pd

    grouping = {}
    for factor, levels in categories.items():
        for name in names:
            if name in factor and set(clean[name]) == set(levels):
                grouping[name] = pd.Categorical(clean[name], levels)
    return grouping


def covariates_of(formula: Formula, clean: "pd.DataFrame") -> dict[str, Array]:
    """Return the columns that the formula takes as numbers."""
    return {
        name: clean[name].to_numpy(dtype=float)
        for name in formula.variables
        if name not in formula.factors and _is_number(clean[name])
    }


def _is_number(column: "pd.Series") -> bool:
    return column.dtype.kind in "if"
