"""Designs in which a p-value or a table could mislead without a word."""

import tracemalloc

import numpy as np
import pytest

from helpers import ON_ATLAS, draw_graphs, mirror, scans
from sbmts_plugin import (
    InputWarning,
    SBMTestWarning,
    fit_sbm,
    read_graphs,
    sbm_anova,
    sbm_two_sample_test,
)

quietly = pytest.mark.filterwarnings("ignore::sbmts_plugin.SBMTestWarning")
EDGES = {"aspects": "edges", "n_resamples": 999, "seed": 0}


def noise(count, n, seed=0):
    return np.array(list(map(mirror, np.random.default_rng(seed).normal(size=(count, n, n)))))


def test_edges_that_only_the_patients_have_are_found():
    stack, ends = noise(38, 30) > 0.8, ([0, 5, 9], [20, 25, 29])
    stack[:, *ends] = stack[:, *ends[::-1]] = (np.arange(38) < 8)[:, None]
    network = sbm_two_sample_test(stack[:8], stack[8:], **EDGES).to_networkx()
    assert sorted(network.edges) == list(zip(*ends, strict=True))


def test_a_large_change_in_many_edges_finds_them_all():
    stack, changed = noise(38, 30), noise(1, 30, seed=1)[0] > 0.4
    stack[:8] += 10 * changed
    table = sbm_two_sample_test(stack[:8], stack[8:], weight=True, **EDGES).to_frame("edges")
    assert (table["pvalue_adjusted"][changed[np.triu_indices(30, 1)]] <= 0.05).all()


def test_few_resamples_take_no_more_memory_than_many():
    stack, peaks = noise(20, 400), []
    for count in (199, 2499):
        tracemalloc.start()
        sbm_two_sample_test(stack[:10], stack[10:], weight=True, **EDGES | {"n_resamples": count})
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[0] < 1.5 * peaks[1]


def test_a_term_between_subjects_is_tested_on_their_mean_graphs():
    stack, who = noise(24, 12), np.arange(24) % 12
    data, options = {"id": who, "x": who < 4}, EDGES | {"weight": True}
    study = sbm_anova(stack, "x", data, subject="id", **options)
    means = np.array([stack[who == each].mean(axis=0) for each in range(12)])
    assert study["x"].pvalue == sbm_two_sample_test(means[:4], means[4:], **options).pvalue
    assert "all 495 orders of the subjects' mean graphs" in str(study)


@pytest.mark.parametrize("term", ["size", "np.log(size)"])
def test_a_measure_that_is_a_term_is_dropped_and_poor_overlap_is_warned_of(term):
    sizes = [*range(30, 40), *range(80, 90)]
    graphs = [draw_graphs(1, n, seed=n)[0] for n in sizes]
    data = {"group": ["a"] * 10 + ["b"] * 10, "size": sizes}
    with pytest.warns(SBMTestWarning, match="size barely overlap between the levels of group"):
        study = sbm_anova(graphs, f"group + {term}", data, aspects="measures", n_resamples=99)
    assert "nodes" not in set(study.to_frame("measures")["measure"])
    assert "The measure nodes was not tested, since it is the term size." in study.notes
    advice = " ".join(sbm_two_sample_test(graphs[:10], graphs[10:], aspects="measures").notes)
    assert "match_sizes" in advice
    assert "formula" not in advice


def test_ranks_keep_their_signs():
    matrix = mirror(np.array([[0, -0.9, 0, 0], [0, 0, 0, -0.1], [0, 0, 0, 0.5], [0, 0, 0, 0]]))
    fit = fit_sbm(matrix, partition=[0, 0, 1, 1], weight=True, transform="rank")
    assert fit.weight_sums.tolist() == [[-0.75, -0.25], [-0.25, 0.5]]
    stack, options = scans(12), ON_ATLAS | {"transform": "rank"}
    adjusted = sbm_two_sample_test(stack[:6], stack[6:], density_adjustment=True, **options)
    assert adjusted.pvalue == sbm_two_sample_test(stack[:6], stack[6:], **options).pvalue
    assert "no overall density to adjust for" in " ".join(adjusted.notes)


@quietly
def test_the_seed_does_not_decide_under_match_sizes(data):
    samples = [read_graphs(data / "shakespeare" / x) for x in ("comedy", "tragedy")]
    options = {"match_sizes": True, "n_resamples": 999}
    pvalues = [sbm_two_sample_test(*samples, 2, seed=i, **options).pvalue for i in range(6)]
    assert max(pvalues) < 10 * min(pvalues)


@quietly
def test_the_seed_does_not_decide_under_density_adjustment(data):
    samples = [read_graphs(data / name) for name in ("starwars", "got")]
    for seed in range(12):
        assert sbm_two_sample_test(*samples, 3, density_adjustment=True, seed=seed).pvalue < 0.05


@pytest.mark.parametrize("ready", [False, True])
def test_identical_graphs_are_pointed_out(ready):
    graphs = [fit_sbm(G, 2, seed=0) if ready else G for G in draw_graphs(18)]
    with pytest.warns(InputWarning, match=r"G_list1\[8\] is identical to G_list1\[0\], and 1 more"):
        sbm_two_sample_test(graphs[:8] + graphs[:2], graphs[8:], 2, seed=0)
    assert "in both samples" in sbm_two_sample_test(graphs[:9], graphs[8:], 2, seed=0).notes[-1]


@quietly
def test_a_marked_row_has_no_interval_around_zero():
    rng, marked = np.random.default_rng(0), 0
    for _ in range(15):
        stack = scans(23, 12, seed=rng, effect=np.append(rng.normal(0.5, 0.3, 3), np.zeros(20)))
        options = {"partition": np.arange(12) // 4, "weight": True, "aspects": "all", "seed": 0}
        result = sbm_two_sample_test(stack[:3], stack[3:], n_resamples=199, **options)
        for what in ("blocks", "measures", "edges"):
            rows = result.to_frame(what).query("pvalue_adjusted <= 0.05 or qvalue <= 0.05")
            assert (rows["ci_low"] * rows["ci_high"] > 0).all()
            marked += len(rows)
    assert marked > 20


@quietly
def test_a_group_with_one_value_takes_the_others_variance():
    stack = scans(13)
    small, large = (
        sbm_two_sample_test(x[:1], x[1:], weight=True, **EDGES).to_frame("edges")
        for x in (stack, 1000 * stack)
    )
    np.testing.assert_allclose(large["ci_high"], 1000 * small["ci_high"], rtol=1e-4, atol=1e-3)
    margin = 2.201 * stack[1:, 0, 1].std(ddof=1) * np.sqrt(1 + 1 / 12)
    assert small["ci_high"][0] - small["difference"][0] == pytest.approx(margin, rel=0.1)


def test_subjects_with_more_visits_are_tested_on_their_first():
    who = np.repeat(np.arange(16), [3] * 6 + [1] * 10)
    stack, options = noise(who.size, 12) > 1, EDGES | {"subject": "id"}
    study = sbm_anova(stack, "x", {"id": who, "x": who < 6}, **options)
    first = stack[np.unique(who, return_index=True)[1]]
    expected = sbm_anova(first, "x", {"id": range(16), "x": np.arange(16) < 6}, **options)
    assert study["x"].pvalue == expected["x"].pvalue
    assert "only the first graph of each subject" in " ".join(study.notes)


@quietly
def test_a_node_that_is_missing_at_one_visit_does_not_bring_in_the_visits_effect():
    who, visit = np.arange(60) // 2, np.arange(60) % 2
    stack = noise(60, 10) + 3 * visit[:, None, None]
    stack[1:20:2, 0] = stack[1:20:2, :, 0] = np.nan
    data = {"id": who, "x": who < 15, "visit": visit}
    study = sbm_anova(stack, "x + visit", data, subject="id", weight=True, **EDGES)
    assert study["x"].to_frame("nodes")["statistic"][0] < 3


def test_noisier_subjects_are_warned_of():
    stack, who = noise(60, 16), np.arange(60) // 2
    stack[:20] = 2 * stack[:20] + 1
    with pytest.warns(SBMTestWarning, match=r"vary about (1\.9|2\.0|2\.1) times"):
        sbm_anova(stack, "x", {"id": who, "x": who < 10}, subject="id", weight=True, **EDGES)


def test_blocks_are_still_tested_where_the_only_measure_is_a_term():
    graphs, data = [draw_graphs(1, n)[0] for n in range(60, 72)], {"n": range(60, 72)}
    study = sbm_anova(graphs, "n", data, 1, aspects=["blocks", len], seed=0)
    assert study["n"].pvalue_by_aspect["measures"] == 1
    assert study.to_html()
