"""A result's insides as plain data, so that a pickle names only public classes.

To change what is saved, raise `VERSION`, and add a step to `migrations.upgraded`.
"""

import pickle
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._messages import Diagnostic
from ...aspects.attributes import LabelShares
from ...aspects.blocks import BlockAspect
from ...aspects.edges import EdgeAspect
from ...aspects.family import Contrast, Family
from ...aspects.measures import MeasureAspect
from ...aspects.profiles import Profile
from ...aspects.registry import aspect_named
from ...aspects.table_aspect import TableAspect
from ...designs.coefficients import Coefficient
from ...designs.terms import Term
from ...engine.block_pairs import BlockPairs
from ...engine.edge_table import EdgeTable
from ...engine.inference.design import Design
from ...engine.inference.positions import Positions
from ...engine.inference.pvalues import Evidence, Local
from ...engine.kinds import Bipartite, Kind
from ...engine.models.counts import CountModel
from ...engine.models.weights import WeightModel
from ...engine.study import Blocks
from ...engine.table import Table
from ...fitting.provenance import Provenance
from ...fitting.settings import Settings
from ...graphs.atlas import Atlas
from ...graphs.labels import Labels
from ...planning.plan import Plan
from ...procedures.by_permutation import AlignedGraphs
from ...procedures.effect import Effect
from ...procedures.odd_graph import OddGraph
from ..finding import Finding
from ..run import Run
from ..typical import TypicalGraph
from .migrations import upgraded

VERSION = 5
_KIND = "sbmts kind"

#: Each kind of record, with its class and its keys. The kinds and keys are the format. A key is
#: also its attribute's name, unless it is written as key:attribute, so a rename needs no migration.
SCHEMA: dict[str, tuple[Any, str]] = {
    "analysis": (AlignedGraphs, "aspects graph_order plan rng cut other_detectors"),
    "atlas": (Atlas, "labels keys ordered headings optional"),
    "bipartite kind": (Bipartite, "name directed"),
    "block aspect": (BlockAspect, "shown tested names combine contradictions counts"),
    "block pairs": (BlockPairs, "k kind"),
    "blocks": (Blocks, "block_pairs model table sizes orders averaged rivals"),
    "coefficient": (Coefficient, "name label step positive negative"),
    "contrast": (Contrast, "name label estimate low high standardized signs standard_error pvalue"),
    "count model": (CountModel, "spread scaled sceptical:shrunk noise_only"),
    "design": (Design, "tested nuisance subjects strata likeness curve_columns"),
    "diagnostic": (Diagnostic, "code severity text term is_minor"),
    "edge aspect": (EdgeAspect, "table blocks block_pairs block_names nodes"),
    "edge table": (EdgeTable, "values centres units ends nodes"),
    "effect": (Effect, "positions explained interval by_aspect without odd_graph"),
    "family": (
        Family,
        "keys pvalues means contrasts columns qvalues scores tested ends own_pvalues "
        "graph_values r_squared meanings profiles",
    ),
    "finding": (Finding, "run term evidence blocks families typical effect"),
    "kind of graph": (Kind, "name directed"),
    "label shares": (LabelShares, "attributes firsts seconds shares weights"),
    "labels": (Labels, "names codes listed_as met:matched diagnostics entries is_own"),
    "local tests": (Local, "adjusted qvalues scores alone"),
    "measure aspect": (MeasureAspect, "names values tables labels"),
    "odd graph": (OddGraph, "graph share pvalue"),
    "plan": (
        Plan,
        "matching method combine n_resamples density_adjustment aspects adjust_for detectors",
    ),
    "positions": (Positions, "points shares distances"),
    "profile": (Profile, "noun number bins in_words axes values strongest widths"),
    "provenance": (
        Provenance,
        "blocks detector weight threshold transform own_transform atlas deg_corr shuffled_nodes",
    ),
    "run": (
        Run,
        "plan ks fits graph_names diagnostics settings provenance seed versions members "
        "uncut_sizes joins subsamples subgraphs format uncut_counts other_origins",
    ),
    "settings": (
        Settings,
        "detector detector_options partition weight threshold transform directed bipartite "
        "by_detector",
    ),
    "table": (Table, "values weights calibrated emphasis items"),
    "term": (
        Term,
        "name design columns levels groups covariate is_factor reference coefficients is_mixed "
        "is_samples",
    ),
    "test": (
        Evidence,
        "statistic pvalue null exact pvalue_by_k best local least_pvalue by_subject first_visits "
        "by_aspect pvalue_by_part counterparts by_detector",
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
    if isinstance(value, TableAspect):  # any such aspect is saved as its name and its tables
        fields = {key: getattr(value, key) for key in ("name", "items", "values", "tables")}
        return {_KIND: "table aspect", **_plain(fields, done)}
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
        elif value.get(_KIND) == "table aspect":
            done[id(value)] = aspect_named(fields.pop("name"))(**fields)
        elif (kind := value.get(_KIND)) is not None:
            names = attributes_of(kind)
            done[id(value)] = SCHEMA[kind][0](**{names[key]: x for key, x in fields.items()})
        else:
            done[id(value)] = fields
    return done[id(value)]
