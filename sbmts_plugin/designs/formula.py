"""Parse a formula with formulaic, and warn of what R's users or a column's name may have meant."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .._errors import InputError
from .._messages import Diagnostic
from .data import column

if TYPE_CHECKING:
    import pandas as pd

_QUOTED = re.compile(r"`[^`]*`|'[^']*'|\"[^\"]*\"")
_NAME = r"(?<![\w.])([^\W\d]\w*)(?![\w]|\s*(?:\(|=[^=]))"


@dataclass(frozen=True)
class Formula:
    parsed: Any  # formulaic's
    used: dict[str, list[str]]  # the table's columns in each term
    factors: set[str]  # the columns that the user has put in C()
    transformed: set[str]  # those that other code acts on
    diagnostics: Sequence[Diagnostic]

    @property
    def variables(self) -> list[str]:
        """Return the table's columns that the formula uses, each once."""
        return list(dict.fromkeys(name for names in self.used.values() for name in names))


def names_in(formula: object) -> set[str]:
    """Return all that could be a column's name."""
    return {quoted or bare for quoted, bare in re.findall(r"`([^`]*)`|([\w.]+)", str(formula))}


def parse_formula(formula: str, frame: "pd.DataFrame") -> Formula:
    """Return the parsed formula, once it is known that the table has its columns."""
    parsed = _parsed(formula, frame)
    terms = [term for term in parsed if str(term) != "1"]
    factors = [factor for term in terms for factor in term.factors]
    code = [factor for factor in factors if factor.eval_method.value != "lookup"]
    for factor in code:
        if "^" in _QUOTED.sub("", factor.expr):
            raise InputError(
                f"in {factor.expr}, ^ is Python's exclusive or, and no power. Write "
                f"{factor.expr.replace('^', '**')}."
            )
    used = {}
    for term in terms:
        variables = [name for factor in term.factors for name in _variables(factor, frame)]
        used[str(term)] = list(dict.fromkeys(variables))
    names = {name for variables in used.values() for name in variables}
    unquoted = _needing_backticks(formula, frame)
    if unquoted and not names <= set(frame.columns):
        raise InputError(
            f"the formula {formula!r} cannot be read. Write `{unquoted[0]}` in backticks."
        )
    for variables in used.values():
        for name in variables:
            column(frame, name, "the formula")
    chosen = {
        name for name in names if re.search(rf"\bC\(\s*`?{re.escape(name)}`?\s*[,)]", formula)
    }
    transformed = {
        name
        for factor in code
        if not factor.expr.startswith("C(")
        for name in _variables(factor, frame)
    }
    diagnostics = list(
        _likely_slips(formula, frame, names, [name for name in unquoted if name not in names])
    )
    return Formula(parsed, used, chosen, transformed - chosen, diagnostics)


def first_line(error: Exception) -> str:
    """Return the first line of an error's message."""
    return str(error).strip().partition("\n")[0]


def _parsed(formula: str, frame: "pd.DataFrame") -> Any:
    import formulaic

    if not isinstance(formula, str):
        raise InputError(f"formula must be text, such as 'group + age'; got {formula!r}.")
    if "~" in (text := formula.strip().removeprefix("~")):
        raise InputError("formula is a right-hand side only: the graphs are the response.")
    if "|" in re.sub(r"`[^`]*`|\w\(.*?\)|\{.*?\}", "", text):  # not in a name or a call
        raise InputError("the formula has a |. For repeated measures, name the column in subject.")
    try:
        parsed: Any = formulaic.Formula(text)
    except Exception as error:
        odd = _needing_backticks(text, frame)
        cure = f"Write `{odd[0]}` in backticks." if odd else "Name columns, as in 'group + age'."
        cause = first_line(error).partition(". ")[0].rstrip(".")
        raise InputError(f"the formula {formula!r} cannot be read: {cause}. {cure}") from error
    names = [str(term) for term in parsed]
    if "1" not in names:
        raise InputError(
            "the formula drops the intercept, which the test needs. Leave out 0 or -1."
        )
    if names == ["1"]:
        raise InputError("the formula has no term to test. Name a column, as in 'group'.")
    return parsed


def _variables(factor: Any, frame: "pd.DataFrame") -> list[str]:
    """Return the names that a factor takes from the table, whether or not the table has them."""
    from formulaic.transforms import TRANSFORMS

    if factor.eval_method.value == "lookup":
        return [factor.expr]
    quoted = re.findall(r"`([^`]*)`|\bQ\(['\"](.*?)['\"]\)", factor.expr)
    words = re.findall(_NAME, _QUOTED.sub("", factor.expr))
    reserved = {*TRANSFORMS, "True", "False", "None", "and", "or", "not", "in", "if", "else"}
    bare = [word for word in words if word in frame.columns or word not in reserved]
    return [first or second for first, second in quoted] + bare


def _needing_backticks(formula: str, frame: "pd.DataFrame") -> list[str]:
    """Return the columns like post-pre or dx.group that the formula holds without them."""
    text = _QUOTED.sub(" ", formula)
    odd = [
        name for name in frame.columns if isinstance(name, str) and name and not name.isidentifier()
    ]
    held = [name for name in odd if re.search(rf"(?<!\w){re.escape(name)}(?!\w)", text)]
    return sorted((name for name in held if re.search(r"[^\W\d]", name)), key=len, reverse=True)


def _likely_slips(
    formula: str, frame: "pd.DataFrame", used: set[str], unquoted: Sequence[str]
) -> Iterator[Diagnostic]:
    if unquoted:
        yield Diagnostic.of("operators_in_name", name=unquoted[0])
    outside = formula
    while (shorter := re.sub(r"(?<=\w)\([^()]*\)|\{[^{}]*\}", "\0", outside)) != outside:
        outside = shorter
    for found, power in re.findall(r"(`[^`]*`|\w+\0?)\s*(?:\^|\*\*)\s*(\d+)", outside):
        yield Diagnostic.of("power_in_formula", name=found.replace("\0", "(...)"), power=power)
    mentioned = re.findall(_NAME, _QUOTED.sub(" ", outside).replace("\0", "("))
    lost = [name for name in mentioned if name in frame.columns and name not in used]
    if lost and not unquoted:
        yield Diagnostic.of("minus_in_formula", name=lost[0])
