"""One graph against one: where the bootstrap is safe, and what the jackknife finds."""

import pickle

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from helpers import FRIENDLY, ON_ATLAS, assert_level, draw_graphs, mirror, planted, scans
from sbmts_plugin import InputError, SBMTestWarning, fit_sbm
from sbmts_plugin import sbm_two_sample_test as two_samples

CLEAR = draw_graphs(2, 150, planted(2))
HUBS = [nx.barabasi_albert_graph(150, 3, seed=i) for i in range(2)]
JACKKNIFE = {"method": "jackknife", "seed": 0}


@pytest.mark.parametrize(
    ("graphs", "options", "method"),
    [
        (CLEAR, {"k": 2}, "bootstrap"),
        (CLEAR, {"k": 3}, "jackknife"),
        (CLEAR, {"k": range(1, 5)}, "jackknife"),
        (HUBS, {"k": 1}, "jackknife"),
        (draw_graphs(2, 100, 0.15 + 0.15 * np.eye(2)), {"k": 2}, "jackknife"),
        (scans(2), ON_ATLAS, "jackknife"),
    ],
    ids=["clear", "too many blocks", "several k", "hubs", "weak blocks", "weights"],
)
def test_the_bootstrap_is_kept_only_where_it_is_safe(graphs, options, method):
    result = two_samples(iter(graphs[:1]), graphs[1], **options | {"seed": 0})
    assert (result.method, result.warnings) == (method, ())
    assert method in pickle.loads(pickle.dumps(result)).to_html()


def test_an_unsafe_or_unchecked_bootstrap_warns():
    with pytest.warns(SBMTestWarning, match="takes each graph's blocks as known"):
        two_samples(*CLEAR, 3, method="bootstrap", n_resamples=9, seed=0)
    with pytest.warns(SBMTestWarning, match="stored fits cannot show"):
        two_samples(*(fit_sbm(G, 2, seed=0) for G in CLEAR), n_resamples=9, seed=0)


def test_the_jackknife_needs_two_graphs():
    with pytest.raises(InputError, match="one graph with one other"):
        two_samples(CLEAR, HUBS, 2, **JACKKNIFE)
    with pytest.raises(InputError, match="Pass the graphs"):
        two_samples(*(fit_sbm(G, 2) for G in CLEAR), **JACKKNIFE)


@pytest.mark.parametrize("spread", [0, 0.4], ids=["binomial", "hubs"])
def test_the_jackknife_finds_the_variance_between_graphs(spread):
    rng, differences, variances = np.random.default_rng(0), [], []

    def graph():
        degrees = rng.uniform(1 - spread, 1 + spread, 80)
        upper = np.triu(rng.random((80, 80)) < 0.3 * np.outer(degrees, degrees), 1)
        return upper | upper.T

    for _ in range(120):
        result = two_samples(graph(), graph(), 1, **JACKKNIFE)
        low, high = result.difference_interval
        differences.append(result.difference.item())
        variances.append(((high - low).item() / 2 / stats.norm.ppf(0.975)) ** 2)
        expected = stats.chi2.sf(differences[-1] ** 2 / variances[-1], 1)
        assert result.pvalue == pytest.approx(expected, abs=0.01)  # which pools the noise
    # Without the correction for each edge's own noise, the binomial case would give 2.4.
    assert 0.7 < np.mean(variances) / np.var(differences) < 1.6


@pytest.mark.parametrize("k", [3, 7])
def test_the_jackknife_names_the_pair_that_differs(k):
    B = 0.05 + np.diag(np.linspace(0.9, 0.5, k))
    changed = B.copy()
    changed[0, -1] = changed[-1, 0] = 0.2
    (G,), (H,) = (draw_graphs(1, 50 * k, x, seed=i) for i, x in enumerate([B, changed]))
    result = two_samples(G, H, k, **JACKKNIFE)
    assert result.block_pvalues.min() < 0.01
    assert result.difference.flat[result.block_pvalues.argmin()] == pytest.approx(-0.15, abs=0.03)
    for graph, shown in ((G, result.connectivity1), (H, result.connectivity2)):
        own = [nx.density(graph.subgraph(each)) for each in result.communities(graph).values()]
        assert np.diag(shown) == pytest.approx(own)
    assert two_samples(H, G, k, **JACKKNIFE).statistic == pytest.approx(result.statistic)


def test_the_jackknife_adjusts_for_density():
    G, sparser, other = (draw_graphs(1, 300, x)[0] for x in (FRIENDLY, FRIENDLY / 2, planted(3)))
    options = {"partition": "block", "density_adjustment": True} | JACKKNIFE
    assert (
        two_samples(G, other, **options).pvalue < 0.001 < two_samples(G, sparser, **options).pvalue
    )


@pytest.mark.filterwarnings("ignore::sbmts_plugin.SizeWarning")
def test_a_graph_without_nodes_differs_from_none():
    assert two_samples(nx.Graph(), nx.karate_club_graph(), 2, seed=0).pvalue == 1


@pytest.mark.slow
def test_a_small_graph_that_lacks_the_tail_of_the_weights_is_no_difference():
    rng = np.random.default_rng(0)

    def graph(n):
        return mirror(rng.lognormal(0, 2, (n, n)) * (rng.random((n, n)) < 0.1))

    pairs = ((graph(15), graph(100)) for _ in range(200))
    assert_level([two_samples(*pair, 1, weight=True, seed=rng).pvalue for pair in pairs])


def test_too_few_blocks_get_the_jackknife():
    first, second = draw_graphs(2, 150, 0.05 + np.diag([0.45, 0.4, 0.35]))
    assert two_samples(first, second, 2, seed=0).method == "jackknife"
    with pytest.warns(SBMTestWarning, match="shows 3 blocks, and k is 2"):
        two_samples(first, second, 2, method="bootstrap", seed=0)


def test_a_small_side_gets_the_variance_and_the_law_of_its_few_nodes():
    # Only the eight plants vary, so this is a t test of their shares of the animals.
    shares = np.random.default_rng(0).uniform(0.1, 0.7, (2, 8)) + np.array([[0], [0.2]])
    rng = np.random.default_rng(1)
    webs = [1.0 * (rng.random((8, 2000)) < each[:, None]) for each in shares]
    result = two_samples(*webs, 1, bipartite=True, n_resamples=600, **JACKKNIFE)
    expected = stats.ttest_ind(*(web.mean(axis=1) for web in webs))
    assert result.statistic == pytest.approx(expected.statistic**2, rel=0.12)
    assert result.pvalue == pytest.approx(stats.f.sf(result.statistic, 1, 14))


@pytest.mark.parametrize("options", [{"method": "chi2"}, JACKKNIFE])
def test_single_pairs_are_adjusted_by_sidaks_rule(options):
    graphs = draw_graphs(1, 120, FRIENDLY) + draw_graphs(1, 120, FRIENDLY + 0.03, seed=1)
    result = two_samples(*graphs, partition="block", matching="shared", **options)
    frame = result.to_frame()
    if options is JACKKNIFE:
        terms = (frame["difference"] / frame["standard_error"]) ** 2
    else:
        upper = np.triu_indices(3)
        tables = [
            [[fit.edge_counts[pair], fit.pair_counts[pair] - fit.edge_counts[pair]] for fit in fits]
            for fits in [result.fits1 + result.fits2]
            for pair in zip(*upper, strict=True)
        ]
        terms = [stats.chi2_contingency(table, correction=False).statistic for table in tables]
    expected = 1 - stats.chi2.cdf(terms, 1) ** 6
    assert frame["pvalue_adjusted"].to_numpy() == pytest.approx(expected, rel=0.25)
