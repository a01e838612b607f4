"""The list of aspects, and how the arguments ``aspects`` and ``node_attr`` choose among them."""

from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any

from .._errors import InputError
from ..engine.fit import BlockFit
from ..fitting.each_graph.steps import GraphWork
from ..graphs.measure_list import MEASURE_NAMES, vector_names
from ..names.text import suggestion
from .base import Aspect, FamilyLabels
from .blocks import BlockAspect
from .choice import AspectChoice
from .edges import EdgeAspect
from .measures import MeasureAspect
from .proportions import ProportionAspect
from .structure import StructureAspect

#: From coarse to fine, which is the order of reports.
ASPECTS: list[type[Aspect]] = [
    BlockAspect,
    ProportionAspect,
    MeasureAspect,
    StructureAspect,
    EdgeAspect,
]
#: What "all" means. It is closed, so that no new aspect can change a released result.
_ALL = "blocks", "measures", "edges"


def aspect_named(name: str) -> type[Aspect]:
    """Return the aspect of this name."""
    return {aspect.name: aspect for aspect in ASPECTS}[name]


def aspect_of(family: str) -> type[Aspect]:
    """Return the aspect that a family of tested items belongs to."""
    return {name: aspect for aspect in ASPECTS for name in aspect.families}[family]


def family_names() -> list[str]:
    """Return the names of all families of tested items, from coarse to fine."""
    return [name for aspect in ASPECTS for name in aspect.families]


def labels_of(family: str) -> FamilyLabels:
    """Return what reports call a family."""
    return aspect_of(family).families[family]


def choose_aspects(aspects: Any, node_attr: Any, *, shares_blocks: bool = False) -> AspectChoice:
    """Check the two arguments, and return what they ask for.

    ``shares_blocks`` says that the graphs have common nodes, and so that "any" has their edges.
    """
    is_several = isinstance(aspects, Iterable) and not isinstance(aspects, str)
    items = list(aspects) if is_several else [aspects]
    if not items:
        raise InputError("aspects is empty. Name one, such as 'blocks', or pass 'any'.")
    functions = _by_name(list(filter(callable, items)))
    words = [item for item in items if not callable(item)]
    known = [aspect.name for aspect in ASPECTS]
    for word in words:
        _check_word(word, [*known, "any", "all"])

    brought_in = {*(_ALL if "all" in words else ()), *(known if "any" in words else ())}
    optional = frozenset(brought_in - set(words))
    chosen = set(words) | optional
    if "edges" in optional and not shares_blocks:
        chosen.remove("edges")
    choice = AspectChoice(
        optional=optional,
        is_any="any" in words,
        measures="measures" in chosen,
        named_measures=tuple(word for word in words if word in MEASURE_NAMES),
        structure="structure" in chosen,
        functions=functions,
        node_attr=_attribute_names(node_attr),
    )
    return _with_names(choice, chosen)


def with_vectors(choice: AspectChoice, fits: Sequence[BlockFit]) -> AspectChoice:
    """Move the user's functions that returned vectors from the measures to the structure."""
    if not choice.functions:
        return choice
    held = {name for fit in fits for name in vector_names(fit)}
    vectors = tuple(name for name in choice.functions if name in held)
    return _with_names(replace(choice, vectors=vectors), set(choice.names) - {"measures"})


def _with_names(choice: AspectChoice, chosen: Collection[str]) -> AspectChoice:
    """List the chosen aspects in their order, with those that the user's own items belong to."""
    names = set(chosen)
    if choice.has_built_in_measures or choice.own_measures or choice.node_attr:
        names.add("measures")
    if choice.vectors:
        names.add("structure")
    return replace(choice, names=tuple(aspect.name for aspect in ASPECTS if aspect.name in names))


def _check_word(word: Any, choices: Sequence[str]) -> None:
    if isinstance(word, str) and word in (*choices, *MEASURE_NAMES):
        return
    raise InputError(
        f"each of aspects must be one of {', '.join(map(repr, choices))}, the name of a built-in "
        f"measure, or a function; got {word!r:.60}. {suggestion(word, [*choices, *MEASURE_NAMES])}"
    )


def work_for(choice: AspectChoice) -> GraphWork:
    """Return what must be done to each graph for these aspects."""
    steps = tuple(aspect_named(name).step(choice) for name in choice.names)
    return GraphWork(
        steps, needs_blocks=any(aspect_named(name).needs_blocks for name in choice.names)
    )


def work_for_fits(aspects: Any, node_attr: Any) -> GraphWork:
    """Return what must be done to a graph whose fit is to stand in for it."""
    work = work_for(choose_aspects(aspects, node_attr))
    if work.keeps_edges:
        raise InputError(
            "a fit cannot hold its graph's edges. Fit with aspects='any', or pass the "
            "graphs themselves to the test."
        )
    return work


def _by_name(functions: Sequence[Callable[..., Any]]) -> dict[str, Callable[..., Any]]:
    """Return the user's functions by what tables call them. Several lambdas get numbers."""
    names = list(map(_name_of, functions))
    lambdas = [place for place, name in enumerate(names) if name == "<lambda>"]
    if len(lambdas) > 1:
        for number, place in enumerate(lambdas, 1):
            names[place] = f"lambda {number}"
    for name in names:
        if names.count(name) > 1:
            raise InputError(
                f"two of your functions are named {name!r}. Give each a name of its own, "
                "with def or by setting its __name__."
            )
    return dict(zip(names, functions, strict=True))


def _name_of(function: Callable[..., Any]) -> str:
    inner = getattr(function, "func", function)  # of a partial
    return str(getattr(function, "__name__", getattr(inner, "__name__", type(function).__name__)))


def _attribute_names(node_attr: Any) -> tuple[Hashable, ...]:
    if node_attr is None:
        return ()
    names = node_attr if isinstance(node_attr, list | tuple) else [node_attr]
    if not all(isinstance(name, Hashable) and not isinstance(name, bool) for name in names):
        raise InputError(
            f"node_attr must name a node attribute, or list several; got {node_attr!r:.60}."
        )
    return tuple(dict.fromkeys(names))
