"""The columns of the aspect "measures": what was asked for, read from the graphs' fits."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from .._errors import InputError
from .._messages import Diagnostic
from .._typing import Array
from ..engine.fit import BlockFit, density
from ..engine.growth import nodes_and_edges
from ..graphs.attributes import attribute_key
from ..graphs.measure_list import (
    BUILT_IN,
    DISTRIBUTION,
    Measure,
    built_in_measures,
    built_in_value,
    own_names,
)
from ..graphs.measures import degree_bins
from . import attributes
from .attributes import Column, LabelShares
from .base import AspectInput
from .profiles import Profile, count_bins, padded
from .table_aspect import varies

OF_ATTRIBUTE = " (attribute)"
_NEARLY_ALL = 0.9  # of the pairs of nodes
_DISTRIBUTIONS_WORTH = 2  # measures; other ways to count its bins gained at most 0.02 in power


def measures_asked_for(given: AspectInput) -> tuple[list[list[Column]], list[Diagnostic]]:
    """Return each subsample's built-in measures that have something to say, and the user's."""
    fits, choice = given.fits[0][0], given.choice
    own = choice.own_measures
    _check_held(given, own)
    if not choice.has_built_in_measures:
        columns = [[_own(at_each_k[0], name) for name in own] for at_each_k in given.fits]
        return columns, list(_mistaken_for_own(given, own))
    held = [own_names(fit) for fit in fits]
    if choice.measures:
        own = list(dict.fromkeys([*(x for x in held[0] if all(x in has for has in held)), *own]))
    are_full = are_full_matrices(fits)

    def is_set_aside(measure: Measure) -> bool:
        return (
            not (choice.measures or measure.name.removesuffix(BUILT_IN) in choice.named_measures)
            or (measure.of_size and given.match_sizes)
            or (measure.of_density and given.plan.density_adjustment)
            or (measure.of_links and are_full)
            or (measure.of_size and "size" in given.plan.adjust_for)
            or (measure.is_density and "density" in given.plan.adjust_for)
        )

    columns = []
    for at_each_k in given.fits:
        built_in = [x for x in built_in_columns(at_each_k[0], own) if not is_set_aside(x.measure)]
        columns.append(built_in + [_own(at_each_k[0], name) for name in own])
    if are_full:
        return columns, [Diagnostic.of("full_matrices")]
    kept = {column.measure.name.removesuffix(BUILT_IN) for column in columns[0]}
    lost = [name for name in choice.named_measures if name not in kept]
    return columns, [Diagnostic.of("measure_set_aside", name=name) for name in lost]


def _check_held(given: AspectInput, own: Sequence[str]) -> None:
    fits, needed = given.fits[0][0], list(own)
    if given.choice.has_built_in_measures:
        names = [measure.name for measure in built_in_measures(fits[0])]
        for name in set(given.choice.named_measures) - set(names):
            raise InputError(
                f"these graphs have no measure {name!r}, which needs weights, directions, or "
                f"another number of sides. They have {', '.join(names)}."
            )
        needed = [names[0], *own, *(name + BUILT_IN for name in names if name in own)]
    held = [fit.measures or {} for fit in fits]
    for name in needed:
        for graph, has in zip(given.fitted.outcomes, held, strict=True):
            # A graph without nodes has no other built-in measure.
            if name not in has and not (name.endswith(BUILT_IN) and has.get("nodes") == 0):
                raise InputError(
                    f"{graph.name} is a fit without the measure {name!r}. Fit it with the same "
                    "aspects (sbmts fit --aspects measures), or pass the graphs."
                )
        if name in own and all(has[name] is None for has in held):
            raise InputError(f"the measure {name!r} is NaN for every graph. Mend it, or drop it.")


def _mistaken_for_own(given: AspectInput, own: Sequence[str]) -> Iterator[Diagnostic]:
    """A fit that has the built-in measures holds one of those under each of their names."""
    for name in own:
        for graph, fit in zip(given.fitted.outcomes, given.fits[0][0], strict=True):
            names = {measure.name for measure in built_in_measures(fit)}
            if names <= set(fit.measures or ()) and name not in own_names(fit):
                yield Diagnostic.of("built_in_for_own", graph=graph.name, name=name)
                break


def are_full_matrices(fits: Sequence[BlockFit]) -> bool:
    """In correlation matrices, a pair is unlinked only because its value was rounded to 0."""
    return fits[0].weighted and all(map(_is_full, fits))


def _is_full(fit: BlockFit) -> bool:
    if fit.bipartite:
        return bool((built_in_value(fit, "connectance") or density(fit)) >= _NEARLY_ALL)
    if (degree := built_in_value(fit, "mean_degree")) is None:
        return density(fit) >= _NEARLY_ALL
    return bool(degree >= _NEARLY_ALL * (built_in_value(fit, "nodes") - 1))


def built_in_columns(fits: Sequence[BlockFit], own: Collection[str] = ()) -> list[Column]:
    """Return the built-in measures that the fits hold, renamed where ``own`` has their names."""
    columns = []
    for measure in built_in_measures(fits[0]):
        keys = {measure.name, measure.name + BUILT_IN}
        if not any(keys & set(fit.measures or ()) for fit in fits):
            continue
        if measure.is_distribution:
            shares = degree_shares(fits)
            values, tested = shares[:, : _median_cut(shares)].sum(axis=1), np.sqrt(shares)
            worth = _DISTRIBUTIONS_WORTH / max(varies(tested).sum(), 1)
        else:
            values = np.array([built_in_value(fit, measure.name) for fit in fits], dtype=float)
            tested, worth = (_logarithms(values) if measure.logarithmic else values)[:, None], 1.0
        shown = replace(measure, name=measure.name + BUILT_IN) if measure.name in own else measure
        columns.append(Column(shown, values, tested, np.full(tested.shape[1], worth)))
    return columns


def _own(fits: Sequence[BlockFit], name: str) -> Column:
    values = np.array([(fit.measures or {})[name] for fit in fits], dtype=float)
    return Column(Measure(name), values, values[:, None], np.ones(1))


def attribute_columns(
    given: AspectInput,
) -> tuple[list[list[Column]], LabelShares | None, list[Diagnostic]]:
    """Return the node attributes' measures in each subsample, and their labels in the first."""
    columns: list[list[Column]] = [[] for _ in given.fits]
    labels, notes = [], []
    for name in given.choice.node_attr:
        key = attribute_key(name)
        for graph, fit in zip(given.fitted.outcomes, given.fits[0][0], strict=True):
            if key not in (fit.measures or {}):
                raise InputError(
                    f"{graph.name} is a fit without the node attribute {name!r}. Fit it with "
                    "node_attr (--node-attr), or pass the graphs."
                )
        held = [[(fit.measures or {})[key] for fit in at_each_k[0]] for at_each_k in given.fits]
        is_labelled, said = attributes.are_labels(name, list(chain(*held)))
        notes += said
        if is_labelled:
            spelling, said = attributes.in_one_spelling(name, list(chain(*held)))
            held = [[attributes.respelled(x, spelling) for x in graphs] for graphs in held]
            notes += said
        for subsample, graphs in enumerate(held):
            counts = nodes_and_edges(given.fits[subsample][0])
            if not is_labelled:
                columns[subsample] += attributes.of_numbers(name, graphs, counts)
                continue
            found, shares = attributes.of_labels(name, graphs, counts)
            columns[subsample] += found
            if subsample == 0:
                labels.append(shares)
    return columns, LabelShares.joined(labels) if labels else None, notes


def named_apart_from(columns: Sequence[Column], others: Sequence[Column]) -> list[Column]:
    """Rename a node attribute's measures where others have their names, as degree_spread does."""
    taken = {column.measure.name for column in others}
    return [
        column._replace(measure=replace(column.measure, name=column.measure.name + OF_ATTRIBUTE))
        if column.measure.name in taken
        else column
        for column in columns
    ]


def degree_shares(fits: Sequence[BlockFit]) -> Array:
    """Return each graph's share of nodes in each bin of degrees."""
    return padded([built_in_value(fit, DISTRIBUTION) or () for fit in fits])


def _median_cut(shares: Array) -> int:
    """Return how many bins of degrees come closest to holding half of the nodes, in all graphs."""
    below = shares.mean(axis=0).cumsum()[:-1]
    return int(np.abs(below - 0.5).round(9).argmin()) + 1 if below.size else 1


def degree_profile(shares: Array) -> Profile:
    """Return the degree distribution as it is shown, from shares of shape (graphs, bins)."""
    cut = _median_cut(shares)
    return Profile(
        "the degree distribution",
        f"share of nodes of degree {degree_bins(cut + 1)[cut] - 1} or less",
        count_bins(shares.shape[1]),
        "the share of nodes of degree {}",
        ("Degree", "Share of nodes"),
        shares,
    )


def _logarithms(values: Array) -> Array:
    """A graph without edges counts as half the sparsest other, and not as undefined."""
    positive = values[values > 0]
    if not positive.size or (values < 0).any():
        return values
    return np.asarray(np.log(np.where(values == 0, positive.min() / 2, values)))
