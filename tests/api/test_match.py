"""Matching two connectivity matrices, against brute force."""

import itertools

import numpy as np
import pytest

from helpers import FRIENDLY, draw_fits, mirror, random_B
from sbmts_plugin import InputError, block_distance, match_blocks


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
