"""The layouts with a column for each edge: two rows of nodes, or a row for each graph."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ..._errors import InputError
from ...graphs.raw import EdgeList, Matrix
from ...graphs.triangles import nodes_of_triangle, unfolded
from ...names.text import as_text
from ..options import Found, ReadOptions
from .edge_list import groups
from .grid import MAX_TITLE_ROWS, NUMBER, TEXT, Grid, Misfit
from .headers import Columns
from .reading import Reading, Support

_JOINERS = "_to_", "->", "<->", "--", "__", "~~", " - ", ".", "-", "_", "~", ":", "|", "/", " "


def edge_index(grid: Grid, options: ReadOptions) -> list[Reading]:
    """PyTorch Geometric's layout: a row of sources above a row of targets."""
    stated = options.format == "edge-index"
    body = grid[:0] if len(grid) > 2 * MAX_TITLE_ROWS else grid.trimmed()
    while len(body) > 2 and body.kinds[0, 0] == TEXT and (body.kinds[0, 2:] != NUMBER).all():
        body = body[1:]  # a title
    width = int(body.widths.max(initial=0))
    if len(body) == 3 and (np.diff(body.values[0, 1:width]) == 1).all():
        body = body[1:].columns(int(body.kinds[0, 0] != NUMBER))  # pandas' header and index
    elif len(body) == 2 and width > 1 and (body.kinds[:, 0] == TEXT).all():
        body = body.columns(1)
    ends = body.values[:, : body.widths.max(initial=0)]
    if len(ends) != 2 or not np.isfinite(ends).all() or (ends % 1).any():
        if stated:
            raise Misfit("it is not two rows of whole numbers. Name another format.")
        return []
    if not stated and (ends.shape[1] < 5 or not np.intersect1d(*ends).size):
        return []
    numbers, pairs = np.unique(ends.astype(np.int64), return_inverse=True)
    nodes = numbers.tolist() if body.typed else list(map(str, numbers.tolist()))
    found = [(None, EdgeList(nodes, pairs.reshape(2, -1)[0], pairs.reshape(2, -1)[1]))]
    return [
        Reading("two rows of nodes", "format='edge-index' (--format edge-index)", lambda: found)
    ]


def triangles(grid: Grid, header: bool | None) -> Iterator[Found]:
    """A row for each graph, perhaps under a header and after its name, with its upper triangle."""
    body = grid.trimmed()
    if header is None:  # pandas numbers the columns
        header = (body.kinds[0, 1:] == TEXT).any() or (np.diff(body.values[0, 1:]) == 1).all()
    body = body[int(header) :]
    is_named = bool((body.kinds[:, 0] == TEXT).any())
    numbers = body.columns(int(is_named), int(body.widths.max(initial=0)))
    if (numbers.kinds == TEXT).any() or not nodes_of_triangle(numbers.values.shape[1]):
        raise InputError(
            "format='triu' needs rows of n (n - 1) / 2 numbers, after at most one column of names. "
            "Drop any other columns, and the diagonal."
        )
    for row, matrix in enumerate(unfolded(numbers.values)):
        yield body.text(row, 0) if is_named else None, Matrix(matrix)


def graph_a_row(grid: Grid, options: ReadOptions) -> list[Reading]:
    """A row for each graph, under a header that names each pair of nodes, as in ``left.right``."""
    top = grid[:MAX_TITLE_ROWS]
    for row in np.flatnonzero((top.kinds == TEXT).sum(axis=1) >= 3)[:3].tolist():
        names = top.fields(row)
        spellings = [names] if (bare := _without_prefix(names)) == names else [names, bare]
        for spelled, joiner in itertools.product(spellings, _JOINERS):
            if pairs := _pairs(spelled, joiner):
                table = Columns(grid[row + 1 :][grid.widths[row + 1 :] > 0], names, True)
                graphs = partial(_graphs, table, pairs, options)
                return [Reading("a graph in each row", "by (--by)", graphs, Support.NAMES)]
    return []


def _without_prefix(names: Sequence[str]) -> list[str]:
    """Drop what most names start with, as R's X in "X1.2", or "edge_" in "edge_1_2"."""
    found = Counter(x[0] for name in names if (x := re.match(r"X(?=\d)|[A-Za-z]+[_.]", name)))
    prefix, count = next(iter(found.most_common(1)), ("", 0))
    return [name.removeprefix(prefix) if 2 * count > len(names) else name for name in names]


def _pairs(names: Sequence[str], joiner: str) -> dict[int, tuple[str, str]]:
    """Return the columns that name pairs, if they name nearly all pairs of their nodes."""
    pairs = {}
    for j, name in enumerate(names):
        parts = name.split(joiner)
        # Names like Precentral_L hold the joiner themselves, and are cut in the middle.
        if len(parts) % 2 == 0 and all(parts):
            pairs[j] = joiner.join(parts[: len(parts) // 2]), joiner.join(parts[len(parts) // 2 :])
    degrees = Counter(node for pair in pairs.values() for node in pair)
    least = max(2, max(degrees.values(), default=0) / 2)  # "subject.id" is no pair
    pairs = {j: pair for j, pair in pairs.items() if min(map(degrees.__getitem__, pair)) >= least}
    n = len({node for pair in pairs.values() for node in pair})
    links = {frozenset(pair) for pair in pairs.values() if pair[0] != pair[1]}
    if n < 3 or len(links) < 0.9 * n * (n - 1) / 2:
        return {}
    nodes = {node for pair in pairs.values() for node in pair}
    for j, name in enumerate(names):
        if j not in pairs and any(
            name.startswith(x + joiner) or name.endswith(joiner + x) for x in nodes
        ):
            raise Misfit(
                f"its column {name!r} starts or ends like a pair of nodes, but cannot be cut in "
                "two. Join the nodes of each pair with '--', or rename that column."
            )
    return pairs


def _graphs(
    table: Columns, pairs: dict[int, tuple[str, str]], options: ReadOptions
) -> Iterator[Found]:
    body, columns = table.body, list(pairs)
    nodes = list(dict.fromkeys(node for pair in pairs.values() for node in pair))
    position = {node: i for i, node in enumerate(nodes)}
    rows, others = np.array([[position[a], position[b]] for a, b in pairs.values()]).T
    if len(set(pairs.values())) < len(pairs):
        raise InputError("two of its columns name the same pair of nodes. Drop one.")
    if len(text := np.argwhere(body.kinds[:, columns] == TEXT)):
        row, column = text[0, 0], columns[text[0, 1]]
        raise InputError(
            f"line {body.lines[row]} has {body.text(row, column)!r} for {table.names[column]!r}, "
            "which is no number. Replace it."
        )
    traits = {
        name: [
            int(x) if isinstance(x, float) and x.is_integer() else x
            for x in body.column(j).tolist()
        ]
        for j, name in enumerate(table.names)
        if name and j not in pairs
    }
    by = [table.find(name) for name in options.split_by]
    for name, members in groups(table, by) if by else ((None, [i]) for i in range(len(body))):
        if len(members) > 1:
            raise InputError(
                f"{as_text(name)!r} names {len(members)} of its rows, and each is a graph. Add "
                "columns to by (--by) until they tell the rows apart."
            )
        matrix = np.full((len(nodes), len(nodes)), np.nan)
        np.fill_diagonal(matrix, 0)
        # Where both directions have a column, the second assignment puts them right.
        matrix[others, rows] = matrix[rows, others] = body.values[members[0], columns]
        yield (
            name,
            Matrix(
                matrix,
                nodes,
                {trait: x[members[0]] for trait, x in traits.items()},
                layout="a row of a table",
            ),
        )
