"""The substrate's remainder of the reactions, for all offsets at once, by Contour-FFT.

The reaction at offset d is the integral of a spectrum times exp(−jk·d). Lifting k to (1 + jγ)k takes the integral
off the surface-wave poles and the branch points, at the price of a factor exp(γk·d). Expanded in a Taylor series,
that factor leaves a sum of plain FFTs. A smooth window splits the spectrum into two levels: the singular part,
sampled finely, and the evanescent part, which is sampled coarsely on the real axis because it does not reach far.
"""

import math
from collections.abc import Callable
from itertools import combinations_with_replacement

import numpy as np
from scipy.fft import fft, next_fast_len
from scipy.ndimage import map_coordinates
from scipy.special import erfc

from conicarray.coupling.printed.green import homogeneous_potentials
from conicarray.coupling.printed.sources import GridSources
from conicarray.coupling.printed.stack import Stack
from conicarray.model.units import FREE_SPACE_OHMS
from conicarray.support.arrays import Complexes, Floats

_TAYLOR_ORDER = 7
_LIFT_TIMES_REACH = 1.5
_PERIOD_OVER_REACH = 5  # The lift damps the aliases by exp(−1.5 × (5 − 1)).
_SPLIT_WIDTH = 0.4
_OVERSAMPLING = 2


def remainder(sources: GridSources, stack: Stack, offsets: Floats, clearance: float) -> Complexes:
    """(..., B, B) layered minus homogeneous reactions at `offsets`, where the metal is at least `clearance` apart."""
    flat = offsets.reshape(-1, 2)
    distances = np.hypot(*flat.T)
    singular = max(stack.slowest_wave, np.sqrt(stack.mean_permittivity).real)
    split, fade = singular + 3 * _SPLIT_WIDTH, 6 / clearance
    end = split + 3 * fade

    def low(beta: Complexes) -> Complexes:
        return erfc((beta - split) / _SPLIT_WIDTH) / 2

    def high(beta: Complexes) -> Complexes:
        return erfc((beta - end) / fade) / 2 - low(beta)

    reach = distances.max()
    lift = _LIFT_TIMES_REACH / (reach * singular)
    blocks = _level(sources, stack, flat, low, split + 3 * _SPLIT_WIDTH, _PERIOD_OVER_REACH * singular * reach, lift)
    local_reach = 6 / _SPLIT_WIDTH + math.hypot(np.ptp(sources.x), np.ptp(sources.y))
    local = distances < local_reach
    blocks[local] += _level(sources, stack, flat[local], high, end + 2.5 * fade, 2.2 * local_reach, 0.0)
    return blocks.reshape(offsets.shape[:-1] + blocks.shape[1:])


def _level(
    sources: GridSources,
    stack: Stack,
    offsets: Floats,
    window: Callable[[Complexes], Complexes],
    band: float,
    period: float,
    lift: float,
) -> Complexes:
    """The windowed spectrum, out to `band`, transformed to a Cartesian table and read at the offsets."""
    step = 2 * np.pi / period
    half = math.ceil(band / step)
    real = (np.arange(-half, half) + 0.5) * step  # Symmetric, and clear of the origin.
    scale = complex(1, lift)
    beta = scale * np.hypot(real[:, None], real)
    kernels = (stack.potentials(beta) - homogeneous_potentials(stack, beta)) * window(beta)
    kernels *= 1j * FREE_SPACE_OHMS * (scale * step / (2 * np.pi)) ** 2
    kernels = np.stack([kernels[0], kernels[0], -kernels[1]]).astype(np.complex64)
    size = sources.weights.shape[2]
    transform = _Transform(real, abs(offsets).max(), lift)
    places = np.vstack([offsets, -offsets]).T / transform.spacing + len(transform.places) // 2
    blocks = np.empty((len(offsets), size, size), complex)
    for p, q in combinations_with_replacement(range(size), 2):
        if p == q:
            tested = kernels * sources.grid_spectra(scale * real, p).astype(np.complex64)
        table = transform((tested * sources.grid_spectra(-scale * real, q).astype(np.complex64)).sum(axis=0))
        blocks[:, p, q], blocks[:, q, p] = map_coordinates(table, places, order=5, mode="mirror").reshape(2, -1)
    return blocks


class _Transform:
    """Σ spectrum·exp(−j(1 + jγ)k·d) on a square of offsets, as a Taylor series of FFTs."""

    def __init__(self, wavenumbers: Floats, extent: float, lift: float) -> None:
        self._length = next_fast_len(_OVERSAMPLING * len(wavenumbers))
        self.spacing = 2 * np.pi / (self._length * (wavenumbers[1] - wavenumbers[0]))
        half = math.ceil(extent / self.spacing) + 10  # Room for the spline's edge effects to die out.
        self.places = np.arange(-half, half + 1)
        orders = np.arange(_TAYLOR_ORDER + 1 if lift else 1)[:, None]
        distances = self.places * self.spacing
        factorials = np.cumprod(np.maximum(orders, 1), axis=0)
        self._before = (wavenumbers**orders).astype(np.float32)
        after = (lift * distances) ** orders / factorials * np.exp(-1j * wavenumbers[0] * distances)
        self._after = after.astype(np.complex64)

    def __call__(self, spectrum: Complexes) -> Complexes:
        # The factor separates in x and y, so each axis has its own series and is cropped before the next.
        return self._along_rows(np.ascontiguousarray(self._along_rows(spectrum).T)).T

    def _along_rows(self, spectrum: Complexes) -> Complexes:
        total = np.zeros((len(spectrum), len(self.places)), np.complex64)
        for before, after in zip(self._before, self._after, strict=True):
            total += fft(spectrum * before, self._length).take(self.places, axis=1) * after
        return total
