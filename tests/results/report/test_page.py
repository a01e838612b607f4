"""Tables, nodes, figures and the web page."""

import copy
import html
import io
import json
import os
import pickle
import re
import shutil
import subprocess

import matplotlib.pyplot as plt
import numpy as np
import openpyxl
import pandas as pd
import pytest

from helpers import ON_ATLAS, draw_graphs, scans, with_arbitrary_labels
from sbmts_plugin import InputError, sbm_anova, sbm_two_sample_test
from sbmts_plugin.results.frames import table_bytes

ODD = ["=1+1", "<img src=http://127.0.0.1:9/x>", r"$\oops$"]
STACK = scans(24, effect=np.repeat([0.2, 0], 12))
DATA = {"group": np.repeat(ODD[:2], 12), "id": np.arange(24) // 2, "age": np.arange(24.0) % 7}
OPTIONS = ON_ATLAS | {"partition": np.repeat(ODD, 8), "n_resamples": 199}


@pytest.fixture(scope="module")
def samples():
    return sbm_two_sample_test(STACK[:12], STACK[12:], names=["ill", "well"], **ON_ATLAS)


@pytest.fixture(scope="module")
def study():
    return sbm_anova(STACK, "group * age", DATA, subject="id", **OPTIONS)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def test_the_frames_hold_the_results_own_numbers(samples):
    pairs = samples.to_frame().set_index(["block_a", "block_b"])
    row, within = pairs.loc["front", "front"], ~np.eye(8, dtype=bool)
    values = STACK[:, :8, :8][:, within].mean(axis=1)
    assert len(pairs) == 6
    assert row[["mean_ill", "mean_well"]].tolist() == pytest.approx(values.reshape(2, 12).mean(1))
    assert (row["ci_low"], row["pvalue_adjusted"]) == (
        samples.difference_interval[0][0, 0],
        samples.block_pvalues[0, 0],
    )
    cohen = row["difference"] / np.sqrt(values.reshape(2, 12).var(axis=1, ddof=1).mean())
    assert row["effect_size"] == pytest.approx(cohen)
    graphs = samples.graph_frame().query("block_a == block_b == 'front'")
    np.testing.assert_allclose(graphs["value"], values)
    assert graphs[["graph", "sample"]].iloc[12].tolist() == ["G_list2[0]", "well"]


def test_names_stay_text_in_a_spreadsheet(study, tmp_path):
    frame = study["group"].to_frame()
    for name in ("t.csv", "t.xlsx"):
        (tmp_path / name).write_bytes(table_bytes(frame, name))
    saved = pd.read_csv(tmp_path / "t.csv")
    assert "'=1+1" in set(saved["block_a"])
    np.testing.assert_allclose(saved["coefficient"], frame["coefficient"])  # negative ones too
    cells = [cell for row in openpyxl.load_workbook(tmp_path / "t.xlsx").active for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}


def test_communities_come_in_the_results_order():
    graphs = draw_graphs(11, 90, 0.05 + np.diag([0.4, 0.8, 0.6]))
    result = sbm_two_sample_test(graphs[:5], graphs[5:10], 3, seed=0)
    for G in graphs[8:]:  # the last was not tested
        found = result.communities(G)
        assert [{G.nodes[v]["block"] for v in found[x]} for x in result.block_names] == [
            {1},
            {2},
            {0},
        ]
    with pytest.raises(InputError, match=r"communities\(G\)"):
        result.communities()


def test_results_survive_a_pickle_and_json(study, samples):
    for result in (study, samples):
        loaded = pickle.loads(pickle.dumps(result))
        assert (str(loaded), loaded.communities()) == (str(result), result.communities())
        assert json.loads(json.dumps(loaded.to_dict(), allow_nan=False)) == result.to_dict()


@pytest.mark.parametrize(
    ("kind", "title"),
    [
        ("difference", "ill minus well"),
        ("well", "well (12"),
        ("network", "ill minus"),
        ("graphs", "within front"),
        ("null", "The statistic"),
    ],
)
def test_each_figure_can_be_drawn_on_the_users_axes(samples, kind, title):
    figure, (other, own) = plt.subplots(1, 2)
    assert samples.plot(kind, ax=own) is figure
    assert own.get_title().startswith(title)
    assert (other.has_data(), plt.get_fignums()) == (False, [figure.number])


def test_points_are_the_graphs_and_lines_their_subjects(study):
    axes = study["age"].plot(pair=ODD[:2]).axes[0]
    x, y = axes.collections[0].get_offsets().T
    np.testing.assert_allclose([x, y], [DATA["age"], STACK[:, :8, 8:16].mean(axis=(1, 2))])
    assert np.isnan(axes.lines[0].get_xdata()).sum() == 11
    for term in study.values():
        term.plot().canvas.draw()  # names are no formulas
    with pytest.raises(InputError, match="Did you mean 'network'"):
        study["age"].plot("netwrk")


def test_the_page_is_true_of_its_run():
    graphs = draw_graphs(6, 30, weights=np.full((3, 3), 5)) + draw_graphs(
        5, 40, weights=np.full((3, 3), 5)
    )
    graphs += draw_graphs(1, 200, weights=np.full((3, 3), 5))
    options = {"detector": "likelihood", "transform": "log", "n_resamples": 99, "seed": 41}
    with pytest.warns(UserWarning, match="nodes may be mislabelled"):
        result = sbm_two_sample_test(graphs[:5], graphs[6:11], 2, weight=True, **options)
    text = html.unescape(re.sub(r"<[^>]*>", " ", result.to_html()))
    for phrase in (
        "penalized likelihood",
        "log(1 + weight)",
        "99 random splits",
        "seed 41",
        np.__version__,
        "Zhou (2016)",
        result.warnings[0],
    ):
        assert phrase in text
    assert re.search(r"no part of the test.*Nodes +Sample +\S+ +\* yes", text, re.DOTALL)
    assert "Hemerik" not in text
    page = sbm_two_sample_test(graphs[:6:2] + graphs[6::2], graphs[1::2], 1, seed=0).to_html()
    assert re.search(r"class=marked><td>G_list2\[5\]</td>.*?\* nodes", page)


def test_users_text_stays_text(study):
    for page in (study.to_html(), study._repr_html_(), study["group"]._repr_html_()):
        assert "<table" in page
        assert ODD[1] not in page
        assert html.escape(ODD[1]) in page


def test_the_page_in_a_browser(study, tmp_path):
    if not (chromium := shutil.which("chromium")):
        pytest.skip("Chromium is absent")
    page = html.escape(study.to_html())
    frames = "".join(f'<iframe width={width} srcdoc="{page}"></iframe>' for width in (360, 1280))
    measure = """onload = () => document.body.innerText = JSON.stringify(Array.from(frames, x => [
        x.document.documentElement.scrollWidth <= x.innerWidth,
        Array.from(x.document.images).every(image => image.naturalWidth > 0),
        x.performance.getEntriesByType("resource").length]))"""
    (tmp_path / "both.html").write_text(f"<meta charset=utf-8>{frames}<script>{measure}</script>")
    flags = "--headless --disable-gpu --no-first-run --disable-background-networking "
    flags += "--disable-component-update --enable-logging=stderr --dump-dom"
    flags += " --no-sandbox" * (os.geteuid() == 0)
    command = [
        chromium,
        *flags.split(),
        f"--user-data-dir={tmp_path}/profile",
        tmp_path / "both.html",
    ]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
    assert "[[true,true,0],[true,true,0]]" in done.stdout
    assert "CONSOLE" not in done.stderr


def test_a_pickle_names_only_public_classes(study, samples):
    named = set()

    class Spy(pickle.Unpickler):
        def find_class(self, module, name):
            named.add((module.partition(".")[0], name))
            return super().find_class(module, name)

    for result in (study, samples):
        Spy(io.BytesIO(pickle.dumps(result))).load()
    assert {name for package, name in named if package == "sbmts_plugin"} == {
        "AnovaResult",
        "BlockFit",
        "TermResult",
        "TwoSampleResult",
    }
    with pytest.raises(InputError, match="Upgrade"):
        samples.__setstate__(samples.__getstate__() | {"version": 99})


@with_arbitrary_labels
def test_the_methods_credit_no_function_by_its_name():
    def spectral(G, k):
        return [node % k for node in G]

    stack, options = np.abs(STACK), {"weight": True, "n_resamples": 9, "seed": 0}
    result = sbm_two_sample_test(
        stack[:12], stack[12:], 2, detector=spectral, transform=np.log, **options
    )
    for each in (result, pickle.loads(pickle.dumps(result))):
        page = html.unescape(each.to_html())
        assert "the function 'spectral'" in page
        assert "log(1 + weight)" not in page
        assert "Amini et al., 2013" not in page
    assert copy.deepcopy(result).communities(stack[0]) == result.communities(stack[0])
    first = sbm_two_sample_test(stack[:12], stack[12:], 2, transform="log", **options)
    assert "Mean log(1 + weight)" in str(sbm_two_sample_test(first.fits1, first.fits2))
