"""Seeded random graphs from the paper's three models.

Probabilities outside [0, 1] are clipped, as in the paper. Each function returns a NetworkX graph,
or with ``sparse=True`` a `scipy.sparse.csr_array`, which is much faster to make and to test.
"""

from collections.abc import Callable
from typing import Any

import networkx as nx
import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from ._errors import InputError
from ._limits import MAX_NODES
from ._typing import Array, Seed
from .checks.arguments import (
    check_choice,
    check_flag,
    check_integer,
    check_number,
    check_square,
    check_symmetric,
    resolve_seed,
)
from .engine.arrays import chunks
from .graphs.adjacency import adjacency_from_pairs, canonical

__all__ = ["graphon_graph", "rdpg_graph", "sbm_graph"]

_LAWS: dict[str, Callable[[np.random.Generator, Array], Array]] = {
    "poisson": lambda rng, means: rng.poisson(means),
    "lognormal": lambda rng, means: means * rng.lognormal(-0.5, 1, means.shape),
    "normal": lambda rng, means: rng.normal(means),
}


def sbm_graph(
    n: int,
    B: ArrayLike,
    pi: ArrayLike | None = None,
    *,
    directed: bool = False,
    weights: ArrayLike | None = None,
    distribution: str | Callable[[np.random.Generator, Array], ArrayLike] = "poisson",
    seed: Seed = None,
    sparse: bool = False,
    return_blocks: bool = False,
) -> Any:
    """Draw a graph from a stochastic block model, in time proportional to its edges.

    Parameters
    ----------
    n : int
        The number of nodes.
    B : array_like, shape (k, k)
        Edge probabilities between blocks: symmetric, or from ``a`` to ``b`` at ``[a, b]``.
    pi : array_like, shape (k,), optional
        Each node draws its block with these probabilities; by default they are equal.
    directed : bool
        Draw each direction on its own, for a `networkx.DiGraph`.
    weights : array_like, shape (k, k), optional
        The mean weight of an edge between blocks. An edge that draws the weight 0 is dropped.
    distribution : {"poisson", "lognormal", "normal"} or callable
        The weights' law. A normal weight, or a lognormal one's logarithm, has a standard deviation
        of 1. A function takes a NumPy Generator and the edges' means, and returns their weights.
    seed : int, Generator, RandomState or random.Random, optional
    sparse : bool
        Return a matrix. Otherwise each node of the graph has the attribute ``"block"``.
    return_blocks : bool
        Return the pair of the graph and the array of its nodes' blocks.

    Examples
    --------
    >>> G = sbm_graph(100, [[0.5, 0.1], [0.1, 0.5]], [0.4, 0.6], seed=0)
    >>> len(G), sorted({block for _, block in G.nodes(data="block")})
    (100, [0, 1])
    >>> sbm_graph(3, [[1]], directed=True, weights=[[50]], seed=0).size("weight") > 200
    True
    """
    n = check_integer("n", n, 0, MAX_NODES)
    rng = np.random.default_rng(resolve_seed(seed))
    directed = check_flag("directed", directed)

    def matrix(name: str, values: ArrayLike) -> Array:
        if directed:
            return check_square(name, values)
        return check_symmetric(name, values, "pass directed=True")

    probabilities = np.clip(matrix("B", B), 0, 1)
    k = len(probabilities)
    blocks = rng.choice(k, size=n, p=_proportions(pi, k))
    ends = _block_edges(blocks, probabilities, rng)
    if directed:  # each pair is drawn once more, for its other direction
        ends = np.hstack([ends, _block_edges(blocks, probabilities.T, rng)[::-1]])
    drawn = None
    if weights is not None:
        if (means := matrix("weights", weights)).shape != (k, k):
            raise InputError(f"weights must have the shape of B; got {means.shape}.")
        drawn = _weights(distribution, means[blocks[ends[0]], blocks[ends[1]]], rng)
    graph = _build(n, ends, sparse, {"block": blocks}, directed, drawn)
    return (graph, blocks) if return_blocks else graph


def rdpg_graph(
    positions: ArrayLike, *, rho: float = 1.0, seed: Seed = None, sparse: bool = False
) -> Any:
    """Draw a random dot product graph: i and j are linked with probability ``rho * x_i . x_j``.

    It visits every pair of nodes, in bounded memory.

    Parameters
    ----------
    positions : array_like, shape (n, d)
        The latent positions. A graph keeps them in the node attribute ``"position"``.
    rho : float
        The sparsity factor.
    seed, sparse
        As in `sbm_graph`.

    Examples
    --------
    >>> rdpg_graph([[1, 0], [1, 0], [-1, 0]], seed=0).edges
    EdgeView([(0, 1)])
    """
    rho = check_number("rho", rho)
    rng = np.random.default_rng(resolve_seed(seed))
    x = _floats("positions", positions)
    if x.ndim != 2:
        raise InputError(f"positions must have shape (nodes, dimensions); got {x.shape}.")
    ends = _visit_pairs(len(x), lambda rows, rest: rho * x[rows] @ x[rest].T, rng)
    return _build(len(x), ends, sparse, {"position": x})


def graphon_graph(
    n: int,
    W: Callable[[Array, Array], ArrayLike],
    *,
    rho: float = 1.0,
    seed: Seed = None,
    sparse: bool = False,
) -> Any:
    """Draw a graph from a graphon: i and j are linked with probability ``rho * W(v_i, v_j)``.

    It visits every pair of nodes, in bounded memory.

    Parameters
    ----------
    n : int
        The number of nodes. Each draws v uniformly from [0, 1], and keeps it as ``"position"``.
    W : callable
        A symmetric function of two arrays that broadcast against each other.
    rho, seed, sparse
        As in `rdpg_graph`.

    Examples
    --------
    >>> graphon_graph(50, lambda x, y: x * y, seed=0, sparse=True).shape
    (50, 50)
    """
    n, rho = check_integer("n", n, 0, MAX_NODES), check_number("rho", rho)
    rng = np.random.default_rng(resolve_seed(seed))
    v = rng.random(n)

    def probabilities(rows: slice, rest: slice) -> Array:
        try:
            values = W(v[rows, None], v[None, rest])
        except (TypeError, ValueError) as error:
            raise InputError(
                f"W must be a function of two arrays ({error}). Wrap it in np.vectorize."
            ) from error
        return rho * _floats("the values of W", values)

    corner = probabilities(slice(50), slice(50))
    if not np.allclose(corner, corner.T):
        raise InputError("W must be symmetric: W(x, y) = W(y, x).")
    return _build(n, _visit_pairs(n, probabilities, rng), sparse, {"position": v})


def _floats(name: str, values: ArrayLike) -> Array:
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite numbers.")
    return array


def _proportions(pi: ArrayLike | None, k: int) -> Array:
    shares = np.full(k, 1 / k) if pi is None else _floats("pi", pi)
    if shares.shape != (k,) or (shares < 0).any() or abs(shares.sum() - 1) > 1e-6:
        raise InputError(f"pi must be {k} probabilities that sum to 1; got {pi!r}.")
    return np.asarray(shares / shares.sum())


def _block_edges(blocks: Array, probabilities: Array, rng: np.random.Generator) -> Array:
    """Draw each pair once, with the probability from its first end's block to its second's."""
    n, k = blocks.size, len(probabilities)
    if n <= 40 * np.sqrt(k) + 8 * k:  # then a visit to every pair costs less than one to each cell
        return _visit_pairs(n, lambda rows, rest: probabilities[blocks[rows]][:, blocks[rest]], rng)
    members = [np.flatnonzero(blocks == block) for block in range(k)]
    cells = ((a, b) for a in range(k) for b in range(a, k))
    return np.hstack(
        [_cell_edges(members[a], members[b], probabilities[a, b], rng) for a, b in cells]
    )


def _weights(distribution: Any, means: Array, rng: np.random.Generator) -> Array:
    if not callable(distribution):
        check_choice("distribution", distribution, _LAWS)
        if distribution != "normal" and (means < 0).any():
            raise InputError(f"{distribution} weights have no negative mean. Use 'normal'.")
        distribution = _LAWS[distribution]
    drawn = _floats("the weights drawn", distribution(rng, means))
    if drawn.shape != means.shape:
        raise InputError("distribution must return one weight for each mean.")
    return drawn


def _visit_pairs(
    n: int, probabilities: Callable[[slice, slice], Array], rng: np.random.Generator
) -> Array:
    pieces = [np.zeros((2, 0), dtype=np.intp)]
    for rows in chunks(n, n, 2**17):
        start = rows.start
        hits = rng.random((rows.stop - start, n - start)) < probabilities(rows, slice(start, n))
        ends = np.array(np.divmod(np.flatnonzero(hits), n - start))
        pieces.append(ends[:, ends[0] < ends[1]] + start)
    return np.hstack(pieces)


def _cell_edges(first: Array, second: Array, p: float, rng: np.random.Generator) -> Array:
    """Skip from edge to edge of a cell by geometric steps (Batagelj and Brandes, 2005)."""
    pairs = first.size * second.size
    steps = [np.zeros(0, dtype=np.int64)]
    reached = -1
    while p > 0 and reached < pairs - 1:
        expected = (pairs - reached) * p
        gaps = rng.geometric(max(p, 1e-18), int(expected + 4 * np.sqrt(expected)) + 1)
        steps.append(reached + np.cumsum(np.clip(gaps, 1, pairs + 1)))
        reached = steps[-1][-1]
    hits = np.concatenate(steps)
    rows, columns = np.divmod(hits[hits < pairs], max(second.size, 1))
    if first is second:  # the square holds each pair twice
        rows, columns = rows[rows < columns], columns[rows < columns]
    return np.array([first[rows], second[columns]])


def _build(
    n: int,
    ends: Array,
    sparse: bool,
    attributes: dict[str, Array],
    directed: bool = False,
    weights: Array | None = None,
) -> Any:
    if weights is None:
        matrix = adjacency_from_pairs(n, ends[0], ends[1], directed)
    else:
        matrix = sp.csr_array((weights, (ends[0], ends[1])), shape=(n, n))
        matrix = canonical(matrix if directed else matrix + matrix.T)
    if sparse:
        return matrix.astype(np.float64)
    graph: nx.Graph[int] = nx.DiGraph() if directed else nx.Graph()
    ((name, values),) = attributes.items()
    graph.add_nodes_from((node, {name: value}) for node, value in enumerate(values.tolist()))
    entries = matrix.tocoo()
    once = directed | (entries.row < entries.col)
    rows = entries.row[once].tolist(), entries.col[once].tolist()
    if weights is None:
        graph.add_edges_from(zip(*rows, strict=True))
    else:
        graph.add_weighted_edges_from(zip(*rows, entries.data[once].tolist(), strict=True))
    return graph
