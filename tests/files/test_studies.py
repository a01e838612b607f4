"""Whole studies in one file, MATLAB's files, workbooks, and graphs from other libraries."""

import h5py
import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp

from helpers import ON_ATLAS, scans
from sbmts_plugin import InputError, _limits, fit_sbm, read_graphs, sbm_anova, sbm_two_sample_test

STACK = scans(4, 6) * (1 - np.eye(6))
KARATE = nx.karate_club_graph()
EDGES = nx.to_pandas_edgelist(KARATE)


def matrices(graphs):
    return [nx.to_numpy_array(G) for G in graphs]


def as_version_7_3(path, kind):
    """Lay the file out as MATLAB does: axes reversed, cells by reference, sparse by columns."""
    with h5py.File(path, "w", userblock_size=512) as file:
        if kind == "stack":
            file["A"] = np.moveaxis(STACK, 0, -1).T
            return
        for i, matrix in enumerate(STACK):
            if kind == "cells":
                file[f"#refs#/{i}"] = matrix.T
            else:
                group, csc = file.create_group(f"#refs#/{i}"), sp.csc_array(matrix)
                group.update(data=csc.data, ir=csc.indices, jc=csc.indptr)
                group.attrs["MATLAB_sparse"] = len(matrix)
        file["A"] = np.array([[file[f"#refs#/{i}"].ref for i in range(4)]], dtype=h5py.ref_dtype)


def as_earlier_version(path, kind):
    cells = np.empty(4, dtype=object)
    cells[:] = list(map(sp.csc_matrix if kind == "sparse" else np.array, STACK))
    value = np.moveaxis(STACK, 0, -1) if kind == "stack" else cells
    scipy.io.savemat(path, {"A": value, "age": np.arange(4)}, do_compression=True)


@pytest.mark.parametrize("kind", ["stack", "cells", "sparse"])
@pytest.mark.parametrize("save", [as_earlier_version, as_version_7_3])
def test_matlab_files(save, kind, tmp_path, monkeypatch):
    save(path := tmp_path / "study.mat", kind)
    np.testing.assert_allclose(matrices(read_graphs(path)), STACK)
    monkeypatch.setattr(_limits, "MAX_UNPACKED_BYTES", 500)
    with pytest.raises(InputError, match="unpacks to more"):
        read_graphs(path)


def test_a_variable_must_be_picked_where_several_hold_graphs(tmp_path):
    scipy.io.savemat(path := tmp_path / "study.mat", {"pre": STACK[0], "post": STACK[1]})
    with pytest.raises(InputError, match="--variable pre"):
        read_graphs(path)
    np.testing.assert_allclose(matrices(read_graphs(path, variable="post")), STACK[1:2])
    with pytest.raises(InputError, match=r"Pick the variable.*'pre', 'post'"):
        sbm_two_sample_test(scipy.io.loadmat(path), STACK, 1)


@pytest.mark.parametrize("count", [10, 24])
def test_a_stacks_axis_is_told_by_its_shape_or_its_symmetry(count):
    stack = scans(count)
    result = sbm_two_sample_test(stack, np.moveaxis(stack, 0, -1), n_resamples=9, **ON_ATLAS)
    assert result.fits1 == result.fits2


def test_workbooks(tmp_path, monkeypatch):
    with pd.ExcelWriter(path := tmp_path / "study.xlsx") as book:
        EDGES.to_excel(book, sheet_name="edges", index=False, startrow=2, startcol=1)
        nx.to_pandas_adjacency(KARATE).to_excel(book, sheet_name="matrix")
    assert [(G.size(), G.size("weight")) for G in read_graphs(path)] == [(78, 231)] * 2
    assert len(read_graphs(path, variable="matrix")) == 1
    monkeypatch.setattr(_limits, "MAX_UNPACKED_BYTES", 5000)
    with pytest.raises(InputError, match="unpacks to more"):
        read_graphs(path)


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
