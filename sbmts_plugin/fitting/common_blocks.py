"""Bring all graphs' fits to a common k and, for ``matching="shared"``, a common block order."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._errors import DirectedGraphError, InputError
from .._limits import MAX_BLOCKS
from .._typing import Array
from ..checks.names import natural_key
from ..engine.alignment.overlap import orders_by_overlap
from ..engine.fit import BlockFit
from .fitter import Fitted, empty_block_name
from .nodes import NodeNumbers, check_have_common_nodes
from .parallel import Outcome

Outcomes = Sequence[Outcome[Fitted]]
SHARED_CURE = "matching='shared' aligns blocks by node names; use matching='pooled' if they differ."


def mixed_kinds(kind: str, one: str, other: str) -> InputError:
    if kind == "bipartite":
        return InputError(
            f"{one} is bipartite and {other} is not, so they cannot be compared. Pass bipartite "
            "for all graphs and fits, or for none."
        )
    if kind == "weighted":
        return InputError(
            f"{one} is weighted and {other} is not, so they cannot be compared. Fit all graphs "
            "with the same weight and threshold."
        )
    return DirectedGraphError(
        f"{one}: the graph is directed, and {other} is not. Make all undirected with "
        "directed=False (--no-directed) or G.to_undirected(), or all directed with directed=True."
    )


def fits_by_k(outcomes: Outcomes, ks: tuple[int, ...], *, by_name: bool) -> list[list[BlockFit]]:
    """Return every graph's fit for each k. With no ``ks``, the fits settle it."""
    firsts = [outcome.value.fits[0] for outcome in outcomes]
    for kind in ("bipartite", "directed", "weighted"):
        examples = {
            getattr(fit, kind): x.name for x, fit in zip(outcomes[::-1], firsts[::-1], strict=True)
        }
        if len(examples) > 1:
            raise mixed_kinds(kind, examples[True], examples[False])
    _check_side_names(outcomes)
    if len(ks) <= 1 and all(fit.block_names for fit in firsts):
        if by_name:
            return [_by_name(firsts, ks)]
        ks = ks or (max(fit.k for fit in firsts),)
    settling = next((x for x in outcomes if not isinstance(x.value, Fitted)), outcomes[0])
    ks = ks or tuple(fit.k for fit in settling.value.fits)
    return [[_at_k(outcome, k) for outcome in outcomes] for k in ks]


def _check_side_names(outcomes: Outcomes) -> None:
    named = [(names, x.name) for x in outcomes if (names := x.value.fits[0].side_names)]
    seconds = {names[1]: graph for names, graph in named if names[0] != names[1]}
    for (first, _), graph in named:
        if first in seconds:
            raise InputError(
                f"{graph} has {first!r} as its first side, and {seconds[first]} the other way "
                "round. Give all graphs their sides in one order: name an edge list's columns in "
                "source and target, transpose a matrix, or mark the nodes with 0 and 1."
            )


def shared_orders(outcomes: Outcomes, fits: Sequence[Sequence[BlockFit]]) -> list[Array]:
    """Return, for each k, the block orders under which block a is the same in every graph."""
    values = [outcome.value for outcome in outcomes]
    fitted = [value for value in values if isinstance(value, Fitted) and value.labels]
    if len(fitted) == len(values):
        nodes = number_nodes(outcomes, NodeNumbers(SHARED_CURE))
        return [
            orders_by_overlap(nodes, [each.labels[i] for each in fitted], at_k[0].k)
            for i, at_k in enumerate(fits)
        ]
    # Fits with names are in the names' order by now, and those built by hand are in the user's.
    named = all(fit.block_names for fit in fits[0])
    for outcome, value, fit in zip(outcomes, values, fits[0], strict=True):
        if not named and fit.origin and not isinstance(value, Fitted):
            raise InputError(
                f"{outcome.name}: matching='shared' needs block names or nodes for every graph, "
                "and a ready fit has lost its nodes. Pass the graphs, or fit them with partition."
            )
    if fitted:
        raise InputError("matching='shared' cannot mix graphs with fits. Pass only one kind.")
    sizes, samples = (
        np.array([fit.sizes for fit in fits[0]]),
        np.array([x.sample for x in outcomes]),
    )
    if not np.all([sizes[samples == each].any(axis=0) for each in set(samples)], axis=0).any():
        raise InputError(
            "matching='shared' found no block that both samples have. Name the blocks alike, "
            "or use matching='pooled'."
        )
    return [np.tile(np.arange(at_k[0].k), (len(at_k), 1)) for at_k in fits]


def padded(fit: BlockFit, names: Sequence[str]) -> BlockFit:
    """Return a fit with exactly the named blocks, in that order; new ones are empty."""
    if fit.block_names == tuple(names):
        return fit
    position = {name: i for i, name in enumerate(fit.block_names or ())}
    order = [position.get(name, fit.k) for name in names]
    changes: dict[str, Any] = {"sizes": np.append(fit.sizes, 0)[order], "block_names": tuple(names)}
    for field in ("edge_counts", "weight_sums", "weight_scatter")[: 1 + 2 * fit.weighted]:
        changes[field] = np.pad(getattr(fit, field), (0, 1))[np.ix_(order, order)]
    return dataclasses.replace(fit, **changes)


def _filled_up(names: Sequence[str], k: int) -> list[str]:
    return [*names, *map(empty_block_name, range(len(names), k))]


def _at_k(outcome: Outcome[Fitted], k: int) -> BlockFit:
    fits = {fit.k: fit for fit in outcome.value.fits}
    if k in fits:
        return fits[k]
    if (given := fits[max(fits)]).block_names and given.k < k:  # the graph lacks some blocks
        return padded(given, _filled_up(given.block_names, k))
    has = " and ".join(map(str, fits))
    raise InputError(
        f"{outcome.name} is fitted with k = {has}, and the test needs k = {k}. "
        "Fit every graph with the same k, and pass that k or none."
    )


def _by_name(fits: Sequence[BlockFit], ks: tuple[int, ...]) -> list[BlockFit]:
    used = {
        name for fit in fits for name, n in zip(fit.block_names or (), fit.sizes, strict=True) if n
    }
    limit = ks[0] if ks else MAX_BLOCKS
    if len(used) > limit:
        raise InputError(
            f"the graphs have {len(used)} block names among them, and k allows {limit}. "
            "Name the blocks alike in every graph, or leave out k."
        )
    names = _filled_up(sorted(used, key=natural_key), ks[0] if ks else 1)
    return [padded(fit, names) for fit in fits]


def number_nodes(outcomes: Sequence[Outcome[Any]], numbers: NodeNumbers) -> list[Array]:
    """Return each graph's nodes as numbers that do not depend on the order of the graphs."""
    graphs: list[Any] = [outcome.value for outcome in outcomes]
    ids = [numbers.add(x.name, y.nodes, y.aliases) for x, y in zip(outcomes, graphs, strict=True)]
    numbers.check_numbering()
    check_have_common_nodes(outcomes, ids, SHARED_CURE)
    place = np.argsort(sorted(range(len(numbers)), key=lambda i: repr(numbers.nodes[i])))
    return [place[own] for own in ids]
