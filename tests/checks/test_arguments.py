"""Each check returns a plain value, or refuses and names the argument."""

import random

import numpy as np
import pytest

from sbmts_plugin import InputError
from sbmts_plugin._limits import MAX_BLOCKS
from sbmts_plugin.checks import arguments


def test_an_integer_may_lie_on_its_bounds_and_comes_back_plain():
    found = [arguments.check_integer("n", np.int64(n), 2, 5) for n in (2, 5)]
    assert found == [2, 5]
    assert {type(n) for n in found} == {int}


@pytest.mark.parametrize("value", [0, 6, 3.0, True, "3", None])
def test_other_integers_are_refused(value):
    with pytest.raises(InputError, match="n must be an integer from 1 to 5"):
        arguments.check_integer("n", value, high=5)


@pytest.mark.parametrize("value", [0, -1, np.inf, np.nan, True, "1"])
def test_a_positive_number_is_finite_and_above_zero(value):
    with pytest.raises(InputError, match="x must be a positive number"):
        arguments.check_number("x", value, positive=True)


def test_any_other_number_may_be_negative_but_not_nan():
    assert arguments.check_number("x", -2) == -2
    with pytest.raises(InputError, match="x must be a number"):
        arguments.check_number("x", np.nan)


def test_a_flag_is_no_number():
    assert arguments.check_flag("paired", np.True_) is True
    with pytest.raises(InputError, match="paired must be True or False; got 1"):
        arguments.check_flag("paired", 1)


@pytest.mark.parametrize("value", ["c", ["a"]])
def test_a_wrong_choice_lists_the_right_ones(value):
    arguments.check_choice("method", "a", {"a": 1, "b": 2})
    with pytest.raises(InputError, match="method must be one of 'a', 'b'"):
        arguments.check_choice("method", value, {"a": 1, "b": 2})


@pytest.mark.parametrize(
    ("k", "ks"), [(None, ()), (3, (3,)), (np.array(3), (3,)), ([9, 2, 9], (2, 9))]
)
def test_ks_are_distinct_and_rise(k, ks):
    assert arguments.check_ks(k) == ks


@pytest.mark.parametrize("k", [[], "3", [2, 0], MAX_BLOCKS + 1])
def test_bad_ks_are_refused(k):
    with pytest.raises(InputError, match=r"^k (is empty|must be an integer)"):
        arguments.check_ks(k)


@pytest.mark.parametrize("values", [[1], [[1, 2]], [[1], [1, 2]], [["a"]], [[np.inf]]])
def test_a_matrix_is_square_and_finite(values):
    with pytest.raises(InputError, match="B must be a k x k matrix"):
        arguments.check_square("B", values)


def test_symmetry_forgives_rounding_at_any_scale_and_nothing_more():
    matrix = arguments.check_symmetric("B", [[0, 1e9], [1e9 + 1, 0]], "stop")
    assert matrix[0, 1] == matrix[1, 0] == 1e9 + 0.5
    with pytest.raises(InputError, match=r"B must be symmetric.* or stop"):
        arguments.check_symmetric("B", [[0, 1e-12], [2e-12, 0]], "stop")


@pytest.mark.parametrize("make", [np.random.default_rng, np.random.RandomState, random.Random])
def test_a_generator_gives_a_repeatable_seed_and_is_advanced(make):
    rng = make(0)
    assert arguments.resolve_seed(make(0)) == arguments.resolve_seed(rng)
    assert arguments.resolve_seed(make(0)) != arguments.resolve_seed(rng)


@pytest.mark.parametrize("seed", [-1, 1.0, True, "1"])
def test_bad_seeds_are_refused(seed):
    with pytest.raises(InputError, match="seed must be"):
        arguments.resolve_seed(seed)


def test_detectors_get_distinct_positive_seeds_of_31_bits():
    seeds = {arguments.detector_seed(seed) for seed in [*range(50), 2**63]}
    assert len(seeds) == 51
    assert all(0 < seed < 2**31 for seed in seeds)
