"""The layout of an edge list: a row for each edge, of one graph or of many."""

import ast
import math
import re
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._errors import DirectedGraphError, InputError
from ..._limits import check_node_count
from ..._messages import Diagnostic
from ..._typing import Array
from ...graphs.adjacency import is_nearly_complete
from ...graphs.raw import EdgeList, Matrix, RawGraph
from ..options import Found, ReadOptions
from .grid import BLANK, NUMBER, Grid, Misfit, number
from .headers import Columns, edge_columns, key, names_ends
from .margins import without_totals_and_units
from .matrix import as_r_spells
from .reading import Reading, Support
from .roles import A_SUBJECT, WEIGHT, check_is_no_nominations, check_is_one_graph, guess_ends


def readings(grid: Grid, options: ReadOptions) -> list[Reading]:
    table, stated = edge_columns(grid.trimmed(), options), options.format == "edgelist"
    by = [table.find(name) for name in options.split_by]
    named = table.ends or ((0, 1) if konect_kind(grid) else None)
    if options.source is not None:
        named = table.find(options.source), table.find(options.target)
    elif named and not stated and not names_ends(table.names):
        check_is_no_nominations(table, named, by)
    if named or len(table.names) <= 4:
        _check_widths(table, named or (0, 1))
    ends, diagnostic = (named, None) if named else guess_ends(table, by, stated)
    _check_widths(table, ends)
    table, left_out = without_totals_and_units(table, ends)
    diagnostic = diagnostic or left_out
    if (lacking := (table.body.kinds.take(ends, axis=1) == BLANK).ravel()).any():
        line = table.body.lines[lacking.argmax() // 2]
        raise Misfit(f"line {line} lacks one end of its edge. Mend or remove the line.")
    pairs, nodes = _number_nodes(table, ends, stated or named is not None)
    others = [j for j in range(len(table.names)) if j not in (*ends, *by)]
    if not stated:
        check_is_one_graph(table, pairs, others, by)
    graphs = partial(_graphs, table, pairs, nodes, others, by, options, diagnostic)
    support = Support.SHAPE
    if named:
        support = Support.NAMES if names_ends(table.names) else Support.LIKELY
    return [Reading("an edge list", "format='edgelist' (--format edgelist)", graphs, support, ends)]


def _check_widths(table: Columns, ends: tuple[int, int]) -> None:
    body, width = table.body, len(table.names)
    least = width if body.delimiter == " " else max(ends) + 1
    if (wrong := (body.widths > width) | (body.counts < least)).any():
        row = wrong.argmax()
        raise Misfit(
            f"line {body.lines[row]} has {body.counts[row]} fields where {width} are expected. "
            "Mend the line, quote names that hold the delimiter, or name the delimiter "
            "(--delimiter)."
            + (
                " If it is SIF, use format='sif' (--format sif)."
                if not table.headed and width >= 3
                else ""
            )
        )


def _number_nodes(table: Columns, ends: tuple[int, int], sure: bool) -> tuple[Array, list[Any]]:
    body = table.body
    pairs, nodes = body.factorize(ends)
    if not body.typed and (body.kinds.take(ends, axis=1) == NUMBER).all():
        # NumPy and pandas write node 1 as 1.0 or 1.000e+00 once any column is fractional.
        floats = {x: number(x) for x in nodes if not x.lstrip("+-").isdigit()}
        if not all(x is not None and x.is_integer() and abs(x) < 2**53 for x in floats.values()):
            if not sure:
                raise _fractional()
        elif floats:
            position: dict[str, int] = {}
            names = (str(int(floats[x] or 0)) if x in floats else x for x in nodes)
            pairs = np.array([position.setdefault(x, len(position)) for x in names])[pairs]
            nodes = list(position)
    elif not sure and any(isinstance(node, float) for node in nodes):
        raise _fractional()
    pairs, nodes = _as_before_r(*_with_one_kind_of_space(pairs, nodes))
    if konect_kind(body) == "bip":
        # In KONECT's bipartite files, both sides count from 1.
        distinct, pairs = np.unique(2 * pairs + [0, 1], return_inverse=True)
        nodes = [f"{('left', 'right')[x % 2]} {nodes[x // 2]}" for x in distinct.tolist()]
    nodes = _with_listed_nodes(nodes, body)
    check_node_count(table.stated_nodes)
    if table.stated_nodes > len(nodes):  # the others are isolated
        known, first = set(nodes), int("0" not in nodes)
        unused = (str(i) for i in range(first, first + table.stated_nodes) if str(i) not in known)
        nodes = [*nodes, *unused][: table.stated_nodes]
    return pairs.reshape(-1, 2), nodes


def konect_kind(grid: Grid) -> str | None:
    """Return "sym", "asym" or "bip", if the first line is a comment that says so, as in KONECT."""
    for _, fields in grid.comment_rows[:1]:
        if found := re.match(r"%+\s*(a?sym|bip)\b", " ".join(fields)):
            return found[1]
    return None


def _with_one_kind_of_space(pairs: Array, nodes: list[Any]) -> tuple[Array, list[Any]]:
    """Make one node of names that look the same, as with a no-break space in place of a space."""
    if all(not isinstance(node, str) or node.isascii() for node in nodes):
        return pairs, nodes
    looks = [
        re.sub(r"[^\S\t\n]", " ", re.sub("[\u200b\u2060\u00ad]", "", x))
        if isinstance(x, str)
        else x
        for x in nodes
    ]
    position: dict[Any, int] = {}
    numbers = np.array([position.setdefault(look, len(position)) for look in looks])
    if len(position) == len(nodes):
        return pairs, nodes
    return numbers[pairs], list(position)


def _with_listed_nodes(nodes: list[Any], body: Grid) -> list[Any]:
    """FlashWeave lists all nodes in a comment, the isolated ones too."""
    for _, fields in body.comment_rows[:1]:
        if found := re.fullmatch(r"#\s*header[\s,]+(.*)", (body.delimiter or " ").join(fields)):
            listed = [name.strip() for name in found[1].split(",")]
            if set(listed) >= set(nodes):
                return list(dict.fromkeys([*nodes, *listed]))
    return nodes


def _as_before_r(pairs: Array, nodes: list[Any]) -> tuple[Array, list[Any]]:
    """In a melted matrix, give back to its columns the names that R changed, as 1 to X1 or V1."""
    n = math.isqrt(len(pairs))
    if n * n != len(pairs) or not 1 < n < len(nodes) <= 2 * n:
        return pairs, nodes
    rows, columns = (list(dict.fromkeys(each)) for each in pairs.T.tolist())
    if (
        len(rows) != n
        or len(columns) != n
        or not all(
            as_r_spells(str(nodes[column])) in (as_r_spells(str(nodes[row])), f"v{i}")
            for i, (row, column) in enumerate(zip(rows, columns, strict=True), 1)
        )
    ):
        return pairs, nodes
    position = np.zeros(len(nodes), dtype=int)
    position[columns] = position[rows] = np.arange(n)
    return position[pairs], [nodes[row] for row in rows]


def _fractional() -> Misfit:
    return Misfit(
        "its nodes would be fractional numbers, so it may be a table of measurements. Head the "
        "node columns 'source' and 'target', or use format='edgelist' (--format edgelist)."
    )


def _graphs(
    table: Columns,
    pairs: Array,
    nodes: list[Any],
    others: Sequence[int],
    by: Sequence[int],
    options: ReadOptions,
    diagnostic: Diagnostic | None,
) -> Iterator[Found]:
    attributes = _attributes(table, others)
    kinds = {str(kind).lower() for kind in set(attributes.get("type", np.zeros(0)).tolist())}
    directed = True if "directed" in kinds else False if "undirected" in kinds else None
    if directed is None and konect_kind(table.body) == "asym":
        directed = True
    if {"directed", "undirected"} <= kinds and options.directed is None and not options.undirected:
        raise DirectedGraphError(
            "it mixes directed and undirected edges. Make them all undirected with directed=False "
            "(--no-directed), or drop its Type column."
        )
    whole = EdgeList(
        nodes, pairs[:, 0], pairs[:, 1], attributes, directed=directed, diagnostic=diagnostic
    )
    subjects = [j for j in others if A_SUBJECT.fullmatch(table.names[j])]
    if len(subjects) > 1 and not by:  # a column of weights for each graph
        for j in subjects:
            one = replace(whole, edge_attributes={"weight": table.body.column(j)})
            yield table.names[j], _with_gaps(one, table.body.lines, options)
        return
    if not by:
        yield None, _with_gaps(whole, table.body.lines, options)
        return
    for name, rows in groups(table, by):
        used, first, ends = np.unique(pairs[rows], return_index=True, return_inverse=True)
        order = np.argsort(first)
        ends = np.argsort(order)[ends].reshape(-1, 2)
        own = {attribute: values[rows] for attribute, values in attributes.items()}
        names = [nodes[i] for i in used[order].tolist()]
        part = EdgeList(
            names, ends[:, 0], ends[:, 1], own, directed=directed, diagnostic=diagnostic
        )
        yield name, _with_gaps(part, table.body.lines[rows], options)


def groups(table: Columns, by: Sequence[int]) -> list[tuple[Hashable, Array]]:
    """Return each value of some columns with its rows, in the order in which they come."""
    body = table.body
    if (blank := (body.kinds.take(by, axis=1) == BLANK).any(axis=1)).any():
        raise InputError(f"line {body.lines[blank.argmax()]} does not name its graph. Fill it in.")
    codes, names = body.factorize(by)
    _, first, group = np.unique(codes, axis=0, return_index=True, return_inverse=True)
    order = np.argsort(group.ravel(), kind="stable")
    rows = np.split(order, np.cumsum(np.bincount(group.ravel()))[:-1])
    keys = [tuple(names[code] for code in codes[row]) for row in first]
    return [(keys[i] if len(by) > 1 else keys[i][0], rows[i]) for i in np.argsort(first)]


def _attributes(table: Columns, columns: Sequence[int]) -> dict[str, Array]:
    body, attributes = table.body, {}
    for j in columns:
        name = table.names[j] if body.typed else table.names[j].lower()
        if not name or j >= body.kinds.shape[1] or not body.kinds[:, j].any():
            continue
        values = body.column(j)
        lone = not table.headed and (name == "column3" or len(columns) == 1)
        if lone and all(str(field).startswith("{") for field in set(values[:1000].tolist())):
            parsed = {field: _edge_data(field) for field in set(values.tolist())}
            for each in sorted({each for data in parsed.values() for each in data}, key=str):
                attributes[each] = np.fromiter((parsed[x].get(each) for x in values), object)
        elif lone and name == "column3" and (columns[0] == j or values.dtype != object):
            attributes["weight"] = values
        else:
            attributes[name] = values
            if table.third_is_weight and j == 2 and values.dtype != object:
                attributes["weight"] = values
    return attributes


def _edge_data(field: str) -> dict[Any, Any]:
    """Parse the literal that nx.write_edgelist writes. Nothing in it is run."""
    try:
        return dict(ast.literal_eval(re.sub(r"np\.\w+\(([-+.\de]+)\)", r"\1", field)))
    except (SyntaxError, TypeError, ValueError):
        raise InputError(
            f"the edge data {field!r} is not a plain dict. Save it with data=['weight']."
        ) from None


def _with_gaps(listed: EdgeList, lines: Array, options: ReadOptions) -> RawGraph:
    """Mark the rows of weight 0, which only list a pair, as a matrix would."""
    attributes, n = dict(listed.edge_attributes), len(listed.nodes)
    links = listed.sources != listed.targets
    name = next((name for name in attributes if str(name).lower() == "weight"), None)
    numeric = [name for name, values in attributes.items() if values.dtype != object]
    alike = [name for name in numeric if WEIGHT.fullmatch(key(str(name)))]
    every_pair = is_nearly_complete(n, 2 * int(links.sum()))
    if name is None and every_pair and len(alike or numeric) == 1:
        keys = np.sort([listed.sources[links], listed.targets[links]], axis=0).T @ [n, 1]
        if is_nearly_complete(n, 2 * np.unique(keys).size):  # a matrix, written out
            attributes[name := "weight"] = attributes[(alike or numeric)[0]]
    if name is None and len(alike) == 1:
        name = alike[0]
    if name is None:
        return listed
    weights = attributes[name]
    gaps = np.asarray(weights == 0, dtype=bool)
    if weights.dtype != object and (unknown := np.isnan(weights)).any():
        if options.missing:
            gaps |= unknown
        elif weights.size == n * n == np.unique(listed.sources * n + listed.targets).size:
            matrix = np.zeros((n, n))
            matrix[listed.sources, listed.targets] = weights
            return Matrix(matrix, listed.nodes)
        elif (unknown & links).any() and (gaps.any() or every_pair):
            raise InputError(
                f"line {lines[(unknown & links).argmax()]} has no weight, which is neither an edge "
                "nor a gap. If it means no edge, use missing='zero' (--missing zero)."
            )
    return replace(listed, edge_attributes=attributes, gaps=gaps if gaps.any() else None)
