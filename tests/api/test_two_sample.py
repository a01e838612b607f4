"""The arguments of the two-sample test."""

import copy
import pickle
import random

import networkx as nx
import numpy as np
import pytest

from helpers import PAPER, draw_graphs
from sbmts_plugin import (
    InputError,
    SBMTestError,
    SBMTestWarning,
    fit_sbm,
    sbm_two_sample_test,
)

FIRST, SECOND = draw_graphs(5, 30), draw_graphs(5, 30, seed=1)
(G,) = draw_graphs(1, 30)
G.add_node(30, block=0)  # an isolated last node


@pytest.mark.parametrize("graph", [nx.Graph(), nx.empty_graph(6), nx.complete_graph(6)])
@pytest.mark.parametrize("options", [{}, PAPER, {"density_adjustment": True}])
def test_samples_with_nothing_to_compare_give_one(graph, options):
    assert tuple(sbm_two_sample_test([graph] * 2, [graph] * 3, 2, **options)) == (0, 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"k": k}, "k must be an integer") for k in (0, -1, 2.5, True, "2", 10**9, [2, 0])),
        ({"k": []}, "k is empty"),
        ({"seed": -1}, "seed must"),
        ({"seed": 0.5}, "seed must"),
        ({"n_resamples": 0}, "n_resamples must"),
        ({"n_jobs": 0}, "n_jobs must"),
        ({"method": "exact"}, "method must be one of"),
        ({"matching": None}, "matching must be one of"),
        ({"detector": 3}, "detector must be"),
        ({"weight": "w"}, "weight needs the edge attribute 'w'"),
        ({"threshold": 1}, r"G_list1\[0\]: threshold needs the edge attribute 'weight'"),
        ({"threshold": np.nan}, "threshold must"),
        ({"partition": "absent"}, r"G_list1\[0\]: node 0 has no block"),
        ({"partition": [0, 1]}, "name of an attribute"),
        ({"partition": "block"}, "3 blocks, and k allows 2"),
        ({"partition": "block", "detector": "likelihood"}, "one or the other"),
        ({"partition": "block", "k": [3, 4]}, "several k"),
        ({"method": "chi2"}, "not chi-squared"),
        ({**PAPER, "k": [1, 2]}, "several k"),
        ({**PAPER, "n_resamples": 9}, "no resamples"),
        ({"matching": "search", "density_adjustment": True}, "raw counts"),
        ({"k": 1, "density_adjustment": True}, "nothing to test"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(ValueError, match=message) as caught:
        sbm_two_sample_test(FIRST, SECOND, **{"k": 2, **options})
    assert isinstance(caught.value, SBMTestError)
    assert isinstance(caught.value, nx.NetworkXException)


@pytest.mark.parametrize(
    ("n1", "n2", "method"),
    [(1, 1, "bootstrap"), (4, 4, "bootstrap"), (4, 5, "permutation"), (5, 5, "permutation")],
)
def test_auto_permutes_when_it_can_reach_one_percent(n1, n2, method):
    result = sbm_two_sample_test(FIRST[:n1], SECOND[:n2], partition="block", n_resamples=9, seed=0)
    assert result.method == method


def test_one_against_one_cannot_be_permuted():
    with pytest.raises(InputError, match="nothing to permute"):
        sbm_two_sample_test(G, G, 2, method="permutation")


def test_fits_must_agree():
    with pytest.raises(InputError, match=r"G_list2\[0\] is fitted with k = 3"):
        sbm_two_sample_test(FIRST, [fit_sbm(G, 3)], 2)
    with pytest.warns(SBMTestWarning, match="mixes settings"):
        sbm_two_sample_test(FIRST, [fit_sbm(G, 2, detector="likelihood")], 2, n_resamples=9)


@pytest.mark.parametrize(
    "make", [int, np.uint8, np.random.default_rng, np.random.RandomState, random.Random]
)
def test_every_kind_of_seed_is_reproducible(make):
    first, again, other = (
        sbm_two_sample_test(FIRST, SECOND, 2, n_resamples=99, seed=make(value)).to_dict()
        for value in (1, 1, 2)
    )
    assert first == again != other


@pytest.mark.parametrize("how", ["spectral", lambda G, k: nx.community.kernighan_lin_bisection(G)])
def test_a_seeded_call_leaves_graphs_and_global_generators_alone(how):
    def state():
        return pickle.dumps((random.getstate(), np.random.get_state()))  # noqa: NPY002

    before, twins = state(), copy.deepcopy(FIRST)
    sbm_two_sample_test(FIRST, SECOND, 2, detector=how, seed=0)
    assert state() == before
    assert all(map(nx.utils.graphs_equal, FIRST, twins))
