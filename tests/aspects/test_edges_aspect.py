"""Single edges: over many draws, and with other options."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from helpers import assert_level, draw_graphs, mirror, scans
from sbmts_plugin import (
    InputError,
    InputWarning,
    _limits,
    sbm_anova,
    sbm_two_sample_test,
)

QUICK = {"n_resamples": 99, "seed": 0}


def test_edges_find_scattered_changes_in_any_order_and_unit():
    stack = scans(24)
    for a, b in [(0, 9), (3, 20), (11, 17), (5, 6)]:
        stack[:12, a, b] = stack[:12, b, a] = stack[:12, a, b] + 0.3 * (-1) ** a
    stack[0, 4] = stack[0, :, 4] = np.nan
    options = {"aspects": "edges", "weight": True, "seed": 0}
    result = sbm_two_sample_test(stack[:12], stack[12:], **options)
    assert result.pvalue < 0.001
    order = np.random.default_rng(0).permutation(24)
    named = [
        pd.DataFrame(1e6 + x * 1e-3).iloc[order, order].rename(index=str, columns=str)
        for x in stack
    ]
    other = sbm_two_sample_test(named[:12], named[:11:-1], n_jobs=2, **options)
    assert other.pvalue < 0.001


def noisy_few(rng):
    stack = np.array([mirror(x) for x in rng.normal(size=(38, 20, 20))])
    stack[:8] *= 2
    return stack, {"x": np.repeat(["a", "b"], [8, 30])}, {}


def gaps_in_one_group(rng):
    stack = np.array([mirror(x) for x in rng.normal(size=(38, 40, 40))])
    for matrix, gone in zip(stack[8:], rng.random((30, 40)) < 0.3, strict=True):
        matrix[gone] = matrix[:, gone] = np.nan
    return stack, {"x": np.repeat(["a", "b"], [8, 30])}, {}


def sparse_counts(rng):
    rates = rng.lognormal(-3, 1.5, (20, 20))
    return [mirror(rng.poisson(rates)) for _ in range(30)], {"x": rng.lognormal(size=30)}, {}


def repeated_with_gaps(rng):
    who = np.repeat(np.arange(16), 2)
    stack = np.array(
        [mirror(x) for x in 2 * rng.normal(size=(16, 20, 20))[who] + rng.normal(size=(32, 20, 20))]
    )
    for matrix, gone in zip(stack, rng.integers(20, size=32), strict=True):
        matrix[gone] = matrix[:, gone] = np.nan
    return stack, {"x": who % 2, "id": who}, {"subject": "id"}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sbmts_plugin.SBMTestWarning")
@pytest.mark.parametrize("study", [noisy_few, gaps_in_one_group, sparse_counts, repeated_with_gaps])
def test_edges_hold_their_level(study):
    rng, found = np.random.default_rng(0), []
    for _ in range(120):
        graphs, data, grouping = study(rng)
        found.append(
            sbm_anova(graphs, "x", data, aspects="edges", weight=True, **grouping, **QUICK)[
                "x"
            ].pvalue
        )
    assert_level(found)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sbmts_plugin.SBMTestWarning")
def test_noise_in_some_edges_of_a_small_group_is_warned_of():
    rng, found = np.random.default_rng(0), []
    for _ in range(200):
        noise = rng.normal(size=(38, 50, 50))
        noise[:8] *= 1 + (rng.random((50, 50)) < 1 / 3)
        stack = np.array([mirror(x) for x in noise])
        options = {"aspects": "edges", "weight": True, "n_resamples": 199, "seed": rng}
        result = sbm_two_sample_test(stack[:8], stack[8:], **options)
        found.append(1 if result.warnings else result.to_frame("edges")["pvalue_adjusted"].min())
    assert_level(found)


PLAIN = draw_graphs(6)


def test_too_many_edges_are_refused(monkeypatch):
    monkeypatch.setattr(_limits, "MAX_EDGE_VALUES", 1000)
    with pytest.raises(InputError, match=r"12 graphs by .* limit of 1,000"):
        sbm_two_sample_test(PLAIN, PLAIN, aspects="edges")


def test_values_that_were_rounded_to_zero_are_no_missing_links():
    stack = scans(12).round(2)
    result = sbm_two_sample_test(stack[:6], stack[6:], aspects="measures", weight=True)
    assert list(result.to_frame("measures")["measure"]) == [
        "nodes",
        "mean_strength",
        "strength_spread",
    ]
    assert "set a threshold" in " ".join(result.notes)


@pytest.mark.filterwarnings("ignore:.*is identical to")
def test_visits_that_are_alike_do_not_differ_by_rounding():
    graphs = [nx.gnp_random_graph(20 + i, 0.2, seed=i) for i in range(14)]
    for seed in range(5):
        ages = np.random.default_rng(seed).permutation(14)
        data = {"id": [*range(14)] * 2, "visit": ["a"] * 14 + ["b"] * 14, "age": [*ages] * 2}
        study = sbm_anova(graphs * 2, "visit + age", data, 2, subject="id", aspects="all", **QUICK)
        assert study["visit"].pvalue_by_aspect == {"blocks": 1, "measures": 1}


def test_labelled_matrices_beside_bare_ones_are_doubted():
    names = [f"region {i}" for i in range(24)]
    graphs = [pd.DataFrame(A, names, names) if i % 2 else A for i, A in enumerate(scans(12))]
    with pytest.warns(InputWarning, match="Label all graphs"):
        sbm_two_sample_test(graphs[:6], graphs[6:], aspects="edges", weight=True, **QUICK)
