"""A dual simplex method for the widest margin of a few elements, which takes microseconds.

It minimises s subject to ‖tails·x‖ ≤ head·x + s, reference·x = 1 and bounds on x. Each step takes in the tangent of
the most violated cone, as Remez's exchange does. s only rises, so a poor choice of elements is rejected early.
"""

import numpy as np

from conicarray.support.arrays import Floats, Ints
from conicarray.support.jit import kernel

_LEAST_PIVOT = 1e-9
# Multipliers start at about this and may fall this far below 0, which breaks ties and lets pivots be large.
_NUDGE = 1e-10
_NOT_A_CONE = -1
# A pass over all cones notes this many, and steps choose among them while that gains this share of what the pass did.
_SUSPECTS, _STILL_WORTH = 40, 0.15


@kernel
def least_slack(
    matrix: Floats, starts: Ints, limits: Floats, columns: Ints, stops: Floats, max_steps: int, found: Floats
) -> tuple[float, float, float, int]:
    """Returns s, the slack that x really needs, the multiplier of the reference, and the number of steps.

    Cone k is the rows of `matrix` from `starts[k]`, head first. `limits` holds the reference, the lower and the upper
    bounds. Only `columns` are used. `stops` holds the s above which to give up, the slack that is good enough, and the
    gap between the two that is small enough. `found`, all zeros on entry, receives x and the tangents' weighted sum.
    """
    n, height = len(columns), len(matrix)
    own, rows, values = np.empty((n, height)), np.empty((height, n)), np.empty(height)
    for row in range(height):
        for j in range(n):
            own[j, row] = rows[row, j] = matrix[row, columns[j]]
    # Slot i holds one active constraint. edges[i] is the direction that changes it alone.
    edges, origins = np.zeros((n + 1, n + 1)), np.zeros((n + 1, n + 1))
    y, prices, normal, along = np.zeros(n + 1), np.zeros(n + 1), np.zeros(n + 1), np.zeros(n + 1)
    cones = np.empty(n + 1, np.int64)
    main = 0
    for j in range(n):
        main = j if abs(limits[0, columns[j]]) > abs(limits[0, columns[main]]) else main
    if n == 0 or abs(limits[0, columns[main]]) < _LEAST_PIVOT:
        return np.inf, np.inf, 1.0, 0
    edges[main, main] = y[main] = 1 / limits[0, columns[main]]
    for j in range(n):
        cones[j] = _NOT_A_CONE
        if j != main:
            y[j], prices[j] = limits[1, columns[j]], _NUDGE * (1 + (0.618034 * j) % 1)
            edges[j, j], edges[j, main] = -1.0, limits[0, columns[j]] * edges[main, main]
            y[main] -= edges[j, main] * y[j]
    y[n], edges[n, n], prices[n], cones[n] = -1.0, -1.0, 1.0, _NOT_A_CONE
    needed, step, suspects, last_worst = np.inf, 0, np.empty(min(len(starts) // 12, _SUSPECTS) + 1, np.int64), np.inf
    while step < max_steps and y[n] <= stops[0]:
        worst, bounded, cone, needed = 1e-9, -1, _NOT_A_CONE, np.inf
        for j in range(n):
            normal[j], beyond = 0.0, max(limits[1, columns[j]] - y[j], y[j] - limits[2, columns[j]])
            if beyond > worst:
                worst, bounded = beyond, j
        if bounded >= 0:
            normal[bounded], normal[n] = (1.0 if y[bounded] > limits[2, columns[bounded]] else -1.0), 0.0
        else:
            if last_worst < np.inf:
                cone, needed = _worst_suspect(rows, starts, y, values, suspects)
            if last_worst == np.inf or needed - y[n] < max(_STILL_WORTH * last_worst, stops[2]):
                cone, needed = _worst_cone(own, starts, y, values, suspects)
                last_worst = needed - y[n]
                if needed <= stops[1] or last_worst <= stops[2]:
                    break
            worst = needed - y[n]
            length, normal[n] = max(needed + values[starts[cone]], 1e-300), -1.0
            for j in range(n):
                normal[j] = -rows[starts[cone], j]
                for row in range(starts[cone] + 1, starts[cone + 1]):
                    normal[j] += rows[row, j] * values[row] / length
        leaving = _leaving_slot(edges, normal, prices, main, along)
        if leaving < 0:
            break
        price, pivot = max(prices[leaving], 0.0) / along[leaving], edges[leaving]
        for j in range(n + 1):
            pivot[j] /= along[leaving]
            origins[leaving, j] = y[j]
            y[j] -= worst * pivot[j]
        for i in range(n + 1):
            if i != leaving:
                prices[i] -= price * along[i]
                for j in range(n + 1):
                    edges[i, j] -= along[i] * pivot[j]
        prices[leaving], cones[leaving], needed, step = max(price, 1e-3 * _NUDGE), cone, np.inf, step + 1
    for j in range(n):
        found[0, columns[j]] = y[j]
    total = 1e-300
    for i in range(n + 1):
        total += max(-edges[i, n], 0.0) * (cones[i] != _NOT_A_CONE)
    for i in range(n + 1):
        if cones[i] != _NOT_A_CONE and edges[i, n] < 0:
            head, stop = starts[cones[i]], starts[cones[i] + 1]
            _add_tangent(matrix, rows, head, stop, origins[i], -edges[i, n] / total, values, found[1])
    return y[n], needed, edges[main, n] / max(total, 1e-9), step


@kernel
def _worst_cone(own: Floats, starts: Ints, y: Floats, values: Floats, suspects: Ints) -> tuple[int, float]:
    """Also leaves the worst of each stretch of cones in `suspects`."""
    for row in range(len(values)):
        values[row] = 0.0
    for j in range(len(own)):
        share, column = y[j], own[j]
        for row in range(len(values)):
            values[row] += share * column[row]
    cone, needed, count = 0, -1e300, len(starts) - 1
    for part in range(len(suspects)):
        most, suspects[part] = -1e300, 0
        for k in range(part * count // len(suspects), (part + 1) * count // len(suspects)):
            squares, allowed = 0.0, values[starts[k]] + most
            for row in range(starts[k] + 1, starts[k + 1]):
                squares += values[row] * values[row]
            if allowed < 0 or squares > allowed * allowed:
                suspects[part], most = k, np.sqrt(squares) - values[starts[k]]
        if most > needed:
            cone, needed = suspects[part], most
    return cone, needed


@kernel
def _worst_suspect(rows: Floats, starts: Ints, y: Floats, values: Floats, suspects: Ints) -> tuple[int, float]:
    cone, needed = 0, -1e300
    for k in suspects:
        squares = 0.0
        for row in range(starts[k], starts[k + 1]):
            value, entries = 0.0, rows[row]
            for j in range(len(entries)):
                value += entries[j] * y[j]
            values[row], squares = value, squares + value * value * (row > starts[k])
        if np.sqrt(squares) - values[starts[k]] > needed:
            cone, needed = k, np.sqrt(squares) - values[starts[k]]
    return cone, needed


@kernel
def _leaving_slot(edges: Floats, normal: Floats, prices: Floats, main: int, along: Floats) -> int:
    """Harris's test: of the slots whose multiplier runs out first, the one with the largest pivot."""
    reach, leaving = np.inf, -1
    for i in range(len(edges)):
        product = 0.0
        for j in range(len(normal)):
            product += edges[i, j] * normal[j]
        along[i] = product
        if i != main and product > _LEAST_PIVOT:
            reach = min(reach, (max(prices[i], 0.0) + 1e-3 * _NUDGE) / product)
    for i in range(len(edges)):
        if i != main and along[i] > _LEAST_PIVOT and prices[i] <= reach * along[i]:
            leaving = i if leaving < 0 or along[i] > along[leaving] else leaving
    return leaving


@kernel
def _add_tangent(
    matrix: Floats, rows: Floats, head: int, stop: int, origin: Floats, weight: float, values: Floats, total: Floats
) -> None:
    """The cone's tangent at `origin`, over every column. Any unit direction gives a valid inequality."""
    squares = 1e-300
    for row in range(head + 1, stop):
        values[row] = 0.0
        for j in range(rows.shape[1]):
            values[row] += rows[row, j] * origin[j]
        squares += values[row] ** 2
    for row in range(head, stop):
        factor = -weight if row == head else weight * values[row] / np.sqrt(squares)
        for j in range(len(total)):
            total[j] += factor * matrix[row, j]
