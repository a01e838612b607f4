"""The two promises: released programs keep working, and what they stored keeps opening."""

import json
import pickle
import re

import numpy as np
import pytest

import program
import sbmts_plugin

ANSWERS = json.loads((program.HERE / "answers.json").read_text())


#: Patterns of what has moved in new results, as docs/upgrading.md lists. Stored ones keep theirs.
MOVED = "/block_pvalues$", "frame/pvalue_adjusted$"  # by scaling and stepping down
#: What describes the blocks. It has moved where they are matched across graphs that vary.
DESCRIPTION = (
    r"(.*/)?(connectivity\w*|difference\w*|proportions\w*|block_orders\w*|block_pvalues|frames?)$"
)

# The row of degree_distribution had no numbers.
DEGREE_ROW = re.compile(r"/frames/measures/[^/]+/\d+$")


def assert_agrees(found, released, where="", moved=MOVED):
    """A dict may have gained keys, and a p-value may move by its resampling error."""
    if any(re.search(pattern, where) for pattern in moved):
        assert type(found) is type(released), where
        if isinstance(released, dict):
            assert found.keys() >= released.keys(), where
        elif isinstance(released, list):
            assert len(found) == len(released), where
    elif isinstance(released, dict):
        for key, value in released.items():
            assert_agrees(found[key], value, f"{where}/{key}", moved)
    elif isinstance(released, list):
        assert len(found) == len(released), where
        for pair in zip(found, released, strict=True):
            assert_agrees(*pair, where, moved)
    elif isinstance(released, float):
        error = 3 * np.sqrt(released * (1 - released) / 499) if "pvalue" in where else 1e-12
        assert found == pytest.approx(released, rel=1e-6, abs=error), where
    elif "/joins/" in where:  # a sentence for people to read, which was reworded
        assert found.replace(" meets ", " matches ") == released.replace(" meets ", " matches "), (
            where
        )
    else:
        assert found == released or (released is None and DEGREE_ROW.search(where)), where


@pytest.mark.filterwarnings("ignore:All graphs use the labels")
def test_the_released_tests_agree():
    moved = [*MOVED, f"^/threshold/{DESCRIPTION}"]
    assert_agrees(program.two_samples(), ANSWERS["tests"], moved=moved)


def test_the_other_released_functions_agree():
    # Two graphs with hubs now get the jackknife, in place of a warning.
    assert_agrees(program.the_rest(), ANSWERS["rest"] | {"warned": False})


def test_the_released_readers_and_flags_agree(tmp_path):
    assert_agrees(program.files_and_flags(tmp_path), ANSWERS["files"])


@pytest.mark.parametrize("name", ANSWERS["stored"])
def test_released_pickles_load_whole(name):
    loaded = pickle.loads((program.HERE / f"{name}.pickle").read_bytes())
    assert type(loaded) is getattr(sbmts_plugin, name)
    for each in (loaded, pickle.loads(pickle.dumps(loaded))):
        assert ANSWERS["stored"][name].items() <= json.loads(json.dumps(each.to_dict())).items()
    if name != "BlockFit":
        assert loaded.plot().axes
        assert loaded._repr_html_()
    if name == "TwoSampleResult":
        assert str(loaded) == ANSWERS["report"]


def test_the_released_fit_file_is_read_and_resumed(tmp_path):
    program.write_files(tmp_path)
    lines = (program.HERE / "fits.jsonl").read_bytes().splitlines(keepends=True)
    (file := tmp_path / "resumed.jsonl").write_bytes(b"".join(lines[:4]))
    assert b"2 fitted now, 4 before" in program.sbmts(f"{program.FIT} {file.name}", tmp_path)
    assert file.read_bytes().startswith(b"".join(lines[:4]))
    result = sbmts_plugin.sbm_two_sample_test(program.HERE / "fits.jsonl", file, 2, seed=0)
    assert [fit.to_dict() for fit in result.fits1] == [json.loads(x)["fits"][1] for x in lines]
    assert result.fits1 == result.fits2
