"""One attribute, however it is spelled or stored, gives one answer."""

import networkx as nx
import numpy as np
import pytest

from helpers import ROOT
from sbmts_plugin import InputError, InputWarning, fit_sbm, sbm_two_sample_test


def compared(name, values, first=None, second=None):
    """Store the same draws in one way in each group."""
    rng, graphs = np.random.default_rng(0), []
    for i in range(16):
        graph, store = nx.gnp_random_graph(30, 0.2, seed=i), (first if i < 8 else second)
        for node, index in zip(graph, rng.integers(len(values), size=30), strict=True):
            graph.nodes[node][name] = store(values[index]) if store else values[index]
        graphs.append(graph)
    return sbm_two_sample_test(graphs[:8], graphs[8:], 1, node_attr=name, n_resamples=499, seed=0)


def test_spellings_of_a_label():
    sexes = ["Male", "Female", None]
    expected = compared("sex", sexes).pvalue
    assert compared("sex", sexes, second=lambda x: f"{x} " if x else "NA").pvalue == expected
    with pytest.warns(InputWarning, match="taken as one label"):
        assert compared("sex", sexes, second=lambda x: x and x.lower()).pvalue == expected
    with pytest.warns(InputWarning, match="taken as two labels"):
        assert len(compared("atom", ["C", "c", "Na"]).to_frame("labels")) == 3 + 6


def test_numbers_as_text():
    lengths = [0.5, 1.0, 2.5, 7.5]
    result = compared("length", lengths, "{:.1f}".format, "{:.2f}".format)
    assert result.pvalue == compared("length", lengths).pvalue
    assert "numbers as text" in " ".join(result.notes)
    assert "code_composition" in compared("code", ["1.1", "1.10"]).to_frame("measures").to_string()


@pytest.mark.parametrize("blank", ["NA", "", " ", "?"])
def test_a_blank_among_whole_numbers(blank):
    ages = [*range(20, 60), None]
    assert compared("age", ages, second=lambda x: x or blank).pvalue == compared("age", ages).pvalue


def test_a_blank_among_floats_in_a_file():
    fit = fit_sbm(ROOT / "tests/data/published/blank_number.graphml", 1, node_attr="mass")
    summary = fit.measures["node attribute mass"]
    assert (summary["mean"], summary["missing"]) == (3.5, 0.25)


def test_tuples_are_refused():
    with pytest.raises(InputError, match="one label or number a node"):
        compared("place", [(0, 1), (1, 2)])


def test_an_edge_that_is_returned_counts_once():
    graph = nx.gnp_random_graph(20, 0.4, seed=0, directed=True)
    nx.set_node_attributes(graph, {node: node**0.5 for node in graph}, "x")
    summary = fit_sbm(graph, 1, node_attr="x").measures["node attribute x"]
    expected = nx.numeric_assortativity_coefficient(graph.to_undirected(), "x")
    assert summary["assortativity"] == pytest.approx(expected)


def test_spellings_of_a_code():
    with pytest.warns(InputWarning, match="taken as one label"):
        found = compared("type", [1, 2, 3], str, "{:.1f}".format)
    assert found.pvalue == compared("type", [1, 2, 3]).pvalue


def test_many_whole_numbers_as_text():
    heights = range(1000)
    assert compared("height", heights, str, str).pvalue == compared("height", heights).pvalue
