"""The array factor of a large planar array from a table, at a cost that does not grow with its elements.

The array factor is band-limited, so two samples a lobe hold all of it. They come from a non-uniform FFT, and any
direction is interpolated among them. The error is below 1e-10 of the sum of the weights' magnitudes.
"""

import functools
import math

import numpy as np
import scipy.fft
import scipy.sparse

from conicarray.pattern.bell import Bell
from conicarray.support.allocation import empty
from conicarray.support.arrays import Complexes, Floats
from conicarray.support.jit import kernel

_WIDTH, _DEGREE = 12, 13
_BELL = Bell(_WIDTH, 2.0)
# Values that are transformed at once.
_CHUNK = 1 << 20


def table_shape(spans: Floats, sides: Floats) -> tuple[int, ...]:
    """For an array with these spans in wavelengths, over a box of offsets with these sides."""
    return tuple(2 * math.ceil(max(span, 1.0) * side) + _WIDTH + 3 for span, side in zip(spans, sides, strict=True))


class FactorTable:
    """Σ wₙ exp(j2π offset·planeₙ), for offsets from `low` to `high`. `plane` is (N, 2), in wavelengths."""

    def __init__(self, plane: Floats, weights: Complexes, low: Floats, high: Floats):
        spans = np.ptp(plane, axis=0)
        shape, self._center = table_shape(spans, high - low), plane.min(axis=0) + spans / 2
        self._steps, middle = 1 / (2 * np.maximum(spans, 1.0)), (low + high) / 2
        self._first = middle - self._steps * (np.array(shape) // 2)
        turns = (plane - self._center) * self._steps
        weights = weights * np.exp(2j * np.pi * (plane - self._center) @ middle)
        weights /= _BELL.spectrum(turns[:, 0]) * _BELL.spectrum(turns[:, 1])
        sizes = [scipy.fft.next_fast_len(2 * count) for count in shape]
        shifts = [size // 4 + _WIDTH for size in sizes]
        across, along = (_bells(turns[:, k] * sizes[k] + shifts[k], 2 * shifts[k]) for k in range(2))
        table = (along.T @ across.multiply(weights[:, None])).toarray()
        for k in range(2):
            table = _transformed(table, sizes[k], shifts[k], shape[k]).T
        self._table = np.ascontiguousarray(table.T)

    def at(self, offsets: Floats) -> Complexes:
        """At (2, M) offsets."""
        factors = np.empty(offsets.shape[1], complex)
        places = (offsets - self._first[:, None]) / self._steps[:, None]
        _interpolate(self._table.view(float), places, _polynomials(), self._center, offsets, factors)
        return factors

    def on_grid(self, du: Floats, dv: Floats) -> Complexes:
        """Shaped (len(du), len(dv))."""
        across, along = (
            _bells((offsets - self._first[k]) / self._steps[k], self._table.shape[k])
            for k, offsets in enumerate((du, dv))
        )
        rows = slice(across.indices.min(), across.indices.max() + 1)
        # The few rows of the table are widened first, and the many of the grid then need only real arithmetic.
        wide = np.ascontiguousarray((along @ self._table[rows].T).T) * np.exp(2j * np.pi * self._center[1] * dv)
        factors = (across[:, rows] @ wide.view(float)).view(complex)
        factors *= np.exp(2j * np.pi * self._center[0] * du)[:, None]
        return factors


def _bells(places: Floats, cells: int) -> scipy.sparse.csr_array:
    """A row for each place, with the bell about it."""
    columns = np.floor(places).astype(np.int64)[:, None] + np.arange(1 - _WIDTH // 2, 1 + _WIDTH // 2)
    parts = _BELL.at(columns - places[:, None]).ravel(), columns.ravel(), _WIDTH * np.arange(len(places) + 1)
    return scipy.sparse.csr_array(parts, shape=(len(places), cells))


def _transformed(lattice: Complexes, size: int, shift: int, count: int) -> Complexes:
    """The middle `count` frequencies of each row, whose origin is at cell `shift`, with the bell divided out."""
    orders, rows = np.arange(count) - count // 2, max(_CHUNK // size, 1)
    corrections = np.exp(-2j * np.pi * orders * shift / size) / _BELL.spectrum(orders / size)
    spectra = np.empty((len(lattice), count), complex)
    for start in range(0, len(lattice), rows):
        whole = scipy.fft.ifft(lattice[start : start + rows], size, norm="forward")
        np.multiply(whole[:, orders], corrections, out=spectra[start : start + rows])
    return spectra


@functools.cache
def _polynomials() -> Floats:
    """The bell in each of its cells, as a polynomial in the place within a cell less ½; highest power first."""
    nodes = np.cos(np.pi * (np.arange(4 * _DEGREE) + 0.5) / (4 * _DEGREE)) / 2
    values = _BELL.at(np.arange(_WIDTH) - (_WIDTH - 1) / 2 - nodes[:, None])
    return np.ascontiguousarray(np.polyfit(nodes, values, _DEGREE))


@kernel
def _interpolate(
    table: Floats, places: Floats, polynomials: Floats, center: Floats, offsets: Floats, out: Complexes
) -> None:
    """The table has real and imaginary parts in turn."""
    across, along, sums = empty(_WIDTH), empty(_WIDTH), empty(2 * _WIDTH)
    for m in range(len(out)):
        row, column = int(places[0, m]), int(places[1, m])
        s, t = places[0, m] - row - 0.5, places[1, m] - column - 0.5
        for k in range(_WIDTH):
            across[k] = along[k] = sums[2 * k] = sums[2 * k + 1] = 0.0
        for power in range(_DEGREE + 1):
            for k in range(_WIDTH):
                across[k] = across[k] * s + polynomials[power, k]
                along[k] = along[k] * t + polynomials[power, k]
        for i in range(_WIDTH):
            cells = table[row + 1 - _WIDTH // 2 + i, 2 * column + 2 - _WIDTH :]
            for k in range(2 * _WIDTH):
                sums[k] += across[i] * cells[k]
        real = imag = 0.0
        for k in range(_WIDTH):
            real, imag = real + along[k] * sums[2 * k], imag + along[k] * sums[2 * k + 1]
        phase = 2 * np.pi * (center[0] * offsets[0, m] + center[1] * offsets[1, m])
        out[m] = complex(real, imag) * complex(np.cos(phase), np.sin(phase))
