"""Local tests, and the tables, graphs, figures and page that show them."""

import itertools
import json
import re

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

from helpers import ON_ATLAS, assert_level, draw_graphs, fits_of, mirror, planted, scans
from sbmts_plugin import InputError, SizeWarning, read_graphs, sbm_anova, sbm_two_sample_test
from sbmts_plugin.cli.main import main

STACK = scans(30)
STACK[:15, 2, 20] = STACK[:15, 20, 2] = STACK[:15, 2, 20] + 0.5
SIGNS = np.resize([0.25, -0.25], 8)
STACK[:15, 9, :8] = STACK[:15, :8, 9] = STACK[:15, 9, :8] + SIGNS  # which leaves their mean
STACK[0, 5] = STACK[0, :, 5] = np.nan


@pytest.fixture(scope="module")
def result():
    return sbm_two_sample_test(STACK[:15], STACK[15:], aspects="all", names=["a", "b"], **ON_ATLAS)


def test_the_step_down_is_westfall_and_youngs():
    values = np.random.default_rng(0).normal(size=(10, 6)) + np.outer(
        np.arange(10) < 5, [4, 2, 1.5, 0, 0, 0]
    )
    fits = fits_of(values, 3)
    found = sbm_two_sample_test(fits[:5], fits[5:], matching="shared").to_frame()
    centred = values - values.mean(axis=0)
    terms = np.array(
        [centred[list(x)].sum(axis=0) ** 2 for x in itertools.combinations(range(10), 5)]
    )
    terms /= terms.mean(axis=0)
    order, bounds = np.argsort(-terms[0]), terms[0] - 1e-9
    steps = [np.mean(terms[:, order[i:]].max(axis=1) >= bounds[x]) for i, x in enumerate(order)]
    np.testing.assert_allclose(found["pvalue_adjusted"][order], np.maximum.accumulate(steps))
    alone = np.mean(terms >= bounds, axis=0)
    np.testing.assert_allclose(found["qvalue"], multipletests(alone, method="fdr_bh")[1])


def test_films_and_seasons_differ_somewhere(data):
    samples = read_graphs(data / "starwars")[:6], read_graphs(data / "got")[:7]
    with pytest.warns(SizeWarning):
        found = sbm_two_sample_test(*samples, range(1, 5), seed=0).to_frame()
    assert (found["pvalue_adjusted"] <= 0.05).mean() >= 0.5


def test_edges_nodes_and_patterns_are_found_where_they_were_planted(result):
    edges = result.to_frame("edges").set_index(["node_a", "node_b"])
    assert set(edges.query("pvalue_adjusted <= 0.05").index) <= {
        (2, 20),
        *((x, 9) for x in range(8)),
    }
    assert edges.loc[(2, 20), "pvalue_adjusted"] < 0.001
    for a, b in [(2, 20), (5, 9)]:
        first, second = (x[~np.isnan(x)] for x in (STACK[:15, a, b], STACK[15:, a, b]))
        welch = stats.ttest_ind(first, second, equal_var=False)
        row = edges.loc[(a, b)]
        assert row[["mean_a", "mean_b"]].tolist() == pytest.approx(
            [first.mean(), second.mean()], abs=1e-6
        )
        error = (first.mean() - second.mean()) / welch.statistic
        assert row["ci_high"] - row["difference"] == pytest.approx(2.05 * error, rel=0.03)
    nodes = result.to_frame("nodes")
    assert nodes.loc[nodes["statistic"].idxmax(), ["node", "block"]].tolist() == [9, "mid"]
    pair = result.to_frame().set_index(["block_a", "block_b"]).loc["front", "mid"]
    assert pair["pattern_pvalue_adjusted"] < 0.05 < pair["pvalue_adjusted"]


def test_measures_are_shown_in_their_own_unit():
    small, large = draw_graphs(8, 30), draw_graphs(8, 60)
    result = sbm_two_sample_test(small, large, aspects="measures", seed=0)
    row = result.to_frame("measures").set_index("measure").loc["nodes"]
    assert row[["mean_Sample 1", "mean_Sample 2", "difference"]].tolist() == pytest.approx(
        [30, 60, -30]
    )
    assert "most other traits depend on size" in " ".join(result.notes)
    assert len(result.plot("measures").axes) == 7
    with pytest.raises(InputError, match="aspects='edges'"):
        result.to_frame("nodes")


def test_the_graph_of_edges_that_differ(result, tmp_path):
    graph, edges = result.to_networkx(), result.to_frame("edges")
    assert (len(graph), graph.nodes[9]["block"]) == (24, "mid")
    assert graph.size() == (edges["pvalue_adjusted"] <= 0.05).sum()
    assert result.to_networkx(0.2, "qvalue").size() == (edges["qvalue"] <= 0.2).sum() > graph.size()
    assert graph[2][20]["difference"] == pytest.approx(0.5, abs=0.1)
    nx.write_graphml(graph, tmp_path / "found.graphml")


def test_directed_edges_keep_their_direction():
    stack = np.random.default_rng(0).normal(size=(20, 8, 8))
    stack[:10, 6, 1] += 5
    found = sbm_two_sample_test(
        stack[:10], stack[10:], aspects="edges", weight=True, directed=True, seed=0
    )
    assert list(found.to_networkx().edges) == [(6, 1)]
    assert found.plot("edges").axes[0].collections[0].get_offsets().tolist() == [[1, 6]]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The edges of some graphs vary")
def test_errors_are_held_beside_a_true_change():
    rng, found = np.random.default_rng(0), []
    for _ in range(100):
        stack = np.array([mirror(x) + rng.normal() for x in rng.normal(size=(24, 40, 40))])
        stack[:12, :6, :6] += 2.5
        result = sbm_two_sample_test(
            stack[:12], stack[12:], aspects="edges", weight=True, n_resamples=199, seed=rng
        )
        edges, nodes = result.to_frame("edges"), result.to_frame("nodes")
        outside, discovered = edges["node_b"] >= 6, edges["qvalue"] <= 0.05
        share = (discovered & outside).sum() / max(discovered.sum(), 1)
        found.append(
            [edges["pvalue_adjusted"][outside].min(), nodes["pvalue_adjusted"][6:].min(), share]
        )
    by_edge, by_node, shares = np.transpose(found)
    assert_level(by_edge)
    assert_level(by_node)
    assert shares.mean() < 0.075


def test_the_report_goes_from_coarse_to_fine(result):
    page = result.to_html()
    headings = re.findall(r"<summary>(In which \w+|Which \w+)", page)
    assert headings == [
        "In which aspect",
        *(f"Which {x}" for x in ("blocks", "measures", "nodes", "edges")),
    ]
    assert "Edges that differ (*)" in str(result)
    result.plot().canvas.draw()


def test_a_figure_carries_the_warnings():
    with pytest.warns(SizeWarning):
        found = sbm_two_sample_test(*(draw_graphs(10, n, planted(4)) for n in (50, 150)), 4, seed=0)
    texts = [text.get_text() for text in found.plot().texts]
    assert "See the warning" in texts[0]
    assert "sizes differ" in texts[1]


def test_the_command_writes_each_table_and_draws_each_term(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.save("stack.npy", STACK)
    data = pd.DataFrame({"age": np.arange(30) % 7, "group": np.repeat(["x", "y"], 15)})
    data.to_csv("p.csv", index=False)
    regions = [f"region {i}" for i in range(24)]
    pd.DataFrame({"name": regions, "lobe": ON_ATLAS["partition"]}).to_csv("atlas.csv", index=False)
    line = "anova stack.npy --data p.csv --formula age+group --partition atlas.csv:lobe --weight "
    line += "--aspects all --n-resamples 199 --table"
    assert main([*line.split(), "t.csv"]) == main([*line.split(), "t.xlsx"]) == 0
    assert openpyxl.load_workbook("t.xlsx").sheetnames == ["blocks", "measures", "nodes", "edges"]
    assert pd.read_csv("t-nodes.csv")["node"].tolist() == regions * 2
    assert "region 2 and region 20" in capsys.readouterr().out
    titles = [
        x._suptitle.get_text()
        for x in sbm_anova(STACK, "age + group", data, **ON_ATLAS).plot().subfigs
    ]
    assert ["age" in titles[0], "group" in titles[1]] == [True, True]


def test_samples_are_printed_under_their_folders_names(tmp_path):
    for name, half in (("ill", STACK[1:7]), ("well", STACK[7:13])):
        (tmp_path / name).mkdir()
        np.save(tmp_path / name / "stack.npy", half)
    text = str(sbm_two_sample_test(tmp_path / "ill", tmp_path / "well", **ON_ATLAS))
    assert "ill:" in text
    assert "Sample 1" not in text


def test_a_pattern_has_its_own_mark(result):
    (line,) = (x for x in str(result).splitlines() if x.startswith("front to mid"))
    assert line.endswith(" †")


def test_the_json_has_the_tables(result):
    tables = json.loads(json.dumps(result.to_dict(), allow_nan=False))["tables"]
    assert len(tables["nodes"]) == 24
    assert len(tables["edges"]) == result.to_networkx(by="qvalue").size()


def test_paired_means_are_those_of_whole_pairs():
    found = sbm_two_sample_test(STACK[:15], STACK[15:], paired=True, aspects="edges", weight=True)
    edges = found.to_frame("edges")
    np.testing.assert_allclose(
        edges["mean_Sample 1"] - edges["mean_Sample 2"], edges["difference"], atol=1e-9
    )


@pytest.mark.filterwarnings("ignore:Which nodes were measured")
def test_a_node_that_one_group_lacks_is_not_tested():
    stack = scans(12)
    stack[6:, 7] = stack[6:, :, 7] = np.nan
    found = sbm_two_sample_test(stack[:6], stack[6:], aspects="edges", weight=True)
    assert found.to_frame("nodes").query("pvalue_adjusted.isna()")["node"].tolist() == [7]


def test_each_contrast_has_its_own_matrix_of_edges():
    study = sbm_anova(
        STACK, "x", {"x": [*"abc"] * 10}, aspects="edges", weight=True, n_resamples=99
    )
    titles = [axes.get_title() for axes in study["x"].plot("edges").axes]
    assert [x.splitlines()[0] for x in titles if x] == ["b minus a", "c minus a"]
