"""All that the test keeps of a graph."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError
from .._limits import MAX_BLOCKS
from .._typing import Array
from .arrays import frozen, ratio
from .block_pairs import BlockPairs
from .kinds import UNDIRECTED, kind_of

# A fit has these since fits can be weighted or directed. `to_dict` leaves out those that are unset.
_OPTIONAL = {
    "directed": False,
    "bipartite": False,
    "side_names": None,
    "weight_sums": None,
    "weight_scatter": None,
    "signed": False,
    "mutual_pairs": None,
    "measures": None,
}
# These say what a graph had besides what was fitted, and take no part in comparing fits.
_IRREGULARITIES = {
    "ignored_weights": None,
    "zero_edges": 0,
    "unmeasured_nodes": 0,
    "unlabelled_nodes": 0,
    "merged_communities": 0,
}
_DEFAULTS: dict[str, Any] = _OPTIONAL | _IRREGULARITIES | {"_provenance": None}
_HELD_TO_K = "spectral", "likelihood", "graph-tool"


@dataclass(frozen=True, eq=False, init=False, repr=False)
class BlockFit:
    """A graph's block sizes, and its edge counts, and perhaps weights, between blocks.

    Parameters
    ----------
    sizes : array_like of int, shape (k,)
        Nodes in each block. A block may be empty.
    edge_counts : array_like of int, shape (k, k)
        Each edge is counted once: ``edge_counts[a, a]`` is the number of edges inside block ``a``.
        Symmetric, unless ``directed``.
    block_names : tuple of str, optional
        The blocks' names, where they came from ``partition``.
    origin : str, optional
        The detector and settings that made the fit.
    dispersion : (float, float), optional
        Pearson's statistic of the nodes' edge counts into each block, and its expected value
        if edges are independent. `ModelFitWarning` is based on it.
    self_loops, parallel_edges : int
        How many of each were dropped from the graph, or merged.
    directed : bool
        Whether ``[a, b]`` is from block ``a`` to block ``b``.
    bipartite : bool
        Then each side has k blocks. ``sizes`` has all 2k, the first side's first; the matrices have
        the first side down and the second across.
    side_names : (str, str), optional
    weight_sums, weight_scatter : array_like, shape (k, k), optional
        For a weighted fit: over all pairs of nodes, the sum of their weights, and of their squared
        deviations from the mean. A pair without an edge has the weight 0.
    signed : bool
        Whether any weight was negative.
    mutual_pairs : int, optional
        The pairs of nodes that are linked both ways, for `ModelFitWarning`.
    ignored_weights : str, optional
        An edge attribute that varied, and was not used.
    zero_edges, unmeasured_nodes, unlabelled_nodes : int
        Edges that count though their weight is 0; and nodes left out, for a missing row or label.
    merged_communities : int
        How many more communities the graph had than blocks, before they were merged.
    measures : dict, optional
        The graph's measures by name, from ``aspects="measures"``; None where one is undefined.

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
    directed: bool
    bipartite: bool
    side_names: tuple[str, ...] | None
    weight_sums: Array | None
    weight_scatter: Array | None
    signed: bool
    mutual_pairs: int | None
    ignored_weights: str | None
    zero_edges: int
    unmeasured_nodes: int
    unlabelled_nodes: int
    merged_communities: int
    measures: Mapping[str, Any] | None
    _provenance: Mapping[str, Any] | None  # the fields of a `Provenance`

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
        directed: bool = False,
        bipartite: bool = False,
        side_names: tuple[str, ...] | None = None,
        weight_sums: ArrayLike | None = None,
        weight_scatter: ArrayLike | None = None,
        signed: bool = False,
        mutual_pairs: int | None = None,
        ignored_weights: str | None = None,
        zero_edges: int = 0,
        unmeasured_nodes: int = 0,
        unlabelled_nodes: int = 0,
        merged_communities: int = 0,
        measures: Mapping[str, Any] | None = None,
        _provenance: Mapping[str, Any] | None = None,
        _is_counted_here: bool = False,
    ) -> None:
        sizes, edge_counts = _counts("sizes", sizes), _counts("edge_counts", edge_counts)
        kind = kind_of(directed=bool(directed), bipartite=bool(bipartite))
        block_pairs = BlockPairs(sizes.size // kind.sides, kind)
        if bipartite and (directed or block_names is not None):
            raise InputError(
                "a bipartite fit has no directions and no block_names. Leave them out."
            )
        if not _is_counted_here:  # the check would take a twentieth of a small graph's fit
            _check_consistent(sizes, edge_counts, block_pairs)
        if weight_sums is not None or weight_scatter is not None:
            weight_sums, weight_scatter = _weights(weight_sums, weight_scatter, sizes, block_pairs)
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
            directed=bool(directed),
            bipartite=bool(bipartite),
            side_names=None if side_names is None else tuple(map(str, side_names)),
            weight_sums=weight_sums,
            weight_scatter=weight_scatter,
            signed=bool(signed or (weight_sums is not None and np.min(weight_sums) < 0)),
            mutual_pairs=None if mutual_pairs is None else int(mutual_pairs),
            ignored_weights=ignored_weights,
            zero_edges=int(zero_edges),
            unmeasured_nodes=int(unmeasured_nodes),
            unlabelled_nodes=int(unlabelled_nodes),
            merged_communities=int(merged_communities),
            measures=None if measures is None else _measures(measures),
            _provenance=_provenance,
        )

    @property
    def k(self) -> int:
        """The number of blocks, empty ones included; if bipartite, on each side."""
        return len(self.edge_counts)

    @property
    def weighted(self) -> bool:
        """Whether the fit holds weights."""
        return self.weight_sums is not None

    @property
    def pair_counts(self) -> Array:
        """The k x k numbers of node pairs, each counted once, or if directed once each way."""
        block_pairs = block_pairs_of(self)
        return block_pairs.to_matrix(block_pairs.pair_counts(self.sizes))

    @property
    def connectivity(self) -> Array:
        """The k x k edge densities, or mean weights; NaN where two blocks have no pair of nodes."""
        totals = self.edge_counts if self.weight_sums is None else self.weight_sums
        return ratio(totals, self.pair_counts, np.nan)

    def to_dict(self) -> dict[str, Any]:
        """Return the fit as plain data that `json.dumps` takes."""
        values = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        del values["_provenance"]
        return {
            name: np.asarray(value).tolist() if isinstance(value, np.ndarray | tuple) else value
            for name, value in values.items()
            if name not in _DEFAULTS or isinstance(value, np.ndarray) or value != _DEFAULTS[name]
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """Rebuild a fit from the output of `to_dict`."""
        try:
            return cls(**data)
        except (TypeError, IndexError) as error:
            raise InputError(f"this is not the output of BlockFit.to_dict(): {error}") from error

    def __eq__(self, other: object) -> bool:
        """Weights may differ by rounding, which depends on how the graph was stored."""
        if not isinstance(other, BlockFit):
            return False
        ours, theirs = (fit.to_dict() | _IRREGULARITIES for fit in (self, other))
        sums: list[Any] = [
            (ours.pop(name, 0), theirs.pop(name, 0)) for name in ("weight_sums", "weight_scatter")
        ]
        same_kind = ours == theirs and self.weighted == other.weighted
        return same_kind and all(np.allclose(a, b, 1e-9, 1e-12 * np.abs(a).max()) for a, b in sums)

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={getattr(self, name)!r}" for name in self.to_dict())
        return f"BlockFit({fields})"

    def __hash__(self) -> int:
        return hash((self.sizes.tobytes(), self.edge_counts.tobytes()))

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(_DEFAULTS | state)
        for value in state.values():
            if isinstance(value, np.ndarray):  # they come out of a pickle writeable
                frozen(value)


def block_pairs_of(fit: BlockFit) -> BlockPairs:
    """Return the block pairs for the fit's k and kind of graph."""
    return BlockPairs(fit.k, kind_of(directed=fit.directed, bipartite=fit.bipartite))


def side_sizes(fit: BlockFit) -> Array:
    """Return the number of nodes on each side, of which most graphs have one."""
    return np.asarray(fit.sizes.reshape(-1, fit.k).sum(axis=1))


def edge_count(fit: BlockFit) -> int:
    """Return the graph's number of edges."""
    return int(block_pairs_of(fit).from_matrix(fit.edge_counts).sum())


def pair_count(fit: BlockFit) -> int:
    """Return the number of pairs of nodes that could be linked."""
    return int(block_pairs_of(fit).pair_counts(fit.sizes).sum())


def density(fit: BlockFit) -> float:
    """Return the share of pairs of nodes that are linked; 0 if there are none."""
    return edge_count(fit) / max(pair_count(fit), 1)


def has_detected_blocks(fit: BlockFit) -> bool:
    """Whether its blocks may have been found in its own edges, as a graph's own partition is."""
    is_own = (fit._provenance or {}).get("blocks") == "own"
    return bool(fit.origin and (is_own or not fit.block_names))


def chosen_counts(fits: Sequence[BlockFit]) -> Array | None:
    """Return each graph's number of blocks with nodes, if the graph had a say in that number.

    It has with given blocks, and with any method that does not fill k blocks by design.
    """
    facts = fits[0]._provenance
    if facts is None or (facts["blocks"] == "plugin" and facts["detector"] in _HELD_TO_K):
        return None
    return np.asarray(np.count_nonzero([fit.sizes for fit in fits], axis=1))


def _measures(given: Mapping[str, Any]) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):  # of a node attribute, or of an aspect
            return {str(name): plain(entry) for name, entry in value.items()}
        if isinstance(value, list | tuple | np.ndarray):
            return [None if entry is None else float(entry) for entry in value]
        return None if value is None or not math.isfinite(value) else float(value)

    try:
        return {str(name): plain(value) for name, value in given.items()}
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError("measures must be a dict from names to numbers.") from error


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


def _check_consistent(sizes: Array, edge_counts: Array, block_pairs: BlockPairs) -> None:
    k = block_pairs.k
    if (
        sizes.shape != (block_pairs.blocks,)
        or not 1 <= k <= MAX_BLOCKS
        or edge_counts.shape != (k, k)
    ):
        blocks = "2k" if block_pairs.bipartite else "k"
        raise InputError(
            f"sizes must have shape ({blocks},) and edge_counts (k, k), "
            f"with k from 1 to {MAX_BLOCKS}; got {sizes.shape} and {edge_counts.shape}."
        )
    if block_pairs.kind == UNDIRECTED and (edge_counts != edge_counts.T).any():
        raise InputError(
            "edge_counts must be symmetric: put each count at [a, b] and at [b, a], "
            "or pass directed=True."
        )
    if (block_pairs.from_matrix(edge_counts) > block_pairs.pair_counts(sizes)).any():
        raise InputError(
            "edge_counts has more edges than its blocks have pairs of nodes. "
            "Count each edge once, on the diagonal too."
        )


def _weights(
    sums: ArrayLike | None, scatter: ArrayLike | None, sizes: Array, block_pairs: BlockPairs
) -> tuple[Array, Array]:
    try:
        both = np.array([sums, scatter], dtype=float)
    except (TypeError, ValueError):
        both = np.zeros(0)
    if (
        both.shape != (2, block_pairs.k, block_pairs.k)
        or not np.isfinite(both).all()
        or (both[1] < 0).any()
    ):
        raise InputError(
            "weight_sums and weight_scatter go together, as k x k finite numbers; the scatter is "
            "never negative. If weights are so large that their squares overflow, rescale them."
        )
    listed = block_pairs.from_matrix(both)
    has_no_pairs = block_pairs.pair_counts(sizes) == 0
    if (block_pairs.to_matrix(listed) != both).any() or listed[:, has_no_pairs].any():
        raise InputError(
            "weight_sums and weight_scatter must be symmetric unless directed, and 0 where two "
            "blocks have no pair of nodes."
        )
    return frozen(both)[0], both[1]
