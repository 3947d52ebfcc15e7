"""The response of a layout with rotational symmetry and positive amplitudes, as a series in the azimuth.

An orbit of k sources at radius r and azimuth a has, at the offset ρ and azimuth φ, the field
k Σ j^(mk) J_mk(2πρr) exp(jmk(φ − a)) over all whole m. Only every k-th harmonic is left, one source stands for its
orbit, and one wedge for the whole pattern, so the work falls with about k².
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import jv

from conicarray.optimizers.smooth.folding import FoldedMasks
from conicarray.support.allocation import empty
from conicarray.support.arrays import Bools, Floats, Ints
from conicarray.support.jit import kernel

# With fewer rotations, other responses measure faster.
LEAST_ORDER = 5
_single = np.float32
# The step in the argument of the Bessel functions' table: errors near −80 dB.
_STEP = 0.25
# Harmonics and azimuths come in multiples of this, which fills the vector lanes.
_LANES = 8
# Past this many samples, a stage gets fewer than it asks for.
_AMPLE_SAMPLES = 3e6
# Sources may stray this share past the radius.
_PLAY = 1.03


class Harmonics(NamedTuple):
    """Samples on circles about the beam. Even harmonics give the field's real part, and odd ones the imaginary.

    `circles` has the columns: harmonics, azimuths, first sample, and first entry in `waves`. There, each harmonic has
    its cosine at every azimuth and then its sine. `factors` is as in `Tables`.
    """

    order: int
    radii: Floats
    circles: Ints
    waves: Floats
    bessel: Floats  # (arguments, harmonics): the coefficients of a quadratic spline
    factors: Floats
    leaders: Ints  # One source of each orbit,
    sizes: Ints  # and the number that it stands for.


def harmonics(masks: FoldedMasks, order: int, density: float, halt: Bools) -> Harmonics:
    """For an odd order. The orbits are left for the descent to fill in."""
    widest = 2 * masks.radius * masks.reach
    density = min(density, math.sqrt(_AMPLE_SAMPLES * 2 * order / math.pi) / widest)
    radii = masks.radial_offsets(density, math.inf).real
    arguments = 2 * np.pi * _PLAY * masks.radius * radii
    # A Bessel function dies away once its order is a little past its argument.
    counts = _in_lanes((arguments + 3 * np.cbrt(arguments) + 3) / order + 1)
    azimuths = _in_lanes(np.maximum(2 * np.pi * masks.radius * radii * density / order, 1))
    bands, band_of = np.unique(azimuths, return_inverse=True)
    waves = [_waves(order, counts[azimuths == band].max(), band) for band in bands]
    offsets = [radius * np.exp(1j * _angles(count) / order) for radius, count in zip(radii, azimuths, strict=True)]
    starts = np.cumsum(azimuths) - azimuths, np.cumsum([0, *map(len, waves)])[band_of]
    table = jv(order * np.arange(counts.max()), _STEP * np.abs(np.arange(-2, arguments.max() / _STEP + 4))[:, None])
    table[:2, 1::2] *= -1
    spline = table[1:-1] - np.diff(table, 2, axis=0) / 8
    factors = masks.power_factors(np.concatenate(offsets), 2 * order, halt)
    arrays = (np.ascontiguousarray(part, _single) for part in (np.concatenate(waves), spline, factors))
    none = np.zeros(0, np.int64)
    return Harmonics(order, radii.copy(), np.c_[counts, azimuths, starts[0], starts[1]], *arrays, none, none)  # type: ignore[call-arg]


def _in_lanes(counts: Floats) -> Ints:
    return _LANES * np.ceil(counts / _LANES).astype(np.int64)


def _angles(count: int) -> Floats:
    """The order times the azimuths of a circle's samples. Past π the field only repeats as its conjugate."""
    return (np.arange(count) + 0.5) * np.pi / count


def _waves(order: int, harmonic_count: int, azimuth_count: int) -> Floats:
    numbers = np.arange(harmonic_count)[:, None]
    scales, phases = np.where(numbers, 2.0, 1.0) * (-1.0) ** (numbers * order // 2), numbers * _angles(azimuth_count)
    return np.hstack([scales * np.cos(phases), scales * np.sin(phases)]).ravel()


@kernel
def orbit_terms(sources: Floats, series: Harmonics) -> tuple[Floats, Floats]:
    """Rows of each orbit's radius and share of the beam; and the cosines and sines of its azimuth's multiples."""
    count, width = series.leaders.size, series.bessel.shape[1]
    orbits, turns, total = empty((2, count)), empty((count, 2, width), _single), 0.0
    for n in range(count):
        x, y = sources[0, series.leaders[n]], sources[1, series.leaders[n]]
        orbits[0, n], orbits[1, n] = np.sqrt(x * x + y * y), series.sizes[n] * sources[2, series.leaders[n]] + 1e-12
        total += orbits[1, n]
        angle = series.order * np.arctan2(y, x)
        step, turn = complex(np.cos(angle), np.sin(angle)), 1.0 + 0j
        for m in range(width):
            turns[n, 0, m], turns[n, 1, m] = turn.real, turn.imag
            turn *= step
    for n in range(count):
        orbits[1, n] /= total
    return orbits, turns


@kernel
def _place(radius: float, offset: float, rows: int) -> tuple[np.uint64, np.float32]:
    """The first of three rows of the table, and the distance from the middle one."""
    place = min(radius * offset * (2 * np.pi / _STEP), rows - 3.0)
    row = np.uint64(place + 0.5)
    return row, _single(place - row)


@kernel
def series_fields(orbits: Floats, turns: Floats, series: Harmonics) -> Floats:
    """Rows of each sample's field, real and imaginary, and its power."""
    table, one, half = series.bessel, np.uint64(1), _single(0.5)
    fields, sums = empty((3, series.factors.shape[1]), _single), empty((2, table.shape[1]), _single)
    for circle in range(series.radii.size):
        count, azimuths, first, wave = series.circles[circle]
        for m in range(count):
            sums[0, m] = sums[1, m] = 0
        for n in range(orbits.shape[1]):
            row, t = _place(orbits[0, n], series.radii[circle], len(table))
            share = _single(orbits[1, n])
            before, after = share * half * (half - t) * (half - t), share * half * (half + t) * (half + t)
            middle = share - before - after
            for m in range(count):
                value = before * table[row, m] + middle * table[row + one, m] + after * table[row + one + one, m]
                sums[0, m] += value * turns[n, 0, m]
                sums[1, m] += value * turns[n, 1, m]
        real, imaginary, powers = fields[0, first:], fields[1, first:], fields[2, first:]
        for i in range(azimuths):
            real[i] = imaginary[i] = 0
        for m in range(0, count, 2):
            a, b, c, d = sums[0, m], sums[1, m], sums[0, m + 1], sums[1, m + 1]
            waves = series.waves[wave + 2 * m * azimuths :][: 4 * azimuths].reshape(4, azimuths)
            for i in range(azimuths):
                real[i] += a * waves[0, i] + b * waves[1, i]
                imaginary[i] += c * waves[2, i] + d * waves[3, i]
        for i in range(azimuths):
            powers[i] = real[i] * real[i] + imaginary[i] * imaginary[i]
    return fields


@kernel
def series_fields_transposed(
    by_power: Floats, fields: Floats, orbits: Floats, turns: Floats, series: Harmonics
) -> Floats:
    """Rows of the derivatives by each orbit's radius, by its azimuth and by its share. The fields are overwritten."""
    table, one, half, zero = series.bessel, np.uint64(1), _single(0.5), _single(0)
    by_orbit, by_sum = empty((3, orbits.shape[1])), empty((3, table.shape[1]), _single)
    for n in range(orbits.shape[1]):
        by_orbit[0, n] = by_orbit[1, n] = by_orbit[2, n] = 0.0
    for m in range(table.shape[1]):
        by_sum[2, m] = m * series.order
    for circle in range(series.radii.size):
        count, azimuths, first, wave = series.circles[circle]
        real, imaginary, shares, weight = fields[0, first:], fields[1, first:], by_power[first:], zero
        for i in range(azimuths):
            real[i] *= _single(2) * shares[i]
            imaginary[i] *= _single(2) * shares[i]
            weight += shares[i]
        if weight == 0:
            continue
        for m in range(0, count, 2):
            a = b = c = d = zero
            waves = series.waves[wave + 2 * m * azimuths :][: 4 * azimuths].reshape(4, azimuths)
            for i in range(azimuths):
                a, b = a + real[i] * waves[0, i], b + real[i] * waves[1, i]
                c, d = c + imaginary[i] * waves[2, i], d + imaginary[i] * waves[3, i]
            by_sum[0, m], by_sum[1, m], by_sum[0, m + 1], by_sum[1, m + 1] = a, b, c, d
        for n in range(orbits.shape[1]):
            row, t = _place(orbits[0, n], series.radii[circle], len(table))
            before, after = half * (half - t) * (half - t), half * (half + t) * (half + t)
            by_radius = by_azimuth = by_share = zero
            for m in range(count):
                middle = table[row + one, m]
                down, up = table[row, m] - middle, table[row + one + one, m] - middle
                value = middle + before * down + after * up
                along = by_sum[0, m] * turns[n, 0, m] + by_sum[1, m] * turns[n, 1, m]
                by_radius += along * ((t - half) * down + (t + half) * up)
                by_azimuth += value * by_sum[2, m] * (by_sum[1, m] * turns[n, 0, m] - by_sum[0, m] * turns[n, 1, m])
                by_share += value * along
            by_orbit[0, n] += by_radius * series.radii[circle] * (2 * np.pi / _STEP) * orbits[1, n]
            by_orbit[1, n] += by_azimuth * orbits[1, n]
            by_orbit[2, n] += by_share
    return by_orbit


@kernel
def orbit_terms_transposed(
    by_orbit: Floats, orbits: Floats, sources: Floats, series: Harmonics, gradient: Floats
) -> None:
    """Each leader takes the derivatives of its whole orbit."""
    for n in range(sources.shape[1]):
        gradient[0, n] = gradient[1, n] = gradient[2, n] = gradient[3, n] = 0.0
    total = mean = 0.0
    for n in range(series.leaders.size):
        total += series.sizes[n] * sources[2, series.leaders[n]] + 1e-12
        mean += orbits[1, n] * by_orbit[2, n]
    for n in range(series.leaders.size):
        leader, inverse = series.leaders[n], 1 / (orbits[0, n] + 1e-12)
        x, y = sources[0, leader] * inverse, sources[1, leader] * inverse
        gradient[0, leader] = by_orbit[0, n] * x - by_orbit[1, n] * y * inverse
        gradient[1, leader] = by_orbit[0, n] * y + by_orbit[1, n] * x * inverse
        gradient[2, leader] = series.sizes[n] * (by_orbit[2, n] - mean) / total
