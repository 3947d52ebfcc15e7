"""Our own format: a problem's arrays as they are, in a NumPy archive that holds no pickle."""

import json
import lzma
import operator
import tokenize
import zipfile
import zlib
from collections.abc import Mapping
from typing import Any, BinaryIO

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from conicarray.conic.formats.common import FORMAT_VERSION, MAX_DIMENSION, MAX_NONZEROS
from conicarray.conic.problem import ConicProblem
from conicarray.support.errors import InputError

# What zipfile and NumPy's header parser raise on damaged bytes.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    tokenize.TokenError,
    EOFError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
)
_KINDS = {"f": ("fiu", "real numbers"), "i": ("iu", "integers"), "b": ("b", "a boolean"), "S": ("S", "bytes")}
_MAX_NAME_BYTES = 100_000_000


def write(problem: ConicProblem, file: BinaryIO) -> None:
    names = {"rows": _spans(problem.rows), "columns": _spans(problem.columns)}
    arrays: dict[str, Any] = {
        "format": FORMAT_VERSION,
        "q": problem.q,
        "b": problem.b,
        "zero": problem.zero,
        "nonnegative": problem.nonnegative,
        "second_order": problem.second_order,
        "offset": float(problem.offset),
        "integer": problem.integer,
        "maximize": bool(problem.maximize),
        "names": json.dumps(names, default=operator.index).encode(),
    }
    for name, matrix in (("A", problem.A), ("P", problem.P)):
        if matrix is not None:
            arrays |= {f"{name}_{part}": getattr(matrix, part) for part in ("data", "indices", "indptr")}
    np.savez(file, **arrays)


def read(file: BinaryIO) -> ConicProblem:
    try:
        with zipfile.ZipFile(file) as archive:
            return _problem(archive)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"not an .npz archive, or cut short or damaged ({error})") from error


def _spans(blocks: Mapping[str, slice]) -> dict[str, list[int | None]]:
    return {name: [span.start, span.stop, span.step] for name, span in blocks.items()}


def _problem(archive: zipfile.ZipFile) -> ConicProblem:
    if (version := _scalar(archive, "format", "i")) != FORMAT_VERSION:
        raise InputError(f"format: this release reads format {FORMAT_VERSION}, not {version}")
    q, b, cones = _array(archive, "q", "f"), _array(archive, "b", "f"), _array(archive, "second_order", "i")
    if cones.max(initial=0) > len(b):
        raise InputError(f"second_order: a cone is larger than the {len(b)} rows")
    if not np.isfinite(offset := _scalar(archive, "offset", "f")):
        raise InputError("offset: the value is not finite")
    names = json.loads(_scalar(archive, "names", "S"))
    quadratic = any(name.startswith("P_") for name in archive.namelist())
    return ConicProblem(
        q=q,
        A=_matrix(archive, "A", len(b), len(q)),
        b=b,
        zero=_count(archive, "zero"),
        nonnegative=_count(archive, "nonnegative"),
        second_order=cones,
        P=_matrix(archive, "P", len(q), len(q)) if quadratic else None,
        offset=float(offset),
        integer=_array(archive, "integer", "i"),
        maximize=_scalar(archive, "maximize", "b"),
        rows=_blocks(names, "rows"),
        columns=_blocks(names, "columns"),
    )


def _array(archive: zipfile.ZipFile, name: str, kind: str, limit: int = MAX_DIMENSION + 1) -> NDArray[Any]:
    """Unlike np.load, this checks the header before it allocates what the header asks for."""
    if f"{name}.npy" not in archive.namelist():
        raise InputError(f"{name}: the array is missing, so this is not a whole conicarray problem")
    with archive.open(f"{name}.npy") as member:
        if np.lib.format.read_magic(member) != (1, 0):
            raise InputError(f"{name}: the array is not in version 1.0 of the .npy format")
        shape, _, dtype = np.lib.format.read_array_header_1_0(member)
        accepted, described = _KINDS[kind]
        if dtype.kind not in accepted or len(shape) > 1 or dtype.itemsize > _MAX_NAME_BYTES:
            raise InputError(f"{name}: expected {described} in at most one dimension, found {dtype} of shape {shape}")
        count = shape[0] if shape else 1
        if not 0 <= count <= limit:
            raise InputError(f"{name}: {count} entries are past the limit of {limit}")
        size = count * dtype.itemsize
        if len(data := member.read(size + 1)) != size:
            raise InputError(f"{name}: the data do not match the {count} entries that the header claims")
        return np.frombuffer(data, dtype).astype(dtype.newbyteorder("="))


def _scalar(archive: zipfile.ZipFile, name: str, kind: str) -> Any:
    return _array(archive, name, kind, limit=1).item()


def _count(archive: zipfile.ZipFile, name: str) -> int:
    if not 0 <= (count := _scalar(archive, name, "i")) <= MAX_DIMENSION:
        raise InputError(f"{name}: {count} lies outside 0 to {MAX_DIMENSION}")
    return count


def _matrix(archive: zipfile.ZipFile, name: str, height: int, width: int) -> sp.csc_matrix:
    """SciPy and the solvers trust these indices, and would read outside their arrays."""
    data = _array(archive, f"{name}_data", "f", MAX_NONZEROS)
    indices = _array(archive, f"{name}_indices", "i", MAX_NONZEROS)
    starts = _array(archive, f"{name}_indptr", "i")
    if len(starts) != width + 1 or starts[0] != 0 or starts[-1] != len(data) or (starts[1:] < starts[:-1]).any():
        raise InputError(f"{name}_indptr: expected {width + 1} entries that rise from 0 to {len(data)}")
    if len(indices) != len(data) or ((indices < 0) | (indices >= height)).any():
        raise InputError(f"{name}_indices: expected {len(data)} entries from 0 to {height - 1}")
    return sp.csc_matrix((data.astype(np.float64, copy=False), indices, starts), shape=(height, width))


def _blocks(names: Any, key: str) -> dict[str, slice]:
    spans = names.get(key) if isinstance(names, dict) else None
    if not isinstance(spans, dict) or not all(map(_is_span, spans.values())):
        raise InputError(f"names: {key} must map each name to [start, stop, step]")
    return {name: slice(*span) for name, span in spans.items()}


def _is_span(span: Any) -> bool:
    return (
        isinstance(span, list) and len(span) == 3 and all(isinstance(end, int | None) for end in span) and span[2] != 0
    )
