"""Find names in other spellings, and as parts of longer names."""

import itertools
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from .text import as_text

Words: TypeAlias = tuple[str, ...]

# Signs tell CD4+ from CD4-, and -1 from 1. All other punctuation only separates.
_WORD = re.compile(r"\d+|[^\W\d_]+|[+*'<>]|^-(?=\d)")
_ANYWHERE = "anywhere"
_MOST_PLACES = 6  # that are tried for each column of a key


class Parts(NamedTuple):
    """Keys that were found at one place in each of some names."""

    places: frozenset[Hashable]
    found: list[tuple[Words, ...] | None]


def text_of(name: Hashable) -> str:
    """Return a name as text, with commas between the parts of a tuple."""
    return ", ".join(map(as_text, name)) if isinstance(name, tuple) else as_text(name)


def words(name: Hashable) -> Words:
    """Split a name into runs of letters and of digits, without case, padding or R's X in front."""
    return tuple(_plain(match[0]) for match in _matches(name))


def is_numeric(name: Words) -> bool:
    """Tell whether all the words of a name are digits."""
    return all(map(str.isdigit, name))


def holds_as_spelt(name: Hashable, key: Hashable) -> bool:
    """Tell whether a name holds each part of a key exactly, and not inside a longer word."""
    values = map(as_text, key if isinstance(key, tuple) else [key])
    return all(
        re.search(rf"(?<![^\W_]){re.escape(value)}(?![^\W_])", text_of(name)) for value in values
    )


def _matches(name: Hashable) -> list[re.Match[str]]:
    return list(_WORD.finditer(re.sub(r"^X(?=[\d_.])", "", text_of(name))))


def _plain(word: str) -> str:
    return (word.lstrip("0") or "0") if word.isdigit() else word.casefold()


def find_parts(names: Sequence[Hashable], keys: Sequence[tuple[Words, ...]]) -> Iterator[Parts]:
    """Yield each way to read the keys out of the names. A key has a value for each of its columns.

    A bare number counts only where it has the same place in all names: in "scan-1_sub-005", one
    way reads what follows "scan", and another what follows "sub".
    """
    split = [_matches(name) for name in names]
    columns = [_places(split, set(values)) for values in zip(*keys, strict=True)]
    for chosen in itertools.product(*(column.items() for column in columns)):
        found: list[tuple[Words, ...] | None] = []
        for i in range(len(names)):
            hits = [by_name[i] for _, by_name in chosen if i in by_name]
            apart = len({start for start, _ in hits}) == len(chosen)
            found.append(tuple(value for _, value in hits) if apart else None)
        yield Parts(frozenset(place for place, _ in chosen), found)


def _places(
    names: Sequence[Sequence[re.Match[str]]], values: set[Words]
) -> dict[Hashable, dict[int, tuple[int, Words]]]:
    """Return, for the likeliest places, where each name has one of the values, and which."""
    lengths = sorted({len(value) for value in values} - {0})
    hits: dict[Hashable, dict[int, list[tuple[int, Words]]]] = defaultdict(dict)
    for i, matches in enumerate(names):
        own = tuple(_plain(match[0]) for match in matches)
        spans = [
            (start, start + length)
            for length in lengths
            for start in range(len(own) - length + 1)
            if own[start : start + length] in values
        ]
        for start, end in spans:
            # "sub-1-b" has a better claim to a name than "sub-1".
            if not any(a <= start and end <= b and (a, b) != (start, end) for a, b in spans):
                for place in _places_of(matches, own, start, end):
                    hits[place].setdefault(i, []).append((start, own[start:end]))
    distinct: dict[Hashable, tuple[Hashable, dict[int, tuple[int, Words]]]] = {}
    for place, by_name in hits.items():
        clear = {
            i: found[-1] for i, found in by_name.items() if len({value for _, value in found}) == 1
        }
        distinct.setdefault(tuple(clear.items()), (place, clear))
    ranked = sorted(
        distinct.values(),
        key=lambda candidate: _reach(candidate[1]),
        reverse=True,
    )
    return dict(ranked[:_MOST_PLACES])


def _reach(hits: dict[int, tuple[int, Words]]) -> tuple[int, int]:
    """Count the distinct values at a place, and the names that have one there."""
    return len({value for _, value in hits.values()}), len(hits)


def _places_of(
    matches: Sequence[re.Match[str]], own: Words, start: int, end: int
) -> Iterator[Hashable]:
    # What is glued to a part belongs to its place, so that "sub-1" is not found in "sub-1b" alone.
    glued_before = start > 0 and matches[start - 1].end() == matches[start].start()
    glued_after = end < len(own) and matches[end - 1].end() == matches[end].start()
    tail = own[end] if glued_after else ""
    if not (is_numeric(own[start:end]) or glued_before or glued_after):
        yield _ANYWHERE
    if start and not own[start - 1].isdigit():
        yield "after", own[start - 1], tail
    yield "from the start", start, tail
    yield "from the end", len(own) - end, tail


def varying_words(names: Sequence[Hashable]) -> list[Words]:
    """Return each name without the words that all of them have at that place."""
    split = [words(name) for name in names]
    common = set.intersection(*(set(enumerate(own)) for own in split))
    return [tuple(word for i, word in enumerate(own) if (i, word) not in common) for own in split]


def fields(names: Sequence[Hashable]) -> dict[Hashable, list[str | None]]:
    """Return the stretches that vary between names, by their places. None is for a name without."""
    found: dict[Hashable, list[str | None]] = defaultdict(lambda: [None] * len(names))
    for i, name in enumerate(names):
        own = words(name)
        for before, word in itertools.pairwise(own):
            if not before.isdigit():
                found["after", before][i] = f"{before} {word}"
        for unit, parts in (("word", own), ("field", re.findall(r"[^\W_]+", text_of(name)))):
            for j, part in enumerate(parts):
                found[unit, j][i] = found[unit, j - len(parts)][i] = part
    return {
        place: values
        for place, values in found.items()
        if len(counts := Counter(values)) > 1 and 2 * counts[None] < len(names)
    }


def near_twins(labels: Sequence[str]) -> tuple[str, str] | None:
    """Return two labels that differ only in case, spaces or punctuation."""
    seen: dict[str, str] = {}
    for label in labels:
        # Signs and what parts two numbers do mean something: A- is not A, nor 1.5 15.
        key = re.sub(r"\s|[_.,/-]+(?=[^\W\d])|(?<=[^\W\d])[_.,/-]+(?=\d)|[._]$", "", label)
        other = seen.setdefault(unicodedata.normalize("NFKC", key).casefold(), label)
        if other != label:
            return other, label
    return None
