"""Kernels for the distances between elements."""

import numpy as np

from conicarray.support.arrays import Complexes, Floats, Ints
from conicarray.support.jit import kernel


@kernel
def tightest_gap(positions: Floats, radii: Floats, spacing: float) -> tuple[float, float, int, int]:
    """The least distance, the least distance beyond what its pair needs, and that pair."""
    least, gap, first, second = np.inf, np.inf, -1, -1
    widest = max(spacing, 2 * radii.max())
    for i in range(len(positions)):
        x, y, z = positions[i, 0], positions[i, 1], positions[i, 2]
        for j in range(i):
            squared = (x - positions[j, 0]) ** 2 + (y - positions[j, 1]) ** 2 + (z - positions[j, 2]) ** 2
            if squared <= (gap + widest) ** 2 * (1 + 1e-12):
                distance = np.sqrt(squared)
                least = min(least, distance)
                if distance - max(spacing, radii[i] + radii[j]) < gap:
                    gap, first, second = distance - max(spacing, radii[i] + radii[j]), j, i
    return least, gap, first, second


@kernel
def spacing_rows(
    points: Complexes, radii: Floats, spacing: float, columns: Ints, moves: Complexes, reach: Floats, room: int
) -> tuple[Ints, Floats, Floats, Floats, int]:
    """Distance beyond need, linearised, for each pair that could close up with moves of at most `reach` a column.

    The distance is convex, so a move that satisfies its linearisation truly keeps the spacing. Returns columns,
    coefficients and constants, a key that is equal for rows that symmetry repeats, and the number of rows. Only
    the first `room` are stored.
    """
    row_columns, coefficients = np.empty((room, 4), np.int64), np.empty((room, 4))
    gaps, keys, count = np.empty(room), np.empty(room), 0
    farthest = (max(spacing, 2 * radii.max()) + 3 * reach.max() + 1e-6) ** 2
    for i in range(len(points)):
        for j in range(i):
            apart = points[i] - points[j]
            if apart.real**2 + apart.imag**2 > farthest:
                continue
            distance = np.sqrt(apart.real**2 + apart.imag**2)
            unit = apart * (1 / distance) if distance > 0 else complex(1.0, 0.0)
            row = min(count, room - 1)
            for k in range(4):
                element, sign = (i, 1.0) if k < 2 else (j, -1.0)
                move = moves[element, k % 2]
                row_columns[row, k] = columns[element, k % 2]
                coefficients[row, k] = sign * (unit.real * move.real + unit.imag * move.imag)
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
    move = np.zeros(width)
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
