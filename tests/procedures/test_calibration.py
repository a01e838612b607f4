"""Quick seeded versions of benchmarks/calibration.py and benchmarks/power.py."""

import itertools
import warnings

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from helpers import FRIENDLY, PAPER, assert_level, draw_fits, draw_graphs, planted
from sbmts_plugin import (
    ModelFitWarning,
    SizeWarning,
    fit_sbm,
    read_graphs,
    read_tu,
    sbm_two_sample_test,
)

pytestmark = pytest.mark.slow
quietly = pytest.mark.filterwarnings("ignore::sbmts_plugin.ModelFitWarning")
# Among many draws, a few differ in spread by chance. Their rejections still count.
any_spread = pytest.mark.filterwarnings("ignore:Some graphs vary")


def simulate(count, first, second, **options):
    """Return the results of many tests; ``first`` and ``second`` are (graphs, nodes, B)."""
    rng = np.random.default_rng(0)
    if options.get("method") != "chi2":
        options = {"n_resamples": 99, **options}
    shuffle = options.get("matching") != "shared"

    def samples():
        return (draw_fits(*each, rng, shuffle=shuffle) for each in (first, second))

    return [sbm_two_sample_test(*samples(), seed=rng, **options) for _ in range(count)]


def pvalues(*arguments, **options):
    return np.array([result.pvalue for result in simulate(*arguments, **options)])


@quietly
@pytest.mark.parametrize("graphs", [1, 5])
def test_papers_pvalue_is_uniform_on_a_friendly_B(graphs):
    found = pvalues(600, *[(graphs, 600, FRIENDLY)] * 2, **PAPER)
    assert_level(found)
    assert stats.kstest(found, "uniform").pvalue > 0.001


@pytest.mark.parametrize("B", [FRIENDLY, planted(2), planted(4)], ids=["friendly", "two", "four"])
@pytest.mark.parametrize(
    ("count1", "count2", "n1", "n2"),
    [(1, 1, 200, 200), (3, 3, 200, 200), (8, 30, 200, 200), (20, 20, 100, 400)],
)
@pytest.mark.filterwarnings("ignore:Some graphs vary")  # warned studies count too
def test_default_holds_its_level(B, count1, count2, n1, n2):
    assert_level(pvalues(100, (count1, n1, B), (count2, n2, B), n_resamples=39))


@quietly
@pytest.mark.parametrize("k", [4, 8])
def test_unequal_sizes_fool_the_papers_test_and_not_the_default(k):
    samples = (20, 100, planted(k)), (20, 400, planted(k))
    assert np.mean(pvalues(20, *samples, **PAPER) <= 0.05) > 0.5
    assert_level(pvalues(100, *samples))


@pytest.mark.parametrize(("count1", "count2", "n2"), [(20, 20, 400), (15, 60, 100)])
def test_a_light_sample_that_varies_more_is_no_difference_in_B(count1, count2, n2):
    rng = np.random.default_rng(0)

    def varied():
        noise = np.triu(rng.normal(0, 0.015, FRIENDLY.shape))
        return draw_fits(1, 100, FRIENDLY + noise + np.triu(noise, 1).T, rng)[0]

    samples = (
        ([varied() for _ in range(count1)], draw_fits(count2, n2, FRIENDLY, rng))
        for _ in range(100)
    )
    assert_level([sbm_two_sample_test(*pair, n_resamples=99, seed=rng).pvalue for pair in samples])


@any_spread
def test_cutting_large_graphs_down_cures_the_bias_of_weakly_separated_blocks():
    rng = np.random.default_rng(0)
    small, large = (draw_graphs(1000, n, planted(4), seed=rng, sparse=True) for n in (50, 200))
    cut = [A[nodes][:, nodes] for A in large for nodes in [rng.permutation(200)[:50]]]

    def results(others):
        parts = [slice(i, i + 10) for i in range(0, 1000, 10)]
        return [sbm_two_sample_test(small[i], others[i], 4, n_resamples=99, seed=0) for i in parts]

    with pytest.warns(SizeWarning):
        alarms = [result for result in results(large) if result.pvalue <= 0.05]
    assert len(alarms) > 25
    assert "match_sizes=True" in " ".join(str(alarms[0]).split())
    assert_level([result.pvalue for result in results(cut)])


@pytest.mark.parametrize("method", ["permutation", "bootstrap"])
def test_algorithm_2_holds_its_level_when_resampled(method):
    found = pvalues(100, *[(6, 150, planted(3))] * 2, matching="spectral", method=method)
    assert_level(found)


def test_block_proportions_are_not_tested():
    rng = np.random.default_rng(0)
    for adjust in (False, True):
        found = [
            sbm_two_sample_test(
                draw_fits(8, 300, FRIENDLY, rng, pi=[0.6, 0.2, 0.2]),
                draw_fits(8, 300, FRIENDLY, rng, pi=[0.2, 0.2, 0.6]),
                density_adjustment=adjust,
                n_resamples=99,
                seed=rng,
            ).pvalue
            for _ in range(150)
        ]
        assert_level(found)


@quietly
@pytest.mark.parametrize(
    ("graphs", "options"),
    [(1, {}), (10, {}), (3, {"matching": "shared", "method": "chi2"})],
)
@any_spread
def test_density_adjustment_ignores_density_and_finds_pattern(graphs, options):
    first, changed = (graphs, 200, FRIENDLY), 0.5 * (FRIENDLY + 0.1 * np.eye(3))
    sparser = (graphs, 200, 0.5 * FRIENDLY)
    assert (pvalues(5, first, sparser, **options) <= 0.05).all()
    options = {"density_adjustment": True, **options}
    assert_level(pvalues(100, first, sparser, **options))
    assert np.mean(pvalues(30, first, (graphs, 400, changed), **options) <= 0.05) > 0.6


def test_power_on_table_1():
    B = np.array([[0.5, 0.2], [0.2, 0.5]])
    found = pvalues(150, (1, 100, B), (1, 100, B + 0.05 * np.eye(2)))
    assert np.mean(found <= 0.05) > 0.776 - 3 * np.sqrt(0.776 * 0.224 / 150)  # the paper's figure


@any_spread
def test_block_pvalues_find_the_cell_and_intervals_cover():
    changed = FRIENDLY.copy()
    changed[0, 2] = changed[2, 0] = 0.13
    results = simulate(120, (10, 200, FRIENDLY), (10, 200, changed))
    adjusted = np.array([result.block_pvalues for result in results])
    low, high = np.array([result.difference_interval for result in results]).transpose(1, 0, 2, 3)
    assert np.mean(adjusted[:, 0, 2] <= 0.05) > 0.9
    assert_level(adjusted[:, changed == FRIENDLY].min(axis=1))
    assert 0.93 < np.mean((low <= FRIENDLY - changed) & (FRIENDLY - changed <= high)) < 0.99


@any_spread
@pytest.mark.filterwarnings("ignore:The blocks' sizes differ")  # as they can in a false alarm
def test_several_k_hold_their_level():
    pool, rng = draw_graphs(60, 25, sparse=True), np.random.default_rng(0)
    picks = ([pool[i] for i in rng.permutation(60)[:12]] for _ in range(150))
    found = [sbm_two_sample_test(p[:6], p[6:], [1, 2, 3], n_resamples=99, seed=0) for p in picks]
    assert_level([result.pvalue for result in found])


@pytest.mark.parametrize("count", [3, 10])
@pytest.mark.parametrize("name", ["IMDB-BINARY", "PROTEINS", "MUTAG"])
@pytest.mark.filterwarnings("ignore::sbmts_plugin.SizeWarning")
@pytest.mark.filterwarnings("ignore:.*is identical to")
@any_spread
def test_one_real_class_against_itself(data, name, count):
    pool = [fit_sbm(G, 2, seed=0) for G in read_tu(data / "tu" / f"{name}.zip")[1][:150]]
    rng = np.random.default_rng(0)
    picks = ([pool[i] for i in rng.permutation(len(pool))[: 2 * count]] for _ in range(150))
    found = [sbm_two_sample_test(p[:count], p[count:], n_resamples=39, seed=rng) for p in picks]
    assert_level([result.pvalue for result in found])


@pytest.mark.parametrize(
    ("n", "B"), [(120, FRIENDLY), (50, planted(4))], ids=["clear", "weakly separated"]
)
def test_true_block_models_are_rarely_said_not_to_fit(n, B):
    graphs = draw_graphs(300, n, B, sparse=True)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for pair in zip(graphs[::2], graphs[1::2], strict=True):
            sbm_two_sample_test(*pair, len(B), **PAPER, seed=0)
    assert sum(each.category is ModelFitWarning for each in caught) <= 0.05 * 150


@pytest.mark.filterwarnings("ignore::sbmts_plugin.SizeWarning")
def test_two_seasons_get_the_jackknife_or_else_a_warning(data):
    for pair in itertools.combinations(read_graphs(data / "got"), 2):
        assert sbm_two_sample_test(*pair, 2, seed=0).method == "jackknife"
        with pytest.warns(ModelFitWarning, match="jackknife"):
            sbm_two_sample_test(*pair, 2, method="bootstrap", n_resamples=1, seed=0)


def test_hubs_warn_only_where_the_pvalue_rests_on_the_model():
    graphs = [nx.barabasi_albert_graph(150, 3, seed=i) for i in range(10)]
    with pytest.warns(ModelFitWarning, match="nodes of one block.*default matching") as caught:
        result = sbm_two_sample_test(graphs[:5], graphs[5:], 2, **PAPER, seed=0)
    assert caught[0].filename == __file__
    assert str(result).startswith("No verdict")
    assert sbm_two_sample_test(graphs[:5], graphs[5:], 2, seed=0).model_misfit is None


def test_spread_between_graphs_warns():
    rng = np.random.default_rng(0)
    fits = [draw_fits(1, 200, FRIENDLY * scale, rng)[0] for scale in rng.uniform(0.7, 1.3, 8)]
    with pytest.warns(ModelFitWarning, match="graphs of one sample"):
        sbm_two_sample_test(fits[:4], fits[4:], **PAPER)


@pytest.mark.parametrize("k", [2, 3])
@pytest.mark.filterwarnings("ignore::sbmts_plugin.SizeWarning")
@any_spread
def test_star_wars_differs_from_game_of_thrones(data, detector, k):
    films, seasons = read_graphs(data / "starwars")[:6], read_graphs(data / "got")[:7]
    assert sbm_two_sample_test(films, seasons, k, detector=detector, seed=0).pvalue < 0.01


@pytest.mark.parametrize("k", [2, 3])
def test_odd_seasons_do_not_differ_from_even_ones(data, k):
    seasons = read_graphs(data / "got")[:7]
    assert sbm_two_sample_test(seasons[::2], seasons[1::2], k, seed=0).pvalue > 0.05
