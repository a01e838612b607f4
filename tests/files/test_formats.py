"""Formats other than tables, their limits, and the real data."""

import gzip
import json

import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

from sbmts_plugin import InputError, fit_sbm, read_graphs, read_tu

G = nx.gnp_random_graph(12, 0.3, seed=0)
G.add_node(12)
nx.set_edge_attributes(G, {edge: 1.0 + i % 3 for i, edge in enumerate(G.edges)}, "weight")
A = nx.to_numpy_array(G)

WRITERS = {
    "graphml": nx.write_graphml,
    "gml": nx.write_gml,
    "gexf": nx.write_gexf,
    "net": nx.write_pajek,
    "json": lambda G, path: path.write_text(json.dumps(nx.node_link_data(G))),
    "mtx": lambda G, path: scipy.io.mmwrite(str(path), sp.coo_matrix(A)),
    "txt": lambda G, path: np.savetxt(path, A),
    "g6": nx.write_graph6,
    "s6": nx.write_sparse6,
    "npy": lambda G, path: np.save(path, A),
    "npz": lambda G, path: sp.save_npz(path, sp.csr_matrix(A)),
}
RESAVED = {
    "plain": lambda data: data,
    "gzip": gzip.compress,
    "utf-16": lambda data: data.decode().replace("\n", "\r\n").encode("utf-16"),
}


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize(
    ("suffix", "how"),
    [(s, how) for s in WRITERS for how in RESAVED if how == "plain" or not s.startswith("np")],
)
def test_every_format_round_trips(tmp_path, suffix, how):
    WRITERS[suffix](G, original := tmp_path / f"original.{suffix}")
    path = tmp_path / f"G.{suffix.upper()}{'.gz' * (how == 'gzip')}"
    path.write_bytes(RESAVED[how](original.read_bytes()))
    (graph,) = read_graphs(path)
    assert type(graph) is nx.Graph
    np.testing.assert_array_equal(nx.to_numpy_array(graph), A > 0 if suffix[-1] == "6" else A)
    assert fit_sbm(path, 2, seed=0) == fit_sbm(G, 2, seed=0)


@pytest.mark.parametrize(
    ("nodes", "ends"),
    [
        ([{"name": "a"}, {"name": "b"}, {"name": "c"}], (0, 2)),
        ([{"name": "a"}, {"name": "b"}, {"name": "c"}], ("a", "c")),
        ([{"id": "a"}, {"id": "b"}, {"id": "c"}], (0, 2)),
        ([{"id": "a"}, {"id": "b"}, {"id": "c"}], ({"id": "a"}, {"id": "c"})),
        ([{"id": 1}, {"id": 0}, {"id": 2}], (1, 2)),
        ([{}, {}, {}], (0, 2)),
    ],
)
def test_d3_links_by_position_or_name(tmp_path, nodes, ends):
    links = [dict(zip(("source", "target"), ends, strict=True))]
    (path := tmp_path / "d3.json").write_text(json.dumps({"nodes": nodes, "links": links}))
    assert [degree for _, degree in read_graphs(path)[0].degree] == [1, 0, 1]


def test_pajek_as_pajek_writes_it(tmp_path):
    (path := tmp_path / "a.net").write_text(
        '% note\n*Vertices 4\n1 "a b"\n*Arcs\n*Edges\n1 2\n\n2 3\n'
    )
    (graph,) = read_graphs(path)
    assert (list(graph), graph.size(), graph.is_directed()) == (["a b", "2", "3", "4"], 2, False)


def test_files_with_several_graphs(tmp_path):
    np.save(tmp_path / "a.npy", np.array([A] * 3))
    np.savez(tmp_path / "b.npz", A, A)
    (tmp_path / "c.g6").write_bytes(nx.to_graph6_bytes(G) * 2)
    assert [graph.size() for graph in read_graphs(tmp_path)] == [G.size()] * 7
    with pytest.raises(InputError, match="one graph"):
        fit_sbm(tmp_path / "a.npy", 2)


MTX = "%%MatrixMarket matrix coordinate pattern symmetric\n"


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.mtx", MTX + "1000000000 1000000000 1\n2 1\n", "limit"),
        ("a.mtx", MTX + "9 9 2000000000\n2 1\n", "too short"),
        ("a.mtx", "%%MatrixMarket matrix array real general\n90000 90000\n1\n", "too short"),
        ("a.net", "*Vertices 1000000000\n*Edges\n1 2\n", "limit"),
        ("a.net", "*Vertices 3\n*Triples\n1 2 3\n", "Pajek"),
        ("a.net", "*Vertices 2\n1 a\n2 a\n*Edges\n1 2\n", "repeated label"),
        ("a.s6", ":~~?zekg?", "limit"),
        ("a.graphml", '<!DOCTYPE x [<!ENTITY a "b">]><graphml/>', "entities"),
        ("a.graphml", "<graphml", "cannot be read as graphml"),
        ("a.json", '{"nodes": [{"id": "a"}], "links": [{"source": "a", "target": "z"}]}', "'z'"),
        ("a.json", "{}", "node-link"),
        ("a.xlsx", "", "CSV"),
        ("a.gpickle", "", "Pickles"),
    ],
)
def test_bad_files_are_refused_quickly(tmp_path, name, content, message):
    (path := tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        read_graphs(path)


def test_real_data_has_the_published_sizes(data):
    films, seasons = read_graphs(data / "starwars"), read_graphs(data / "got")
    assert list(map(len, films)) == [37, 32, 24, 20, 19, 18, 24]
    assert [graph.size() for graph in films] == [129, 98, 57, 46, 41, 41, 67]
    assert list(map(len, seasons)) == [126, 129, 124, 172, 119, 142, 81, 74]
    assert [graph.size() for graph in seasons] == [549, 486, 504, 667, 396, 541, 412, 553]
    by_path = fit_sbm(data / "got/season-5.csv", 2, seed=0)
    assert by_path == fit_sbm(seasons[4], 2, seed=0)
    assert by_path.parallel_edges == 1
    assert list(read_tu(data / "tu/MUTAG.zip")) == [-1, 1]
