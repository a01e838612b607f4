"""False alarms in the hard designs of benchmarks/nulls.py, over enough draws to show an excess."""

import sys

import numpy as np
import pytest

from helpers import ROOT, assert_level, exceeds_level

sys.path.append(str(ROOT / "benchmarks"))
import corrections
import nulls

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", [x for x in nulls.INTERCHANGEABLE if x.startswith("k = 3")])
def test_interchangeable_blocks_of_unequal_graphs_are_seldom_named(name):
    results = nulls.draws(nulls.INTERCHANGEABLE, name, 200)
    assert_level([each.block_pvalues.min() for each in results])


@pytest.mark.parametrize(
    "name",
    [
        "Two blocks, k = 3",
        "Hubs, weighted and directed, k = 2",
        "Halves of a Game of Thrones graph, k = 2",
    ],
)
def test_one_against_one_holds_its_level(data, name):
    assert_level([each.pvalue for each in nulls.draws(nulls.PAIRS, name, 150)])


@pytest.mark.parametrize(
    ("designs", "name"),
    [
        (nulls.EDGES, "Counts, more dispersed in 15 of 30"),
        (nulls.OTHERS, "Nodes as a term, 30 to 60 against 80 to 140"),
    ],
    ids=["skewed counts", "no overlap"],
)
def test_what_cannot_hold_its_level_is_warned_of(designs, name):
    results = nulls.draws(designs, name, 150)
    pvalues = np.array([nulls.tested_term(each).pvalue for each in results])
    assert exceeds_level(pvalues)
    assert_level(np.where([bool(each.warnings) for each in results], 1, pvalues))


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("Shrunk spread", 600),
        ("Studentized resamples", 200),
        ("Welch's factor", 200),
        ("Graph weights", 250),
        ("U-statistic", 100),
        ("Subjects' means", 100),
    ],
)
def test_the_level_holds_with_a_correction_and_not_without(data, name, count):
    assert_level(corrections.pvalues(name, count))
    assert exceeds_level(corrections.pvalues(name, count, corrected=False))
