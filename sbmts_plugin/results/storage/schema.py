"""A result's insides as plain data, so that a pickle names only public classes.

To change what is saved, raise `VERSION`, and add a step to `migrations.upgraded`.
"""

import pickle
from typing import Any

import numpy as np

from ..._diagnostics import Diagnostic
from ..._errors import InputError
from ...analysis.aspects.attributes import LabelShares
from ...analysis.aspects.blocks import BlockAspect
from ...analysis.aspects.edges import EdgeAspect
from ...analysis.aspects.measures import MeasureAspect
from ...analysis.family import Contrast, Family
from ...analysis.permuting import Analysis
from ...analysis.plan import Plan
from ...designs.coefficients import Coefficient
from ...designs.terms import Term
from ...engine.block_pairs import BlockPairs
from ...engine.edge_table import EdgeTable
from ...engine.inference.design import Design
from ...engine.inference.pvalues import Local, TestResult
from ...engine.kinds import Bipartite, Kind
from ...engine.models.counts import CountModel
from ...engine.models.weights import WeightModel
from ...engine.study import Blocks
from ...engine.table import Table
from ...fitting.provenance import Provenance
from ...fitting.settings import Settings
from ...graphs.atlas import Atlas
from ...graphs.labels import Labels
from ..finding import Finding
from ..run import Run
from ..typical import TypicalGraph
from .migrations import upgraded

VERSION = 4
_KIND = "sbmts kind"

#: Each kind of record, with its class and its keys. The kinds and keys are the format. A key is
#: also its attribute's name, unless it is written as key:attribute, so a rename needs no migration.
SCHEMA: dict[str, tuple[Any, str]] = {
    "analysis": (Analysis, "aspects graph_order plan rng cut"),
    "atlas": (Atlas, "labels keys ordered headings optional"),
    "bipartite kind": (Bipartite, "name directed"),
    "block aspect": (BlockAspect, "shown tested names combine contradictions"),
    "block pairs": (BlockPairs, "k kind"),
    "blocks": (Blocks, "block_pairs model table sizes orders averaged rivals"),
    "coefficient": (Coefficient, "name label step positive negative"),
    "contrast": (Contrast, "name label estimate low high standardized signs standard_error pvalue"),
    "count model": (CountModel, "spread scaled sceptical:shrunk noise_only"),
    "design": (Design, "tested nuisance subjects strata"),
    "diagnostic": (Diagnostic, "code severity text term"),
    "edge aspect": (EdgeAspect, "table blocks block_pairs block_names nodes"),
    "edge table": (EdgeTable, "values centres units ends nodes"),
    "family": (
        Family,
        "keys pvalues means contrasts columns qvalues scores tested ends own_pvalues "
        "graph_values r_squared",
    ),
    "finding": (Finding, "run term evidence blocks families typical"),
    "kind of graph": (Kind, "name directed"),
    "label shares": (LabelShares, "attributes firsts seconds shares"),
    "labels": (Labels, "names codes listed_as met:matched diagnostics entries is_own"),
    "local tests": (Local, "adjusted qvalues scores alone"),
    "measure aspect": (MeasureAspect, "names values tables labels"),
    "plan": (Plan, "matching method combine n_resamples density_adjustment aspects"),
    "provenance": (Provenance, "blocks detector weight threshold transform own_transform atlas"),
    "run": (
        Run,
        "plan ks fits graph_names diagnostics settings provenance seed versions members "
        "uncut_sizes joins subsamples subgraphs",
    ),
    "settings": (
        Settings,
        "detector detector_options partition weight threshold transform directed bipartite",
    ),
    "table": (Table, "values weights calibrated emphasis items"),
    "term": (
        Term,
        "name design columns levels groups covariate is_factor reference coefficients is_mixed "
        "is_samples",
    ),
    "test": (
        TestResult,
        "statistic pvalue null exact pvalue_by_k best local least_pvalue by_subject first_visits "
        "by_aspect",
    ),
    "typical graph": (TypicalGraph, "graph nodes blocks strengths ends weights"),
    "weight model": (WeightModel, "spread scaled sceptical:shrunk noise_only"),
}
_KINDS = {cls: kind for kind, (cls, _) in SCHEMA.items()}


def attributes_of(kind: str) -> dict[str, str]:
    """Return the attribute behind each key of a kind of record."""
    return {each.partition(":")[0]: each.rpartition(":")[2] for each in SCHEMA[kind][1].split()}


def saved(fields: dict[str, Any]) -> dict[str, Any]:
    return {"version": VERSION, "fields": _plain(fields, {})}


def restored(state: dict[str, Any]) -> dict[str, Any]:
    if state.get("version", 0) > VERSION:
        raise InputError(
            f"this result has format version {state['version']}, and this release reads up to "
            f"{VERSION}. Upgrade sbmts-plugin."
        )
    fields: dict[str, Any] = _built(upgraded(state), {})
    return fields


def _plain(value: Any, done: dict[int, Any]) -> Any:
    """``done`` keeps an object that occurs twice from being saved twice."""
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
    fields = {key: getattr(value, x) for key, x in attributes_of(_KINDS[type(value)]).items()}
    if isinstance(value, Run):
        # The user's own functions need not exist where the result is opened.
        settings = value.settings
        if settings and (not isinstance(settings.detector, str) or callable(settings.transform)):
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
        elif (kind := value.get(_KIND)) is not None:
            names = attributes_of(kind)
            done[id(value)] = SCHEMA[kind][0](**{names[key]: x for key, x in fields.items()})
        else:
            done[id(value)] = fields
    return done[id(value)]
