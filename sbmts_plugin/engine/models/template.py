"""The model that all graphs share, and what an edge model must supply to estimate it.

Graph i has the mean ``scale[i] * density[c]`` in block pair c. Its sum over the block pair's pairs
has the variance of independent pairs, times ``1 + (pairs - 1) * rho[c]``. Arrays have the shape
(problems, graphs, block pairs), or broadcast to it, so that bootstrap replicates are fitted
together.

*Data* are such arrays stacked: the block pairs' pairs, their sums, and, if a model needs it, their
scatter (the squared deviations of their pairs from the block pair's mean).
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import numpy as np

from ..._typing import Array
from ..arrays import ratio

_CHANCE = 3  # standard errors


class Moments(NamedTuple):
    """A graph's expected totals in each template block pair."""

    # Over the variance inflation: what the totals are worth in independent pairs.
    effective_pairs: Array
    effective_sums: Array
    presence: Array  # 1 where the block pair has pairs
    pairs: Array
    sums: Array
    squares: Array  # sums**2 / pairs
    scatter: Array = np.zeros(())

    @staticmethod
    def plain(data: Array) -> list[Array]:
        """Return the moments that do not depend on rho."""
        pairs, sums, *scatter = data
        return [(pairs > 0).astype(float), pairs, sums, sums * ratio(sums, pairs), *scatter]

    @classmethod
    def of(cls, data: Array) -> Self:
        """Return the moments of data in a known order, at rho = 0."""
        return cls(data[0], data[1], *cls.plain(data))

    def deflated(self, rho: Array) -> Self:
        """Return the same totals at another rho; their order must be known."""
        trust = 1 / inflation(self.pairs, rho)
        return self._replace(effective_pairs=self.pairs * trust, effective_sums=self.sums * trust)


@dataclass(frozen=True)
class Template:
    density: Array
    rho: Array
    scale: Array
    mean: Array  # each graph's expected values, kept inside the model's range
    variance: Array  # of one pair
    weights: Array  # each graph's precision in each block pair
    residuals: Array  # weight * (the graph's mean / scale - density)


@dataclass(frozen=True)
class EdgeModel(ABC):
    """What a block pair holds. The fields say which parts of the template are estimated."""

    spread: bool  # rho, else held at 0
    scaled: bool  # each graph's scale, else held at 1
    shrunk: bool = False  # drop a rho that chance could explain
    noise_only: bool = False  # weigh block orders by sampling noise alone, as if rho were 0
    calibrated: ClassVar[bool] = False  # see `Table`

    @abstractmethod
    def estimate(self, moments: Moments, previous: Template | None = None) -> Template:
        """Take one step towards the template that fits ``moments``, which used ``previous.rho``."""

    @abstractmethod
    def parameters(self, template: Template) -> Sequence[Array]:
        """Return what `log_likelihood` needs of a template, with rho first."""

    @abstractmethod
    def log_likelihood(self, data: Array, parameters: Array) -> Array:
        """Return each block pair's term, without the factors that all block orders share."""

    def within_range(self, means: Array) -> Array:
        """Bring estimated means back to those that the model allows."""
        return means

    def least_variance(self, means: Array, pairs: Array) -> Array:
        """Return a bound below the variance of a mean over so many pairs."""
        return np.zeros_like(means)


def inflation(pairs: Array, rho: Array) -> Array:
    """Return the variance of a sum over so many pairs, over that of independent ones."""
    return np.asarray(1 + np.maximum(pairs - 1, 0) * rho)


def has_settled(previous: Template, current: Template) -> bool:
    """Tell whether the last step was negligible next to the template's standard errors."""
    before, after = over_graphs(previous.weights), over_graphs(current.weights)
    moved = np.abs(current.density - previous.density) * np.sqrt(after)
    return bool((moved < 0.01).all() and (np.abs(after - before) <= 0.01 * after + 1e-9).all())


def fit_aligned(data: Array, model: EdgeModel) -> Template:
    """Return the template for data, (fields, problems, graphs, block pairs), in a known order."""
    plain = Moments.of(data)
    template = model.estimate(plain)
    if not (model.spread or model.scaled):  # the first estimate is final
        return template
    for _ in range(30):
        previous, template = template, model.estimate(plain.deflated(template.rho), template)
        if has_settled(previous, template):
            break
    return template


def over_graphs(values: Array) -> Array:
    """Return (problems, 1, block pairs): the sum over the graphs."""
    return np.asarray(np.einsum("pgc->pc", values)[:, None])


def scale_and_density(
    moments: Moments, previous: Template | None, weights: Array | float = 1.0
) -> tuple[Array, Array]:
    """Solve for each factor of ``scale * density`` in turn.

    A graph's scale is its edges over those that the template expects of its blocks. Its plain
    density would not do, since that depends on the block proportions, which are not under test.
    Where graphs vary, no fitted weight may enter the scale. The block pair with the most weight
    would set every scale, which takes away its residuals and so adds to its weight, and chance
    would decide which block pair that is.
    """
    density = previous.density if previous else np.ones(1)
    for_scale = np.where(previous.rho.any(axis=-1, keepdims=True), 1, weights) if previous else 1
    sums = (for_scale * moments.sums).sum(-1, keepdims=True)
    pairs = for_scale * moments.pairs
    for _ in range(3):
        scale = ratio(sums, (pairs * density).sum(-1, keepdims=True))
        scale = ratio(scale, scale.mean(axis=1, keepdims=True))
        density = ratio(
            over_graphs(weights * moments.effective_sums),
            over_graphs(weights * moments.effective_pairs * scale),
        )
    return scale, density


def beyond_chance(spread: Array, variance: Array) -> Array:
    """Shrink a spread to 0 within a few standard errors of 0, and leave a clear one almost as is.

    On a true block model, an estimate floored at 0 is too high on average. That damps the large
    graphs' residuals, which drive the permuted statistics, and not the small graphs', which drive
    the observed one when the samples differ in graph size. False alarms would double.
    """
    return np.asarray(np.maximum(spread - ratio(_CHANCE**2 * variance, spread), 0))
