"""The inner loop: every element's spline at scattered directions."""

import numpy as np

from conicarray.support.allocation import empty
from conicarray.support.arrays import Floats, Ints
from conicarray.support.jit import kernel
from conicarray.support.phasor import phasor

_SLACK_DEG = 1e-4


@kernel
def _basis(knots: Floats, x: float) -> tuple[int, tuple[float, float, float, float]]:
    """The first of the four cubic B-splines that reach x, and their values (de Boor's recurrence, unrolled)."""
    span, end = 3, len(knots) - 4
    while end - span > 1:
        middle = (span + end) // 2
        span, end = (middle, end) if knots[middle] <= x else (span, middle)
    left1, left2, left3 = x - knots[span], x - knots[span - 1], x - knots[span - 2]
    right1, right2, right3 = knots[span + 1] - x, knots[span + 2] - x, knots[span + 3] - x
    a = right1 / ((right1 + left1) * (right1 + left2))
    b = left1 / ((right1 + left1) * (right2 + left1))
    p = right1 * a / (right1 + left3)
    q = (left2 * a + right2 * b) / (right2 + left2)
    r = left1 * b / (right3 + left1)
    return span - 3, (right1 * p, left3 * p + right2 * q, left2 * q + right3 * r, left1 * r)


@kernel
def evaluate(
    theta_deg: Floats,
    phi_deg: Floats,
    order: Ints,
    theta_knots: Floats,
    phi_knots: Floats,
    coefficients: Floats,
    centres: Floats,
    theta_limits: Floats,
    phi_sectors: Floats,
    out: Floats,
) -> int:
    """Fill `out` (M, 4N) from `coefficients` (θ, φ, 4N), both complex pairs seen as reals; `centres` is (3, N).

    `theta_limits` holds the lowest and the highest θ of the table, then the highest θ at which the field is known:
    between the last two it is zero. Directions are visited in `order`.
    Returns one that is not covered, or −1.
    """
    count = centres.shape[1]
    cosines, sines = empty(count), empty(count)
    for m in order:
        theta, phi, sign = 180 - (180 - theta_deg[m]) % 360, phi_deg[m], 1.0
        if theta < 0:
            theta, phi, sign = -theta, phi + 180, -1.0
        if not (theta_limits[0] - _SLACK_DEG <= theta <= theta_limits[2] + _SLACK_DEG and np.isfinite(phi)):
            return m
        phi = phi_sectors[0, 0] - _SLACK_DEG + (phi - phi_sectors[0, 0] + _SLACK_DEG) % 360
        covered, turn = False, 0.0
        for sector in range(len(phi_sectors)):
            covered |= phi_sectors[sector, 0] - _SLACK_DEG <= phi <= phi_sectors[sector, 1] + _SLACK_DEG
        if not covered:
            if _SLACK_DEG < theta < 180 - _SLACK_DEG:
                return m
            # A pole belongs to every cut: only the unit vectors differ.
            turn, phi = (phi - phi_sectors[0, 0]) / (360 if theta < 90 else -360), phi_sectors[0, 0]
        if theta > theta_limits[1] + _SLACK_DEG:
            continue

        first_row, down = _basis(theta_knots, theta)
        column, (w0, w1, w2, w3) = _basis(phi_knots, phi)
        for i in range(4):
            row, weight = first_row + i, sign * down[i]
            for k in range(4 * count):
                near = w0 * coefficients[row, column, k] + w1 * coefficients[row, column + 1, k]
                far = w2 * coefficients[row, column + 2, k] + w3 * coefficients[row, column + 3, k]
                out[m, k] += weight * (near + far)

        w, sin_theta = phasor(theta / 360)
        cos_phi, sin_phi = phasor(phi / 360)
        u, v = sin_theta * cos_phi, sin_theta * sin_phi
        for n in range(count):
            cosines[n], sines[n] = phasor(u * centres[0, n] + v * centres[1, n] + w * centres[2, n])
        for n in range(count):
            for k in (4 * n, 4 * n + 2):
                re, im = out[m, k], out[m, k + 1]
                out[m, k], out[m, k + 1] = re * cosines[n] - im * sines[n], re * sines[n] + im * cosines[n]
        if turn != 0:
            cos, sin = np.cos(2 * np.pi * turn), np.sin(2 * np.pi * turn)
            for n in range(count):
                for k in (4 * n, 4 * n + 1):
                    first, second = out[m, k], out[m, k + 2]
                    out[m, k], out[m, k + 2] = first * cos + second * sin, second * cos - first * sin
    return -1
