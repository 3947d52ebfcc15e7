"""Squared violations of the limits of length, with the multipliers of an augmented Lagrangian.

`elements` is (2, N), with the rows x and y in wavelengths, and `gradient` gains the derivatives by them.
"""

from typing import NamedTuple

import numpy as np

from conicarray.geometry.boundaries import wall_gap
from conicarray.geometry.spacing import near_pairs
from conicarray.support.allocation import empty
from conicarray.support.arrays import Floats, Ints
from conicarray.support.jit import kernel

PAIRS_PER_ELEMENT = 30


class LengthLimits(NamedTuple):
    """A `Geometry` as flat arrays, with what the penalties remember between evaluations."""

    spacing: float
    footprints: Floats  # (N,) radii
    walls: Floats  # Rows for `wall_gap`.
    clearances: Floats  # (further walls, 3, N): the gap and its direction, as the caller has found them.
    movable: Ints  # The elements that walls can push.
    rings: Ints  # An element of each ring.
    shifts: Floats  # The multipliers: a row per wall, and a column per element.
    listed: Floats  # (2, N): where the elements stood when `pairs` was made.
    pairs: Ints  # (1 + room, 2): near neighbours, after their number.
    pair_shifts: Floats  # The multiplier of each row of `pairs`.


@kernel
def list_neighbours(elements: Floats, limits: LengthLimits) -> None:
    """Renew the list once an element has gone far enough to reach one that is not on it.

    Every pair counts: where two rings differ in count, no one element stands for the others of its ring.
    """
    footprints, listed, pairs, widest, farthest = limits.footprints, limits.listed, limits.pairs, limits.spacing, 0.0
    for i in range(footprints.size):
        dx, dy = elements[0, i] - listed[0, i], elements[1, i] - listed[1, i]
        widest, farthest = max(widest, 2 * footprints[i]), max(farthest, dx * dx + dy * dy)
    if 16 * farthest <= widest * widest or widest == 0:
        return
    keys, shifts = empty(pairs[0, 0], np.int64), empty(pairs[0, 0])
    for old in range(keys.size):
        keys[old], shifts[old] = pairs[old + 1, 0] * footprints.size + pairs[old + 1, 1], limits.pair_shifts[old + 1]
    for i in range(footprints.size):
        listed[0, i], listed[1, i] = elements[0, i], elements[1, i]
    pairs[0, 0], old = min(near_pairs(listed[0], listed[1], 1.55 * widest, pairs[1:]), len(pairs) - 1), 0
    for pair in range(1, pairs[0, 0] + 1):  # Both lists are in order, and a pair keeps its multiplier.
        key = pairs[pair, 0] * footprints.size + pairs[pair, 1]
        while old < keys.size and keys[old] < key:
            old += 1
        limits.pair_shifts[pair] = shifts[old] if old < keys.size and keys[old] == key else 0.0


@kernel
def length_penalty(
    elements: Floats, limits: LengthLimits, weight: float, allowance: float, carry: float, gradient: Floats
) -> tuple[float, float]:
    """The penalty, which begins `allowance` inside each limit, and the worst violation.

    A positive `carry` updates the multipliers, and scales them by that factor.
    """
    value = worst = 0.0
    shifts, walls = limits.shifts, len(limits.walls)
    for pair in range(1, limits.pairs[0, 0] + 1):
        i, j = limits.pairs[pair, 0], limits.pairs[pair, 1]
        dx, dy = elements[0, i] - elements[0, j], elements[1, i] - elements[1, j]
        distance = np.sqrt(dx * dx + dy * dy) + 1e-12
        violation = max(limits.spacing, limits.footprints[i] + limits.footprints[j]) - distance
        worst, excess = max(worst, violation), max(violation + allowance + limits.pair_shifts[pair], 0.0)
        if carry > 0:
            limits.pair_shifts[pair] = carry * excess
        value, force = value + weight * excess * excess, 2 * weight * excess / distance
        gradient[0, i], gradient[1, i] = gradient[0, i] - force * dx, gradient[1, i] - force * dy
        gradient[0, j], gradient[1, j] = gradient[0, j] + force * dx, gradient[1, j] + force * dy
    for wall in range(walls + len(limits.clearances)):
        for i in limits.movable:
            if wall < walls:
                gap, dx, dy = wall_gap(elements[0, i], elements[1, i], limits.walls, wall)
            else:
                found, k = limits.clearances, wall - walls
                gap, dx, dy = found[k, 0, i], found[k, 1, i], found[k, 2, i]
            worst, excess = max(worst, -gap), max(allowance - gap + shifts[wall, i], 0.0)
            if carry > 0:
                shifts[wall, i] = carry * excess
            value, force = value + weight * excess * excess, 2 * weight * excess
            gradient[0, i], gradient[1, i] = gradient[0, i] - force * dx, gradient[1, i] - force * dy
    return value, worst


@kernel
def ring_penalty(elements: Floats, rings: Ints, gap: float, weight: float, gradient: Floats) -> float:
    """The penalty on rings whose radii differ by less than `gap`."""
    value, radii = 0.0, empty(rings.size)
    for k in range(rings.size):
        radii[k] = np.sqrt(elements[0, rings[k]] ** 2 + elements[1, rings[k]] ** 2) + 1e-12 * (k + 1)
    for first in range(rings.size):
        i = rings[first]
        for second in range(rings.size):
            excess = gap - abs(radii[first] - radii[second])
            if excess > 0 and first != second:
                value += weight * excess * excess / 2
                force = 2 * weight * np.copysign(excess, radii[first] - radii[second]) / radii[first]
                gradient[0, i] -= force * elements[0, i]
                gradient[1, i] -= force * elements[1, i]
    return value
