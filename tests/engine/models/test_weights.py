"""Weighted and directed graphs, against plain loops and over many draws."""

import itertools

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from scipy import stats

from helpers import FRIENDLY, ON_ATLAS, PAPER, assert_level, draw_graphs, planted, scans
from sbmts_plugin import (
    BlockFit,
    InputError,
    ModelFitWarning,
    SBMTestWarning,
    block_distance,
    fit_sbm,
)
from sbmts_plugin import sbm_two_sample_test as two_samples

CIRCLE = np.array([[0.5, 0.4, 0.05], [0.05, 0.3, 0.25], [0.15, 0.05, 0.1]])
KINDS = {
    "poisson": {"weights": 1 + 5 * FRIENDLY},
    "lognormal": {"weights": 5 * FRIENDLY, "distribution": "lognormal"},
    "signed": {"B": np.ones((3, 3)), "weights": 4 * FRIENDLY - 1, "distribution": "normal"},
    "directed": {"B": CIRCLE, "directed": True},
    "both": {"B": CIRCLE, "directed": True, "weights": 1 + 5 * CIRCLE},
}
TRANSFORMS = {
    None: lambda w: w,
    "log": np.log1p,
    "fisher": np.arctanh,
    "rank": lambda w: stats.rankdata(w) / (len(w) + 1),
    np.sqrt: np.sqrt,
}


def reading(kind):
    return {"weight": "weights" in KINDS[kind], "directed": "directed" in KINDS[kind] or None}


@pytest.mark.parametrize("form", ["networkx", "dense", "sparse", "file"])
@pytest.mark.parametrize("transform", TRANSFORMS)
@pytest.mark.parametrize("directed", [False, True])
def test_each_cell_agrees_with_a_loop_over_its_pairs(directed, transform, form, tmp_path):
    rng, G = np.random.default_rng(0), nx.gnp_random_graph(15, 0.5, seed=1, directed=directed)
    raw, block = rng.integers(1, 10, G.size()) / 10, rng.permutation(15) % 3
    nx.set_edge_attributes(G, dict(zip(G.edges, raw.tolist(), strict=True)), "weight")
    tested = dict(zip(G.edges, TRANSFORMS[transform](raw), strict=True))
    cells = [[[] for _ in range(3)] for _ in range(3)]
    for u, v in itertools.permutations(range(15), 2):
        cells[block[u]][block[v]].append(tested.get((u, v) if directed or u < v else (v, u), 0))
    nx.write_weighted_edgelist(G, tmp_path / "G.txt")
    matrix = nx.to_numpy_array(G)
    graph = {
        "networkx": G,
        "dense": matrix,
        "sparse": sp.coo_array(matrix),
        "file": tmp_path / "G.txt",
    }[form]
    atlas = dict(enumerate(block))
    fit = fit_sbm(
        graph, partition=atlas, weight=True, transform=transform, directed=directed or None
    )
    np.testing.assert_allclose(fit.connectivity, [list(map(np.mean, row)) for row in cells])
    variances = [list(map(np.var, row)) for row in cells]
    np.testing.assert_allclose(fit.weight_scatter / fit.pair_counts, variances)
    assert BlockFit.from_dict(fit.to_dict()) == fit


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Some graphs vary", "ignore::sbmts_plugin.SizeWarning")
def test_the_level_holds_and_a_change_is_found(kind):
    def fits(count, n, scale=1):
        model = dict(KINDS[kind])
        key = "weights" if "weights" in model else "B"
        model[key] = scale * model[key]
        graphs = draw_graphs(count, n, sparse=True, seed=n, **model)
        return [fit_sbm(A, 3, seed=0, **reading(kind)) for A in graphs]

    pool, rng = fits(100, 60), np.random.default_rng(0)
    picks = ([pool[i] for i in rng.permutation(100)[:12]] for _ in range(200))
    assert_level([two_samples(p[:6], p[6:], n_resamples=99, seed=rng).pvalue for p in picks])
    assert two_samples(pool[:10], fits(10, 61, 1.4), seed=0).pvalue < 0.01


@pytest.mark.parametrize("k", [3, 7])
@pytest.mark.parametrize("matching", ["pooled", "joint"])
@pytest.mark.parametrize("kind", ["poisson", "lognormal", "signed", "both"])
def test_the_unit_of_the_weights_does_not_matter(kind, matching, k):
    graphs = draw_graphs(12, 30, sparse=True, **KINDS[kind])
    options = {"matching": matching, "n_resamples": 199, "seed": 0, **reading(kind)}
    plain, *scaled = (
        two_samples([A * unit for A in graphs[:5]], [A * unit for A in graphs[5:]], k, **options)
        for unit in (1, 1e-9, 1e9)
    )
    for unit, result in zip((1e-9, 1e9), scaled, strict=True):
        assert result.pvalue == plain.pvalue
        np.testing.assert_allclose(result.difference / unit, plain.difference, atol=1e-6)


def test_a_large_common_offset_does_not_drown_the_differences():
    stack = scans(16, effect=np.repeat([0.05, 0], 8))
    plain, shifted = (two_samples(x[:8], x[8:], **ON_ATLAS) for x in (stack, stack + 1e7))
    assert shifted.statistic == pytest.approx(plain.statistic, rel=1e-4)


@pytest.mark.parametrize("matching", ["pooled", "shared"])
def test_reversed_edges_are_told_apart(matching):
    graphs = draw_graphs(16, 60, CIRCLE, directed=True)
    first, second = graphs[:8], [G.reverse() for G in graphs[8:]]
    how = {"k": 3} if matching == "pooled" else {"partition": "block", "matching": matching}
    result = two_samples(first, second, seed=0, **how)
    assert result.pvalue < 0.01
    assert block_distance(result.connectivity1, CIRCLE) < 0.08
    assert two_samples(first, second, directed=False, seed=0, **how).pvalue > 0.05


def test_reciprocity_contradicts_independent_edges():
    mutual = [G.to_directed() for G in draw_graphs(2, 80, planted(2))]
    with pytest.warns(ModelFitWarning, match="reciprocated"):
        two_samples(*mutual, 2, method="bootstrap", n_resamples=9, seed=0)
    independent = draw_graphs(2, 80, planted(2), directed=True)
    assert two_samples(*independent, 2, n_resamples=9, seed=0).model_misfit is None


def test_few_weighted_graphs_get_the_exact_pvalue_and_its_floor():
    stack = scans(8) + np.repeat([0.5, 0], 4)[:, None, None]
    result = two_samples(stack[:4], stack[4:], combine="sum", **ON_ATLAS)
    assert (result.exact, result.pvalue) == (True, 2 / 70)
    assert "cannot go below p = 0.029" in result.notes[0]
    with pytest.warns(SBMTestWarning, match="cannot go below p = 0.1,"):
        two_samples(stack[:3], stack[5:], **ON_ATLAS)


def test_the_adaptive_rule_finds_what_a_common_factor_hides_from_the_sum():
    found, rng, fine = [], np.random.default_rng(0), ON_ATLAS | {"partition": np.arange(48) // 4}
    for seed in range(20):
        stack = scans(30, 48, seed=seed, effect=np.repeat([0.15, 0], 15))
        stack += rng.normal(0, 0.2, (30, 1, 1))
        results = [
            two_samples(stack[:15], stack[15:], combine=x, n_resamples=199, **fine)
            for x in ("auto", "sum")
        ]
        found.append([each.pvalue <= 0.05 for each in results])
    adaptive, summed = np.mean(found, axis=0)
    assert results[0].combine == "adaptive"
    assert adaptive > 0.8 > 0.5 > summed


def test_density_adjustment_sets_a_scale_of_the_weights_aside():
    graphs = draw_graphs(20, 60, **KINDS["poisson"], sparse=True)
    samples, options = (graphs[:10], [5 * A for A in graphs[10:]]), {"weight": True, "seed": 0}
    assert two_samples(*samples, 3, **options).pvalue < 0.01
    assert two_samples(*samples, 3, density_adjustment=True, **options).pvalue > 0.05


STACK, GRAPHS = scans(10), draw_graphs(5)


@pytest.mark.parametrize(
    ("first", "options", "message"),
    [
        (np.where(STACK > 0.5, np.inf, STACK), {}, "infinite"),
        (2 * STACK, {"transform": "fisher"}, "between -1 and 1"),
        (STACK, {"transform": "log"}, "not negative"),
        (STACK, {"transform": lambda w: w[1:]}, "one finite number for each"),
        (STACK, {"density_adjustment": True}, "transform='rank'"),
        (STACK, {"method": "bootstrap"}, "permutation alone"),
        (STACK, PAPER, "permutation alone"),
        (STACK, {"matching": "search"}, "Algorithm 2"),
        (STACK, {"weight": None, "transform": "rank"}, "weight=True"),
        (np.triu(STACK, 1), {}, r"directed=True.*directed=False"),
        ([fit_sbm(G, 2) for G in GRAPHS], {}, "is weighted and G_list1.0. is not"),
        ([nx.DiGraph(STACK[0])], {}, "is directed, and G_list2.0. is not"),
    ],
)
def test_bad_input_is_refused_with_a_cure(first, options, message):
    with pytest.raises(InputError, match=message):
        two_samples(first, STACK, 2, **{"weight": True} | options)


def test_one_weighted_fit_against_one_is_refused():
    fits = [fit_sbm(each, **ON_ATLAS) for each in STACK[:2]]
    with pytest.raises(InputError, match="Pass the graphs"):
        two_samples(*fits)
