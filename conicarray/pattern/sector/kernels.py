"""Kernels for maxima over direction and beam together.

The climb is sequential quadratic programming in five variables, under constraints ½xᵀQx + a·x + k ≤ 0.
"""

import numpy as np

from conicarray.support.allocation import empty, zeros
from conicarray.support.arrays import Bools, Floats, Ints
from conicarray.support.jit import kernel

SIZE = 5
# The weight that holds an active constraint, and the violation that counts as none.
_STIFF, _FEASIBLE = 1e9, 1e-11
_LONGEST_STEP, _SETTLED = 0.5, 1e-8


@kernel
def keep_highest(
    magnitudes: Floats,
    point_scales: Floats,
    beam_scales: Floats,
    cells: Ints,
    strides: Ints,
    first_point: int,
    first_beam: int,
    tops: Floats,
    who: Ints,
) -> None:
    """Raise each offset's top to the scaled `magnitudes` (beams, directions), and record the pair that did it."""
    for b in range(len(strides)):
        for m in range(len(cells)):
            level, cell = magnitudes[b, m] * point_scales[m] * beam_scales[b], cells[m] - strides[b]
            if level > tops[cell]:
                tops[cell], who[cell, 0], who[cell, 1] = level, first_point + m, first_beam + b


@kernel
def _linearise(bounds: Floats, x: Floats, rows: Floats) -> float:
    """`bounds` is (M, 6, 6), with Q, a and k in one matrix. A row gets the unit normal, the distance, and the length
    of the gradient. Returns the worst violation."""
    worst = 0.0
    for m in range(len(bounds)):
        value, length = bounds[m, SIZE, SIZE], 1e-30
        for i in range(SIZE):
            slope = bounds[m, SIZE, i]
            for j in range(SIZE):
                slope += bounds[m, i, j] * x[j]
            rows[m, i] = slope
            value += (slope + bounds[m, SIZE, i]) * x[i] / 2
            length += slope * slope
        worst, length = max(worst, value), np.sqrt(length)
        rows[m, SIZE] = value
        for i in range(SIZE + 1):
            rows[m, i] /= length
        rows[m, SIZE + 1] = length
    return worst


@kernel
def _solve(system: Floats, step: Floats) -> bool:
    """Gaussian elimination on a symmetric matrix with its right side. False if it is not positive definite."""
    for k in range(SIZE):
        if not system[k, k] > 0:
            return False
        for i in range(k + 1, SIZE):
            factor = system[i, k] / system[k, k]
            for j in range(k, SIZE + 1):
                system[i, j] -= factor * system[k, j]
    for i in range(SIZE - 1, -1, -1):
        step[i] = system[i, SIZE]
        for j in range(i + 1, SIZE):
            step[i] -= system[i, j] * step[j]
        step[i] /= system[i, i]
    return True


@kernel
def _quadratic_step(model: Floats, damping: float, rows: Floats, step: Floats, prices: Floats, system: Floats) -> bool:
    """Minimise ½sᵀ(W + damping)s − g·s, with `model` = [W, g], under the rows. `prices` is nonzero on active ones."""
    for m in range(len(rows)):
        prices[m] = 1.0 if rows[m, SIZE] > -1e-9 else 0.0
    for _ in range(2 * len(rows) + 4):
        for i in range(SIZE):
            for j in range(SIZE + 1):
                system[i, j] = model[i, j] + (damping if i == j else 0.0)
                for m in range(len(rows)):
                    if prices[m] != 0:
                        system[i, j] += _STIFF * rows[m, i] * (rows[m, j] if j < SIZE else -rows[m, j])
        if not _solve(system, step):
            return False
        loosest, least, broken, most = -1, -1e-5, -1, 1e-12
        for m in range(len(rows)):
            beyond = rows[m, SIZE]
            for i in range(SIZE):
                beyond += rows[m, i] * step[i]
            if prices[m] != 0:
                prices[m] = max(_STIFF * beyond, 1e-30)
                if _STIFF * beyond < least:
                    loosest, least = m, _STIFF * beyond
            elif beyond > most:
                broken, most = m, beyond
        if loosest >= 0:
            prices[loosest] = 0.0
        elif broken >= 0:
            prices[broken] = 1.0
        else:
            break
    return True


@kernel
def project(bounds: Floats, trials: Floats, feasible: Bools) -> None:
    """Move each trial to the nearest point within the bounds, and say whether that was reached."""
    rows, prices = empty((len(bounds), SIZE + 2)), empty(len(bounds))
    flat, system, step = (zeros((SIZE, SIZE + 1)), empty((SIZE, SIZE + 1)), empty(SIZE))
    for s in range(len(trials)):
        for _ in range(20):
            feasible[s] = _linearise(bounds, trials[s], rows) <= _FEASIBLE
            if feasible[s] or not _quadratic_step(flat, 1.0, rows, step, prices, system):
                break
            for i in range(SIZE):
                trials[s, i] += step[i]


@kernel
def propose(bounds: Floats, points: Floats, models: Floats, dampings: Floats, trials: Floats, settled: Bools) -> None:
    """A damped Newton step uphill from each point. `models` is (S, 5, 6): minus the Hessian, and the gradient."""
    rows, prices = empty((len(bounds), SIZE + 2)), zeros(len(bounds))
    model, system, step = (empty((SIZE, SIZE + 1)), empty((SIZE, SIZE + 1)), zeros(SIZE))
    for s in range(len(points)):
        _linearise(bounds, points[s], rows)
        gain = 0.0
        # The first pass finds the prices, by which the constraints' curvature enters the second.
        for curved in range(2):
            for i in range(SIZE):
                for j in range(SIZE + 1):
                    model[i, j] = models[s, i, j]
                    for m in range(len(bounds) if curved and j < SIZE else 0):
                        model[i, j] += prices[m] / rows[m, SIZE + 1] * bounds[m, i, j]
            damping = dampings[s]
            for _ in range(30):
                solved, longest, gain = _quadratic_step(model, damping, rows, step, prices, system), 0.0, 0.0
                for i in range(SIZE):
                    longest, gain = max(longest, abs(step[i])), gain + model[i, SIZE] * step[i]
                if solved and longest <= _LONGEST_STEP:
                    break
                damping, gain = 3 * damping, 0.0
        dampings[s], settled[s] = damping, not gain > _SETTLED
        for i in range(SIZE):
            trials[s, i] = points[s, i] + step[i]
