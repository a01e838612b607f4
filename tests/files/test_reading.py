"""Invented files, each shaped like a kind that people save; and the cures that errors offer."""

import json
import re
import shlex
import shutil
import subprocess
import sys

import numpy as np
import pytest

from helpers import ROOT
from sbmts_plugin import InputError, SBMTestWarning, fit_sbm, read_graphs, sbm_two_sample_test
from sbmts_plugin.cli.main import main

CASES = ROOT / "tests/data/cases"
PLAIN, WEIGHTED, CORRELATIONS = (10, 16, 16), (10, 16, 81), (10, 45, 7.522)
READ = {
    "bids_folder_with_sidecars": WEIGHTED,
    "columns_reordered_X_prefix.csv": PLAIN,
    "contacts_timestamp_header.csv": PLAIN,
    "dash_diagonal.csv": WEIGHTED,
    "edge_index.csv": PLAIN,
    "fastspar_otu_id.tsv": CORRELATIONS,
    "gephi13.gexf": WEIGHTED,
    "graphml_int_key_float_value.graphml": WEIGHTED,
    "konect_bipartite.tsv": (8, 8, 8),
    "matrix_numeric_header_only.csv": WEIGHTED,
    "matrix_row_totals.csv": WEIGHTED,
    "matrix_true_false.csv": PLAIN,
    "melted_binary_with_zeros.csv": PLAIN,
    "nan_diagonal.csv": CORRELATIONS,
    "nan_diagonal_binary_savetxt.txt": PLAIN,
    "npz_with_labels.npz": WEIGHTED,
    "pajek_matrix.net": WEIGHTED,
    "sif_names.txt": PLAIN,
    "sif_numeric_ids.txt": PLAIN,
    "upper_nan_below.csv": WEIGHTED,
}


def measured(graph):
    weights = [w for u, v, w in graph.edges(data="weight", default=1) if u != v]
    return len(graph), len(weights), round(sum(weights), 3)


@pytest.mark.parametrize("name", READ)
def test_read_with_no_option(name):
    (graph,) = read_graphs(CASES / name)
    assert (measured(graph), graph.is_directed()) == (READ[name], False)
    options = {"weight": READ[name][1] != READ[name][2], "seed": 0}
    assert fit_sbm(CASES / name, 2, **options) == fit_sbm(graph, 2, **options)


@pytest.mark.parametrize(
    ("name", "weight"),
    [("pandas_first_parcel_empty.csv", 6.059), ("xcpd_relmat_na_parcel.tsv", 5.809)],
)
def test_a_region_that_was_not_measured_is_left_out_with_a_word(name, weight):
    with pytest.warns(SBMTestWarning, match="1 node as not measured"):
        (graph,) = read_graphs(CASES / name)
    assert measured(graph) == (9, 36, weight)
    by_path, by_graph = (
        fit_sbm(x, partition=range(10), weight=True) for x in (CASES / name, graph)
    )
    assert (by_path, by_path.unmeasured_nodes) == (by_graph, 1)


@pytest.mark.parametrize(
    ("name", "cure", "expected"),
    [
        ("long_table_subject_column.csv", "--by subject", [12] * 3),
        ("long_table_subject_roi1_roi2.csv", "--by subject", [12] * 3),
        ("matrix_blank_for_zero.csv", "--missing zero", [16]),
        ("matrix_numeric_labels_zero_corner.csv", "--header", [16]),
        ("count_line_first.txt", "--header", [16]),
    ],
)
def test_the_cure_in_an_error_works_on_the_command_line(name, cure, expected, tmp_path, capsys):
    command = ["fit", str(CASES / name), "-k", "1", "-o", str(fits := tmp_path / "fits.jsonl")]
    assert main(command) == 2
    assert re.search(rf"{name}: .*\({cure}[,)]", capsys.readouterr().err)
    assert main(command + shlex.split(cure)) == 0
    lines = fits.read_text().splitlines()
    assert [json.loads(line)["fits"][0]["edge_counts"][0][0] for line in lines] == expected


def test_a_matlab_stack_has_its_graphs_last():
    assert list(map(measured, read_graphs(CASES / "stack_n_n_subjects.mat"))) == [WEIGHTED] * 3


@pytest.mark.parametrize("name", ["participants.tsv", "gephi_nodes.csv"])
def test_other_tables_never_join_a_sample_in_silence(name, tmp_path):
    shutil.copy(CASES / "dash_diagonal.csv", tmp_path)
    shutil.copy(CASES / name, tmp_path / f"my_{name}")
    with pytest.raises(InputError, match=f"my_{name}: .*not a graph"):
        read_graphs(tmp_path)


@pytest.mark.filterwarnings("ignore:.*is identical to")
def test_edges_of_weight_zero_are_reported():
    sample = [CASES / "graphml_zero_weight_edges.graphml"] * 5
    assert re.search(
        "weight 0.*: 140.*threshold=0", sbm_two_sample_test(sample, sample, 1).notes[-1]
    )
    assert np.sum(fit_sbm(sample[0], 1, threshold=0).edge_counts) == 16


@pytest.mark.parametrize("suffix", ["s6", "net"])
@pytest.mark.slow
def test_ten_million_nodes_in_little_memory(suffix, tmp_path):
    command = [sys.executable, "-m", "sbmts_plugin", "fit", CASES / f"at_limit_10M_nodes.{suffix}"]
    limited = ["sh", "-c", 'ulimit -v 3000000; exec "$@" -k 2 -o fits.jsonl', "sh", *command]
    done = subprocess.run(limited, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr.count("\n")) in [(0, 0), (2, 1)]
    assert "ran out of memory" in done.stderr or "1 fitted" in done.stdout
