"""Blocks that are aligned by their names or their common nodes."""

import networkx as nx
import numpy as np
import pytest

from sbmts_plugin import InputError, fit_sbm, sbm_two_sample_test


def atlas(dense_region, seed):
    """Return a scan of two regions, with its nodes listed in an order of its own."""
    B = [[0.7, 0.05], [0.05, 0.4]] if dense_region == "A" else [[0.4, 0.05], [0.05, 0.7]]
    scan, G = nx.stochastic_block_model([25, 25], B, seed=seed), nx.Graph()
    for node in np.random.default_rng(seed).permutation(50).tolist():
        G.add_node(node, region="AB"[node // 25])
    G.add_edges_from(scan.edges)
    return G


@pytest.mark.parametrize("options", [{"partition": "region"}, {"k": 2}], ids=["names", "overlap"])
def test_shared_matching_tells_a_change_in_one_region_from_one_in_another(options):
    first, second = [atlas("A", i) for i in range(6)], [atlas("B", i) for i in range(6, 12)]
    shared = sbm_two_sample_test(first, second, matching="shared", seed=0, **options)
    assert shared.pvalue < 0.01
    assert sorted(np.diag(shared.difference)) == pytest.approx([-0.3, 0.3], abs=0.05)
    assert sbm_two_sample_test(first, second, matching="pooled", seed=0, **options).pvalue > 0.01
    swapped = sbm_two_sample_test(second[::-1], first, matching="shared", seed=0, **options)
    assert swapped.statistic == shared.statistic


def test_shared_names_allow_a_region_to_be_missing():
    scans = [atlas("A", i) for i in range(6)]
    scans[0] = scans[0].subgraph(range(25, 50))
    result = sbm_two_sample_test(
        scans[:3], scans[3:], partition="region", matching="shared", seed=0
    )
    assert result.block_names == ("A", "B")
    assert result.fits1[0].sizes.tolist() == [0, 25]


def test_shared_matching_needs_something_in_common():
    G = atlas("A", 0)
    with pytest.raises(InputError, match=r"G_list1 shares no node"):
        sbm_two_sample_test(G, nx.relabel_nodes(G, "other {}".format), 2, matching="shared")
    with pytest.raises(InputError, match="lost its nodes"):
        sbm_two_sample_test(G, fit_sbm(G, 2), 2, matching="shared")
    H = G.copy()
    nx.set_node_attributes(H, "C", "region")
    with pytest.raises(InputError, match="no block that both"):
        sbm_two_sample_test(G, H, partition="region", matching="shared")
