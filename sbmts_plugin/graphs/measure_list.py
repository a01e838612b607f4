"""The built-in measures, and how a fit keeps them apart from the user's own."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from ..engine.fit import BlockFit

DISTRIBUTION = "degree_distribution"
#: Ends the name of a built-in measure wherever a user's measure has its plain name.
BUILT_IN = " (built-in)"


@dataclass(frozen=True)
class Measure:
    """A number that describes a whole graph. A user's measure has a name, and none of the rest."""

    name: str
    meaning: str = ""
    logarithmic: bool = False  # as it is tested
    of_links: bool = False  # whether it asks only which pairs are linked
    of_density: bool = False  # whether it is about a graph's overall density
    of_size: bool = False
    is_distribution: bool = False  # then a graph has a list of shares, and no single number
    is_share: bool = False  # between 0 and 1

    @property
    def is_density(self) -> bool:
        """Whether it is the mean degree or the connectance, which "density" adjusts for."""
        return self.of_density and self.of_links and not self.is_distribution


def _size(name: str, meaning: str) -> Measure:
    return Measure(name, meaning, logarithmic=True, of_size=True)


def _of_links(name: str, meaning: str, **traits: bool) -> Measure:
    return Measure(name, meaning, of_links=True, **traits)


# These lists are what "measures" and "all" mean, so they are closed: one more measure here would
# change released p-values. A new number belongs to another aspect.
_ASSORTATIVITY = _of_links("assortativity", "whether nodes with many edges link to each other")
_ONE_KIND_OF_NODE = (
    _size("nodes", "the number of nodes"),
    _of_links(
        "mean_degree", "how many edges a node has, on average", logarithmic=True, of_density=True
    ),
    _of_links("degree_spread", "how unequal the nodes' numbers of edges are"),
    _of_links("transitivity", "how often two neighbours of a node are linked", is_share=True),
    _ASSORTATIVITY,
    _of_links("path_length", "the mean number of steps between two nodes", logarithmic=True),
)
_WEIGHTED = (
    Measure(
        "mean_strength",
        "the sum of a node's weights, on average",
        logarithmic=True,
        of_density=True,
    ),
    Measure("strength_spread", "how unequal those sums are"),
)
_DIRECTED = (_of_links("reciprocity", "the share of edges that are returned", is_share=True),)
_DEGREES = _of_links(
    DISTRIBUTION,
    "the shares of nodes with few and with many edges",
    of_density=True,
    is_distribution=True,
)
_BIPARTITE = (
    _size("first_side_nodes", "the number of nodes on the first side"),
    _size("second_side_nodes", "the number of nodes on the second side"),
    _of_links(
        "connectance",
        "the share of the possible links that exist",
        logarithmic=True,
        of_density=True,
        is_share=True,
    ),
    _of_links("first_side_degree_spread", "how unequal the first side's numbers of links are"),
    _of_links("second_side_degree_spread", "how unequal the second side's numbers of links are"),
    _of_links(
        "nestedness",
        "NODF, from 0 to 100: how far nodes with few links use the partners of those with many",
    ),
    _of_links(
        "four_cycle_clustering",
        "how often nodes that share one partner share another",
        is_share=True,
    ),
    _ASSORTATIVITY,
)

MEASURE_NAMES = tuple(
    dict.fromkeys(
        measure.name
        for measure in (*_ONE_KIND_OF_NODE, _DEGREES, *_WEIGHTED, *_DIRECTED, *_BIPARTITE)
    )
)
_VECTOR = "vector "


def built_in_measures(fit: BlockFit) -> list[Measure]:
    """Return those that a graph of this fit's kind has. The first is its number of nodes."""
    if fit.bipartite:
        return list(_BIPARTITE)
    measures = list(_ONE_KIND_OF_NODE)
    if fit.weighted:
        measures += _WEIGHTED
    if fit.directed:
        measures += _DIRECTED
    return [*measures, _DEGREES]


def beside_own(built_in: Mapping[str, Any], own: Collection[str]) -> dict[str, Any]:
    """Return the built-in values under names that leave the user's measures their own."""
    return {name + BUILT_IN if name in own else name: value for name, value in built_in.items()}


def built_in_value(fit: BlockFit, name: str) -> Any:
    """Return a built-in measure of a fit, or None if it is undefined."""
    held = fit.measures or {}
    return held.get(name + BUILT_IN, held.get(name))


def own_names(fit: BlockFit) -> list[str]:
    """Name the user's measures in a fit that also holds the built-in ones."""
    held = fit.measures or {}
    taken = {
        measure.name + BUILT_IN if measure.name + BUILT_IN in held else measure.name
        for measure in built_in_measures(fit)
    }
    # A node attribute's summary is a mapping, and a user's vector is a list.
    return [x for x in held if x not in taken and not isinstance(held[x], Mapping | list)]


def vector_key(name: str) -> str:
    """Return where a fit's measures hold the vector that a user's function returned."""
    return _VECTOR + name


def vector_names(fit: BlockFit) -> list[str]:
    """Name the user's vectors in a fit."""
    held = fit.measures or {}
    keys = [key for key in held if key.startswith(_VECTOR) and isinstance(held[key], list)]
    return [key.removeprefix(_VECTOR) for key in keys]
