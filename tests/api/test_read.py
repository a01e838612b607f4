"""Whole studies in one file or table, and graphs from other libraries."""

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest

from helpers import ON_ATLAS, scans
from sbmts_plugin import InputError, fit_sbm, read_graphs, sbm_anova, sbm_two_sample_test

STACK = scans(4, 6) * (1 - np.eye(6))
KARATE = nx.karate_club_graph()
EDGES = nx.to_pandas_edgelist(KARATE)


@pytest.mark.parametrize("count", [10, 24])
def test_a_stacks_axis_is_told_by_its_shape_or_its_symmetry(count):
    stack = scans(count)
    result = sbm_two_sample_test(stack, np.moveaxis(stack, 0, -1), n_resamples=9, **ON_ATLAS)
    assert result.fits1 == result.fits2


@pytest.mark.parametrize(
    "graph",
    [
        EDGES,
        EDGES.convert_dtypes(),
        EDGES.astype({"source": "category", "target": "category"}),
        EDGES.set_index(["source", "target"]),
        nx.to_pandas_adjacency(KARATE),
        nx.to_pandas_adjacency(KARATE).iloc[::-1].convert_dtypes(),
        igraph.Graph.from_networkx(KARATE),
    ],
)
def test_objects_in_memory(graph):
    options = {"partition": dict(KARATE.nodes(data="club")), "weight": True}
    assert fit_sbm(graph, **options) == fit_sbm(KARATE, **options)


def test_a_long_table_is_split_by_its_columns(tmp_path):
    rows = [
        (who, visit, a, b, who + visit)
        for who in (1, 2)
        for visit in (1, 2)
        for a, b in ("xy", "yz")
    ]
    table = pd.DataFrame(rows, columns=["who", "visit", "giver", "taker", "weight"])
    table.to_csv(path := tmp_path / "long.csv", index=False)
    options = {"by": ["who", "visit"], "source": "taker", "target": "giver", "directed": True}
    for graphs, key in [
        (read_graphs(table, **options), (2, 1)),
        (read_graphs(path, **options), ("2", "1")),
    ]:
        assert len(graphs) == 4
        assert list(graphs[key].edges(data="weight")) == [("y", "x", 3), ("z", "y", 3)]


@pytest.mark.parametrize(
    ("rows", "directed", "weight"),
    [
        ("a,b,2\nb,a,2\nb,c,1\nc,b,1", None, 3),
        ("a,b,2\nb,a,2\nb,c,1\nc,b,1", False, 3),
        ("a,b,2\nb,a,5\nb,c,1", False, 8),
        ("a,b,2\nb,a,5\nb,c,1", True, 8),
        ("a,b,2\nb,a,5\nb,c,1", None, None),
        ("a,b,2\na,b,5\nb,c,0", None, 7),
    ],
)
def test_the_weights_of_a_lists_two_directions(rows, directed, weight, tmp_path):
    (path := tmp_path / "a.csv").write_text(f"source,target,weight\n{rows}\n")
    for graph in (path, *read_graphs(path, directed=directed)):
        if weight is None:
            with pytest.raises(InputError, match=r"directed=True.*directed=False"):
                fit_sbm(graph, 1, weight=True)
        else:
            fit = fit_sbm(graph, 1, weight=True, directed=directed)
            assert (fit.weight_sums.item(), fit.sizes.item(), fit.directed) == (
                weight,
                3,
                bool(directed),
            )


def test_sif_lines_may_list_many_targets_or_none(tmp_path):
    (path := tmp_path / "a.sif").write_text("a pp b c\nd\n")
    (graph,) = read_graphs(path)
    assert (list(graph), list(graph.edges)) == (list("abcd"), [("a", "b"), ("a", "c")])


def test_real_studies_are_read_in_one_call(data):
    assert len(read_graphs(data / "football/edges.csv.gz", by="graph", directed=True)) == 1776
    assert list(map(len, read_graphs(data / "schizophrenia/matrices.mat"))) == [74] * 27
    worms = read_graphs(data / "worms/*.xlsx", by="type", directed=True)
    synapses = [G.size("synapses") for (_, kind), G in worms.items() if kind == "chemical"]
    assert (len(synapses), synapses[0], synapses[-1]) == (8, 1296, 7970)
    frontal = read_graphs(data / "frontal/frontal2D.csv")
    assert list(map(len, frontal)) == [28] * 48
    table = pd.DataFrame(G.graph for G in frontal)
    study = sbm_anova(frontal, "Group + Sex + Age", table, 3, weight=True, matching="joint")
    assert list(study.table["df"]) == [1, 1, 1]


def test_a_frame_with_labels_only_on_its_columns(tmp_path):
    assert read_graphs(pd.DataFrame(STACK[0], columns=list("abcdef")))[0].size() == 15
    np.savetxt(tmp_path / "bare.csv", STACK[0], delimiter=",")
    with pytest.raises(InputError, match="not a square"):
        read_graphs(pd.read_csv(tmp_path / "bare.csv"))  # which took a row for the header


def test_a_key_that_two_files_share_starts_with_the_files_name(tmp_path):
    for name in ("a.csv", "b.csv"):
        (tmp_path / name).write_text("day,source,target\nmon,x,y\nmon,y,z\n")
    assert list(read_graphs(tmp_path / "a.csv", by="day")) == ["mon"]
    assert list(read_graphs(tmp_path, by="day")) == [("a.csv", "mon"), ("b.csv", "mon")]
    with pytest.raises(InputError, match="one at a time"):
        read_graphs([tmp_path / "a.csv"] * 2, by="day")


def test_only_paths_and_frames_are_read():
    with pytest.raises(InputError, match="must hold paths or DataFrames; got a int"):
        read_graphs([3])
