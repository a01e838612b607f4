"""The corrections of the bootstrap."""

from itertools import combinations

import numpy as np
import pytest

from helpers import FRIENDLY, draw_fits
from sbmts_plugin import sbm_two_sample_test as two_samples
from sbmts_plugin.engine import bootstrap
from sbmts_plugin.engine.alignment.totals import Totals
from sbmts_plugin.engine.models.counts import CountModel
from sbmts_plugin.engine.models.template import fit_aligned


def varied(count, rng):
    return [
        draw_fits(1, 100, FRIENDLY * x, rng, shuffle=False)[0] for x in rng.uniform(0.5, 1.5, count)
    ]


def test_replicates_rise_and_fall_together_as_the_graphs_do():
    rng = np.random.default_rng(0)
    totals = Totals.from_fits(varied(6, rng))
    template = fit_aligned(totals.data[:, None], CountModel(spread=True, scaled=False))
    edges = bootstrap.draw_edges(template, totals.pairs, 500, rng)
    assert np.corrcoef(edges[:, 0].T).min() > 0.5


def test_the_bootstrap_is_held_in_check_by_the_few_splits():
    fits = varied(6, np.random.default_rng(0))
    options = {"matching": "shared", "combine": "sum", "seed": 0}
    results = [
        two_samples(
            [fits[i] for i in own], [x for i, x in enumerate(fits) if i not in own], **options
        )
        for own in combinations(range(6), 3)
    ]
    statistics = np.array([each.statistic for each in results])
    assert results[0].null_distribution.mean() == pytest.approx(statistics.mean())
    splits = np.array([[4.0, 1], [1, 5]])
    overall, by_pair = bootstrap._permutation_floors(splits[0], splits, 0.1)
    assert (overall, *by_pair) == (0.1, 0.1, 0.1)
    overall, by_pair = bootstrap._permutation_floors(splits[1], splits, 0.1)
    assert (overall, *by_pair) == (0, 0.1, 0)
