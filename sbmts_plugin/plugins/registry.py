"""Find detectors by name, and load only the one asked for."""

import contextlib
import inspect
import os
import sys
from dataclasses import dataclass
from functools import lru_cache
from importlib import metadata
from typing import Any

import pluggy

from .._errors import DetectorError, InputError
from . import hookspecs

ENTRY_POINT_GROUP = "sbmts_plugin.detectors"
#: Built-in names that were once free. A user's plugin that has one of them keeps it.
_ONCE_FREE = "louvain", "greedy-modularity"


@dataclass(frozen=True)
class Plugin:
    """A detector that may not be imported yet. Unlike a plugin manager, it can be pickled."""

    name: str
    source: str
    version: str | None = None
    target: str | None = None  # an entry point's "module:attribute"
    implementation: object = None

    @property
    def is_built_in(self) -> bool:
        return self.source == "sbmts-plugin"

    def load(self) -> pluggy.HookRelay:
        """Return its hooks. Each detector has its own manager, so none can disturb another."""
        return _load_installed(self) if self.target else self._load()

    def _load(self) -> pluggy.HookRelay:
        manager = pluggy.PluginManager(hookspecs.PROJECT)
        manager.add_hookspecs(hookspecs)
        try:
            found = self.implementation
            if self.target:
                found = metadata.EntryPoint(self.name, self.target, ENTRY_POINT_GROUP).load()
            manager.register(found() if isinstance(found, type) else found, self.name)
            manager.check_pending()
            for hook in (
                manager.hook.sbmts_detect_communities,
                manager.hook.sbmts_detect_communities_batch,
                manager.hook.sbmts_estimate_k,
            ):
                _pass_keyword_only_arguments(hook)
        except (Exception, SystemExit) as error:
            raise DetectorError(
                f"detector {self.name!r} ({self.source}) cannot be loaded: "
                f"{type(error).__name__}: {error}. Mend or reinstall it, or choose another."
            ) from error
        if not manager.hook.sbmts_detect_communities.get_hookimpls():
            raise DetectorError(
                f"detector {self.name!r} ({self.source}) has no sbmts_detect_communities hook. "
                "Define a function of that name, and decorate it with @hookimpl."
            )
        return manager.hook


def _pass_keyword_only_arguments(hook: Any) -> None:
    """pluggy never does, so that a keyword-only ``seed`` would keep its default in silence."""
    for implementation in hook.get_hookimpls():
        parameters = inspect.signature(implementation.function).parameters.values()
        wanted = [
            parameter.name for parameter in parameters if parameter.kind is parameter.KEYWORD_ONLY
        ]
        implementation.kwargnames = (
            *implementation.kwargnames,
            *(name for name in wanted if name in hook.spec.argnames),
        )


# Setting up a manager takes a tenth of a small test.
_load_installed = lru_cache(maxsize=None)(Plugin._load)


@dataclass(frozen=True)
class DetectorStatus:
    name: str
    source: str
    version: str | None
    description: str | None
    problem: str | None  # why it cannot run here
    backend: dict[str, str] | None


_registered: dict[str, Plugin] = {}


def register_detector(name: str, plugin: object) -> None:
    """Make a detector known by name in this process, without packaging it.

    Registering a name again replaces the detector, so a notebook cell can be rerun.

    Parameters
    ----------
    name : str
        The name to pass as ``detector``. It must not belong to an installed detector.
    plugin : module, class or instance
        Has a ``sbmts_detect_communities`` function or method decorated with `hookimpl`.

    Examples
    --------
    >>> from sbmts_plugin import hookimpl
    >>> class ByPosition:
    ...     @hookimpl
    ...     def sbmts_detect_communities(self, adjacency, k, seed):
    ...         return [node % k for node in range(adjacency.shape[0])]
    >>> register_detector("by-position", ByPosition())
    >>> "by-position" in list_detectors()
    True
    """
    if not isinstance(name, str) or not name:
        raise InputError(f"name must be a non-empty string; got {name!r}.")
    if taken := [claim for claim in _installed().get(name, ()) if not _gives_way(claim)]:
        raise DetectorError(
            f"detector {name!r} is already provided by {taken[0].source}. "
            "Register yours under another name."
        )
    candidate = Plugin(name, "registered at run time", implementation=plugin)
    candidate.load()
    _registered[name] = candidate


def list_detectors() -> list[str]:
    """Return the names of the installed and registered detectors, importing none of them.

    Examples
    --------
    >>> {"spectral", "likelihood", "graph-tool"} <= set(list_detectors())
    True
    """
    return sorted({*_installed(), *_registered})


def find_plugin(name: str) -> Plugin:
    """Return the one plugin of this name, without importing it."""
    claims = _claims(name)
    if not claims:
        known = ", ".join(map(repr, list_detectors())) or "none; reinstall sbmts-plugin"
        raise InputError(f"there is no detector named {name!r}. Known detectors: {known}.")
    if len(claims) > 1:
        raise DetectorError(
            f"the name of detector {name!r} is claimed by "
            f"{' and '.join(claim.source for claim in claims)}. Uninstall all but one."
        )
    return claims[0]


def detector_status(name: str) -> DetectorStatus:
    """Load a detector and ask how it is; a failure is reported, not raised."""
    first = _claims(name)[0]
    description = backend = None
    try:
        hooks = find_plugin(name).load()
        description, problem = hooks.sbmts_describe(), hooks.sbmts_unavailable_reason()
        backend = None if problem else plain_backend(hooks.sbmts_backend()) or None
    except DetectorError as error:
        problem = str(error)
    except (Exception, SystemExit) as error:
        problem = f"it failed with {type(error).__name__}: {error}"
    description, problem = (text and str(text) for text in (description, problem))
    return DetectorStatus(name, first.source, first.version, description, problem or None, backend)


def plain_backend(backend: Any) -> dict[str, str]:
    """Return what a plugin said of its backend as a dict of strings, which can be stored."""
    return {str(name): str(value) for name, value in (backend or {}).items()}


def _claims(name: str) -> list[Plugin]:
    claims = list(_installed().get(name, ()))
    if name in _registered:
        claims.append(_registered[name])
    return [claim for claim in claims if not _gives_way(claim)] or claims


def _gives_way(plugin: Plugin) -> bool:
    return plugin.name in _ONCE_FREE and plugin.is_built_in


def _installed() -> dict[str, list[Plugin]]:
    # A scan takes longer than a small test. Installing a package touches its folder.
    stamps = []
    for folder in sys.path:
        with contextlib.suppress(OSError):
            stamps.append((folder, os.stat(folder or ".").st_mtime_ns))  # noqa: PTH116
    return _scan(tuple(stamps))


@lru_cache(maxsize=1)
def _scan(_stamps: tuple[tuple[str, int], ...]) -> dict[str, list[Plugin]]:
    # pluggy's own loader imports every plugin, stops at the first that fails, and drops a
    # repeated name in silence.
    found: dict[str, list[Plugin]] = {}
    for entry in metadata.entry_points(group=ENTRY_POINT_GROUP):
        source, version = (
            (entry.dist.name, entry.dist.version) if entry.dist else (entry.value, None)
        )
        found.setdefault(entry.name, []).append(Plugin(entry.name, source, version, entry.value))
    return found
