"""Bring all graphs' fits to a common k and, for ``matching="shared"``, a common block order."""

import dataclasses
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._errors import DirectedGraphError, InputError
from ..._limits import MAX_BLOCKS
from ..._typing import Array
from ...engine.alignment.overlap import orders_by_overlap
from ...engine.fit import BlockFit
from ...graphs.bipartite import are_crossed
from ...names.text import natural_key
from ..each_graph.fitter import GraphSummary, empty_block_name
from ..parallel.streaming import Outcome
from .merged_fits import has_own_blocks, merged_fit
from .nodes import NodeNumbers, check_have_common_nodes

Outcomes = Sequence[Outcome[GraphSummary]]
_MOST_MERGED = 4  # blocks, where fits come with different numbers of their own
SHARED_CURE = "matching='shared' aligns blocks by node names; use matching='pooled' if they differ."


def mixed_kinds(kind: str, one: str, other: str) -> InputError:
    """Return the error for two graphs of which only the first is of this kind."""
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
            getattr(fit, kind): outcome.name
            for outcome, fit in zip(outcomes[::-1], firsts[::-1], strict=True)
        }
        if len(examples) > 1:
            raise mixed_kinds(kind, examples[True], examples[False])
    _check_side_names(outcomes)
    if len(ks) <= 1 and all(fit.block_names for fit in firsts):
        if by_name:
            return [_by_name(firsts, ks)]
        counts = {fit.k for fit in firsts}
        are_ready = not any(isinstance(outcome.value, GraphSummary) for outcome in outcomes)
        if not ks and len(counts) > 1 and are_ready and all(map(has_own_blocks, firsts)):
            # At the largest number, most graphs would lack most blocks.
            ks = tuple(range(2, min(max(counts), _MOST_MERGED) + 1))
        ks = ks or (max(counts),)
    ready = (outcome for outcome in outcomes if not isinstance(outcome.value, GraphSummary))
    settling = next(ready, outcomes[0])
    ks = ks or tuple(fit.k for fit in settling.value.fits)
    return [[_at_k(outcome, k) for outcome in outcomes] for k in ks]


def _check_side_names(outcomes: Outcomes) -> None:
    """Graphs were turned as they were read, but fits cannot be."""
    named = {outcome.value.fits[0].side_names: outcome.name for outcome in reversed(outcomes)}
    for (names, graph), (others, other) in itertools.combinations(named.items(), 2):
        if are_crossed(names, others):
            raise InputError(
                f"{graph} has the sides {names}, and {other} has {others}, the other way round. "
                "Give all graphs their sides in one order: name an edge list's columns in source "
                "and target, transpose a matrix, or mark the nodes with 0 and 1."
            )


def shared_orders(outcomes: Outcomes, fits: Sequence[Sequence[BlockFit]]) -> list[Array]:
    """Return, for each k, the block orders under which block a is the same in every graph.

    Each array has a row for each graph, and a column for each block.
    """
    values = [outcome.value for outcome in outcomes]
    fitted = [value for value in values if isinstance(value, GraphSummary) and value.labels]
    if len(fitted) == len(values):
        nodes = number_nodes(outcomes, NodeNumbers(SHARED_CURE))
        return [
            orders_by_overlap(nodes, [summary.labels[i] for summary in fitted], at_k[0].k)
            for i, at_k in enumerate(fits)
        ]
    # Fits with names are in the names' order by now, and those built by hand are in the user's.
    named = all(fit.block_names for fit in fits[0])
    for outcome, value, fit in zip(outcomes, values, fits[0], strict=True):
        if not named and fit.origin and not isinstance(value, GraphSummary):
            raise InputError(
                f"{outcome.name}: matching='shared' needs block names or nodes for every graph, "
                "and a stored fit has lost its nodes. Pass the graphs, or fit them with partition."
            )
    if fitted:
        raise InputError("matching='shared' cannot mix graphs with fits. Pass only one kind.")
    sizes = np.array([fit.sizes for fit in fits[0]])
    samples = np.array([outcome.sample for outcome in outcomes])
    has_block = [sizes[samples == sample].any(axis=0) for sample in set(samples)]
    if not np.all(has_block, axis=0).any():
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
    fields = ["edge_counts"]
    if fit.weighted:
        fields += ["weight_sums", "weight_scatter"]
    for field in fields:
        changes[field] = np.pad(getattr(fit, field), (0, 1))[np.ix_(order, order)]
    return dataclasses.replace(fit, **changes)


def _filled_up(names: Sequence[str], k: int) -> list[str]:
    return [*names, *map(empty_block_name, range(len(names), k))]


def _at_k(outcome: Outcome[GraphSummary], k: int) -> BlockFit:
    fits = {fit.k: fit for fit in outcome.value.fits}
    if k in fits:
        return fits[k]
    if (given := fits[max(fits)]).block_names and given.k < k:  # the graph lacks some blocks
        return padded(given, _filled_up(given.block_names, k))
    if has_own_blocks(given):
        return merged_fit(given, k)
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
    ids = [
        numbers.add(outcome.name, graph.nodes, graph.aliases)
        for outcome, graph in zip(outcomes, graphs, strict=True)
    ]
    numbers.check_numbering()
    check_have_common_nodes(outcomes, ids, SHARED_CURE)
    place = np.argsort(sorted(range(len(numbers)), key=lambda i: repr(numbers.nodes[i])))
    return [place[own] for own in ids]
