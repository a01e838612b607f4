"""Keep differences between subjects out of a term that varies within them (Mundlak, 1978)."""

from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..engine.arrays import orthonormal, sums_by


class Variation(NamedTuple):
    within: float  # the share of a term's own variation that lies within subjects
    means: Array  # of its columns, for each graph's subject

    @property
    def is_within(self) -> bool:
        return self.within > 0.5


def variation(tested: Array, nuisance: Array, subjects: Array) -> Variation:
    own = orthonormal(tested, apart_from=orthonormal(nuisance))
    within = ((own - _means(own, subjects)) ** 2).sum() / max(own.shape[1], 1)
    varies = not np.allclose(tested, means := _means(tested, subjects), rtol=1e-12, atol=0)
    return Variation(float(within) if varies else 0.0, means)


def _means(columns: Array, subjects: Array) -> Array:
    return np.asarray((sums_by(subjects, columns) / np.bincount(subjects)[:, None])[subjects])
