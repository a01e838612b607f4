"""The model that all graphs share, and its estimate from aligned counts.

Graph i has density ``scale[i] * density[c]`` in cell c, and a count there with the variance of a
beta-binomial: the binomial's, times ``1 + (pairs - 1) * rho[c]``. Arrays have the shape
(problems, graphs, cells), or broadcast to it, so that bootstrap replicates are fitted together.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from .._typing import Array
from .arrays import ratio

# A graph's scale can push a density past 1, where its binomial weight would be infinite.
_MAX_SCALED_DENSITY = 0.99
_MAX_RHO = 0.999
_CHANCE = 3  # standard errors


class Moments(NamedTuple):
    """A graph's expected counts in each template cell."""

    presence: Array  # 1 where the cell has pairs
    pairs: Array
    edges: Array
    squares: Array  # edges**2 / pairs
    # Over the variance inflation: what the counts are worth in independent pairs.
    effective_pairs: Array
    effective_edges: Array

    @classmethod
    def of(cls, edges: Array, pairs: Array) -> Self:
        """Return the moments of counts in a known order, at rho = 0."""
        presence = (pairs > 0).astype(float)
        return cls(presence, pairs, edges, edges * ratio(edges, pairs), pairs, edges)

    def deflated(self, rho: Array) -> Self:
        """Return the same counts at another rho; their order must be known."""
        trust = 1 / inflation(self.pairs, rho)
        return self._replace(effective_pairs=self.pairs * trust, effective_edges=self.edges * trust)


@dataclass(frozen=True)
class Model:
    """Which parts of the template are estimated."""

    spread: bool  # rho, else held at 0
    scaled: bool  # each graph's scale, else held at 1
    sceptical: bool = False  # drop a rho that chance could explain


@dataclass(frozen=True)
class Template:
    density: Array
    rho: Array
    scale: Array
    mean: Array  # each graph's edge probabilities, kept off 0 and 1 for their logarithms
    weights: Array  # each graph's precision in each cell
    residuals: Array  # weight * (the graph's density / scale - density)


def inflation(pairs: Array, rho: Array) -> Array:
    return np.asarray(1 + np.maximum(pairs - 1, 0) * rho)


def estimate(moments: Moments, model: Model, previous: Template | None = None) -> Template:
    """Take one step towards the template that fits ``moments``, which used ``previous.rho``."""
    pairs, edges = moments.effective_pairs, moments.effective_edges
    total_pairs, total_edges = _over_graphs(pairs), _over_graphs(edges)
    floor = 0.5 / (total_pairs + 1)
    if model.scaled:
        scale, density = _scale_and_density(moments, previous)
        mean = np.clip(scale * density, floor * np.minimum(scale + floor, 1), _MAX_SCALED_DENSITY)
        variance = density * (1 - mean)
    else:
        scale, density = np.ones((*edges.shape[:2], 1)), ratio(total_edges, total_pairs)
        mean = np.clip(density, floor, 1 - floor)
        variance = density * (1 - density)
    # A cell with no edges at all, or no gaps, says nothing. Soft counts leave dust in those.
    varies = np.minimum(total_edges, total_pairs - total_edges) > 1e-12 * (total_pairs + 1e3)
    precision = ratio(varies, variance)
    weights = pairs * scale * precision
    residuals = edges * precision - weights * density
    rho = np.zeros_like(density)
    if model.spread:
        cross = density * (2 * moments.edges - moments.pairs * scale * density)
        pearson = (ratio(moments.squares, scale) - cross) * precision
        width = edges.shape[-1]
        if model.scaled and width > 1:
            pearson *= width / (width - 1)  # each graph's scale has used up one of its cells
        rho = _rho(pearson, weights, moments, sceptical=model.sceptical)
    return Template(density, rho, scale, mean, weights, residuals)


def has_settled(previous: Template, current: Template) -> bool:
    """Tell whether the last step was negligible next to the template's standard errors."""
    before, after = _over_graphs(previous.weights), _over_graphs(current.weights)
    moved = np.abs(current.density - previous.density) * np.sqrt(after)
    return bool((moved < 0.01).all() and (np.abs(after - before) <= 0.01 * after + 1e-9).all())


def fit_aligned(edges: Array, pairs: Array, model: Model) -> Template:
    """Fit the template to counts whose block orders are taken as known."""
    plain = Moments.of(edges, pairs)
    template = estimate(plain, model)
    for _ in range(30 if model.spread or model.scaled else 0):
        previous, template = template, estimate(plain.deflated(template.rho), model, template)
        if has_settled(previous, template):
            break
    return template


def _over_graphs(values: Array) -> Array:
    return np.asarray(np.einsum("pgc->pc", values)[:, None])


def _scale_and_density(moments: Moments, previous: Template | None) -> tuple[Array, Array]:
    """Solve the score equations of ``scale * density`` for each factor in turn.

    A graph's plain density would not do as its scale: that depends on the block proportions,
    which are not under test.
    """
    density, gap = (previous.density, 1 - previous.mean) if previous else (1.0, 1.0)
    edges, pairs = moments.effective_edges / gap, moments.effective_pairs / gap
    for _ in range(3):
        scale = ratio(edges.sum(-1, keepdims=True), (pairs * density).sum(-1, keepdims=True))
        scale = ratio(scale, scale.mean(axis=1, keepdims=True))
        density = ratio(_over_graphs(edges), _over_graphs(pairs * scale))
    return scale, np.asarray(density)


def _rho(pearson: Array, weights: Array, moments: Moments, *, sceptical: bool) -> Array:
    """Solve for the rho at which the graphs' squared Pearson residuals have their expected sum."""
    free = 1 - ratio(weights, _over_graphs(weights), 1.0)  # less each graph's pull on the mean
    slope = _over_graphs(free * (moments.pairs - moments.presence))
    slope *= slope > 1e-9
    chance = _over_graphs(free * moments.presence)
    rho = np.clip(ratio(_over_graphs(pearson) - chance, slope), 0, _MAX_RHO)
    return _beyond_chance(rho, ratio(2 * chance, slope**2)) if sceptical else np.asarray(rho)


def _beyond_chance(rho: Array, variance: Array) -> Array:
    """Shrink rho to 0 within a few standard errors of 0, and leave a clear one almost as it is.

    On a true block model, an estimate floored at 0 is too high on average. That damps the large
    graphs' residuals, which drive the permuted statistics, and not the small graphs', which drive
    the observed one when the samples differ in graph size. False alarms would double.
    """
    return np.asarray(np.maximum(rho - ratio(_CHANCE**2 * variance, rho), 0))
