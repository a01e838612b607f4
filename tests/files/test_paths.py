"""Folders and globs."""

import networkx as nx
import pytest

from sbmts_plugin import InputError, SBMTestWarning, read_graphs


def test_folders_and_globs(tmp_path):
    for n in (10, 2, 3):
        nx.write_edgelist(nx.path_graph(n), tmp_path / f"scan-{n}.txt")
    for name in (".DS_Store", "._scan-2.txt", "README.md", "Thumbs.db"):
        (tmp_path / name).write_bytes(b"\0\1")
    for pattern in (
        tmp_path,
        str(tmp_path / "*.txt"),
        [tmp_path / "scan-?.txt", tmp_path / "*10*"],
    ):
        assert list(map(len, read_graphs(pattern))) == [2, 3, 10]
    (tmp_path / "more").mkdir()
    with pytest.warns(SBMTestWarning, match="not read"):
        read_graphs(tmp_path)
    with pytest.raises(InputError, match="holds no files"):
        read_graphs(tmp_path / "more")
