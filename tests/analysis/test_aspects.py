"""Measures and single edges: against NetworkX, over many draws, and with every other option."""

import json
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from helpers import ON_ATLAS, assert_level, draw_graphs, mirror, scans
from sbmts_plugin import (
    BlockFit,
    InputError,
    InputWarning,
    SBMTestWarning,
    _limits,
    fit_sbm,
    sbm_anova,
    sbm_two_sample_test,
)
from sbmts_plugin.cli.main import main

QUICK = {"n_resamples": 99, "seed": 0}
GRAPHS = {
    "karate": nx.karate_club_graph(),
    "apart": nx.disjoint_union_all(
        [nx.path_graph(90), nx.star_graph(5), nx.complete_graph(4), nx.empty_graph(2)]
    ),
    "hubs": nx.powerlaw_cluster_graph(900, 6, 0.5, seed=0),
    "lattice": nx.watts_strogatz_graph(600, 4, 0.01, seed=0),
    "mostly linked": nx.gnp_random_graph(210, 0.6, seed=0),
    "directed": nx.gnp_random_graph(40, 0.1, seed=0, directed=True),
    "large, directed": nx.gnp_random_graph(300, 0.02, seed=0, directed=True),
}


@pytest.mark.parametrize("name", GRAPHS)
def test_measures_are_those_of_networkx(name):
    found, G = fit_sbm(GRAPHS[name], aspects="measures", seed=0).measures, nx.Graph(GRAPHS[name])
    degrees = np.array([degree for _, degree in G.degree])
    lengths = [x for _, row in nx.all_pairs_shortest_path_length(G) for x in row.values() if x]
    is_exact = len(G) <= 200 or nx.density(G) > 0.5
    assert (found["nodes"], found["mean_degree"]) == (len(G), pytest.approx(degrees.mean()))
    assert found["degree_spread"] == pytest.approx(degrees.std() / degrees.mean())
    assert found["assortativity"] == pytest.approx(nx.degree_assortativity_coefficient(G))
    assert found["transitivity"] == pytest.approx(
        nx.transitivity(G), abs=1e-6 if is_exact else 0.02
    )
    assert found["path_length"] == pytest.approx(np.mean(lengths), rel=1e-6 if is_exact else 0.05)
    counts = np.histogram(degrees, [0, 1, 2, 3, 4, 5, 6, 9, 12, 17, 24, 10**4])[0][:10]
    np.testing.assert_allclose([*found["degree_distribution"], *[0] * 10][:10], counts / len(G))
    if GRAPHS[name].is_directed():
        assert found["reciprocity"] == pytest.approx(nx.reciprocity(GRAPHS[name]))


def test_strengths_and_undefined_measures():
    G = nx.karate_club_graph()
    found, strengths = (
        fit_sbm(G, aspects="measures", weight=True).measures,
        np.array([x for _, x in G.degree(weight="weight")]),
    )
    assert found["mean_strength"] == pytest.approx(strengths.mean())
    assert found["strength_spread"] == pytest.approx(strengths.std() / strengths.mean())
    assert fit_sbm(nx.cycle_graph(5), aspects="measures").measures["assortativity"] is None
    assert fit_sbm(nx.empty_graph(5), aspects="measures").measures["path_length"] is None


def test_measures_find_what_blocks_miss():
    random = [nx.gnm_random_graph(40, 120, seed=i) for i in range(8)]
    hubs = [nx.barabasi_albert_graph(43, 3, seed=i) for i in range(8)]
    hubs = [G.subgraph(range(40)) for G in hubs]
    result = sbm_two_sample_test(random, hubs, aspects=["measures", nx.global_efficiency], seed=0)
    assert result.pvalue == result.pvalue_by_aspect["measures"] < 0.01
    assert "differ in whole-graph measures" in str(result)
    assert result.fits1[0].measures["global_efficiency"] == nx.global_efficiency(random[0])


@pytest.mark.parametrize("design", ["samples", "pairs", "formula"])
def test_blocks_keep_their_own_pvalue(design):
    stack, data = scans(20), {"x": np.arange(20.0) % 7, "site": np.arange(20) % 2}

    def run(**options):
        if design == "formula":
            return sbm_anova(stack, "x", data, strata="site", **ON_ATLAS, **options)["x"]
        return sbm_two_sample_test(
            stack[:10], stack[10:], paired=design == "pairs", **ON_ATLAS, **options
        )

    by_aspect = run(aspects="all").pvalue_by_aspect
    assert list(by_aspect) == ["blocks", "measures", "edges"]
    assert by_aspect == {name: run(aspects=name).pvalue for name in by_aspect}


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


def test_fits_and_fit_files_hold_their_measures(tmp_path, capsys):
    graphs = draw_graphs(12)
    for i, G in enumerate(graphs):
        np.save(tmp_path / f"{'ab'[i // 6]}{i:02}.npy", nx.to_numpy_array(G))
    for name in "ab":
        assert (
            main(
                [
                    "fit",
                    f"{tmp_path}/{name}*.npy",
                    "-k",
                    "2",
                    "--aspects",
                    "measures",
                    "-o",
                    f"{tmp_path}/{name}.jsonl",
                ]
            )
            == 0
        )
    expected = sbm_two_sample_test(graphs[:6], graphs[6:], 2, aspects="all", seed=0)
    capsys.readouterr()
    assert (
        main(["test", f"{tmp_path}/a.jsonl", f"{tmp_path}/b.jsonl", "--aspects", "all", "--json"])
        == 0
    )
    assert json.loads(capsys.readouterr().out)["pvalue_by_aspect"] == expected.pvalue_by_aspect
    assert (
        BlockFit.from_dict(json.loads(json.dumps(expected.fits1[0].to_dict()))) == expected.fits1[0]
    )
    assert main(["fit", f"{tmp_path}/a*.npy", "-k", "2", "-o", f"{tmp_path}/a.jsonl"]) == 2


def test_a_study_with_all_aspects_survives_a_pickle():
    options = {"k": [2, 3], "matching": "joint", "weight": True, "aspects": "all", **QUICK}
    study = sbm_anova(scans(18), "x", {"x": list("abc") * 6}, **options)
    assert list(study.table)[-3:] == ["pvalue_blocks", "pvalue_measures", "pvalue_edges"]
    pd.testing.assert_frame_equal(
        pickle.loads(pickle.dumps(study)).pairwise("x"), study.pairwise("x")
    )


PLAIN = draw_graphs(6)


@pytest.mark.parametrize(
    ("first", "options", "message"),
    [
        (
            [nx.relabel_nodes(G, "n{}x".format) for G in PLAIN],
            {"aspects": "edges"},
            "share no node",
        ),
        ([fit_sbm(G, 1) for G in PLAIN], {"aspects": "edges"}, r"G_list1\[0\] is a fit"),
        ([fit_sbm(G, 1) for G in PLAIN], {"aspects": "measures"}, "a fit without the measure"),
        (PLAIN, {"aspects": "measures", "method": "bootstrap"}, "permutation alone"),
        (PLAIN, {"aspects": "edges", "matching": "spectral"}, "Algorithm 2"),
        (PLAIN, {"aspects": [lambda G: 1 / 0]}, r"G_list1\[0\].*ZeroDivisionError"),
        (PLAIN, {"aspects": [nx.clustering]}, r"G_list1\[0\].*no finite number"),
        (PLAIN, {"aspects": "motifs"}, "one of 'blocks'"),
    ],
)
def test_bad_aspects_are_refused(first, options, message):
    with pytest.raises(InputError, match=message):
        sbm_two_sample_test(first, PLAIN, **options)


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


@pytest.mark.parametrize(
    "G",
    [
        nx.barabasi_albert_graph(300, 2, seed=0),
        nx.gnp_random_graph(300, 0.2, seed=0),
        nx.grid_2d_graph(20, 15),
        nx.random_regular_graph(3, 300, seed=0),
    ],
    ids=["hubs", "many triples", "grid", "regular"],
)
def test_sampled_measures_do_not_depend_on_the_order_of_the_nodes(G):
    A, order = nx.to_numpy_array(G), np.random.default_rng(0).permutation(300)
    first, second = (fit_sbm(x, 1, aspects="measures", seed=0) for x in (A, A[order][:, order]))
    assert first.measures == second.measures
    assert first.measures["path_length"] == pytest.approx(nx.average_shortest_path_length(G), 0.03)


@pytest.mark.filterwarnings("ignore:.*is identical to")
def test_visits_that_are_alike_do_not_differ_by_rounding():
    graphs = [nx.gnp_random_graph(20 + i, 0.2, seed=i) for i in range(14)]
    for seed in range(5):
        ages = np.random.default_rng(seed).permutation(14)
        data = {"id": [*range(14)] * 2, "visit": ["a"] * 14 + ["b"] * 14, "age": [*ages] * 2}
        study = sbm_anova(graphs * 2, "visit + age", data, 2, subject="id", aspects="all", **QUICK)
        assert study["visit"].pvalue_by_aspect == {"blocks": 1, "measures": 1}


def test_an_own_measure_finds_the_weights_under_their_name():
    def total(G):
        return G.size(weight="fa")

    samples = [[nx.Graph([(0, 1, {"fa": x + i})]) for i in range(5)] for x in (1, 11)]
    found = sbm_two_sample_test(*samples, aspects=[total, nx.transitivity], weight="fa")
    assert found.to_frame("measures")["difference"][0] == pytest.approx(-10)


def test_density_adjustment_does_not_vouch_for_measures():
    samples = [[nx.gnp_random_graph(40, p, seed=i) for i in range(10)] for p in (0.2, 0.5)]
    with pytest.warns(SBMTestWarning, match="may differ by density alone"):
        found = sbm_two_sample_test(
            *samples, 2, aspects="measures", density_adjustment=True, **QUICK
        )
    assert "beyond" not in str(found).splitlines()[0]


def test_labelled_matrices_beside_bare_ones_are_doubted():
    names = [f"region {i}" for i in range(24)]
    graphs = [pd.DataFrame(A, names, names) if i % 2 else A for i, A in enumerate(scans(12))]
    with pytest.warns(InputWarning, match="Label all graphs"):
        sbm_two_sample_test(graphs[:6], graphs[6:], aspects="edges", weight=True, **QUICK)
