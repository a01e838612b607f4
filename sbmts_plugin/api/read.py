"""Read graphs from files and DataFrames."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import networkx as nx

from .._errors import InputError, located
from .._messages import warn
from ..files.options import ReadOptions
from ..files.paths import expand, is_path
from ..files.reading import read_file, read_frame
from ..files.tables.frames import is_frame
from ..fitting.samples.opening import Tag
from ..graphs.bipartite import SIDE, SIDE_NAMES, sides_of
from ..graphs.raw import UNMEASURED_ROWS, Graph
from ..graphs.to_networkx import to_networkx
from ..names.text import counted, listing


def read_graphs(
    path_or_paths: Any,
    *,
    by: Hashable | Sequence[Hashable] | None = None,
    source: Hashable | None = None,
    target: Hashable | None = None,
    directed: bool | None = None,
    missing: str | None = None,
    variable: str | None = None,
    format: str | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    comments: str | None = None,
    encoding: str | None = None,
    undirected: bool = False,
    bipartite: Hashable | None = None,
) -> Any:
    """Read graphs from files, folders, globs or a DataFrame.

    Edge lists and matrices in text or workbooks; GraphML, GML, GEXF, Pajek, SIF, graph6, Matrix
    Market and node-link JSON; ``.npy``, ``.npz`` and ``.mat``; graph-tool's ``.gt``; any text
    format gzipped. Nothing is unpickled or evaluated. A table that can be read in two ways is
    refused, and the error names the option that settles it.

    Parameters
    ----------
    path_or_paths : path, DataFrame, or iterable of those
        A folder's files are read in natural order. Hidden ones and BIDS sidecars are passed over.
    by : str or list of str, optional
        The column or columns that split one table into many graphs.
    source, target : str or int, optional
        The columns that hold the nodes, by name or by position from 0.
    directed : bool, optional
        True for edges from the row or first column to the column or second; False to make the two
        directions one edge. Either way the weights of repeated edges add up. By default the file
        decides, and a plain edge list is undirected.
    missing : {"zero"}, optional
        Take a blank or NaN weight for no edge.
    variable : str, optional
        The variable of a ``.mat`` or ``.npz`` file, or the sheet of a workbook.
    format : str, optional
        A table's layout: ``"edgelist"``, ``"matrix"`` or ``"edge-index"``. Or, in place of the
        suffix: ``"graphml"``, ``"gml"``, ``"gexf"``, ``"pajek"``, ``"sif"``, ``"graph6"``,
        ``"mtx"``, ``"json"``, ``"npy"``, ``"npz"``, ``"mat"``, ``"xlsx"`` or ``"gt"``. Or
        ``"triu"``, for an array or a table with one graph's upper triangle in each row.
    header : bool, optional
        Whether a table's first row names its columns.
    delimiter : str, optional
        A table's separator; ``" "`` stands for any whitespace.
    comments : str, optional
        What starts a comment line in a table; ``""`` for none.
    encoding : str, optional
        By default a byte-order mark decides, else UTF-8, else Windows-1252.
    undirected : bool
        Like ``directed=False``, but an edge shows the heavier of its two directions.
    bipartite : True or str, optional
        A matrix's rows are one side and its columns the other, as are an edge list's two columns.
        Each node gets its side, 0 or 1, as the attribute ``"bipartite"``. In other formats the
        sides come from that attribute, from ``"type"``, or from the one named here.

    Returns
    -------
    list of networkx.Graph or networkx.DiGraph
        With ``by``, a dict of them. Its keys are tuples for several columns, and start with the
        file's name if files have a key in common.

    Warns
    -----
    SBMTestWarning
        If nodes were left out, since their whole row of a matrix is missing.

    Examples
    --------
    >>> import pandas as pd
    >>> passes = pd.DataFrame({"half": [1, 1, 2], "from": list("aba"), "to": list("bac")})
    >>> {half: list(G.edges) for half, G in read_graphs(passes, by="half", directed=True).items()}
    {1: [('a', 'b'), ('b', 'a')], 2: [('a', 'c')]}
    """
    options = ReadOptions(
        format=format,
        header=header,
        delimiter=delimiter,
        comments=comments,
        encoding=encoding,
        undirected=undirected,
        by=by,
        source=source,
        target=target,
        directed=directed,
        missing=missing,
        variable=variable,
        bipartite=bipartite not in (None, False),
    )
    found = list(_graphs(path_or_paths, options, bipartite))
    if lacking := [graph for *_, graph in found if UNMEASURED_ROWS in graph.graph]:
        rows = sum(graph.graph[UNMEASURED_ROWS].count(",") + 1 for graph in lacking)
        names = listing([graph.name for graph in lacking], 3)
        warn("unmeasured_rows", nodes=counted(rows, "node"), graphs=names)
    if not options.split_by:
        return [graph for *_, graph in found]
    graphs = {key: graph for _, key, graph in found}
    if len(graphs) < len(found):
        graphs = {(name, *(x if isinstance(x, tuple) else [x])): graph for name, x, graph in found}
    if len(graphs) < len(found):
        raise InputError("files of one name have graphs of one name. Read them one at a time.")
    return graphs


def _graphs(
    sources: Any, options: ReadOptions, bipartite: Hashable | None
) -> Iterator[tuple[str, Hashable, Graph]]:
    several = isinstance(sources, Iterable) and not (is_path(sources) or is_frame(sources))
    for i, item in enumerate(sources if several else [sources]):
        if not (is_path(item) or is_frame(item)):
            raise InputError(
                f"path_or_paths must hold paths or DataFrames; got a {type(item).__name__}."
            )
        for source in expand(item) if is_path(item) else [item]:
            is_file = isinstance(source, Path)
            name = source.name if is_file else ""
            with located(
                str(source) if is_file else f"DataFrame {i}" if several else "the DataFrame"
            ):
                found = (read_file if is_file else read_frame)(source, options)
                for place, (key, raw) in enumerate(found):
                    if diagnostic := getattr(raw, "diagnostic", None):
                        diagnostic.emit()
                    graph = to_networkx(raw, options.directed)
                    if options.bipartite:
                        _mark_sides(graph, bipartite)
                    tag = Tag("", key, name, place)
                    graph.name = (key is None and graph.name) or tag.name or ""
                    yield name or str(i), key, graph


def _mark_sides(graph: Graph, bipartite: Hashable) -> None:
    sides, names = sides_of(list(graph), list(graph.nodes.values()), bipartite)
    nx.set_node_attributes(graph, dict(zip(graph, sides.tolist(), strict=True)), SIDE)
    if names:
        graph.graph[SIDE_NAMES] = ",".join(names)
