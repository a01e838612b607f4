"""Say what each of a term's coefficients measures."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..engine.arrays import orthonormal


class Coefficient(NamedTuple):
    name: str
    label: str  # in words
    step: float  # the change in its column that an effect size is for
    positive: str  # what that sign means
    negative: str


class Part(NamedTuple):
    """One variable's share in a column of the design: a level and its reference, or a number."""

    name: str
    level: str | None = None
    reference: str | None = None
    step: float = 1.0

    @property
    def sides(self) -> tuple[str, str]:
        if self.level is None:
            return f"with more {self.name}", f"with less {self.name}"
        return f"in {self.level}", f"in {self.reference}"

    @property
    def change(self) -> str:
        if self.level is None:
            return f"the slope of {self.name}"
        return f"{self.level} minus {self.reference}"


def step_of(values: Array) -> float:
    """Return a number's standard deviation; or if it has two values, the gap between them."""
    return float(np.ptp(values) if np.unique(values).size == 2 else values.std(ddof=1))


def described(name: str, parts: Sequence[Part], step: float = 1.0) -> Coefficient:
    """Describe a column that is the product of its parts; ``step`` serves if they are unknown."""
    if not parts:
        label = re.sub(r"\[(?:T\.)?(.*?)\]", r" \1", name).replace(":", " by ")
        return Coefficient(name, label, step, "a positive coefficient", "a negative one")
    *inner, last = parts
    step = float(np.prod([part.step for part in parts]))
    if not inner:
        label = last.change if last.level is not None else f"Change for each unit of {last.name}"
        return Coefficient(name, label, step, *(f"higher {side}" for side in last.sides))
    label = " by ".join(
        f"({part.change})" if part.level is not None else part.name for part in parts
    )
    what = " by ".join(part.change for part in inner)
    return Coefficient(name, label, step, *(f"{what} is higher {side}" for side in last.sides))


def aliases(tested: Array, kept: Sequence[int], nuisance: Array) -> list[dict[int, float]]:
    """Return, for each kept column, how much of each dropped one's coefficient it takes on.

    With sites s3 and s4 alone in a stratum, s4 is dropped, and s3 measures s3 minus s4.
    """
    dropped = [i for i in range(tested.shape[1]) if i not in kept]
    if not dropped:
        return [{} for _ in kept]
    basis = orthonormal(nuisance)
    lengths = np.linalg.norm(tested, axis=0)
    lengths[lengths == 0] = 1
    left = (tested - basis @ (basis.T @ tested)) / lengths
    shares = np.linalg.lstsq(left[:, kept], left[:, dropped], rcond=None)[0]
    return [
        {
            j: float(share * lengths[j] / lengths[i])
            for j, share in zip(dropped, row, strict=True)
            if abs(share) > 1e-7
        }
        for i, row in zip(kept, shares, strict=True)
    ]


def combined(
    own: Coefficient,
    parts: Sequence[Part],
    others: Sequence[tuple[float, Coefficient, Sequence[Part]]],
) -> Coefficient:
    """Describe a coefficient that has taken on shares of others, as the contrast that it is."""

    def joined(first: str, texts: Sequence[str], plus: str, minus: str) -> str:
        for (share, *_), text in zip(others, texts, strict=True):
            size = "" if np.isclose(abs(share), 1) else f"{abs(share):.3g} x "
            first += f" {plus if share > 0 else minus} {size}{text}"
        return first

    name = joined(own.name, [coefficient.name for _, coefficient, _ in others], "+", "-")
    (share, _, theirs), *more = others
    differing = [i for i, pair in enumerate(zip(parts, theirs, strict=False)) if pair[0] != pair[1]]
    if not more and np.isclose(share, -1) and len(differing) == 1 and len(parts) == len(theirs):
        ours, other = parts[differing[0]], theirs[differing[0]]
        if ours.level is not None and other.level is not None:
            changed = ours._replace(reference=other.level)
            return described(name, [changed if part is ours else part for part in parts])
    labels = [f"[{coefficient.label}]" for _, coefficient, _ in others]
    label = joined(f"[{own.label}]", labels, "plus", "minus")
    return described(name, [], own.step)._replace(label=label)
