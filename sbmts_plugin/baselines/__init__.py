"""The paper's two competing tests, for comparison. They say whether samples differ, not where."""

from ._ase_mmd import ase_mmd_test
from ._distance_test import BaselineResult
from ._nclm import nclm_test

__all__ = ["BaselineResult", "ase_mmd_test", "nclm_test"]
