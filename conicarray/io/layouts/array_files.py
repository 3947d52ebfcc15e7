"""The arrays in NumPy's and MATLAB's files."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from conicarray.io.layouts.variables import MAX_VALUES
from conicarray.io.text import MAX_BYTES, read_bytes
from conicarray.support.atomic import PathLike
from conicarray.support.errors import InputError

_MAX_VARIABLES = 1000
_MAX_VARIABLE_BYTES = 2**22
_MATLAB_HEADER = 128
_COMPRESSED = 15

# The arrays by name, and a description of each variable that was not read.
Variables = tuple[dict[str, np.ndarray], list[str]]


def parse_npy(content: bytes, path: str) -> np.ndarray:
    try:
        return np.lib.format.read_array(io.BytesIO(content), allow_pickle=False)
    except Exception as error:  # A damaged header raises whatever NumPy's parser met.
        raise InputError(f"{path}: not a NumPy array of numbers: {error}") from None


def open_archive(content: bytes, path: str, kind: str) -> zipfile.ZipFile:
    """A zip archive that unpacks to no more than a text table may hold."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except Exception as error:  # Damage shows as any of several exceptions.
        raise InputError(f"{path}: not a readable {kind}: {error}") from None
    if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
        raise InputError(f"{path}: it unpacks to more than the limit of {MAX_BYTES // 2**20} MiB")
    return archive


def load_npz(path: PathLike) -> Variables:
    archive = open_archive(read_bytes(path), str(path), ".npz file")
    _check_count(len(archive.namelist()), path)
    try:
        members = {name.removesuffix(".npy"): archive.read(name) for name in archive.namelist()}
    except Exception as error:
        raise InputError(f"{path}: not a readable .npz file: {error}") from None
    return {name: parse_npy(content, f"{path}: {name}") for name, content in members.items()}, []


def load_matlab(path: PathLike) -> Variables:
    """The fields of a structure are variables too, named `structure.field`."""
    from scipy.io import loadmat, whosmat

    content = read_bytes(path)
    try:
        listed = whosmat(io.BytesIO(content))
        _check_count(len(listed), path)
        small = [
            name
            for name, shape, kind in listed
            if kind.startswith(("double", "single", "int", "uint", "logical", "char"))
            and np.prod(shape, dtype=float) <= MAX_VALUES
        ]
        if nested := {name for name, _, kind in listed if kind in ("struct", "cell")}:
            small += _small_structures(content, nested)
        loaded = loadmat(io.BytesIO(content), variable_names=small) if small else {}
        arrays = {key: array for name in small for key, array in _flattened(name, loaded[name])}
    except NotImplementedError:
        raise InputError(f"{path}: MATLAB 7.3 files are not read; save with save(…, '-v7')") from None
    except InputError:
        raise
    except Exception as error:  # SciPy's reader has no one exception for a damaged file.
        raise InputError(f"{path}: not a readable MATLAB file: {error}") from None
    return arrays, [f"{name} ({'×'.join(map(str, shape))} {kind})" for name, shape, kind in listed if name not in small]


def _check_count(count: int, path: PathLike) -> None:
    if count > _MAX_VARIABLES:
        raise InputError(f"{path}: {count:,} variables are more than the limit of {_MAX_VARIABLES:,}")


def _small_structures(content: bytes, structures: set[str]) -> Iterator[str]:
    """A structure's shape says nothing of what it holds, but the tag of its data gives the unpacked size."""
    try:
        from scipy.io.matlab import varmats_from_mat
    except ImportError:  # Older SciPy has it, but not yet under a public name.
        from scipy.io.matlab._mio5 import varmats_from_mat

    order: Any = "little" if content[_MATLAB_HEADER - 2 : _MATLAB_HEADER] == b"IM" else "big"
    for name, stream in varmats_from_mat(io.BytesIO(content)):
        element = stream.getvalue()[_MATLAB_HEADER:]
        if int.from_bytes(element[:4], order) == _COMPRESSED:
            element = zlib.decompressobj().decompress(element[8:], 8)
        if name in structures and int.from_bytes(element[4:8], order) <= _MAX_VARIABLE_BYTES:
            yield name


def _flattened(name: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
    if not isinstance(value, np.ndarray):  # A sparse matrix.
        return
    cells = value.ravel().tolist() if value.dtype.kind == "O" else []
    if cells and all(isinstance(cell, np.ndarray) and cell.size == 1 and cell.dtype.kind in "fiucU" for cell in cells):
        yield name, np.array([cell.item() for cell in cells]).reshape(value.shape)
    elif not value.dtype.names:
        yield name, value
    for field in value.dtype.names or ():
        parts = value[field].ravel(order="F").tolist()
        if len(parts) == 1:
            yield from _flattened(f"{name}.{field}", parts[0])
        elif parts and all(isinstance(part, np.ndarray) and part.shape == parts[0].shape for part in parts):
            yield f"{name}.{field}", np.array([part.ravel() for part in parts])
