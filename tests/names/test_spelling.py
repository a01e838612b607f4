"""Names in other spellings, and as parts of longer names."""

import pytest

from sbmts_plugin.names import spelling


@pytest.mark.parametrize(("one", "other"), [("Sub-007", "sub_7"), ("X12", 12.0), ("a.b", "A B")])
def test_case_padding_and_punctuation_are_only_spelling(one, other):
    assert spelling.words(one) == spelling.words(other)


@pytest.mark.parametrize(("one", "other"), [("CD4+", "CD4-"), (-1, 1), ("Xa", "a"), ("10", "1")])
def test_signs_letters_and_digits_are_not(one, other):
    assert spelling.words(one) != spelling.words(other)


def test_a_key_is_held_only_whole_and_as_spelt():
    assert spelling.holds_as_spelt("sub-1_run-2", ("sub-1", 2))
    assert not spelling.holds_as_spelt("sub-10", "sub-1")
    assert not spelling.holds_as_spelt("sub-01", "sub-1")


def test_a_bare_number_is_read_at_one_place_in_all_names():
    one, two = (("1",),), (("2",),)
    ways = spelling.find_parts(["scan-1_sub-002", "scan-2_sub-001"], [one, two])
    assert sorted(way.found for way in ways) == [[one, two], [two, one]]


def test_what_all_names_share_is_left_out():
    assert spelling.varying_words(["sub-1_pre", "sub-2_pre"]) == [("1",), ("2",)]
    fields = spelling.fields(["sub-1_pre", "sub-2_pre"])
    assert fields["after", "sub"] == ["sub 1", "sub 2"]
    assert ("word", 0) not in fields


def test_near_twins_differ_in_nothing_that_has_a_meaning():
    assert spelling.near_twins(["Left arm", "leg", "left_arm"]) == ("Left arm", "left_arm")
    assert spelling.near_twins(["A-", "A", "A", "1.5", "15"]) is None
