"""Give each term of a formula a design."""

import warnings
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .._diagnostics import Diagnostic
from .._errors import InputError
from .._typing import Array
from ..checks.names import as_text, counted, listing
from ..engine.arrays import orthonormal
from ..engine.inference.design import Design
from .coefficients import Coefficient, Part, aliases, combined, described, step_of
from .data import codes, likely_slips, rows_at, variable
from .formula import Formula, first_line
from .repeated import variation

_STRATA = "the strata"


@dataclass(frozen=True)
class Term:
    """What is tested, and how the graphs differ in it."""

    name: str
    design: Design
    columns: tuple[str, ...]  # the names of the tested ones
    #: The levels of its factors together, and each graph's position among them.
    levels: tuple[str, ...] = ()
    groups: Array | None = None
    #: The name of a number that it depends on, and each graph's value.
    covariate: tuple[str, Array] | None = None
    is_factor: bool = False  # one, and nothing else
    reference: str | None = None  # the level or levels that its coefficients are measured from
    coefficients: tuple[Coefficient, ...] = ()  # one for each column
    is_mixed: bool = False  # between and within subjects, who differ in their numbers of visits
    is_samples: bool = False  # the two of `sbm_two_sample_test`

    @property
    def between(self) -> str:
        """Complete a sentence that says that something differs."""
        if self.is_samples:
            return "between the samples"
        return f"between the levels of {self.name}" if self.is_factor else f"with {self.name}"

    @property
    def test(self) -> str:
        return "the test" if self.is_samples else f"the test of {self.name}"

    @property
    def members(self) -> dict[str, Array]:
        """Mark the graphs of each level; a term without levels has one for all."""
        if self.groups is None:
            return {"All graphs": np.ones(len(self.design.tested), dtype=bool)}
        return {level: self.groups == i for i, level in enumerate(self.levels)}

    @property
    def groups_to_draw(self) -> dict[str, Array]:
        """Like `members`, but a number has a lower and a higher half."""
        if self.groups is not None or not self.covariate:
            return self.members
        name, values = self.covariate
        is_high = values > (np.median(values) if np.median(values) < values.max() else values.min())
        return {f"lower {name}": ~is_high, f"higher {name}": is_high}

    def take(self, rows: Array) -> Self:
        return replace(
            self,
            design=self.design.take(rows),
            groups=None if self.groups is None else self.groups[rows],
            covariate=self.covariate and (self.covariate[0], self.covariate[1][rows]),
        )


def samples_term(n1: int, n2: int, names: Sequence[str], paired: bool = False) -> Term:
    design, groups = Design.of_two_samples(n1, n2, paired), np.repeat([0, 1], [n1, n2])
    change = described(f"{names[0]} minus {names[1]}", [Part("Sample", names[0], names[1])])
    return Term(
        "Sample",
        design,
        (change.name,),
        tuple(names),
        groups,
        coefficients=(change,),
        is_samples=True,
    )


@dataclass(frozen=True)
class Model:
    terms: Sequence[Term]
    variables: Sequence[Hashable]  # the columns of the table that it uses
    diagnostics: Sequence[Diagnostic]
    covariates: Mapping[str, Array]  # the columns that it takes as numbers


def build_model(
    formula: Formula, frame: Any, subject: Sequence[Hashable], strata: Sequence[Hashable]
) -> Model:
    """Return each term's type II design, with a row for each of the table's."""
    parsed, used, names = formula.parsed, formula.used, formula.variables
    clean, notes = frame[[]].reset_index(drop=True), list(formula.diagnostics)
    for name in names:
        chosen = name in formula.factors
        values = variable(frame, name, "the formula", as_factor=chosen)
        clean[name] = values
        _check_varies(clean[name], name, is_factor=chosen or clean[name].dtype == "category")
        notes += likely_slips(name, values, as_factor=chosen)
        is_whole = clean[name].dtype.kind == "i"
        if is_whole and name in used and 2 < clean[name].nunique() <= 6:
            few = listing(sorted(set(values.tolist())), 6)
            notes.append(Diagnostic.of("few_values", name=name, values=few))
        if is_whole and name in formula.transformed:  # a power of integers would overflow
            clean[name] = values.astype(float)
    values, spec = _materialized(parsed, clean, frame)
    columns = {str(term): list(at) for term, at in spec.term_indices.items() if str(term) != "1"}
    factors = {str(term): {factor.expr for factor in term.factors} for term in parsed}
    subjects = codes(frame, subject, "subject") if subject else None
    within = codes(frame, strata, "strata") if strata else None
    if subjects is not None and not subjects.any():
        raise InputError("subject has one value, so there is nothing to resample. Leave it out.")
    indicators = np.ones((len(frame), 1)) if within is None else np.eye(within.max() + 1)[within]
    if (rank := orthonormal(np.hstack([indicators, values])).shape[1]) >= len(frame):
        raise InputError(
            f"the design has {rank} columns for {counted(len(frame), 'graph')}, which leaves no "
            f"residual degrees of freedom. Drop terms{' or strata' if strata else ''}, or add "
            "graphs."
        )
    others: dict[str, dict[str, Array]] = {}
    for name in columns:
        if subject and set(used[name]) >= set(subject):
            raise InputError(
                f"the term {name!r} tells the subjects apart, which subject allows for already. "
                "Drop it from the formula."
            )
        others[name] = {
            x: values[:, at] for x, at in columns.items() if not factors[name] <= factors[x]
        }
        # A term that is the strata cannot be tested within them.
        if within is not None and set(used[name]) != set(strata):
            others[name][_STRATA] = indicators
        elif within is not None:
            notes.append(Diagnostic.of("term_is_strata", name=name).about(name))
    mixed: list[str] = []
    if subjects is not None:
        said, mixed = _add_subject_means(
            {x: values[:, at] for x, at in columns.items()}, others, subjects
        )
        notes += said
    parts = _parts(spec, values, clean)
    terms = []
    for name, own in columns.items():
        tested, nuisance = values[:, own], _stacked(others[name], len(frame))
        kept = _independent(name, tested, others[name])
        design = Design(
            tested[:, kept], nuisance, subjects, within if _STRATA in others[name] else None
        )
        heads = [spec.column_names[i] for i in own]
        meanings = _coefficients(heads, tested, parts, kept, nuisance)
        term = Term(name, design, tuple(each.name for each in meanings), coefficients=meanings)
        term = _described(term, sorted(factors[name], key=name.find), used[name], clean, spec)
        if not set(term.columns) <= set(heads):
            term = replace(term, reference=None)
            notes.append(Diagnostic.of("no_common_reference", name=name).about(name))
        terms.append(replace(term, is_mixed=name in mixed))
    numbers = [x for x in names if x not in formula.factors and clean[x].dtype.kind in "if"]
    covariates = {name: clean[name].to_numpy(dtype=float) for name in numbers}
    variables = list(dict.fromkeys([*subject, *strata, *names]))
    return Model(terms, variables, notes, covariates)


def _stacked(others: Mapping[str, Array], rows: int) -> Array:
    return np.hstack([np.ones((rows, 1)), *others.values()])


def _add_subject_means(
    tested: Mapping[str, Array], others: Mapping[str, dict[str, Array]], subjects: Array
) -> tuple[list[Diagnostic], list[str]]:
    """Allow, in each term within subjects, for all such terms' subject means.

    Return notes, and the terms whose one slope is open to bias from missing visits.
    """
    found = {
        name: variation(each, _stacked(others[name], subjects.size), subjects)
        for name, each in tested.items()
    }
    notes, mixed = [], list[str]()
    for name, own in found.items():
        basis = orthonormal(_stacked(others[name], subjects.size))
        means = np.hstack(
            [
                x.means
                for other, x in found.items()
                if other == name or (x.is_within and other in others[name])
            ]
        )
        if own.is_within and orthonormal(means, apart_from=basis).size:
            others[name]["the subjects"] = means
            notes.append(Diagnostic.of("within_subjects", name=name).about(name))
        elif own.within and not own.is_within:
            mixed += [name] if own.within > 0.1 and np.ptp(np.bincount(subjects)) else []
            notes.append(Diagnostic.of("one_slope", name=name).about(name))
    return notes, mixed


def _parts(spec: Any, values: Array, clean: Any) -> dict[str, Part]:
    """Return what each name that can be part of a column's name stands for."""
    numbers = (x for x in clean if clean[x].dtype.kind in "if")
    parts = {x: Part(x, step=step_of(clean[x].to_numpy(dtype=float))) for x in numbers}
    for term, at in spec.term_indices.items():
        if str(term) != "1" and len(term.factors) == len(at) == 1:
            name = spec.column_names[at[0]]
            if not name.endswith("]"):
                parts[name] = Part(name, step=step_of(values[:, at[0]]))
    for factor, levels in _categories(spec).items():
        if (reference := _reference(factor, levels, spec)) is not None:
            parts |= {f"{factor}[T.{x}]": Part(factor, as_text(x), reference) for x in levels}
    return parts


def _coefficients(
    names: Sequence[str], tested: Array, parts: Mapping[str, Part], kept: list[int], nuisance: Array
) -> tuple[Coefficient, ...]:
    split, steps = list[list[Part]](), list[float]()
    for name in names:
        held = sorted(
            (x for x in parts if f":{x}:" in f":{name}:"), key=lambda x: f":{name}:".find(f":{x}:")
        )
        split.append([parts[x] for x in held] if ":".join(held) == name else [])
        # Beside a level in some other coding, a number still gives the step.
        numbers = [parts[x].step for x in held if parts[x].level is None]
        steps.append(float(np.prod(numbers)) if numbers else step_of(tested[:, len(steps)]))
    plain = list(map(described, names, split, steps))
    return tuple(
        combined(plain[i], split[i], [(x, plain[j], split[j]) for j, x in shares.items()])
        if shares
        else plain[i]
        for i, shares in zip(kept, aliases(tested, kept, nuisance), strict=True)
    )


def _categories(spec: Any) -> dict[str, list[Any]]:
    states = {factor: state for factor, (_, state) in spec.encoder_state.items()}
    return {x: list(state["categories"]) for x, state in states.items() if "categories" in state}


def _reference(factor: str, levels: Sequence[Any], spec: Any) -> str | None:
    """The level that has no column of its own is the reference."""
    bare = [x for x in levels if not any(f"{factor}[T.{x}]" in c for c in spec.column_names)]
    return as_text(bare[0]) if len(bare) == 1 else None


def _check_varies(values: Any, name: str, *, is_factor: bool) -> None:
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


def _materialized(parsed: Any, clean: Any, frame: Any) -> tuple[Array, Any]:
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


def _independent(name: str, tested: Array, others: Mapping[str, Array]) -> list[int]:
    """Return the columns that add to the other terms'; an empty cell of a design costs one."""

    def adding(terms: Sequence[str]) -> list[int]:
        basis = orthonormal(np.hstack([np.ones((len(tested), 1)), *(others[x] for x in terms)]))
        kept: list[int] = []
        for i in range(tested.shape[1]):
            if (new := orthonormal(tested[:, [i]], apart_from=basis)).size:
                basis, kept = np.hstack([basis, new]), [*kept, i]
        return kept

    if kept := adding(causes := list(others)):
        return kept
    for term in others:
        if not adding(fewer := [each for each in causes if each != term]):
            causes = fewer
    raise InputError(
        f"the term {name!r} is determined by {' and '.join(causes) or 'the intercept'}, so its own "
        "effect cannot be told. Drop one of them."
    )


def _described(
    term: Term, factors: Sequence[str], names: Sequence[str], clean: Any, spec: Any
) -> Term:
    """Add what tables and figures need: the term's levels, its reference, and its covariate."""
    import pandas as pd

    categories = _categories(spec)
    grouping, references = {}, list[str]()
    for factor, levels in ((x, categories[x]) for x in factors if x in categories):
        references += filter(None, [_reference(factor, levels, spec)])
        for name in (x for x in names if x in factor and set(clean[x]) == set(levels)):
            grouping[name] = pd.Categorical(clean[name], levels)
    numbers = [x for x in names if x not in grouping and clean[x].dtype.kind in "if"]
    covariate = (numbers[0], clean[numbers[0]].to_numpy(dtype=float)) if numbers else None
    term = replace(term, covariate=covariate, reference=", ".join(references) or None)
    if not grouping:
        return term
    rows = np.transpose([each.codes for each in grouping.values()])
    _, first, groups = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    levels = [", ".join(as_text(each[row]) for each in grouping.values()) for row in first]
    is_factor = len(factors) == 1 and not numbers
    return replace(term, levels=tuple(levels), groups=groups.ravel(), is_factor=is_factor)
