"""Find each graph's row of the table, or its partner in the other sample."""

import itertools
from collections import Counter
from collections.abc import Hashable, Sequence
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from .._errors import InputError
from ..fitting.parallel.streaming import Outcome
from ..fitting.samples.opening import Tag
from ..names.joins import Join, Side, join
from ..names.spelling import fields, text_of, varying_words, words
from ..names.text import listing
from .data import column, missing_in

if TYPE_CHECKING:
    import pandas as pd

_MOST_KEY_COLUMNS = 6  # of which two or three together might name the graphs


def rows_by_name(
    tags: Sequence[Tag],
    frame: "pd.DataFrame",
    on: Sequence[Hashable],
    *,
    shared: bool,
    partial: bool,
) -> Join:
    """Return each graph's row, found by the names in the columns ``on``.

    With ``shared``, one row may serve several graphs; with ``partial``, a graph may lack one.
    """
    keys = row_keys(frame, on)
    if not all(tag.name for tag in tags) or _in_one_bare_file(tags):
        raise InputError(
            "on matches rows to the graphs' names, and these graphs have none. Pass a dict of "
            "them, or leave out on to go by position."
        )
    cure = "Rename those, or add a column to on (--on)."
    if not partial:
        cure += " incomplete='drop' (--incomplete drop) leaves out graphs without a row."
    if not shared:
        cure += " With subject (--subject), one row serves all of a subject's graphs."
    heading = tuple(on) if len(on) > 1 else str(on[0])
    rows = Side("row", ["" if key is None else key for key in keys], {heading: keys}, ordered=False)
    return join(_graphs(tags), rows, cure, spare=True, shared=shared, partial=partial)


def row_keys(frame: "pd.DataFrame", on: Sequence[Hashable]) -> list[Hashable]:
    """Return each row's name, which is None if a part of it is missing."""
    for name in on:
        column(frame, name, "on")  # raises if the table lacks it
    keys = _keys(frame, on)
    twice = [text_of(key) for key, n in Counter(keys).items() if n > 1 and key is not None]
    if 4 * len(twice) > len(set(keys)):  # a few may be among the spare rows
        raise InputError(
            f"on does not tell the rows apart: {listing(twice)} each name several. Add a column "
            "to it, such as the visit."
        )
    return keys


def rows_in_order(tags: Sequence[Tag], frame: "pd.DataFrame", *, keyed: bool, named: bool) -> Join:
    """Return each graph's row by position, unless a column names the graphs in another order."""
    if keyed or any(tag.found for tag in tags):
        raise InputError(
            "a dict, a folder or a glob has no order that the table could follow. Say which column "
            f"names each graph with on (--on), of {listing(list(frame.columns), 12)}."
        )
    graphs = _graphs(tags, ordered=True, named=named and _are_told_apart(tags))
    names = _possible_keys(frame, graphs) if graphs.names else {}
    noun = "line" if frame.index.name == "line" else "row"
    rows = Side("row", [f"{noun} {label}" for label in frame.index], names, ordered=True)
    cure = "To match graphs and rows by name, pass on={column} (--on)."
    matched = join(graphs, rows, cure, in_order=True)
    if graphs.names and not matched.how.startswith("by position, and"):
        _check_repeated_columns(graphs, frame)
    return matched


def _check_repeated_columns(graphs: Side, frame: "pd.DataFrame") -> None:
    """A subject or a group that each graph's name holds must be that of the graph's row."""
    for name in frame.columns:
        if frame[name].is_unique:
            continue
        kind = frame[name].dtype.kind
        if kind not in "iuO" or (kind != "O" and frame[name].nunique() < 5):  # as 1 and 2 for sex
            continue
        values = list(map(text_of, frame[name].tolist()))
        levels = list(dict.fromkeys(values))
        try:
            side = Side("value", levels, {name: levels}, ordered=False)
            found = join(graphs, side, "", shared=True).positions
        except InputError:
            continue
        for graph, value, level in zip(graphs.shown, values, found.tolist(), strict=True):
            if value != levels[level]:
                raise InputError(
                    f"the column {name!r} is in another order than the graphs: {graph!r} would "
                    f"match a row of {value!r}. Match them by name, with on={name!r} (--on)."
                )


def partners(outcomes: Sequence[Outcome[Any]]) -> Join:
    """Return, for each graph of the first sample, its partner's position in the second."""
    first, second = (
        [outcome.tag for outcome in outcomes if outcome.sample == sample] for sample in (0, 1)
    )
    is_dict = [
        all(tag.key is not None and not tag.file for tag in tags) for tags in (first, second)
    ]
    named = _are_told_apart(first) and _are_told_apart(second)
    if any(is_dict) and not named:
        raise InputError(
            "one paired sample is a dict, whose order means nothing, and the other has no keys. "
            "Pass two dicts, or two lists."
        )
    both = [*first, *second]
    listed = not any(tag.found or tag.key is not None for tag in both)
    ordered = listed or not named or all(not tag.found and _is_array(tag) for tag in both)
    names = _partner_names(first, second) if named else ({}, {})
    left, right = (
        Side(noun, [tag.name if named else tag.where for tag in tags], own, ordered)
        for noun, tags, own in zip(("graph", "partner"), (first, second), names, strict=True)
    )
    cure = (
        "Partners are matched by name in two folders or dicts, and by position in two lists. For "
        "missing visits, use sbm_anova with subject (sbmts anova --subject)."
    )
    return join(left, right, cure, in_order=listed)


def _partner_names(
    first: Sequence[Tag], second: Sequence[Tag]
) -> tuple[dict[Hashable, Sequence[Hashable]], dict[Hashable, Sequence[Hashable]]]:
    """Neither name need be a part of the other, so offer each stretch that tells one side apart."""
    texts = [_paths(tags, with_folder=False) for tags in (first, second)]
    ours, theirs = (fields(paths) for paths in texts)
    # Such as the subject and the run, beside a date that no partner shares.
    common = [
        place
        for place, values in theirs.items()
        if isinstance(place, tuple)
        and place[0] == "after"
        and 2 * len(set(values) & set(ours.get(place, ()))) > len(set(values))
    ]
    left: list[Sequence[Hashable]] = [texts[0]]
    right: list[Sequence[Hashable]] = [texts[1], *theirs.values()]
    for side, text, own in ((left, texts[0], ours), (right, texts[1], theirs)):
        side.append([" ".join(varying) for varying in varying_words(text)])
        if len(common) > 1:
            side.append(
                [" ".join(str(own[place][i]) for place in common) for i in range(len(text))]
            )
    distinct = (
        dict.fromkeys(tuple(naming) for naming in side if len(set(naming)) == len(naming))
        for side in (left, right)
    )
    named: list[dict[Hashable, Sequence[Hashable]]] = [
        dict(enumerate(namings)) for namings in distinct
    ]
    return named[0], named[1]


def _graphs(tags: Sequence[Tag], *, ordered: bool = False, named: bool = True) -> Side:
    if not named:
        return Side("graph", [tag.where for tag in tags], {}, ordered)
    names: dict[Hashable, Sequence[Hashable]] = {"own": [_own_name(tag) for tag in tags]}
    if any(tag.file for tag in tags):
        names["path"] = _paths(tags, with_folder=True)
    return Side("graph", [tag.name for tag in tags], names, ordered)


def _own_name(tag: Tag) -> Hashable:
    if tag.key is not None:
        return tag.key
    name = PurePath(str(tag.file)).name.removesuffix(".gz")
    stem, _, suffix = name.rpartition(".")
    return stem if stem and suffix[:1].isalpha() else name


def _paths(tags: Sequence[Tag], *, with_folder: bool) -> list[str]:
    """Name graphs by their folders too. Of those that all are in, only the last can matter."""
    folders = [PurePath(tag.file or "").parent.parts for tag in tags]
    depth = min(map(len, folders))
    common = next((i for i in range(depth) if len({folder[i] for folder in folders}) > 1), depth)
    start = max(common - 1, 0) if with_folder else common
    several = len({tag.file for tag in tags}) > 1
    paths = []
    for folder, tag in zip(folders, tags, strict=True):
        parts = list(folder[start:])
        if tag.key is not None and tag.file and several:
            parts.append(text_of(_own_name(tag._replace(key=None))))
        parts.append(text_of(_own_name(tag)))
        if tag.key is None and tag.place and not with_folder:
            parts.append(f"graph {tag.place + 1}")
        paths.append("/".join(parts))
    return paths


def _in_one_bare_file(tags: Sequence[Tag]) -> bool:
    return len(tags) > 1 and len({(tag.file, tag.key) for tag in tags}) == 1


def _are_told_apart(tags: Sequence[Tag]) -> bool:
    """NetworkX's generators give many graphs one name."""
    distinct = {(tag.file, tag.key, tag.place) for tag in tags}
    return (
        all(tag.name for tag in tags) and len(distinct) == len(tags) and not _in_one_bare_file(tags)
    )


def _is_array(tag: Tag) -> bool:
    return PurePath(tag.file or "").suffix.lower() in (".mat", ".npz", ".npy")


def _keys(frame: "pd.DataFrame", columns: Sequence[Hashable]) -> list[Hashable]:
    gaps = [missing_in(frame[name]) for name in columns]
    rows = zip(*(frame[name].tolist() for name in columns), strict=True)
    keys: list[Hashable] = []
    for i, row in enumerate(rows):
        if any(gap[i] for gap in gaps):
            keys.append(None)
        elif len(row) > 1:
            keys.append(row)
        else:
            keys.append(row[0])
    return keys


def _possible_keys(frame: "pd.DataFrame", graphs: Side) -> dict[Hashable, Sequence[Hashable]]:
    """Return the columns that tell the rows apart, alone or with others that the names hold."""
    usable = [
        name
        for name in frame.columns
        if frame[name].dtype.kind in "iuO"
        or (frame[name].dtype.kind == "f" and not (frame[name] % 1).any())
    ]
    values = {name: list(map(text_of, frame[name].tolist())) for name in usable}
    keys: dict[Hashable, Sequence[Hashable]] = {
        str(name): texts for name, texts in values.items() if len(set(texts)) == len(frame)
    }
    known = {word for names in graphs.names.values() for name in names for word in words(name)}
    held = [
        name
        for name, texts in values.items()
        if 1 < len(set(texts)) < len(frame)
        and 2 * sum(known.issuperset(words(text)) for text in set(texts)) > len(set(texts))
    ]
    held.sort(key=lambda name: -len(set(values[name])))
    for size in (2, 3):
        for columns in itertools.combinations(held[:_MOST_KEY_COLUMNS], size):
            rows = list(zip(*(values[name] for name in columns), strict=True))
            smaller = any(pair in keys for pair in itertools.combinations(columns, 2))
            if len(set(rows)) == len(rows) and not smaller:
                keys[columns] = rows
    return keys
