"""Kernels for the distances between elements."""

import numpy as np

from conicarray.support.allocation import empty, zeros
from conicarray.support.arrays import Complexes, Floats, Ints
from conicarray.support.jit import kernel


@kernel
def near_pairs(x: Floats, y: Floats, distance: float, pairs: Ints) -> int:
    """List the pairs i > j that are within a distance, in rising order, by a grid of cells. Returns how many there are.

    Only as many as `pairs` has rows are stored.
    """
    left, right, low, high = x[0], x[0], y[0], y[0]
    for n in range(x.size):
        left, right, low, high = min(left, x[n]), max(right, x[n]), min(low, y[n]), max(high, y[n])
    # About one element a cell, unless the distance asks for larger ones.
    side = max(
        distance, np.sqrt((right - left) * (high - low) / x.size), max(right - left, high - low) / x.size, 1e-300
    )
    if not side < np.inf or not left + low + right + high < np.inf:
        return 0
    across, along = int((right - left) / side) + 3, int((high - low) / side) + 3
    latest, earlier, count = empty(across * along, np.int64), empty(x.size, np.int64), 0
    for cell in range(latest.size):
        latest[cell] = -1
    for i in range(x.size):
        if not x[i] + y[i] < np.inf:
            continue
        own, first = (int((y[i] - low) / side) + 1) * across + int((x[i] - left) / side) + 1, count
        for k in range(9):
            j = latest[own + (k // 3 - 1) * across + k % 3 - 1]
            while j >= 0:
                if (x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2 <= distance * distance:
                    place, count = count, count + 1
                    if count <= len(pairs):
                        while place > first and pairs[place - 1, 1] > j:
                            pairs[place, 1], place = pairs[place - 1, 1], place - 1
                        pairs[count - 1, 0], pairs[place, 1] = i, j
                j = earlier[j]
        earlier[i], latest[own] = latest[own], i
    return count


def pairs_within(plane: Complexes, distance: float) -> Ints:
    """(pairs, 2), as in `near_pairs`."""
    x, y, room = plane.real.copy(), plane.imag.copy(), 8 * len(plane)
    while (count := near_pairs(x, y, float(distance), pairs := np.empty((room, 2), np.int32))) > room:
        room = count
    return pairs[:count]


def tightest_gap(positions: Floats, radii: Floats, spacing: float) -> tuple[float, float, int, int]:
    """The least distance, the least distance beyond what its pair needs, and that pair."""
    axes = positions.T.copy()  # NumPy is slow to reduce along the long side of (N, 3).
    axis = int((axes.max(axis=1) - axes.min(axis=1)).argmax())
    return _swept_gap(positions, axes[axis].argsort(kind="stable"), axis, radii, spacing, radii.max())


@kernel
def _swept_gap(
    positions: Floats, order: Ints, axis: int, radii: Floats, spacing: float, largest: float
) -> tuple[float, float, int, int]:
    least, gap, first, second = np.inf, np.inf, -1, -1
    widest = max(spacing, 2 * largest)
    for rank in range(len(order)):
        i = order[rank]
        for j in order[rank + 1 :]:
            if positions[j, axis] - positions[i, axis] > gap + widest:
                break
            squared = 0.0
            for k in range(3):
                squared += (positions[i, k] - positions[j, k]) ** 2
            if squared <= (gap + widest) ** 2 * (1 + 1e-12):
                distance = np.sqrt(squared)
                least = min(least, distance)
                if distance - max(spacing, radii[i] + radii[j]) < gap:
                    gap, first, second = distance - max(spacing, radii[i] + radii[j]), min(i, j), max(i, j)
    return least, gap, first, second


@kernel
def spacing_rows(
    points: Complexes, pairs: Ints, radii: Floats, spacing: float, columns: Ints, moves: Complexes, reach: Floats
) -> tuple[Ints, Floats, Floats, Floats, int]:
    """Distance beyond need, linearised, for those `pairs` that could close up with moves of `reach` a column.

    The distance is convex, so a move that satisfies its linearisation truly keeps the spacing. Returns columns,
    coefficients and constants, a key that is equal for rows that symmetry repeats, and the number of rows.
    """
    room = len(pairs)
    row_columns, coefficients = empty((room, 4), np.int64), empty((room, 4))
    gaps, keys, count = empty(room), empty(room), 0
    for pair in range(room):
        i, j = pairs[pair, 0], pairs[pair, 1]
        apart = points[i] - points[j]
        distance = np.sqrt(apart.real**2 + apart.imag**2)
        cosine, sine = (apart.real * (1 / distance), apart.imag * (1 / distance)) if distance > 0 else (1.0, 0.0)
        row = count
        for k in range(4):
            element, sign = (i, 1.0) if k < 2 else (j, -1.0)
            move = moves[element, k % 2]
            row_columns[row, k] = columns[element, k % 2]
            coefficients[row, k] = sign * (cosine * move.real + sine * move.imag)
        for k in range(2):
            if row_columns[row, k] == row_columns[row, k + 2]:
                coefficients[row, k] += coefficients[row, k + 2]
                row_columns[row, k + 2] = -1
        gap = distance - max(spacing, radii[i] + radii[j])
        closing, key = 0.0, gap
        for k in range(4):
            if row_columns[row, k] >= 0:
                closing += abs(coefficients[row, k]) * reach[row_columns[row, k]]
                key += (coefficients[row, k] + np.e) * np.sqrt(row_columns[row, k] + np.pi)
        if closing > 1e-12 and gap < closing + 1e-6:
            gaps[row], keys[row] = gap, key
            count += 1
    return row_columns, coefficients, gaps, keys, count


@kernel
def relax(columns: Ints, coefficients: Floats, gaps: Floats, width: int, sweeps: int) -> Floats:
    """A small move that brings every row to zero or above, by projecting onto each violated row in turn."""
    move = zeros(width)
    for _ in range(sweeps):
        worst = 0.0
        for row in range(len(gaps)):
            value, squared = gaps[row], 1e-300
            for k in range(columns.shape[1]):
                if columns[row, k] >= 0:
                    value += coefficients[row, k] * move[columns[row, k]]
                    squared += coefficients[row, k] ** 2
            if value < 0 and squared > 1e-12:
                worst = min(worst, value)
                for k in range(columns.shape[1]):
                    if columns[row, k] >= 0:
                        # Overshooting makes long chains of touching elements settle much sooner.
                        move[columns[row, k]] -= 1.5 * value * coefficients[row, k] / squared
        if worst > -1e-13:
            break
    return move
