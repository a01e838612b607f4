"""Do groups of networks differ, and where? Start with `sbm_two_sample_test` or `sbm_anova`."""

import importlib

from ._compat import register_former_modules

TYPE_CHECKING = False
if TYPE_CHECKING:
    from . import baselines, generators, testing
    from ._errors import (
        DetectorError,
        InputError,
        InputWarning,
        ModelFitWarning,
        SBMTestError,
        SBMTestWarning,
        SizeWarning,
        WeightWarning,
    )
    from .api.anova import sbm_anova
    from .api.choose_k import choose_k
    from .api.estimate_k import estimate_k
    from .api.match import block_distance, match_blocks
    from .api.one_graph import fit_sbm, sbm_communities
    from .api.read import read_graphs
    from .api.two_sample import sbm_two_sample_test
    from .engine.fit import BlockFit
    from .files.tu import read_tu
    from .plugins.hookspecs import hookimpl
    from .plugins.registry import list_detectors, register_detector
    from .results.anova import AnovaResult, TermResult
    from .results.choice import KChoice
    from .results.two_sample import TwoSampleResult

    __version__: str

__all__ = [
    "AnovaResult",
    "BlockFit",
    "DetectorError",
    "InputError",
    "InputWarning",
    "KChoice",
    "ModelFitWarning",
    "SBMTestError",
    "SBMTestWarning",
    "SizeWarning",
    "TermResult",
    "TwoSampleResult",
    "WeightWarning",
    "baselines",
    "block_distance",
    "choose_k",
    "estimate_k",
    "fit_sbm",
    "generators",
    "hookimpl",
    "list_detectors",
    "match_blocks",
    "read_graphs",
    "read_tu",
    "register_detector",
    "sbm_anova",
    "sbm_communities",
    "sbm_two_sample_test",
    "testing",
]

# Names are imported on first use, so that the command is running, and can take a Ctrl-C, before
# NumPy, SciPy and NetworkX load. Those that are not listed here are the errors and warnings.
_HOMES = {
    "AnovaResult": "results.anova",
    "BlockFit": "engine.fit",
    "KChoice": "results.choice",
    "TermResult": "results.anova",
    "TwoSampleResult": "results.two_sample",
    "block_distance": "api.match",
    "choose_k": "api.choose_k",
    "estimate_k": "api.estimate_k",
    "fit_sbm": "api.one_graph",
    "hookimpl": "plugins.hookspecs",
    "list_detectors": "plugins.registry",
    "match_blocks": "api.match",
    "read_graphs": "api.read",
    "read_tu": "files.tu",
    "register_detector": "plugins.registry",
    "sbm_anova": "api.anova",
    "sbm_communities": "api.one_graph",
    "sbm_two_sample_test": "api.two_sample",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version("sbmts-plugin")
        if name in ("baselines", "generators", "testing"):
            return importlib.import_module(f".{name}", __name__)
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        home = importlib.import_module(f".{_HOMES.get(name, '_errors')}", __name__)
        return globals().setdefault(name, getattr(home, name))

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]


register_former_modules()
