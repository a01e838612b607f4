"""All that the pickles of earlier releases need.

Those name classes by the modules that held them, and hold their attributes as they then were. Both
are turned into the plain state that `results.state` saves.
"""

import importlib
import sys
from types import ModuleType
from typing import Any

_KIND = "sbmts kind"
#: Modules that are gone. What they held is public still, or loads as a `_Former`.
_GONE = {
    "_result": (),
    "_choose_k": (),
    "engine.cells": ("Cells",),
    "engine.inference.evidence": ("Evidence",),
    "graphs.partitions": ("Atlas", "Labels"),
}
#: The second release's inner classes. The others must stay importable from where they are:
#: designs.terms, engine.compare, engine.inference.design, engine.models, engine.study,
#: engine.table, fitting.settings and results.finding. They only carry their old attributes here.
_KINDS = {
    "Analysis": "analysis",
    "Atlas": "atlas",
    "Blocks": "blocks",
    "Cells": "block pairs",
    "Contrast": "contrast",
    "CountModel": "count model",
    "Design": "design",
    "Evidence": "test",
    "Finding": "finding",
    "Labels": "labels",
    "Plan": "plan",
    "Run": "run",
    "Settings": "settings",
    "Table": "table",
    "Term": "term",
    "WeightModel": "weight model",
}
_CACHED = {"design": ("basis", "contrasts", "smaller_group"), "settings": ("chosen",)}


class _Former:
    """An object of a class that is gone. A named tuple gets its fields as arguments."""

    def __new__(cls, *fields: Any) -> "_Former":
        former = super().__new__(cls)
        vars(former).update(zip(("names", "codes", "listed_as"), fields, strict=False))
        return former


class _GoneModule(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(importlib.import_module("sbmts_plugin"), name)


def register_former_modules() -> None:
    for name, classes in _GONE.items():
        module = sys.modules[f"sbmts_plugin.{name}"] = _GoneModule(f"sbmts_plugin.{name}")
        vars(module).update({each: type(each, (_Former,), {}) for each in classes})


def upgraded(state: dict[str, Any]) -> dict[str, Any]:
    """Return a result's state in today's format. The first two releases wrote no version."""
    if "version" in state:
        return state
    fields = {name: value for name, value in state.items() if name != "_named"}
    return {"version": 3, "fields": _plain(fields, {})}


def _plain(value: Any, done: dict[int, Any]) -> Any:
    if type(value) is dict:
        return {key: _plain(each, done) for key, each in value.items()}
    if type(value) in (list, tuple):
        return type(value)(_plain(each, done) for each in value)
    kind = _KINDS.get(type(value).__name__)
    if kind is None or not type(value).__module__.startswith("sbmts_plugin"):
        return value
    if id(value) not in done:
        cached = _CACHED.get(kind, ())
        fields = {x: _plain(each, done) for x, each in vars(value).items() if x not in cached}
        done[id(value)] = {_KIND: kind, **_STEPS.get(kind, dict)(fields)}
    return done[id(value)]


def _blocks(old: dict[str, Any]) -> dict[str, Any]:
    return {"block_pairs" if name == "cells" else name: each for name, each in old.items()}


def _test(old: dict[str, Any]) -> dict[str, Any]:
    kept = "statistic", "pvalue", "null", "exact", "best", "least_pvalue"
    return {name: old[name] for name in kept} | {"pvalue_by_k": old["pvalue_by_table"], "local": {}}


def _term(old: dict[str, Any]) -> dict[str, Any]:
    samples = old["name"] == "Sample" and old["columns"] == (" minus ".join(old["levels"]),)
    return old | {"is_samples": samples}


def _run(old: dict[str, Any]) -> dict[str, Any]:
    """Its settings say how its graphs were fitted, unless they came as ready fits."""
    settings = old["settings"]
    if settings is None:
        return old
    fit, partition = next(iter(old["fits"].values()))[0], settings["partition"]
    reads = fit.weighted or settings["threshold"] is not None
    weight = settings["weight"].lower() if isinstance(settings["weight"], str) else "weight"
    given = "atlas" if isinstance(partition, dict) else "attribute"
    value = f"{settings['transform']}({weight})" if settings["transform"] else weight
    threshold = settings["threshold"]
    ending = f", weighted by {value}" if threshold is None else f", {value} > {float(threshold)!r}"
    opening = {"atlas": "one partition", "attribute": "partition "}[given]
    origin = fit.origin or ""
    is_plain = " > " not in origin and ", weighted by " not in origin
    if not origin.startswith(settings["detector"] if partition is None else opening):
        return old
    if not (origin.endswith(ending) if reads else is_plain):
        return old
    provenance = {
        _KIND: "provenance",
        "blocks": "plugin" if partition is None else given,
        "detector": settings["detector"] if partition is None else None,
        "weight": weight if reads else None,
        "threshold": settings["threshold"],
        "transform": settings["transform"],
    }
    return old | {"provenance": provenance}


def _finding(old: dict[str, Any]) -> dict[str, Any]:
    """The pairs of blocks were matrices, and are now a family."""
    import numpy as np

    run, pairs = old["run"], old["blocks"]["block_pairs"]
    k = pairs["k"]
    a, b = np.divmod(np.arange(k * k), k) if pairs["directed"] else np.triu_indices(k)
    is_named = run["plan"]["matching"] in ("shared", "joint") and run["fits"][k][0].block_names
    names = np.array(is_named or list(map(str, range(k))), dtype=object)
    matrices = "estimate", "low", "high", "standardized"
    family = {
        _KIND: "family",
        "keys": {"block_a": names[a], "block_b": names[b]},
        "pvalues": old["block_pvalues"][a, b],
        "means": {level: each[a, b] for level, each in old["means"].items()},
        "contrasts": [each | {x: each[x][a, b] for x in matrices} for each in old["contrasts"]],
        "columns": {"sum_sq": old["sums_of_squares"][a, b]},
    }
    kept = {name: old[name] for name in ("run", "term", "evidence", "blocks", "r_squared")}
    return kept | {"by_aspect": {"blocks": old["evidence"]}, "families": {"blocks": family}}


_STEPS: dict[str, Any] = {
    "blocks": _blocks,
    "finding": _finding,
    "run": _run,
    "term": _term,
    "test": _test,
}
