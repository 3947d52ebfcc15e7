"""Limited-memory BFGS. SciPy's spends longer on a step than these objectives take, and holds the GIL meanwhile.

The kernels serve both the loop here and the search's own, which is fused with its objective.
"""

from collections.abc import Callable

import numpy as np

from conicarray.support.arrays import Floats
from conicarray.support.jit import kernel

BACKTRACKS = 8
_MEMORY = 24
_FIRST_STEP, _LONGEST_STEP = 0.05, 0.7
_WINDOW = 10
# Single precision blurs the objective by about this much.
_ROUNDING = 1e-6


def minimised(
    objective: Callable[[Floats], tuple[float, Floats]], x: Floats, steps: int, stall: float, halted: Callable[[], bool]
) -> Floats:
    """Descend for so many steps, or until ten of them together gain less than `stall`."""
    memory, direction = np.empty((2, _MEMORY, len(x))), np.zeros(len(x))
    value, gradient = objective(x)
    stored, slope, length = next_direction(gradient, gradient, 0.0, memory, 0, _FIRST_STEP, _LONGEST_STEP, direction)
    mark = value
    for step in range(1, steps + 1):
        for _ in range(BACKTRACKS):
            trial = x + length * direction
            reached, new_gradient = objective(trial)
            if not (shorter := backtracked(reached - value, length, slope, _ROUNDING)):
                break
            length = shorter
        else:
            break
        stored, slope, length = next_direction(
            gradient, new_gradient, length, memory, stored, _FIRST_STEP, _LONGEST_STEP, direction
        )
        x, value, gradient = trial, reached, new_gradient
        if step % _WINDOW == 0:
            if mark - value < stall or halted():
                break
            mark = value
    return x


@kernel
def backtracked(rise: float, length: float, slope: float, rounding: float) -> float:
    """0 if a step of this length gains enough, by Armijo's rule; otherwise a shorter length, from a parabola."""
    if rise <= 1e-4 * length * slope + rounding:
        return 0.0
    return length * max(0.1, min(0.5, -0.5 * slope * length / (rise - length * slope)))


@kernel
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(first.size):
        total += first[i] * second[i]
    return total


@kernel
def next_direction(
    old: Floats,
    new: Floats,
    length: float,
    memory: Floats,
    stored: int,
    first: float,
    longest: float,
    direction: Floats,
) -> tuple[int, float, float]:
    """Remember the step of `length` along `direction`, between two gradients, and replace it by the next direction.

    `memory` is (2, steps, variables). With nothing stored, the direction has the norm `first`. Returns the count of
    steps stored, the slope along the direction, and the length that moves no variable by more than `longest`.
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
    shares, oldest, last = np.empty(size), max(stored - size, 0), changes[(stored - 1) % size]
    for k in range(stored - 1, oldest - 1, -1):
        share = shares[k % size] = _dot(moves[k % size], direction)
        change = changes[k % size]
        for i in range(direction.size):
            direction[i] -= share * change[i]
    scale = 1 / _dot(last, last) if stored else first / np.sqrt(_dot(new, new) + 1e-30)
    for i in range(direction.size):
        direction[i] *= scale
    for k in range(oldest, stored):
        share, move = shares[k % size] - _dot(changes[k % size], direction), moves[k % size]
        for i in range(direction.size):
            direction[i] += share * move[i]
    largest = longest
    for i in range(direction.size):
        largest = max(largest, abs(direction[i]))
    return stored, _dot(new, direction), longest / largest
