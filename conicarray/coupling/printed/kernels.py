"""Compiled loops over pairs of quadrature points and pairs of triangles."""

import math

import numpy as np

from conicarray.coupling.printed.green import GreenTable
from conicarray.support.allocation import empty
from conicarray.support.arrays import Complexes, Floats, Ints
from conicarray.support.jit import kernel


@kernel
def _bounded_part(distance: float, green: GreenTable) -> tuple[complex, complex]:
    place, table = math.sqrt(distance) / green.root_step, green.bounded
    row = min(int(place), len(table) - 2)
    above = place - row
    below = 1 - above
    return below * table[row, 0] + above * table[row + 1, 0], below * table[row, 1] + above * table[row + 1, 1]


@kernel
def point_potentials(points: Floats, others: Floats, offset: Floats, green: GreenTable, out: Complexes) -> None:
    """out[potential, i, j] for `points[i]`, and `others[j]` moved by `offset`."""
    for i in range(len(points)):
        x, y = points[i, 0] - offset[0], points[i, 1] - offset[1]
        for j in range(len(others)):
            distance = math.sqrt((x - others[j, 0]) ** 2 + (y - others[j, 1]) ** 2)
            inverse = 1 / max(distance, 1e-12)
            vector, scalar = _bounded_part(distance, green)
            out[0, i, j] = vector + green.singular[0] * inverse
            out[1, i, j] = scalar + green.singular[1] * inverse


@kernel
def _static_moments(corners: Floats, x: float, y: float) -> tuple[float, float, float]:
    """∫1/R, ∫(x′ − x)/R and ∫(y′ − y)/R over an anticlockwise triangle, in closed form, for a point in its plane."""
    plain = along_x = along_y = 0.0
    for side in range(3):
        x0, y0 = corners[side, 0] - x, corners[side, 1] - y
        x1, y1 = corners[(side + 1) % 3, 0] - x, corners[(side + 1) % 3, 1] - y
        length = math.sqrt((x1 - x0) ** 2 + (y1 - y0) ** 2)
        tx, ty = (x1 - x0) / length, (y1 - y0) / length
        height = x0 * ty - y0 * tx
        r0, r1 = math.sqrt(x0 * x0 + y0 * y0), math.sqrt(x1 * x1 + y1 * y1)
        logarithm = math.log((r0 + r1 + length) / max(r0 + r1 - length, 1e-300))
        plain += height * logarithm
        moment = (height * height * logarithm + (x1 * tx + y1 * ty) * r1 - (x0 * tx + y0 * ty) * r0) / 2
        along_x += ty * moment
        along_y -= tx * moment
    return plain, along_x, along_y


@kernel
def refine_near_pairs(
    pairs: Ints,
    tested: Floats,
    corners: Floats,
    areas: Floats,
    slopes: Floats,
    points: Floats,
    weights: Floats,
    offset: Floats,
    green: GreenTable,
    out: Complexes,
) -> None:
    """Overwrite the 3 × 3 blocks of near triangles with averages of the potentials over both.

    Each average is weighted by the two linear functions that are one at the coarse points i and j and zero at the
    others. `slopes` (T, 3, 2) are their gradients; `points` (T, Q, 2) is a fine rule, and `weights` (Q, 3) its
    weights times those functions, each column adding up to one. `tested` is that rule on the element of the rows;
    the other arrays describe the element of the columns, which stands at `offset`.
    """
    inner = empty((2, 3), np.complex128)
    for pair in range(len(pairs)):
        a, b = pairs[pair, 0], pairs[pair, 1]
        centre_x = (corners[b, 0, 0] + corners[b, 1, 0] + corners[b, 2, 0]) / 3
        centre_y = (corners[b, 0, 1] + corners[b, 1, 1] + corners[b, 2, 1]) / 3
        for p in range(len(weights)):
            x, y = tested[a, p, 0] - offset[0], tested[a, p, 1] - offset[1]
            plain, along_x, along_y = _static_moments(corners[b], x, y)
            along_x, along_y = along_x + (x - centre_x) * plain, along_y + (y - centre_y) * plain
            for j in range(3):
                static = (plain + 3 * (slopes[b, j, 0] * along_x + slopes[b, j, 1] * along_y)) / areas[b]
                inner[0, j], inner[1, j] = green.singular[0] * static, green.singular[1] * static
            for q in range(len(weights)):
                distance = math.sqrt((x - points[b, q, 0]) ** 2 + (y - points[b, q, 1]) ** 2)
                vector, scalar = _bounded_part(distance, green)
                for j in range(3):
                    inner[0, j] += weights[q, j] * vector
                    inner[1, j] += weights[q, j] * scalar
            for potential in range(2):
                for i in range(3):
                    for j in range(3):
                        so_far = out[potential, 3 * a + i, 3 * b + j] if p else 0j
                        out[potential, 3 * a + i, 3 * b + j] = so_far + weights[p, i] * inner[potential, j]
