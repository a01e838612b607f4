"""The command respects the user's files."""

import os

import networkx as nx
import pytest

from helpers import draw_graphs
from sbmts_plugin.cli.main import main

GRAPHS = draw_graphs(12)


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "g").mkdir()
    for i, G in enumerate(GRAPHS):
        nx.to_pandas_edgelist(G).to_csv(f"g/s{i}.csv", index=False)
    (tmp_path / "p.csv").write_text("id,x\n" + "".join(f"s{i},{i % 2}\n" for i in range(12)))
    return [
        "anova",
        "g",
        "--data",
        "p.csv",
        "--on",
        "id",
        "--formula",
        "x",
        "-k",
        "1",
        "--n-resamples",
        "9",
    ]


@pytest.mark.parametrize("target", ["~/p.csv", "g/s3.csv", "link.csv"])
def test_no_output_replaces_an_input(command, tmp_path, target, capsys):
    os.link("p.csv", "link.csv")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.csv")}
    assert main([*command, f"--table={target}"]) == 2
    assert "in use" in capsys.readouterr().err
    assert before == {path: path.read_bytes() for path in before}


def test_the_result_is_printed_though_an_output_fails(command, tmp_path, capsys):
    (tmp_path / "full.csv").symlink_to("/dev/full")
    assert main([*command, "--table", "full.csv", "--report", "r.html"]) == 2
    printed = capsys.readouterr()
    assert "depends on x" in printed.out
    assert "full.csv cannot be written" in printed.err
    assert (tmp_path / "r.html").exists()


def test_side_files_of_an_earlier_run_are_pointed_out(command, capsys):
    assert main([*command, "--table", "t.csv", "--aspects", "all"]) == 0
    assert "earlier" not in capsys.readouterr().err
    assert main([*command, "--table", "t.csv"]) == 0
    assert "'t-measures.csv', which may be left from an earlier one" in capsys.readouterr().err
