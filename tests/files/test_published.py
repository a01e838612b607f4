"""Graphs in the forms in which collections and other programs publish them."""

import json
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest

from helpers import ROOT, draw_graphs, planted
from sbmts_plugin import InputError, InputWarning, fit_sbm, read_graphs, sbm_two_sample_test

FILES = ROOT / "tests/data/published"
SIZES = {
    "graphs_by_key.json": [(3, 2, False), (4, 3, False)],
    "gephi_export.json": [(3, 2, False)],
    "project.paj": [(3, 2, True)],
    "lists.net": [(4, 3, False)],
    "edge_types.gexf": [(3, 2, True)],
    "out.pond_frogs": [(4, 3, False)],
    "hash_header.tsv": [(4, 3, False)],
    "nbsp.csv": [(3, 3, False)],
    "totals.csv": [(3, 3, False)],
}


def sizes(graphs):
    graphs = graphs.values() if isinstance(graphs, dict) else graphs
    return [(len(graph), graph.size(), graph.is_directed()) for graph in graphs]


@pytest.fixture
def read(tmp_path):
    def from_text(name, text, **options):
        (tmp_path / name).write_text(text if isinstance(text, str) else json.dumps(text))
        return read_graphs(tmp_path / name, **options)

    return from_text


@pytest.mark.parametrize("name", SIZES)
def test_nodes_and_edges(name):
    assert sizes(read_graphs(FILES / name)) == SIZES[name]


def test_weights_under_another_name_are_not_taken_as_ones(tmp_path):
    links = [{"source": 0, "target": 1, "value": 4}, {"source": 1, "target": 2, "value": 9}]
    for name, more in (("simple.json", []), ("repeats.json", links[:1])):
        (tmp_path / name).write_text(json.dumps({"nodes": [0, 1, 2], "links": links + more}))
    for path in (FILES / "value.gml", *tmp_path.iterdir()):
        with pytest.raises(InputError, match="'value'"):
            fit_sbm(path, 1, weight=True)
    assert fit_sbm(FILES / "value.gml", 1, weight="value").weight_sums == 21


def test_defaults_are_filled_in():
    (graph,) = read_graphs(FILES / "node_default.gexf")
    assert [sex for _, sex in graph.nodes(data="sex")] == ["F", "M", "F"]
    (graph,) = read_graphs(FILES / "edge_default.graphml")
    assert [cost for *_, cost in graph.edges(data="cost")] == [4, 0.5]


def test_other_layouts_of_json(read):
    (graph,) = read_graphs(FILES / "gephi_export.json")
    assert [weight for *_, weight in graph.edges(data="weight")] == [2, 1]
    for original in (graph, nx.convert_node_labels_to_integers(graph)):
        (copy,) = read("a.json", nx.cytoscape_data(original))
        assert [weight for *_, weight in copy.edges(data="weight")] == [2, 1]
    (graph,) = read("b.json", {"edges": [[0, 1]], "features": {"0": "C", "1": "N", "2": "C"}})
    assert dict(graph.nodes(data="feature")) == {0: "C", 1: "N", 2: "C"}


def test_pajek(read):
    (graph,) = read_graphs(FILES / "project.paj")
    assert [(x["kinds"], x["mass"]) for x in graph.nodes.values()] == [(1, 9), (1, 2), (2, 1)]
    (graph,) = read("a.net", "*Vertices 3\n*Arcs\n1 2 5\n*Edges\n2 3\n")
    assert set(graph.edges(data="weight")) == {("1", "2", 5), ("2", "3", 1), ("3", "2", 1)}
    two = "*Network a\n*Vertices 2\n*Edges\n1 2\n*Network b\n*Vertices 3\n*Arcslist\n1 2 3\n"
    assert sizes(read("b.paj", two)) == [(2, 1, False), (3, 2, True)]


def test_konect_says_whether_edges_are_directed(read):
    assert sizes(read("out.a", "% asym unweighted\n1 2\n2 1\n2 3\n")) == [(3, 3, True)]


def test_a_row_of_units_is_no_edge(read):
    with pytest.warns(InputWarning, match="row of units"):
        found = read("a.csv", "from,to,flow\nname,place,kg\na,b,4\nb,c,2\nc,a,1\n")
    assert sizes(found) == [(3, 3, False)]


@pytest.mark.parametrize("cell", ['"1,250"', "x", ">100"])
def test_a_word_in_a_web_is_quoted_and_never_deleted(read, cell):
    text = (FILES / "web_thousands.csv").read_text().replace('"1,250"', cell)
    with pytest.raises(InputError, match=f"line 3 has '{cell.strip(chr(34))}'"):
        read("web.csv", text, bipartite=True, missing="zero")


def test_a_title_above_a_web():
    assert sizes(read_graphs(FILES / "web_title.csv", bipartite=True)) == [(7, 7, False)]


def both_ways(graph):
    return np.array(list(graph.to_directed().edges)).T


def test_edge_index():
    graphs = draw_graphs(12)
    expected = sbm_two_sample_test(graphs[:6], graphs[6:], 2, seed=0)
    objects = [SimpleNamespace(edge_index=both_ways(G), num_nodes=len(G)) for G in graphs[:6]]
    labelled = [({"edge_index": both_ways(G), "num_nodes": len(G)}, 1) for G in graphs[6:]]
    assert sbm_two_sample_test(objects, labelled, 2, seed=0).pvalue == expected.pvalue
    one_way = np.array([[0, 1, 2], [1, 2, 3]])
    fit = fit_sbm({"edge_index": one_way, "num_nodes": 6, "edge_weight": [1, 2, 4]}, 1, weight=True)
    assert (fit.directed, fit.sizes.sum(), fit.weight_sums.sum()) == (True, 6, 7)
    with pytest.raises(InputError, match="'edge_index': array"):
        fit_sbm(one_way, 1)


def test_matrices_that_are_padded_with_zeros():
    matrices = [nx.to_numpy_array(G) for G in draw_graphs(20, 30, planted(2))]
    padded = [np.pad(matrix, (0, 15)) for matrix in matrices[10:]]
    with pytest.warns(InputWarning, match="padded with zeros") as caught:
        sbm_two_sample_test(matrices[:10], padded, 2, seed=0)
    assert len(caught) == 1


@pytest.mark.parametrize(
    "rows",
    ["p,1,1,100+\nq,2,0,10-20\nr,0,2,", "p,x,1,0\nq,x,0,3\nr,,2,1", 'p,"1,200",1,0\nq,"2,400",0,3'],
)
def test_a_column_of_such_cells_is_not_dropped(read, rows):
    with pytest.raises(InputError, match="no plain number"):
        read("web.csv", f",A,B,C\n{rows}\n", bipartite=True, format="matrix", missing="zero")


def test_a_title_above_numbers_and_a_source_below(read):
    text = "Table 1\n,101,102,103,104\np,1,1,0,1\nq,0,2,1,0\nr,1,0,0,0\nSource: a survey,,,,\n"
    assert sizes(read("web.csv", text, bipartite=True)) == [(7, 6, False)]


def test_only_true_totals_are_left_out(read):
    edges = "from,to,calls,lost\na,b,1,0\nb,c,2,0\nc,a,3,0\n"
    for last in ("Total,3,6,0", "Total weight,-,6,0", "Total,Total,6,0\nMean,Mean,2,0"):
        assert sizes(read("a.csv", edges + last)) == [(3, 3, False)]
    with pytest.warns(InputWarning, match="taken as an edge"):
        assert sizes(read("a.csv", edges + "Total,Eni,4,0")) == [(5, 4, False)]


def test_what_a_list_of_pairs_states_is_kept(read):
    stated = {"directed": True, "num_nodes": 6, "edges": [[0, 1], [1, 0]], "weights": [2, 3]}
    (graph,) = read("a.json", stated)
    assert (sizes([graph]), graph.size("weight")) == ([(6, 2, True)], 5)
    with pytest.raises(InputError, match="neighbours"):
        read("b.json", {"0": [[1, 5]], "1": [[0, 5]]})


def test_a_folder_from_konect(tmp_path):
    (tmp_path / "out.pond").write_text("% asym\n1 2 1 1\n2 3 1 2\n3 4 1 3\n4 1 1 4\n")
    (tmp_path / "meta.pond").write_text("name: Pond\n")
    assert sizes(read_graphs(tmp_path)) == [(4, 4, True)]
    (tmp_path / "out.log").write_text("job started\njob finished\n")
    with pytest.raises(InputError, match="suffix"):
        read_graphs(tmp_path)


def test_two_modes_in_pajek(read, tmp_path):
    read("a.net", "*Vertices 5 2\n*Matrix\n1 0 2\n0 1 1\n", bipartite=True)
    assert fit_sbm(tmp_path / "a.net", 1, bipartite=True).connectivity == 4 / 6


def test_an_edge_that_only_looks_like_totals_is_kept(read):
    films = "source,target,weight\nAlien,Heat,1\nHeat,Jaws,1\nTotal Recall,Jaws,2\nJaws,Alien,4\n"
    with pytest.warns(InputWarning, match="taken as an edge"):
        assert sizes(read("a.csv", films)) == [(4, 4, False)]


def test_the_third_column_under_a_comment_is_still_the_weight(read):
    (graph,) = read("a.txt", "# roi1 roi2 r\na b 1\nb c 2\nc d 5\n")
    assert graph.size(weight="weight") == graph.size(weight="r") == 8


def test_other_formats_marks_may_be_ordinary_names(read):
    molecule = {"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": "a", "target": "b"}]}
    assert sizes(read("a.json", molecule | {"elements": ["C", "H"]})) == [(2, 1, False)]
    graphs = [nx.gnp_random_graph(20, 0.3, seed=seed) for seed in range(10)]
    named = dict(zip(["edge_index", *"abcd"], graphs, strict=False))
    assert len(sbm_two_sample_test(named, graphs[5:], 1, seed=0).fits1) == 5
