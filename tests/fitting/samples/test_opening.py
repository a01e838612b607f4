"""Samples as they come."""

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

from helpers import draw_graphs
from sbmts_plugin import (
    InputError,
    baselines,
    choose_k,
    fit_sbm,
    sbm_two_sample_test,
)

FIRST, SECOND = draw_graphs(5, 30), draw_graphs(5, 30, seed=1)
(G,) = draw_graphs(1, 30)
G.add_node(30, block=0)  # an isolated last node
A = nx.to_numpy_array(G)


@pytest.mark.parametrize(
    "wrap",
    [
        iter,
        tuple,
        lambda s: dict(enumerate(s)),
        lambda s: np.array(list(map(nx.to_numpy_array, s))),
    ],
)
def test_every_form_of_a_sample_gives_one_result(wrap):
    expected = sbm_two_sample_test(FIRST, SECOND, 2, seed=0)
    assert tuple(sbm_two_sample_test(wrap(FIRST), wrap(SECOND), np.int8(2), seed=0)) == tuple(
        expected
    )


def test_one_graph_is_a_sample_and_fits_settle_k():
    result = sbm_two_sample_test(A, [fit_sbm(H, 3, seed=0) for H in FIRST], 3, seed=0)
    again = sbm_two_sample_test(result.fits1[0], result.fits2, seed=0)
    assert (again.k, *again) == (3, *result)


@pytest.mark.parametrize(
    "call",
    [
        lambda sample: sbm_two_sample_test(sample, SECOND, 2),
        lambda sample: choose_k(sample),
        lambda sample: baselines.nclm_test(sample, SECOND),
        lambda sample: baselines.ase_mmd_test(sample, SECOND, 2),
    ],
)
@pytest.mark.parametrize(
    ("sample", "message"),
    [
        ([], " is empty"),
        ((), " is empty"),
        (None, " must be a graph or an iterable"),
        ([G, 5], r"\[1\]: this int is not a graph"),
        ([np.ones((3, 4))], r"\[0\]: .*square"),
        ([np.where(A > 0, np.nan, 0)], r"\[0\]: .*NaN"),
        ([np.ma.masked_equal(A, 1)], r"\[0\]: .*NaN"),
        ([A.astype(complex)], r"\[0\]: .*real numbers"),
        (np.zeros((6, 5, 6)), ": .*moveaxis"),
        (sp.coo_array((10**9, 10**9)), ": .*limit"),
        ("absent.csv", ": no file matches"),
    ],
)
def test_bad_samples_are_named_with_a_cure(call, sample, message):
    with pytest.raises(InputError, match=f"G_list1?{message}"):
        call(sample)


def test_a_spent_generator_is_reported():
    graphs = iter(FIRST)
    with pytest.raises(InputError, match=r"G_list2 is empty.*generator"):
        sbm_two_sample_test(graphs, graphs, 2)
