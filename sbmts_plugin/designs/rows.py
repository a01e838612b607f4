"""Find each graph's row of the table, or its partner in the other sample.

A table in the wrong order is the commonest silent mistake of a study, so names are checked
wherever there are any.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from pathlib import PurePath
from typing import Any

import numpy as np

from .._errors import InputError
from .._typing import Array
from ..checks.names import as_text, counted, listing
from ..fitting.samples import Tag
from .data import column

_WORD = re.compile(r"[^\W_]+")
_Key = tuple[str, ...]


def rows_of(tags: Sequence[Tag], frame: Any, on: Sequence[Hashable], keyed: bool) -> Array:
    """Return the position of each graph's row. ``keyed`` says that the graphs came as a dict."""
    if on:
        keys = list(zip(*(map(as_text, column(frame, name, "on")) for name in on), strict=True))
        return _by_name(tags, keys)
    if keyed or any(tag.found for tag in tags):
        raise InputError(
            "a dict, a folder or a glob has no order that the table could follow. Say which column "
            f"names each graph with on (--on), of {listing(list(frame.columns), 12)}."
        )
    if len(tags) != len(frame):
        raise InputError(
            f"there are {counted(len(tags), 'graph')} and {counted(len(frame), 'row')} of data, "
            "which meet by position. Give one row a graph, or name the graphs with on (--on)."
        )
    if all(tag.name for tag in tags):
        for name in (x for x in frame.columns if frame[x].dtype.kind == "O" and frame[x].is_unique):
            found = _best_match(tags, [(as_text(x),) for x in frame[name]])
            if _one_to_one(found) == len(tags) and found != [[i] for i in range(len(tags))]:
                raise InputError(
                    f"the column {name!r} names the graphs, in another order than theirs. Match "
                    f"them with on={name!r} (--on {name})."
                )
    return np.arange(len(tags))


def _by_name(tags: Sequence[Tag], keys: Sequence[_Key]) -> Array:
    if twice := [_shown(key) for key, count in Counter(keys).items() if count > 1]:
        raise InputError(
            f"on does not tell the rows apart: {listing(twice)} each name several. Add a column "
            "to it, such as the visit."
        )
    if not all(tag.name for tag in tags):
        raise InputError(
            "on matches rows to the graphs' names, and these graphs have none. Pass a dict of "
            "them, or leave out on to go by position."
        )
    found = _best_match(tags, keys)
    if _one_to_one(found) == len(tags) == len(keys):
        return np.array(found).ravel()
    graphs_of = Counter(row for rows in found for row in rows)
    problems: dict[str, list[Any]] = {
        "Graphs without a row": [x.name for x, rows in zip(tags, found, strict=True) if not rows],
        "Rows without a graph": [_shown(x) for row, x in enumerate(keys) if not graphs_of[row]],
        "Graphs that fit several rows": [
            x.name for x, rows in zip(tags, found, strict=True) if rows[1:]
        ],
        "Rows that fit several graphs": [
            _shown(x) for row, x in enumerate(keys) if graphs_of[row] > 1
        ],
    }
    left = " ".join(f"{what}: {listing(names)}." for what, names in problems.items() if names)
    raise InputError(
        f"the graphs and the rows of data do not meet one to one. {left} Drop or rename those, or "
        "add a column to on (--on)."
    )


def _shown(key: _Key) -> str:
    return ", ".join(key)


def _one_to_one(found: Sequence[Sequence[int]]) -> int:
    return sum(count == 1 for count in Counter(x[0] for x in found if len(x) == 1).values())


def _best_match(tags: Sequence[Tag], keys: Sequence[_Key]) -> list[list[int]]:
    """Return the rows that fit each graph, under the strictest rule that settles the most."""
    best: list[list[int]] = []
    for found in _matches(tags, keys):
        if not best or _one_to_one(found) > _one_to_one(best):
            best = found
        if _one_to_one(best) == len(tags):
            break
    return best


def _matches(tags: Sequence[Tag], keys: Sequence[_Key]) -> Iterator[list[list[int]]]:
    row_of = {key: row for row, key in enumerate(keys)}
    own = (tuple(map(as_text, x.key if isinstance(x.key, tuple) else [x.key])) for x in tags)
    yield [[row_of[key]] if key in row_of else [] for key in own]
    # The parts of a tuple go by their places: (1, 2) is not (2, 1).
    if all(isinstance(tag.key, tuple) and len(tag.key) == len(keys[0]) for tag in tags):
        return
    # Of the folders that all files are in, only the last may say something of a graph.
    parts = [PurePath(tag.file or "").parts for tag in tags]
    common = next((i for i, x in enumerate(zip(*parts, strict=False)) if len(set(x)) > 1), 0)
    paths = [
        f"{'/'.join(x[max(common - 1, 0) :])} {t.name}" for x, t in zip(parts, tags, strict=True)
    ]
    for padded in (False, True):
        for texts in ([str(tag.name) for tag in tags], paths):
            yield _as_parts(texts, keys, padded)
    # Bare numbers, as 1 and 2 for "sub-001_ses-2", go by their order, unless another would do.
    plain = {tuple(map(_unpadded, key)): row for row, key in enumerate(keys)}
    if len(keys[0]) == 1 or (len(keys[0]) == 2 and any(key[::-1] not in plain for key in plain)):
        yield [[plain[words]] if words in plain else [] for words in _own_words(tags)]


def _as_parts(texts: Sequence[str], keys: Sequence[_Key], padded: bool) -> list[list[int]]:
    """Find keys as whole words of texts. With ``padded``, the number 7 is also in "visit07"."""

    def words(text: str) -> set[str]:
        found = set(_WORD.findall(text))
        return found | {_unpadded(x) for x in re.findall(r"\d+", text) if padded}

    def pattern(value: str) -> str:
        start = r"(?<!\d)0*" if padded and value.isdigit() else r"(?<![^\W_])"
        return rf"{start}{re.escape(value)}(?![^\W_])"

    def fits(key: _Key, text: str) -> bool:
        for value in sorted(key, key=len, reverse=True):  # each takes its own stretch of the text
            text, count = re.subn(pattern(value), " ", text)
            if not count:
                return False
        return True

    having = defaultdict(list)
    for i, text in enumerate(texts):
        for word in words(text):
            having[word].append(i)
    found: list[list[int]] = [[] for _ in texts]
    for row, key in enumerate(keys):
        rarest = min((having[x] for x in _WORD.findall(" ".join(key))), key=len, default=[])
        for i in (i for i in rarest if fits(key, texts[i])):
            found[i].append(row)

    def is_within(short: _Key, long: _Key) -> bool:
        return short != long and all(
            a in b and (a == b or not b.isdigit()) for a, b in zip(short, long, strict=True)
        )

    # "sub-1-b" has a better claim to its file than "sub-1".
    return [
        [x for x in rows if not any(is_within(keys[x], keys[y]) for y in rows)] for rows in found
    ]


def partners(first: Sequence[Tag], second: Sequence[Tag]) -> Array:
    """Return, for each graph of the first sample, its partner's position in the second."""
    both = [*first, *second]
    keyed = all(tag.key is not None for tag in both)
    if not keyed and any(
        all(x.key is not None and not x.file for x in each) for each in (first, second)
    ):
        raise InputError(
            "one paired sample is a dict, whose order means nothing, and the other has no keys. "
            "Pass two dicts, or two lists."
        )
    in_files = all(tag.file for tag in both)
    # Keys that two tables gave their graphs may each end in the name of their visit.
    keyed &= not in_files or not {x.key for x in first}.isdisjoint(x.key for x in second)
    if keyed or in_files:
        ours: Sequence[Hashable]
        theirs: Sequence[Hashable]
        ours, theirs = (
            [x.key for x in tags] if keyed else _own_words(tags) for tags in (first, second)
        )
        distinct = len(set(ours)) == len(ours) and len(set(theirs)) == len(theirs)
        position = {name: i for i, name in enumerate(theirs)}
        # Files meet by what differs between their names, unless the user has listed them.
        by_name = keyed or any(tag.found or tag.key is not None for tag in both)
        if distinct and by_name and set(ours) == set(theirs):
            return np.array([position[name] for name in ours])
        if distinct and by_name and (keyed or set(ours) & set(theirs)):
            lone = set(ours) ^ set(theirs)
            alone = [x.name for x, name in zip(both, [*ours, *theirs], strict=True) if name in lone]
            raise InputError(
                f"paired graphs meet by name, and {listing(alone)} have no partner. Drop or rename "
                "them; sbm_anova with subject (sbmts anova --subject) can keep them."
            )
    if len(first) != len(second):
        raise InputError(
            f"paired samples need an equal number of graphs, and these have {len(first)} and "
            f"{len(second)}. For missing visits, use sbm_anova with subject "
            "(sbmts anova --subject)."
        )
    return np.arange(len(first))


def _unpadded(word: str) -> str:
    return word.lstrip("0") or "0" if word.isdigit() else word


def _own_words(tags: Sequence[Tag]) -> list[_Key]:
    """Return each file's name without the words that all of them have at that place."""
    names = [list(map(_unpadded, re.findall(r"\d+|[^\W\d_]+", str(tag.name)))) for tag in tags]
    common = set.intersection(*(set(enumerate(words)) for words in names))
    return [tuple(x for i, x in enumerate(words) if (i, x) not in common) for words in names]
