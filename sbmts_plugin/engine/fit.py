"""All that the test keeps of a graph."""

import dataclasses
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError
from .._limits import MAX_BLOCKS
from .._typing import Array
from .arrays import frozen, ratio
from .cells import Cells


@dataclass(frozen=True, eq=False, init=False)
class BlockFit:
    """A graph's block sizes, and its edge counts between blocks.

    Parameters
    ----------
    sizes : array_like of int, shape (k,)
        Nodes in each block. A block may be empty.
    edge_counts : array_like of int, shape (k, k)
        Symmetric, with each edge counted once: ``edge_counts[a, a]`` is the number of edges
        inside block ``a``.
    block_names : tuple of str, optional
        The blocks' names, where they came from ``partition``.
    origin : str, optional
        The detector and settings that made the fit.
    dispersion : (float, float), optional
        Pearson's statistic of the nodes' edge counts into each block, and its expected value
        if edges are independent. `ModelFitWarning` is based on it.
    self_loops, parallel_edges : int
        How many of each were dropped from the graph.

    Examples
    --------
    >>> fit = BlockFit([3, 2], [[3, 3], [3, 0]])
    >>> fit.connectivity.tolist()
    [[1.0, 0.5], [0.5, 0.0]]
    >>> BlockFit.from_dict(fit.to_dict()) == fit
    True
    """

    sizes: Array
    edge_counts: Array
    _: KW_ONLY
    block_names: tuple[str, ...] | None
    origin: str | None
    dispersion: tuple[float, float] | None
    self_loops: int
    parallel_edges: int

    def __init__(
        self,
        sizes: ArrayLike,
        edge_counts: ArrayLike,
        *,
        block_names: tuple[str, ...] | None = None,
        origin: str | None = None,
        dispersion: tuple[float, float] | None = None,
        self_loops: int = 0,
        parallel_edges: int = 0,
    ) -> None:
        sizes, edge_counts = _counts("sizes", sizes), _counts("edge_counts", edge_counts)
        _check_consistent(sizes, edge_counts)
        if block_names is not None:
            block_names = tuple(map(str, block_names))
            if not len(block_names) == len(set(block_names)) == sizes.size:
                raise InputError(f"block_names must be {sizes.size} distinct names, one a block.")
        if dispersion is not None:
            dispersion = float(dispersion[0]), float(dispersion[1])
        self.__dict__.update(
            sizes=sizes,
            edge_counts=edge_counts,
            block_names=block_names,
            origin=origin,
            dispersion=dispersion,
            self_loops=int(self_loops),
            parallel_edges=int(parallel_edges),
        )

    @property
    def k(self) -> int:
        """The number of blocks, empty ones included."""
        return self.sizes.size

    @property
    def pair_counts(self) -> Array:
        """The k x k numbers of node pairs, each pair counted once."""
        cells = Cells(self.k)
        return cells.to_matrix(cells.pair_counts(self.sizes))

    @property
    def connectivity(self) -> Array:
        """The k x k edge densities; NaN where two blocks have no pair of nodes."""
        return ratio(self.edge_counts, self.pair_counts, np.nan)

    def to_dict(self) -> dict[str, Any]:
        """Return the fit as plain data that `json.dumps` takes."""
        values = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        return {
            name: np.asarray(value).tolist() if isinstance(value, np.ndarray | tuple) else value
            for name, value in values.items()
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """Rebuild a fit from the output of `to_dict`."""
        try:
            return cls(**data)
        except (TypeError, IndexError) as error:
            raise InputError(f"this is not the output of BlockFit.to_dict(): {error}") from error

    def __eq__(self, other: object) -> bool:
        return isinstance(other, BlockFit) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash((self.sizes.tobytes(), self.edge_counts.tobytes()))

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Arrays come out of a pickle writeable.
        self.__dict__.update(state)
        frozen(self.sizes)
        frozen(self.edge_counts)


def _counts(name: str, values: ArrayLike) -> Array:
    problem = f"{name} must be an array of whole numbers, none of them negative."
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise InputError(problem) from error
    whole = array.dtype.kind in "iu" or (
        array.dtype.kind == "f" and np.isfinite(array).all() and (array == np.round(array)).all()
    )
    if not whole or (array < 0).any():
        raise InputError(problem)
    return frozen(array.astype(np.int64))


def _check_consistent(sizes: Array, edge_counts: Array) -> None:
    k = sizes.size
    if sizes.ndim != 1 or not 1 <= k <= MAX_BLOCKS or edge_counts.shape != (k, k):
        raise InputError(
            f"sizes must have shape (k,) and edge_counts (k, k), with k from 1 to {MAX_BLOCKS}; "
            f"got {sizes.shape} and {edge_counts.shape}."
        )
    if (edge_counts != edge_counts.T).any():
        raise InputError("edge_counts must be symmetric: put each count at [a, b] and at [b, a].")
    cells = Cells(k)
    if (cells.from_matrix(edge_counts) > cells.pair_counts(sizes)).any():
        raise InputError(
            "edge_counts has more edges than its blocks have pairs of nodes. "
            "Count each edge once, on the diagonal too."
        )
