"""MATLAB's files. A cell array becomes a list, and a struct's fields become ``name.field``."""

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._errors import InputError, MissingExtraError
from .._limits import check_node_count, check_unpacked_size
from .arrays import checked_sparse, graphs_among
from .options import Found, ReadOptions

_HEADER, _COMPRESSED = 128, 15
_HDF5 = b"\x89HDF"


def mat(path: Path, options: ReadOptions) -> Iterator[Found]:
    """Yield the graphs among the variables of a .mat file, of any version."""
    with path.open("rb") as stream:
        head = stream.read(516)
    variables = _version_7_3(path) if _HDF5 in (head[:4], head[512:]) else _earlier(path)
    return graphs_among(variables, options, usual_axis=2, take_all=False)


def _flat(name: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        return {name: value}
    fields = (_flat(f"{name}.{field}".lstrip("."), content) for field, content in value.items())
    return {inner: content for field in fields for inner, content in field.items()}


def _earlier(path: Path) -> dict[str, Any]:
    import scipy.io

    def plain(value: Any) -> Any:
        if sp.issparse(value):
            return checked_sparse(value)
        if value.dtype.names:
            fields = {
                name: [plain(cell) for cell in value[name].ravel("F")] for name in value.dtype.names
            }
            return {name: cells[0] if len(cells) == 1 else cells for name, cells in fields.items()}
        if value.dtype == object:
            return [plain(cell) for cell in value.ravel("F") if hasattr(cell, "dtype")]
        return value

    _check_size(path.read_bytes())
    loaded = scipy.io.loadmat(str(path), appendmat=False)
    return _flat(
        "", {name: plain(value) for name, value in loaded.items() if not name.startswith("__")}
    )


def _check_size(data: bytes) -> None:
    """Unpack without keeping, since the file does not record what size that gives."""
    order = "<" if data[126:128] == b"IM" else ">"
    start = _HEADER
    size = 0
    while start + 8 <= len(data):
        kind, length = struct.unpack_from(f"{order}II", data, start)
        rest, start = data[start + 8 : start + 8 + length], start + 8 + length
        unpacker = zlib.decompressobj()
        while kind == _COMPRESSED and rest and not unpacker.eof:
            check_unpacked_size(size := size + len(unpacker.decompress(rest, 2**24)))
            rest = unpacker.unconsumed_tail


def _version_7_3(path: Path) -> dict[str, Any]:
    try:
        import h5py
    except ImportError as error:
        raise MissingExtraError(f"{path}: MATLAB 7.3 files need h5py: pip install h5py") from error
    size = 0

    def read(dataset: Any) -> Any:
        nonlocal size
        if dataset.external or dataset.is_virtual:
            raise InputError("it keeps its data in other files. Save it whole.")
        check_unpacked_size(size := size + dataset.size * dataset.dtype.itemsize)
        return np.asarray(dataset[()])

    def plain(item: Any) -> Any:
        if isinstance(item, h5py.Group):
            own = [name for name in item if isinstance(item.get(name, getlink=True), h5py.HardLink)]
            if "MATLAB_sparse" not in item.attrs:
                return {name: plain(item[name]) for name in own if not name.startswith("#")}
            data, rows, starts = (
                read(item[name]) if name in own else np.zeros(0) for name in ("data", "ir", "jc")
            )
            check_node_count(n := int(item.attrs["MATLAB_sparse"]))
            indices = (np.asarray(array, dtype=np.int64) for array in (rows, starts))
            return checked_sparse(sp.csc_array((data, *indices), shape=(n, len(starts) - 1)))
        values = read(item)
        if h5py.check_ref_dtype(item.dtype):
            return [plain(file[reference]) for reference in values.ravel()]
        if item.attrs.get("MATLAB_class") in (b"char", "char"):
            return np.array(["".join(map(chr, row)) for row in np.atleast_2d(values.T).tolist()])
        return values.T  # HDF5 holds MATLAB's axes in reverse

    with h5py.File(path, "r") as file:
        return _flat("", plain(file))
