"""Parse a formula with formulaic, and warn of what R's users or a column's name may have meant."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from .._diagnostics import Diagnostic
from .._errors import InputError
from .data import column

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
        return list(dict.fromkeys(name for each in self.used.values() for name in each))


def names_in(formula: object) -> set[str]:
    """Return all that could be a column's name."""
    return {a or b for a, b in re.findall(r"`([^`]*)`|([\w.]+)", str(formula))}


def parse_formula(formula: str, frame: Any) -> Formula:
    parsed = _parsed(formula, frame)
    terms = [term for term in parsed if str(term) != "1"]
    factors = [factor for term in terms for factor in term.factors]
    code = [x for x in factors if x.eval_method.value != "lookup"]
    for factor in (x for x in code if "^" in _QUOTED.sub("", x.expr)):
        raise InputError(
            f"in {factor.expr}, ^ is Python's exclusive or, and no power. Write "
            f"{factor.expr.replace('^', '**')}."
        )
    used = {
        str(term): list(dict.fromkeys(x for each in term.factors for x in _variables(each, frame)))
        for term in terms
    }
    names = {name for each in used.values() for name in each}
    unquoted = _needing_backticks(formula, frame)
    if unquoted and not names <= set(frame.columns):
        raise InputError(
            f"the formula {formula!r} cannot be read. Write `{unquoted[0]}` in backticks."
        )
    for each in used.values():
        for name in each:
            column(frame, name, "the formula")
    chosen = {x for x in names if re.search(rf"\bC\(\s*`?{re.escape(x)}`?\s*[,)]", formula)}
    transformed = {x for f in code if not f.expr.startswith("C(") for x in _variables(f, frame)}
    diagnostics = list(
        _likely_slips(formula, frame, names, [x for x in unquoted if x not in names])
    )
    return Formula(parsed, used, chosen, transformed - chosen, diagnostics)


def first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0]


def _parsed(formula: str, frame: Any) -> Any:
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


def _variables(factor: Any, frame: Any) -> list[str]:
    """Return the names that a factor takes from the table, whether or not the table has them."""
    from formulaic.transforms import TRANSFORMS

    if factor.eval_method.value == "lookup":
        return [factor.expr]
    quoted = re.findall(r"`([^`]*)`|\bQ\(['\"](.*?)['\"]\)", factor.expr)
    words = re.findall(_NAME, _QUOTED.sub("", factor.expr))
    reserved = {*TRANSFORMS, "True", "False", "None", "and", "or", "not", "in", "if", "else"}
    bare = [word for word in words if word in frame.columns or word not in reserved]
    return [first or second for first, second in quoted] + bare


def _needing_backticks(formula: str, frame: Any) -> list[str]:
    """Return the columns like post-pre or dx.group that the formula holds without them."""
    text = _QUOTED.sub(" ", formula)
    odd = [x for x in frame.columns if isinstance(x, str) and x and not x.isidentifier()]
    held = [x for x in odd if re.search(rf"(?<!\w){re.escape(x)}(?!\w)", text)]
    return sorted((x for x in held if re.search(r"[^\W\d]", x)), key=len, reverse=True)


def _likely_slips(
    formula: str, frame: Any, used: set[str], unquoted: Sequence[str]
) -> Iterator[Diagnostic]:
    for name in unquoted[:1]:
        yield Diagnostic.of("operators_in_name", name=name)
    outside = formula
    while (shorter := re.sub(r"(?<=\w)\([^()]*\)|\{[^{}]*\}", "\0", outside)) != outside:
        outside = shorter
    for found, power in re.findall(r"(`[^`]*`|\w+\0?)\s*(?:\^|\*\*)\s*(\d+)", outside):
        yield Diagnostic.of("power_in_formula", name=found.replace("\0", "(...)"), power=power)
    mentioned = re.findall(_NAME, _QUOTED.sub(" ", outside).replace("\0", "("))
    lost = [x for x in mentioned if x in frame.columns and x not in used]
    if lost and not unquoted:
        yield Diagnostic.of("minus_in_formula", name=lost[0])
