"""Names of nodes, blocks, graphs and levels: how they compare, sort and are listed."""

import difflib
import numbers
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np


def is_missing(value: Any) -> bool:
    """Tell None, NaN, NaT and pandas' NA from real values."""
    try:
        return value is None or bool(value != value)
    except TypeError:  # NA has no truth value
        return True


def as_text(value: Any) -> str:
    """Spell a value as a file would, so that 12, 12.0 and "12" match."""
    if isinstance(value, str):  # macOS keeps an accent apart from its letter
        return str(value) if value.isascii() else unicodedata.normalize("NFC", value)
    whole = isinstance(value, numbers.Real) and not isinstance(value, bool) and value % 1 == 0
    return str(int(value) if whole else value)


def natural_key(text: str) -> list[Any]:
    """Sort "scan-2" before "scan-10"."""
    parts = re.split(r"([0-9]+)", text)
    return [[int(part) if i % 2 else part for i, part in enumerate(parts)], text]


def listing(items: Sequence[Any], most: int = 5) -> str:
    """Return the first few items for a message, and how many more there are."""
    shown = ", ".join(
        repr(item.item() if isinstance(item, np.generic) else item) for item in items[:most]
    )
    return shown + (f" and {len(items) - most:,} more" if len(items) > most else "")


def suggestion(name: object, known: Iterable[Any]) -> str:
    """Return a sentence with the nearest known name, or else with them all."""
    by_key = {str(choice).lower(): choice for choice in known}
    if near := difflib.get_close_matches(str(name).lower(), by_key, 1):
        return f"Did you mean {by_key[near[0]]!r}?"
    return f"Choose among {listing(list(by_key.values()), 12)}."


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 graph" or "1,200 graphs"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def in_a_row(words: Sequence[str], conjunction: str = "and") -> str:
    """Return words as a sentence lists them, such as "a, b and c"."""
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}" if len(words) > 1 else words[0]
