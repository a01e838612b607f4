"""The rule by which two lists of names match."""

import pytest

from sbmts_plugin import InputError
from sbmts_plugin.names.joins import NO_MATCH, Side, Strictness, join


def joined(graphs, rows, ordered=False, **options):
    left = Side("graph", graphs, {None: graphs}, ordered)
    right = Side("row", rows, {"id": rows}, ordered)
    return join(left, right, "Check {column}.", **options)


@pytest.mark.parametrize(
    ("graphs", "rows", "how"),
    [
        (["1", "2"], [2, 1.0], "by name (column 'id')"),
        (["Sub-01", "Sub-02"], ["sub_2", "sub_1"], "by name, apart from case"),
        (["ann_rest", "bob_rest"], ["bob", "ann"], "by a part of the name"),
        (["scan-01", "scan-02"], [2, 1], "by a number in the name"),
    ],
)
def test_the_strictest_way_is_used_and_named(graphs, rows, how):
    found = joined(graphs, rows)
    assert found.positions.tolist() == [1, 0]
    assert found.how.startswith(how)
    assert found.diagnostic is None


def test_a_partial_match_lists_what_is_left_on_each_side():
    with pytest.raises(InputError, match=r"a row: 'cy'\. Rows without a graph: 'di'\. Check 'id'"):
        joined(["ann", "bob", "cy"], ["ann", "bob", "di"])


@pytest.mark.parametrize(
    ("graphs", "option", "positions"),
    [
        (["bob"], "spare", [1]),
        (["bob", "ann", "bob"], "shared", [1, 0, 1]),
        (["bob", "ann", "cy"], "partial", [1, 0, NO_MATCH]),
    ],
)
def test_anything_but_one_to_one_must_be_allowed(graphs, option, positions):
    assert joined(graphs, ["ann", "bob"], **{option: True}).positions.tolist() == positions
    with pytest.raises(InputError, match="do not match one to one"):
        joined(graphs, ["ann", "bob"])


def test_two_ways_that_disagree_are_refused():
    with pytest.raises(InputError, match="in two ways"):
        joined(["scan-1_sub-2", "scan-2_sub-1"], [1, 2])


def test_position_needs_an_order_and_is_doubted_beside_names():
    graphs, rows = ["ann", "bob"], ["cy", "di"]
    found = joined(graphs, rows, ordered=True)
    assert found.positions.tolist() == [0, 1]
    assert found.diagnostic is not None
    assert joined(graphs, [31, 45], ordered=True).diagnostic is None
    with pytest.raises(InputError, match="do not match"):
        joined(graphs, rows)


def test_names_check_an_order_that_was_given():
    with pytest.raises(InputError, match="in another order"):
        joined(["ann", "bob"], ["bob", "ann"], ordered=True, in_order=True)


def test_looser_ways_can_be_ruled_out():
    with pytest.raises(InputError, match="do not match"):
        joined(["ann_rest", "bob_rest"], ["bob", "ann"], loosest=Strictness.RESPELLED)
