import itertools

import networkx as nx
import numpy as np
import pytest

from helpers import FRIENDLY, draw_fits, mirror, random_B
from sbmts_plugin import InputError, block_distance, fit_sbm, match_blocks, sbm_two_sample_test


def permuted(B, p):
    return B[np.ix_(p, p)]


@pytest.mark.parametrize("method", ["spectral", "alternating", "eigenvector", "search"])
@pytest.mark.parametrize("k", [1, 2, 5, 10])
def test_matchers_recover_the_order_under_small_noise(method, k):
    rng = np.random.default_rng(k)
    for _ in range(20):
        B, p = random_B(k, rng), rng.permutation(k)
        noisy = permuted(B, p) + mirror(rng.normal(0, 1e-7, (k, k)))
        np.testing.assert_array_equal(match_blocks(B, noisy, method=method), p)


def test_algorithm_1_tolerates_sampling_noise_on_a_friendly_B():
    rng = np.random.default_rng(0)
    for fit in draw_fits(50, 600, FRIENDLY, rng):
        p = match_blocks(fit.connectivity, FRIENDLY, method="spectral")
        np.testing.assert_allclose(permuted(fit.connectivity, p), FRIENDLY, atol=0.02)


@pytest.mark.parametrize("k", [2, 4, 7])
def test_search_and_distance_agree_with_brute_force(k):
    rng = np.random.default_rng(k)
    for _ in range(5):
        B1, B2 = random_B(k, rng), random_B(k, rng)
        least = min(np.linalg.norm(permuted(B1, p) - B2) for p in itertools.permutations(range(k)))
        assert np.linalg.norm(permuted(B1, match_blocks(B1, B2)) - B2) == pytest.approx(least)
        assert block_distance(B1, B2) == block_distance(B2, B1) == pytest.approx(least)


def test_no_swap_improves_the_search_at_large_k():
    rng = np.random.default_rng(0)
    B1, B2 = random_B(12, rng), random_B(12, rng)
    p = match_blocks(B1, B2)
    for a, b in itertools.combinations(range(12), 2):
        q = p.copy()
        q[[a, b]] = q[[b, a]]
        assert np.linalg.norm(permuted(B1, q) - B2) >= np.linalg.norm(permuted(B1, p) - B2)


def test_search_succeeds_at_twenty_blocks_where_algorithm_1_fails():
    rng, right = np.random.default_rng(0), {"search": 0, "alternating": 0, "spectral": 0}
    for _ in range(100):
        pair = draw_fits(2, 2000, 0.1 * random_B(20, rng), rng, shuffle=False)
        p = rng.permutation(20)
        for method in right:
            found = match_blocks(
                pair[0].connectivity, permuted(pair[1].connectivity, p), method=method
            )
            right[method] += np.array_equal(found, p)
    assert right["search"] >= 99
    assert right["spectral"] < 50
    assert right["spectral"] < right["alternating"]


@pytest.mark.parametrize(
    ("B1", "message"),
    [
        (np.eye(3), "one shape"),
        ([[np.nan]], "NaN"),
        ([1], "shape"),
    ],
)
def test_bad_matrices_are_refused(B1, message):
    with pytest.raises(InputError, match=message):
        match_blocks(B1, np.eye(2))


def test_only_the_search_takes_asymmetric_matrices():
    with pytest.raises(InputError, match="Symmetrize"):
        match_blocks([[0, 1], [0, 0]], np.eye(2), method="spectral")
    rng = np.random.default_rng(0)
    for k in (2, 5, 8, 12):
        B, order = rng.random((k, k)), rng.permutation(k)
        moved = B[np.ix_(order, order)] + rng.normal(0, 0.01, (k, k))
        assert match_blocks(B, moved).tolist() == order.tolist()
        assert block_distance(B, moved) < 0.02 * k < block_distance(B, B.T) + (k == 2)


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
