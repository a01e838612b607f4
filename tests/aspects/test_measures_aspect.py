"""Measures beside blocks, a user's own measures, and measures that hardly vary."""

import networkx as nx
import numpy as np
import pytest

from helpers import ON_ATLAS, draw_graphs, scans
from sbmts_plugin import (
    BlockFit,
    SBMTestWarning,
    fit_sbm,
    sbm_anova,
    sbm_two_sample_test,
)

QUICK = {"n_resamples": 99, "seed": 0}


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


FIRST, SECOND = draw_graphs(7, 30), draw_graphs(7, 30, [[0.5, 0.1], [0.1, 0.6]], seed=1)
NAMES = [
    "connectance",
    "nestedness",
    "social_mixing",
    "mean_degree",
    "degree_distribution",
    "nodes",
]
pytestmark = pytest.mark.filterwarnings("ignore::sbmts_plugin.SBMTestWarning")


def named(name):
    def function(graph):
        return nx.average_clustering(graph)

    function.__name__ = name
    return function


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("beside", [[], ["measures"]])
@pytest.mark.parametrize("options", [{"density_adjustment": True}, {"match_sizes": True}])
def test_the_name_changes_nothing(name, beside, options):
    expected, found = (
        sbm_two_sample_test(FIRST, SECOND, aspects=[*beside, named(x)], seed=0, **options)
        for x in ("mine", name)
    )
    assert found.pvalue == expected.pvalue
    row, other = (x.to_frame("measures").iloc[-1] for x in (found, expected))
    assert (row["measure"], row["difference"]) == (name, other["difference"])


@pytest.mark.parametrize("name", NAMES)
def test_fits_and_pages_keep_the_two_apart(name):
    aspects = ["measures", named(name)]
    fits = [BlockFit.from_dict(fit_sbm(G, aspects=aspects).to_dict()) for G in FIRST + SECOND]
    assert fits[0].measures[name] == nx.average_clustering(FIRST[0])
    result = sbm_two_sample_test(fits[:7], fits[7:], aspects="measures", seed=0)
    assert result.pvalue == sbm_two_sample_test(FIRST, SECOND, aspects=aspects, seed=0).pvalue
    assert len(result.to_frame("measures")) == 8
    if name in ("social_mixing", "degree_distribution"):
        assert f"<li>{name}:" not in result.to_html()


def test_a_measure_that_is_constant_in_each_group_gets_the_permutations_pvalue():
    result = sbm_two_sample_test(FIRST[:5], draw_graphs(5, 31), aspects="measures", seed=0)
    nodes = result.to_frame("measures").set_index("measure").loc["nodes"]
    assert nodes["pvalue"] == pytest.approx(2 / 252)


def test_a_difference_of_shares_stays_between_minus_one_and_one():
    fits = [BlockFit([10], [[count]]) for count in (2, 43, 20, 21)]
    result = sbm_two_sample_test(fits[:2], fits[2:], seed=0)
    assert [each.item() for each in result.difference_interval] == [-1, 1]


def test_a_built_in_measure_of_a_fit_does_not_pass_for_the_users_in_silence():
    fits = [fit_sbm(G, aspects="measures") for G in FIRST + SECOND]
    result = sbm_two_sample_test(fits[:7], fits[7:], aspects=[named("mean_degree")], seed=0)
    assert "was taken for your function" in result.warnings[0]
