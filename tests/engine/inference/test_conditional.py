"""Conditional permutation draws each assignment with the chance that its model gives it."""

import itertools

import numpy as np
import pytest
from scipy.stats import chisquare
from sklearn.linear_model import LogisticRegression

from sbmts_plugin.engine.inference import conditional
from sbmts_plugin.engine.inference.design import Design
from sbmts_plugin.engine.inference.permutation import limits_of


def assert_follows(drawn, odds):
    counts = [np.all(drawn == way, axis=1).sum() for way in odds]
    assert sum(counts) == len(drawn)
    chances = np.array(list(odds.values())) / sum(odds.values())
    assert chisquare(counts, len(drawn) * chances).pvalue > 0.001


def test_splits_against_brute_force():
    log_odds, rng = np.array([-1.5, -0.5, 0, 0.3, 1, 2]), np.random.default_rng(0)
    ways = set(itertools.permutations([0, 0, 0, 0, 1, 1]))
    drawn = conditional._Splits(log_odds, 2).draw(50_000, rng).T
    assert_follows(drawn, {way: np.exp(log_odds @ way) for way in ways})


def test_splits_of_many_graphs_keep_their_size():
    rng = np.random.default_rng(0)
    assert set(conditional._Splits(3 * rng.normal(size=3000), 700).draw(50, rng).sum(0)) == {700}


def test_swaps_keep_the_law_that_they_start_from():
    x, log_odds = np.array([[0.0], [1], [2], [3]]), np.array([[-0.6], [0], [0.2], [0.7]])
    odds = {way: np.exp(log_odds[:, 0] @ way) for way in itertools.permutations(range(4))}
    rng, chances = np.random.default_rng(0), np.array(list(odds.values())) / sum(odds.values())
    drawn = []
    for start in rng.choice(list(odds), 500, p=chances):
        start = x[start]
        drawn.append(conditional._by_swaps(start, start, log_odds, np.zeros(4, int), rng)(1, rng))
    assert_follows(np.array(drawn)[:, 0, 0], odds)


def test_the_logistic_regression_is_scikit_learns():
    rng = np.random.default_rng(0)
    z = rng.normal(size=(60, 2))
    group = 1 * (z[:, 0] + rng.normal(size=60) > 0)
    ours = conditional._multinomial_log_odds(np.eye(2)[group], z, np.full(2, 0.1)) @ [-1, 1]
    theirs = LogisticRegression(C=10, tol=1e-9).fit(z, group).decision_function(z)
    assert ours == pytest.approx(theirs, abs=1e-3)


def test_counterparts_run_from_all_graphs_to_none():
    sizes = np.tile(np.linspace(0, 1, 20), 2)
    design = Design.of_two_samples(20, 20)
    limits = [
        limits_of(design.among_like((sizes + shift * design.tested[:, 0])[:, None]), 1000)
        for shift in (0, 0.5, 1.01)
    ]
    assert limits[0].counterparts > 39
    assert 10 < limits[1].counterparts < 30
    assert limits[2] == (1, 0)
