"""The command on whole studies: atlases, formulas, pairs and fit files."""

import json
import shlex

import pandas as pd
import pytest

from sbmts_plugin import SBMTestWarning, sbm_anova, sbm_two_sample_test
from sbmts_plugin.cli.main import main

DESIGN = (
    "--data participants.tsv --on participant_id,visit --subject participant_id --formula visit"
)
BLOCKS = "--partition atlas.tsv:system --weight --transform fisher"


@pytest.fixture
def sbmts(tmp_path, monkeypatch, capsys):
    """Run the command inside the synthetic study."""
    assert main(["demo", "--write", str(tmp_path / "study")]) == 0
    monkeypatch.chdir(tmp_path / "study")
    capsys.readouterr()

    def run(line, status=0):
        code, output = main(shlex.split(line)), capsys.readouterr()
        assert code == status, output.err
        return output.err if status else output.out

    return run


def test_files_fit_files_and_pairs_give_the_librarys_result(sbmts):
    atlas = pd.read_csv("atlas.tsv", sep="\t", index_col="region")["system"]
    options = {"on": ["participant_id", "visit"], "subject": "participant_id", "seed": 0}
    options |= {"partition": atlas, "weight": True, "transform": "fisher"}
    expected = sbm_anova("scans", "visit", "participants.tsv", **options)
    found = json.loads(sbmts(f"anova scans {DESIGN} {BLOCKS} --json"))
    assert found | {"joins": None} == expected.to_dict() | {"joins": None}

    assert "40 fitted now" in sbmts(f"fit 'scans/*ses-1*' {BLOCKS} -o fits.jsonl")
    assert "40 fitted now, 40 before" in sbmts(f"fit scans {BLOCKS} -o fits.jsonl --n-jobs 2")
    assert "transform 'fisher', not 'rank'" in sbmts(
        f"fit scans {BLOCKS} --transform rank -o fits.jsonl", 2
    )
    from_fits = json.loads(sbmts(f"anova fits.jsonl {DESIGN} --json"))
    assert from_fits["terms"]["visit"]["block_pvalues"] == found["terms"]["visit"]["block_pvalues"]

    paired = json.loads(sbmts(f"test 'scans/*ses-1*' 'scans/*ses-2*' --paired {BLOCKS} --json"))
    assert paired["statistic"] == pytest.approx(expected["visit"].statistic)


def test_an_atlas_meets_the_nodes_by_name_in_any_order(sbmts):
    expected = sbmts(line := f"anova scans {DESIGN} {BLOCKS} --n-resamples 99")
    table = pd.read_csv("atlas.tsv", sep="\t")
    table.sample(frac=1, random_state=0).to_csv("atlas.tsv", sep="\t", index=False)
    assert sbmts(line) == expected
    table[1:].to_csv("atlas.tsv", sep="\t", index=False)
    assert "without a label: 'attention_1'" in sbmts(line, 2)
    assert "Did you mean 'system'" in sbmts(line.replace(":system", ":sistem"), 2)


def test_nothing_of_the_study_is_overwritten(sbmts):
    assert "not empty" in sbmts("demo --write scans", 2)
    assert "in use" in sbmts(f"anova scans {DESIGN} {BLOCKS} --table participants.tsv", 2)


def test_fit_files_keep_their_atlas_and_their_directions(sbmts):
    sbmts(f"fit 'scans/*ses-1*' {BLOCKS} -o a.jsonl")
    table = pd.read_csv("atlas.tsv", sep="\t")
    table.assign(system=table["system"][::-1].tolist()).to_csv("atlas.tsv", sep="\t", index=False)
    sbmts(f"fit 'scans/*ses-2*' {BLOCKS} -o b.jsonl")
    with pytest.warns(SBMTestWarning, match="different atlases"):
        sbm_two_sample_test("a.jsonl", "b.jsonl", n_resamples=9)
    assert "cannot change stored fits" in sbmts("test a.jsonl a.jsonl --directed", 2)
