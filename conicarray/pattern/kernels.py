"""Sums over elements. Inner loops run over directions, in separate real arrays, so that they vectorise."""

import numpy as np

from conicarray.support.allocation import empty, zeros
from conicarray.support.arrays import Complexes, Floats, Ints
from conicarray.support.jit import kernel
from conicarray.support.phasor import phasor

# Directions per pass, so that the accumulators stay in the first-level cache.
_BLOCK = 512


@kernel
def array_factors(offsets: Floats, positions: Floats, weights: Complexes, groups: Ints, out: Complexes) -> None:
    """out[g, m] = Σ wₙ exp(j2π offsets[:, m]·positionsₙ) over the elements n of group g."""
    real, imag = empty((len(out), _BLOCK)), empty((len(out), _BLOCK))
    for start in range(0, offsets.shape[1], _BLOCK):
        count = min(_BLOCK, offsets.shape[1] - start)
        du, dv, dw = offsets[0, start:], offsets[1, start:], offsets[2, start:]
        real[:] = 0.0
        imag[:] = 0.0
        for n in range(len(weights)):
            x, y, z = positions[n, 0], positions[n, 1], positions[n, 2]
            a, b = weights[n].real, weights[n].imag
            sum_real, sum_imag = real[groups[n]], imag[groups[n]]
            for m in range(count):
                cosine, sine = phasor(du[m] * x + dv[m] * y + dw[m] * z)
                sum_real[m] += a * cosine - b * sine
                sum_imag[m] += a * sine + b * cosine
        for group in range(len(out)):
            for m in range(count):
                out[group, start + m] = complex(real[group, m], imag[group, m])


@kernel
def clustered_factors(
    offsets: Floats, size: int, positions: Floats, weights: Complexes, groups: Ints, out: Complexes
) -> None:
    """`array_factors` of a planar array, for tight clusters of `size` directions, by a Taylor series in each."""
    count = offsets.shape[1] // size
    du, dv = empty(count), empty(count)
    for m in range(count):
        du[m], dv[m] = offsets[0, m * size], offsets[1, m * size]
    # Per group and part, the sums weighted by 1, x, y, x², xy and y².
    sums = zeros((len(out), 2, 6, count))
    real, imag, powers = empty(count), empty(count), empty(6)
    for n in range(len(weights)):
        x, y, a, b = positions[n, 0], positions[n, 1], weights[n].real, weights[n].imag
        for m in range(count):
            cosine, sine = phasor(du[m] * x + dv[m] * y)
            real[m], imag[m] = a * cosine - b * sine, a * sine + b * cosine
        powers[0], powers[1], powers[2], powers[3], powers[4], powers[5] = 1.0, x, y, x * x, x * y, y * y
        for k in range(6):
            power, sum_real, sum_imag = powers[k], sums[groups[n], 0, k], sums[groups[n], 1, k]
            for m in range(count):
                sum_real[m] += power * real[m]
                sum_imag[m] += power * imag[m]
    for group in range(len(out)):
        for index in range(count * size):
            m = index // size
            p, q = 2 * np.pi * (offsets[0, index] - du[m]), 2 * np.pi * (offsets[1, index] - dv[m])
            re, im = sums[group, 0, :, m], sums[group, 1, :, m]
            out[group, index] = complex(
                re[0] - p * im[1] - q * im[2] - (p * p * re[3] + q * q * re[5]) / 2 - p * q * re[4],
                im[0] + p * re[1] + q * re[2] - (p * p * im[3] + q * q * im[5]) / 2 - p * q * im[4],
            )


@kernel
def phase_table(offsets: Floats, coordinates: Floats) -> Floats:
    """exp(j2π offsetsᵢ coordinatesₙ) as interleaved real and imaginary parts, ready to view as complex."""
    table = empty((len(offsets), 2 * len(coordinates)))
    for i in range(len(offsets)):
        row, offset = table[i], offsets[i]
        for n in range(len(coordinates)):
            row[2 * n], row[2 * n + 1] = phasor(offset * coordinates[n])
    return table


@kernel
def isotropic_power(x: Floats, y: Floats, z: Floats, real: Floats, imag: Floats) -> float:
    """The mean of |F|² over the sphere in closed form: Σ Σ wₙ w̄ₘ sinc(2π dₙₘ)."""
    total = 0.0
    for n in range(len(x)):
        mutual = 0.0
        for m in range(n):
            distance = np.sqrt((x[n] - x[m]) ** 2 + (y[n] - y[m]) ** 2 + (z[n] - z[m]) ** 2) + 1e-30
            mutual += (real[n] * real[m] + imag[n] * imag[m]) * phasor(distance)[1] / distance
        total += real[n] ** 2 + imag[n] ** 2 + mutual / np.pi
    return total
