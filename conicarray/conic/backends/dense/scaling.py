"""Nesterov-Todd scaling: the symmetric W with Wz = W⁻¹s = λ; and the first s and z."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from conicarray.support.arrays import Floats, Ints
from conicarray.support.jit import kernel


class Scaling(NamedTuple):
    """On a linear row W⁻¹ is w, and 1 on an equality. On a cone it is the Lorentz boost by −w, times `shrink`."""

    w: Floats
    shrink: Floats
    point: Floats  # λ, which is 0 on equalities.


@kernel
def update_scaling(zero: int, heads: Ints, s: Floats, z: Floats, w: Floats, shrink: Floats, point: Floats) -> None:
    for row in range(np.uint32(zero), heads[0]):
        w[row] = sqrt(z[row] / s[row])
        point[row] = w[row] * s[row]
    for cone in range(len(shrink)):
        head, end = heads[cone], heads[cone + 1]
        ss, zz, sz = s[head] * s[head], z[head] * z[head], s[head] * z[head]
        for row in range(head + 1, end):
            ss -= s[row] * s[row]
            zz -= z[row] * z[row]
            sz += s[row] * z[row]
        s_norm, z_norm = sqrt(ss), sqrt(zz)
        s_unit, z_unit, size = 1 / s_norm, 1 / z_norm, sqrt(s_norm * z_norm)
        s_head, z_head = s[head] * s_unit, z[head] * z_unit
        gamma = sqrt(0.5 + 0.5 * sz * s_unit * z_unit)
        half, share = 0.5 / gamma, size / (s_head + z_head + 2 * gamma)
        shrink[cone], w[head], point[head] = size * s_unit, (s_head + z_head) * half, gamma * size
        for row in range(head + 1, end):
            s_row, z_row = s[row] * s_unit, z[row] * z_unit
            w[row] = (s_row - z_row) * half
            point[row] = ((gamma + z_head) * s_row + (gamma + s_head) * z_row) * share


@kernel
def centred_start(zero: int, heads: Ints, q: Floats, b: Floats, s: Floats, z: Floats) -> float:
    """Fill s with the slacks at x = 0, each moved inside its own cone, and z with μs⁻¹. Returns μ.

    A synthesis step is nearly feasible at 0, and its bounds are far tighter than its cones. One shift for all rows
    would lose that, and takes up to twice the iterations.
    """
    degree, typical, cost = max(1, heads[0] - zero + len(heads) - 1), 0.0, 0.0
    for row in range(len(b)):
        typical += abs(b[row]) / degree
    for column in range(len(q)):
        cost += abs(q[column])
    typical, cost = typical if typical > 1e-6 else 1.0, cost if cost > 1e-6 else 1.0
    margin, mu = 0.05 * typical, 5 * cost * typical / degree
    for row in range(zero, heads[0]):
        s[row] = max(b[row], -0.3 * b[row]) + margin
        z[row] = mu / s[row]
    for cone in range(len(heads) - 1):
        head, squares = heads[cone], 0.0
        for row in range(head + 1, heads[cone + 1]):
            squares += b[row] * b[row]
        radius = sqrt(squares)
        depth = max(b[head] - radius, 0.3 * (radius - b[head])) + margin
        share = mu / (depth * (depth + 2 * radius))
        s[head], z[head] = radius + depth, share * (radius + depth)
        for row in range(head + 1, heads[cone + 1]):
            s[row], z[row] = b[row], -share * b[row]
    return mu
