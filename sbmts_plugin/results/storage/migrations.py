"""Bring a pickle's state up to today's format, one version at a time, as plain data."""

from typing import Any

import numpy as np

from ...graphs.measure_list import built_in_measures

_KIND = "sbmts kind"
#: The second release's inner classes. Those that `_compat` lacks must stay importable from
#: designs.terms, engine.inference.design, engine.models, engine.study,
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


def upgraded(state: dict[str, Any]) -> dict[str, Any]:
    """Return a result's fields in today's format. The first two releases wrote no version."""
    if "version" not in state:
        fields = {name: value for name, value in state.items() if name != "_named"}
        state = {"version": 3, "fields": _plain(fields, {})}
    found: dict[str, Any] = state["fields"]
    for version in range(state["version"], max(_LATER_STEPS) + 1):
        found = _stepped(found, _LATER_STEPS[version], {})
    return found


# From objects, as versions 1 and 2 hold them, to the records of version 3.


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
    """Its settings say how its graphs were fitted, unless they came as stored fits."""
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


def _stepped(value: Any, steps: dict[Any, Any], done: dict[int, Any]) -> Any:
    """Apply each kind's step to every record, the inner ones first."""
    if type(value) in (list, tuple):
        return type(value)(_stepped(each, steps, done) for each in value)
    if type(value) is not dict:
        return value
    if id(value) not in done:
        fields = {key: _stepped(each, steps, done) for key, each in value.items()}
        done[id(value)] = steps.get(value.get(_KIND), dict)(fields)
    return done[id(value)]


# From version 3 to 4.


def _without(old: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {key: each for key, each in old.items() if key not in keys}


def _diagnostics(texts: Any, severity: str) -> list[dict[str, Any]]:
    return [{_KIND: "diagnostic", "code": "", "severity": severity, "text": x} for x in texts]


def _with_aspects(old: dict[str, Any]) -> dict[str, Any]:
    shown = dict(enumerate(old["at_each_k"]))
    blocks = {
        _KIND: "block aspect",
        "shown": shown,
        "tested": [{i: each["table"] for i, each in shown.items()}],
        "names": [],
        "combine": old["plan"]["combine"],
    }
    aspects = {"blocks": blocks}
    if measures := old.get("measures"):
        own = {_KIND: "measure aspect", "tables": [measures["table"]]}
        aspects["measures"] = _without(measures, "table") | own
    if edges := old.get("edges"):
        block_pairs = [each["block_pairs"] for each in shown.values()]
        aspects["edges"] = edges | {_KIND: "edge aspect", "block_pairs": block_pairs}
    return _without(old, "at_each_k", "measures", "edges") | {"aspects": aspects}


def _with_kind(old: dict[str, Any]) -> dict[str, Any]:
    name = "directed" if old["directed"] else "undirected"
    kind = {_KIND: "kind of graph", "name": name, "directed": old["directed"]}
    return _without(old, "directed") | {"kind": kind}


def _with_fuller_families(old: dict[str, Any]) -> dict[str, Any]:
    families = dict(old["families"])
    families["blocks"] = families["blocks"] | {"r_squared": old["r_squared"]}
    if "edges" in families:
        families["edges"] = families["edges"] | {"ends": old["ends"]}
    evidence = old["evidence"] | {"by_aspect": old["by_aspect"]}
    kept = _without(old, "by_aspect", "r_squared", "ends")
    return kept | {"evidence": evidence, "families": families}


def _run_with_diagnostics(old: dict[str, Any]) -> dict[str, Any]:
    found = _diagnostics(old["warnings"], "SBMTestWarning") + _diagnostics(old["notes"], "note")
    return _without(old, "warnings", "notes", "nodes") | {"diagnostics": found}


def _labels_with_diagnostics(old: dict[str, Any]) -> dict[str, Any]:
    found = tuple(_diagnostics(old.get("doubts", ()), "InputWarning"))
    return _without(old, "doubts") | {"diagnostics": found}


_THIRD_STEPS: dict[Any, Any] = {
    "analysis": _with_aspects,
    "block pairs": _with_kind,
    "finding": _with_fuller_families,
    "labels": _labels_with_diagnostics,
    "run": _run_with_diagnostics,
}


# From version 4 to 5.


def _with_meanings(old: dict[str, Any]) -> dict[str, Any]:
    """A measure's meaning was looked up by its name. Only the built-in ones keep theirs."""
    if (measures := old["families"].get("measures")) is None:
        return old
    fit = next(iter(old["run"]["fits"].values()))[0]
    known = {measure.name: measure.meaning for measure in built_in_measures(fit)}
    meanings = [known.get(name, "") for name in measures["keys"]["measure"]]
    return old | {"families": old["families"] | {"measures": measures | {"meanings": meanings}}}


#: The steps that lead from each version to the next.
_LATER_STEPS: dict[int, dict[Any, Any]] = {
    3: _THIRD_STEPS,
    4: {"finding": _with_meanings, "run": lambda old: old | {"format": 4}},
}
