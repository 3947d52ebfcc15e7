"""The response of one array factor with positive amplitudes, by a non-uniform FFT onto a grid of offsets.

The sources are spread onto a lattice by a short bell, whose own spectrum is then divided out. An evaluation costs a
little for each element and a little for each sample, and never their product.
"""

import math

import numpy as np
import scipy.fft

from conicarray.optimizers.smooth import direct
from conicarray.optimizers.smooth.folding import FoldedMasks
from conicarray.pattern.bell import Bell
from conicarray.support.allocation import empty
from conicarray.support.arrays import Bools, Complexes, Floats
from conicarray.support.jit import kernel

# The lattice is this much finer than the masks' reach needs, and the bell this many cells wide: errors near −80 dB.
_OVERSAMPLING, _WIDTH = 1.5, 6
_BELL = Bell(_WIDTH, _OVERSAMPLING)
_BETA = _BELL.beta
# Past this many samples, a stage gets fewer than it asks for; and past the second figure, too few to be of use.
_AMPLE_SAMPLES, _MOST_SAMPLES = 8e6, 2e7
_LEAST_DENSITY = 3.0
_CHUNK = 1 << 19


def transform_fits(masks: FoldedMasks) -> bool:
    """Cuts other than the one along u would need a whole grid."""
    return (masks.has_area or not masks.corner[1]) and _sample_count(masks, _LEAST_DENSITY) <= _MOST_SAMPLES


def affordable_density(masks: FoldedMasks, wanted: float) -> float:
    most = math.sqrt(_AMPLE_SAMPLES / _sample_count(masks, 1.0)) if masks.has_area else math.inf
    return min(wanted, max(most, _LEAST_DENSITY))


def _sample_count(masks: FoldedMasks, density: float) -> float:
    return float((4 * density * masks.extents * masks.corner + 1).prod() / 2)


class Transform:
    """Offsets from the beam on a grid with `density` samples a sidelobe, each standing for its opposite too.

    The grid's rows run along v and its columns along u ≥ 0; a cut has one row. Edge points follow, and are summed
    directly. `factors` is as in `Tables`. It is safe to share between threads.
    """

    def __init__(self, masks: FoldedMasks, density: float, halt: Bools):
        axes = 1 + masks.has_area
        extents, corner = masks.extents[:axes], np.maximum(masks.corner[:axes], 1e-3)
        pitches = 1 / (2 * _OVERSAMPLING * corner)
        cells = np.ceil(2 * extents / pitches).astype(int) + _WIDTH + 2
        sizes = [
            scipy.fft.next_fast_len(max(math.ceil(2 * density * x / h), n), True)
            for x, h, n in zip(extents, pitches, cells, strict=True)
        ]
        self._sizes, self._cells = (*sizes, 1)[:2], (*cells.tolist(), 1)[:2]
        self._scales, steps = np.append(1 / pitches, 0.0)[:2], 1 / (pitches * sizes)
        u, v = np.arange(int(corner[0] / steps[0]) + 1) * steps[0], np.zeros(1)
        spectrum = _BELL.spectrum(u * pitches[0])[None]
        if masks.has_area:
            self._reach = min(int(corner[1] / steps[1]), (sizes[1] - 1) // 2)
            v = np.r_[: self._reach + 1, -self._reach : 0] * steps[1]
            spectrum = spectrum * _BELL.spectrum(v * pitches[1])[:, None]
        self._shape, edge = (len(v), len(u)), masks.edges(2, steps.min(), halt)
        if not masks.has_area:  # The grid has the cut itself, so only its ends are wanted.
            edge = masks.corners
        self.edge_u, self.edge_v = (np.ascontiguousarray(part, np.float32) for part in (edge.real, edge.imag))
        rows = max(_CHUNK // len(u), 1)
        parts = [
            masks.power_factors((u + 1j * v[k : k + rows, None]).ravel(), 2, halt) / spectrum[k : k + rows].ravel() ** 2
            for k in range(0, len(v), rows)
        ]
        self.factors = np.hstack([*parts, masks.power_factors(edge, 2, halt)], dtype=np.float32, casting="same_kind")

    def fields(self, sources: Floats) -> tuple[Complexes, Floats, Floats]:
        """The grid's spectrum, the edge's fields and the power of every sample. `sources` is as in `direct`."""
        lattice = np.zeros(self._cells[::-1], np.float32)
        _spread(sources, self._scales, lattice)
        spectrum = scipy.fft.rfft(lattice, self._sizes[0], axis=1)[:, : self._shape[1]]
        if self._shape[0] > 1:
            spectrum = scipy.fft.fft(spectrum, self._sizes[1], axis=0)
        edge = direct.type_factors(self.edge_u, self.edge_v, sources, np.zeros(sources.shape[1], np.int64), 1)[0]
        spectrum, powers = np.ascontiguousarray(spectrum), np.empty(self.factors.shape[1], np.float32)
        grid = math.prod(self._shape)
        grid_powers(spectrum.view(np.float32), powers[:grid].reshape(self._shape))
        powers[grid:] = edge[0] ** 2 + edge[1] ** 2
        return spectrum, edge, powers

    def transposed(
        self, by_power: Floats, spectrum: Complexes, edge: Floats, sources: Floats, gradient: Floats
    ) -> None:
        """From the derivatives by each power to those by the sources. The spectrum is overwritten."""
        grid = math.prod(self._shape)
        used = np.flatnonzero(by_power[grid:])
        packed = np.array([self.edge_u[used], self.edge_v[used], *(2 * by_power[grid:][used] * edge[:, used])])
        direct.type_factors_transposed(packed, len(used), sources, np.zeros(sources.shape[1], np.int64), gradient)
        weigh_grid(by_power[:grid].reshape(self._shape), spectrum.view(np.float32))
        if self._shape[0] > 1:
            spectrum = scipy.fft.ifft(spectrum, axis=0, norm="forward", overwrite_x=True)[: self._cells[1]]
        spectrum[:, 0] *= 2  # The inverse of a real transform counts every other column twice.
        lattice = scipy.fft.irfft(spectrum, self._sizes[0], axis=1, norm="forward")
        _gather(lattice, self._cells[0], sources, self._scales, gradient)


@kernel
def _bell(place: float, scale: float, cells: int, out: Floats) -> tuple[int, int]:
    """Fill the rows of `out` with the bell about a place and its slope. Returns the first cell and their number."""
    if scale == 0:
        out[0, 0], out[1, 0] = 1.0, 0.0
        return 0, 1
    # A source that has strayed past the lattice counts as at its end, and the walls bring it back.
    own = place * scale + (cells - 1) / 2
    held = min(max(own, _WIDTH / 2), cells - 1 - _WIDTH / 2)
    first = int(held - _WIDTH / 2) + 1
    for k in range(_WIDTH):
        z = (first + k - held) * 2 / _WIDTH
        root = np.sqrt(max(1 - z * z, 1e-4))
        out[0, k] = np.exp(_BETA * (root - 1))
        out[1, k] = out[0, k] * _BETA * z / root * 2 / _WIDTH * scale * (held == own)
    return first, _WIDTH


@kernel
def _spread(sources: Floats, scales: Floats, lattice: Floats) -> None:
    across, along = empty((2, _WIDTH)), empty((2, _WIDTH))
    for n in range(sources.shape[1]):
        left, width = _bell(sources[0, n], scales[0], lattice.shape[1], across)
        top, height = _bell(sources[1, n], scales[1], lattice.shape[0], along)
        for j in range(height):
            row, share = lattice[top + j, left:], sources[2, n] * along[0, j]
            for i in range(width):
                row[i] += share * across[0, i]


@kernel
def _gather(lattice: Floats, cells: int, sources: Floats, scales: Floats, gradient: Floats) -> None:
    across, along = empty((2, _WIDTH)), empty((2, _WIDTH))
    for n in range(sources.shape[1]):
        left, width = _bell(sources[0, n], scales[0], cells, across)
        top, height = _bell(sources[1, n], scales[1], lattice.shape[0], along)
        for j in range(height):
            row, value, slope = lattice[top + j, left:], 0.0, 0.0
            for i in range(width):
                value, slope = value + row[i] * across[0, i], slope + row[i] * across[1, i]
            gradient[0, n] += sources[2, n] * slope * along[0, j]
            gradient[1, n] += sources[2, n] * value * along[1, j]
            gradient[2, n] += value * along[0, j]


@kernel
def grid_powers(spectrum: Floats, powers: Floats) -> None:
    """The spectrum has real and imaginary parts in turn, and unused rows in its middle."""
    for j in range(len(powers)):
        row, out = spectrum[j if 2 * j < len(powers) else j + len(spectrum) - len(powers)], powers[j]
        for i in range(out.size):
            out[i] = row[2 * i] * row[2 * i] + row[2 * i + 1] * row[2 * i + 1]


@kernel
def weigh_grid(by_power: Floats, spectrum: Floats) -> None:
    half, unused = (len(by_power) + 1) // 2, len(spectrum) - len(by_power)
    for j in range(len(spectrum)):
        row, shares = spectrum[j], by_power[j if j < half else max(j - unused, 0)]
        kept = np.float32(not half <= j < half + unused)
        for i in range(shares.size):
            row[2 * i] *= kept * shares[i]
            row[2 * i + 1] *= kept * shares[i]
