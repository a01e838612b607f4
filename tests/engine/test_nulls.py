"""False alarms in the hard designs of benchmarks/nulls.py, over enough draws to show an excess."""

import sys

import pytest

from helpers import ROOT, assert_level

sys.path.append(str(ROOT / "benchmarks"))
import nulls

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", [x for x in nulls.INTERCHANGEABLE if x.startswith("k = 3")])
def test_interchangeable_blocks_of_unequal_graphs_are_seldom_named(name):
    results = nulls.draws(nulls.INTERCHANGEABLE, name, 200)
    assert_level([each.block_pvalues.min() for each in results])
