"""Graphs as PyTorch Geometric and OGB hold them: a row of sources above a row of targets."""

from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np

from .._errors import InputError
from .._limits import check_node_count
from .._typing import Array
from .raw import EdgeList

_WEIGHTS = "edge_weight", "edge_attr", "edge_feat"
_FEATURES = "x", "node_feat"


def with_edge_index(item: Any) -> Any:
    """Return the object or dict that has an ``edge_index``, if the item is one graph; else None."""
    if isinstance(item, tuple) and len(item) == 2 and isinstance(item[0], Mapping):
        is_label = not isinstance(item[1], Mapping)  # OGB yields a graph with its label
        return with_edge_index(item[0]) if is_label else None
    if isinstance(item, Mapping):
        # A sample may have a graph of that name.
        return (
            item if "edge_index" in item and not isinstance(item["edge_index"], nx.Graph) else None
        )
    # A data set answers with the edges of all its graphs, and a DataFrame with a column.
    is_dataset = any(base.__name__ == "Dataset" for base in type(item).__mro__)
    if is_dataset or is_batch(item) or hasattr(item, "iloc"):
        return None
    return item if getattr(item, "edge_index", None) is not None else None


def is_batch(item: Any) -> bool:
    """Tell PyTorch Geometric's `Batch`, which holds many graphs as one."""
    return hasattr(type(item), "to_data_list")


def edge_index_list(graph: Any) -> EdgeList:
    """Return the edges. They are undirected if each is listed both ways, with one weight."""
    index = _field(graph, "edge_index")
    index = np.zeros((2, 0), int) if index is None or not index.size else index
    if index.ndim != 2 or len(index) != 2 or index.dtype.kind not in "iu" or (index < 0).any():
        raise InputError(
            f"edge_index must have two rows of node numbers from 0, and this has the shape "
            f"{index.shape} and holds {index.dtype}. Transpose it, or convert it to integers."
        )
    sources, targets = index.astype(np.int64)
    n = _node_count(graph, int(index.max(initial=-1)) + 1)
    columns = _single_columns(graph, _WEIGHTS, sources.size)
    weights = next(iter(columns.values()), np.zeros(sources.size))
    forward, backward = (
        np.column_stack([a, b, weights])[np.lexsort((weights, b, a))]
        for a, b in ((sources, targets), (targets, sources))
    )
    directed = not np.array_equal(forward, backward, equal_nan=True)
    kept = directed | (sources <= targets)
    if "edge_weight" in columns:
        columns = {"weight": weights, **columns}
    return EdgeList(
        range(n),
        sources[kept],
        targets[kept],
        {name: values[kept] for name, values in columns.items()},
        {
            name: values.tolist()
            for name, values in _single_columns(graph, (*_FEATURES, "y"), n).items()
        },
        directed,
        ordered=True,
        layout="a graph",
    )


def _node_count(graph: Any, least: int) -> int:
    stated = _field(graph, "num_nodes")
    if stated is None:
        features = (_field(graph, name) for name in _FEATURES)
        stated = next((len(table) for table in features if table is not None and table.ndim), least)
    check_node_count(n := int(np.ravel(stated)[0]))
    if n < least:
        raise InputError(
            f"it has {n} nodes, and edge_index names node {least - 1}. Mend num_nodes."
        )
    return n


def _single_columns(graph: Any, names: tuple[str, ...], length: int) -> dict[str, Array]:
    fields = {name: _field(graph, name) for name in names}
    return {
        name: values.ravel()
        for name, values in fields.items()
        if values is not None and values.shape in ((length,), (length, 1))
    }


def _field(graph: Any, name: str) -> Any:
    value: Any = graph.get(name) if isinstance(graph, Mapping) else getattr(graph, name, None)
    if hasattr(value, "detach"):  # a tensor, which may be on another device
        value = value.detach().cpu().numpy()
    return None if value is None else np.asarray(value)
