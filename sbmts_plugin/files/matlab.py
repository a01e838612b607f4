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
    with path.open("rb") as stream:
        head = stream.read(516)
    variables = _version_7_3(path) if _HDF5 in (head[:4], head[512:]) else _earlier(path)
    return graphs_among(variables, options, usual_axis=2, take_all=False)


def _flat(name: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        return {name: value}
    fields = (_flat(f"{name}.{field}".lstrip("."), each) for field, each in value.items())
    return {inner: each for field in fields for inner, each in field.items()}


def _earlier(path: Path) -> dict[str, Any]:
    import scipy.io

    def plain(value: Any) -> Any:
        if sp.issparse(value):
            return checked_sparse(value)
        if value.dtype.names:
            fields = {
                name: [plain(x) for x in value[name].ravel("F")] for name in value.dtype.names
            }
            return {name: each[0] if len(each) == 1 else each for name, each in fields.items()}
        if value.dtype == object:
            return [plain(each) for each in value.ravel("F") if hasattr(each, "dtype")]
        return value

    _check_size(path.read_bytes())
    loaded = scipy.io.loadmat(str(path), appendmat=False)
    return _flat("", {name: plain(x) for name, x in loaded.items() if not name.startswith("__")})


def _check_size(data: bytes) -> None:
    """Unpack without keeping, since the file does not record what size that gives."""
    order, start, size = "<" if data[126:128] == b"IM" else ">", _HEADER, 0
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
            own = [x for x in item if isinstance(item.get(x, getlink=True), h5py.HardLink)]
            if "MATLAB_sparse" not in item.attrs:
                return {name: plain(item[name]) for name in own if not name.startswith("#")}
            data, rows, starts = (
                read(item[x]) if x in own else np.zeros(0) for x in ("data", "ir", "jc")
            )
            check_node_count(n := int(item.attrs["MATLAB_sparse"]))
            indices = (np.asarray(each, dtype=np.int64) for each in (rows, starts))
            return checked_sparse(sp.csc_array((data, *indices), shape=(n, len(starts) - 1)))
        values = read(item)
        if h5py.check_ref_dtype(item.dtype):
            return [plain(file[each]) for each in values.ravel()]
        if item.attrs.get("MATLAB_class") in (b"char", "char"):
            return np.array(["".join(map(chr, row)) for row in np.atleast_2d(values.T).tolist()])
        return values.T  # HDF5 holds MATLAB's axes in reverse

    with h5py.File(path, "r") as file:
        return _flat("", plain(file))
