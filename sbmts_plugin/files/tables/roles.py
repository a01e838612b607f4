"""Which of a table's columns hold the nodes, and whether it is one graph at all."""

import re
from collections.abc import Sequence

import numpy as np

from ..._typing import Array
from .grid import NUMBER, TEXT, Grid, Misfit
from .headers import Columns, is_index, key


def _any_of(words: str) -> re.Pattern[str]:
    return re.compile(f"({words.replace(' ', '|')})s?(id|name|code|no|number)?")


WEIGHT = _any_of(
    "weight value w count n freq frequency strength synapse score r z rho corr correlation "
    "connectivity similarity intensity edgeweight"
)
_TIME = _any_of("t ts time timestamp datetime date day hour minute second week month onset when")
_RELATION = _any_of("type relation relationship interaction predicate kind sign edgetype")
_SUBJECT = _any_of("subject subj sub participant patient graph network scan session ses sample")
_TRAIT = _any_of(
    "label name group sex gender age diagnosis class community module cluster system network net "
    "role site hemisphere lobe modularityclass block partition color size degree"
)
_ROW_NAME = _any_of("id index no row edge")
_DATE = re.compile(r"\d{4}-\d\d-\d\d.*|\d\d?[/.]\d\d?[/.]\d{2,4}.*|\d\d?:\d\d(:\d\d)?")
_NAME_ENDS = "Head the node columns 'source' and 'target', or name them (--source, --target)"
_AS_EDGES = "format='edgelist' (--format edgelist)"


def guess_ends(table: Columns, apart: Sequence[int], stated: bool) -> tuple[int, int]:
    """Take the first two columns that have no other role, and check that against the rest."""
    body, keys = table.body, list(map(key, table.names))
    if not stated and {"source", "target"} & set(keys):
        raise Misfit(f"its header names only one end of an edge. {_NAME_ENDS}.")
    free = [j for j, name in enumerate(table.names) if name and j not in apart]
    free = [j for j in free if not any(x.fullmatch(keys[j]) for x in (WEIGHT, _TIME, _RELATION))]
    if len(free) >= 3 and _ROW_NAME.fullmatch(keys[free[0]]) and is_index(body):
        free = free[1:]
    if len(free) >= 3 and _SUBJECT.fullmatch(keys[free[0]]):
        free = free[1:]
    if len(free) < 2:
        raise Misfit(f"it has no two columns of nodes. If it is a graph: {_NAME_ENDS.lower()}.")
    if stated:
        return free[0], free[1]
    sample = body[:: 1 + len(body) // 20_000]
    if len(free) == 3 and (rival := _better_ends(sample, free)):
        if not table.headed and rival == (0, 2) and _is_relation(sample, 1):
            return rival  # Cytoscape's SIF
        first, second = (table.names[j] for j in rival)
        raise Misfit(
            f"its nodes seem to be in {first!r} and {second!r}, and not in its first two columns. "
            f"Read it with source={first!r}, target={second!r} (--source {first} --target "
            f"{second}), or with {_AS_EDGES} for the first two."
        )
    _check_is_no_register(table, free[0], free[1])
    worded = [j for j in free[2:] if (sample.kinds[:, j] == TEXT).any()]
    if len(free) > 3 or any(not sample.text(0, j).startswith("{") for j in worded):
        # With more columns than rows, it is a matrix that lost some, and no list.
        cure = f", or read it with {_AS_EDGES} to take the first two" * (
            len(keys) <= 4 or len(body) > 2 * len(keys)
        )
        raise Misfit(
            f"its {len(body)} rows of {len(keys)} fields are not a square matrix of numbers"
            f"{_stray_text(body)}, nor is it clear which two columns hold nodes. "
            f"{_NAME_ENDS}{cure}."
        )
    return free[0], free[1]


def _stray_text(body: Grid) -> str:
    text = np.argwhere(body.kinds[:, 1:] == TEXT)
    if not 0 < len(text) <= len(body) or body.kinds.shape[1] <= 4:
        return ""
    return f" (line {body.lines[text[-1, 0]]} has {body.text(text[-1, 0], text[-1, 1] + 1)!r})"


def _overlap(codes: Array, a: int, b: int) -> float:
    """Return the share of two columns' distinct values that are in both."""
    first, second = (np.bincount(codes[:, j], minlength=codes.max() + 1) > 0 for j in (a, b))
    return float((first & second).sum() / (first | second).sum())


def _better_ends(body: Grid, columns: Sequence[int]) -> tuple[int, int] | None:
    """Return two of three columns that share far more of their values than the first two do."""
    third = body.values[:, columns[2]]
    if len(body) < 5 or (third[np.isfinite(third)] % 1).any():
        return None
    codes = body.factorize(columns)[0]
    usual = _overlap(codes, 0, 1)
    for a in (1, 0):
        few_loops = (codes[:, a] == codes[:, 2]).mean() < 0.03 or not usual
        if few_loops and _overlap(codes, a, 2) >= max(2 * usual, 0.5 if usual else 0.2):
            return columns[a], columns[2]
    return None


def _is_relation(body: Grid, column: int) -> bool:
    kinds = len(body.factorize([column])[1])
    named_nodes = (body.kinds[:, column + 1] == TEXT).any()
    return (body.kinds[:, column] == TEXT).all() and kinds <= (len(body) / 3 if named_nodes else 2)


def _check_is_no_register(table: Columns, a: int, b: int) -> None:
    """Refuse a table that lists things, such as participants or regions, and not their links."""
    body, keys = table.body, [key(table.names[j]) for j in (a, b)]
    if not len(body):
        return
    # A register is short, and a sample of a long list would have no repeats to show.
    codes, names = body[:20_000].factorize([a, b])
    rows, distinct = len(codes), [len(set(each)) for each in codes.T.tolist()]
    apart, numeric = _overlap(codes, 0, 1) == 0, [body.is_numeric(j) for j in (a, b)]
    worded = table.headed or numeric[0] != numeric[1] or (rows >= 5 and not any(numeric))
    one_each = rows == max(distinct) and rows >= 3
    if one_each and apart and worded and (table.headed or min(distinct) > 1):
        why = f"no name in {table.names[(a, b)[distinct.index(rows)]]!r} has a second link"
    elif one_each and _TRAIT.fullmatch(keys[1]) and keys[0] != keys[1]:
        why = f"it has one {table.names[b]!r} for each {table.names[a]!r}"
    elif any(all(_DATE.fullmatch(str(names[i])) for i in each[:20]) for each in codes.T):
        why = "one of its first columns holds times"
    elif len(names) <= 3 and rows > 3 * len(names) and (body.kinds[:, a] == NUMBER).all():
        why = f"its {rows} rows hold only {len(names)} values"
    else:
        return
    raise Misfit(
        f"it looks like a table of participants, nodes or measurements, and not a graph: {why}. "
        f"Leave it out with a glob, or if its first columns are edges, read it with {_AS_EDGES}."
    )


def check_is_one_graph(table: Columns, ends: Array, others: Sequence[int]) -> None:
    """Refuse to merge the graphs of a long table. ``ends`` has the rows' numbered nodes."""
    body = table.body
    keys = {j: key(table.names[j]) for j in others if table.names[j] and table.headed}
    others = [j for j in keys if not any(x.fullmatch(keys[j]) for x in (WEIGHT, _TIME, _RELATION))]
    if not others or not len(body):
        return
    pairs = ends[:, 0].astype(np.int64) * (ends.max() + 1) + ends[:, 1]
    repeats = len(pairs) - np.unique(pairs).size
    for j in sorted(others, key=lambda j: not _SUBJECT.fullmatch(keys[j])):
        codes, levels = body.factorize([j])
        left = len(pairs) - np.unique(pairs * len(levels) + codes[:, 0]).size
        splits = repeats > len(pairs) / 10 and left < repeats / 5 and len(levels) <= len(pairs) / 3
        if len(levels) > 1 and (splits or _SUBJECT.fullmatch(keys[j])):
            name = table.names[j]
            raise Misfit(
                f"its column {name!r} seems to tell {len(levels):,} graphs apart. Split it with "
                f"by={name!r} (--by {name}), or merge them into one with {_AS_EDGES}."
            )
