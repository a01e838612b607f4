"""What is tested, what is allowed for, and which graphs belong together."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ..._typing import Array
from ..arrays import orthonormal


@dataclass(frozen=True)
class Design:
    """One term's test. Every array has a row for each graph."""

    tested: Array  # X: the term's columns
    nuisance: Array  # Z: the intercept, the strata and the other terms

    @classmethod
    def of_two_samples(cls, n1: int, n2: int) -> Self:
        return cls(np.repeat([[1.0], [0.0]], [n1, n2], axis=0), np.ones((n1 + n2, 1)))

    def take(self, graphs: Array) -> Self:
        return type(self)(self.tested[graphs], self.nuisance[graphs])

    @cached_property
    def basis(self) -> Array:
        """Orthonormal columns that span Z."""
        return orthonormal(self.nuisance)

    @cached_property
    def contrasts(self) -> Array:
        """Orthonormal columns that span X, once Z is taken out of it."""
        return orthonormal(self.tested, apart_from=self.basis)

    @cached_property
    def smaller_group(self) -> Array | None:
        """Its members, if the design is two groups and nothing else."""
        like_first = (self.tested == self.tested[0]).all(axis=1)
        others = self.tested[~like_first]
        if self.basis.shape[1] > 1 or (others != others[0]).any():
            return None
        return np.asarray(like_first if like_first.mean() <= 0.5 else ~like_first)

    @property
    def precision(self) -> float:
        """The inverse variance of the finest comparison, if each graph's variance is 1."""
        share = 0.5 if self.smaller_group is None else self.smaller_group.mean()
        return float(len(self.tested) * share * (1 - share))
