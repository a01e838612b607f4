"""Refusals, "auto" and advice agree about which methods can run."""

import itertools

import pytest

from helpers import draw_graphs, planted
from sbmts_plugin import InputError, sbm_two_sample_test

GRAPHS = draw_graphs(6, 30, planted(2))
OPTIONS = [{}, {"combine": "adaptive"}, {"combine": "max"}, {"matching": "joint"}]
OPTIONS += [{"matching": "spectral"}, {"aspects": "all"}]


def can_run(count, **options):
    try:
        return sbm_two_sample_test(GRAPHS[:count], GRAPHS[3 : 3 + count], 2, seed=0, **options)
    except InputError:
        return None


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("count", "options"), list(itertools.product([1, 3], OPTIONS)))
def test_a_method_is_chosen_or_advised_only_if_it_can_run(count, options):
    runs = {
        method: can_run(count, method=method, n_resamples=99, **options)
        for method in ("permutation", "bootstrap", "jackknife")
    }
    chosen = can_run(count, n_resamples=99, **options)
    assert (chosen is None) == (set(runs.values()) == {None})
    if chosen is not None:
        assert runs[chosen.method] is not None
    for result in filter(None, runs.values()):
        said = " ".join(result.notes + result.warnings)
        assert "The bootstrap can" not in said or runs["bootstrap"]
        assert "method='jackknife'" not in said or runs["jackknife"]


def test_the_bootstrap_is_advised_where_it_can_run():
    assert "The bootstrap can" in " ".join(can_run(3, method="permutation").notes)
