"""What a fit refuses, and that it cannot be changed."""

import pickle

import pytest

from helpers import draw_graphs
from sbmts_plugin import (
    BlockFit,
    InputError,
    fit_sbm,
)

(G,) = draw_graphs(1, 30)
G.add_node(30, block=0)  # an isolated last node


@pytest.mark.parametrize(
    ("sizes", "counts", "message"),
    [
        ([3], [[6]], "each edge once"),
        ([3, 3], [[1, 2], [0, 1]], "symmetric"),
        ([3, 3], [[1]], "shape"),
        ([-1], [[0]], "negative"),
        ([3], [[0.5]], "whole"),
    ],
)
def test_impossible_fits_are_refused(sizes, counts, message):
    with pytest.raises(InputError, match=message):
        BlockFit(sizes, counts)


def test_a_fit_is_immutable_even_after_pickling():
    fit = pickle.loads(pickle.dumps(original := fit_sbm(G, partition="block")))
    assert len({fit, original}) == 1
    with pytest.raises(ValueError, match="read-only"):
        fit.sizes[0] = 1
    with pytest.raises(AttributeError):
        fit.sizes = None
