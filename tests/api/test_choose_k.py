import networkx as nx
import numpy as np
import pytest
from scipy import stats

from helpers import FRIENDLY, draw_fits, draw_graphs
from sbmts_plugin import InputError, choose_k, sbm_two_sample_test
from sbmts_plugin.engine import simulation


def test_auc_and_its_error_agree_with_scipy_and_with_repetition():
    rng = np.random.default_rng(0)
    draws = rng.normal(size=(400, 2, 50)) + rng.normal(size=(400, 1, 50)) + [[0], [1]]
    aucs, errors = np.transpose([simulation.paired_auc(*pair) for pair in draws])
    assert aucs[0] == pytest.approx(stats.mannwhitneyu(draws[0, 1], draws[0, 0])[0] / 2500)
    assert errors.mean() == pytest.approx(aucs.std(), rel=0.15)


def test_the_simulated_statistic_is_the_tests_own():
    rng = np.random.default_rng(0)
    fits = draw_fits(30, 300, FRIENDLY, rng)
    null, alternative = simulation.statistics(fits, 5, rng)
    assert null[1] == pytest.approx(sbm_two_sample_test(fits[15:20], fits[20:25]).statistic, 0.02)
    assert alternative[0] == pytest.approx(
        sbm_two_sample_test(fits[:5], fits[10:15]).statistic, 0.02
    )


def test_the_largest_auc_wins_and_a_tie_goes_to_the_smallest_k():
    options = {"k_max": 3, "n_replications": 20, "seed": 0}
    slight = choose_k(draw_graphs(3, 30), perturbation=0.001, **options)
    assert slight.auc[slight.k] == max(slight.auc.values())
    assert all(abs(auc - 0.5) < 4 * slight.standard_error[k] for k, auc in slight.auc.items())
    plain = choose_k(draw_graphs(3, 60), perturbation=1, **options)
    assert (plain.k, plain.auc[1], plain.auc[2]) == (1, 1, 1)
    assert len(plain.plot().axes[0].get_xticks()) == 3


def test_small_graphs_lower_k0_and_a_generator_will_do():
    options = {"k_max": 2, "n_replications": 4, "seed": 0, "detector": "likelihood"}
    choice = choose_k(iter(draw_graphs(4, 8)), **options)
    assert choice.k0 == 4
    assert choice == choose_k(draw_graphs(4, 8)[::-1], n_jobs=2, **options)


def test_a_sample_without_edges_is_refused():
    with pytest.raises(InputError, match="no edges"):
        choose_k([nx.empty_graph(9)])
