"""Blocks for all graphs, from an atlas or detected jointly; and graphs cut to matched sizes."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from helpers import ON_ATLAS, assert_level, draw_graphs, planted, scans
from sbmts_plugin import InputError, SizeWarning, fit_sbm, sbm_anova
from sbmts_plugin import sbm_two_sample_test as two_samples
from sbmts_plugin.fitting.subsampling import by_quantile

STACK, LABELS = scans(12), ON_ATLAS["partition"]
SYSTEMS = {name: set(np.flatnonzero(name == LABELS).tolist()) for name in ("front", "mid", "rear")}
JOINT = {"k": 3, "matching": "joint", "weight": True, "seed": 0}


@pytest.mark.parametrize(
    "partition",
    [
        LABELS,
        list(LABELS),
        tuple(LABELS),
        dict(enumerate(LABELS)),
        pd.Series(LABELS)[::-1],
        list(SYSTEMS.values()),
        SYSTEMS,
    ],
    ids=lambda partition: type(partition).__name__,
)
def test_every_form_of_one_partition(partition):
    result = two_samples(STACK[:6], map(nx.Graph, STACK[6:]), partition=partition, weight=True)
    assert (result.matching, list(result.communities().values())) == (
        "shared",
        list(SYSTEMS.values()),
    )
    assert result.connectivity1[0, 1] == pytest.approx(STACK[:6, :8, 8:16].mean())


def test_nodes_without_a_label_or_a_measurement_are_left_out():
    labels, stack = [None, np.nan, *LABELS[2:]], STACK.copy()
    stack[0, 9] = stack[0, :, 9] = np.nan
    result = two_samples(stack[:6], stack[6:], partition=labels, weight=True)
    assert [fit.sizes.tolist() for fit in result.fits1[:2]] == [[6, 7, 8], [6, 8, 8]]
    assert "row is missing: 1, in 1 graph" in result.notes[-2]
    assert "no label in the partition: 24, in 12 graphs" in result.notes[-1]


def test_a_partition_that_does_not_fit_is_refused():
    named = nx.relabel_nodes(nx.Graph(STACK[0]), "r{}".format)
    turned = nx.compose(nx.empty_graph(list(named)[::-1]), named)
    for graphs, partition, message in [
        (STACK, LABELS[1:], "23 labels, and the graph has 24 nodes"),
        ([named], {f"r{i}": 0 for i in range(22)}, "without a label: 'r22', 'r23'"),
        ([named, turned], LABELS, "another order"),
        (STACK, [{0, 1}, {1, 2}], "node 1 more than once"),
    ]:
        with pytest.raises(InputError, match=message):
            two_samples(graphs, graphs, partition=partition, weight=True)


def test_joint_blocks_are_those_of_the_mean(detector):
    result = two_samples(STACK[:6], iter(STACK[6:]), detector=detector, **JOINT)
    assert sorted(result.communities().values(), key=min) == list(SYSTEMS.values())
    known = two_samples(STACK[:6], STACK[6:], **ON_ATLAS)
    assert tuple(result) == pytest.approx(tuple(known), abs=0.02)
    assert "8 nodes: 8, 9, 10, 11, 12, ..." in str(result)


@pytest.mark.filterwarnings("ignore:Which nodes")
def test_the_joint_mean_is_over_the_graphs_that_hold_a_pair():
    seen = []

    def spy(G, k):
        seen.append(G)
        return [set(G)]

    graphs = [
        nx.Graph([("a", "b", {"weight": w}), ("b", c, {"weight": w})])
        for w, c in enumerate("cccdddddd", 1)
    ]
    two_samples(graphs[:4], graphs[4:], **JOINT | {"k": 2, "detector": spy})
    held = [edge for edge in sorted(seen[0].edges(data="weight")) if edge[:2] != ("c", "d")]
    assert held == [("a", "b", 5), ("b", "c", 2), ("b", "d", 6.5)]


def test_joint_blocks_do_not_depend_on_the_workers_or_the_order(tmp_path):
    for i, scan in enumerate(STACK):
        np.save(tmp_path / f"{'ab'[i // 6]}{i}.npy", scan)
    expected = two_samples(STACK[5::-1], STACK[6:], **JOINT)
    found = two_samples(tmp_path / "a*", tmp_path / "b*", n_jobs=2, **JOINT)
    assert (tuple(found), found.communities()) == (tuple(expected), expected.communities())


@pytest.mark.parametrize(
    ("first", "options", "message"),
    [
        ([nx.Graph([("a", "b", {"weight": 1})])] * 2, {}, "share no node"),
        (STACK[:, 1:, 1:], {}, "matched by position"),
        ([fit_sbm(STACK[0], 3, weight=True)], {}, "lost its nodes"),
        (STACK, {"weight": None, "threshold": 0, "method": "bootstrap"}, "permutation alone"),
        (STACK, {"partition": LABELS}, "matching='shared'"),
    ],
)
def test_joint_blocks_need_graphs_with_common_nodes(first, options, message):
    with pytest.raises(InputError, match=message):
        two_samples(first, STACK, **JOINT | options)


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
    assert "12 graphs of 40 nodes" in str(study)
    with pytest.raises(InputError, match="cannot cut down"):
        two_samples(graphs[:6], [fit_sbm(G, 4) for G in graphs[6:]], 4, match_sizes=True)


def test_several_k_each_have_their_own_joint_blocks():
    stack, options = scans(16, effect=np.repeat([0.2, 0], 8)), JOINT | {"n_resamples": 999}
    together = two_samples(stack[:8], stack[8:], **options | {"k": [1, 2, 3]})
    for k, pvalue in together.pvalue_by_k.items():
        assert pvalue == pytest.approx(
            two_samples(stack[:8], stack[8:], **options | {"k": k}).pvalue, abs=0.03
        )
    assert together.pvalue_by_k[1] > 10 * together.pvalue_by_k[3]
    assert all(together.communities().values())
