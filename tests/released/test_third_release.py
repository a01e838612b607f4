"""The two promises, for the release that added measures and edges."""

import copy
import json
import pickle

import pytest

import sbmts_plugin
import third_program as program
from test_release import DESCRIPTION, assert_agrees

ANSWERS = json.loads((program.HERE / "answers.json").read_text())
MOVED = (
    f"^/varied[^/]*/{DESCRIPTION}",
    # The cases that test edges, other than within pairs.
    r"^/(edges|arrows|dropped|subjects|test scans).*/(statistic|pvalue\w*|qvalue|pattern\w*)$",
    # A pair of blocks there was marked beside an interval around 0.
    r"^/(all|functions|from fits)/(block_pvalues|frames/\w+/(pvalue_adjusted|qvalue))$",
)
pytestmark = pytest.mark.filterwarnings("ignore::sbmts_plugin.SBMTestWarning")


@pytest.mark.parametrize(
    ("part", "run"),
    [("tests", program.two_samples), ("studies", program.studies), ("rest", program.the_rest)],
    ids=["tests", "studies", "rest"],
)
def test_the_released_functions_agree(part, run):
    # to_networkx lists this attribute as GML spells it, and still answers to the old name.
    released = copy.deepcopy(ANSWERS[part])
    for by in {"pvalue_adjusted", "qvalue"} & released.keys():
        released[by][2] = dict.fromkeys(name.replace(" ", "_") for name in released[by][2])
    assert_agrees(run(), released, moved=MOVED)


def test_the_released_flags_agree(tmp_path):
    assert_agrees(program.files_and_flags(tmp_path), ANSWERS["files"], moved=MOVED)


@pytest.mark.parametrize("name", ANSWERS["stored"])
def test_released_pickles_load_whole(name):
    loaded = pickle.loads((program.HERE / f"{name}.pickle").read_bytes())
    assert type(loaded) is getattr(sbmts_plugin, name.partition("-")[0])
    for each in (loaded, pickle.loads(pickle.dumps(loaded))):
        # `pairwise` runs new tests.
        moved = ["^/pairwise/(statistic|pvalue)"]
        assert_agrees(program.contents(each), ANSWERS["stored"][name], moved=moved)
        assert str(each)
    if hasattr(loaded, "plot"):
        assert loaded.plot().axes
    if hasattr(loaded, "to_html"):
        assert "Methods" in loaded.to_html()


def test_the_released_fit_file_is_read_and_resumed(tmp_path):
    program.second.write_files(tmp_path)
    lines = (program.HERE / "fits.jsonl").read_bytes().splitlines(keepends=True)
    assert {json.loads(line)["version"] for line in lines} == {3}
    (file := tmp_path / "resumed.jsonl").write_bytes(b"".join(lines[:4]))
    assert b"20 fitted now, 4 before" in program.sbmts(f"{program.FIT} {file.name}", tmp_path)
    assert file.read_bytes().startswith(b"".join(lines[:4]))
    result = sbmts_plugin.sbm_two_sample_test(
        program.HERE / "fits.jsonl", file, aspects="all", seed=0
    )
    assert [fit.to_dict() for fit in result.fits1] == [json.loads(x)["fits"][0] for x in lines]
    assert result.fits1 == result.fits2
