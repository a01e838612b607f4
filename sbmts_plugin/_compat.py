"""The modules that only the pickles of earlier releases need.

Those name classes by the modules that held them. `results.storage.migrations` does the rest.
"""

import importlib
import sys
from types import ModuleType
from typing import Any

#: Modules that are gone. What they held is public still, or loads as a `_Former`.
_GONE = {
    "_result": (),
    "_choose_k": (),
    "engine.cells": ("Cells",),
    "engine.compare": ("Analysis", "Plan"),
    "engine.inference.evidence": ("Evidence",),
    "graphs.partitions": ("Atlas", "Labels"),
}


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
        vars(module).update({kind: type(kind, (_Former,), {}) for kind in classes})
