"""NumPy's files, and the choice of graphs among a file's named arrays."""

import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._errors import InputError
from .._limits import check_node_count, check_unpacked_size
from .._messages import Diagnostic
from ..graphs.matrices import check_matrix, graphs_first
from ..graphs.raw import Matrix
from ..graphs.triangles import AS_TRIANGLES, holds_triangles, unfolded
from ..names.text import as_text, listing, suggestion
from .options import Found, ReadOptions

_NO_GRAPH = re.compile(r"edge_?(s$|index|list)|affine|p_?val", re.IGNORECASE)
_IDS = re.compile(
    r"(?!.*(?:node|roi|region|parcel))(.*\.)?((\w|\w+_)?ids?|(sub|participant|scan)\w*)", re.I
)
_NODES = re.compile(r"node|roi|region|parcel", re.IGNORECASE)


def npy(path: Path, options: ReadOptions) -> Iterator[Found]:
    """Yield the graph, or the stack of graphs, in a .npy file."""
    with path.open("rb") as stream:
        np.lib.format.read_magic(stream)
    array = np.load(path, mmap_mode="r", allow_pickle=False)
    if options.bipartite:
        yield from _biadjacencies({path.stem: array}, None)
        return
    matrices = unfolded(array) if options.format == "triu" else _matrices(array, usual_axis=0)
    for matrix in matrices:
        yield None, Matrix(matrix)


def npz(path: Path, options: ReadOptions) -> Iterator[Found]:
    """Yield a .npz file's sparse matrix, or the graphs among its arrays."""
    with zipfile.ZipFile(path) as archive:
        check_unpacked_size(sum(member.file_size for member in archive.infolist()))
    with np.load(path, allow_pickle=False) as arrays:
        if {"format", "shape", "data"} <= set(arrays):
            check_node_count(int(arrays["shape"].max()))
            yield None, Matrix(checked_sparse(sp.load_npz(path)))
            return
        variables = {}
        for name in arrays:
            try:
                variables[name] = arrays[name]
            except ValueError:  # a pickle, which may stand beside the variable that is wanted
                if options.variable in (None, name):
                    raise InputError(
                        f"its array {name!r} is pickled or damaged, and pickles can run code. "
                        "Name another in variable (--variable)."
                    ) from None
        yield from graphs_among(variables, options, usual_axis=0, take_all=True)


def checked_sparse(matrix: Any) -> Any:
    """Return a sparse matrix from a file, once its size and its indices are known to be safe."""
    check_node_count(max(matrix.shape))
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)  # a stray index would crash SciPy's C code
    return matrix


def graphs_among(
    variables: Mapping[str, Any], options: ReadOptions, *, usual_axis: int, take_all: bool
) -> Iterator[Found]:
    """Yield the graphs of arrays, and of lists of arrays. A list of names labels their nodes."""
    wanted, is_folded = options.variable, options.format == "triu"
    if wanted is not None and wanted not in variables:
        raise InputError(f"it has no variable {wanted!r}. {suggestion(wanted, variables)}")
    if options.bipartite:
        yield from _biadjacencies(variables, wanted)
        return
    holds = holds_triangles if is_folded else _holds_graphs
    names = [wanted] if wanted else [name for name, value in variables.items() if holds(value)]
    if is_folded and not wanted:  # a list of the subjects' ages could be a triangle too
        names = [
            name for name in names if min(variables[name].shape) > 1 < variables[name].ndim
        ] or names
    if not names:
        folded = next(filter(holds_triangles, variables.values()), None)
        raise InputError(
            f"none of its variables ({listing(list(variables))}) is a square matrix or a stack of "
            f"them. {'Save the adjacency matrices.' if folded is None else AS_TRIANGLES}"
        )
    if not wanted and len(variables) > 1 and (odd := list(filter(_NO_GRAPH.search, variables))):
        raise InputError(
            f"beside {odd[0]!r}, it is not clear which of {listing(list(variables))} is the graph. "
            "Pick a matrix with variable (--variable), or save a list of edges as a table."
        )
    shapes = {getattr(variables[name], "ndim", 3) for name in names}
    if len(names) > 1 and (is_folded or not (take_all and len(shapes) == 1)):
        raise InputError(
            f"several of its variables hold graphs: {listing(names)}. Pick one with "
            f"variable={names[0]!r} (--variable {names[0]})."
        )
    lists = {name: texts for name, value in variables.items() if (texts := _names(name, value))}
    for name in names:
        value = variables[name]
        matrices = list(unfolded(value) if is_folded else _matrices(value, usual_axis))
        ids = _ids(lists, matrices) if len(names) == 1 else None
        for i, matrix in enumerate(matrices):
            nodes, diagnostic = _nodes(lists, matrix.shape[0], len(matrices))
            key = name if len(names) > 1 and len(matrices) == 1 else None
            yield ids[i] if ids else key, Matrix(matrix, nodes, diagnostic=diagnostic)


def _biadjacencies(variables: Mapping[str, Any], wanted: str | None) -> Iterator[Found]:
    """Any table of numbers could be a bipartite graph, so there must be only one, or one list."""
    tables = [
        name
        for name, value in variables.items()
        if (isinstance(value, list) or (getattr(value, "ndim", 0) > 1 and min(value.shape) > 1))
        and not _texts(value)
    ]
    if not wanted and len(tables) != 1:
        raise InputError(
            f"it is not clear which of its variables ({listing(list(variables))}) is the matrix. "
            "Pick one with variable (--variable)."
        )
    value = variables[wanted or tables[0]]
    if getattr(value, "ndim", 2) > 2:
        raise InputError(
            "a stack of bipartite matrices may have its graphs on the first axis or the last. Save "
            "each in a file of its own, or pass a list of them."
        )
    yield from (
        (None, Matrix(matrix)) for matrix in (value if isinstance(value, list) else [value])
    )


def _names(name: str, value: Any) -> tuple[str, ...]:
    """Return a variable's distinct names. Numbers are names only if the variable says so."""
    texts = _texts(value)
    is_vector = isinstance(value, np.ndarray) and value.size in value.shape
    if is_vector and value.dtype.kind in "iuf" and _IDS.fullmatch(name):
        texts = list(map(as_text, value.ravel().tolist()))
    return tuple(texts) if len(set(texts)) == len(texts) else ()


def _ids(lists: Mapping[str, tuple[str, ...]], matrices: Sequence[Any]) -> tuple[str, ...] | None:
    """Return the names of a stack's graphs, if they are saved beside it."""
    fitting = {name: texts for name, texts in lists.items() if len(texts) == len(matrices) > 1}
    found = {texts for name, texts in fitting.items() if _IDS.fullmatch(name)}
    if not found and matrices and matrices[0].shape[0] != len(matrices):
        found = set(fitting.values())
    return found.pop() if len(found) == 1 else None


def _nodes(
    lists: Mapping[str, tuple[str, ...]], size: int, graphs: int
) -> tuple[list[str] | None, Diagnostic | None]:
    """Return the names of a matrix's nodes, or a warning if some may have been passed over."""
    fitting = {name: texts for name, texts in lists.items() if len(texts) == size}
    if size == graphs:  # as many names as graphs may name the graphs
        fitting = {name: texts for name, texts in fitting.items() if not _IDS.fullmatch(name)}
    else:
        fitting = {
            name: texts
            for name, texts in fitting.items()
            if not (_IDS.fullmatch(name) and texts[0].isdigit())
        }
    clear = size != graphs or all(map(_NODES.search, fitting))
    if len(set(fitting.values())) == 1 and clear:
        return list(next(iter(fitting.values()))), None
    if not fitting:
        return None, None
    return None, Diagnostic.of("ambiguous_node_names", variables=listing(list(fitting)))


def _holds_graphs(value: Any) -> bool:
    if isinstance(value, list):
        return bool(value) and any(map(_holds_graphs, value))
    if not hasattr(value, "dtype") or value.dtype.kind not in "biufc" or value.ndim not in (2, 3):
        return False
    return any(value.shape[i] == value.shape[i + 1] > 1 for i in range(value.ndim - 1))


def _texts(value: Any) -> list[str]:
    if isinstance(value, list):
        return [text for item in value for text in _texts(item)]
    if getattr(value, "dtype", np.dtype(float)).kind in "US":
        return [text.strip() for text in value.astype(str).ravel().tolist()]
    return []


def _matrices(value: Any, usual_axis: int) -> Iterator[Any]:
    if isinstance(value, list):
        for item in value:
            yield from _matrices(item, usual_axis)
    else:
        for matrix in graphs_first(value, usual_axis) if value.ndim == 3 else [value]:
            check_matrix(matrix)
            yield matrix if sp.issparse(matrix) else np.asarray(matrix)
