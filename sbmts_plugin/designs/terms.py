"""The terms of a model: what each one tests, and how the graphs differ in it."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._messages import Diagnostic
from .._typing import Array
from ..engine.inference.design import Design
from .coefficients import Coefficient, Part, described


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
        """Return the words that complete a sentence which says that something differs."""
        if self.is_samples:
            return "between the samples"
        return f"between the levels of {self.name}" if self.is_factor else f"with {self.name}"

    @property
    def test(self) -> str:
        """Return what a sentence calls this term's test."""
        return "the test" if self.is_samples else f"the test of {self.name}"

    @property
    def members(self) -> dict[str, Array]:
        """Return a mask over the graphs for each level; a term without levels has one for all."""
        if self.groups is None:
            return {"All graphs": np.ones(len(self.design.tested), dtype=bool)}
        return {level: self.groups == i for i, level in enumerate(self.levels)}

    @property
    def groups_to_draw(self) -> dict[str, Array]:
        """Like `members`, but a number has a lower and a higher half."""
        if self.groups is not None or not self.covariate:
            return self.members
        name, values = self.covariate
        median = np.median(values)
        cut = median if median < values.max() else values.min()  # so that neither half is empty
        is_high = values > cut
        return {f"lower {name}": ~is_high, f"higher {name}": is_high}

    def take(self, rows: Array) -> Self:
        """Return the term for only these graphs."""
        groups = None if self.groups is None else self.groups[rows]
        covariate = None
        if self.covariate:
            name, values = self.covariate
            covariate = name, values[rows]
        return replace(self, design=self.design.take(rows), groups=groups, covariate=covariate)


def samples_term(n1: int, n2: int, names: Sequence[str], paired: bool = False) -> Term:
    """Return the term that compares the first ``n1`` graphs with the ``n2`` after them."""
    design = Design.of_two_samples(n1, n2, paired)
    groups = np.repeat([0, 1], [n1, n2])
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
    """The terms of a formula, with what they use of the table."""

    terms: Sequence[Term]
    variables: Sequence[Hashable]  # the columns of the table that it uses
    diagnostics: Sequence[Diagnostic]
    covariates: Mapping[str, Array]  # the columns that it takes as numbers
