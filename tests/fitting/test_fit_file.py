"""What a fit file keeps."""

import json

import networkx as nx
import numpy as np

from helpers import draw_graphs
from sbmts_plugin import (
    BlockFit,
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
