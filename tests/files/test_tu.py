"""TUDataset's folders and archives, and the limit on what is unpacked."""

import gzip
import zipfile

import networkx as nx
import numpy as np
import pytest

from sbmts_plugin import InputError, _limits, read_graphs, read_tu

G = nx.gnp_random_graph(12, 0.3, seed=0)
G.add_node(12)
nx.set_edge_attributes(G, {edge: 1.0 + i % 3 for i, edge in enumerate(G.edges)}, "weight")
A = nx.to_numpy_array(G)


TU = {"T_A.txt": "1, 2\n2, 1\n4, 5\n5, 4\n", "T_graph_indicator.txt": "1\n1\n1\n2\n2\n3\n"}
TU |= {"T_graph_labels.txt": "-1\n1\n-1\n", "T_node_labels.txt": "7\n7\n8\n7\n8\n7\n"}


def write_tu(folder, **changes):
    with zipfile.ZipFile(folder / "T.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("__MACOSX/T/._T_A.txt", "")
        for name, text in TU.items():
            text = changes.get(name[2:-4], text)
            (folder / name).write_text(text)
            archive.writestr(f"T/{name}", text)
    return folder / "T.zip"


def test_tu_sets_from_a_folder_or_a_zip(tmp_path):
    for path in (write_tu(tmp_path), tmp_path):
        classes = read_tu(path)
        sizes = {label: [(len(g), g.size()) for g in graphs] for label, graphs in classes.items()}
        assert sizes == {-1: [(3, 1), (1, 0)], 1: [(2, 1)]}
        assert dict(classes[1][0].nodes(data="label")) == {0: 7, 1: 8}
        with pytest.raises(InputError, match="read_tu"):
            read_graphs(path)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"A": "1, 4\n"}, "two different graphs"),
        ({"A": "1, 1000000000\n"}, "pairs of nodes"),
        ({"graph_indicator": "1\n1\n1\n2\n2\n1000000000\n"}, "3 graphs"),
        ({"graph_labels": "a\n"}, "whole numbers"),
        ({"A": "1, 2\n#N/A, 2\n"}, "whole numbers"),
        ({"A": ""}, "A file is empty"),
        ({"graph_labels": "0,1\n1,-1\n2,1\n"}, "one number a line"),
    ],
)
def test_damaged_tu_sets_are_refused(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        read_tu(write_tu(tmp_path, **changes))


def test_unpacked_size_is_limited(tmp_path, monkeypatch):
    monkeypatch.setattr(_limits, "MAX_UNPACKED_BYTES", 30)
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(b"1,2\n" * 100))
    np.savez_compressed(tmp_path / "a.npz", A)
    for read, path in [
        (read_graphs, "a.csv.gz"),
        (read_graphs, "a.npz"),
        (read_tu, write_tu(tmp_path)),
    ]:
        with pytest.raises(InputError, match="unpacks to more"):
            read(tmp_path / path)
