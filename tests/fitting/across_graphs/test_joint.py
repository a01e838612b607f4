"""Blocks that are detected once, on the mean of all graphs."""

import networkx as nx
import numpy as np
import pytest

from helpers import ON_ATLAS, scans
from sbmts_plugin import InputError, fit_sbm
from sbmts_plugin import sbm_two_sample_test as two_samples

STACK, LABELS = scans(12), ON_ATLAS["partition"]
SYSTEMS = {name: set(np.flatnonzero(name == LABELS).tolist()) for name in ("front", "mid", "rear")}
JOINT = {"k": 3, "matching": "joint", "weight": True, "seed": 0}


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


def test_several_k_each_have_their_own_joint_blocks():
    stack, options = scans(16, effect=np.repeat([0.2, 0], 8)), JOINT | {"n_resamples": 999}
    together = two_samples(stack[:8], stack[8:], **options | {"k": [1, 2, 3]})
    for k, pvalue in together.pvalue_by_k.items():
        assert pvalue == pytest.approx(
            two_samples(stack[:8], stack[8:], **options | {"k": k}).pvalue, abs=0.03
        )
    assert together.pvalue_by_k[1] > 10 * together.pvalue_by_k[3]
    assert all(together.communities().values())
