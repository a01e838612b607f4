"""How names compare, sort and are listed."""

import numpy as np
import pandas as pd
import pytest

from sbmts_plugin.names import text


def test_missing_values_are_told_from_empty_ones():
    assert all(map(text.is_missing, [None, np.nan, pd.NaT, pd.NA]))
    assert not any(map(text.is_missing, [0, "", "nan", False]))


@pytest.mark.parametrize(
    ("value", "spelled"),
    [(12.0, "12"), (1.5, "1.5"), ("012", "012"), (True, "True"), ("e\u0301", "\u00e9")],
)
def test_a_value_is_spelled_as_in_a_file(value, spelled):
    assert text.as_text(value) == spelled


def test_numbers_in_names_sort_by_value_and_then_by_padding():
    names = ["3", "scan-02", "scan-2", "scan-10"]
    assert sorted(["scan-10", "scan-2", "scan-02", "3"], key=text.natural_key) == names


def test_a_listing_is_plain_and_counts_what_it_leaves_out():
    assert text.listing([np.int64(1), np.str_("a")], 2) == "1, 'a'"
    assert text.listing(range(1002), 2) == "0, 1 and 1,000 more"


def test_a_suggestion_is_the_nearest_name_or_all_of_them():
    assert text.suggestion("GRUOP", ["age", "Group"]) == "Did you mean 'Group'?"
    assert text.suggestion("xyz", ["age", "Group"]) == "Choose among 'age', 'Group'."


def test_counts_and_rows_of_words():
    assert [text.counted(n, "node") for n in (0, 1, 1000)] == ["0 nodes", "1 node", "1,000 nodes"]
    assert text.in_a_row(["a"]) == "a"
    assert text.in_a_row(["a", "b", "c"], "or") == "a, b or c"
