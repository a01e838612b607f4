"""Type aliases shared across the package."""

import random
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Sparse: TypeAlias = Any  # a scipy.sparse.csr_array; SciPy ships no annotations
Seed: TypeAlias = (
    "int | np.integer[Any] | np.random.Generator | np.random.RandomState | random.Random | None"
)
