"""The report, the notebook table and the figure."""

import dataclasses
import json
import pickle

import networkx as nx
import numpy as np
import pytest

from helpers import FRIENDLY, PAPER, draw_fits, draw_graphs, random_B
from sbmts_plugin import sbm_two_sample_test


def changed_in_one_cell(B, n=300, **options):
    rng, changed = np.random.default_rng(0), B.copy()
    changed[0, -1] = changed[-1, 0] = B[0, -1] + 0.1
    samples = draw_fits(8, n, B, rng), draw_fits(8, n, changed, rng)
    return sbm_two_sample_test(*samples, seed=0, **options)


def test_the_report_gives_the_verdict_the_method_and_the_cell():
    result = changed_in_one_cell(FRIENDLY)
    lines = str(result).splitlines()
    assert lines[0].startswith("The samples differ")
    assert "permutation, over 9,999 random splits" in str(result)
    assert [line[:6] for line in lines if line.endswith("*")] == ["0 to 2"]
    assert result.proportions1 == pytest.approx([1 / 3] * 3, abs=0.04)
    assert str(sbm_two_sample_test(result.fits1, result.fits1)).startswith("No evidence")


def test_the_verdict_does_not_hide_a_lone_cell():
    result = changed_in_one_cell(random_B(20, np.random.default_rng(0)), 2000, n_resamples=999)
    assert result.pvalue > 0.05
    assert "but some block pairs differ" in str(result)


def test_the_result_is_frozen_and_travels():
    result = changed_in_one_cell(FRIENDLY)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.pvalue = 0
    with pytest.raises(ValueError, match="read-only"):
        result.block_pvalues[0, 0] = 0
    assert json.loads(json.dumps(result.to_dict())) == pickle.loads(pickle.dumps(result)).to_dict()


def test_users_text_is_escaped_in_notebooks_and_plots():
    graphs = draw_graphs(10)
    for G in graphs:
        names = {v: ["<script>", "a&b", "$^$"][block] for v, block in G.nodes(data="block")}
        nx.set_node_attributes(G, names, "<i>")
    result = sbm_two_sample_test(graphs[:5], graphs[5:], partition="<i>", matching="shared")
    page = result._repr_html_()
    assert "<td>within &lt;script&gt;</td>" in page
    assert "<script>" not in page
    assert "<i>" not in page
    result.plot().canvas.draw()  # "$^$" is not valid as mathtext


@pytest.mark.parametrize(("k", "options"), [(2, PAPER), (20, {"n_resamples": 999})])
def test_the_figure_shows_the_result(k, options):
    result = changed_in_one_cell(random_B(k, np.random.default_rng(0)), 100 * k, **options)
    first, second, difference, null = result.plot().axes[:4]
    assert first.images[0].get_clim() == second.images[0].get_clim()
    np.testing.assert_array_equal(difference.images[0].get_array(), result.difference)
    stars = len(difference.lines) + sum("*" in text.get_text() for text in difference.texts)
    assert stars == (result.block_pvalues <= 0.05).sum() > 0
    assert f"{result.statistic:.4g}" in null.get_legend().get_texts()[-1].get_text()
