"""Is it more than their size?"""

import pickle
import warnings

import networkx as nx
import numpy as np
import pytest
import statsmodels.api as sm

from helpers import assert_level, draw_graphs, exceeds_level, planted, scans
from sbmts_plugin import BlockFit, InputError, SizeWarning, fit_sbm, sbm_anova, sbm_two_sample_test
from sbmts_plugin.cli.main import main


def rings(sizes, rewiring=0.2, seed=0):
    """Their mean degree is about 4 at any size, so their density falls as they grow."""
    rng = np.random.default_rng(seed)
    graphs = [nx.watts_strogatz_graph(n, 4, rewiring, seed=int(rng.integers(2**31))) for n in sizes]
    for graph in graphs:
        graph.remove_edges_from(list(graph.edges)[: rng.integers(4)])
    return graphs


SMALL, LARGE = rings(range(20, 60, 2)), rings(range(36, 96, 3), seed=1)
FAR = rings(range(150, 250, 10), seed=2)


def run(first, second, k=2, **options):
    return sbm_two_sample_test(first, second, k, **{"n_resamples": 499, "seed": 0, **options})


def test_a_difference_of_size_alone_is_no_finding():
    rng = np.random.default_rng(0)
    sizes = rng.integers(15, 90, 300)
    fits = np.array([fit_sbm(G, 2, aspects="all", seed=0) for G in rings(sizes.tolist())])
    pvalues = []
    for _ in range(100):
        is_large = np.log(sizes) + rng.normal(0, 0.3, 300) > np.log(45)
        groups = [rng.choice(fits[is_large == large], 20, replace=False) for large in (0, 1)]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            options = {"aspects": "all", "n_resamples": 99, "seed": rng}
            pvalues.append([run(*groups, adjust_for=x, **options).pvalue for x in (None, "size")])
    raw, adjusted = np.transpose(pvalues)
    assert exceeds_level(raw)
    assert_level(adjusted)


@pytest.mark.filterwarnings("ignore:The blocks' sizes differ")
def test_a_difference_beyond_size_is_found_and_described():
    clustered = rings(range(36, 96, 3), 0.02)
    result = run(SMALL, clustered, aspects=["all", len], adjust_for="size")
    assert result.pvalue < 0.01
    assert "among graphs of like size" in str(result).splitlines()[0]
    assert "have counterparts of like size" in str(result)
    table = result.to_frame("measures").set_index("measure")
    assert not {"nodes", "len"} & set(table.index)

    graphs = SMALL + clustered
    sizes = np.log(list(map(len, graphs)))
    curve = np.vander(sizes - sizes.mean(), 5, increasing=True)
    columns = np.insert(curve, 1, np.repeat([1, 0], 20), axis=1)
    values = list(map(nx.transitivity, graphs))
    oracle, row = sm.OLS(values, columns).fit(cov_type="HC2"), table.loc["transitivity"]
    assert row["difference"] == pytest.approx(oracle.params[1])
    assert row["standard_error"] == pytest.approx(oracle.bse[1])
    assert row["mean_Sample 1"] == pytest.approx(np.mean(values[:20]))

    low, high = result.difference_interval
    assert ((low < result.difference) & (result.difference < high)).all()
    (axes,) = result.plot("size").axes
    assert sorted(axes.collections[0].get_offsets()[:, 0]) == list(map(len, SMALL))
    assert "Berrett" in result.to_html()
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


@pytest.mark.parametrize(
    "groups", [(SMALL, FAR), (draw_graphs(6, 30, planted(2)), draw_graphs(6, 50, planted(2)))]
)
def test_without_overlap_there_is_no_verdict(groups):
    with pytest.warns(SizeWarning, match="counterparts.*match_sizes=True assumes"):
        result = run(*groups, aspects="all", adjust_for="size")
    assert str(result).startswith("No verdict")
    assert "evidence" not in str(result)
    assert result.to_frame("measures")["difference"].isna().all()
    assert "No verdict" in result.to_html()


def test_equal_sizes_leave_the_test_as_it_is():
    graphs = draw_graphs(16, 30)
    assert (
        run(graphs[:8], graphs[8:], adjust_for="size").pvalue == run(graphs[:8], graphs[8:]).pvalue
    )


def said(result):
    return " ".join(result.warnings + result.notes)


@pytest.mark.filterwarnings("ignore")
def test_one_piece_of_advice():
    text = said(run(SMALL, LARGE, aspects="all"))
    assert text.count("adjust_for='size'") == 1
    assert "match_sizes" not in text
    assert "speaks for the second" in said(run(SMALL, FAR))
    small, large = (
        [nx.gnp_random_graph(n, p, seed=n) for n in sizes]
        for sizes, p in ((range(20, 40, 2), 0.3), (range(60, 120, 6), 0.4))
    )
    assert "and so can be used" in said(run(small, large))


@pytest.mark.filterwarnings("ignore:The blocks' sizes differ")
def test_match_sizes_says_when_cutting_misleads():
    with pytest.warns(SizeWarning, match="lowered the mean degree of Sample 2 from 3.9"):
        result = run(SMALL, LARGE, match_sizes=True)
    assert "36 to 93 nodes, cut down to 20 to 58 nodes" in str(result)
    assert "20 to 93 nodes, cut down to" in result.to_html()
    run(draw_graphs(8, 40), draw_graphs(8, 80, seed=1), match_sizes=True)


def test_size_and_density_leave_no_k_of_one():
    both = {"adjust_for": ["size", "density"]}
    result = run(SMALL, LARGE, None, aspects="all", **both)
    assert result.k == (2, 3, 4)
    assert "mean_degree" not in set(result.to_frame("measures")["measure"])
    with pytest.raises(InputError, match="nothing to test at k = 1"):
        run(SMALL, LARGE, 1, **both)


@pytest.mark.filterwarnings("ignore")
def test_other_kinds_of_graph():
    rng = np.random.default_rng(0)
    webs = [1.0 * (rng.random(rng.integers(8, 25, 2)) < 0.3) for _ in range(24)]
    result = run(webs[:12], webs[12:], bipartite=True, aspects="all", adjust_for="size")
    assert len(result.plot("size").axes) == 2
    assert not any("nodes" in name for name in result.to_frame("measures")["measure"])
    matrices = scans(20, effect=np.repeat([0, 0.4], 10))
    options = {"threshold": 0.2, "matching": "joint", "aspects": "all", "adjust_for": "density"}
    assert "edges" in run(matrices[:10], matrices[10:], **options).pvalue_by_aspect


@pytest.mark.filterwarnings("ignore")
def test_designs():
    graphs = SMALL + rings(np.random.default_rng(0).permutation(range(24, 64, 2)).tolist(), 0.02)
    table = {"group": np.repeat(["a", "b"], 20), "three": np.repeat(list("abcd"), 10)}
    table |= {"dose": np.arange(40) // 20 + np.tile([0, 0.1], 20), "site": ["x", "y"] * 20}
    table |= {"twins": np.arange(40) // 2, "pair": np.arange(40) % 20, "four": np.arange(40) % 10}
    options = {"k": 1, "aspects": "measures", "adjust_for": "size", "n_resamples": 499, "seed": 0}
    for term, more in [
        ("dose", {}),
        ("group", {"strata": "site"}),
        ("group", {"subject": "twins"}),
        ("group", {"subject": "pair"}),
        ("three", {}),
    ]:
        study = sbm_anova(graphs, term, table, **options, **more)
        assert study[term].pvalue < 0.05
    assert len(study.pairwise("three")) == 6
    with pytest.raises(InputError, match="changes within subjects"):
        sbm_anova(graphs, "group", table, subject="four", **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"adjust_for": "nodes"}, "must be one of 'size', 'density'"),
        ({"adjust_for": "size", "match_sizes": True}, "Pass one of them"),
        ({"adjust_for": "size", "method": "bootstrap"}, "permutation alone"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        run(SMALL, LARGE, **options)


def test_the_command_line(data, capsys):
    folders = [str(data / name) for name in ("starwars", "got")]
    assert main(["test", *folders, "-k", "2", "--adjust-for", "size"]) == 0
    assert capsys.readouterr().out.startswith("No verdict")


def by_formula(graphs, formula, table, **options):
    options = {"k": 2, "n_resamples": 499, "seed": 0, "adjust_for": "size", **options}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return sbm_anova(graphs, formula, table, **options)


def test_a_group_that_lies_in_a_gap_of_the_other_gets_no_verdict():
    middle = rings(range(40, 52))
    ends = rings([*range(15, 27, 2), *range(80, 104, 4)], seed=1)
    with pytest.warns(SizeWarning, match="counterparts"):
        result = run(middle, ends, aspects="measures", adjust_for="size")
    assert str(result).startswith("No verdict")
    assert result.to_dict()["has_verdict"] is False
    assert result.to_frame("measures")["pvalue_adjusted"].isna().all()
    assert "The p-value above" not in result.to_html()


def test_other_terms_are_not_mistaken_for_size():
    sizes = list(range(30, 60, 3))
    graphs = [G for i, p in enumerate([0.1, 0.1, 0.1, 0.7]) for G in rings(sizes, p, seed=i)]
    table = {"g": np.repeat(list("aabb"), 10), "s": np.repeat(list("xyxy"), 10)}
    assert by_formula(graphs, "g * s", table, aspects="measures")["g:s"].pvalue < 0.01

    age = np.random.default_rng(0).normal(size=40)
    pvalues = [
        by_formula(graphs, "g * age", table | {"age": age + origin})["g:age"].pvalue
        for origin in (0, 40)
    ]
    assert pvalues[0] == pytest.approx(pvalues[1], abs=0.1)

    apart = by_formula(graphs, "g + age", table | {"age": age + 9 * (table["g"] == "b")})
    assert "No verdict" not in str(apart)


def test_levels_without_counterparts_are_named_and_not_compared():
    graphs = SMALL + rings(range(21, 61, 2), seed=3) + FAR
    result = by_formula(graphs, "g", {"g": np.repeat(list("abc"), [20, 20, 10])})
    assert any("The graphs of 'c' have no counterparts" in text for text in result.warnings)
    assert str(result).startswith("No verdict: some levels of g")
    assert result["g"].to_frame().filter(like="coefficient").isna().all().all()
    assert result["g"].variance_explained is None
    assert "is the smallest" not in " ".join(str(result).split())
    assert "No verdict: some levels" in result.to_html()
    without = by_formula(graphs[:40], "g", {"g": np.repeat(list("ab"), 20)})
    assert "No verdict" not in str(without)
    pairs = result.pairwise("g")
    assert pairs["pvalue"].isna().tolist() == [False, True, True]
    assert pairs["pvalue_adjusted"][0] == pairs["pvalue"][0]

    graphs = rings([*range(20, 32), *range(40, 52), *range(60, 72)])
    table = {"g": np.repeat(list("abc"), 12), "nodes": list(map(len, graphs))}
    for formula in table:
        assert str(by_formula(graphs, formula, table)).startswith("No verdict")


def test_the_cause_of_no_verdict_is_named():
    with pytest.warns(SizeWarning, match="without adjust_for either"):
        run(SMALL[:3], rings([20, 22, 24], seed=5), adjust_for="size")
    with pytest.warns(SizeWarning, match="by under a tenth"):
        run(SMALL, rings(range(21, 61, 2), seed=5), paired=True, adjust_for="size")
    with pytest.warns(SizeWarning, match="in the place of adjust_for"):
        run(SMALL, FAR, adjust_for="size")


@pytest.mark.filterwarnings("ignore::sbmts_plugin.SBMTestWarning")
def test_a_density_that_is_adjusted_for_is_not_tested_at_one_block():
    webs = [nx.bipartite.random_graph(8 + i % 5, 12, 0.4, seed=i) for i in range(16)]
    assert run(webs[:8], webs[8:], None, bipartite=True, adjust_for="density").k == (2, 3, 4)
    equal = [nx.gnp_random_graph(20, 0.3, seed=i) for i in range(16)]
    assert run(equal[:8], equal[8:], None, adjust_for="density").k == (2, 3, 4)


def wide_against_narrow(density, seed):
    """Mean degree is curved in log size, and only middling graphs have counterparts."""
    rng = np.random.default_rng(seed)
    wide, narrow = np.geomspace(15, 150, 40).astype(int), rng.integers(35, 60, 20)
    return [
        [nx.to_numpy_array(nx.gnp_random_graph(int(n), p, seed=rng)) for n in sizes]
        for sizes, p in ((wide, density), (narrow, 0.3))
    ]


@pytest.mark.parametrize("density", [0.26, 0.3])
def test_curvature_in_size_is_not_estimated_as_a_difference(density):
    results = [
        run(*wide_against_narrow(density, seed), 1, aspects="mean_degree", adjust_for="size")
        for seed in range(10)
    ]
    differences = [result.to_frame("measures")["difference"][0] for result in results]
    assert np.mean(differences) == pytest.approx((density - 0.3) * 46, abs=0.4)
    if density == 0.3:
        assert abs(np.mean([result.variance_explained for result in results])) < 0.05


@pytest.mark.filterwarnings("ignore::sbmts_plugin.SBMTestWarning")
def test_the_advice_for_groups_of_one_size_each_goes_by_all_graphs():
    small, large = ([nx.gnp_random_graph(n, 0.2, seed=i) for i in range(8)] for n in (40, 120))
    assert "speaks for the first" in said(run(small, large))
    assert "speaks for the second" in said(run(rings([40] * 8), rings([120] * 8)))

    scaled = said(run(small, large, density_adjustment=True))
    assert "pass match_sizes=True" in scaled
    assert "density_adjustment=True" not in scaled


@pytest.mark.filterwarnings("ignore::sbmts_plugin.SBMTestWarning")
def test_advice_names_all_that_must_change():
    assert "default method" in said(run(SMALL, LARGE, matching="spectral"))
    assert "a k of 2 or more" in said(run(SMALL, FAR, 1, match_sizes=True))
    both = run(SMALL, FAR, match_sizes=True, density_adjustment=True)
    assert "Leave out match_sizes" in said(both)


def of_degree(degree, sizes, rng):
    """Their density falls as 1 / n, which is far from a straight line in log n."""
    sizes = np.clip(sizes, 8, 500).astype(int)
    edges = rng.binomial(sizes * (sizes - 1) // 2, degree / (sizes - 1))
    return [BlockFit(np.array([n]), np.array([[m]])) for n, m in zip(sizes, edges, strict=True)]


@pytest.mark.parametrize("term", ["a:b", "dose"])
def test_curvature_in_size_is_no_interaction_and_no_slope(term):
    rng, pvalues, misses = np.random.default_rng(0), [], []
    a, b = np.divmod(np.arange(79) % 4, 2)
    for _ in range(100):
        dose = rng.exponential(size=79)
        shift = 0.9 * a * b if term == "a:b" else 0.5 * dose
        fits = of_degree(5, 25 * np.exp(shift + rng.normal(0, 0.35, 79)), rng)
        table = {"a": np.array(["x", "y"])[a], "b": np.array(["x", "y"])[b], "dose": dose}
        study = by_formula(fits, term.replace(":", "*"), table, k=1, n_resamples=199)
        row = study[term].to_frame().iloc[0]
        pvalues.append(study[term].pvalue)
        misses.append(row["pvalue"])
    assert_level(pvalues)
    assert_level(misses)


def test_curvature_in_size_does_not_cancel_a_difference():
    rng = np.random.default_rng(0)
    for _ in range(5):
        small = of_degree(4, rng.lognormal(np.log(20), 0.5, 200), rng)
        large = of_degree(4.4, rng.lognormal(np.log(50), 0.7, 400), rng)
        assert run(small, large, 1, adjust_for="size").pvalue < 0.05


def test_the_count_of_counterparts_does_not_follow_the_levels_names():
    graphs = SMALL + rings(range(21, 61, 2), seed=3) + rings(range(52, 92, 4), seed=4)
    counts = [
        by_formula(graphs, "g", {"g": np.repeat(list(names), [20, 20, 10])})["g"].to_dict()
        for names in ("abc", "bca")
    ]
    assert counts[0]["counterparts"] == pytest.approx(counts[1]["counterparts"], abs=2)


def test_figures_take_the_other_terms_out_too():
    rng = np.random.default_rng(0)
    group, sizes = np.repeat([0, 1], 20), rng.integers(30, 60, 40)
    age = 3 * group + rng.normal(size=40)
    degrees = 8 + age - group
    graphs = [
        nx.gnm_random_graph(int(n), round(n * d / 2), seed=0)
        for n, d in zip(sizes, degrees, strict=True)
    ]
    table = {"g": np.array(["a", "b"])[group], "age": age}
    term = by_formula(graphs, "g + age", table, k=1, aspects="mean_degree")["g"]
    first, second = (
        x.get_offsets()[:, 1].mean() for x in term.plot("measures").axes[0].collections
    )
    assert second - first == pytest.approx(-1, abs=0.05)
