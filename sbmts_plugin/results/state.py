"""A result's insides as plain data, so that a pickle names only public classes.

To change what is saved, raise `VERSION`, and add a step to `_compat.upgraded`.
"""

import dataclasses
import pickle
from typing import Any

import numpy as np

from .._compat import upgraded
from .._errors import InputError
from ..designs.coefficients import Coefficient
from ..designs.terms import Term
from ..engine.block_pairs import BlockPairs
from ..engine.compare import Analysis, Plan
from ..engine.edges import Edges, EdgeTable
from ..engine.inference.design import Design
from ..engine.inference.pvalues import Local, TestResult
from ..engine.measures import Measures
from ..engine.models.counts import CountModel
from ..engine.models.weights import WeightModel
from ..engine.study import Blocks
from ..engine.table import Table
from ..fitting.provenance import Provenance
from ..fitting.settings import Settings
from ..graphs.atlas import Atlas
from ..graphs.labels import Labels
from .family import Contrast, Family
from .finding import Finding
from .run import Run
from .typical import TypicalGraph

VERSION = 4
_KIND = "sbmts kind"
#: The keys are part of the format. The classes may be renamed or moved.
_CLASSES: dict[str, Any] = {
    "analysis": Analysis,
    "atlas": Atlas,
    "block pairs": BlockPairs,
    "blocks": Blocks,
    "coefficient": Coefficient,
    "contrast": Contrast,
    "count model": CountModel,
    "design": Design,
    "edge table": EdgeTable,
    "edges": Edges,
    "measures": Measures,
    "family": Family,
    "finding": Finding,
    "labels": Labels,
    "local tests": Local,
    "plan": Plan,
    "provenance": Provenance,
    "run": Run,
    "settings": Settings,
    "table": Table,
    "term": Term,
    "test": TestResult,
    "typical graph": TypicalGraph,
    "weight model": WeightModel,
}
_KINDS = {each: kind for kind, each in _CLASSES.items()}


def saved(fields: dict[str, Any]) -> dict[str, Any]:
    return {"version": VERSION, "fields": _plain(fields, {})}


def restored(state: dict[str, Any]) -> dict[str, Any]:
    if state.get("version", 0) > VERSION:
        raise InputError(
            f"this result has format version {state['version']}, and this release reads up to "
            f"{VERSION}. Upgrade sbmts-plugin."
        )
    fields: dict[str, Any] = _built(upgraded(state)["fields"], {})
    return fields


def _plain(value: Any, done: dict[int, Any]) -> Any:
    """``done`` keeps an object that is met twice from being saved twice."""
    if type(value) in _KINDS:
        if id(value) not in done:
            done[id(value)] = {_KIND: _KINDS[type(value)], **_plain(_fields(value), done)}
        return done[id(value)]
    if isinstance(value, np.random.Generator):
        return {_KIND: "generator", "state": value.bit_generator.state}
    if type(value) is dict:
        return {key: _plain(each, done) for key, each in value.items()}
    if type(value) in (list, tuple):
        return type(value)(_plain(each, done) for each in value)
    return value


def _fields(value: Any) -> dict[str, Any]:
    names = getattr(value, "_fields", None) or [x.name for x in dataclasses.fields(value)]
    fields = {name: getattr(value, name) for name in names}
    if isinstance(value, Run):
        # The user's own functions need not exist where the result is opened.
        settings = value.settings
        if settings and (callable(settings.detector) or callable(settings.transform)):
            fields["settings"] = None
        if not _pickles(_plain(fields["settings"], {})):
            fields["settings"] = None
        if not _pickles(value.members):
            fields["members"] = ()
    return fields


def _pickles(value: object) -> bool:
    try:
        pickle.dumps(value)
    except Exception:  # each kind of object fails in its own way
        return False
    return True


def _built(value: Any, done: dict[int, Any]) -> Any:
    if type(value) in (list, tuple):
        return type(value)(_built(each, done) for each in value)
    if type(value) is not dict:
        return value
    if id(value) not in done:
        fields = {key: _built(each, done) for key, each in value.items() if key != _KIND}
        if value.get(_KIND) == "generator":
            done[id(value)] = np.random.default_rng()
            done[id(value)].bit_generator.state = fields["state"]
        else:
            done[id(value)] = _CLASSES[value[_KIND]](**fields) if _KIND in value else fields
    return done[id(value)]
