"""How large a difference is, the graphs behind it, and what a result says first."""

import json
import pickle
import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from sbmts_plugin import sbm_anova, sbm_two_sample_test

pytestmark = pytest.mark.filterwarnings("ignore::sbmts_plugin.SBMTestWarning")


def group(between, first, count=10, size=20):
    B = [[0.6, between], [between, 0.4]]
    return [nx.stochastic_block_model([size, size], B, seed=first + i) for i in range(count)]


def omega_squared(first, second):
    means, variances = (
        [f(x) for x in (first, second)] for f in (np.mean, lambda x: np.var(x, ddof=1))
    )
    noise = variances[0] / len(first) + variances[1] / len(second)
    between = ((means[0] - means[1]) ** 2 - noise) / 4
    return between / (between + np.mean(variances))


FIRST, SECOND = group(0.1, 0), group(0.15, 10, count=14)


def test_one_measure_has_the_omega_squared_of_its_values_with_and_without_each_graph():
    result = sbm_two_sample_test(FIRST, SECOND, aspects="transitivity", seed=0)
    first, second = ([nx.transitivity(G) for G in graphs] for graphs in (FIRST, SECOND))
    assert result.variance_explained == pytest.approx(omega_squared(first, second))
    table = result.to_frame("graphs")
    assert table["transitivity"].tolist() == pytest.approx(first + second)
    assert table["edges"].tolist() == [G.size() for G in FIRST + SECOND]
    assert table["variance_explained_without"][0] == pytest.approx(omega_squared(first[1:], second))
    gaps = np.abs(np.append(first - np.mean(first), second - np.mean(second)))
    assert table["distance"].to_numpy() == pytest.approx(gaps / np.sqrt(np.mean(gaps**2)))


def test_the_blocks_have_the_mean_over_their_pairs():
    result = sbm_two_sample_test(FIRST, SECOND, 2, seed=0)
    shares = [
        omega_squared(*(own["value"] for _, own in pair.groupby("sample")))
        for _, pair in result.graph_frame().groupby(["block_a", "block_b"])
    ]
    assert result.variance_explained == pytest.approx(np.mean(shares))


def test_edges_have_the_share_of_their_summed_variances():
    result = sbm_two_sample_test(FIRST, SECOND, aspects="edges", seed=0)
    first, second = (np.array(list(map(nx.to_numpy_array, x))) for x in (FIRST, SECOND))
    v1, v2 = (x.var(axis=0, ddof=1).sum() for x in (first, second))
    between = (((first.mean(axis=0) - second.mean(axis=0)) ** 2).sum() - v1 / 10 - v2 / 14) / 4
    assert result.variance_explained == pytest.approx(between / (between + (v1 + v2) / 2), abs=1e-6)


def test_it_rises_with_the_difference_and_survives_storage():
    results = [
        sbm_two_sample_test(FIRST, group(between, 10), 2, aspects="any", n_resamples=99, seed=0)
        for between in (0.1, 0.15, 0.25)
    ]
    shares = [result.variance_explained for result in results]
    assert shares == sorted(shares)
    assert "could still explain up to" in str(results[0])
    stored = pickle.loads(pickle.dumps(last := results[-1]))
    assert stored.to_frame("graphs").equals(last.to_frame("graphs"))
    by_aspect = json.loads(json.dumps(stored.to_dict()))["variance_explained_by_aspect"]
    assert list(by_aspect) == list(last.pvalue_by_aspect)


def test_size_is_taken_out_under_adjust_for():
    small, large = ([group(0.1, n, 1, n)[0] for n in range(x, x + 24)] for x in (12, 20))
    options = {"aspects": "mean_degree", "n_resamples": 199, "seed": 0}
    assert sbm_two_sample_test(small, large, **options).variance_explained > 0.15
    assert (
        abs(sbm_two_sample_test(small, large, adjust_for="size", **options).variance_explained)
        < 0.05
    )


def test_a_group_of_one_graph_has_none():
    result = sbm_two_sample_test(FIRST[:1], SECOND, 2, seed=0)
    assert result.variance_explained is result.variance_explained_interval is None
    assert result.to_frame("graphs")["variance_explained_without"].isna().all()


def test_each_term_has_its_own():
    table = {"arm": ["a"] * 10 + ["b"] * 14, "age": np.random.default_rng(0).normal(size=24)}
    study = sbm_anova(FIRST + SECOND, "arm + age", table, 2, n_resamples=199, seed=0)
    assert study["arm"].variance_explained > 0.15 > study["age"].variance_explained
    assert (
        study.table["variance_explained_high"]["age"] == study["age"].variance_explained_interval[1]
    )
    assert {"arm", "age", "distance (arm)"} <= set(study.to_frame("graphs").columns)


def test_the_map_has_the_principal_components_of_the_measures():
    measures = ["transitivity", "assortativity", "degree_spread"]
    result = sbm_two_sample_test(FIRST, SECOND, aspects=measures, seed=0)
    values = result.to_frame("graphs")[measures].to_numpy()
    left, _, _ = np.linalg.svd((values - values.mean(axis=0)) / values.std(axis=0))
    (axes,) = result.plot("map").axes
    points = np.vstack([dots.get_offsets() for dots in axes.collections])
    assert np.abs(np.diag(np.corrcoef(points.T, left[:, :2].T), 2)) == pytest.approx(1)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"paired": True},
        {"aspects": "measures"},
        {"aspects": ["blocks", "edges"], "partition": [0] * 20 + [1] * 20},
    ],
    ids=["blocks", "pairs", "measures", "edges"],
)
def test_an_odd_graph_is_named_with_the_pvalue_without_it(options):
    first = dict(enumerate(FIRST[:7])) | {"odd": nx.complete_graph(40)}
    second = dict(zip(first, SECOND, strict=False))
    result = sbm_two_sample_test(first, second, 2, seed=0, **options)
    rest = SECOND[:7] if options.get("paired") else SECOND[:8]
    without = sbm_two_sample_test(FIRST[:7], rest, 2, seed=0, **options)
    (note,) = (note for note in result.notes if "graph odd (Sample 1)" in note)
    pvalue = float(re.search(r"p = ([\d.]*\d)", note)[1])
    assert pvalue == pytest.approx(without.pvalue, rel=0.05)
    assert "graph odd" in str(result)


@pytest.mark.parametrize(("count", "paired"), [(10, True), (2, False)])
def test_the_odd_graph_is_named_and_not_its_only_companion(count, paired):
    second = [*SECOND[: count - 1], nx.complete_graph(40)]
    result = sbm_two_sample_test(FIRST, second, 2, paired=paired, seed=0)
    (axes,) = result.plot("map").axes
    assert axes.texts[0].get_text() == f"G_list2[{count - 1}]"
    assert not any("graph G_list1" in note for note in result.notes)


def test_one_huge_value_does_not_make_the_interval_narrow():
    def scaled(G):
        return G.size() * (1e5 if G.size() == FIRST[0].size() else 1)

    result = sbm_two_sample_test(FIRST, SECOND, aspects=[scaled], seed=0)
    assert result.variance_explained_interval[1] > 0.1


def test_density_alone_does_not_allow_for_size():
    result = sbm_two_sample_test(FIRST, group(0.1, 10, size=21), 2, adjust_for="density", seed=0)
    assert "It is not allowed for" in result.to_html()


def test_ordinary_studies_name_no_graph():
    studies = ((group(0.1, 20 * i, 6), group(0.13, 20 * i + 10, 6)) for i in range(30))
    notes = [note for both in studies for note in sbm_two_sample_test(*both, 2, seed=0).notes]
    assert sum("Without it" in note for note in notes) <= 3


def test_few_notes_are_printed_and_the_rest_can_be_found():
    graphs = [nx.MultiGraph(nx.planted_partition_graph(2, 15, 0.5, 0.1, seed=i)) for i in range(12)]
    for G in graphs:
        G.add_edges_from([(0, 0), (1, 2), (1, 2)], weight=2.0)
        nx.set_node_attributes(G, {node: node % 2 for node in G}, "kind")
    result = sbm_two_sample_test(graphs[:6], graphs[5:], 2, aspects="all", node_attr="kind", seed=0)
    text = str(result)
    assert text.count("Note:") == 3
    assert "cannot be told apart" not in text
    assert f"For {len(result.notes) - 3} lesser notes, see result.notes" in text


def test_the_page_opens_with_the_answer_and_ends_with_results():
    result = sbm_two_sample_test(FIRST, SECOND, 2, names=["old", "new"], seed=0)
    first_screen, rest = result.to_html().split("<nav>")
    means = result.connectivity1[0, 1], result.connectivity2[0, 1]
    sentence = (
        f"between blocks 0 and 1 is lower in old than in new: {means[0]:.3f} against {means[1]:.3f}"
    )
    assert sentence in first_screen
    assert f"explain {result.variance_explained:.0%}" in first_screen
    assert 'alt="Each graph, by what was tested"' in first_screen
    assert sentence in rest.partition("<h2 id=results>")[2]


def test_a_web_has_the_names_of_its_sides(tmp_path):
    rng = np.random.default_rng(0)
    for i in range(10):
        cells = 1 * (rng.random((8 + i, 12)) < 0.4)
        frame = pd.DataFrame(cells).add_prefix("bee ").add_prefix("herb ", axis=0)
        frame.rename_axis("plant/animal").to_csv(tmp_path / f"{i}.csv")
    files = sorted(tmp_path.iterdir())
    result = sbm_two_sample_test(files[:5], files[5:], 2, bipartite=True, aspects="all", seed=0)
    assert "plant_nodes" in str(result)
    assert result.block_names[-1] == "animal block 1"
    assert "first_side_nodes" in set(result.to_frame("measures")["measure"])


def test_an_interval_below_zero_bounds_no_difference():
    hubs = [nx.barabasi_albert_graph(80, 3, seed=seed) for seed in range(20)]
    options = {"detector": "likelihood", "detector_options": {"deg_corr": True}}
    result = sbm_two_sample_test(hubs[:10], hubs[10:], 2, seed=0, **options)
    assert result.variance_explained_interval[1] < 0
    assert "could still explain" not in str(result)
    assert "sets no bound" in " ".join(str(result).split())
