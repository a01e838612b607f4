"""What a fit file keeps."""

import json

import networkx as nx
import numpy as np
import pytest

from helpers import draw_graphs
from sbmts_plugin import (
    BlockFit,
    SBMTestWarning,
    sbm_two_sample_test,
)
from sbmts_plugin.cli.main import main


def test_fits_and_fit_files_hold_their_measures(tmp_path, capsys):
    graphs = draw_graphs(12)
    for i, G in enumerate(graphs):
        np.save(tmp_path / f"{'ab'[i // 6]}{i:02}.npy", nx.to_numpy_array(G))
    for name in "ab":
        assert (
            main(
                [
                    "fit",
                    f"{tmp_path}/{name}*.npy",
                    "-k",
                    "2",
                    "--aspects",
                    "measures",
                    "-o",
                    f"{tmp_path}/{name}.jsonl",
                ]
            )
            == 0
        )
    expected = sbm_two_sample_test(graphs[:6], graphs[6:], 2, aspects="all", seed=0)
    capsys.readouterr()
    assert (
        main(["test", f"{tmp_path}/a.jsonl", f"{tmp_path}/b.jsonl", "--aspects", "all", "--json"])
        == 0
    )
    assert json.loads(capsys.readouterr().out)["pvalue_by_aspect"] == expected.pvalue_by_aspect
    assert (
        BlockFit.from_dict(json.loads(json.dumps(expected.fits1[0].to_dict()))) == expected.fits1[0]
    )
    assert main(["fit", f"{tmp_path}/a*.npy", "-k", "2", "-o", f"{tmp_path}/a.jsonl"]) == 2


def test_fits_from_before_nodes_were_shuffled_do_not_mix_in_silence(tmp_path, capsys):
    for i, G in enumerate(draw_graphs(10)):
        np.save(tmp_path / f"{'ab'[i // 5]}{i}.npy", nx.to_numpy_array(G))

    def fit(pattern, output):
        options = ["-k", "2", "--detector", "greedy-modularity", "-o", str(tmp_path / output)]
        assert main(["fit", f"{tmp_path}/{pattern}.npy", *options]) == 0
        return capsys.readouterr().err

    assert "0.5.0" not in fit("a*", "old.jsonl") + fit("b*", "new.jsonl") + fit("b*", "new.jsonl")
    old = tmp_path / "old.jsonl"
    old.write_text(old.read_text().replace(', "shuffled_nodes": true', ""))
    with pytest.warns(SBMTestWarning, match="Some fits are from before 0.5.0"):
        sbm_two_sample_test(old, tmp_path / "new.jsonl", seed=0)
    assert "keeps fits from before 0.5.0" in " ".join(fit("*", "old.jsonl").split())
