"""Named arrays in NumPy's NPZ and NPY files, and in MATLAB's MAT files."""

import io
import math
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.formats.data_file import DataFile
from femcilia.formats.unpacking import check_unpacked, parsing

ARRAY_SUFFIXES = (".npz", ".npy", ".mat")

Arrays = Mapping[str, Callable[[], NDArray]]
"""Each array is unpacked when it is called for, so that those which nobody wants do no harm."""

_MAT_HEADER = 128
_MAT_COMPRESSED = 15
_CHUNK = 2**14
"""Bytes. zlib expands by at most a thousand, so a chunk stays small."""


def read_arrays(file: DataFile) -> Arrays:
    with parsing(file.suffix[1:].upper()):
        if file.suffix == ".npz":
            return _npz(file.content)
        arrays = _mat(file.content) if file.suffix == ".mat" else _npy_fields(file.content)
    return {name: partial(np.asarray, array) for name, array in arrays.items()}


def real_numbers(name: str, array: NDArray) -> NDArray:
    if array.dtype.kind not in "biuf" or not array.size:
        raise InputError(f"{name} is not an array of real numbers. Save it as one.")
    return array.astype(float)


def npz_bytes(arrays: Mapping[str, NDArray]) -> bytes:
    """Equal arrays give equal bytes, whenever and wherever they are packed."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, array in arrays.items():
            member = zipfile.ZipInfo(f"{name}.npy")
            member.create_system = 0
            with archive.open(member, "w") as target:
                np.save(target, np.array(array, order="C"), allow_pickle=False)
    return stream.getvalue()


def _npy(stream: IO[bytes], name: str) -> NDArray:
    old = np.lib.format.read_magic(stream) == (1, 0)
    shape, _, dtype = (np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0)(
        stream
    )
    if dtype.hasobject:
        raise InputError(f"{name} holds Python objects, which are never run. Save plain arrays of numbers.")
    check_unpacked(math.prod(shape) * dtype.itemsize)
    stream.seek(0)
    return np.lib.format.read_array(stream, allow_pickle=False)


def _npy_fields(content: bytes) -> dict[str, NDArray]:
    array = _npy(io.BytesIO(content), "the array")
    return {name: array[name] for name in array.dtype.names} if array.dtype.names else {"array": array}


def _npz(content: bytes) -> Arrays:
    archive, sizes = zipfile.ZipFile(io.BytesIO(content)), {}

    def load(member: zipfile.ZipInfo) -> NDArray:
        sizes[member.filename] = member.file_size
        check_unpacked(sum(sizes.values()))
        with parsing("NPZ"):
            return _npy(io.BytesIO(archive.read(member)), member.filename.removesuffix(".npy"))

    return {each.filename.removesuffix(".npy"): partial(load, each) for each in archive.infolist()}


def _mat(content: bytes) -> dict[str, NDArray]:
    from scipy.io import loadmat

    if content.startswith((b"MATLAB 7.3", b"\x89HDF", b"# Created by Octave")):
        raise InputError(
            "MAT files of version 7.3 (HDF5), and Octave's own formats, cannot be read. "
            "Save it with save(name, '-v7')."
        )
    if content[_MAT_HEADER - 2 : _MAT_HEADER] in (b"IM", b"MI"):
        _check_mat_size(content)
    variables = loadmat(io.BytesIO(content), simplify_cells=True)
    arrays = dict(_numeric(variables))
    if not arrays:
        raise InputError(
            "it holds no arrays of numbers. Save plain arrays or a struct of them; "
            "for a MATLAB table, use writetable."
        )
    return arrays


def _numeric(variables: Mapping[str, Any], parent: str = "") -> Iterator[tuple[str, NDArray]]:
    """The fields of a struct go by their own names, unless there are other variables beside it."""
    variables = {name: value for name, value in variables.items() if not name.startswith("__")}
    for name, value in variables.items():
        if isinstance(value, Mapping):
            yield from _numeric(value, f"{parent}{name}." if len(variables) > 1 else parent)
        elif isinstance(value, np.ndarray | float | int) and np.asarray(value).dtype.kind in "biufc":
            yield parent + name, np.asarray(value)


def _check_mat_size(content: bytes) -> None:
    """SciPy unpacks without a limit, so the compressed variables are measured first."""
    order = "<" if content[_MAT_HEADER - 2 : _MAT_HEADER] == b"IM" else ">"
    at, total = _MAT_HEADER, 0
    while at + 8 <= len(content):
        kind, size = struct.unpack_from(f"{order}II", content, at)
        body, at = content[at + 8 : at + 8 + size], at + 8 + size
        unpacker = zlib.decompressobj()
        for start in range(0, len(body), _CHUNK):
            chunk = body[start : start + _CHUNK]
            total += len(unpacker.decompress(chunk) if kind == _MAT_COMPRESSED else chunk)
            check_unpacked(total)
