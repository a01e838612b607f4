"""What choosing k needs of the engine: a model of a sample, and many statistics at once."""

from collections.abc import Sequence

import numpy as np

from .._typing import Array
from . import cells
from .arrays import ratio
from .counts import Counts, canonical_block_orders, canonical_graph_order
from .fit import BlockFit
from .matching import filled_densities
from .pooled import align_softly
from .statistic import template_terms
from .template import Model


def pooled_model(fits: Sequence[BlockFit], rng: np.random.Generator) -> tuple[Array, Array]:
    """Return B and the block proportions of one sample, under each graph's likeliest order."""
    counts = Counts.from_fits(fits)
    counts = counts.reorder(canonical_block_orders(counts))
    counts = counts.take(canonical_graph_order([counts]))
    model = Model(spread=len(fits) > 2, scaled=False)
    soft = align_softly(counts.edges[None] * 1.0, counts.pairs[None] * 1.0, model, rng)
    aligned = counts.reorder(soft.best_orders()[0])
    density = filled_densities(aligned.edges.sum(axis=0), aligned.pairs.sum(axis=0))
    return cells.to_matrix(density), ratio(aligned.sizes.sum(axis=0), aligned.sizes.sum())


def statistics(fits: Sequence[BlockFit], size: int, rng: np.random.Generator) -> Array:
    """Return the pooled statistic under the null and the alternative, shape (2, replications).

    ``fits`` holds, for each replication, three samples of ``size`` graphs: the reference, one to
    compare with it under the null, and one under the alternative.
    """
    counts = Counts.from_fits(fits)

    def problems(values: Array) -> Array:
        samples = values.reshape(-1, 3, size, values.shape[-1]).astype(float)
        both = np.concatenate([samples[:, [0, 1]], samples[:, [0, 2]]])
        # Interleaved, the graphs stay sorted by size.
        return both.transpose(0, 2, 1, 3).reshape(len(both), 2 * size, -1)

    # The graphs come from a true block model. An estimated rho would absorb the change, and cap
    # the statistic however large that is.
    model = Model(spread=False, scaled=False)
    soft = align_softly(problems(counts.edges), problems(counts.pairs), model, rng)
    terms = template_terms(soft.template, np.arange(2 * size) % 2 == 0)
    return np.asarray(terms.sum(axis=1).reshape(2, -1))


def paired_auc(null: Array, alternative: Array) -> tuple[float, float]:
    """Return the area under the ROC curve, and DeLong's standard error for paired draws."""
    wins = (np.sign(alternative[:, None] - null) + 1) / 2
    shares = wins.mean(axis=1) + wins.mean(axis=0)
    return float(wins.mean()), float(shares.std(ddof=1) / np.sqrt(null.size))
