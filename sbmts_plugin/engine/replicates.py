"""Draw bootstrap replicates of all graphs' counts from the pooled fit."""

import numpy as np

from .._typing import Array
from .arrays import ratio
from .template import Template


def draw_edges(template: Template, pairs: Array, count: int, rng: np.random.Generator) -> Array:
    """Return ``count`` sets of beta-binomial counts, shape (count, graphs, cells)."""
    mean = np.clip(template.scale * template.density, 0, 1)
    mean, rho = (np.broadcast_to(x, (count, *pairs.shape)).copy() for x in (mean, template.rho))
    varies = (rho > 0) & (mean > 0) & (mean < 1)
    concentration = 1 / rho[varies] - 1
    mean[varies] = rng.beta(mean[varies] * concentration, (1 - mean[varies]) * concentration)
    edges = np.asarray(rng.binomial(pairs, mean), dtype=float)
    return _correlate(edges, template, rng) if template.rho.any() else edges


def _correlate(edges: Array, template: Template, rng: np.random.Generator) -> Array:
    """Make a graph's cells rise and fall together as they do in the data.

    A real graph that is dense in one cell tends to be dense in the others. With independent cells
    the null distribution is too narrow, and false alarms on real samples double. Following Iman
    and Conover, each count keeps its law, and is dealt to the replicates in the order of a
    correlated normal variable.
    """
    count, graphs, _ = edges.shape
    standard = ratio(template.residuals[0], np.sqrt(template.weights[0]))
    lengths = np.linalg.norm(standard, axis=0)
    loadings, used = ratio(standard, lengths), np.count_nonzero(lengths)
    if used < 2:
        return edges
    if graphs > used:  # the same correlations from fewer rows
        loadings = np.asarray(np.linalg.qr(loadings, mode="r"))
    mean_square = (((loadings @ loadings.T) ** 2).sum() - used) / (used * (used - 1))
    # A few graphs show correlations by chance too. Removing all that chance would explain leaves
    # too many false alarms, and removing none costs power, so remove half.
    chance = 1 / (graphs - 1)
    real = np.sqrt(max(mean_square - chance, 0) / ((1 - chance) * max(mean_square, chance)))
    share = min((1 + real) / 2, 1.0)
    latent = np.sqrt(share) * rng.standard_normal((count, graphs, len(loadings))) @ loadings
    latent += np.sqrt(1 - share + 1e-9) * rng.standard_normal(edges.shape)
    dealt = np.empty_like(edges)
    np.put_along_axis(dealt, latent.argsort(axis=0), np.sort(edges, axis=0), axis=0)
    return dealt
