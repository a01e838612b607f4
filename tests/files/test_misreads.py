"""Files that could pass for something else are read rightly, warned of, or refused."""

import unicodedata

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io

from helpers import draw_graphs, scans
from sbmts_plugin import (
    InputError,
    InputWarning,
    fit_sbm,
    read_graphs,
    read_tu,
    sbm_anova,
    sbm_two_sample_test,
)
from sbmts_plugin.cli.main import main

GRAPHML = '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{}</graphml>'
PLANTS = ["Rosa", "Salix", "Vicia", "Ilex", "Acer", "Olea"]


@pytest.fixture
def read(tmp_path):
    def read(text, name="table.csv", **options):
        (path := tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_graphs(path, **options)

    return read


@pytest.mark.parametrize("corner", ["", "plant"])
@pytest.mark.parametrize(
    "animals",
    [
        ["Apis", "Bombus"],
        ["Apis", "Bombus", "Pieris"],
        ["Apis", "Bombus sp1", "Bombus sp2", "Pieris"],
    ],
    ids=len,
)
def test_a_table_of_plants_by_animals_has_two_kinds_of_node(read, animals, corner):
    counts = (
        np.random.default_rng(0).poisson(3, (6, len(animals)))
        * np.tri(6, len(animals), 1, int)[::-1]
    )
    counts[0, 0] = 0
    with pytest.raises(InputError, match="two kinds of node"):
        read(pd.DataFrame(counts, PLANTS, animals).rename_axis(corner).to_csv())


def test_every_real_web_has_two_kinds_of_node(data):
    for path in sorted((data / "webs").glob("*/*.csv"))[::5]:
        with pytest.raises(InputError, match="two kinds of node"):
            read_graphs(path)


def test_symmetry_makes_a_matrix_only_where_it_is_no_chance(read):
    with pytest.raises(InputError, match="two kinds of node"):
        read(",Apis,Bombus,Pieris\nRosa,1,1,0\nSalix,1,0,1\nVicia,0,1,1\n")
    with pytest.warns(InputWarning, match="one kind of node"):
        assert read(",An,Bo,Cy\nAnn,0,1,0\nBob,1,0,1\nCyd,0,1,0\n")[0].size() == 2
    assert len(read(pd.DataFrame(scans(1, 6)[0], PLANTS, list("rsviao")).to_csv())[0]) == 6


@pytest.mark.parametrize(
    "text",
    [
        ",a,b,weight\nAB,1,2,5\nAC,1,3,2\nBC,2,3,1\nCD,3,4,1\n",
        "edge,mouse1,mouse2\ne1,1,2\ne2,1,3\ne3,2,3\ne4,3,4\n",
        "id,node1,node2\n1,1,2\n2,1,3\n3,2,3\n4,3,4\n",
    ],
)
def test_an_edge_list_with_named_rows_is_still_read(read, text):
    assert sorted(map("".join, read(text)[0].edges)) == ["12", "13", "23", "34"]


@pytest.mark.parametrize(
    "text",
    [
        "ego,alter1,alter2,alter3\n1,2,3,4\n2,1,3,4\n3,1,2,4\n4,1,2,3\n5,1,2,3\n6,5,1,2\n",
        "name,best1,best2\nAnn,Bob,Cy\nBob,Ann,Cy\nCy,Ann,Di\nDi,Bob,Cy\n",
    ],
)
def test_nominations_are_no_edges_between_the_nominees(read, text):
    with pytest.raises(InputError, match="each row seems to list"):
        read(text)


def test_a_matrix_with_a_column_of_remarks_is_no_edge_list(read):
    names = [f"{area} {part}" for area in ("visual", "motor") for part in "abc"]
    with pytest.raises(InputError, match="looks like a matrix"):
        read(pd.DataFrame(scans(1, 6)[0], names, names).assign(remarks="ok").to_csv())


def test_two_names_of_one_node_are_not_advised_as_its_ends(read):
    rows = [f"x,{plant},{plant},{animal},1" for plant in PLANTS for animal in ("Apis", "Pieris")]
    with pytest.raises(InputError, match="nor is it clear"):
        read("\n".join(["kept,plant id,plant name,animal,visits", *rows]))


def test_a_comment_that_lists_all_nodes_keeps_the_isolated_ones(read):
    (G,) = read("# header\ta,b,c,d\n# meta mask\tfalse,false\na\tb\t0.5\nb\tc\t0.7\n", "x.edgelist")
    assert (sorted(G), G.size()) == (list("abcd"), 2)


def test_edge_lists_of_different_sizes_may_have_lost_isolated_nodes():
    samples = (draw_graphs(5, n, seed=n) for n in (30, 60))
    frames = ([nx.to_pandas_edgelist(G) for G in each] for each in samples)
    assert "holds no isolated nodes" in " ".join(sbm_two_sample_test(*frames, 1, seed=0).notes)


@pytest.mark.parametrize("code", [9, -999])
def test_a_code_that_fills_rows_is_warned_of(read, code):
    matrix = nx.to_numpy_array(draw_graphs(1, 12)[0], dtype=int)
    matrix[3] = code
    with pytest.warns(InputWarning, match=f"hold {code}"):
        read("\n".join(" ".join(map(str, row)) for row in matrix), "class.dat")
    with pytest.warns(InputWarning, match=f"hold {code}"):
        fit_sbm(matrix, 1, directed=True)


def test_a_stack_for_each_person_is_warned_of(tmp_path):
    for i in range(8):
        np.save(tmp_path / f"{'ab'[i % 2]}{i}.npy", scans(3, 9, seed=i))
    options = {"k": 1, "weight": True, "n_resamples": 9}
    with pytest.warns(InputWarning, match="8 files, such as"):
        sbm_two_sample_test(tmp_path / "a*", tmp_path / "b*", **options)
    with pytest.warns(UserWarning, match="cannot go below") as caught:
        sbm_two_sample_test(tmp_path / "a0.npy", tmp_path / "b1.npy", 1, weight=True)
    assert len(caught) == 1


def test_gml_numbers_may_have_an_exponent_and_no_point(read):
    nodes = 'node [ id 0 label "1e5" ] node [ id 1 label "b" ]'
    text = f"graph [ {nodes} edge [ source 0 target 1 w -1E-05 ] ]"
    assert list(read(text, "x.gml")[0].edges(data=True)) == [("1e5", "b", {"w": -1e-5})]


def test_graphml_keeps_nested_nodes_defaults_and_its_encoding(read):
    inner = '<graph><node id="x"/><node id="y"><graph><node id="z"/></graph></node>'
    body = (
        '<key id="c" for="node" attr.name="side" attr.type="string"><default>L</default></key>'
        '<graph edgedefault="undirected"><node id="Łódź"><data key="c">R</data></node>'
        f'<node id="g">{inner}<edge source="x" target="z"/></graph></node>'
        '<edge source="Łódź" target="x"/></graph>'
    )
    text = '<?xml version="1.0" encoding="ISO-8859-2"?>' + GRAPHML.format(body)
    (G,) = read(text.encode("iso-8859-2"), "x.graphml")
    assert dict(G.nodes("side")) == {"Łódź": "R"} | dict.fromkeys("gxyz", "L")
    assert G.size() == 2


def test_tu_nodes_that_count_from_one_in_each_graph_are_warned_of(tmp_path):
    parts = {"A": "1,2\n2,3\n1,2\n", "graph_indicator": "1\n1\n1\n2\n2\n", "graph_labels": "0\n1\n"}
    for name, text in parts.items():
        (tmp_path / f"X_{name}.txt").write_text(text)
    with pytest.warns(InputWarning, match="fall in the first graph"):
        read_tu(tmp_path)


@pytest.mark.parametrize("suffix", ["npy", "npz", "mat", "csv"])
def test_rows_of_upper_triangles_are_read_when_asked(tmp_path, suffix):
    stack, path = scans(4, 6), tmp_path / f"rows.{suffix}"
    rows = stack[:, *np.triu_indices(6, 1)]
    {
        "npy": lambda: np.save(path, rows),
        "npz": lambda: np.savez(path, r=rows),
        "mat": lambda: scipy.io.savemat(path, {"r": rows}),
        "csv": lambda: pd.DataFrame(rows, list("abcd")).to_csv(path),
    }[suffix]()
    with pytest.raises(InputError, match=None if suffix == "csv" else "format='triu'"):
        read_graphs(path)
    found = [nx.to_numpy_array(G) for G in read_graphs(path, format="triu")]
    np.testing.assert_allclose(found, stack * (1 - np.eye(6)))


def test_an_atlas_without_the_nodes_names_goes_by_its_index(tmp_path, capsys):
    for i, matrix in enumerate(scans(12, 6, effect=np.repeat([0.5, 0], 6))):
        pd.DataFrame(matrix, PLANTS, PLANTS).to_csv(tmp_path / f"{'ab'[i // 6]}{i}.csv")
    (atlas := tmp_path / "x.txt").write_text("index,system\n5,c\n1,a\n3,b\n6,c\n2,a\n4,b\n")
    samples = [str(tmp_path / f"{x}*.csv") for x in "ab"]
    assert main(["test", *samples, "--weight", "--partition", f"{atlas}:system"]) == 0
    (marked,) = [x for x in capsys.readouterr().out.splitlines() if x.endswith("*")]
    assert marked.startswith("within a")


@pytest.mark.parametrize("mark", [" ", "\xa0", "'"])
def test_numbers_with_a_mark_for_thousands_are_no_factor(mark):
    data = {"volume": [f"{i}{mark}621" for i in range(1, 9)]}
    with pytest.raises(InputError, match="holds numbers, as text"):
        sbm_anova(draw_graphs(8), "volume", data, k=1)


def test_graphs_with_nodes_of_their_own_lack_none():
    graphs = [nx.relabel_nodes(draw_graphs(1, n)[0], f"{n}-{{}}".format) for n in range(12, 24)]
    roles = {node: int(node[-1]) % 2 for G in graphs for node in G} | {"away": 0}
    study = sbm_anova(graphs, "size", {"size": range(12, 24)}, partition=roles, seed=0)
    assert "names 1 node that no graph has" in " ".join(study.notes)


def test_file_names_with_decomposed_accents_match_their_rows(tmp_path):
    names = ["Zoé", "Zoe", "Åsa", "Asa", "João", "Joao", "Émile", "Léa"]
    for name, G in zip(names, draw_graphs(8), strict=True):
        nx.write_gml(G, tmp_path / unicodedata.normalize("NFD", f"{name}.gml"))
    study = sbm_anova(tmp_path, "x", {"name": names, "x": range(8)}, 1, on="name", n_resamples=9)
    frame = study.graph_frame()
    assert [unicodedata.normalize("NFC", x) for x in frame["graph"]] == list(frame["name"] + ".gml")


COUNTS = pd.DataFrame(
    np.eye(6, 4, dtype=int) * 3, PLANTS, ["Apis", "Bombus sp1", "Bombus sp2", "Osmia"]
)


@pytest.mark.parametrize(
    "table",
    [
        COUNTS.reset_index(names="plant").assign(family="Rosaceae").set_index("family"),
        COUNTS.reset_index(names="plant"),
        COUNTS.assign(notes="seen twice"),
        pd.concat([COUNTS, COUNTS[:1]]),
        pd.concat([COUNTS, COUNTS.sum().to_frame("Total").T]).assign(Total=lambda x: x.sum(axis=1)),
        COUNTS.iloc[:, :3].set_axis(["V1", "V2", "V3"], axis=1),
    ],
    ids=["family", "index", "notes", "repeat", "totals", "unnamed"],
)
def test_other_columns_do_not_make_counts_pass_for_nodes(read, table):
    with pytest.raises(InputError, match="two kinds of node"):
        read(table.to_csv())


def test_named_edges_of_numbered_nodes_are_read_with_a_warning(read):
    with pytest.warns(InputWarning, match="its nodes in 'bus1' and 'bus2'"):
        (G,) = read("line,bus1,bus2,length\nL1,1,2,5\nL2,2,3,4\nL3,3,4,7\nL4,1,4,2\nL5,2,5,3\n")
    assert (len(G), G.size()) == (5, 5)
