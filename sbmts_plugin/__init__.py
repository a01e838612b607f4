"""Do two groups of networks differ, and where? Start with `sbm_two_sample_test`."""

import sys
from importlib.metadata import version

from . import baselines, generators, testing
from ._errors import DetectorError, InputError, ModelFitWarning, SBMTestError, SBMTestWarning
from .api.choose_k import KChoice, choose_k
from .api.match import block_distance, match_blocks
from .api.single import fit_sbm, sbm_communities
from .api.two_sample import sbm_two_sample_test
from .engine.fit import BlockFit
from .files.reading import read_graphs
from .files.tu import read_tu
from .plugins.hookspecs import hookimpl
from .plugins.registry import list_detectors, register_detector
from .results.two_sample import TwoSampleResult

# Released pickles look for their classes in these modules.
for _former in ("_result", "_choose_k"):
    sys.modules[f"{__name__}.{_former}"] = sys.modules[__name__]

__version__ = version("sbmts-plugin")

__all__ = [
    "BlockFit",
    "DetectorError",
    "InputError",
    "KChoice",
    "ModelFitWarning",
    "SBMTestError",
    "SBMTestWarning",
    "TwoSampleResult",
    "baselines",
    "block_distance",
    "choose_k",
    "fit_sbm",
    "generators",
    "hookimpl",
    "list_detectors",
    "match_blocks",
    "read_graphs",
    "read_tu",
    "register_detector",
    "sbm_communities",
    "sbm_two_sample_test",
    "testing",
]
