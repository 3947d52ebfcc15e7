"""The array factors on a uv grid, and between its points by interpolation."""

import numpy as np

from conicarray.pattern.directions import projected
from conicarray.pattern.field import Field
from conicarray.support.allocation import empty
from conicarray.support.arrays import Complexes, Floats
from conicarray.support.jit import kernel
from conicarray.support.phasor import phasor

# Grid points along each axis that one value is interpolated from.
_TAPS = 8
# The values of the grid, and of the phase tables behind it, that are held at once.
_MOST_VALUES = 1 << 20


class FactorGrid:
    """One beam of a separable field, on even axes of eight points or more.

    Interpolation costs the same for any number of elements. Its error is below 1e-4 of the nearby lobes at 4.5 samples
    a lobe, and falls with the eighth power of the spacing.
    """

    def __init__(self, field: Field, u: Floats, v: Floats, steer: complex, channel: str):
        self._field, self._u, self._v, self._channel = field, u, v, channel
        self._origin = complex(u[0], v[0])
        self._cell = cell = complex((u[-1] - u[0]) / (len(u) - 1), (v[-1] - v[0]) / (len(v) - 1))
        # Phases count from the middle of the layout, about which they change most slowly.
        plane = (field.sources.plane - field.middle) * field.ratio
        first = complex((u[0] + u[-1]) / 2, v[0]) - complex(projected(steer))
        # Real and imaginary parts alternate along v.
        self._parts = np.empty((field.group_count, len(u), 2 * len(v)))
        for group, parts in enumerate(self._parts):
            own = slice(None) if field.group_count == 1 else field.groups == group
            along_v = _phasor_rows(plane[own], field.sources.weights[own], first, 1j * cell.imag, len(v))
            _unfold(np.matmul(_folded_rows(plane[own], cell.real, len(u)), along_v.T, out=parts))

    @staticmethod
    def suits(field: Field, u: Floats, v: Floats) -> bool:
        """The grid is small enough to hold, and the array too small for a `FactorTable`."""
        values = field.group_count * len(u) * len(v), len(field.sources) * (len(u) + len(v))
        return field.separable and field.sample_cost == len(field.sources) and max(values) <= _MOST_VALUES

    def magnitudes(self) -> Floats:
        """|F| at the grid's own points, shaped (len(u), len(v))."""
        if self._field.plain and self._channel != "cross":
            return np.abs(self._parts[0].view(complex))
        factors = self._parts.view(complex).reshape(len(self._parts), -1)
        points = (self._u[:, None] + 1j * self._v).ravel()
        return self._field.magnitude_from(factors, points, self._channel).reshape(len(self._u), len(self._v))

    def magnitude(self, points: Complexes) -> Floats:
        """|F| at (M,) points u + jv. Past its edges, the grid's last array factors go on."""
        factors = _interpolated(self._parts, self._origin, self._cell, points)
        return self._field.magnitude_from(factors, points, self._channel)


@kernel
def _phasor_rows(plane: Complexes, weights: Complexes, first: complex, step: complex, count: int) -> Floats:
    """Rows 2k and 2k + 1 are the real and imaginary parts of each element's term at the offset first + k × step."""
    rows, turn = empty((2 * count, len(weights))), empty((2, len(weights)))
    for n in range(len(weights)):
        cosine, sine = phasor(first.real * plane[n].real + first.imag * plane[n].imag)
        a, b = weights[n].real, weights[n].imag
        rows[0, n], rows[1, n] = a * cosine - b * sine, a * sine + b * cosine
        turn[0, n], turn[1, n] = phasor(step.real * plane[n].real + step.imag * plane[n].imag)
    for k in range(2, 2 * count, 2):
        for n in range(len(weights)):
            a, b = rows[k - 2, n], rows[k - 1, n]
            rows[k, n], rows[k + 1, n] = a * turn[0, n] - b * turn[1, n], a * turn[1, n] + b * turn[0, n]
    return rows


@kernel
def _folded_rows(plane: Complexes, step: float, count: int) -> Floats:
    """Opposite offsets from the middle of u share a cosine, in the later row, and a sine, in the earlier one."""
    rows, now, turn = (empty((count, len(plane))), empty((2, len(plane))), empty((2, len(plane))))
    for n in range(len(plane)):
        now[0, n], now[1, n] = phasor((1 - count % 2) / 2 * step * plane[n].real)
        turn[0, n], turn[1, n] = phasor(step * plane[n].real)
    for k in range((count + 1) // 2):
        cosines, sines = rows[count // 2 + k], rows[(count - 1) // 2 - k]
        for n in range(len(plane)):
            sines[n] = now[1, n]
        for n in range(len(plane)):  # A middle row is both, and keeps the cosine.
            a, b = now[0, n], now[1, n]
            cosines[n], now[0, n], now[1, n] = a, a * turn[0, n] - b * turn[1, n], a * turn[1, n] + b * turn[0, n]
    return rows


@kernel
def _unfold(parts: Floats) -> None:
    """Turn the sums C and S over `_folded_rows` into C ± jS, in place."""
    for k in range(len(parts) // 2):
        earlier, later = parts[k], parts[len(parts) - 1 - k]
        for j in range(len(later) // 2):
            c_real, c_imag, s_real, s_imag = later[2 * j], later[2 * j + 1], earlier[2 * j], earlier[2 * j + 1]
            later[2 * j], later[2 * j + 1] = c_real - s_imag, c_imag + s_real
            earlier[2 * j], earlier[2 * j + 1] = c_real + s_imag, c_imag - s_real


@kernel
def _lagrange(place: float, size: int) -> tuple[int, tuple[float, ...]]:
    """The first of the eight nodes about a place on an axis, and their weights."""
    place = min(place, size - 1.0) if place > 0 else 0.0
    first = min(max(int(place) - _TAPS // 2 + 1, 0), size - _TAPS)
    x = place - first
    a, b, c, d = x * (x - 1), (x - 2) * (x - 3), (x - 4) * (x - 5), (x - 6) * (x - 7)
    bcd, acd, abd, abc = b * c * d / 5040, a * c * d / 720, a * b * d / 720, a * b * c / 5040
    lower = (1 - x) * bcd, 7 * x * bcd, 3 * (3 - x) * acd, 5 * (x - 2) * acd
    upper = 5 * (5 - x) * abd, 3 * (x - 4) * abd, 7 * (7 - x) * abc, (x - 6) * abc
    return first, lower + upper


@kernel
def _interpolated(parts: Floats, origin: complex, cell: complex, points: Complexes) -> Complexes:
    groups, height, width = len(parts), parts.shape[1], parts.shape[2] // 2
    factors = empty((groups, len(points)), np.complex128)
    for m in range(len(points)):
        row, along_u = _lagrange((points[m].real - origin.real) / cell.real, height)
        column, along_v = _lagrange((points[m].imag - origin.imag) / cell.imag, width)
        for group in range(groups):
            real = imag = 0.0
            for i in range(_TAPS):
                row_real = row_imag = 0.0
                for j in range(_TAPS):
                    row_real += along_v[j] * parts[group, np.uint64(row + i), np.uint64(2 * (column + j))]
                    row_imag += along_v[j] * parts[group, np.uint64(row + i), np.uint64(2 * (column + j) + 1)]
                real, imag = real + along_u[i] * row_real, imag + along_u[i] * row_imag
            factors[group, m] = complex(real, imag)
    return factors
