"""The beta-binomial model of edge counts."""

import numpy as np
import pytest
from scipy import stats

from sbmts_plugin.engine.models import template
from sbmts_plugin.engine.models.counts import CountModel

SPREAD = CountModel(spread=True, scaled=False)


def test_rho_of_equal_graphs_is_the_classical_moment_estimate():
    edges, m = np.array([31.0, 52, 40, 77, 45]), 200
    fitted = template.fit_aligned(np.array([np.full(5, m), edges])[:, None, :, None], SPREAD)
    pearson = stats.chi2_contingency([edges, m - edges])[0]
    assert fitted.rho.item() == pytest.approx((pearson / 4 - 1) / (m - 1))


def test_rho_is_recovered_from_beta_binomial_counts():
    rng = np.random.default_rng(5)
    rho, pairs = np.array([0.002, 0.02, 0.2]), rng.integers(100, 3000, (4000, 3))
    edges = stats.betabinom.rvs(pairs, 0.3 * (1 / rho - 1), 0.7 * (1 / rho - 1), random_state=rng)
    fitted = template.fit_aligned(np.array([pairs, edges])[:, None] * 1.0, SPREAD)
    np.testing.assert_allclose(fitted.rho.ravel(), rho, rtol=0.1)
