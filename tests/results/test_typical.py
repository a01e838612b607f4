"""What a result says of its blocks is true of the graphs, and its figure shows one of them."""

import pickle
from itertools import combinations_with_replacement

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest

from helpers import ON_ATLAS, draw_fits, draw_graphs, planted, scans
from sbmts_plugin import (
    InputError,
    InputWarning,
    fit_sbm,
    read_graphs,
    sbm_anova,
    sbm_two_sample_test,
)
from sbmts_plugin.generators import sbm_graph

quietly = pytest.mark.filterwarnings("ignore::sbmts_plugin.SBMTestWarning")


@pytest.fixture(scope="module")
def sagas(data):
    return read_graphs(data / "starwars")[:6], read_graphs(data / "got")[:7]


def by_networkx(G, communities, weight):
    blocks = list(communities.values())
    for a, b in combinations_with_replacement(range(len(blocks)), 2):
        if a == b:
            total = G.subgraph(blocks[a]).size(weight)
            pairs = len(blocks[a]) * (len(blocks[a]) - 1) / 2
        else:
            total = nx.cut_size(G, blocks[a], blocks[b], weight)
            pairs = len(blocks[a]) * len(blocks[b])
        yield total / pairs if pairs else np.nan


@quietly
@pytest.mark.parametrize("options", [{"k": 2}, {"k": 3}, {"k": [2, 3], "aspects": "all"}], ids=str)
@pytest.mark.parametrize("formula", [False, True])
@pytest.mark.parametrize("weight", [None, "weight"])
def test_each_graphs_rows_agree_with_networkx(data, options, formula, weight):
    samples = [read_graphs(data / "shakespeare" / genre) for genre in ("comedy", "tragedy")]
    graphs, options = samples[0] + samples[1], options | {"weight": weight, "seed": 0}
    if formula:
        genres = {"genre": np.repeat(["comedy", "tragedy"], list(map(len, samples)))}
        result = sbm_anova(graphs, "genre", genres, n_resamples=99, **options)
    else:
        result = sbm_two_sample_test(*samples, n_resamples=99, **options)
    frame = result.graph_frame()
    expected = np.array([x for G in graphs for x in by_networkx(G, result.communities(G), weight)])
    own = ~frame["averaged"].to_numpy()
    assert own.mean() > 0.3
    np.testing.assert_allclose(frame["value"][own], expected[own], atol=1e-9)
    assert ("cannot be told apart" in " ".join(result.notes)) == (not own.all())


@quietly
def test_game_of_thrones_has_two_small_dense_blocks_and_a_large_sparse_one(sagas):
    result = sbm_two_sample_test(*sagas, k=3, seed=0)
    own = np.mean([np.sort(np.diag(fit.connectivity))[::-1] for fit in result.fits2], axis=0)
    assert np.diag(result.connectivity2) == pytest.approx(own, abs=0.04)
    shares = [
        fit.sizes[np.diag(fit.connectivity).argmin()] / fit.sizes.sum() for fit in result.fits2
    ]
    assert result.proportions2[2] == pytest.approx(np.mean(shares))
    assert f"{result.proportions2[2]:.0%}" in str(result)
    page = result.to_html()
    assert "TYRION" in page
    assert page.index("What the blocks are") < page.index("Which blocks differ")


def test_the_result_says_which_blocks_were_averaged():
    rng, B = np.random.default_rng(0), planted(3) + np.diag([0, 0, 0.4])
    result = sbm_two_sample_test(*(draw_fits(8, 90, B, rng) for _ in range(2)), seed=0)
    assert "blocks 1 and 2 cannot be told apart" in " ".join(result.notes)
    frame = result.graph_frame().groupby(["block_a", "block_b"])["averaged"].any()
    assert frame.tolist() == [False, True, True, True, False, True]


def star(seed, n=40):
    G = nx.relabel_nodes(sbm_graph(n, [[0.7, 0.05], [0.05, 0.2]], seed=seed), "n{}".format)
    G.add_edges_from((f"hub{seed}", node) for node in list(G)[::2])
    return G


def texts(axes):
    return [each.get_text() for each in axes.texts]


def test_the_figure_draws_a_graph_of_each_group_beside_its_matrix():
    samples = [[star(seed, 30 + seed) for seed in range(first, first + 5)] for first in (0, 5)]
    result = sbm_two_sample_test(*map(iter, samples), k=2, seed=0)
    for each in (result, pickle.loads(pickle.dumps(result))):
        figure = each.plot("blocks")
        for graphs, drawing, matrix in zip(
            samples, figure.axes[::2], figure.axes[1::2], strict=True
        ):
            image = matrix.images[0].get_array() > 0
            (G,) = [G for G in graphs if len(G) == len(image)]
            blocks = list(result.communities(G).values())
            assert image.sum() == 2 * G.size() == 2 * len(drawing.collections[0].get_segments())
            first = len(blocks[0])
            assert image[:first, :first].sum() == 2 * G.subgraph(blocks[0]).size()
            for block in blocks:
                named = block & set(texts(drawing))
                assert min(G.degree[x] for x in named) >= max(G.degree[x] for x in block - named)
    assert sum("a typical graph" in axes.get_title() for axes in result.plot().axes) == 2


def test_a_large_graph_is_thinned_and_little_is_kept():
    graphs = [sbm_graph(3000, planted(2) / 20, seed=i, sparse=True) for i in range(10)]
    result = sbm_two_sample_test(graphs[:5], graphs[5:], k=2, seed=0)
    assert "of its 3,000 nodes" in result.plot("blocks").axes[0].get_title()
    assert len(pickle.dumps(result)) < 200_000


@quietly
@pytest.mark.parametrize(
    ("graphs", "options"),
    [
        (scans(10), ON_ATLAS),
        (scans(10), {"k": 3, "matching": "joint", "weight": True}),
        (draw_graphs(10, directed=True), {"k": 2}),
        ([nx.empty_graph(2), *draw_graphs(9)], {"k": 3, "match_sizes": True}),
        (draw_graphs(10), {"k": 1}),
    ],
    ids=["atlas", "joint", "directed", "tiny", "one block"],
)
def test_every_kind_of_graph_is_drawn_on_the_users_axes(graphs, options):
    result = sbm_two_sample_test(graphs[:5], graphs[5:], **options)
    figure, axes = plt.subplots(1, 2)
    assert result.plot("blocks", ax=axes) is figure
    assert all("a typical graph" in each.get_title() for each in axes)


def test_ready_fits_have_nothing_to_draw():
    fits = [fit_sbm(G, 3, seed=0) for G in draw_graphs(10)]
    result = sbm_two_sample_test(fits[:5], fits[5:], seed=0)
    with pytest.raises(InputError, match="no graph to draw"):
        result.plot("blocks")
    assert "no graph to draw" in result.to_html()


@quietly
def test_each_term_has_the_legend_of_its_own_k():
    group, age = np.arange(40) % 2, np.arange(40) // 2 % 2
    stack = scans(40)
    stack[:, 16:, 16:] += 0.3 * age[:, None, None]
    stack[:, :16, :16] += 0.3  # two blocks merge at k = 2, where the groups' differences cancel
    stack[:, :8, :8] += 0.1 * group[:, None, None]
    stack[:, 8:16, 8:16] -= 0.1 * group[:, None, None]
    data, options = {"group": group, "age": age}, {"matching": "joint", "weight": True, "seed": 0}
    study = sbm_anova(stack, "age + group", data, k=[2, 3], **options)
    assert (study["age"].best_k, study["group"].best_k) == (2, 3)
    for term in (study["age"], study["group"]):
        for name, nodes in term.communities().items():
            some = ", ".join(map(str, sorted(nodes)[:5]))
            line = f"Block {name} at k = {term.best_k}: {len(nodes)} nodes: {some}"
            assert line in " ".join(str(study).split())


def test_labels_that_were_not_used_for_matching_are_pointed_out():
    graphs = draw_graphs(10)
    numbered = sbm_two_sample_test(graphs[:5], graphs[5:], partition="block", seed=0)
    assert "by how they connect, and not by their labels" in " ".join(str(numbered).split())
    for G in graphs:
        nx.set_node_attributes(G, {x: "abc"[block] for x, block in G.nodes("block")}, "grade")
    with pytest.warns(InputWarning, match="All graphs use the labels"):
        result = sbm_two_sample_test(graphs[:5], graphs[5:], partition="grade", seed=0)
    assert "a (10)" in str(result)
    sbm_two_sample_test(graphs[:5], graphs[5:], partition="grade", matching="pooled", seed=0)


def test_shares_that_only_reflect_the_matching_are_explained():
    def sample(inside, seeds):
        B = [[inside, 0.05], [0.05, inside]]
        return [nx.stochastic_block_model([20, 80], B, seed=seed) for seed in seeds]

    result = sbm_two_sample_test(sample(0.52, range(15)), sample(0.48, range(15, 30)), 2, seed=0)
    assert "80%, 20% in Sample 1; and 80%, 20% in Sample 2" in " ".join(str(result).split())


@quietly
def test_a_graph_that_was_cut_down_is_not_shown_as_whole(sagas):
    result = sbm_two_sample_test(*sagas, k=5, match_sizes=True, density_adjustment=True, seed=0)
    assert " of its " in result.plot("blocks").axes[2].get_title()
    assert "% of each other" not in result.to_html()
    with pytest.warns(InputWarning, match="G as a whole"):
        result.communities(sagas[1][0])


def test_the_overview_of_a_term_draws_the_groups_that_it_compares():
    graphs = draw_graphs(12) + draw_graphs(6, B=planted(3), seed=1)
    study = sbm_anova(graphs, "kind", {"kind": np.repeat(["a", "b", "c"], 6)}, k=3, seed=0)
    titles = [axes.get_title() for axes in study.plot().axes]
    assert [x[0] for x in titles if "a typical graph" in x] == ["a", "c"]
