"""Named arrays in NumPy's NPZ and NPY files, and in MATLAB's MAT files."""

import io
import math
import zipfile
from collections.abc import Callable, Mapping
from functools import partial
from typing import IO

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.formats.data_file import DataFile
from femcilia.formats.mat_file import read_mat
from femcilia.formats.unpacking import check_unpacked, parsing

ARRAY_SUFFIXES = (".npz", ".npy", ".mat")

Arrays = Mapping[str, Callable[[], NDArray]]
"""Each array is unpacked when it is called for, so that those which nobody wants do no harm."""


def read_arrays(file: DataFile) -> Arrays:
    with parsing(file.suffix[1:].upper()):
        if file.suffix == ".npz":
            return _npz(file.content)
        if file.suffix == ".mat":
            return read_mat(file.content)
        arrays = _npy_fields(file.content)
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
