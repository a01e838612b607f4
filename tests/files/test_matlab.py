"""MATLAB's files."""

import h5py
import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

from helpers import scans
from sbmts_plugin import InputError, _limits, read_graphs, sbm_two_sample_test

STACK = scans(4, 6) * (1 - np.eye(6))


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
