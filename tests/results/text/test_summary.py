"""A printed result and its page have what a reader needs, once."""

import html
import re
import subprocess
import sys
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sbmts_plugin import InputError, sbm_anova, sbm_two_sample_test
from sbmts_plugin.aspects.family import PATTERN, Family

ATLAS = ["front"] * 6 + ["back"] * 6


def scans(count, seed=0):
    upper = np.triu(np.random.default_rng(seed).normal(size=(count, 12, 12)), 1)
    return upper + upper.transpose(0, 2, 1)


@pytest.fixture(scope="module")
def stack():
    found = scans(24)
    found[:12, 0, 1:8] += 4
    found[:12, 1:8, 0] += 4
    return found


@pytest.fixture(scope="module")
def result(stack):
    options = {"weight": True, "partition": ATLAS, "n_resamples": 999, "seed": 0}
    return sbm_two_sample_test(stack[:12], stack[12:], aspects="all", **options)


@pytest.fixture(scope="module")
def study(stack):
    data = pd.DataFrame(
        {
            "id": np.repeat(range(12), 2),
            "group": np.repeat(["a", "b"], 12),
            "visit": ["pre", "post"] * 12,
        }
    )
    options = {"weight": True, "partition": ATLAS, "n_resamples": 199, "seed": 0}
    return sbm_anova(stack, "group + visit", data, subject="id", aspects="all", **options)


def words(text):
    return " ".join(html.unescape(str(text)).split())


def test_a_row_has_its_own_error_and_pvalue(stack, result):
    edges = result.to_frame("edges")
    values = stack[:, edges["node_a"].tolist(), edges["node_b"].tolist()]
    welch = stats.ttest_ind(values[:12], values[12:], equal_var=False)
    assert edges["pvalue"].to_numpy() == pytest.approx(welch.pvalue, rel=1e-3)
    errors = (edges["difference"] / welch.statistic).to_numpy()
    assert edges["standard_error"].to_numpy() == pytest.approx(errors, rel=1e-3)
    for what in ("blocks", "measures"):
        assert {"standard_error", "pvalue"} <= set(result.to_frame(what))
    nodes = result.to_frame("nodes")
    assert (nodes["pvalue"] <= nodes["pvalue_adjusted"]).all()


def test_every_edge_that_differs_is_printed(result):
    assert (result.to_frame("edges")["pvalue_adjusted"] <= 0.05).sum() == 7
    assert len(re.findall(r"^0 and \d.*\*$", str(result), re.MULTILINE)) == 7


def test_the_floor_is_marked_and_no_statistic_stands_for_pvalues(stack, result, study):
    assert "the smallest that 999 permutations can give" in words(result)
    assert "statistic" not in str(result)
    assert "Statistic" not in str(study)
    null = sbm_two_sample_test(stack[12:18], stack[18:], 1, weight=True, seed=0)
    assert "smallest" not in str(null)
    assert f"statistic {null.statistic:.4g}" in words(null)


def test_the_circle_has_a_curve_for_each_edge_that_differs(stack, result):
    axes = result.plot("circle").axes[0]
    assert len(axes.patches) == 7
    assert np.hypot(*axes.collections[0].get_offsets().T).tolist() == pytest.approx([1] * 12)
    with pytest.raises(InputError, match="aspects='edges'"):
        sbm_two_sample_test(stack[:12], stack[12:], 1, weight=True).plot("circle")


def test_each_term_opens_with_its_verdict_and_one_figure(study):
    page = study.to_html()
    targets = set(re.findall(r" id=([\w-]+)", page))
    assert {"term-1", "term-2"} <= set(re.findall(r'href="#([\w-]+)', page)) <= targets
    for term, part in zip(study.values(), page.split("<section id=term-")[1:], strict=True):
        opening = part.partition("<details")[0]
        assert str(term).splitlines()[0] in words(opening)
        # The strongest term's answer and map open the page instead.
        answers = opening.count("<div class=answer>")
        assert (opening.count("<figure"), opening.count("<table")) == (1 + answers, answers)
    assert page.count("<div class=answer>") == len(study)
    assert "<details open" not in page
    assert "group was tested between subjects" in page
    assert "visit was tested within subjects" in page


def test_a_warning_stands_once_and_only_with_its_term():
    data = pd.DataFrame({"group": ["a", "b"] * 10, "site": ["x"] * 19 + ["y"]})
    with pytest.warns(Warning, match="single graph"):
        study = sbm_anova(scans(20), "group + site", data, 1, weight=True, n_resamples=99, seed=0)
    assert words(study).count("rests on a single graph") == 1
    assert "(site) In part" in words(study)
    assert "single graph" in words(study["site"])
    assert "single graph" not in words(study["group"])


def test_all_says_that_it_left_edges_out(stack):
    with warnings.catch_warnings(action="ignore"):
        found = sbm_two_sample_test(stack[:12], stack[12:], 1, weight=True, aspects="all")
    assert any("edges were not tested" in note for note in found.notes)


def test_a_terminal_shows_a_warning_once(tmp_path):
    np.save(tmp_path / "a.npy", scans(6)[[0, 0, 1, 2, 3, 4]])
    np.save(tmp_path / "b.npy", scans(6, seed=1))
    command = [sys.executable, "-m", "sbmts_plugin", "test", "a.npy", "b.npy", "-k1", "--weight"]
    for flags in ([], ["--json"]):
        both = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        shown = subprocess.run([*command, *flags], cwd=tmp_path, check=True, **both).stdout
        assert words(shown).count("is identical to") == 1


def test_the_methods_say_within_subjects_where_visits_are_missing():
    data = pd.DataFrame({"id": np.repeat(range(12), 3), "age": np.tile([8.0, 9, 10], 12)})
    data = data.drop(index=[2, 5, 9])
    study = sbm_anova(scans(33), "age", data, 1, subject="id", weight=True, n_resamples=99, seed=0)
    assert "age was tested within subjects" in study.to_html()


def test_rows_that_differ_come_before_patterns_that_do():
    family = Family({}, np.array([0.7, 0.04, 0.5]), columns={PATTERN: np.array([0.001, 0.9, 0.9])})
    assert family.ranking().tolist() == [1, 0, 2]


@pytest.mark.filterwarnings("ignore::sbmts_plugin.SBMTestWarning")
@pytest.mark.parametrize(
    ("options", "is_printed"),
    [
        ({}, True),
        ({"aspects": "measures"}, True),
        ({"aspects": "structure"}, False),
        ({"detector": ["spectral", "likelihood"]}, False),
    ],
    ids=str,
)
def test_a_statistic_that_is_made_of_pvalues_is_not_printed(options, is_printed):
    graphs = [nx.gnp_random_graph(30, 0.2, seed=seed) for seed in range(12)]
    result = sbm_two_sample_test(graphs[:6], graphs[6:], 2, seed=0, **options)
    assert ("; statistic" in " ".join(str(result).split())) == is_printed
