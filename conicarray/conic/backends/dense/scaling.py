"""Nesterov-Todd scaling: the symmetric W with Wz = W⁻¹s = λ."""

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


def identity_scaling(heads: Ints) -> Scaling:
    w = np.zeros(heads[-1])
    w[: heads[0]] = 1.0
    w[heads[:-1]] = 1.0
    return Scaling(w, np.ones(len(heads) - 1), np.zeros(len(w)))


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
def move_inside(zero: int, heads: Ints, vector: Floats) -> None:
    """Shift along the cones' axis until the vector is well inside them all."""
    least, total = np.inf, 0.0
    for row in range(zero, heads[0]):
        least = min(least, vector[row])
        total += abs(vector[row])
    for cone in range(len(heads) - 1):
        squares = 0.0
        for row in range(heads[cone] + 1, heads[cone + 1]):
            squares += vector[row] * vector[row]
        least = min(least, vector[heads[cone]] - sqrt(squares))
        total += abs(vector[heads[cone]]) + sqrt(squares)
    typical = total / max(1, heads[0] - zero + len(heads) - 1)
    shift = max(0.0, -1.5 * least) + (0.5 * typical if typical > 1e-8 else 1.0)
    for row in range(zero, heads[0]):
        vector[row] += shift
    for cone in range(len(heads) - 1):
        vector[heads[cone]] += shift
