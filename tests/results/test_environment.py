"""The user's files, styles, axes, notebook and joblib settings are respected."""

import os
import pickle

import joblib
import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest

from helpers import ON_ATLAS, draw_graphs, python, scans
from sbmts_plugin import sbm_anova, sbm_two_sample_test
from sbmts_plugin.cli.main import main

GRAPHS = draw_graphs(12)


@pytest.fixture(scope="module")
def result():
    return sbm_two_sample_test(
        GRAPHS[:6], GRAPHS[6:], 2, aspects="all", names=["_pre", "post"], seed=0
    )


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


def test_the_report_ignores_the_users_style(result):
    plain = result.to_html()
    with plt.style.context(["dark_background", {"text.usetex": True}]):
        assert result.to_html() == plain


def test_a_legend_shows_its_own_marks_and_every_name():
    data = {"group": ["_pre", "post"] * 6, "age": range(12)}
    term = sbm_anova(GRAPHS, "group * age", data, 1, n_resamples=9)["group:age"]
    axes = plt.subplots()[1]
    axes.scatter([0], [0], color="red", label="earlier")
    term.plot("graphs", ax=axes)
    legend = axes.get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["_pre", "post"]
    for mark, drawn in zip(legend.legend_handles, axes.collections[1:], strict=True):
        assert (mark.get_facecolor() == drawn.get_facecolor()).all()


def test_the_figure_of_degrees_allows_for_the_bins_widths(result):
    axes = result.plot("measures").axes[-1]
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["_pre", "post"]
    # The tenth bin holds the degrees from 17 to 23.
    shares = [np.mean([17 <= degree < 24 for _, degree in G.degree]) for G in GRAPHS[:6]]
    assert dict(axes.lines[0].get_xydata())[9] == pytest.approx(np.mean(shares) / 7)
    assert pickle.loads(pickle.dumps(axes.figure)).axes


def test_a_notebook_shows_a_figure_once():
    code = """
        from IPython.core.interactiveshell import InteractiveShell
        shell, shown = InteractiveShell.instance(), []
        shell.enable_gui = lambda *_: None
        shell.display_formatter.active_types = ["text/plain", "text/html", "image/png"]
        shell.display_pub.publish = lambda data, **_: shown.append(data)
        shell.displayhook.write_format_data = lambda data, *_: shown.append(data)
        shell.run_cell("%matplotlib inline")
        shell.run_cell(
            "import networkx as nx, sbmts_plugin as s\\n"
            "G = [nx.gnp_random_graph(30, 0.3, i) for i in range(10)]\\n"
            "r = s.sbm_two_sample_test(G[:5], G[5:], 1)"
        )
        for cell in ("r.plot('difference')", "figure = r.plot('difference')"):
            shown.clear()
            shell.run_cell(cell)
            assert sum("image/png" in each for each in shown) == 1, cell
    """
    python(code)


def test_the_users_initializer_still_runs(tmp_path):
    with joblib.parallel_config("loky", initializer=os.chdir, initargs=(str(tmp_path),)):

        def detector(G, k):
            open("seen", "w").close()  # noqa: PTH123
            return [node % k for node in G]

        sbm_two_sample_test(GRAPHS[:6], GRAPHS[6:], 2, detector=detector, n_jobs=2, n_resamples=9)
    assert (tmp_path / "seen").exists()


def test_the_network_of_differences_can_be_saved_as_gml(tmp_path):
    stack = scans(16, effect=np.repeat([0.5, 0], 8))
    network = sbm_two_sample_test(stack[:8], stack[8:], aspects="edges", **ON_ATLAS).to_networkx()
    nx.write_gml(network, tmp_path / "g.gml")
    mean = nx.read_gml(tmp_path / "g.gml").edges["0", "1"]["mean_Sample_1"]
    assert mean == pytest.approx(stack[:8, 0, 1].mean()) == network.edges[0, 1]["mean_Sample 1"]
    assert (
        nx.get_edge_attributes(pickle.loads(pickle.dumps(network)), "mean_Sample 1")[0, 1] == mean
    )
