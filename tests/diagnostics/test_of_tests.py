"""Where options are combined with messy data, the test holds its level, or says that it may not."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from helpers import ON_ATLAS, ROOT, assert_level, draw_graphs, fits_of, mirror, planted, scans
from sbmts_plugin import (
    BlockFit,
    InputWarning,
    SBMTestWarning,
    SizeWarning,
    read_graphs,
    sbm_anova,
    sbm_two_sample_test,
)

QUICK = {"n_resamples": 99, "seed": 0}
SHARED = QUICK | {"matching": "shared"}
quietly = pytest.mark.filterwarnings("ignore::sbmts_plugin.SBMTestWarning")


def without(matrix, gone):
    matrix = matrix.copy()
    matrix[gone] = matrix[:, gone] = np.nan
    return matrix


@pytest.mark.slow
@quietly
def test_complete_graphs_are_cut_to_different_nodes():
    rng, found = np.random.default_rng(0), []
    for _ in range(100):
        hubs = rng.normal(size=24)
        stack = [np.add.outer(hubs, hubs) + mirror(rng.normal(size=(24, 24))) for _ in range(24)]
        lacking = [without(x, rng.choice(24, 4, replace=False)) for x in stack[12:]]
        found.append(
            sbm_two_sample_test(stack[:12], lacking, match_sizes=True, **ON_ATLAS | QUICK).pvalue
        )
    assert_level(found)


@pytest.mark.parametrize(
    ("formula", "term"), [("visit", "visit"), ("time", "time"), ("group * visit", "group:visit")]
)
@pytest.mark.slow
@quietly
def test_dropping_out_by_baseline_is_no_change(formula, term):
    rng, found = np.random.default_rng(0), []
    for _ in range(200):
        who, visit = np.tile(np.arange(24), 2), np.repeat([0, 1], 24)
        levels = 3 * rng.normal(size=(24, 1))[who]
        kept = (visit == 0) | (levels[:, 0] < 1.5) | ((who % 2 == 0) & ("group" in formula))
        data = {"id": who, "visit": np.array(["a", "b"])[visit], "group": who % 2}
        data = pd.DataFrame(data | {"time": visit * rng.uniform(1, 2, 48)})[kept]
        fits = fits_of((levels + rng.normal(size=(48, 3)))[kept], 2)
        study = sbm_anova(fits, formula, data, subject="id", **SHARED)
        found.append(study[term].pvalue)
    assert_level(found)
    assert any("within subjects alone" in note for note in study.notes)


def test_subjects_with_one_visit_leave_a_change_as_it_is():
    rng = np.random.default_rng(0)
    values = np.tile(5 * rng.normal(size=(20, 3)), (2, 1)) + rng.normal(size=(40, 3))
    values[20:] += 1.5
    data = pd.DataFrame({"id": [*range(20)] * 2, "visit": np.repeat(["a", "b"], 20)})
    term = sbm_anova(fits_of(values[:36], 2), "visit", data[:36], subject="id", **SHARED)["visit"]
    changes = (values[20:36] - values[:16]).mean(axis=0)
    np.testing.assert_allclose(term.coefficients["visit[T.b]"][np.triu_indices(2)], changes)
    assert term.pvalue <= 0.02


def test_joint_blocks_where_the_groups_hold_different_nodes():
    blocks = {node: node % 3 for node in range(60)}
    rng = np.random.default_rng(0)
    means = planted(3)[np.ix_(np.arange(60) % 3, np.arange(60) % 3)]
    graphs = [nx.Graph(mirror(rng.random((60, 60)) < means)) for _ in range(24)]
    samples = [[G.subgraph(range(x, x + 40)) for G in graphs[i::2]] for i, x in enumerate((0, 20))]
    with pytest.warns(SBMTestWarning, match="Which nodes were measured"):
        result = sbm_two_sample_test(*samples, 3, matching="joint", **QUICK)
    assert sorted(sorted({blocks[x] for x in each}) for each in result.communities().values()) == [
        [0],
        [1],
        [2],
    ]


@pytest.mark.parametrize(
    "kind",
    [
        lambda x: x,
        lambda x: pd.DataFrame(
            [(i, j, w) for (i, j), w in np.ndenumerate(x)], columns=["source", "target", "weight"]
        ),
        lambda x: read_graphs(pd.DataFrame(x), directed=False)[0],
    ],
    ids=["matrices", "lists", "read first"],
)
def test_directions_are_not_merged_in_two_ways_in_silence(kind):
    stack = scans(12)
    stack[6:, 0, 1] += 0.001
    options = ON_ATLAS | {"partition": dict(enumerate(ON_ATLAS["partition"])), "directed": False}
    graphs = list(map(kind, stack))
    with pytest.warns(InputWarning, match="treated in two ways"):
        sbm_two_sample_test(graphs[:6], graphs[6:], **options)
    assert not sbm_two_sample_test(graphs[6:], graphs[6:], **options).warnings


@quietly
def test_a_level_with_one_graph_leaves_the_others_their_variances():
    rng, found = np.random.default_rng(0), []
    data = {"x": np.repeat(list("abc"), [8, 30, 1])}
    for _ in range(100):
        values = rng.normal(size=(39, 6)) * np.repeat([[2], [1], [1]], [8, 30, 1], axis=0)
        found.append(sbm_anova(fits_of(values, 3), "x", data, **SHARED)["x"].pvalue)
    assert_level(found)


@pytest.mark.parametrize("counts", [(5, 10), (7, 7)])
@quietly
def test_few_graphs_of_unequal_variance_hold_the_level_or_warn(counts):
    rng, found = np.random.default_rng(0), []
    for _ in range(100):
        fits = fits_of(rng.normal(size=(sum(counts), 6)) * np.repeat([[3], [1]], counts, axis=0), 3)
        result = sbm_two_sample_test(fits[: counts[0]], fits[counts[0] :], **SHARED)
        found.append(1 if result.warnings else result.pvalue)
    assert_level(found)


def test_one_graph_against_many_is_warned_of():
    fits = fits_of(np.random.default_rng(0).normal(size=(41, 3)), 2)
    with pytest.warns(SBMTestWarning, match="single graph"):
        sbm_two_sample_test(fits[:1], fits[1:], **SHARED)


@quietly
def test_sparse_graphs_are_mislabelled_more():
    samples = [draw_graphs(12, 100, planted(3) * x, sparse=True) for x in (1, 0.2)]
    with pytest.warns(SizeWarning, match="densities differ"):
        sbm_two_sample_test(*samples, 3, density_adjustment=True, **QUICK)
    assert "densities" not in str(sbm_two_sample_test(*samples, 3, seed=0).warnings)


@quietly
def test_weights_on_a_smaller_scale_are_noisier():
    rng, blocks = np.random.default_rng(0), np.arange(45) % 3
    means = 24 + 6 * np.equal.outer(blocks, blocks)
    samples = [[mirror(rng.poisson(means * x)) for _ in range(20)] for x in (1, 0.2)]
    with pytest.warns(SizeWarning, match="noise in the graphs' weights"):
        sbm_two_sample_test(*samples, 3, weight=True, density_adjustment=True, **QUICK)


@quietly
def test_a_block_that_some_visits_lack_keeps_its_subjects():
    rng = np.random.default_rng(0)
    who, time = np.repeat(np.arange(12), 5), np.tile(np.arange(5.0), 12)
    stack = scans(60, effect=0.04 * time + rng.normal(0, 0.3, 12)[who])
    graphs = [without(x, range(8)) if rng.random() < 0.25 else x for x in stack]
    term = sbm_anova(graphs, "time", {"time": time, "id": who}, subject="id", **ON_ATLAS)["time"]
    assert term.block_pvalues[0, 0] < 0.01
    assert term.coefficients["time"][0, 0] == pytest.approx(0.04, abs=0.015)


def test_options_that_cannot_change_a_fit_are_warned_of():
    fits = [BlockFit([5], [[count]]) for count in range(10)]
    with pytest.warns(InputWarning, match="threshold cannot change stored fits"):
        sbm_two_sample_test(fits[:5], fits[5:], threshold=0.5)


@pytest.mark.filterwarnings("ignore:.*is identical to")
def test_sites_within_strata_are_compared_as_their_labels_say():
    site = np.repeat([1, 2, 3, 4], 6)
    data = {"site": [f"s{x}" for x in site], "country": site > 2}
    values = np.array([0, 0, 1, 10, 13])[site][:, None] + np.tile([[-0.1], [0.1]], (12, 1))
    study = sbm_anova(fits_of(values, 1), "site", data, strata="country", **SHARED)
    found = study.to_frame().set_index("contrast")["coefficient"].to_dict()
    assert found == pytest.approx({"s2 minus s1": 1, "s3 minus s4": -3})
    assert list(study["site"].coefficients) == ["site[T.s2]", "site[T.s3] - site[T.s4]"]


@quietly
def test_an_interaction_with_an_empty_cell():
    cells = [(a, b) for a in "xy" for b in "pqr" if (a, b) != ("y", "p")] * 4
    means = dict(zip(cells[:5], [0, 1, 5, 20, 70], strict=True))
    values = np.array([[means[cell] + 0.1 * (i // 10)] for i, cell in enumerate(cells)])
    study = sbm_anova(
        fits_of(values, 1), "a * b", pd.DataFrame(cells, columns=["a", "b"]), **SHARED
    )
    row = study.to_frame().iloc[-1]
    assert row["contrast"] == "(y minus x) by (q minus r)"
    assert row["coefficient"] == pytest.approx((20 - 1) - (70 - 5))


@pytest.mark.parametrize("lacking", "ac")
@quietly
def test_a_block_that_one_level_lacks_hides_no_pair(lacking):
    group = np.repeat(list("abc"), 8)
    stack = scans(24, effect=0.4 * (group == "b"))
    graphs = [
        without(x, range(8)) if g == lacking else x for x, g in zip(stack, group, strict=True)
    ]
    study = sbm_anova(graphs, "group", {"group": group}, **ON_ATLAS)
    assert study["group"].block_pvalues[0, 0] < 0.01
    assert [x for x in str(study).splitlines() if x.startswith("within front") and x.endswith("*")]
    if lacking == "c":
        assert study["group"].coefficients["group[T.b]"][0, 0] == pytest.approx(0.4, abs=0.1)


def test_captions_say_which_sample_is_higher():
    stack = scans(12, effect=np.repeat([0, 0.3], 6))
    page = sbm_two_sample_test(
        stack[:6], stack[6:], names=["before", "after"], **ON_ATLAS
    ).to_html()
    assert "orange means higher in before, and purple higher in after" in page


@pytest.mark.parametrize(
    "options",
    [
        ON_ATLAS,
        ON_ATLAS | {"match_sizes": True},
        {"k": [1, 2, 3], "weight": True, "density_adjustment": True, "seed": 0},
        {"k": 3, "weight": True, "matching": "joint", "seed": 0},
    ],
    ids=["atlas", "cut", "adjusted", "joint"],
)
@pytest.mark.parametrize("subject", [None, "id"])
@quietly
def test_units_origins_orders_and_labels_change_no_answer(options, subject):
    rng = np.random.default_rng(0)
    stack = np.abs(scans(28))
    stack[0] = without(stack[0], [3])
    data = pd.DataFrame(
        {"id": np.arange(28) // 2, "group": np.repeat(list("ab"), 14), "age": rng.normal(30, 5, 28)}
    )
    order = rng.permutation(28)
    changed = data.assign(age=12 * data["age"] + 1990, group=data["group"] + "!", id=-data["id"])
    expected, found = (
        sbm_anova(graphs, "group * age", table, subject=subject, **options | {"n_resamples": 199})
        for graphs, table in [(stack, data), (1e-4 * stack[order], changed.iloc[order])]
    )
    np.testing.assert_allclose(found.table, expected.table, rtol=1e-5)
    np.testing.assert_allclose(*(x.to_frame()["effect_size"] for x in (found, expected)), rtol=1e-4)


@pytest.mark.slow
def test_a_slice_of_the_sweep(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    import sweep

    found = [each for each in sweep.run_many(300, "slice") if each.is_unwarned]
    assert_level([1 - each.rejects for each in found])
    assert_level([1 - each.rejects_locally for each in found])
