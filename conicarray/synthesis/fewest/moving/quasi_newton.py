"""Limited-memory BFGS. SciPy's spends longer on a step than these objectives take, and holds the GIL meanwhile."""

from collections.abc import Callable

import numpy as np

from conicarray.support.arrays import Floats
from conicarray.support.jit import kernel

_MEMORY = 24
_LONGEST_STEP = 0.7
_WINDOW = 10
_BACKTRACKS = 8
# Single precision blurs the objective by about this much.
_ROUNDING = 1e-6


def minimised(
    objective: Callable[[Floats], tuple[float, Floats]], x: Floats, steps: int, stall: float, halted: Callable[[], bool]
) -> Floats:
    """Descend for so many steps, or until ten of them together gain less than `stall`."""
    memory, direction = np.empty((2, _MEMORY, len(x))), np.zeros(len(x))
    value, gradient = objective(x)
    stored, slope = _turn(gradient, gradient, 0.0, memory, 0, direction)
    mark = value
    for step in range(1, steps + 1):
        length = 1.0
        for _ in range(_BACKTRACKS):
            trial = x + length * direction
            reached, new_gradient = objective(trial)
            if reached <= value + 1e-4 * length * slope + _ROUNDING:
                break
            length *= max(0.1, min(0.5, -0.5 * slope * length / (reached - value - length * slope)))
        else:
            break
        stored, slope = _turn(gradient, new_gradient, length, memory, stored, direction)
        x, value, gradient = trial, reached, new_gradient
        if step % _WINDOW == 0:
            if mark - value < stall or halted():
                break
            mark = value
    return x


@kernel
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(first.size):
        total += first[i] * second[i]
    return total


@kernel
def _turn(old: Floats, new: Floats, length: float, memory: Floats, stored: int, way: Floats) -> tuple[int, float]:
    """Remember the step of `length` along `way`, and replace it by the next. Returns the steps stored and the slope."""
    moves, changes = memory[0], memory[1]
    curvature = length * (_dot(new, way) - _dot(old, way))
    if curvature > 1e-14:
        slot, unit = stored % _MEMORY, 1 / np.sqrt(curvature)
        for i in range(way.size):
            moves[slot, i], changes[slot, i] = unit * length * way[i], unit * (new[i] - old[i])
        stored += 1
    for i in range(way.size):
        way[i] = -new[i]
    shares, oldest, last = np.empty(_MEMORY), max(stored - _MEMORY, 0), changes[(stored - 1) % _MEMORY]
    for k in range(stored - 1, oldest - 1, -1):
        share = shares[k % _MEMORY] = _dot(moves[k % _MEMORY], way)
        change = changes[k % _MEMORY]
        for i in range(way.size):
            way[i] -= share * change[i]
    scale = 1 / _dot(last, last) if stored else 0.05 / np.sqrt(_dot(new, new) + 1e-30)
    for i in range(way.size):
        way[i] *= scale
    for k in range(oldest, stored):
        share, move = shares[k % _MEMORY] - _dot(changes[k % _MEMORY], way), moves[k % _MEMORY]
        for i in range(way.size):
            way[i] += share * move[i]
    longest = _LONGEST_STEP
    for i in range(way.size):
        longest = max(longest, abs(way[i]))
    for i in range(way.size):
        way[i] *= _LONGEST_STEP / longest
    return stored, _dot(new, way)
