"""The arrays of numbers in MATLAB's MAT files: up to version 7 by SciPy, and version 7.3 by h5py."""

import io
import math
import struct
import zlib
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.formats.unpacking import check_unpacked, parsing

_HEADER = 128
_COMPRESSED = 15
_CHUNK = 2**14
"""Bytes. zlib expands by at most a thousand, so a chunk stays small."""

_HDF5 = b"\x89HDF"
_HDF5_START = 512
"""Version 7.3 is an HDF5 file behind a header of this many bytes."""

_NUMERIC_CLASSES = {"double", "single", "logical"}
_NUMERIC_CLASSES |= {f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}

_Load = Callable[[], NDArray]


def read_mat(content: bytes) -> dict[str, _Load]:
    """For each name a function that gives its array, in MATLAB's order and without axes of length 1."""
    if content.startswith((_HDF5, b"# Created by Octave", b"Octave-1-")):
        raise InputError(
            "Octave's own formats and plain HDF5 cannot be read. Save it with save(name, '-v7')."
        )
    variables = _hdf5_variables(content) if content.startswith(_HDF5, _HDF5_START) else _variables(content)
    arrays = dict(_flattened(variables))
    if not arrays:
        raise InputError(
            "it holds no arrays of numbers. Save plain arrays or a struct of them; "
            "for a MATLAB table, use writetable."
        )
    return arrays


def _flattened(variables: Mapping[str, Any], parent: str = "") -> Iterator[tuple[str, _Load]]:
    """The fields of a struct go by their own names, unless there are other variables beside it."""
    for name, value in variables.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{parent}{name}." if len(variables) > 1 else parent)
        elif callable(value):
            yield parent + name, value
        elif isinstance(value, np.ndarray | float | int) and np.asarray(value).dtype.kind in "biufc":
            yield parent + name, partial(np.asarray, value)
        elif hasattr(value, "toarray"):
            yield parent + name, partial(_dense, value)


def _dense(sparse_matrix: Any) -> NDArray:
    check_unpacked(math.prod(sparse_matrix.shape) * np.dtype(float).itemsize)
    return np.squeeze(sparse_matrix.toarray())


def _variables(content: bytes) -> dict[str, Any]:
    from scipy.io import loadmat

    if content[_HEADER - 2 : _HEADER] in (b"IM", b"MI"):
        _check_size(content)
    variables = loadmat(io.BytesIO(content), simplify_cells=True)
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _check_size(content: bytes) -> None:
    """SciPy unpacks without a limit, so the compressed variables are measured first."""
    order = "<" if content[_HEADER - 2 : _HEADER] == b"IM" else ">"
    at, total = _HEADER, 0
    while at + 8 <= len(content):
        kind, size = struct.unpack_from(f"{order}II", content, at)
        body, at = content[at + 8 : at + 8 + size], at + 8 + size
        unpacker = zlib.decompressobj()
        for start in range(0, len(body), _CHUNK):
            chunk = body[start : start + _CHUNK]
            total += len(unpacker.decompress(chunk) if kind == _COMPRESSED else chunk)
            check_unpacked(total)


def _hdf5_variables(content: bytes) -> dict[str, Any]:
    """Structs as dicts, a function that loads it for each array of numbers, and None for anything else.

    Version 7.3 is for large workspaces, so only the arrays that are called for count towards the limit.
    """
    import h5py

    sizes: dict[str, int] = {}

    def load(path: str) -> NDArray:
        with parsing("MAT"), h5py.File(io.BytesIO(content)) as file:
            sizes[path] = file[path].nbytes
            check_unpacked(sum(sizes.values()))
            # HDF5 lists MATLAB's axes backwards.
            return np.squeeze(np.transpose(file[path][()]))

    def members(group: Any) -> dict[str, Any]:
        # "#refs#" and "#subsystem#" hold the parts of cell arrays and objects. A link may leave the file.
        names = [name for name in group if not name.startswith("#")]
        names = [name for name in names if isinstance(group.get(name, getlink=True), h5py.HardLink)]
        return {name: variable(group[name]) for name in names}

    def variable(node: Any) -> Any:
        if isinstance(node, h5py.Group):
            return members(node) if _matlab_class(node) == "struct" else None
        if "MATLAB_empty" in node.attrs or node.external or node.is_virtual:
            return None
        return partial(load, node.name) if _matlab_class(node) in _NUMERIC_CLASSES else None

    with h5py.File(io.BytesIO(content)) as file:
        return members(file)


def _matlab_class(node: Any) -> str:
    name = node.attrs.get("MATLAB_class", "")
    return name.decode() if isinstance(name, bytes) else str(name)
