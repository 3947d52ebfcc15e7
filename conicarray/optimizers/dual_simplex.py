"""A dual simplex method for the widest margin of a few elements, which takes microseconds.

It minimises s subject to ‖tails·x‖ ≤ head·x + s, reference·x = 1 and bounds on x. Each step takes in the tangent of
the most violated cone, as Remez's exchange does. s only rises, so a poor choice of elements is rejected early.
A solve can go on from an earlier one that had fewer columns.
"""

from typing import NamedTuple

import numpy as np

from conicarray.support.allocation import empty
from conicarray.support.arrays import Floats, Ints
from conicarray.support.jit import kernel

_LEAST_PIVOT = 1e-9
# Multipliers start at about this and may fall this far below 0, which breaks ties and lets pivots be large.
_NUDGE = 1e-10
_NOT_A_CONE = -1
# A pass over all cones notes this many, and steps choose among them while that gains this share of what the pass did.
_SUSPECTS, _STILL_WORTH = 40, 0.15


class Basis(NamedTuple):
    """Where a solve stopped. The variables `y` are s and then the columns, in the order in which they were admitted.

    Slot i holds one active constraint, with its multiplier in `prices`, and `edges[i]` is the direction that changes
    it alone. If it is a tangent, `cones` and `origins` say of which cone and where. Slot 1 holds the reference.
    `by_column` and `by_row` are the admitted columns of the matrix.
    """

    edges: Floats
    origins: Floats
    y: Floats
    prices: Floats
    cones: Ints
    by_column: Floats
    by_row: Floats


def empty_basis(height: int, room: int) -> Basis:
    """For a matrix of this height, and up to `room` of its columns."""
    size = room + 1
    squares, lines = np.zeros((2, size, size)), np.zeros((2, size))
    copies = np.empty((room, height)), np.empty((height, room))
    return Basis(squares[0], squares[1], lines[0], lines[1], np.full(size, _NOT_A_CONE), *copies)


def forked(basis: Basis) -> Basis:
    """A basis to go on from, which leaves this one usable. Only the latest fork of a basis is valid."""
    edges, origins, y, prices, cones, *copies = basis
    return Basis(edges.copy(), origins.copy(), y.copy(), prices.copy(), cones.copy(), *copies)


@kernel
def least_slack(
    matrix: Floats,
    starts: Ints,
    limits: Floats,
    columns: Ints,
    known: int,
    basis: Basis,
    stops: Floats,
    max_steps: int,
    found: Floats,
) -> tuple[float, float, float, int]:
    """Returns s, the slack that x really needs, the multiplier of the reference, and the number of steps.

    Cone k is the rows of `matrix` from `starts[k]`, head first. `limits` holds the reference, the lower and the upper
    bounds. Only `columns` are used, and `basis` holds the first `known` of them already; if none, they are reordered.
    `stops` holds the s above which to give up, the slack that is good enough, and the gap between the two that is
    small enough. `found`, all zeros on entry, receives x and the tangents' weighted sum.
    """
    edges, origins, y, prices, cones, own, rows = basis
    n, values = len(columns), empty(len(matrix))
    normal, along = empty(n + 1), empty(n + 1)
    if known == 0:
        for j in range(n):
            if abs(limits[0, columns[j]]) > abs(limits[0, columns[0]]):
                columns[0], columns[j] = columns[j], columns[0]
        if n == 0 or abs(limits[0, columns[0]]) < _LEAST_PIVOT:
            return np.inf, np.inf, 1.0, 0
        y[0], edges[0, 0], prices[0] = -1.0, -1.0, 1.0
        y[1] = edges[1, 1] = 1 / limits[0, columns[0]]
    for row in range(len(matrix)):
        for j in range(known, n):
            own[j, row] = rows[row, j] = matrix[row, columns[j]]
    for j in range(max(known, 1), n):
        _admit(starts, limits, columns[j], j + 1, basis, values)
    needed, step, suspects, last_worst = np.inf, 0, empty(min(len(starts) // 12, _SUSPECTS) + 1, np.int64), np.inf
    x = y[1 : n + 1]
    while step < max_steps and y[0] <= stops[0]:
        worst, bounded, cone, needed = 1e-9, -1, _NOT_A_CONE, np.inf
        for j in range(n):
            normal[j + 1], beyond = 0.0, max(limits[1, columns[j]] - x[j], x[j] - limits[2, columns[j]])
            if beyond > worst:
                worst, bounded = beyond, j
        if bounded >= 0:
            normal[0], normal[bounded + 1] = 0.0, (1.0 if x[bounded] > limits[2, columns[bounded]] else -1.0)
        else:
            if last_worst < np.inf:
                cone, needed = _worst_suspect(rows, starts, x, values, suspects)
            if last_worst == np.inf or needed - y[0] < max(_STILL_WORTH * last_worst, stops[2]):
                cone, needed = _worst_cone(own, starts, x, values, suspects)
                last_worst = needed - y[0]
                if needed <= stops[1] or last_worst <= stops[2]:
                    break
            worst = needed - y[0]
            length, normal[0] = max(needed + values[starts[cone]], 1e-300), -1.0
            for row in range(starts[cone], starts[cone + 1]):
                factor = -1.0 if row == starts[cone] else values[row] / length
                for j in range(n):
                    normal[j + 1] += factor * rows[row, j]
        leaving = _leaving_slot(edges, normal, prices, along)
        if leaving < 0:
            break
        price = max(prices[leaving], 0.0) / along[leaving]
        for j in range(n + 1):
            normal[j] = edges[leaving, j] = edges[leaving, j] / along[leaving]
            origins[leaving, j] = y[j]
            y[j] -= worst * normal[j]
        for i in range(n + 1):
            if i != leaving:
                share = along[i]
                prices[i] -= price * share
                for j in range(n + 1):
                    edges[i, j] -= share * normal[j]
        prices[leaving], cones[leaving], needed, step = max(price, 1e-3 * _NUDGE), cone, np.inf, step + 1
    for j in range(n):
        found[0, columns[j]] = x[j]
    total = 1e-300
    for i in range(n + 1):
        total += max(-edges[i, 0], 0.0) * (cones[i] != _NOT_A_CONE)
    for i in range(n + 1):
        if cones[i] != _NOT_A_CONE and edges[i, 0] < 0:
            _tangent_factors(rows, starts, cones[i], origins[i], n, values)
            for row in range(starts[cones[i]], starts[cones[i] + 1]):
                factor = -edges[i, 0] / total * values[row]
                for j in range(matrix.shape[1]):
                    found[1, j] += factor * matrix[row, j]
    return y[0], needed, edges[1, 0] / max(total, 1e-9), step


@kernel
def _admit(starts: Ints, limits: Floats, column: int, new: int, basis: Basis, values: Floats) -> None:
    """Give a column the slot `new`, at the bound whose multiplier is positive, which keeps the basis dual feasible."""
    edges, origins, y, prices, cones, _, rows = basis
    edges[new, new] = 1.0
    for i in range(new):
        entry = limits[0, column] if i == 1 else 0.0
        if cones[i] != _NOT_A_CONE:
            _tangent_factors(rows, starts, cones[i], origins[i], new - 1, values)
            for row in range(starts[cones[i]], starts[cones[i] + 1]):
                entry += values[row] * rows[row, new - 1]
        if entry != 0:
            for j in range(new):
                edges[new, j] -= entry * edges[i, j]
    rises = edges[new, 0] < 0
    prices[new] = abs(edges[new, 0]) + _NUDGE * (1 + (0.618034 * new) % 1)
    for j in range(new + 1):
        y[j] += limits[2 if rises else 1, column] * edges[new, j]
        edges[new, j] *= 1.0 if rises else -1.0


@kernel
def _worst_cone(own: Floats, starts: Ints, y: Floats, values: Floats, suspects: Ints) -> tuple[int, float]:
    """Also leaves the worst of each stretch of cones in `suspects`."""
    for row in range(len(values)):
        values[row] = 0.0
    for j in range(len(y)):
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
            for j in range(len(y)):
                value += entries[j] * y[j]
            values[row], squares = value, squares + value * value * (row > starts[k])
        if np.sqrt(squares) - values[starts[k]] > needed:
            cone, needed = k, np.sqrt(squares) - values[starts[k]]
    return cone, needed


@kernel
def _leaving_slot(edges: Floats, normal: Floats, prices: Floats, along: Floats) -> int:
    """Harris's test: of the slots whose multiplier runs out first, the one with the largest pivot."""
    reach, leaving = np.inf, -1
    for i in range(len(normal)):
        product = 0.0
        for j in range(len(normal)):
            product += edges[i, j] * normal[j]
        along[i] = product
        if i != 1 and product > _LEAST_PIVOT:
            reach = min(reach, (max(prices[i], 0.0) + 1e-3 * _NUDGE) / product)
    for i in range(len(normal)):
        if i != 1 and along[i] > _LEAST_PIVOT and prices[i] <= reach * along[i]:
            leaving = i if leaving < 0 or along[i] > along[leaving] else leaving
    return leaving


@kernel
def _tangent_factors(rows: Floats, starts: Ints, cone: int, origin: Floats, n: int, values: Floats) -> None:
    """Leave in `values` the factor of each of the cone's rows in its tangent. Any unit direction gives a valid one."""
    squares, head = 1e-300, starts[cone]
    for row in range(head + 1, starts[cone + 1]):
        value = 0.0
        for j in range(n):
            value += rows[row, j] * origin[j + 1]
        values[row], squares = value, squares + value * value
    for row in range(head, starts[cone + 1]):
        values[row] = -1.0 if row == head else values[row] / np.sqrt(squares)
