"""Give each term of a formula a design."""

import warnings
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import InputError
from .._messages import Diagnostic
from .._typing import Array
from ..engine.arrays import orthonormal
from ..engine.inference.design import Design
from ..names.text import as_text, counted, listing
from .data import codes, likely_slips, rows_at, variable
from .describing import coefficients_of, covariates_of, parts_of, with_levels
from .formula import Formula, first_line
from .repeated import variation
from .terms import Model, Term

if TYPE_CHECKING:
    import pandas as pd

_STRATA = "the strata"


def build_model(
    formula: Formula, frame: "pd.DataFrame", subject: Sequence[Hashable], strata: Sequence[Hashable]
) -> Model:
    """Return each term's type II design, with a row for each of the table's."""
    clean, column_notes = _checked_columns(formula, frame)
    values, spec = _materialized(formula.parsed, clean, frame)
    positions = {str(term): list(at) for term, at in spec.term_indices.items() if str(term) != "1"}
    tested = {name: values[:, at] for name, at in positions.items()}
    factors = {str(term): {factor.expr for factor in term.factors} for term in formula.parsed}

    subjects = codes(frame, subject, "subject") if subject else None
    stratum_numbers = codes(frame, strata, "strata") if strata else None
    if subjects is not None:
        _check_several_subjects(subjects)
    _check_degrees_of_freedom(values, stratum_numbers)
    if subject:
        _check_no_term_is_subject(list(tested), formula, subject)

    # For each term, the columns that its test allows for, by where they come from.
    others = {name: _other_terms(name, tested, factors) for name in tested}
    notes = [*formula.diagnostics, *column_notes]
    if stratum_numbers is not None:
        notes += _add_strata(others, formula, strata, stratum_numbers)
    mixed: list[str] = []
    if subjects is not None:
        subject_notes, mixed = _add_subject_means(tested, others, subjects)
        notes += subject_notes

    parts = parts_of(spec, values, clean)
    terms = []
    for name, columns in tested.items():
        nuisance = _stacked(others[name], len(frame))
        kept = _independent(name, columns, others[name])
        own_strata = stratum_numbers if _STRATA in others[name] else None
        design = Design(columns[:, kept], nuisance, subjects, own_strata)
        column_names = [spec.column_names[i] for i in positions[name]]
        coefficients = coefficients_of(column_names, columns, parts, kept, nuisance)
        kept_names = tuple(coefficient.name for coefficient in coefficients)
        term = Term(name, design, kept_names, coefficients=coefficients, is_mixed=name in mixed)
        factors_as_written = sorted(factors[name], key=name.find)
        term = with_levels(term, factors_as_written, formula.used[name], clean, spec)
        if not set(kept_names) <= set(column_names):
            term = replace(term, reference=None)
            notes.append(Diagnostic.of("no_common_reference", name=name).about(name))
        terms.append(term)

    variables = list(dict.fromkeys([*subject, *strata, *formula.variables]))
    return Model(terms, variables, notes, covariates_of(formula, clean))


def _checked_columns(
    formula: Formula, frame: "pd.DataFrame"
) -> tuple["pd.DataFrame", list[Diagnostic]]:
    """Return a table of the formula's columns, as numbers or factors, and notes on likely slips."""
    clean = frame[[]].reset_index(drop=True)
    notes: list[Diagnostic] = []
    for name in formula.variables:
        as_factor = name in formula.factors
        values = variable(frame, name, "the formula", as_factor=as_factor)
        clean[name] = values
        _check_varies(clean[name], name, is_factor=as_factor or clean[name].dtype == "category")
        notes += likely_slips(name, values, as_factor=as_factor)
        is_whole = clean[name].dtype.kind == "i"
        if is_whole and name in formula.used and 2 < clean[name].nunique() <= 6:
            few = listing(sorted(set(values.tolist())), 6)
            notes.append(Diagnostic.of("few_values", name=name, values=few))
        if is_whole and name in formula.transformed:  # a power of integers would overflow
            clean[name] = values.astype(float)
    return clean, notes


def _check_varies(values: "pd.Series", name: str, *, is_factor: bool) -> None:
    if (levels := values.nunique()) == 1:
        raise InputError(
            f"the column {name!r} has only one {'level' if is_factor else 'value'}, "
            f"{as_text(values.iloc[0])!r}, so it tells no graphs apart. Drop it from the formula."
        )
    if is_factor and levels == len(values):
        raise InputError(
            f"the factor {name!r} has a level for each graph, so nothing is left to compare. If "
            "it names the graphs, pass it as on."
        )


def _materialized(parsed: Any, clean: "pd.DataFrame", frame: "pd.DataFrame") -> tuple[Array, Any]:
    """Return the design matrix, (graphs, columns), and formulaic's description of it."""
    from formulaic.errors import DataMismatchWarning

    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore", RuntimeWarning)
            # Else a level that the formula does not list would join the reference level.
            warnings.simplefilter("error", DataMismatchWarning)
            matrix = parsed.get_model_matrix(clean, context={}, na_action="ignore")
        values = np.asarray(matrix, dtype=float)
    except Exception as error:
        cause = first_line(error).partition(" They are being")[0]
        raise InputError(
            f"the formula cannot be evaluated: {cause} A factor is C(name), with all of its levels."
        ) from error
    if (bad := ~np.isfinite(values)).any():
        raise InputError(
            f"{matrix.model_spec.column_names[bad.any(axis=0).argmax()]} is not a finite number in "
            f"{rows_at(frame, bad.any(axis=1))}. Mend those values, or transform them otherwise."
        )
    return values, matrix.model_spec


def _check_several_subjects(subjects: Array) -> None:
    if not subjects.any():
        raise InputError("subject has one value, so there is nothing to resample. Leave it out.")


def _check_degrees_of_freedom(values: Array, stratum_numbers: Array | None) -> None:
    graphs = len(values)
    if stratum_numbers is None:
        intercepts = np.ones((graphs, 1))
        droppable = "terms"
    else:
        intercepts = _indicators(stratum_numbers)
        droppable = "terms or strata"
    rank = orthonormal(np.hstack([intercepts, values])).shape[1]
    if rank >= graphs:
        raise InputError(
            f"the design has {rank} columns for {counted(graphs, 'graph')}, which leaves no "
            f"residual degrees of freedom. Drop {droppable}, or add graphs."
        )


def _check_no_term_is_subject(
    names: Sequence[str], formula: Formula, subject: Sequence[Hashable]
) -> None:
    for name in names:
        if set(formula.used[name]) >= set(subject):
            raise InputError(
                f"the term {name!r} tells the subjects apart, which subject allows for already. "
                "Drop it from the formula."
            )


def _indicators(stratum_numbers: Array) -> Array:
    """Return (graphs, strata), with a 1 in each graph's stratum."""
    return np.asarray(np.eye(stratum_numbers.max() + 1)[stratum_numbers])


def _other_terms(
    name: str, tested: Mapping[str, Array], factors: Mapping[str, set[str]]
) -> dict[str, Array]:
    """Return the columns of each term that does not contain this one, as type II tests require."""
    return {
        other: columns for other, columns in tested.items() if not factors[name] <= factors[other]
    }


def _add_strata(
    others: Mapping[str, dict[str, Array]],
    formula: Formula,
    strata: Sequence[Hashable],
    stratum_numbers: Array,
) -> list[Diagnostic]:
    """Allow for the strata in each term, and return notes on the terms where that cannot be."""
    indicators = _indicators(stratum_numbers)
    notes = []
    for name, allowed_for in others.items():
        # A term that is the strata cannot be tested within them.
        if set(formula.used[name]) == set(strata):
            notes.append(Diagnostic.of("term_is_strata", name=name).about(name))
        else:
            allowed_for[_STRATA] = indicators
    return notes


def _stacked(others: Mapping[str, Array], rows: int) -> Array:
    """Return an intercept and the other terms' columns side by side."""
    return np.hstack([np.ones((rows, 1)), *others.values()])


def _add_subject_means(
    tested: Mapping[str, Array], others: Mapping[str, dict[str, Array]], subjects: Array
) -> tuple[list[Diagnostic], list[str]]:
    """Allow, in each term within subjects, for all such terms' subject means.

    Return notes, and the terms whose one slope is open to bias from missing visits.
    """
    variations = {
        name: variation(columns, _stacked(others[name], subjects.size), subjects)
        for name, columns in tested.items()
    }
    visits_differ = np.ptp(np.bincount(subjects)) > 0
    notes = []
    mixed = []
    for name, own in variations.items():
        basis = orthonormal(_stacked(others[name], subjects.size))
        means = np.hstack(
            [
                theirs.means
                for other, theirs in variations.items()
                if other == name or (theirs.is_within and other in others[name])
            ]
        )
        if own.is_within and orthonormal(means, apart_from=basis).size:
            others[name]["the subjects"] = means
            notes.append(Diagnostic.of("within_subjects", name=name).about(name))
        elif own.within and not own.is_within:
            if own.within > 0.1 and visits_differ:
                mixed.append(name)
            notes.append(Diagnostic.of("one_slope", name=name).about(name))
    return notes, mixed


def _independent(name: str, tested: Array, others: Mapping[str, Array]) -> list[int]:
    """Return the columns that add to the other terms'; an empty cell of a design costs one."""
    kept = _columns_beyond(tested, others)
    if kept:
        return kept
    # Name only the terms that it takes to determine this one.
    causes = dict(others)
    for term in others:
        fewer = {cause: columns for cause, columns in causes.items() if cause != term}
        if not _columns_beyond(tested, fewer):
            causes = fewer
    raise InputError(
        f"the term {name!r} is determined by {' and '.join(causes) or 'the intercept'}, so its own "
        "effect cannot be told. Drop one of them."
    )


def _columns_beyond(tested: Array, others: Mapping[str, Array]) -> list[int]:
    """Return the positions of the columns that ``others`` and the earlier ones do not span."""
    basis = orthonormal(_stacked(others, len(tested)))
    kept = []
    for i in range(tested.shape[1]):
        direction = orthonormal(tested[:, [i]], apart_from=basis)
        if direction.size:
            basis = np.hstack([basis, direction])
            kept.append(i)
    return kept
