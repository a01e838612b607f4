"""Do two groups of networks differ, and where? Start with `sbm_two_sample_test`."""

from importlib.metadata import version

from . import baselines, generators, testing
from ._choose_k import KChoice, choose_k
from ._errors import DetectorError, InputError, ModelFitWarning, SBMTestError, SBMTestWarning
from ._match import block_distance, match_blocks
from ._result import TwoSampleResult
from ._single import fit_sbm, sbm_communities
from ._two_sample import sbm_two_sample_test
from .engine.fit import BlockFit
from .graphs.files import read_graphs
from .graphs.tu import read_tu
from .plugins.hookspecs import hookimpl
from .plugins.registry import list_detectors, register_detector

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
