"""Which of a table's columns hold the nodes, and whether it is one graph at all."""

import itertools
import re
import shlex
from collections.abc import Sequence

import numpy as np

from ..._messages import Diagnostic
from ..._typing import Array
from .grid import NUMBER, TEXT, Grid, Misfit
from .headers import Columns, is_index, key


def _any_of(words: str) -> re.Pattern[str]:
    return re.compile(f"({words.replace(' ', '|')})s?(id|name|code|no|number)?")


WEIGHT = _any_of(
    "weight value w count n freq frequency strength synapse score r z rho corr correlation "
    "connectivity similarity intensity edgeweight"
)
A_SUBJECT = re.compile(r"sub(j|ject)?[-_]?[a-z]*\d+", re.IGNORECASE)  # one's name, as in BIDS
_TIME = _any_of("t ts time timestamp datetime date day hour minute second week month onset when")
_RELATION = _any_of("type relation relationship interaction predicate kind sign edgetype")
_SUBJECT = _any_of("subject subj sub participant patient graph scan session ses")
_OCCASION = _any_of(
    "year wave trial run visit condition group layer season period phase round timepoint sample "
    "network"
)
_TRAIT = _any_of(
    "label name sex gender age diagnosis class community module cluster system net role site "
    "hemisphere lobe modularityclass block partition color size degree"
)
_ENTRY = _any_of("id index no row edge node vertex roi region parcel label")
_PARTNER = _any_of("parent neighbou?r partner friend next to node vertex roi region")
_NOMINATOR = _any_of("ego respondent nominator student pupil person")
_NOMINEE = _any_of("alter friend nomination nominee nom choice peer contact neighbou?r")
_DATE = re.compile(r"\d{4}-\d\d-\d\d.*|\d\d?[/.]\d\d?[/.]\d{2,4}.*|\d\d?:\d\d(:\d\d)?")
_SIDES = {"left", "right", "lh", "rh"}
_NAME_ENDS = "Head the node columns 'source' and 'target', or name them (--source, --target)"
_AS_EDGES = "format='edgelist' (--format edgelist)"
_MOST_COMPARED = 8  # columns


def has_role(name: str) -> bool:
    """Tell the key of a column that says something of an edge, and is no node."""
    return any(role.fullmatch(name) for role in (WEIGHT, _TIME, _RELATION, _OCCASION))


def is_familiar(name: str) -> bool:
    """Also tell one that describes a person or a node, or gives a position."""
    return has_role(name) or bool(_TRAIT.fullmatch(name)) or name in ("x", "y")


def check_is_no_nominations(table: Columns, ends: tuple[int, int], by: Sequence[int]) -> None:
    """Refuse a row for each person with the people that they name, as ego, friend1, friend2."""
    body, keys = table.body[:20_000], list(map(key, table.names))
    stem = keys[ends[0]].rstrip("0123456789")
    is_series = stem + "3" in keys and stem not in ("v", "var", "x")  # R names any columns so
    for j in range(min(ends)):
        if not keys[j] or j in by or has_role(keys[j]) or len(body) < 2:
            continue
        own, *named = map(set, body.factorize([j, *ends])[0].T.tolist())
        are_nodes = len(own) == len(body) and 2 * len(own & set.union(*named)) > len(own)
        # Row numbers are among any numbered nodes, by chance.
        is_row_number = j == 0 and is_index(body) and not _NOMINATOR.fullmatch(keys[j])
        if is_series or _NOMINEE.fullmatch(stem) or (are_nodes and not is_row_number):
            raise Misfit(
                f"each row seems to list the nodes that its {table.names[j]!r} names, in "
                f"{table.names[ends[0]]!r} and so on. Give each of those edges its own row, as "
                "pandas.melt does; or name the two columns of nodes (--source, --target)."
            )


def guess_ends(
    table: Columns, apart: Sequence[int], stated: bool
) -> tuple[tuple[int, int], Diagnostic | None]:
    """Take the first two columns that have no other role, and check that against the rest.

    Also return a warning if they may be no edge list's.
    """
    body, keys = table.body, list(map(key, table.names))
    if not stated and {"source", "target"} & set(keys):
        raise Misfit(f"its header names only one end of an edge. {_NAME_ENDS}.")
    sample = body[:: 1 + len(body) // 20_000]
    free = [j for j, name in enumerate(table.names) if name and j not in apart]
    free = [j for j in free if not has_role(keys[j])]
    if len(free) >= 3 and _numbers_rows_or_graphs(table, sample, free):
        free = free[1:]
    if len(free) < 2:
        raise Misfit(f"it has no two columns of nodes. If it is a graph: {_NAME_ENDS.lower()}.")
    if stated:
        return (free[0], free[1]), None
    rival = _better_ends(sample, free[:_MOST_COMPARED]) if len(body) > len(keys) else None
    if rival == (0, 2) and len(free) == 3 and not table.headed and _is_relation(sample, 1):
        return rival, None  # Cytoscape's SIF
    # With more columns than rows, it is a matrix that lost some, and no list.
    tall = len(keys) <= 4 or len(body) > 2 * len(keys)
    plausible = tall and _shared(sample, *free[:2]) > 0
    or_first = f", or read it with {_AS_EDGES} to take the first two" if plausible else ""
    if rival:
        first, second = (table.names[j] for j in rival)
        raise Misfit(
            f"its nodes seem to be in {first!r} and {second!r}, and not in its first two columns. "
            f"Read it with source={first!r}, target={second!r} (--source {shlex.quote(first)} "
            f"--target {shlex.quote(second)}){or_first}."
        )
    diagnostic = _check_is_no_register(table, free[0], free[1]) if tall or len(free) <= 3 else None
    worded = [j for j in free[2:] if (sample.kinds[:, j] == TEXT).any()]
    if len(free) > 3 or any(not sample.text(0, j).startswith("{") for j in worded):
        raise Misfit(
            f"its {len(body)} rows of {len(keys)} fields are not a square matrix of numbers"
            f"{_stray_text(body)}, nor is it clear which two columns hold nodes. "
            f"{_NAME_ENDS}{or_first}. For two kinds of node, use bipartite=True (--bipartite)."
        )
    return (free[0], free[1]), diagnostic


def _numbers_rows_or_graphs(table: Columns, sample: Grid, free: Sequence[int]) -> bool:
    """Tell a first column of row numbers or of subjects, unless those are linked to each other."""
    first, second, third = free[:3]
    name = key(table.names[first])
    if _ENTRY.fullmatch(name) and is_index(table.body) and not _PARTNER.fullmatch(name):
        return True
    alone = _holds_subjects(sample, first) and not _holds_subjects(sample, second)
    if not (_SUBJECT.fullmatch(name) or alone):
        return False
    return _shared(sample, first, second) <= _shared(sample, second, third)


def _holds_subjects(body: Grid, column: int) -> bool:
    if not len(body) or column >= body.kinds.shape[1]:
        return False
    return all(A_SUBJECT.fullmatch(body.text(row, column)) for row in (0, len(body) // 2, -1))


def _stray_text(body: Grid) -> str:
    text = np.argwhere(body.kinds[:, 1:] == TEXT)
    if not 0 < len(text) <= len(body) or body.kinds.shape[1] <= 4:
        return ""
    return f" (line {body.lines[text[-1, 0]]} has {body.text(text[-1, 0], text[-1, 1] + 1)!r})"


def _shared(body: Grid, a: int, b: int) -> float:
    """Return the share of two columns' distinct values that are in both."""
    first, second = map(set, body.factorize([a, b])[0].T.tolist())
    return len(first & second) / max(len(first | second), 1)


def _better_ends(body: Grid, columns: Sequence[int]) -> tuple[int, int] | None:
    """Return two columns that share far more of their values than the first two do."""
    columns = [j for j in columns if j in columns[:2] or not _is_fractional(body.values[:, j])]
    if len(body) < 5 or len(columns) < 3:
        return None
    codes = dict(zip(columns, body.factorize(columns)[0].T, strict=True))
    distinct = {j: np.unique(each).size for j, each in codes.items()}
    is_star = distinct[columns[0]] == 1 and distinct[columns[1]] == len(body)
    if is_star and distinct[columns[2]] < 0.8 * len(body):  # else the third may hold nodes too
        return None
    if is_star and not np.isin(codes[columns[2]], codes[columns[1]]).mean() > 0.5:
        return None
    usual = _shared(body, *columns[:2])
    # Row numbers share values with any numbered nodes, by chance.
    if columns[0] == 0 and is_index(body) and (codes[columns[1]][:-1] != codes[0][1:]).any():
        usual = 0 if distinct[columns[2]] > 2 else usual
    for a, b in sorted(itertools.combinations(columns, 2), key=lambda x: (x[1], -x[0]))[1:]:
        few_loops = (codes[a] == codes[b]).mean() < (0.03 if usual else 0.5)
        # What stands between two nodes is a relation, of few kinds.
        few_between = a > columns[0] or not usual or 2 * distinct[columns[1]] <= distinct[b]
        enough = max(2 * usual, 0.5 if usual else 0.2)
        if few_loops and few_between and distinct[b] > 1 and _shared(body, a, b) >= enough:
            return a, b
    return None


def _is_fractional(values: Array) -> bool:
    return bool((values[np.isfinite(values)] % 1).any())


def _is_relation(body: Grid, column: int) -> bool:
    kinds = len(body.factorize([column])[1])
    named_nodes = (body.kinds[:, column + 1] == TEXT).any()
    return (body.kinds[:, column] == TEXT).all() and kinds <= (len(body) / 3 if named_nodes else 2)


def _check_is_no_register(table: Columns, a: int, b: int) -> Diagnostic | None:
    """Refuse a table that lists things, and not their links. Return a warning if it may do so."""
    # A register is short, and a sample of a long list would have no repeats to show.
    body, keys = table.body[:20_000], list(map(key, table.names))
    if not len(body):
        return None
    codes, names = body.factorize([a, b])
    rows, distinct = len(codes), [len(set(each)) for each in codes.T.tolist()]
    apart, numeric = not _shared(body, a, b), [body.is_numeric(j) for j in (a, b)]
    worded = table.headed or numeric[0] != numeric[1] or (rows >= 5 and not any(numeric))
    one_each = rows == max(distinct) and rows >= 3
    of_entries = _ENTRY.fullmatch(keys[a]) or _SUBJECT.fullmatch(keys[a])
    of_traits = _TRAIT.fullmatch(keys[b]) or (of_entries and not _PARTNER.fullmatch(keys[b]))
    if one_each and apart and worded and (table.headed or min(distinct) > 1):
        why = f"no name in {table.names[(a, b)[distinct.index(rows)]]!r} has a second link"
        # A star, or separate pairs. Anything between the two looks like people in their groups.
        ungrouped = min(distinct) in (1, rows) and numeric[0] == numeric[1]
        if (
            ungrouped
            and table.headed
            and not (of_entries or of_traits or _TRAIT.fullmatch(keys[a]))
        ):
            first, second = table.names[a], table.names[b]
            return Diagnostic.of("possible_register", first=first, second=second, why=why)
    elif rows == distinct[0] and of_traits and keys[a] != keys[b] and (apart or any(numeric)):
        why = f"it has one {table.names[b]!r} for each {table.names[a]!r}"
    elif any(set(axes) <= set(keys) for axes in ("xyz", "ras", ("id", "x", "y"))):
        why = "it holds coordinates"
    elif (
        apart and rows > 2 and {str(names[i]).lower() for i in set(codes[:, 0].tolist())} <= _SIDES
    ):
        why = "it holds names of regions"
    elif apart and any(all(_DATE.fullmatch(str(names[i])) for i in each[:20]) for each in codes.T):
        why = "one of its first columns holds times"
    elif len(names) <= 3 and rows > 3 * len(names) and (body.kinds[:, a] == NUMBER).all():
        why = f"its {rows} rows hold only {len(names)} values"
    else:
        return None
    raise _no_graph(why)


def _no_graph(why: str) -> Misfit:
    return Misfit(
        f"it looks like a table of participants, nodes or measurements, and not a graph: {why}. "
        f"Leave it out with a glob, or if its first columns are edges, read it with {_AS_EDGES}."
    )


def check_is_one_graph(
    table: Columns, ends: Array, others: Sequence[int], by: Sequence[int]
) -> None:
    """Refuse to merge the graphs of a long table. ``ends`` has the rows' numbered nodes."""
    body, keys = table.body, list(map(key, table.names))
    named = [j for j in others if _SUBJECT.fullmatch(keys[j]) or _holds_subjects(body, j)]
    rest = [j for j in others if table.headed and keys[j] and j not in named]
    rest = [j for j in rest if not any(x.fullmatch(keys[j]) for x in (WEIGHT, _TIME, _RELATION))]
    if not len(body) or not (named or rest):
        return

    def within(codes: Array, column: int) -> Array:
        combined = codes * len(body) + body.factorize([column])[0][:, 0]
        return np.asarray(np.unique(combined, return_inverse=True)[1])

    graphs, needed = np.zeros(len(body), np.int64), list(by)
    edges = np.unique(ends.astype(np.int64) @ [len(body) * 2, 1], return_inverse=True)[1]
    for j in by:
        graphs, edges = within(graphs, j), within(edges, j)
    for j in named + rest:
        finer, apart = within(graphs, j), within(edges, j)
        repeats, left = (len(body) - 1 - each.max() for each in (edges, apart))
        most = len(body) / (2 if _OCCASION.fullmatch(keys[j]) else 3)
        splits = repeats > len(body) / 10 and left < repeats / 5 and finer.max() < most
        if finer.max() > graphs.max() and (j in named or splits):
            graphs, edges, needed = finer, apart, [*needed, j]
    if len(needed) == len(by):
        return
    names = [table.names[j] for j in needed]
    if graphs.max() + 1 == len(body) > 2:
        raise _no_graph(f"it has one row for each {names[-1]!r}")
    raise Misfit(
        f"its column {names[len(by)]!r} seems to tell graphs apart. Split it into "
        f"{graphs.max() + 1:,} with by={names if names[1:] else names[0]!r} "
        f"(--by {shlex.quote(','.join(names))}), or merge them with {_AS_EDGES}."
    )
