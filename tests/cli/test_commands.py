import json
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

from helpers import ROOT, draw_graphs, wait_until
from sbmts_plugin import InputError, SBMTestWarning, read_tu, sbm_two_sample_test
from sbmts_plugin.cli.main import main


@pytest.fixture
def sbmts(tmp_path, monkeypatch, capsys):
    """Run the command in a folder that holds the samples `a` and `b`."""
    monkeypatch.chdir(tmp_path)
    for seed, name in enumerate("ab"):
        (tmp_path / name).mkdir()
        for i, graph in enumerate(draw_graphs(5, 30, seed=seed)):
            nx.write_edgelist(graph, tmp_path / name / f"{i}.txt")

    def run(line, *more, status=0):
        code, output = main([*line.split(), *map(str, more)]), capsys.readouterr()
        assert code == status, output.err
        if status:
            assert (output.out, output.err.count("\n")) == ("", 1)
        return output.err if status else output.out

    return run


def test_test_gives_the_librarys_result(sbmts, tmp_path):
    expected = sbm_two_sample_test("a", "b", [1, 2, 3], seed=0)
    assert json.loads(sbmts("test a b/*.txt -k 1-3 --json")) == expected.to_dict()
    assert sbmts("test a b -k 1,2,3 --plot out.png") == f"{expected}\n"
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.filterwarnings("ignore::sbmts_plugin.SizeWarning")
def test_two_classes_of_a_tu_set(sbmts, data):
    path = data / "tu/MUTAG.zip"
    expected = sbm_two_sample_test(*read_tu(path).values(), 2, seed=0).statistic
    assert json.loads(sbmts("test -k 2 --json --classes -1 1 --", path))["statistic"] == expected
    for label in (-1, 1):
        sbmts(f"fit -k 2 --class {label} -o class{label}.jsonl", path)
    assert json.loads(sbmts("test class-1.jsonl class1.jsonl --json"))["statistic"] == expected
    assert "Its classes are [-1, 1]" in sbmts("test -k 2 --classes 0 1 --", path, status=2)


def test_the_other_commands(sbmts):
    assert "0 to 2" in next(line for line in sbmts("demo").splitlines() if line.endswith("*"))
    assert {"name": "spectral", "problem": None}.items() <= json.loads(sbmts("detectors --json"))[
        -1
    ].items()
    assert list(json.loads(sbmts("choose-k a --k-max 2 --n-replications 3 --json"))["auc"]) == [
        "1",
        "2",
    ]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "required"),
        ("test a -k 2", "two samples"),
        ("test a absent -k 2", "sample B: no file matches 'absent'"),
        ("test a/0.txt a/1.txt a/2.txt -k 2", "glob in quotes"),
        ("test a b -k 0", "k must be"),
        ("test a b -k 2.5", "not like 3"),
        ("test a b -k 1-999999999999", "k must be"),
        ("test a b -k 2 --detector nope", "Known detectors"),
        ("test a b -k 2 --detector-option tau=1", "no option 'tau'"),
        ("test a b -k 2 --plot absent/x.png", "Create its folder"),
        ("test a b -k 2 --plot x.doc", ".png"),
        ("test a b -k 2 --format gml", "0.txt: it cannot be read as gml"),
        ("fit a -k 2 -o absent/out.jsonl", "No such file"),
        ("fit a -k 2 -o b/0.txt", "not a fit"),
    ],
)
def test_bad_input_gives_one_line_and_status_2(sbmts, line, message):
    assert message in sbmts(line, status=2)


def test_stored_fits_give_the_result_of_their_graphs(sbmts):
    sbmts("fit a -k 2,3 -o a.jsonl --n-jobs 2")
    sbmts("fit b -k 2,3 -o b.jsonl")
    assert sbmts("test a.jsonl b.jsonl --json") == sbmts("test a b -k 2,3 --json")
    stored, fresh = (sbm_two_sample_test(a, "b", 3, seed=0) for a in ("a.jsonl", "a"))
    assert stored.to_dict() == fresh.to_dict()


def test_an_empty_fit_file_is_named_as_such(sbmts, tmp_path):
    (tmp_path / "a.jsonl").touch()
    assert "holds no fits" in sbmts("test a.jsonl b -k 2", status=2)


@pytest.mark.parametrize("cut", [1, 10, 700, -5])
def test_fit_resumes_from_any_cut(sbmts, tmp_path, cut):
    np.save("a/stack.npy", [nx.to_numpy_array(G) for G in draw_graphs(3)])
    sbmts("fit a -k 2 -o fits.jsonl")
    whole = (file := tmp_path / "fits.jsonl").read_bytes()
    file.write_bytes(whole[:-cut])
    if cut == 10:
        with pytest.warns(SBMTestWarning, match="cut short"):
            assert len(sbm_two_sample_test(file, "b", 2, seed=0).fits1) == 7
    sbmts("fit a -k 2 -o fits.jsonl")
    assert file.read_bytes() == whole


def test_fit_resumes_after_a_real_kill(sbmts, tmp_path, graph_tool):
    for i, graph in enumerate(draw_graphs(4, 120)):
        nx.write_edgelist(graph, f"a/slow-{i}.txt")
    line, file = "fit a -k 2 --detector graph-tool -o", tmp_path / "fits.jsonl"
    with subprocess.Popen([sys.executable, "-m", "sbmts_plugin", *line.split(), file]) as process:
        wait_until(lambda: file.exists() and file.stat().st_size)
        process.kill()
    assert " 0 fitted now" not in sbmts(line, file)
    sbmts(line, "unbroken.jsonl")
    assert file.read_bytes() == (tmp_path / "unbroken.jsonl").read_bytes()


def test_fit_refuses_to_mix_and_loses_nothing(sbmts, tmp_path):
    sbmts("fit a -k 2 -o fits.jsonl")
    before = (tmp_path / "fits.jsonl").read_bytes()
    for change in ("-k 3", "-k 2 --seed 1", "-k 2 --detector likelihood", "-k 2 --threshold 0"):
        assert "other settings" in sbmts(f"fit a -o fits.jsonl {change}", status=2)
    (tmp_path / "a").rename("moved")
    assert "0 fitted now, 5 before" in sbmts("fit moved -k 2 -o fits.jsonl")
    (tmp_path / "moved").rename("a")
    (tmp_path / "a/0.txt").write_text("0 1\n1 2\n")
    assert "has changed" in sbmts("fit a -k 2 -o fits.jsonl", status=2)
    assert (tmp_path / "fits.jsonl").read_bytes() == before


def test_version_1_files_open_and_later_ones_are_refused(tmp_path):
    stored = ROOT / "tests/data/fits-version-1.jsonl"  # never regenerate: users hold such files
    fits = sbm_two_sample_test(stored, stored, n_resamples=9).fits1
    assert [(fit.sizes.sum(), np.triu(fit.edge_counts).sum()) for fit in fits] == [
        (34, 78),
        (15, 20),
    ]
    (later := tmp_path / "a.jsonl").write_text(
        stored.read_text().replace('"version": 1', '"version": 6')
    )
    with pytest.raises(InputError, match="Upgrade"):
        sbm_two_sample_test(later, later)
    later.write_text(stored.read_text() * 2)
    with pytest.raises(InputError, match="line 3 repeats"):
        sbm_two_sample_test(later, later)


@pytest.mark.filterwarnings("ignore:.*is identical to")
def test_version_2_files_open():
    stored = ROOT / "tests/data/fits-version-2.jsonl"  # never regenerate
    fit = sbm_two_sample_test([stored] * 5, [stored] * 5).fits1[0]
    weights = [weight for *_, weight in nx.karate_club_graph().edges(data="weight")]
    assert (fit.directed, fit.weight_sums.sum()) == (
        True,
        pytest.approx(2 * np.log1p(weights).sum()),
    )
