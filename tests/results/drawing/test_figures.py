"""The user's styles, axes, notebook and joblib settings are respected."""

import os
import pickle

import joblib
import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest

from helpers import ON_ATLAS, draw_graphs, python, scans, with_arbitrary_labels
from sbmts_plugin import sbm_anova, sbm_two_sample_test

GRAPHS = draw_graphs(12)


@pytest.fixture(scope="module")
def result():
    return sbm_two_sample_test(
        GRAPHS[:6], GRAPHS[6:], 2, aspects="all", names=["_pre", "post"], seed=0
    )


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


@with_arbitrary_labels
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


@pytest.mark.filterwarnings("ignore::sbmts_plugin.SBMTestWarning")
def test_under_adjust_for_the_drawn_means_differ_as_the_table_says():
    small = [nx.gnp_random_graph(n, 0.35, seed=n) for n in range(20, 60, 2)]
    large = [nx.gnp_random_graph(n, 0.3, seed=n) for n in range(35, 95, 3)]
    result = sbm_two_sample_test(small, large, 1, aspects="mean_degree", adjust_for="size", seed=0)
    row = result.to_frame("measures").iloc[0]
    assert row["mean_Sample 1"] < row["mean_Sample 2"]
    assert row["difference"] > 0
    (axes,) = result.plot("measures").axes
    first, second = (dots.get_offsets()[:, 1].mean() for dots in axes.collections)
    assert first - second == pytest.approx(row["difference"])
    assert "values adjusted" in axes.get_title()


@pytest.mark.filterwarnings("ignore::sbmts_plugin.SBMTestWarning")
def test_wide_bins_make_no_peak_and_size_is_not_drawn_against_itself():
    short, long = ([nx.path_graph(n + i) for i in range(6)] for n in (20, 40))
    result = sbm_two_sample_test(short, long, 1, aspects=["structure", "nodes"], seed=0)
    (axes,) = (x for x in result.plot("structure").axes if x.get_title().startswith("distances"))
    assert all((np.diff(line.get_ydata()) <= 0).all() for line in axes.lines)

    result = sbm_two_sample_test(short, long, 1, aspects="nodes", seed=0)
    assert result.plot("size").axes[0].get_title() == "Mean degree"
