"""NumPy's files."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp

from sbmts_plugin import InputError, read_graphs


def test_arrays_cannot_claim_more_than_they_hold(tmp_path):
    sp.save_npz(tmp_path / "huge.npz", sp.coo_matrix((10**9, 10**9)))
    np.savez(
        tmp_path / "stray.npz", format="csr", shape=[2, 2], data=[1], indices=[9], indptr=[0, 1, 1]
    )
    with (tmp_path / "short.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(file, header)
    for path in tmp_path.iterdir():
        with pytest.raises(InputError, match=path.name):
            read_graphs(path)


def test_nothing_is_unpickled(tmp_path):
    class Marker:
        def __reduce__(self):
            return open, (str(tmp_path / ".unpickled"), "w")

    np.save(tmp_path / "a.npy", np.array([[Marker()]]), allow_pickle=True)
    np.savez(tmp_path / "b.npz", np.array([[Marker()]]))
    (tmp_path / "c.npy").write_bytes(pickle.dumps(Marker()))
    for path in list(tmp_path.iterdir()):
        with pytest.raises(InputError):
            read_graphs(path)
    assert not (tmp_path / ".unpickled").exists()
