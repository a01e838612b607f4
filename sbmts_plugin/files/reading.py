"""Choose a file's reader, and turn whatever goes wrong in it into a clear error."""

import contextlib
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

import networkx as nx
import scipy.sparse as sp

from .._errors import InputError, SBMTestError, located
from ..graphs.bipartite import from_biadjacency
from ..graphs.matrices import check_matrix, is_symmetric, suspected_codes, without_gaps
from ..graphs.raw import MERGE, ROW_NUMBERS, EdgeList, Matrix, RawGraph, edge_list_of
from ..graphs.to_networkx import merge_of, to_networkx
from . import arrays, formats, line_formats, matlab, workbooks
from .graphml import graphml
from .json_graphs import json_graphs
from .options import LAYOUTS, Found, ReadOptions
from .pajek import pajek
from .paths import is_from_konect
from .tables.frames import frame_graphs
from .tables.layouts import read_grid
from .tables.splitting import split_text
from .text import decode, read_text, read_unpacked

if TYPE_CHECKING:
    import pandas as pd

_TEXT_READERS: dict[str, Callable[[str], Iterator[RawGraph]]] = {
    "graphml": graphml,
    "gml": formats.gml,
    "gexf": formats.gexf,
    "mtx": formats.matrix_market,
    "graph6": line_formats.graph6,
    "sif": line_formats.sif,
}
_KEYED_READERS: dict[str, Callable[[str], Iterator[Found]]] = {"json": json_graphs, "pajek": pajek}
_ARRAY_READERS = {"npy": arrays.npy, "npz": arrays.npz, "mat": matlab.mat}
_BY_SUFFIX = {
    **dict.fromkeys(("", "csv", "tsv", "tab", "txt", "dat", "edges", "edgelist", "el"), "table"),
    **{name: name for name in (*_TEXT_READERS, *_KEYED_READERS, *_ARRAY_READERS, "xlsx")},
    **{"net": "pajek", "paj": "pajek", "g6": "graph6", "s6": "graph6", "mm": "mtx", "xlsm": "xlsx"},
    **{"xml": "graphml", "graphmlz": "graphml", "gt": "gt", "ncol": "table"},
}


def format_of(path: Path, options: ReadOptions) -> str:
    """Return the name of a file's reader, from the options or else from its suffix."""
    suffix = Path(re.sub(r"\.gz$|(?<=\.gt)\.(bz2|xz|zst)$", "", path.name.lower())).suffix[1:]
    if options.format == "triu":
        return (
            _BY_SUFFIX[suffix] if _BY_SUFFIX.get(suffix) in (*_ARRAY_READERS, "xlsx") else "table"
        )
    if options.format in LAYOUTS:
        return "xlsx" if _BY_SUFFIX.get(suffix) == "xlsx" else "table"
    if options.format or suffix in _BY_SUFFIX:
        return options.format or _BY_SUFFIX[suffix]
    if is_from_konect(path):
        return "table"
    cures = {
        "zip": "Unpack it; if it is a TU data set, read it with read_tu (--classes).",
        "jsonl": "If it is the output of `sbmts fit`, pass its path to the test.",
        **dict.fromkeys(("xls", "ods"), "Save the sheet as .xlsx or CSV."),
        **dict.fromkeys(("pkl", "pickle", "gpickle"), "Pickles can run code; save it as GraphML."),
    }
    cure = cures.get(
        suffix, "Name its format (--format), or leave it out with a glob like '*.csv'."
    )
    raise InputError(f"the suffix .{suffix} is not that of a graph format. {cure}")


def read_file(path: Path, options: ReadOptions) -> Iterator[Found]:
    """Yield the one or more graphs in a file."""
    kind = format_of(path, options)
    with reading_as(kind):
        yield from _as_asked(_graphs(path, kind, options), options)


def read_frame(frame: "pd.DataFrame", options: ReadOptions) -> Iterator[Found]:
    """Yield the one or more graphs in a DataFrame."""
    return _as_asked(frame_graphs(frame, options), options)


@contextlib.contextmanager
def reading_as(kind: str) -> Iterator[None]:
    """Turn another library's failure inside into an `InputError` that names the format."""
    try:
        yield
    except (SBMTestError, MemoryError):
        raise
    except Exception as error:  # other libraries' readers fail in every way there is
        raise InputError(
            f"it cannot be read as {kind} ({type(error).__name__}: {error}). "
            "Check that the file is whole, or name its format (--format)."
        ) from error


def _graphs(path: Path, kind: str, options: ReadOptions) -> Iterator[Found]:
    if kind in _ARRAY_READERS:
        yield from _ARRAY_READERS[kind](path, options)
    elif kind == "gt":
        yield from ((None, raw) for raw in graphml(_gt_as_graphml(path)))
    elif kind in _KEYED_READERS:
        yield from _KEYED_READERS[kind](read_text(path, options.encoding))
    elif kind in _TEXT_READERS:
        data = read_unpacked(path)
        if kind == "gml":  # graph-tool writes its booleans as raw bytes
            data = re.sub(rb"(?<=\w )[\0\1](?=\n)", lambda byte: b"%d" % byte[0][0], data)
        yield from ((None, raw) for raw in _TEXT_READERS[kind](decode(data, options.encoding)))
    elif kind == "xlsx":
        grids = workbooks.sheets(path, options.variable)
        for name, grid in grids.items():
            several = len(grids) > 1
            where = f"sheet {name!r} (variable, or --variable, picks one sheet)"
            with located(where) if several else contextlib.nullcontext():
                for key, raw in read_grid(grid, options):
                    yield name if key is None and several and not options.by else key, raw
    else:
        # No name holds the text, so that it is freed before the graph is built.
        grid = split_text(_table_text(path, options), options.delimiter, options.comments)
        yield from read_grid(grid, options)


def _gt_as_graphml(path: Path) -> str:
    """graph-tool may live under another Python, which its plugin knows how to reach."""
    for plugin in metadata.entry_points(group="sbmts_plugin.detectors", name="graph-tool"):
        if convert := getattr(plugin.load(), "as_graphml", None):
            return str(convert(path))
    raise InputError("a .gt file is read by the plugin 'graph-tool'. Reinstall sbmts-plugin.")


def _table_text(path: Path, options: ReadOptions) -> str:
    text = read_text(path, options.encoding)
    if re.match(r"\s*dl\b[\s,]*(n[rcm]?\s*=|n[rcm]?\s+\d+\s*(\n|,|format)|format\s*=)", text, re.I):
        raise InputError(
            "it is in UCINET's DL format, which is not read. Export it as Pajek, or as a matrix or "
            "an edge list in CSV."
        )
    return text


def _as_asked(graphs: Iterable[Found], options: ReadOptions) -> Iterator[Found]:
    found = False
    for key, raw in graphs:
        if options.split_by and key is None:
            raise InputError("by (--by) splits a table of edges, and this is none. Leave it out.")
        if isinstance(raw, Matrix) and options.bipartite:
            raw = from_biadjacency(raw, missing_is_zero=bool(options.missing))
        if isinstance(raw, Matrix) and options.missing and not sp.issparse(raw.values):
            raw = replace(raw, values=without_gaps(raw.values, raw.nodes, as_zero=True)[0])
        if isinstance(raw, Matrix) and not raw.diagnostic:
            raw = replace(raw, diagnostic=suspected_codes(raw.values))
        found = True
        yield key, _undirected(raw) if options.undirected else raw
    if not found:
        raise InputError("it holds no graph. Remove it, or save the graph again.")


def _undirected(raw: RawGraph) -> RawGraph:
    if isinstance(raw, Matrix):
        check_matrix(raw.values)
        whole = raw.values if sp.issparse(raw.values) else without_gaps(raw.values, raw.nodes)[0]
        if is_symmetric(whole):
            return raw
    if isinstance(raw, EdgeList):
        return replace(raw, directed=False)
    graph = to_networkx(raw, None)
    merged: nx.MultiGraph[Any] = nx.MultiGraph(**graph.graph)
    if isinstance(raw, Matrix) and raw.nodes is None:
        merged.graph[ROW_NUMBERS] = True
    if merge := merge_of(edge_list_of(graph)):
        merged.graph[MERGE] = merge
    merged.add_nodes_from(graph.nodes(data=True))
    merged.add_edges_from(graph.edges(data=True))
    return merged
