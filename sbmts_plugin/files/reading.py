"""Read graph files."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import networkx as nx

from .._arguments import check_choice
from .._errors import DirectedGraphError, InputError, SBMTestError, located
from ..graphs.matrices import check_matrix, matrix_edges
from ..graphs.raw import EdgeList, Graph, Matrix, RawGraph, merge_edge
from . import formats
from .edge_table import find_header, read_edges
from .matrix_table import read_matrix
from .paths import PathLike, expand, is_path
from .rows import split_table
from .text import read_text

_TEXT_READERS: dict[str, Callable[[str], Iterator[RawGraph]]] = {
    "graphml": formats.graphml,
    "gml": formats.gml,
    "gexf": formats.gexf,
    "pajek": formats.pajek,
    "graph6": formats.graph6,
    "mtx": formats.matrix_market,
    "json": formats.node_link,
}
_BINARY_READERS = {"npy": formats.npy, "npz": formats.npz}
FORMATS = ("edgelist", "matrix", *_TEXT_READERS, *_BINARY_READERS)
_BY_SUFFIX = {
    **dict.fromkeys(("", "csv", "tsv", "tab", "txt", "dat", "edges", "edgelist", "el"), "table"),
    **{name: name for name in (*_TEXT_READERS, *_BINARY_READERS)},
    **{"net": "pajek", "paj": "pajek", "g6": "graph6", "s6": "graph6", "mm": "mtx"},
}


@dataclass(frozen=True)
class ReadOptions:
    format: str | None = None
    header: bool | None = None
    delimiter: str | None = None
    comments: str | None = None
    encoding: str | None = None
    undirected: bool = False

    def __post_init__(self) -> None:
        if self.format is not None:
            check_choice("format", self.format, FORMATS)
        if self.header is not None and not isinstance(self.header, bool):
            raise InputError(f"header must be True, False or None; got {self.header!r}.")
        if self.delimiter is not None and len(str(self.delimiter)) != 1:
            raise InputError(f"delimiter must be one character; got {self.delimiter!r}.")


def read_graphs(
    path_or_paths: PathLike | Iterable[PathLike],
    *,
    format: str | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    comments: str | None = None,
    encoding: str | None = None,
    undirected: bool = False,
) -> list[Graph]:
    """Read graphs from files, folders and globs.

    Edge lists and adjacency matrices in CSV, TSV or whitespace; GraphML, GML, GEXF, Pajek, graph6,
    Matrix Market, ``.npy``, ``.npz`` and node-link JSON; any text format gzipped. Nothing is
    unpickled. The options are needed only where an error asks for one.

    Parameters
    ----------
    path_or_paths : path or iterable of paths
        A folder's files are read in natural order, and hidden ones are passed over.
    format : str, optional
        ``"edgelist"``, ``"matrix"``, ``"graphml"``, ``"gml"``, ``"gexf"``, ``"pajek"``,
        ``"graph6"``, ``"mtx"``, ``"json"``, ``"npy"`` or ``"npz"``. By default the suffix decides.
    header : bool, optional
        Whether a table's first row names its columns.
    delimiter : str, optional
        A table's separator; ``" "`` stands for any whitespace.
    comments : str, optional
        What starts a comment line in a table; ``""`` for none.
    encoding : str, optional
        By default a byte-order mark decides, else UTF-8, else Windows-1252.
    undirected : bool
        Join two nodes wherever a directed file links them in either direction.

    Returns
    -------
    list of networkx.Graph
        Repeated edges are merged. A directed file gives a `networkx.DiGraph`, which the test
        refuses.
    """
    options = ReadOptions(format, header, delimiter, comments, encoding, undirected)
    several = isinstance(path_or_paths, Iterable) and not is_path(path_or_paths)
    graphs = []
    for pattern in path_or_paths if several else [path_or_paths]:  # type: ignore[union-attr]
        if not is_path(pattern):
            raise InputError(f"path_or_paths must hold paths; got a {type(pattern).__name__}.")
        for path in expand(pattern):  # type: ignore[arg-type]
            with located(str(path)):
                for raw in read_file(path, options):
                    graphs.append(graph := _to_networkx(raw))
                    graph.name = graph.name or path.name
    return graphs


def format_of(path: Path, options: ReadOptions) -> str:
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix[1:]
    if options.format or suffix in _BY_SUFFIX:
        return options.format or _BY_SUFFIX[suffix]
    cures = {
        "zip": "Unpack it; if it is a TU data set, read it with read_tu (--classes).",
        "jsonl": "If it is the output of `sbmts fit`, pass its path to the test.",
        **dict.fromkeys(("xls", "xlsx", "ods"), "Save the sheet as CSV."),
        **dict.fromkeys(("pkl", "pickle", "gpickle"), "Pickles can run code; save it as GraphML."),
    }
    cure = cures.get(
        suffix, "Name its format (--format), or leave it out with a glob like '*.csv'."
    )
    raise InputError(f"the suffix .{suffix} is not that of a graph format. {cure}")


def read_file(path: Path, options: ReadOptions) -> Iterator[RawGraph]:
    """Yield the one or more graphs in a file."""
    kind, found = format_of(path, options), False
    try:
        if kind in _BINARY_READERS:
            graphs: Iterable[RawGraph] = _BINARY_READERS[kind](path)
        elif kind in _TEXT_READERS:
            graphs = _TEXT_READERS[kind](read_text(path, options.encoding))
        else:
            graphs = [_read_table(read_text(path, options.encoding), options)]
        for graph in graphs:
            found = True
            yield _undirected(graph) if options.undirected else graph
    except SBMTestError:
        raise
    except Exception as error:  # other libraries' readers fail in every way there is
        raise InputError(
            f"it cannot be read as {kind} ({type(error).__name__}: {error}). "
            "Check that the file is whole, or name its format (--format)."
        ) from error
    if not found:
        raise InputError("it holds no graph. Remove it, or save the graph again.")


def _read_table(text: str, options: ReadOptions) -> RawGraph:
    table = split_table(text, options.delimiter, options.comments)
    kind, header = options.format, options.header
    headed = header is not False and find_header(table) is not None
    may_be_matrix = table.rows and (kind == "matrix" or (kind is None and not headed))
    if may_be_matrix and (matrix := read_matrix(table, header, certain=kind == "matrix")):
        return matrix
    return read_edges(table, header, certain=headed or kind == "edgelist")


def _is_directed(matrix: Matrix) -> bool:
    try:
        matrix_edges(matrix.values, None)
    except DirectedGraphError:
        return True
    return False


def _undirected(raw: RawGraph) -> RawGraph:
    if isinstance(raw, Matrix):
        check_matrix(raw.values)
        raw = raw.to_edge_list(directed=True) if _is_directed(raw) else raw
    if isinstance(raw, EdgeList):
        return dataclasses.replace(raw, directed=False)
    return _merged(raw, nx.Graph()) if isinstance(raw, nx.Graph) else raw


def _to_networkx(raw: RawGraph) -> Graph:
    if isinstance(raw, Matrix):
        raw = raw.to_edge_list(directed=_is_directed(raw))
    if isinstance(raw, EdgeList):
        return raw.to_networkx()
    return _merged(raw, nx.DiGraph() if raw.is_directed() else nx.Graph())


def _merged(source: Graph, graph: Graph) -> Graph:
    graph.graph.update(source.graph)
    graph.add_nodes_from(source.nodes(data=True))
    for u, v, data in source.edges(data=True):
        merge_edge(graph, u, v, data)
    return graph
