"""Which aspects may be asked for."""

import networkx as nx
import pytest

from helpers import draw_graphs
from sbmts_plugin import (
    InputError,
    fit_sbm,
    sbm_two_sample_test,
)

PLAIN = draw_graphs(6)


@pytest.mark.parametrize(
    ("first", "options", "message"),
    [
        (
            [nx.relabel_nodes(G, "n{}x".format) for G in PLAIN],
            {"aspects": "edges"},
            "share no node",
        ),
        ([fit_sbm(G, 1) for G in PLAIN], {"aspects": "edges"}, r"G_list1\[0\] is a fit"),
        ([fit_sbm(G, 1) for G in PLAIN], {"aspects": "measures"}, "a fit without the measure"),
        (PLAIN, {"aspects": "measures", "method": "bootstrap"}, "permutation alone"),
        (PLAIN, {"aspects": "edges", "matching": "spectral"}, "Algorithm 2"),
        (PLAIN, {"aspects": [lambda G: 1 / 0]}, r"G_list1\[0\].*ZeroDivisionError"),
        (PLAIN, {"aspects": [nx.clustering]}, r"G_list1\[0\].*no finite number"),
        (PLAIN, {"aspects": "motifs"}, "one of 'blocks'"),
    ],
)
def test_bad_aspects_are_refused(first, options, message):
    with pytest.raises(InputError, match=message):
        sbm_two_sample_test(first, PLAIN, **options)
