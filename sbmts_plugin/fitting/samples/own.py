"""Hand each graph the partition and the weights that were given for it alone."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any

from ..._errors import InputError
from ...graphs.communities import is_collection, is_library_partition, is_state
from ...graphs.own import OWN_PARTITIONS, WithOwn
from ...names.text import counted
from .opening import Source, is_one_graph


def with_their_own(samples: Sequence[Any], partition: Any, weight: Any) -> tuple[Any, ...]:
    """Return the samples, and then what is left of the arguments ``partition`` and ``weight``."""
    if isinstance(partition, Iterator):
        partition = list(partition)
    if isinstance(partition, dict) and _are_partitions(list(partition.values())):
        partition = _in_order_of(samples, partition)
    own = {"partition": _own_partitions(partition, len(samples)), "weights": _own_weights(weight)}
    if own := {name: values for name, values in own.items() if values is not None}:
        listed = [_listed(sample) for sample in samples]
        _check_counts(own, sum(map(len, listed)))
        given = (dict(zip(own, row, strict=True)) for row in zip(*own.values(), strict=True))
        samples = [_paired(sample, given) for sample in listed]
    if "weights" in own:
        weight = True
    elif _is_property_map(weight):
        weight = _name_of(weight)
    first, sample = _first_member(samples[0])
    has_states = is_state(first.graph if isinstance(first, WithOwn) else first)
    if "partition" in own or (has_states and partition is None):
        partition = OWN_PARTITIONS
    return sample, *samples[1:], partition, weight


def _in_order_of(samples: Sequence[Any], partitions: Mapping[Any, Any]) -> list[Any]:
    keys = [key for sample in samples if isinstance(sample, dict) for key in sample]
    if len(set(keys)) < len(keys) or not keys or not set(keys) <= partitions.keys():
        raise InputError(
            "a dict of partitions needs samples that are dicts, with a partition under each "
            "graph's own key. Otherwise pass a list of them, in the graphs' order."
        )
    return [partitions[key] for key in keys]


def _own_partitions(partition: Any, samples: int) -> list[Any] | None:
    if not isinstance(partition, list | tuple) or not partition:
        return None
    # Some of NetworkX's methods yield their communities.
    items = [list(item) if isinstance(item, Iterator) else item for item in partition]
    if len(items) == samples > 1 and all(map(_are_partitions, items)):
        return list(chain.from_iterable(items))
    return items if _are_partitions(items) else None


def _are_partitions(items: Any) -> bool:
    """Tell several partitions from one, whose sets of nodes have no repeats and hold no sets."""
    if not isinstance(items, list | tuple) or not items:
        return False
    if all(
        is_library_partition(item) or isinstance(item, dict) or hasattr(item, "iloc")
        for item in items
    ):
        return True
    if not all(
        is_collection(item) and not isinstance(item, set | frozenset | Mapping) for item in items
    ):
        return False
    inner = list(chain.from_iterable(items))
    if any(is_collection(member) and not isinstance(member, tuple) for member in inner):
        return True
    return not isinstance(items[0], tuple) and any(len(set(item)) < len(item) for item in items)


def _own_weights(weight: Any) -> list[Any] | None:
    if isinstance(weight, list) and weight and all(map(_is_property_map, weight)):
        return weight
    return [weight] if _is_property_map(weight) and _name_of(weight) is None else None


def _is_property_map(item: object) -> bool:
    return hasattr(item, "get_graph") and hasattr(item, "key_type")


def _name_of(values: Any) -> str | None:
    return next((name for name, stored in values.get_graph().ep.items() if stored is values), None)


def _listed(sample: Any) -> Any:
    sample = sample.graphs if isinstance(sample, Source) else sample
    if is_one_graph(sample) or not isinstance(sample, Iterable):
        return [sample]
    return dict(sample.items()) if hasattr(sample, "items") else list(sample)


def _paired(sample: Any, given: Iterator[dict[str, Any]]) -> Any:
    if isinstance(sample, dict):
        return {key: WithOwn(graph, **next(given)) for key, graph in sample.items()}
    return [WithOwn(graph, **next(given)) for graph in sample]


def _check_counts(own: Mapping[str, Sequence[Any]], graphs: int) -> None:
    for name, values in own.items():
        if len(values) != graphs:
            argument, noun = ("weight", "property map") if name == "weights" else (name, name)
            raise InputError(
                f"{argument} has {counted(len(values), noun)}, for {counted(graphs, 'graph')}. "
                "Give one for each graph, through all samples in order, and pass the graphs "
                "themselves."
            )


def _first_member(sample: Any) -> tuple[Any, Any]:
    """Also return a sample that still has that member."""
    if isinstance(sample, Iterator):
        first = list(islice(sample, 1))
        return next(iter(first), None), chain(_emptied(first), sample)
    members = sample.values() if isinstance(sample, dict) else sample
    is_held = isinstance(sample, list | tuple | dict)
    return (next(iter(members), None) if is_held else sample), sample


def _emptied(held: list[Any]) -> Iterator[Any]:
    """Let go of each member as it is yielded, since a graph may be large."""
    while held:
        yield held.pop()
