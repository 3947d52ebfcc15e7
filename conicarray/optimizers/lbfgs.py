"""Limited-memory BFGS, as a kernel that is told each value and gradient. SciPy's holds the GIL, and spends longer on
a step than these objectives take.
"""

from typing import NamedTuple

import numpy as np

from conicarray.support.allocation import empty
from conicarray.support.arrays import Floats
from conicarray.support.jit import kernel

# Slots of `Lbfgs.numbers`. ENDING is set once `trial` is the answer.
_BEST, _MARK, _LENGTH, _SLOPE, _STORED, _TAKEN, _REFUSED, ENDING = range(8)
_BACKTRACKS, _WINDOW = 8, 10
_FIRST_STEP, _LONGEST_STEP = 0.05, 0.7
# Single precision blurs the objective by about this much.
_ROUNDING = 2e-6


class Lbfgs(NamedTuple):
    """The objective is wanted at `trial`. `x` is the best point, and `memory` is (2, steps, variables)."""

    x: Floats
    trial: Floats
    gradient: Floats
    direction: Floats
    memory: Floats
    numbers: Floats


def lbfgs_from(x: Floats, steps_remembered: int) -> Lbfgs:
    """x is changed in place. Its entries should each move the objective about equally."""
    numbers = np.zeros(ENDING + 1)
    numbers[_BEST] = numbers[_MARK] = np.inf
    return Lbfgs(x, x.copy(), np.zeros(len(x)), np.zeros(len(x)), np.empty((2, steps_remembered, len(x))), numbers)


@kernel
def advance(state: Lbfgs, value: float, gradient: Floats, steps: int, stall: float) -> None:
    """Choose the next trial. It ends after so many steps, or when ten together gain less than `stall`."""
    numbers = state.numbers
    rise, length, slope = value - numbers[_BEST], numbers[_LENGTH], numbers[_SLOPE]
    if rise <= 1e-4 * length * slope + _ROUNDING:  # Armijo's rule.
        stored, numbers[_SLOPE], length = _next_direction(
            state.gradient, gradient, length, state.memory, int(numbers[_STORED]), state.direction
        )
        numbers[_BEST], numbers[_STORED], numbers[_TAKEN], numbers[_REFUSED] = value, stored, numbers[_TAKEN] + 1, 0
        for i in range(gradient.size):
            state.x[i], state.gradient[i] = state.trial[i], gradient[i]
        if numbers[_TAKEN] % _WINDOW == 1:
            numbers[ENDING], numbers[_MARK] = numbers[_MARK] - value < stall, value
    else:  # To the lowest point of a parabola.
        length *= max(0.1, min(0.5, -0.5 * slope * length / (rise - length * slope)))
        numbers[_REFUSED] += 1
    if numbers[ENDING] or numbers[_TAKEN] > steps or numbers[_REFUSED] == _BACKTRACKS:
        numbers[ENDING], length = 1, 0.0
    numbers[_LENGTH] = length
    for i in range(gradient.size):
        state.trial[i] = state.x[i] + length * state.direction[i]


@kernel
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(first.size):
        total += first[i] * second[i]
    return total


@kernel
def _next_direction(
    old: Floats, new: Floats, length: float, memory: Floats, stored: int, direction: Floats
) -> tuple[int, float, float]:
    """Remember the step of `length` along `direction`, between two gradients, and replace it by the next direction.

    Returns the count of steps stored, the slope along the direction, and the length to try first.
    """
    moves, changes, size = memory[0], memory[1], memory.shape[1]
    curvature = length * (_dot(new, direction) - _dot(old, direction))
    if curvature > 1e-14:
        slot, unit = stored % size, 1 / np.sqrt(curvature)
        for i in range(direction.size):
            moves[slot, i], changes[slot, i] = unit * length * direction[i], unit * (new[i] - old[i])
        stored += 1
    for i in range(direction.size):
        direction[i] = -new[i]
    shares, oldest, last = empty(size), max(stored - size, 0), changes[(stored - 1) % size]
    for k in range(stored - 1, oldest - 1, -1):
        share = shares[k % size] = _dot(moves[k % size], direction)
        change = changes[k % size]
        for i in range(direction.size):
            direction[i] -= share * change[i]
    scale = 1 / _dot(last, last) if stored else _FIRST_STEP / np.sqrt(_dot(new, new) + 1e-30)
    for i in range(direction.size):
        direction[i] *= scale
    for k in range(oldest, stored):
        share, move = shares[k % size] - _dot(changes[k % size], direction), moves[k % size]
        for i in range(direction.size):
            direction[i] += share * move[i]
    largest = _LONGEST_STEP
    for i in range(direction.size):
        largest = max(largest, abs(direction[i]))
    return stored, _dot(new, direction), _LONGEST_STEP / largest
