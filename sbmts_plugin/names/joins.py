"""The one rule by which two lists of names match: graphs and rows, partners, nodes and an atlas.

1. Try each way: the whole name; another spelling of it; a whole part of it; a number in it.
2. Use the way that matches most, and among those the strictest. If one as strict disagrees with it,
   refuse, and show a name that they disagree on.
3. If names match in part, refuse, and list what is left on each side.
4. Go by position only where both sides have an order. If both have names too, warn.
5. Say how they were matched, with an example.
"""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from .._errors import InputError
from .._messages import Diagnostic
from .._typing import Array
from .spelling import Words, find_parts, holds_as_spelt, is_numeric, text_of, words
from .text import as_text, counted, listing

NO_MATCH, SEVERAL = -1, -2


class Strictness(IntEnum):
    WHOLE = 0
    RESPELLED = 1
    PART = 2
    NUMBER = 3


_IN_WORDS = {
    Strictness.WHOLE: "by name",
    Strictness.RESPELLED: "by name, apart from case, padding or punctuation",
    Strictness.PART: "by a part of the name",
    Strictness.NUMBER: "by a number in the name",
}


@dataclass(frozen=True)
class Side:
    noun: str  # for one item
    shown: Sequence[Hashable]  # each item, as messages call it
    #: Each a way to name all items, under the heading of its column if it has one. A tuple is a
    #: name of several columns, and None is no name.
    names: Mapping[Hashable, Sequence[Hashable]]
    ordered: bool  # whether the order of the items means something
    places: Array | None = None  # of the items in that order, if some have been dropped

    def __len__(self) -> int:
        return len(self.shown)


class Join(NamedTuple):
    positions: Array  # on the right, for each item on the left; NO_MATCH if `partial` allows
    how: str
    diagnostic: Diagnostic | None = None


@dataclass(frozen=True)
class _Way:
    strictness: Strictness
    column: Hashable
    positions: Array
    shared: bool  # whether several items on the left may match one on the right
    places: frozenset[Hashable] = frozenset()

    @cached_property
    def settled(self) -> Array:
        """Which items on the left it gives a place that is theirs."""
        found = self.positions >= 0
        if self.shared or not found.any():
            return found
        return np.asarray(found & (np.bincount(self.positions[found])[self.positions * found] == 1))

    @cached_property
    def score(self) -> int:
        return int(np.unique(self.positions[self.settled]).size)

    @property
    def keeps_order(self) -> bool:
        return bool((self.positions == np.arange(self.positions.size)).all())

    def rank(self) -> tuple[int, int, bool]:
        return -self.score, self.strictness, not self.keeps_order

    @property
    def label(self) -> str:
        if isinstance(self.column, tuple):
            return f"{_IN_WORDS[self.strictness]} (columns {listing(self.column)})"
        if isinstance(self.column, str):
            return f"{_IN_WORDS[self.strictness]} (column {self.column!r})"
        return _IN_WORDS[self.strictness]


def join(
    left: Side,
    right: Side,
    cure: str,
    *,
    spare: bool = False,
    shared: bool = False,
    partial: bool = False,
    in_order: bool = False,
    loosest: Strictness = Strictness.NUMBER,
    outcomes: Array | None = None,
) -> Join:
    """Find each left item's place on the right.

    Parameters
    ----------
    cure
        Ends each error and warning. ``{column}`` in it stands for the column that matched best.
    spare, shared, partial
        Allow items on the right that match nothing, or that several match; and items on the left
        that match nothing.
    in_order
        The user has lined the sides up, so names only check that.
    outcomes
        What each item on the right stands for. Two ways that give the same do not disagree.
    """
    ways = sorted(_ways(left, right, shared, loosest), key=_Way.rank)
    best = ways[0] if ways and ways[0].score else None
    column = best.column if best else None
    named = repr(list(column) if isinstance(column, tuple) else column)
    cure = cure.replace("{column}", "..." if column is None else named)
    may_go_by_position = left.ordered and right.ordered
    if best is None or (may_go_by_position and _is_chance(best, left)):
        if not may_go_by_position:
            if partial and spare and loosest < Strictness.PART:
                return Join(np.full(len(left), NO_MATCH), "by name")
            raise _left_over(left, right, np.full(len(left), NO_MATCH), shared, cure)
        return _by_position(left, right, best, cure)

    diagnostic = _check_rivals(best, ways[1:], left, right, outcomes, cure, in_order)
    positions = best.positions
    unused = len(right) - best.score
    clashes = ~best.settled & (positions != NO_MATCH)
    if (clashes if partial else ~best.settled).any() or (unused and not spare):
        raise _left_over(left, right, positions, shared, cure)
    if not in_order:
        how = f"{best.label}: {_example(left, right, positions)}"
        # A number says little alone, so anything else that is odd is worth a word.
        many_spare = 2 * unused >= best.score if shared else unused and right.ordered
        against_order = may_go_by_position and (np.diff(positions) < 0).any() and _has_words(right)
        if best.strictness is Strictness.NUMBER and (many_spare or against_order):
            facts = {"left": left.noun, "right": right.noun, "how": how, "cure": cure}
            diagnostic = diagnostic or Diagnostic.of("matched_by_number", **facts)
        return Join(positions, how, diagnostic)
    if (moved := positions != np.arange(len(left))).any():
        raise InputError(
            f"the {left.noun}s match the {right.noun}s {best.label}, in another order than they "
            f"are listed: {_example(left, right, positions, int(moved.argmax()))}. {cure}"
        )
    return Join(
        positions, f"by position, and {best.label}: {_example(left, right, positions)}", diagnostic
    )


def _ways(left: Side, right: Side, shared: bool, loosest: Strictness) -> list[_Way]:
    ways: list[_Way] = []
    pairs = [
        (names, column, keys)
        for names in left.names.values()
        for column, keys in right.names.items()
    ]
    for strictness, spelling in ((Strictness.WHOLE, _whole), (Strictness.RESPELLED, words)):
        for names, column, keys in pairs:
            positions = _look_up(
                [None if name is None else spelling(name) for name in names],
                [None if key is None else spelling(key) for key in keys],
            )
            ways.append(_Way(strictness, column, positions, shared))
        if strictness >= loosest or any(way.settled.all() for way in ways):
            return ways
    for names, column, keys in pairs:
        for strictness, positions, places in _by_parts(names, keys):
            ways.append(_Way(strictness, column, positions, shared, places))
        if not any(isinstance(key, tuple) for key in keys):
            for strictness, holders, _ in _by_parts(keys, names):
                ways.append(_Way(strictness, column, _inverted(holders, len(names)), shared))
    return ways


def _whole(name: Hashable) -> Hashable:
    """A file's node "12" is a table's 12."""
    return tuple(map(as_text, name)) if isinstance(name, tuple) else as_text(name)


def _look_up(names: Sequence[Hashable], keys: Sequence[Hashable]) -> Array:
    position: dict[Hashable, int] = {}
    for i, key in enumerate(keys):
        position[key] = SEVERAL if key in position else i
    position[None] = position[()] = NO_MATCH
    return np.array([position.get(name, NO_MATCH) for name in names], dtype=np.intp)


def _by_parts(
    names: Sequence[Hashable], keys: Sequence[Hashable]
) -> Iterator[tuple[Strictness, Array, frozenset[Hashable]]]:
    split: list[tuple[Words, ...] | None] = [
        None if key is None else tuple(map(words, key if isinstance(key, tuple) else [key]))
        for key in keys
    ]
    known = [key for key in split if key]
    if len(set(map(len, known))) != 1 or len(known[0]) > 5:
        return
    for places, found in find_parts(["" if name is None else name for name in names], known):
        bare = all(is_numeric(value) for key in found if key for value in key)
        positions = _look_up(found, split)
        for i in np.flatnonzero(positions == SEVERAL).tolist():  # as sub-1 beside sub-01
            alike = (j for j, key in enumerate(split) if key == found[i])
            exact = [j for j in alike if holds_as_spelt(names[i], keys[j])]
            positions[i] = exact[0] if len(exact) == 1 else SEVERAL
        yield Strictness.NUMBER if bare else Strictness.PART, positions, places


def _inverted(positions: Array, size: int) -> Array:
    return _look_up(range(size), positions.tolist())


def _is_chance(way: _Way, left: Side) -> bool:
    """Tell a few numbers or words that two unrelated lists happen to share."""
    if way.settled.all():
        return False
    if way.strictness is Strictness.NUMBER:
        return True
    matched = (left.shown[i] for i in np.flatnonzero(way.settled).tolist())
    telling = way.strictness < Strictness.PART and not all(
        is_numeric(words(name)) for name in matched
    )
    return not telling and 2 * way.score <= len(left)


def _by_position(left: Side, right: Side, best: _Way | None, cure: str) -> Join:
    if len(left) != len(right) and left.places is None:
        raise InputError(
            f"there are {counted(len(left), left.noun)} and {counted(len(right), right.noun)}, "
            f"which are matched by position. {cure}"
        )
    positions = np.arange(len(left)) if left.places is None else left.places
    example = _example(left, right, positions)
    nearly = best is not None and 2 * best.score > len(left)
    if not (nearly or (_has_words(left) and _has_words(right))):
        return Join(positions, f"by position: {example}")
    diagnostic = Diagnostic.of(
        "matched_by_position", left=left.noun, right=right.noun, example=example, cure=cure
    )
    return Join(positions, f"by position, though their names differ: {example}", diagnostic)


def _has_words(side: Side) -> bool:
    """Numbers alone may be anything, such as ages or counts."""
    return any(not is_numeric(words(name)) for names in side.names.values() for name in names[:3])


def _check_rivals(
    best: _Way,
    others: Sequence[_Way],
    left: Side,
    right: Side,
    outcomes: Array | None,
    cure: str,
    in_order: bool,
) -> Diagnostic | None:
    """Refuse if another way disagrees and matches nearly as well; warn if it comes near."""
    stands_for = np.arange(len(right)) if outcomes is None else outcomes
    is_loose = best.strictness >= Strictness.PART
    diagnostic = None
    for rival in (way for way in others if way.score):
        share = rival.score / best.score
        both = best.settled & rival.settled
        is_looser = rival.strictness > best.strictness
        differ = both & (stands_for[best.positions * both] != stands_for[rival.positions * both])
        if not differ.any():
            # A running number can match where the name beside it does not.
            beside = rival.column != best.column and not (is_looser or in_order)
            if is_loose and beside and 0.5 < share < 1 and (rival.positions != SEVERAL).all():
                raise _left_over(left, right, rival.positions, rival.shared, cure)
            continue
        # Two columns of numbers that are read the wrong way round always match in part.
        swapped = len(best.places) > 1 and share < 1 and rival.places == best.places
        if swapped or (is_looser and (share < 1 or not is_loose)):
            continue
        i = int(differ.argmax())
        one, other = (f"{_shown(right, way.positions[i])} {way.label}" for way in (best, rival))
        ways = f"{left.noun} {_shown(left, i)} matches {one}, and also {other}"
        settled = is_looser or (in_order and best.keeps_order)
        if not settled and share > (0.25 if rival.strictness < best.strictness else 0.75):
            raise InputError(
                f"the {left.noun}s can match the {right.noun}s in two ways: {ways}. {cure}"
            )
        if share > 0.5:
            diagnostic = diagnostic or Diagnostic.of("matched_in_two_ways", ways=ways, cure=cure)
    return diagnostic


def _left_over(left: Side, right: Side, positions: Array, shared: bool, cure: str) -> InputError:
    matched = Counter(positions.tolist())
    ours, theirs = left.noun, right.noun
    problems = {
        f"{ours}s without a {theirs}": list(compress(left.shown, positions == NO_MATCH)),
        f"{theirs}s without a {ours}": [
            item for i, item in enumerate(right.shown) if not matched[i]
        ],
        f"{ours}s that fit several": list(compress(left.shown, positions == SEVERAL)),
        f"{theirs}s that fit several {ours}s": [
            item for i, item in enumerate(right.shown) if matched[i] > 1 and not shared
        ],
    }
    lists = (
        f"{what[0].upper()}{what[1:]}: {listing(list(map(text_of, items)))}."
        for what, items in problems.items()
        if items
    )
    return InputError(
        f"the {ours}s and the {theirs}s do not match one to one. {' '.join(lists)} {cure}"
    )


def _shown(side: Side, i: int) -> str:
    return repr(text_of(side.shown[i]))


def _example(left: Side, right: Side, positions: Array, i: int | None = None) -> str:
    """Show the last pair: the first is right under most wrong joins."""
    if not (found := np.flatnonzero(positions >= 0)).size:
        return "there are none"
    i = int(found[-1]) if i is None else i
    return f"{_shown(left, i)} matches {_shown(right, positions[i])}"
