"""What choosing k needs of the engine: a model of a sample, and many statistics at once."""

from collections.abc import Sequence

import numpy as np

from .._typing import Array
from .alignment.matching import filled_densities
from .alignment.pooled import align_softly
from .alignment.totals import Totals
from .arrays import ratio
from .fit import BlockFit
from .models.counts import CountModel
from .study import SortedFits
from .two_groups import template_terms


def pooled_model(fits: Sequence[BlockFit], rng: np.random.Generator) -> tuple[Array, Array]:
    """Return B and the block proportions of one sample, under each graph's likeliest order."""
    (totals,) = SortedFits.of([fits], None).totals
    model = CountModel(spread=len(fits) > 2, scaled=False)
    soft = align_softly(totals.block_pairs, totals.data[:, None], model, rng, len(fits) / 4)
    aligned = totals.reorder(soft.best_orders()[0])
    B = totals.block_pairs.to_matrix(filled_densities(aligned.data.sum(axis=1)))
    return B, ratio(aligned.sizes.sum(axis=0), aligned.sizes.sum())


def statistics(fits: Sequence[BlockFit], size: int, rng: np.random.Generator) -> Array:
    """Return the pooled statistic under the null and the alternative, shape (2, replications).

    ``fits`` holds, for each replication, three samples of ``size`` graphs: the reference, one to
    compare with it under the null, and one under the alternative.
    """
    totals = Totals.from_fits(fits)

    def problems(values: Array) -> Array:
        samples = values.reshape(-1, 3, size, values.shape[-1])
        both = np.concatenate([samples[:, [0, 1]], samples[:, [0, 2]]])
        # Interleaved, the graphs stay sorted by size.
        return both.transpose(0, 2, 1, 3).reshape(len(both), 2 * size, -1)

    # The graphs come from a true block model. An estimated rho would absorb the change, and cap
    # the statistic however large that is.
    model = CountModel(spread=False, scaled=False)
    data = np.array([problems(field) for field in totals.data])
    soft = align_softly(totals.block_pairs, data, model, rng, size / 2)
    terms = template_terms(soft.template, np.arange(2 * size) % 2 == 0)
    return np.asarray(terms.sum(axis=1).reshape(2, -1))


def paired_auc(null: Array, alternative: Array) -> tuple[float, float]:
    """Return the area under the ROC curve, and DeLong's standard error for paired draws."""
    wins = (np.sign(alternative[:, None] - null) + 1) / 2
    shares = wins.mean(axis=1) + wins.mean(axis=0)
    return float(wins.mean()), float(shares.std(ddof=1) / np.sqrt(null.size))
