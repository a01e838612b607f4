"""The average over a graph's block orders."""

import dataclasses
import itertools

import numpy as np
import pytest
from scipy import stats

from helpers import FRIENDLY, draw_fits, random_B
from sbmts_plugin import match_blocks, sbm_two_sample_test
from sbmts_plugin.engine.alignment import orders
from sbmts_plugin.engine.alignment.totals import Totals
from sbmts_plugin.engine.models import template
from sbmts_plugin.engine.models.counts import CountModel

SPREAD = CountModel(spread=True, scaled=False)


def test_sampled_orders_converge_to_the_exact_average():
    rng = np.random.default_rng(3)
    fits = draw_fits(3, 28, random_B(7, rng), rng)
    totals = Totals.from_fits(fits)
    data, edges = totals.data[:, None], totals.sums
    fitted = template.fit_aligned(data, SPREAD)
    exact = orders.AllOrders(totals.block_pairs, data, SPREAD).moments(fitted).sums
    chains = orders.SampledOrders(totals.block_pairs, data.repeat(300, axis=1), SPREAD, rng)
    sampled = np.mean([chains.moments(fitted).sums for _ in range(120)][40:], axis=(0, 1))
    assert np.abs(exact - edges).max() > 1  # the orders are uncertain
    np.testing.assert_allclose(sampled, exact[0], atol=0.25)


@pytest.mark.parametrize(
    "rho", [[0] * 6, [0.3, 0.01, 0.1, 0.9, 1e-6, 0.05], [0, 0.2, 0, 0, 0.1, 0]]
)
def test_order_weights_are_the_beta_binomial_likelihood(rho):
    rng, rho = np.random.default_rng(4), np.array(rho, dtype=float)
    fits = draw_fits(4, 15, FRIENDLY, rng)
    upper = np.triu_indices(3)
    totals, model = Totals.from_fits(fits), CountModel(spread=False, scaled=False)
    fitted = template.fit_aligned(totals.data[:, None], model)
    averager = orders.AllOrders(totals.block_pairs, totals.data[:, None], model)
    found = averager.moments(dataclasses.replace(fitted, rho=rho[None, None]))
    mean, total = fitted.mean[0], 1 / np.where(rho > 0, rho, 0.5) - 1
    for i, fit in enumerate(fits):
        grids = [np.ix_(order, order) for order in itertools.permutations(range(3))]
        S = np.array([fit.edge_counts[grid][upper] for grid in grids])
        m = np.array([fit.pair_counts[grid][upper] for grid in grids])
        spread = stats.betabinom.pmf(S, m, mean * total, (1 - mean) * total)
        weights = np.where(rho > 0, spread, stats.binom.pmf(S, m, mean)).prod(axis=1)
        weights /= weights.sum()
        np.testing.assert_allclose(found.sums[0, i], weights @ S, rtol=1e-6)
        effective = weights @ (m / (1 + (m - 1) * rho))
        np.testing.assert_allclose(found.effective_pairs[0, i], effective, rtol=1e-6)


@pytest.mark.parametrize("k", [3, 8, 20])
@pytest.mark.parametrize("options", [{}, {"matching": "search"}])
def test_block_orders_reproduce_the_aligned_matrices(k, options):
    rng = np.random.default_rng(k)
    B = random_B(k, rng)
    samples = draw_fits(5, 150 * k, B, rng), draw_fits(5, 150 * k, B, rng)
    result = sbm_two_sample_test(*samples, n_resamples=19, seed=0, **options)
    p = match_blocks(B, result.connectivity1)
    for fit, order in zip(result.fits2, result.block_orders2, strict=True):
        np.testing.assert_allclose(
            fit.connectivity[np.ix_(order, order)], B[np.ix_(p, p)], atol=0.04
        )
    np.testing.assert_allclose(result.connectivity2, B[np.ix_(p, p)], atol=0.02)
