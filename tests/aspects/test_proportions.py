"""How many blocks there are, and how large."""

import networkx as nx
import numpy as np
import pytest

from helpers import assert_level
from sbmts_plugin import InputError, sbm_two_sample_test
from sbmts_plugin.generators import sbm_graph

pytestmark = pytest.mark.filterwarnings("ignore::sbmts_plugin.SBMTestWarning")


def group(shares, rng, n=80):
    B = 0.1 + 0.4 * np.eye(len(shares))
    return [sbm_graph(n, B, shares, seed=rng, sparse=True) for _ in range(10)]


def run(first, second, k=None, **options):
    options = {"aspects": "proportions", "n_resamples": 199, "seed": 0, **options}
    return sbm_two_sample_test(first, second, k, **options)


@pytest.mark.parametrize(
    ("shares", "row"),
    [([0.7, 0.3], "chance that two nodes share a block, k = 2"), ([0.25] * 4, "number of blocks")],
)
def test_other_sizes_and_other_numbers_are_found(shares, row):
    rng = np.random.default_rng(0)
    for _ in range(5):
        result = run(group([0.5, 0.5], rng), group(shares, rng))
        assert result.pvalue <= 0.05
    assert result.to_frame("proportions").set_index("item").loc[row, "pvalue_adjusted"] <= 0.05


def test_the_shares_are_those_that_the_result_describes():
    rng = np.random.default_rng(0)
    B = [[0.7, 0.1], [0.1, 0.4]]
    groups = [[sbm_graph(80, B, [x, 1 - x], seed=rng) for _ in range(10)] for x in (0.5, 0.7)]
    result = run(*groups, 2)
    table = result.to_frame("proportions").set_index("item")
    shares = table.loc[["share of block 0, k = 2", "share of block 1, k = 2"]]
    assert shares["mean_Sample 2"].tolist() == pytest.approx(result.proportions2)
    chances = [(f.sizes * (f.sizes - 1)).sum() / (80 * 79) for f in result.fits1]
    assert table["mean_Sample 1"].iloc[0] == pytest.approx(np.mean(chances))
    assert len(result.plot("proportions").axes) >= 3


def test_clear_blocks_in_graphs_of_other_sizes_do_not_differ():
    rng = np.random.default_rng(0)
    groups = ([group([0.6, 0.4], rng, n) for n in (50, 120)] for _ in range(100))
    assert_level([run(*both, 2, seed=rng).pvalue for both in groups])


def test_blocks_without_proportions_are_refused():
    rng = np.random.default_rng(0)
    groups = group([0.5, 0.5], rng), group([0.5, 0.5], rng)
    with pytest.raises(InputError, match="use a larger k"):
        run(*groups, 1)
    with pytest.raises(InputError, match="same sizes in all graphs"):
        run(*groups, partition=np.arange(80) % 2)


def planted(sizes, inside, first_seed):
    B = [[inside, 0.05], [0.05, inside]]
    return [nx.stochastic_block_model(sizes, B, seed=first_seed + i) for i in range(10)]


@pytest.mark.parametrize("sizes", [[42, 18], [30, 30]])
def test_denser_blocks_of_the_same_sizes_do_not_differ(sizes):
    groups = [(planted(sizes, 0.7, 20 * i), planted(sizes, 0.45, 20 * i + 10)) for i in range(10)]
    assert sum(run(*both, None, seed=0).pvalue <= 0.05 for both in groups) <= 2


def test_fixed_shares_in_graphs_of_other_sizes_do_not_differ():
    assert run(planted([20, 20], 0.7, 0), planted([40, 40], 0.7, 10), 2, seed=0).pvalue > 0.05


def test_blocks_that_are_too_faint_in_one_group_are_warned_of():
    result = run(planted([42, 18], 0.7, 0), planted([42, 18], 0.14, 10))
    assert result.pvalue <= 0.05
    assert any("densities differ" in warning for warning in result.warnings)


@pytest.mark.parametrize(("inside", "is_faint"), [(0.14, True), (0.9, False)])
def test_faint_blocks_are_named_where_the_connectivity_differs_too(inside, is_faint):
    groups = planted([42, 18], 0.7, 0), planted([42, 18] if is_faint else [30, 30], inside, 10)
    result = sbm_two_sample_test(*groups, 2, aspects=["blocks", "proportions"], seed=0)
    assert max(result.pvalue_by_aspect.values()) <= 0.05
    assert ("for that reason alone" in " ".join(str(result).split())) == is_faint
