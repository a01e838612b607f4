"""Properties that hold for any counts at all, however degenerate."""

import json
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import mirror, reorder
from sbmts_plugin import BlockFit, sbm_two_sample_test

pytestmark = pytest.mark.filterwarnings("ignore::sbmts_plugin.ModelFitWarning", "ignore:In part")


@st.composite
def fits(draw, k):
    sizes = np.array(
        draw(st.lists(st.sampled_from([0, 1, 2, 5, 30, 4000]), min_size=k, max_size=k))
    )
    pairs = np.outer(sizes, sizes) - np.diag(sizes * (sizes + 1) // 2)
    rng = np.random.default_rng(draw(st.integers(0, 2**16)))
    densities = rng.choice(draw(st.lists(st.sampled_from([0, 1e-3, 0.3, 1]), min_size=1)), (k, k))
    return BlockFit(sizes, mirror(rng.binomial(pairs, densities)))


@st.composite
def samples(draw, smallest_k=1):
    k = draw(st.sampled_from([1, 2, 3, 4, 7][smallest_k - 1 :]))
    return [draw(st.lists(fits(k), min_size=1, max_size=7)) for _ in range(2)]


def run(first, second, **options):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Some graphs vary")  # as arbitrary fits do
        return sbm_two_sample_test(first, second, **{"n_resamples": 19, "seed": 0, **options})


@given(samples(), st.randoms(use_true_random=False))
def test_order_of_graphs_samples_and_blocks_is_irrelevant(pair, random):
    def shuffled(sample):
        k = sample[0].k
        return [
            reorder(fit, random.sample(range(k), k)) for fit in random.sample(sample, len(sample))
        ]

    assert run(*map(shuffled, reversed(pair))).statistic == run(*pair).statistic


@given(samples(smallest_k=2), st.booleans())
def test_a_sample_against_itself_gives_one(pair, adjust):
    assert run(pair[0], pair[0][::-1], density_adjustment=adjust).pvalue == 1


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"density_adjustment": True},
        {"method": "bootstrap", "matching": "alternating"},
        {"matching": "eigenvector"},
        {"matching": "search", "method": "chi2", "n_resamples": None},
    ],
    ids=str,
)
@given(pair=samples(smallest_k=2))
def test_results_are_always_well_formed(pair, options):
    result = run(*pair, **options)
    assert 0 <= result.statistic < np.inf
    assert (result.method == "chi2" or result.pvalue > 0) and result.pvalue <= 1  # noqa: PT018
    assert ((result.block_pvalues >= 0) & (result.block_pvalues <= 1)).all()
    np.testing.assert_array_equal(result.connectivity1, result.connectivity1.T)
    assert (np.sort(result.block_orders1) == np.arange(result.k)).all()
    assert "nan" not in str(result)
    json.dumps(result.to_dict(), allow_nan=False)
