"""Read the TUDataset format: many graphs in a few shared tables."""

import io
import zipfile
from pathlib import Path, PurePosixPath

import networkx as nx
import numpy as np

from .._errors import InputError, located
from .._limits import check_node_count, check_unpacked_size
from .._messages import warn
from .._typing import Array
from ..graphs.raw import Graph
from .paths import PathLike, is_hidden
from .text import decode

_REQUIRED = ("A", "graph_indicator", "graph_labels")


def read_tu(path: PathLike) -> dict[int, list[Graph]]:
    """Read a data set in the TU format, from its folder or its zip file.

    Parameters
    ----------
    path : path
        Holds ``NAME_A.txt``, ``NAME_graph_indicator.txt`` and ``NAME_graph_labels.txt``.

    Returns
    -------
    dict
        The graphs of each class label, in the set's order. Nodes count from 0 in each graph, and
        have the attribute ``"label"`` if the set has ``NAME_node_labels.txt``.
    """
    with located(str(path)):
        try:
            tables = {name: _integers(name, data) for name, data in _files(Path(path)).items()}
        except (OSError, zipfile.BadZipFile, NotImplementedError, RuntimeError) as error:
            raise InputError(f"it is not a readable folder or zip file ({error}).") from error
        return _classes(tables)


def read_tu_class(path: PathLike, label: int) -> list[Graph]:
    """Return the graphs of one class of a TU data set."""
    classes = read_tu(path)
    if label not in classes:
        raise InputError(f"{path} has no class {label}. Its classes are {list(classes)}.")
    return classes[label]


def _files(path: Path) -> dict[str, bytes]:
    path = path.expanduser()
    if path.is_dir():
        found = [*path.glob("*.txt"), *path.glob("*/*.txt")]
        names = _pick([file.relative_to(path).as_posix() for file in found])
        return {part: (path / name).read_bytes() for part, name in names.items()}
    with zipfile.ZipFile(path) as archive:
        names = _pick(archive.namelist())
        check_unpacked_size(sum(archive.getinfo(name).file_size for name in names.values()))
        return {part: archive.read(name) for part, name in names.items()}


def _pick(names: list[str]) -> dict[str, str]:
    names = [name for name in names if not any(map(is_hidden, PurePosixPath(name).parts))]
    stems = [name.removesuffix("A.txt") for name in names if name.endswith("_A.txt")]
    if len(stems) != 1 or any(f"{stems[0]}{part}.txt" not in names for part in _REQUIRED):
        raise InputError(
            "a TU data set has one NAME_A.txt, with NAME_graph_indicator.txt and "
            "NAME_graph_labels.txt beside it. Point to the folder or zip of a single set."
        )
    wanted = {part: f"{stems[0]}{part}.txt" for part in (*_REQUIRED, "node_labels")}
    return {part: name for part, name in wanted.items() if name in names}


def _integers(name: str, data: bytes) -> Array:
    text = decode(data).replace(",", " ").replace(";", " ")
    if not text.strip():
        raise InputError(f"its {name} file is empty. Download the set again.")
    try:
        values = np.loadtxt(io.StringIO(text), ndmin=2, comments=None, quotechar='"')
        if not np.isfinite(values).all() or (values % 1).any():
            raise ValueError("it has a fraction, a NaN or an infinity")
    except ValueError as error:
        raise InputError(f"its {name} file must hold whole numbers: {error}") from error
    if name.startswith("graph_") and values.shape[1] != 1:
        raise InputError(f"its {name} file must have one number a line. Drop the other columns.")
    return values.astype(np.int64)


def _classes(tables: dict[str, Array]) -> dict[int, list[Graph]]:
    edges = tables["A"] - 1
    owner, labels = tables["graph_indicator"][:, 0] - 1, tables["graph_labels"][:, 0]
    if edges.shape[1] != 2 or ((edges < 0) | (edges >= owner.size)).any():
        raise InputError(f"its A file must list pairs of nodes from 1 to {owner.size}.")
    if owner.min() < 0 or owner.max() != labels.size - 1:
        raise InputError(f"its graph indicator must number its {labels.size} graphs from 1.")
    if (owner[edges[:, 0]] != owner[edges[:, 1]]).any():
        raise InputError(
            "an edge joins two different graphs. Nodes must count through all graphs, and not from "
            "1 in each."
        )
    if labels.size > 1 and not owner[edges].any():
        warn("tu_local_numbers")
    node_labels = tables.get("node_labels")
    if node_labels is not None and len(node_labels) != owner.size:
        raise InputError(f"its node labels must have {owner.size} lines, one a node.")
    check_node_count(int(np.bincount(owner).max()))

    graphs: list[Graph] = [nx.Graph() for _ in labels]
    owners, local = owner.tolist(), []
    for node, index in enumerate(owners):
        local.append(len(graphs[index]))
        data = {} if node_labels is None else {"label": int(node_labels[node, 0])}
        graphs[index].add_node(local[-1], **data)
    for u, v in edges.tolist():
        graphs[owners[u]].add_edge(local[u], local[v])
    classes: dict[int, list[Graph]] = {label: [] for label in np.unique(labels).tolist()}
    for label, graph in zip(labels.tolist(), graphs, strict=True):
        classes[label].append(graph)
    return classes
