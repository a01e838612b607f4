"""The variance explained, against its formula, statsmodels and leaving each graph out."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from statsmodels.stats.anova import anova_lm

from sbmts_plugin.engine.inference.design import Design
from sbmts_plugin.engine.inference.variance import Decomposition
from sbmts_plugin.engine.table import Columns


def columns_of(values, pools=None):
    width = values.shape[1]
    pools = np.arange(width) if pools is None else np.array(pools)
    return Columns(values, np.ones(width), pools, np.ones(width))


def two_groups(n1, n2, paired=False):
    return Decomposition(Design.of_two_samples(n1, n2, paired), np.repeat([0, 1], [n1, n2]))


def by_formula(first, second, pools):
    (m1, v1, n1), (m2, v2, n2) = (
        (np.nanmean(x, axis=0), np.nanvar(x, axis=0, ddof=1), (~np.isnan(x)).sum(axis=0))
        for x in (first, second)
    )
    between = ((m1 - m2) ** 2 - v1 / n1 - v2 / n2) / 4
    shares = np.bincount(pools, between) / np.bincount(pools, between + (v1 + v2) / 2)
    return shares[pools].mean()


@pytest.mark.parametrize("seed", range(5))
def test_two_groups_follow_the_formula_with_and_without_each_graph(seed):
    rng, pools = np.random.default_rng(seed), [0, 1, 2, 2, 2]
    values = rng.exponential(size=(19, 5)) * np.repeat([3, 1], [6, 13])[:, None]
    values[[2, 9], [0, 3]] = np.nan
    found = two_groups(6, 13).explained(columns_of(values, pools))
    assert found.share == pytest.approx(by_formula(values[:6], values[6:], pools))
    for graph in range(19):
        rest, n1 = np.delete(values, graph, axis=0), 6 - (graph < 6)
        assert found.without[graph] == pytest.approx(by_formula(rest[:n1], rest[n1:], pools))


def test_a_balanced_factor_has_the_partial_omega_squared_of_statsmodels():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"a": np.repeat(list("xyz"), 10), "b": np.tile(list("uv"), 15)})
    frame["y"] = rng.normal(size=30) + (frame.a == "x") + 2 * (frame.b == "u")
    table = anova_lm(smf.ols("y ~ a + b", frame).fit(), typ=2)
    error = table.sum_sq["Residual"] / table.df["Residual"]
    expected = (table.sum_sq["a"] - 2 * error) / (table.sum_sq["a"] + 28 * error)
    design = Design(*(1.0 * pd.get_dummies(frame[name]).to_numpy() for name in "ab"))
    found = Decomposition(design, None).explained(columns_of(frame[["y"]].to_numpy()))
    assert found.share == pytest.approx(expected)


def drawn(design, rng):
    """Return a decomposition, and values of which the term explains a fifth."""
    if design == "number":
        z = rng.normal(size=60)
        x = rng.normal(size=60)
        tested = Design((x + z)[:, None], np.column_stack([np.ones(60), z]))
        return Decomposition(tested, None), 0.5 * x + 3 * z + rng.normal(size=60)
    if design == "pairs":
        levels = np.tile(rng.normal(0, 0.9**0.5, 25), 2)
        values = levels + rng.normal(0, 0.1**0.5, 50) + np.repeat([1, 0], 25)
        return two_groups(25, 25, paired=True), values
    if design == "subjects":
        subjects, arm = np.repeat(np.arange(30), 3), np.repeat([1.0, 0], 45)
        values = rng.normal(0, 0.8**0.5, 30)[subjects] + rng.normal(0, 0.2**0.5, 90) + arm
        return Decomposition(Design(arm[:, None], np.ones((90, 1)), subjects), None), values
    return two_groups(10, 40), rng.normal(size=50) + np.repeat([1, 0], [10, 40])


@pytest.mark.parametrize("design", ["unbalanced", "number", "pairs", "subjects"])
def test_the_mean_is_right_and_the_interval_covers(design):
    rng, shares, covered = np.random.default_rng(0), [], []
    for _ in range(400):
        decomposition, values = drawn(design, rng)
        found = decomposition.explained(columns_of(values[:, None]))
        low, high = decomposition.interval(found)
        shares.append(found.share)
        covered.append(low <= 0.2 <= high)
    assert np.mean(shares) == pytest.approx(0.2, abs=0.025)
    assert np.mean(covered) >= 0.9


@pytest.mark.parametrize("gap", [0, 0.3, 0.6])
def test_an_estimate_near_zero_rules_out_no_more_than_it_should(gap):
    rng, decomposition, covered = np.random.default_rng(0), two_groups(20, 20), []
    for _ in range(400):
        values = rng.normal(size=(40, 1)) + np.repeat([gap, 0], 20)[:, None]
        low, high = decomposition.interval(decomposition.explained(columns_of(values)))
        covered.append(low <= gap**2 / (gap**2 + 4) <= high)
    assert np.mean(covered) >= 0.92


def test_columns_that_cannot_compare_the_groups_do_not_count():
    values = np.random.default_rng(0).normal(size=(12, 3))
    values[:, 1], values[1:6, 2] = 0.3, np.nan
    alone = two_groups(6, 6).explained(columns_of(values[:, :1]))
    assert two_groups(6, 6).explained(columns_of(values)).share == pytest.approx(alone.share)
    assert two_groups(6, 6).explained(columns_of(values[:, 1:])) is None
