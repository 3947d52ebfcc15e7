"""Each layout format, as a table of cells. Units, selection and checks are then the same for all."""

import io
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from xml.parsers import expat

import numpy as np

from conicarray.io.hfss_index import is_index, parse_index
from conicarray.io.layouts.names import WAVELENGTHS, is_layout_header, length_units_in, parse_name, unit_named
from conicarray.io.tables import Row, Table, parse_table
from conicarray.io.text import read_bytes, read_text
from conicarray.model.spec import MAX_ELEMENTS
from conicarray.support.atomic import PathLike
from conicarray.support.errors import InputError

_OWN_COLUMNS = ("x", "y", "z", "element", "weight_re", "weight_im")
_AXES = ("x", "y", "z")
_POSITION_VARIABLES = {"positions", "position", "pos", "xyz", "xy", "layout", "elementposition"}


@dataclass(frozen=True)
class Source:
    """`unit` is set where the format itself fixes it. `row_word` is what a row is called in a message."""

    table: Table
    unit: str | None = None
    row_word: str = "line"
    notes: tuple[str, ...] = ()


def load(path: PathLike, variable: str | None) -> Source:
    """`variable` chooses among the matrices of a MATLAB file."""
    suffix = Path(path).suffix.lower()
    if suffix == ".npy":
        return _from_array(_load_npy(path), str(path))
    if suffix == ".mat":
        return _from_matlab(path, variable)
    text = read_text(path)
    if suffix == ".xml" or text.lstrip().startswith(("<?xml", "<MicArray")):
        return _from_acoular(text, str(path))
    if is_index(text):
        rows = tuple(Row(entry.line, entry.position_cells) for entry in parse_index(text, str(path)))
        return Source(Table(str(path), _AXES, rows, (), " "), unit="m")
    table = _with_unit_row(parse_table(text, str(path), is_header=is_layout_header))
    own = tuple(cell.lower() for cell in (table.header or ())[:6]) == _OWN_COLUMNS
    return Source(table, unit=WAVELENGTHS if own and not length_units_in(table.preamble) else None)


def _with_unit_row(table: Table) -> Table:
    """Move a row of units, just under the names, into the header."""
    if not table.header or not table.rows:
        return table
    pairs = list(zip(table.header, table.rows[0].cells, strict=True))
    under = [cell for name, cell in pairs if parse_name(name).quantity]
    if not any(under) or not all(unit_named(cell) or not cell.strip("-[]()") for cell in under):
        return table
    header = tuple(f"{name} ({unit_named(cell)})" if unit_named(cell) else name for name, cell in pairs)
    return replace(table, header=header, rows=table.rows[1:])


def _from_acoular(text: str, path: str) -> Source:
    parser = expat.ParserCreate()
    rows = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        if tag.lower() == "pos":
            values = {key.lower(): " ".join(value.split()) for key, value in attributes.items()}
            cells = (values.get("name", ""), values.get("x", ""), values.get("y", ""), values.get("z", "0"))
            rows.append(Row(parser.CurrentLineNumber, cells))

    def refuse_entity(*_: object) -> None:
        raise InputError(f"{path}: line {parser.CurrentLineNumber}: XML entity declarations are not read")

    parser.StartElementHandler, parser.EntityDeclHandler = start, refuse_entity
    try:
        parser.Parse(text.strip(), True)
    except expat.ExpatError as error:
        raise InputError(f"{path}: not well-formed XML: {error}") from None
    if not rows:
        raise InputError(f'{path}: no <pos x="…" y="…" z="…"/> entries, as an acoular geometry has')
    return Source(Table(path, ("name", *_AXES), tuple(rows), (), ","), unit="m")


def _load_npy(path: PathLike) -> np.ndarray:
    content = read_bytes(path)
    try:
        return np.lib.format.read_array(io.BytesIO(content), allow_pickle=False)
    except Exception as error:  # A damaged header raises whatever NumPy's parser met.
        raise InputError(f"{path}: not a NumPy array of numbers: {error}") from None


def _from_matlab(path: PathLike, variable: str | None) -> Source:
    from scipy.io import loadmat, whosmat

    content = read_bytes(path)
    try:
        listed = whosmat(io.BytesIO(content))
        shapes = {name: shape for name, shape, kind in listed if kind.startswith(("double", "single", "int", "uint"))}
        small = [name for name, shape in shapes.items() if np.prod(shape, dtype=float) <= 3 * MAX_ELEMENTS]
        variables = loadmat(io.BytesIO(content), variable_names=small) if small else {}
    except NotImplementedError:
        raise InputError(f"{path}: MATLAB 7.3 files are not read; save with save(…, '-v7')") from None
    except Exception as error:  # SciPy's reader has no one exception for a damaged file.
        raise InputError(f"{path}: not a readable MATLAB file: {error}") from None
    arrays = {name: variables[name] for name in small}
    vectors = {name: array.ravel() for name, array in arrays.items() if array.size == max(array.shape)}
    axes = {name: vector for name, vector in vectors.items() if parse_name(name).quantity in _AXES}
    if variable is None and axes:
        return _from_vectors(axes, str(path))
    matrices = [name for name, array in arrays.items() if array.size > 1]
    named = [name for name in matrices if name.lower() in _POSITION_VARIABLES]
    chosen = [variable] if variable else named or [name for name in matrices if name not in vectors] or matrices
    if len(chosen) != 1 or chosen[0] not in arrays:
        held = ", ".join(f"{name} ({'×'.join(map(str, shape))} {kind})" for name, shape, kind in listed) or "nothing"
        raise InputError(
            f"{path}: expected vectors x, y, z or one matrix of at most {MAX_ELEMENTS:,} positions, but it holds "
            f"{held}; choose one with select variable=NAME"
        )
    return _from_array(arrays[chosen[0]], str(path))


def _from_array(array: np.ndarray, path: str) -> Source:
    if array.dtype.names:
        return _from_vectors({name: array[name].ravel() for name in array.dtype.names}, path)
    if array.dtype.kind == "c" and array.size == max(array.shape, default=0):
        array = np.column_stack([array.real.ravel(), array.imag.ravel()])
    matrix = array[:, None] if array.ndim == 1 else array
    if array.dtype.kind not in "fiu" or matrix.ndim != 2 or min(matrix.shape) > 3:
        raise InputError(f"{path}: expected real numbers shaped (N, 2) or (N, 3), not {array.dtype} {array.shape}")
    source = _from_vectors(dict(zip(_AXES, matrix if matrix.shape[1] > 3 else matrix.T, strict=False)), path)
    if max(matrix.shape) <= 3 and matrix.shape[1] > 1:
        return replace(source, notes=(f"{path}: each row of the {matrix.shape} array is taken as one element",))
    return source


def _from_vectors(vectors: Mapping[str, Any], path: str) -> Source:
    lengths = {name: len(vector) for name, vector in vectors.items()}
    if len(set(lengths.values())) > 1:
        raise InputError(f"{path}: the vectors differ in length: {lengths}")
    if max(lengths.values(), default=0) > MAX_ELEMENTS:
        raise InputError(f"{path}: {max(lengths.values()):,} elements are more than the limit of {MAX_ELEMENTS:,}")
    records = zip(*(vector.tolist() for vector in vectors.values()), strict=True)
    rows = tuple(Row(number, tuple(map(str, record))) for number, record in enumerate(records, 1))
    return Source(Table(path, tuple(vectors), rows, (), ","), row_word="row")
