"""The aspects "structure" and "any", and the user's own descriptors."""

import json
import math
import pickle

import networkx as nx
import numpy as np
import pytest

from helpers import assert_level
from sbmts_plugin import InputError, InputWarning, fit_sbm, sbm_anova, sbm_two_sample_test
from sbmts_plugin.aspects.structure_parts import built_in_parts
from sbmts_plugin.cli.main import main

LATTICES = [nx.watts_strogatz_graph(30 + i, 4, 0.1, seed=i) for i in range(10)]
SHUFFLED = [nx.watts_strogatz_graph(30 + i, 4, 0.7, seed=i) for i in range(10)]
quiet = pytest.mark.filterwarnings("ignore::sbmts_plugin.SBMTestWarning")


def run(aspects, first=LATTICES, second=SHUFFLED, **options):
    options = {"n_resamples": 499, "seed": 0, "names": "ab", **options}
    options["names"] = list(options["names"])
    return sbm_two_sample_test(first, second, aspects=aspects, **options)


def degrees(G):
    return np.bincount([min(degree, 7) for _, degree in G.degree], minlength=8) / len(G)


def test_each_part_has_a_row_with_a_plain_number():
    result = run("structure")
    table = result.to_frame("structure").set_index("part")
    assert len(table) == 10
    assert table.loc["clustering", "pvalue_adjusted"] < 0.05
    by_hand = {
        "clustering": nx.average_clustering,
        "cores": lambda G: np.mean(list(nx.core_number(G).values())),
        "distances": nx.average_shortest_path_length,
    }
    for part, function in by_hand.items():
        means = [np.mean(list(map(function, graphs))) for graphs in (LATTICES, SHUFFLED)]
        assert table.loc[part, ["mean_a", "mean_b"]].tolist() == pytest.approx(means)
        assert table.loc[part, "difference"] == pytest.approx(means[0] - means[1])
    assert "The structure differs most in" in str(result).partition("\n")[0]
    assert "structure" in json.loads(json.dumps(result.to_dict(), allow_nan=False))["tables"]


def test_a_distribution_can_differ_around_an_equal_number():
    even = [nx.random_regular_graph(4, 40, seed=i) for i in range(8)]
    uneven = [nx.gnm_random_graph(40, 80, seed=i) for i in range(8)]
    row = run("degree_distribution", even, uneven).to_frame("measures").iloc[0]
    assert row["pvalue_adjusted"] < 0.01
    shares = [np.mean([d <= 3 for G in group for _, d in G.degree]) for group in (even, uneven)]
    assert [row["mean_a"], row["mean_b"]] == pytest.approx(shares)

    def wide(G):
        return np.array([1, -1]) * (np.std([d for _, d in G.degree]) + len(G.edges) % 2)

    row = run(wide, even, uneven).to_frame("structure").iloc[0]
    assert row["pvalue_adjusted"] < 0.01
    assert row["ci_low"] <= 0 <= row["ci_high"]


@quiet
@pytest.mark.parametrize("counts", [(10, 10), (5, 30)])
def test_any_holds_its_level(counts):
    rng = np.random.default_rng(0)
    graphs = (nx.powerlaw_cluster_graph(15 + i % 20, 2, i % 5 / 5, seed=i) for i in range(150))
    fits = np.array([fit_sbm(G, 2, aspects="any", seed=0) for G in graphs])
    pvalues = []
    for _ in range(100):
        drawn = rng.choice(fits, sum(counts), replace=False)
        groups = np.split(drawn, counts[:1])
        pvalues.append(run("any", *groups, n_resamples=99, seed=rng).pvalue)
    assert_level(pvalues)


@quiet
def test_any_has_all_that_the_graphs_allow_and_all_stays_closed():
    assert list(run("all", k=2).pvalue_by_aspect) == ["blocks", "measures"]
    every = ["blocks", "proportions", "measures", "structure"]
    assert list(run("any", k=2).pvalue_by_aspect) == every
    assert "proportions" not in run("any", k=1).pvalue_by_aspect

    scans = np.random.default_rng(0).random((12, 10, 10))
    scans += scans.transpose(0, 2, 1)
    options = {"weight": True, "partition": np.arange(10) % 2}
    result = run("any", scans[:6], scans[6:], **options)
    assert list(result.pvalue_by_aspect) == ["blocks", "measures", "edges"]
    assert any("no structure to compare" in note for note in result.notes)
    with pytest.raises(InputError, match="set a threshold"):
        run("structure", scans[:6], scans[6:], **options)


@quiet
def test_fit_files_hold_the_structure(tmp_path):
    for name, graphs in (("a", LATTICES), ("b", SHUFFLED)):
        (tmp_path / name).mkdir()
        for i, G in enumerate(graphs):
            nx.write_graphml(G, tmp_path / name / f"{i}.graphml")
        main(["fit", str(tmp_path / name), "-o", f"{tmp_path}/{name}.jsonl", "--aspects", "any"])
    assert json.loads((tmp_path / "a.jsonl").read_text().splitlines()[0])["version"] == 5
    stored = run("any", tmp_path / "a.jsonl", tmp_path / "b.jsonl")
    fresh = run("any", tmp_path / "a", tmp_path / "b")
    assert stored.pvalue_by_aspect == fresh.pvalue_by_aspect
    assert stored.to_frame("structure").equals(fresh.to_frame("structure"))


@quiet
def test_an_older_fit_is_told_what_it_lacks():
    groups = [[fit_sbm(G, 2, aspects="all", seed=0) for G in x] for x in (LATTICES, SHUFFLED)]
    with pytest.raises(InputError, match="without the aspect 'structure'"):
        run("structure", *groups)
    with pytest.warns(InputWarning, match="without the aspect 'structure'"):
        result = run("any", *groups)
    assert list(result.pvalue_by_aspect) == ["blocks", "proportions", "measures"]
    assert any("only the blocks' sizes" in note for note in result.notes)
    bare = [[fit_sbm(G, 2, seed=0) for G in x] for x in (LATTICES, SHUFFLED)]
    with pytest.warns(InputWarning, match="without the aspect 'measures'"):
        assert list(run("any", *bare).pvalue_by_aspect) == ["blocks", "proportions"]


def test_a_vector_is_one_more_part():
    alone = run(degrees)
    assert list(alone.pvalue_by_aspect) == ["structure"]
    assert alone.to_frame("structure")["part"].tolist() == ["degrees"]
    assert alone.pvalue < 0.05
    beside = run(["structure", degrees, nx.density])
    assert beside.to_frame("structure")["part"].tolist()[-2:] == ["spectrum_ends", "degrees"]
    assert beside.to_frame("measures")["measure"].tolist() == ["density"]

    def with_gaps(G):
        return np.nan if len(G) == 30 else [*degrees(G), np.nan if len(G) % 2 else 1]

    assert run(with_gaps).pvalue < 0.05


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (nx.degree_histogram, "a fixed number of them"),
        (nx.to_numpy_array, "no vector of finite numbers"),
        (lambda G: ["a", "b"], "no vector of finite numbers"),
        (lambda G: [1, 2] if len(G) > 30 else 1, "has no vector from"),
    ],
)
def test_what_is_no_vector_is_refused(function, message):
    with pytest.raises(InputError, match=message):
        run(function)


def test_a_measure_by_its_name_and_several_lambdas():
    named = run("transitivity")
    assert named.to_frame("measures")["measure"].tolist() == ["transitivity"]
    assert named.pvalue == run(nx.transitivity).pvalue
    table = run([lambda G: nx.radius(G), lambda G: nx.density(G), "nodes"]).to_frame("measures")
    assert table["measure"].tolist() == ["nodes", "lambda 1", "lambda 2"]
    with pytest.raises(InputError, match="no measure 'reciprocity'"):
        run("reciprocity")
    with pytest.raises(InputError, match="Did you mean 'transitivity'"):
        run("transitivty")


def test_the_smoothed_spectrum_is_a_distribution_near_the_true_one():
    (part,) = (x for x in built_in_parts(directed=False, sides=None) if x.name == "spectrum")
    values = np.random.default_rng(0).uniform(-0.9, 0.9, 4000)  # their mean is 0, as a graph's is
    moments = np.cos(np.arange(2, 13)[:, None] * np.arccos(values)).mean(axis=1)
    (shares,) = part.profile(moments[None], np.ones(1)).values
    assert shares.sum() == pytest.approx(1)
    assert shares == pytest.approx(np.histogram(values, 9, (-1, 1))[0] / 4000, abs=0.025)


@quiet
@pytest.mark.parametrize("kind", ["plain", "directed", "bipartite"])
def test_a_formula_is_stored_drawn_and_compared_in_pairs(kind):
    def graph(i):
        density = 0.15 + 0.2 * (i % 3 == 0)
        if kind == "bipartite":
            return nx.bipartite.random_graph(8, 10 + i % 5, density, seed=i)
        return nx.gnp_random_graph(15 + i % 5, density, seed=i, directed=kind == "directed")

    options = {"aspects": "any", "n_resamples": 199, "seed": 0, "bipartite": kind == "bipartite"}
    table = {"group": list("abc") * 7}
    result = sbm_anova(map(graph, range(21)), "group", table, 2, adjust_for="size", **options)
    again = pickle.loads(pickle.dumps(result))
    assert str(again) == str(result)
    assert again.pairwise("group").equals(result.pairwise("group"))
    titles = [axes.get_title() for axes in again["group"].plot("structure").axes]
    assert any(title.startswith("motifs") for title in titles)
    assert ("triads" in result.to_frame("structure")["part"].tolist()) == (kind == "directed")
    assert "Which parts of the structure" in again.to_html()


def test_a_vector_that_one_group_lacks_is_no_difference():
    graphs = [nx.gnp_random_graph(30 + i // 10, 0.2, seed=i) for i in range(20)]

    def of_small_graphs(G):
        return [G.size(), nx.transitivity(G)] if len(G) == 30 else [np.nan, np.nan]

    result = sbm_two_sample_test(graphs[:10], graphs[10:], aspects=[of_small_graphs], seed=0)
    assert result.pvalue == 1
    assert any("undefined for 10 graphs" in note for note in result.notes)


def test_a_motif_that_no_graph_has_is_no_difference():
    paths = [[nx.path_graph(n + i) for i in range(8)] for n in (100, 108)]
    table = sbm_two_sample_test(*paths, aspects="structure", seed=0).to_frame("structure")
    assert "path motifs" in table.set_index("part")["largest_change"]["motifs"]


def test_sampling_large_graphs_does_not_widen_their_distributions():
    groups = [[nx.gnp_random_graph(500, 0.1, seed=i + j) for i in range(8)] for j in (0, 8)]
    for G in groups[1]:
        G.add_node("one more")
    result = sbm_two_sample_test(*groups, aspects="structure", seed=0)
    profiles = result._finding.families["structure"].profiles.values()
    (shares,) = (profile.values for profile in profiles if profile.noun == "four-cycles")
    assert shares[8:].max(axis=1).mean() == pytest.approx(shares[:8].max(axis=1).mean(), abs=0.03)


def test_a_histogram_of_shares_is_shown_by_its_centre_and_tested_whole():
    def halves(G):
        even = np.mean([degree % 2 == 0 for _, degree in G.degree])
        return [even, 1 - even]

    groups = [[make(n) for n in range(8, 16)] for make in (nx.cycle_graph, nx.path_graph)]
    result = sbm_two_sample_test(*groups, aspects=[halves], seed=0)
    row = result.to_frame("structure").iloc[0]
    assert row["mean_Sample 2"] == pytest.approx(np.mean(2 / np.arange(8, 16)))
    assert row["pvalue"] == pytest.approx(row["pvalue_adjusted"])


def test_fits_beside_graphs_settle_k():
    graphs = [nx.planted_partition_graph(2, 15, 0.6, 0.1, seed=i) for i in range(12)]
    fits = [fit_sbm(G, 2, seed=0) for G in graphs[:6]]
    assert sbm_two_sample_test(fits, graphs[6:], seed=0).k == 2


@pytest.mark.filterwarnings("ignore::sbmts_plugin.SBMTestWarning")
def test_other_parts_do_not_break_the_ties_of_one_with_few_values():
    rng = np.random.default_rng(0)
    whole = [nx.connected_watts_strogatz_graph(30, 4, 0.3, seed=rng) for _ in range(21)]
    split = [nx.disjoint_union(nx.cycle_graph(15), nx.complete_graph(15)) for _ in range(3)]
    result = sbm_two_sample_test(whole[:15], whole[15:] + split, 1, aspects="structure", seed=0)
    row = result.to_frame("structure").set_index("part").loc["components"]
    assert row["pvalue"] == pytest.approx(math.comb(9, 3) / math.comb(24, 3), rel=0.2)
