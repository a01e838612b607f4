"""Keep differences between subjects out of a term that varies within them (Mundlak, 1978)."""

from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..engine.arrays import orthonormal, sums_by

_ENOUGH = 3  # subjects who change; fewer may be slips in the table


class Variation(NamedTuple):
    within: float  # the share of a term's own variation that lies within subjects
    means: Array  # of its columns, for each graph's subject

    @property
    def is_within(self) -> bool:
        return self.within > 0.5


def variation(tested: Array, nuisance: Array, subjects: Array) -> Variation:
    """Return how much a term varies within subjects, and its subject means.

    ``tested``, ``nuisance`` and the means are (graphs, columns). ``subjects`` is (graphs,).
    """
    means = _means(tested, subjects)
    changes = ~np.isclose(tested, means, rtol=1e-12, atol=0).all(axis=1)
    if not changes.any():
        return Variation(0.0, means)
    share = _within_share(tested, nuisance, subjects)
    if np.unique(subjects[changes]).size >= _ENOUGH:
        # Those who came once add only variation between subjects, whatever the term is.
        again = np.bincount(subjects)[subjects] > 1
        numbers = np.unique(subjects[again], return_inverse=True)[1]
        share = max(share, _within_share(tested[again], nuisance[again], numbers))
    return Variation(share, means)


def _within_share(tested: Array, nuisance: Array, subjects: Array) -> float:
    own = orthonormal(tested, apart_from=orthonormal(nuisance))
    return float(((own - _means(own, subjects)) ** 2).sum() / max(own.shape[1], 1))


def _means(columns: Array, subjects: Array) -> Array:
    return np.asarray((sums_by(subjects, columns) / np.bincount(subjects)[:, None])[subjects])
