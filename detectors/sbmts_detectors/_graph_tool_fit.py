"""Fit a block model with graph-tool: as a module, or as a worker script under another Python.

It imports nothing but NumPy and graph-tool, and keeps to syntax that older Pythons read.

Every message is a count of 64-bit integers followed by those integers. The worker greets with
``[OK, *bytes of its version]``. It then answers each request ``[FIT, n, k, seed, deg_corr, n_init,
directed, weighted, *start, *sides, *edges]`` with ``[OK, *labels]``. ``start`` has a label for each
node, from which to sample the posterior; ``sides`` is all 0 unless the graph is bipartite. If k is
0, the description length chooses it. An edge is its two ends and, if weighted, the bits of a float.
It answers ``[CONVERT, *bytes of a path]`` with ``[OK, *GraphML]``, at eight bytes an integer. A
failure is ``[FAILED, *bytes of its message]``.
"""

from __future__ import annotations

import contextlib
import io
import os
import sys
import threading
import warnings
import zlib
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

OK, FAILED = 0, 1
FIT, CONVERT = 0, 1
_IGNORED_ARGUMENT = (
    r"(?s)(?=.*(keyword|argument|parameter)).*(unrecogni|unknown|unused|unexpected|ignor)"
)
_TINY = 0.05  # of the nodes; a search that is held to too many blocks leaves such a one
_BURN_IN, _SAMPLES, _SWEEPS_BETWEEN = 100, 100, 3


def send(stream: IO[bytes], *parts: Any) -> None:
    """Write one message that holds all the integers of ``parts``."""
    numbers = np.concatenate([np.asarray(part, dtype="<i8").ravel() for part in parts])
    stream.write(numbers.size.to_bytes(8, "little"))
    stream.write(numbers.tobytes())
    stream.flush()


def receive(stream: IO[bytes]) -> Any:
    """Return the integers of the next message. Raise EOFError if there is no whole one."""
    head = stream.read(8)
    size = 8 * int.from_bytes(head, "little")
    if len(head) < 8 or not 0 < size < 2**40:
        raise EOFError
    body = stream.read(size)
    if len(body) < size:
        raise EOFError
    return np.frombuffer(body, dtype="<i8")


@contextlib.contextmanager
def _no_side_effects() -> Iterator[None]:
    """Hide graph-tool's warnings about drawing, and undo its draws on NumPy's global generator."""
    state = np.random.get_state()  # noqa: NPY002
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            # A fit that ignored an argument is not the one that was asked for.
            warnings.filterwarnings("error", _IGNORED_ARGUMENT)
            yield
    finally:
        np.random.set_state(state)  # noqa: NPY002


def load() -> Any:
    with _no_side_effects():
        import graph_tool

        # Later versions' inference and drawing import each other, which works only in this order.
        # Drawing itself may well be missing.
        if "graph_tool.inference" not in sys.modules:
            with contextlib.suppress(Exception):
                import graph_tool.draw
        import graph_tool.generation
        import graph_tool.inference

    return graph_tool


def version() -> str:
    """Return graph-tool's version number."""
    return str(load().__version__).split()[0]


@contextlib.contextmanager
def _own_draws(gt: Any, seed: int) -> Iterator[None]:
    """Seed graph-tool for a fit, and afterwards let the caller's draws go on where they would.

    Its generator's state cannot be saved. So draw the next seed from it first: a caller who seeded
    it stays reproducible, and no caller sees the same numbers twice.
    """
    tree = gt.generation.price_network(40)  # it offers no plain random number
    following = zlib.crc32(tree.get_edges().tobytes()) % (2**31 - 1) + 1
    gt.seed_rng(seed)
    try:
        yield
    finally:
        gt.seed_rng(following)


def fit(request: Any) -> Any:
    """Return (nodes,): the labels for a request to fit."""
    n, k, seed, deg_corr, n_init, directed, weighted = (int(value) for value in request[:7])
    start, sides = request[7 : 7 + 2 * n].reshape(2, n)
    edges = np.array(request[7 + 2 * n :]).reshape(-1, 3 if weighted else 2)
    gt = load()
    threads = gt.openmp_get_num_threads()
    # One thread makes the fit reproducible, and keeps a later fork from hanging.
    gt.openmp_set_num_threads(1)
    try:
        with _no_side_effects(), _own_draws(gt, seed):
            np.random.seed(seed)  # noqa: NPY002
            graph = gt.Graph(directed=bool(directed))
            graph.add_vertex(n)
            graph.add_edge_list(np.array(edges[:, :2]))
            kind, model = _model(gt, graph, edges[:, 2] if weighted else None, bool(deg_corr))

            def shortest(count: int) -> Any:
                limits = {"B_min": count, "B_max": count} if count else {}
                arguments = {"state": kind, "state_args": model, "multilevel_mcmc_args": limits}
                fits = (
                    gt.inference.minimize_blockmodel_dl(graph, **arguments) for _ in range(n_init)
                )
                return min(fits, key=lambda state: state.entropy())

            def state_of(blocks: Any) -> Any:
                return kind(graph, b=graph.new_vertex_property("int", np.array(blocks)), **model)

            if sides.any():
                model["pclabel"] = graph.new_vertex_property("int", np.array(sides))
                if k:
                    return _posterior_mode(gt, [state_of(start)])
            fewest = 2 if sides.any() else 1  # each side needs a block
            best = shortest(k) if k else _shortest_of_all(shortest, fewest)
            labels = np.array(best.get_blocks().a, dtype=np.int64)  # a copy: the state owns `a`
            if not k or _has_real_blocks(state_of, labels):
                return labels
            # A chain that starts with a block all but empty seldom fills it.
            starts = [start] if _has_tiny_block(labels) else [start, labels]
            return _posterior_mode(gt, list(map(state_of, starts)))
    finally:
        gt.openmp_set_num_threads(threads)


def _model(gt: Any, graph: Any, bits: Any, deg_corr: bool) -> tuple[Any, dict[str, Any]]:
    """Return the class of state and its arguments. Later versions have a class for weights."""
    if bits is None:
        return gt.inference.BlockState, {"deg_corr": deg_corr}
    weights = graph.new_edge_property("double")
    weights.a = np.array(bits).view("<f8")
    model = {"deg_corr": deg_corr, "rec_types": ["real-normal"]}
    if hasattr(gt.inference, "WeightedBlockState"):
        return gt.inference.WeightedBlockState, {**model, "rec": [weights]}
    return gt.inference.BlockState, {**model, "recs": [weights]}


def _shortest_of_all(shortest: Any, fewest: int) -> Any:
    """Try each number of blocks in turn, as well as graph-tool's own search.

    That often stops at far too many blocks in version 2.45, and in 2.98 at none in a clear web.
    """
    best = shortest(0)
    longer = 0  # how many counts in a row have brought no shorter description
    previous = np.inf
    for count in range(fewest, best.g.num_vertices() + 1):
        state = shortest(count)
        best = min(best, state, key=lambda candidate: candidate.entropy())
        longer = longer + 1 if state.entropy() >= previous else 0
        previous = min(previous, state.entropy())
        if longer == 3:
            break
    return best


def _has_tiny_block(labels: Any) -> bool:
    return bool(np.unique(labels, return_counts=True)[1].min() < _TINY * labels.size)


def _has_real_blocks(state_of: Any, labels: Any) -> bool:
    """Tell whether the description would be longer without blocks, or without a tiny one."""
    _, labels, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    smallest = sizes.argmin()
    rivals = [np.zeros_like(labels)]
    if _has_tiny_block(labels):
        others = (block for block in range(sizes.size) if block != smallest)
        rivals += [np.where(labels == smallest, block, labels) for block in others]
    length = state_of(labels).entropy()
    return all(length < state_of(rival).entropy() for rival in rivals)


def _posterior_mode(gt: Any, states: list[Any]) -> Any:
    """Return each node's likeliest block, over samples that keep the number of blocks.

    In a sparse graph no single partition pays for its description, though many agree on the blocks.
    The prior over labels is uniform, since graph-tool's own would empty all blocks but one.
    A chain can stay stuck, so of several, the one with the shortest mean description is taken.
    """
    moves = {"d": 0, "allow_vacate": False, "entropy_args": {"partition_dl": False}}
    chains = []
    for state in states:
        state.mcmc_sweep(niter=_BURN_IN, **moves)
        length = 0.0
        samples = []
        for _ in range(_SAMPLES):
            state.mcmc_sweep(niter=_SWEEPS_BETWEEN, **moves)
            length += state.entropy(partition_dl=False)
            samples.append(state.get_blocks().a.copy())
        chains.append((length, samples))
    samples = min(chains, key=lambda chain: chain[0])[1]
    blocks = gt.inference.PartitionModeState(samples, converge=True).get_max(states[0].g)
    return np.array(blocks.a, dtype=np.int64)


def convert(request: Any) -> Any:
    """Read a .gt file. Its Python objects are dropped, since pickles can run code."""
    gt = load()
    core = gt.gt_io.libgraph_tool_core
    core.set_unpickler(lambda stream: None)
    try:
        with _no_side_effects():
            graph = gt.load_graph(os.fsdecode(bytes(request.tolist())), fmt="gt")
    finally:
        core.set_unpickler(gt.gt_io.unpickler)
    for key, values in list(graph.properties.items()):
        if values.value_type() == "python::object":
            del graph.properties[key]
    text = io.BytesIO()
    graph.save(text, fmt="graphml")
    return np.frombuffer(text.getvalue() + b" " * (-text.tell() % 8), dtype="<i8")


def answer(request: Any) -> Any:
    """Return the integers that answer a request to fit or to convert."""
    return {FIT: fit, CONVERT: convert}[int(request[0])](request[1:])


def _die_with_parent(lifeline: int) -> None:
    """Exit when the parent's end of this pipe closes, however the parent went."""
    import fcntl

    # On Linux the kernel then sends SIGIO, which is fatal even while graph-tool holds the GIL.
    fcntl.fcntl(lifeline, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)

    def watch() -> None:
        os.read(lifeline, 1)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


def _serve(lifeline: int, replies: IO[bytes]) -> None:
    _die_with_parent(lifeline)
    request: Any = None
    reply: tuple[int, Any]
    while True:
        try:
            reply = OK, tuple(version().encode()) if request is None else answer(request)
        except Exception as error:
            reply = FAILED, tuple(f"{type(error).__name__}: {error}".encode())
        send(replies, *reply)
        try:
            request = receive(sys.stdin.buffer)
        except EOFError:
            return


if __name__ == "__main__":
    _serve(int(sys.argv[1]), os.fdopen(int(sys.argv[2]), "wb"))
