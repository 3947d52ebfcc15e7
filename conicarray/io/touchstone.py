"""Scattering matrices as Touchstone 1.1 files."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from conicarray.support.arrays import Complexes, Floats
from conicarray.support.atomic import PathLike
from conicarray.support.errors import InputError
from conicarray.support.version import VERSION

_VALUES_PER_LINE = 4


def format_touchstone(
    path: PathLike,
    frequencies_hz: Floats | Sequence[float] | float,
    s_matrices: Complexes | Sequence[Complexes],
    port_ohms: float,
) -> str:
    """The text of the file at `path`: one (N, N) matrix for each frequency, in order of rising frequency.

    The name must end in `.sNp`, since that is where readers find the number of ports.
    """
    frequencies, matrices = _checked_sweep(path, frequencies_hz, s_matrices)
    ports = matrices.shape[1]
    if not re.fullmatch(rf"\.s0*{ports}p", Path(path).suffix.lower()):
        raise InputError(f"{path}: the name of a Touchstone file of {ports} ports must end in .s{ports}p")
    if not 0 < port_ohms < np.inf:
        raise InputError(f"{path}: port_ohms must be positive and finite, not {port_ohms}")
    lines = [f"! Touchstone 1.1, written by conicarray {VERSION}", f"# HZ S RI R {float(port_ohms)!r}"]
    for index in np.argsort(frequencies):
        lines.append(f"{float(frequencies[index])!r} " + "\n  ".join(_data_lines(matrices[index])))
    return "\n".join(lines) + "\n"


def _checked_sweep(path: PathLike, frequencies_hz: object, s_matrices: object) -> tuple[Floats, Complexes]:
    try:
        frequencies = np.array(frequencies_hz, float, ndmin=1)
        matrices = np.array(s_matrices, complex, ndmin=3)
    except (TypeError, ValueError) as error:
        raise InputError(f"{path}: the frequencies and S-matrices must be regular arrays of numbers") from error
    ports = matrices.shape[-1]
    if matrices.shape != (*frequencies.shape, ports, ports) or frequencies.ndim != 1 or not matrices.size:
        raise InputError(
            f"{path}: expected one square S-matrix for each of {frequencies.size} frequencies, not {matrices.shape}"
        )
    if not (np.isfinite(frequencies) & (frequencies >= 0)).all() or len(np.unique(frequencies)) < len(frequencies):
        raise InputError(f"{path}: the frequencies must be finite, distinct and not negative")
    if not np.isfinite(matrices).all():
        raise InputError(f"{path}: the S-matrices must be finite")
    return frequencies, matrices


def _data_lines(matrix: Complexes) -> Iterator[str]:
    # Two ports are the format's exception: one line, column by column.
    rows = matrix.T.reshape(1, 4) if len(matrix) == 2 else matrix
    for row in rows:
        values = [f"{value.real!r} {value.imag!r}" for value in row.tolist()]
        for start in range(0, len(values), _VALUES_PER_LINE):
            yield " ".join(values[start : start + _VALUES_PER_LINE])
