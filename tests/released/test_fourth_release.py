"""The two promises, for the release that added bipartite graphs, attributes and any method."""

import json
import pickle

import pytest

import fourth_program as program
import sbmts_plugin
from test_release import assert_agrees

ANSWERS = json.loads((program.HERE / "answers.json").read_text())
MOVED = (
    # Two orders tie there, and the libraries' rounding decides between them.
    "^/web matrices/block_orders",
    # Node attributes are tested without their bias in small graphs.
    "^/attribute .*/(statistic|pvalue|pvalue_adjusted|pvalue_by_aspect/measures|qvalue)$",
    # The jackknife's variance goes by the share of nodes that its subgraphs really keep.
    "jackknife/(statistic|difference_interval|graphs/weight)$",
    r"^/jackknife/frames/blocks/(ci_\w+|qvalue|standard_error|sum_sq)$",
)

pytestmark = pytest.mark.filterwarnings("ignore::sbmts_plugin.SBMTestWarning")


@pytest.mark.parametrize(
    ("part", "run"),
    [("tests", program.two_samples), ("studies", program.studies), ("rest", program.the_rest)],
    ids=["tests", "studies", "rest"],
)
def test_the_released_functions_agree(part, run):
    assert_agrees(run(), ANSWERS[part], moved=MOVED)


def test_the_released_flags_agree(tmp_path):
    assert_agrees(program.files_and_flags(tmp_path), ANSWERS["files"], moved=MOVED)


@pytest.mark.parametrize("name", ANSWERS["stored"])
def test_released_pickles_load_whole(name):
    loaded = pickle.loads((program.HERE / f"{name}.pickle").read_bytes())
    assert type(loaded) is getattr(sbmts_plugin, name.partition("-")[0])
    for each in (loaded, pickle.loads(pickle.dumps(loaded))):
        assert_agrees(program.contents(each), ANSWERS["stored"][name], moved=())
        assert str(each)
    if hasattr(loaded, "plot"):
        assert loaded.plot().axes
    if hasattr(loaded, "to_html"):
        assert "Methods" in loaded.to_html()


def test_the_released_fit_file_is_read_and_resumed(tmp_path):
    program.write_files(tmp_path)
    lines = (program.HERE / "fits.jsonl").read_bytes().splitlines(keepends=True)
    assert {json.loads(line)["version"] for line in lines} == {4}
    (file := tmp_path / "resumed.jsonl").write_bytes(b"".join(lines[:4]))
    assert b"8 fitted now, 4 before" in program.sbmts(f"{program.FIT} {file.name}", tmp_path)
    assert file.read_bytes().startswith(b"".join(lines[:4]))
    result = sbmts_plugin.sbm_two_sample_test(
        program.HERE / "fits.jsonl", file, aspects="all", node_attr="kind", seed=0
    )
    released = [json.loads(line)["fits"][0] for line in lines]
    assert [fit.to_dict() for fit in result.fits1] == released
    assert_agrees([fit.to_dict() for fit in result.fits2], released)
    assert result.pvalue > 0.9
