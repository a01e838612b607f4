"""Graphs that are cut to matched sizes."""

import numpy as np
import pytest

from helpers import assert_level, draw_graphs, planted
from sbmts_plugin import InputError, SizeWarning, fit_sbm, sbm_anova
from sbmts_plugin import sbm_two_sample_test as two_samples
from sbmts_plugin.fitting.subsampling import by_quantile


def test_each_quantile_gets_the_least_size():
    sizes, groups = np.array([30, 90, 50, 80, 40, 60]), np.repeat([0, 1], 3)
    assert by_quantile(sizes, groups).tolist() == [30, 80, 50, 80, 30, 50]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Some graphs vary")
def test_matched_sizes_hold_the_level_where_others_warn():
    small, large = (draw_graphs(600, n, planted(4), sparse=True) for n in (50, 150))
    with pytest.warns(SizeWarning, match="match_sizes=True"):
        two_samples(small[:10], large[:10], 4, seed=0)
    options = {"match_sizes": True, "n_resamples": 99, "seed": 0}
    results = [two_samples(small[i::100], iter(large[i::100]), 4, **options) for i in range(100)]
    assert_level([result.pvalue for result in results])
    assert {fit.sizes.sum() for fit in results[0].fits2} == {50}
    assert "cost 50% of all nodes" in " ".join(results[0].notes)


def test_clear_or_known_blocks_need_no_warning():
    for B, options in [(0.05 + 0.7 * np.eye(3), {"k": 3}), (planted(4), {"partition": "block"})]:
        samples = (draw_graphs(8, n, B) for n in (50, 150))
        assert two_samples(*samples, seed=0, **options).warnings == ()


def test_sizes_in_pairs_and_in_formulas():
    sizes = np.arange(40, 136, 8)
    graphs = [draw_graphs(1, n, planted(4), seed=n)[0] for n in sizes]
    paired = two_samples(graphs[::2], graphs[::-2], 4, paired=True, match_sizes=True, seed=0)
    for fits in (paired.fits1, paired.fits2):
        assert [fit.sizes.sum() for fit in fits] == np.minimum(sizes[::2], sizes[::-2]).tolist()
    with pytest.warns(SizeWarning, match="sizes differ by a factor of .* with age"):
        sbm_anova(graphs, "age", {"age": sizes / 3}, 4, seed=0)
    study = sbm_anova(graphs, "age", {"age": sizes / 3}, 4, match_sizes=True, seed=0)
    assert "12 graphs of 40 to 128 nodes, cut down to 40 nodes" in str(study)
    with pytest.raises(InputError, match="cannot cut down"):
        two_samples(graphs[:6], [fit_sbm(G, 4) for G in graphs[6:]], 4, match_sizes=True)
