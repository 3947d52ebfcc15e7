"""Simulated annealing of rings' counts, radii and feeds, on a bound of their pattern that ignores azimuth.

A ring of n elements radiates J₀(x) + 2Σ jᵐⁿ Jₘₙ(x) cos mnφ, where x = 2π·radius·offset. Adding the sizes of the
higher terms, the even orders to the real part and the odd ones to the imaginary, bounds the field at every φ.
"""

import math
from typing import NamedTuple

import numpy as np

from conicarray.support.allocation import zeros
from conicarray.support.arrays import Floats, Ints
from conicarray.support.jit import kernel

# Per wavelength past the outer wall, and per unit of a hard mask's excess, on the logarithm of the power.
_WALL_PENALTY, _MASK_PENALTY = 5.0, 4.0


class RingTables(NamedTuple):
    """`terms[n, i]` is J₀ and the even and odd sums for n elements at step i of x; the last n serves all above it."""

    terms: Floats
    steps_per_radius: Floats  # Steps of x per wavelength of radius, at each sampled offset.
    gains: Floats  # (minimised, bounded; offsets): factors on the power
    spacing: float
    inner: float
    outer: float
    gap: float
    fewest: int
    order: int  # Counts change by this many at a time.
    weighted: bool


@kernel
def _spread_out(rings: Floats, tables: RingTables) -> None:
    """Push each ring outwards from its wanted radius until it can be turned clear of the two inside it."""
    spacing = tables.spacing
    for k in range(1, len(rings)):
        count = rings[k, 0]
        least = max(tables.inner, spacing / (2 * math.sin(math.pi / max(count, 2.0))), rings[k - 1, 1] + tables.gap)
        for other in range(max(k - 2, 0), k):
            if rings[other, 0] > 0 and rings[k, 3] < rings[other, 1] + spacing:
                angle = math.pi * math.gcd(int(count), int(rings[other, 0])) / (count * rings[other, 0])
                aside = rings[other, 1] * math.sin(angle)
                if aside < spacing:
                    least = max(least, rings[other, 1] * math.cos(angle) + math.sqrt(spacing**2 - aside**2))
        rings[k, 1] = max(rings[k, 3], least)
        rings[k, 3] = max(rings[k, 3], least - 0.3 * spacing)


@kernel
def _add_ring(ring: Floats, sign: float, tables: RingTables, sums: Floats) -> None:
    terms = tables.terms[min(int(ring[0]), len(tables.terms) - 1)]
    feed, radius = sign * ring[2], min(ring[1], 1.2 * tables.outer)
    for i in range(len(sums)):
        place = radius * tables.steps_per_radius[i]
        below = np.uint64(place)
        upper = feed * (place - below)
        for part in range(3):
            sums[i, part] += (feed - upper) * terms[below, part] + upper * terms[below + np.uint64(1), part]


@kernel
def _energy(rings: Floats, sums: Floats, tables: RingTables, caution: float) -> float:
    feed, peak, hard = 0.0, 1e-30, 1e-30
    for k in range(len(rings)):
        feed += rings[k, 2]
    for i in range(len(sums)):
        power = (abs(sums[i, 0]) + caution * sums[i, 1]) ** 2 + (caution * sums[i, 2]) ** 2
        peak, hard = max(peak, power * tables.gains[0, i]), max(hard, power * tables.gains[1, i])
    penalty = _MASK_PENALTY * max(hard / feed**2 - 1, 0.0) + _WALL_PENALTY * max(rings[-1, 1] - tables.outer, 0.0)
    return math.log(peak / feed**2) + penalty


@kernel
def anneal(rings: Floats, tables: RingTables, caution: float, heat: float, picks: Ints, noise: Floats) -> float:
    """A trial for each row of `picks` (a kind of move, two rings) and of `noise` (a step, an exponential variate).

    `rings` has a row of count, radius, summed feed and wanted radius for the centre and then each ring, and is
    changed in place. Were the wanted radius forgotten, each push would be a ratchet that drives the rings outwards.
    `caution` scales the higher terms. Returns the logarithm of the peak power, with the penalties.
    """
    sums, trial, trial_sums = (zeros((tables.gains.shape[1], 3)), rings.copy(), zeros((tables.gains.shape[1], 3)))
    _spread_out(rings, tables)
    for k in range(len(rings)):
        _add_ring(rings[k], 1.0, tables, sums)
    energy = _energy(rings, sums, tables, caution)
    for number in range(len(picks)):
        kind, first, second, step = picks[number, 0], picks[number, 1], picks[number, 2], noise[number, 0]
        for k in range(len(rings)):
            for part in range(4):
                trial[k, part] = rings[k, part]
        if kind < 2 and trial[first, 0] >= tables.fewest + tables.order:
            for k, change in ((first, -tables.order), (second, tables.order)):
                trial[k, 0] += change
                trial[k, 2] += 0.0 if tables.weighted else change
        if kind == 2 and tables.weighted:
            trial[first - (first == second), 2] *= math.exp(2 * step)
        elif kind > 0:
            for k in range(first, max(second, first) + 1 if kind == 3 else first + 1):
                trial[k, 3] += step
        _spread_out(trial, tables)
        for i in range(len(sums)):
            for part in range(3):
                trial_sums[i, part] = sums[i, part]
        for k in range(len(rings)):
            if trial[k, 0] != rings[k, 0] or trial[k, 1] != rings[k, 1] or trial[k, 2] != rings[k, 2]:
                _add_ring(rings[k], -1.0, tables, trial_sums)
                _add_ring(trial[k], 1.0, tables, trial_sums)
        trial_energy = _energy(trial, trial_sums, tables, caution)
        if trial_energy < energy + heat * noise[number, 1]:
            energy, sums, trial_sums = trial_energy, trial_sums, sums
            for k in range(len(rings)):
                for part in range(4):
                    rings[k, part] = trial[k, part]
    return energy
