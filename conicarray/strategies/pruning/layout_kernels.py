"""From variables to elements and back, and the penalties that keep elements apart and inside their limits."""

import numpy as np

from conicarray.support.arrays import Floats, Ints
from conicarray.support.jit import kernel


@kernel
def place(x: Floats, base: Floats, columns: Ints, maps: Floats, squared: bool, elements: Floats) -> None:
    """Row r of element n is base[r, n] + Σₖ maps[n, k, r]·x[columns[n, k]]; `squared` then squares the amplitude."""
    for n in range(len(columns)):
        for row in range(4):
            value = base[row, n]
            for k in range(4):
                if columns[n, k] >= 0:
                    value += maps[n, k, row] * x[columns[n, k]]
            elements[row, n] = value * value if squared and row == 2 else value


@kernel
def gather(x: Floats, columns: Ints, maps: Floats, squared: bool, pull: Floats) -> Floats:
    """The gradient by the variables of `place`."""
    gradient = np.empty(x.size)
    for i in range(x.size):
        gradient[i] = 0.0
    for n in range(len(columns)):
        if squared:
            pull[2, n] *= 2 * maps[n, 2, 2] * x[columns[n, 2]]
        for k in range(4):
            if columns[n, k] >= 0:
                for row in range(4):
                    gradient[columns[n, k]] += maps[n, k, row] * pull[row, n]
    return gradient


@kernel
def crowding(elements: Floats, radii: Floats, spacing: float, bounds: Floats, stiffness: float, pull: Floats) -> float:
    """Squared overlaps, and squared breaches of `bounds`: the half width, the half height and the radius."""
    x, y, value = elements[0], elements[1], 0.0
    for i in range(radii.size):
        touching = 0
        for j in range(i):
            need = radii[i] + radii[j]
            squared = (x[i] - x[j]) * (x[i] - x[j]) + (y[i] - y[j]) * (y[i] - y[j])
            touching += (squared < need * need) | (squared < spacing * spacing)
        for j in range(i if touching else 0):
            dx, dy, need = x[i] - x[j], y[i] - y[j], max(radii[i] + radii[j], spacing)
            if dx * dx + dy * dy < need * need:
                distance = np.sqrt(dx * dx + dy * dy) + 1e-12
                force = 2 * stiffness * (need - distance) / distance
                value += stiffness * (need - distance) * (need - distance)
                pull[0, i], pull[1, i] = pull[0, i] - force * dx, pull[1, i] - force * dy
                pull[0, j], pull[1, j] = pull[0, j] + force * dx, pull[1, j] + force * dy
        distance = np.sqrt(x[i] * x[i] + y[i] * y[i]) + 1e-12
        outside = max(distance - bounds[2], 0.0)
        value += stiffness * outside * outside
        for axis in range(2):
            beyond = max(abs(elements[axis, i]) - bounds[axis], 0.0)
            value += stiffness * beyond * beyond
            signed = beyond if elements[axis, i] > 0 else -beyond
            pull[axis, i] += 2 * stiffness * (signed + outside * elements[axis, i] / distance)
    return value


@kernel
def ring_crowding(elements: Floats, leaders: Ints, gap: float, stiffness: float, pull: Floats) -> float:
    """The same for rings whose radii come within `gap` of each other. `leaders` has one element of each."""
    value = 0.0
    for i in leaders:
        own = np.sqrt(elements[0, i] * elements[0, i] + elements[1, i] * elements[1, i]) + 1e-12
        for j in leaders:
            apart = own - np.sqrt(elements[0, j] * elements[0, j] + elements[1, j] * elements[1, j]) - 1e-12
            if i != j and abs(apart) < gap:
                value += stiffness * (gap - abs(apart)) * (gap - abs(apart)) / 2
                outwards = apart > 0 if apart != 0 else i > j
                force = 2 * stiffness * (gap - abs(apart)) / own * (-1.0 if outwards else 1.0)
                pull[0, i], pull[1, i] = pull[0, i] + force * elements[0, i], pull[1, i] + force * elements[1, i]
    return value
