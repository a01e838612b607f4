"""Excel's workbooks."""

import networkx as nx
import pandas as pd
import pytest

from sbmts_plugin import InputError, _limits, read_graphs

KARATE = nx.karate_club_graph()
EDGES = nx.to_pandas_edgelist(KARATE)


def test_workbooks(tmp_path, monkeypatch):
    with pd.ExcelWriter(path := tmp_path / "study.xlsx") as book:
        EDGES.to_excel(book, sheet_name="edges", index=False, startrow=2, startcol=1)
        nx.to_pandas_adjacency(KARATE).to_excel(book, sheet_name="matrix")
    assert [(G.size(), G.size("weight")) for G in read_graphs(path)] == [(78, 231)] * 2
    assert len(read_graphs(path, variable="matrix")) == 1
    monkeypatch.setattr(_limits, "MAX_UNPACKED_BYTES", 5000)
    with pytest.raises(InputError, match="unpacks to more"):
        read_graphs(path)
